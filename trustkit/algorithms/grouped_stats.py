"""The figures of stats for each of many graphs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trustkit.algorithms.by_group import ByGroup, Grouped, by_group, grouped_result
from trustkit.algorithms.clustering import by_formula
from trustkit.algorithms.degrees import in_and_out
from trustkit.algorithms.kit import NUMPY, Columns, Outcome, Run, TriangleFigures, Workings, ratio
from trustkit.algorithms.stats import Summary
from trustkit.algorithms.triads import signed_by_vertex, transitive_triples


@dataclass(eq=False)
class GroupedStats(Grouped, Summary):
    """Give the figures of stats for each group of rows, as a graph of its own."""

    function = "grouped_stats"
    takes = ("values", "method", "by")
    result = grouped_result("the others are the figures of :func:`stats`. The counts by signs each have their own.")
    python_example = """
        >>> grouped_stats([(1, 2), (2, 3), (3, 1), (1, 2)], by=["a", "a", "a", "b"])["triangles"].tolist()
        [1, 0]
    """

    def _columns(self, run: Run) -> Columns:
        assert run.groups
        found, summed = by_formula(workings := Workings(run), self.formula), ByGroup(run)
        degrees, triangles, vertices = found.degree, summed(found.triangles) // 3, summed.vertices
        arcs = edges = summed(degrees) // 2
        if run.options.read.directed:
            leaving = workings.of(in_and_out)[1]
            closed, pairs = summed(workings.of(transitive_triples)) // 3, summed(leaving * (leaving - 1))
            arcs = summed(leaving)
        else:
            closed, pairs = 6 * triangles, summed(degrees * (degrees - 1))
        averaged = summed(degrees >= 2) if self.exclude_low_degree else vertices
        isolated = vertices - summed(degrees > 0)
        return {
            "triangles": triangles,
            "transitivity": ratio(NUMPY, closed, pairs),
            "average_clustering": ratio(NUMPY, summed(found.clustering), averaged),
            "min_degree": np.where((isolated > 0) | (vertices == 0), 0, summed(degrees, np.minimum, 2**31)),
            "mean_degree": ratio(NUMPY, 2 * edges, vertices),
            "max_degree": summed(degrees, np.maximum),
            **{signs: summed(each) // 3 for signs, each in (signed_by_vertex(run) if self.signed else {}).items()},
            "vertices": vertices,
            "isolated_vertices": isolated,
            "edges": edges,
            "self_loops": run.groups.loops,
            "duplicate_edges": run.groups.links - arcs,
        }

    def compute(self, run: Run) -> Outcome[TriangleFigures]:
        with run.timing():
            figures = self._columns(run)
        return Outcome(run, {"triangles": int(np.asarray(figures["triangles"]).sum())}, by_group(run, figures))
