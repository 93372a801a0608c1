"""What significance can count in each sample. An algorithm that gives a number, or a dict of them, joins by a line."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trustkit.algorithms import declared_at
from trustkit.algorithms.clustering import by_formula, summarize, vertex_triangles
from trustkit.algorithms.features import parsed, spelt_out
from trustkit.algorithms.kit import (
    VERTEX_TRIANGLES, Algorithm, Array, Family, Graph, Outcome, Result, Run, RunOptions, UsageError, Workings,
    exact_sum, flag, names_in,
)  # fmt: skip
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.summary import Figures, Value
from trustkit.algorithms.squares import vertex_squares
from trustkit.algorithms.stats import GraphStats
from trustkit.structures.arrays import sum_by_row
from trustkit.structures.option import check_whole, options_of

# The number in a name such as cliques4 goes to the option that the algorithm's function takes by position.
STATISTICS = {
    "triangles": "trustkit.algorithms.count:Count",
    "clustering": "trustkit.algorithms.nulls.statistics:RepeatableClustering",
    "triads": "trustkit.algorithms.triads:Triads",
    "graphlets": "trustkit.algorithms.graphlets:Graphlets",
    "squares": "trustkit.algorithms.squares:Squares",
    "cliquesK": "trustkit.algorithms.cliques:Cliques",
    "cyclesK": "trustkit.algorithms.cycles.counting:Cycles",
    "motifs": "trustkit.algorithms.events.motifs:Motifs",  # Its samples are those of shuffled_times.py.
}
OFFERED = spelt_out(STATISTICS)


class _AtVertices(NamedTuple):
    """Counts a pattern at each vertex, which lets many small samples be counted at once, as one graph."""

    per_vertex: Callable[[Workings], Array]
    corners: int  # A pattern is counted at so many vertices.
    families: tuple[Family, ...] = ()


_AT_VERTICES = {
    "triangles": _AtVertices(vertex_triangles, 3, VERTEX_TRIANGLES),
    "squares": _AtVertices(vertex_squares, 4),
}
_FEWEST_AT_ONCE = 4
_ONE = 2**62  # Coefficients are added up as multiples of its inverse.


class RepeatableClustering(GraphStats):
    """Gives two figures of stats. It adds up whole numbers, so no engine's order of adding changes a digit."""

    result = Result("dict[str, float]")

    def compute(self, run: Run) -> Outcome:
        workings = Workings(run)
        found = by_formula(workings, None)
        total = exact_sum((found.clustering * float(_ONE)).astype(np.int64)) / _ONE
        transitivity, average = summarize(workings, found)["transitivity"], total / max(run.report.vertices, 1)
        return Outcome(run, {"transitivity": transitivity, "average_clustering": average})


class Statistic(NamedTuple):
    name: str
    algorithm: Algorithm
    size: int | None = None

    @classmethod
    def named(cls, name: str) -> Statistic:
        general, numbers = parsed(name)
        if general not in STATISTICS or name.endswith("K"):
            raise UsageError(f"{flag('of')} takes {OFFERED}, not {name!r}")
        if not numbers:
            return cls(name, declared_at(STATISTICS[name])())
        kind, size = declared_at(STATISTICS[general]), numbers[0]
        keyword, option = next(each for each in options_of(kind).items() if each[1].is_positional)
        if option.bounds:
            check_whole(f"the number in {flag('of', name)}", size, *option.bounds)
        return cls(name, kind.request({keyword: size})[0], size)

    @property
    def follows_directions(self) -> bool:
        return "directed" in self.algorithm.all_options()

    def families(self, options: RunOptions) -> Iterable[Family]:
        at_vertices = _AT_VERTICES[self.name].families if self.name in _AT_VERTICES else ()
        return *self.algorithm.families_used(options), *at_vertices

    def of(self, run: Run, graph: Graph) -> Figures:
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
        per_vertex, corners, _ = _AT_VERTICES[statistic.name]
        firsts = together.engine.xp.arange(len(found) + 1, dtype=np.int64) * null.start.vertices
        sums = sum_by_row(together.engine.xp, firsts, per_vertex(Workings(run.on(together))))
        for figures, total in zip(found, run.on_host(sums).tolist(), strict=True):
            figures[statistic.name] = total // corners
    if others := [each for each in statistics if each not in at_once]:
        for figures, graph in zip(found, null.apart(together), strict=True):
            figures |= measured(others, run, graph)
    return found


def tidy_names(mention: str, given: object) -> list[str]:
    """An empty list is refused as an empty name is."""
    return [Statistic.named(name).name for name in names_in(given) or [""]]
