"""What significance can count in each sample. An algorithm that gives a number, or a dict of them, joins by a line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trustkit.algorithms import declared_at
from trustkit.algorithms.clustering import by_formula, summarize, vertex_triangles
from trustkit.algorithms.kit import (
    VERTEX_TRIANGLES, Algorithm, Array, Family, Graph, Outcome, Run, RunOptions, UsageError, Workings, exact_sum,
)  # fmt: skip
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.summary import Value
from trustkit.algorithms.squares import vertex_squares
from trustkit.algorithms.stats import GraphStats
from trustkit.structures.arrays import sum_by_row
from trustkit.structures.option import names_in, options_of

# The number in a name such as cliques4 goes to the option that the algorithm's function takes by position.
STATISTICS = {
    "triangles": "trustkit.algorithms.count:Count",
    "clustering": "trustkit.algorithms.nulls.statistics:RepeatableClustering",
    "triads": "trustkit.algorithms.triads:Triads",
    "graphlets": "trustkit.algorithms.graphlets:Graphlets",
    "squares": "trustkit.algorithms.squares:Squares",
    "cliquesK": "trustkit.algorithms.cliques:Cliques",
    "cyclesK": "trustkit.algorithms.cycles:Cycles",
    "motifs": "trustkit.algorithms.motifs:Motifs",  # Its samples are those of shuffled_times.py.
}
OFFERED = ", ".join(f"{name[:-1]}4 and so on" if name.endswith("K") else name for name in STATISTICS)
# Many small samples have these counted at once, as one graph. Each pattern is counted at so many of its vertices.
_AT_VERTICES: dict[str, tuple[Callable[[Workings], Array], int, tuple[Family, ...]]] = {
    "triangles": (vertex_triangles, 3, VERTEX_TRIANGLES),
    "squares": (vertex_squares, 4, ()),
}
_FEWEST_AT_ONCE = 4
_WHOLE = 2**62


class RepeatableClustering(GraphStats):
    """Gives two figures of stats. It adds up whole numbers, so no engine's order of adding changes a digit."""

    def compute(self, run: Run) -> Outcome:
        found = by_formula(workings := Workings(run), None)
        average = exact_sum((found.clustering * float(_WHOLE)).astype(np.int64)) / _WHOLE / max(run.report.vertices, 1)
        return Outcome(run, {"transitivity": summarize(workings, found)["transitivity"], "average_clustering": average})

    def for_python(self, outcome: Outcome) -> object:
        return outcome.figures


class Statistic(NamedTuple):
    name: str
    algorithm: Algorithm
    size: int | None = None

    @classmethod
    def named(cls, name: str) -> Statistic:
        """Raises KeyError or UsageError for a name that is not offered."""
        if not (numbered := re.fullmatch(r"([a-z]+)([1-9][0-9]{0,8})", name)):
            return cls(name, declared_at(STATISTICS[name.lower() if name.endswith("K") else name])())
        kind = declared_at(STATISTICS[f"{numbered[1]}K"])
        keyword = next(keyword for keyword, option in options_of(kind).items() if option.is_positional)
        return cls(name, kind.request({keyword: int(numbered[2])})[0], int(numbered[2]))

    def families(self, options: RunOptions) -> Iterable[Family]:
        at_vertices = _AT_VERTICES[self.name][2] if self.name in _AT_VERTICES else ()
        return *self.algorithm.families_used(options), *at_vertices

    def of(self, run: Run, graph: Graph) -> Mapping[str, Value]:
        """Returns its value under its name, or those of a census under their own."""
        found = self.algorithm.for_python(self.algorithm.within(run, graph))
        if not isinstance(found, Mapping):
            assert isinstance(found, int)
            return {self.name: found}
        return {self.name: found[self.size]} if self.size else found


def measured(statistics: Sequence[Statistic], run: Run, graph: Graph) -> dict[str, Value]:
    return {name: value for each in statistics for name, value in each.of(run, graph).items()}


def measured_in_each(
    statistics: Sequence[Statistic], run: Run, null: SameDegrees, together: Graph
) -> list[dict[str, Value]]:
    """Returns the figures of each of the samples that make up one graph."""
    found: list[dict[str, Value]] = [{} for _ in range(together.block.vertices // null.start.vertices)]
    at_once = [each for each in statistics if each.name in _AT_VERTICES and len(found) >= _FEWEST_AT_ONCE]
    for statistic in at_once:
        count, corners, _ = _AT_VERTICES[statistic.name]
        firsts = together.engine.xp.arange(len(found) + 1, dtype=np.int64) * null.start.vertices
        sums = sum_by_row(together.engine.xp, firsts, count(Workings(run.on(together))))
        for figures, total in zip(found, run.on_host(sums).tolist(), strict=True):
            figures[statistic.name] = total // corners
    if others := [each for each in statistics if each not in at_once]:
        for figures, graph in zip(found, null.apart(together), strict=True):
            figures |= measured(others, run, graph)
    return found


def tidy_names(mention: str, given: object) -> list[str]:
    for name in (names := names_in(given)) or [""]:
        try:
            Statistic.named(name)
        except (KeyError, UsageError):
            raise UsageError(f"{mention} takes {OFFERED}, not {name!r}") from None
    return names
