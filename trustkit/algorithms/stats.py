"""The figures of a whole graph: its triangles, transitivity, average clustering and degrees.

They are sums over the vertices' own figures, which clustering.py computes, with NetworkX's conventions.
"""

from __future__ import annotations

from dataclasses import dataclass

from trustkit.algorithms.clustering import (
    Clustering, ClusteringFigures, Formula, as_records, by_formula, leaders, summarize,
)  # fmt: skip
from trustkit.algorithms.kit import Outcome, ReportFigures, Result, Rule, Run, Screen, Workings, flag, option
from trustkit.algorithms.triads import signed_triangles


class Stats(ClusteringFigures, ReportFigures):
    """This is what :func:`trustkit.stats` returns."""


@dataclass(eq=False)
class Summary(Formula):
    """This is what the figures of one graph and of many have in common."""

    exclude_low_degree: bool = option(
        "Leave vertices of degree under 2 out of the average, as Gephi does, rather than count them as 0.",
        bool,
        default=False,
    )
    signed: bool = option(f"Also count the triangles by the signs of {flag('weight')}.", bool, default=False)

    constraints = (Rule("signed", needs="values", excludes="directed"),)


@dataclass(eq=False)
class GraphStats(Summary, Clustering):
    """Give the triangles, transitivity, average clustering and degrees."""

    function = "stats"
    grouped = "trustkit.algorithms.grouped_stats:GroupedStats"
    result = Result(
        "Stats",
        parts={
            "triangles, transitivity, average_clustering": "As NetworkX defines them.",
            "min_degree, mean_degree, max_degree": "Over all vertices, isolated ones too.",
            "signed_triangles": "If asked for, the counts under ``+++``, ``++-``, ``+--`` and ``---``.",
            "top": "If asked for, dicts with the columns of :func:`vertex_triangles`.",
        },
        with_report=True,
    )
    command_example = "stats edges.csv --top 10"
    python_example = """
        >>> stats([(1, 2), (2, 3), (3, 1), (3, 4)])["transitivity"]
        0.6
    """

    def compute(self, run: Run) -> Outcome[ClusteringFigures]:
        with run.timing():
            signs = signed_triangles(run) if self.signed else None
            found = by_formula(workings := Workings(run), self.formula)
        figures = summarize(workings, found, self.exclude_low_degree)
        if self.top:
            figures["top"] = as_records(leaders(run, found, self.top))
        if signs:
            figures["signed_triangles"] = signs
        return Outcome(run, figures)

    def show(self, figures: ClusteringFigures, screen: Screen) -> None:
        numbers = {name: value for name, value in figures.items() if isinstance(value, int | float)}
        for name, value in (numbers | figures.get("signed_triangles", {})).items():
            screen.line(f"{name:<20}{value if isinstance(value, int) else format(value, '.10g')}")
        if top := figures.get("top"):
            screen.table(top)
