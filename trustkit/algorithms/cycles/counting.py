"""Cycles of bounded length: their counts, and the columns that credit them to vertices and edges.

untimed.py has the method, and timed.py that for cycles in order of time.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.by_group import Grouped, counts_by_group, grouped_result
from trustkit.algorithms.cycles.arcs import ArcLists, arc_lists, around
from trustkit.algorithms.cycles.untimed import CYCLES, add_at_edges, arc_walker, cycles_by_group, cycles_in, edge_cycles
from trustkit.algorithms.cycles.walks import LONGEST, Forecast
from trustkit.algorithms.kit import (
    BY_EDGE, IN_TIME, Algorithm, Array, Family, Feature, MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, Screen,
    ThreadPool, UsageError, Workings, before_run, distinct, entry_owners, find_listed, flag, option, progress,
    read_vertices, scatter_into, unknown_option, usable_cpus,
)  # fmt: skip
from trustkit.algorithms.cycles.timed import FAMILIES, credited_events, search_of, tell_forecast, timed_cycles_in
from trustkit.engines.timeline import SOURCES, TARGETS

MANY_PATHS = 10**10  # One thread takes some seconds over so many.
_NEEDS_DIRECTIONS = f"a cycle of 2 needs directions; pass {flag('directed', True)}"
_ADVICE = f"A lower {flag('max_length')} takes less"


@dataclass(eq=False)
class OfLengths(Algorithm):
    """This is what all requests for cycles have in common."""

    max_length: int = option("The most edges in a cycle.", int, "K", default=5, bounds=(2, LONGEST), is_positional=True)
    min_length: int | None = option(
        "The fewest edges in a cycle. The default is 3, or with directions 2.", int, "K", bounds=(2, LONGEST)
    )

    omits: ClassVar[tuple[str, ...]] = ("weight", "default_weight", "merge")
    families = (CYCLES, *FAMILIES)
    is_about_triangles = False
    constraints = (Rule("window", implies="directed"),)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        return FAMILIES if options.read.time else (CYCLES,)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        """The lists take 8 bytes an entry, and making them several times that. A task's bytes count three times."""
        if options.read.time:
            return MemoryNeeds(id_copies=int(bool(options.equal_times)))
        per_entry, threads = 10 + 10 * bool(options.read.directed), options.threads or usable_cpus()
        return MemoryNeeds(task_per_entry=per_entry, task_per_vertex=64 + 18 * threads)

    def lengths(self, options: RunOptions) -> range:
        longest = int(self.max_length or OfLengths.max_length)
        if (self.min_length or 0) > longest:
            raise UsageError(f"{flag('min_length', self.min_length)} is above {flag('max_length', longest)}")
        if not (lengths := range(max(int(self.min_length or 0), 2 if options.read.directed else 3), longest + 1)):
            raise UsageError(_NEEDS_DIRECTIONS)
        return lengths

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        self.lengths(options)
        return replace(options, only_events=bool(options.read.time))


@dataclass(eq=False)
class Counting(OfLengths):
    """This is what the count in one graph and in many have in common."""

    routes: bool | None = option(
        "Count routes, in which all the cycles with the same vertices and last event are one.", bool
    )

    constraints = (Rule("routes", needs="time"),)

    @property
    def _unit(self) -> str:
        return "routes" if self.routes else "cycles"


@dataclass(eq=False)
class ThroughChosen(OfLengths):
    """This adds the choice of vertices, which many graphs at once do not have."""

    only: object = option(
        "Take only the cycles through any vertex that this file lists. The search stays near them.",
        str,
        "FILE",
        accepts="Iterable[Hashable] | str | os.PathLike[str]",
        in_python="It may also be any collection of ids.",
    )
    unknown: str | None = unknown_option()

    constraints = (Rule("unknown", needs="only"),)

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        options = super().prepare(graph, options)
        if self.only is not None:
            with before_run(options):
                self._wanted = read_vertices(self.only, options.read, ThreadPool(1))
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        needs = super().needs(options)
        if self.only is None:
            return needs
        return needs._replace(task_per_entry=needs.task_per_entry + 30 * (not options.read.time), spells_all_codes=True)

    def chosen(self, run: Run) -> np.ndarray | None:
        """Returns the inner ids of those chosen vertices that have an edge."""
        if self.only is None:
            return None
        inner = find_listed(run, self._wanted, self.unknown).inner
        return distinct(inner[inner >= 0]).astype(np.int32)

    def lists(self, run: Run, keys: Array | None = None) -> ArcLists:
        lists, chosen = arc_lists(run.graph, bool(run.options.read.directed)), self.chosen(run)
        if chosen is None:
            return lists
        return around(run.engine, lists, run.engine.to_device(chosen), self.lengths(run.options)[-1], keys)


def _tell_if_long(run: Run, lists: ArcLists, lengths: range, advice: str) -> None:
    """Up to four edges, a count takes no longer than that of squares."""
    if lengths[-1] <= 4 or not lists.out.entries:
        return
    if lists.out.entries * int(lists.out.lengths().max()) ** (lengths[-1] - 3) <= MANY_PATHS:
        return
    cycles, paths = arc_walker(run.engine, lists, lengths).forecast(Forecast(inf, MANY_PATHS))
    if paths > MANY_PATHS:
        count, what = (cycles, "cycles") if cycles > large_results.MANY_ROWS else (paths, "paths to search")
        large_results.tell_if_many(run, count, f"{what}, by a sample, so this may take long", advice)


def _on_edges_in_time(run: Run, length: int) -> Array:
    search, cells = search_of(run, range(length, length + 1)), run.engine.zeros(run.graph.block.entries, np.uint64)
    tell_forecast(run, search, search.needs(looks_ahead=True))
    for part in credited_events(run, search, through=True):
        add_at_edges(run.graph, cells, part[SOURCES], part[TARGETS], part["cycles"])
    return cells


def _on_edges(workings: Workings, length: int) -> Array:
    run, is_directed = workings.run, bool(workings.run.options.read.directed)
    if length > LONGEST:
        raise UsageError(f"a cycle may have up to {LONGEST} edges, so there is no column cycles{length}")
    if run.options.read.time:
        return _on_edges_in_time(run, length)
    if length == 2 and not is_directed:
        raise UsageError(_NEEDS_DIRECTIONS)
    progress.begin(f"counting cycles of {length}")
    _tell_if_long(run, arc_lists(run.graph, is_directed), range(length, length + 1), "Shorter cycles are far fewer")
    return edge_cycles(run.graph, is_directed, length)


def _edge_column(workings: Workings, length: int) -> Array:
    return (workings.of(_on_edges, length) >> np.uint64(length == 2)).view(np.int64)  # A cycle of 2 has its edge twice.


def _vertex_column(workings: Workings, length: int) -> Array:
    engine, block, cycles = workings.run.engine, workings.run.graph.block, workings.of(_on_edges, length)
    twice = engine.zeros(block.vertices, np.uint64)
    for ends in (entry_owners(engine.xp, block), block.ids):
        scatter_into(twice, ends, cycles, engine.xp.add)
    return (twice >> np.uint64(1)).view(np.int64)


_CREDITING = CYCLES, *FAMILIES, BY_EDGE
VERTEX_CYCLES = Feature(
    "the cycles of K edges that it is in, as in cycles5", _vertex_column, takes_time=True, families=_CREDITING
)
EDGE_CYCLES = Feature(
    "the cycles of K edges that the edge is in, as in cycles5", _edge_column, takes_time=True, families=_CREDITING
)


@dataclass(eq=False)
class Cycles(Counting, ThroughChosen):
    """Count the cycles of each length exactly. A cycle visits no vertex twice, and may have chords.

    With times, a cycle's events must come in order, and within the window. The work can grow exponentially with the
    length.
    """

    function = "count_cycles"
    takes = ("values", *IN_TIME, "equal_times")
    grouped = "trustkit.algorithms.cycles.counting:GroupedCycles"
    result = Result(
        "dict[int, int]", "Their number for each length, from 3, or with directions from 2.", figure="cycles"
    )
    command_example = "cycles edges.csv --max-length 6"
    python_example = """
        >>> count_cycles([(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], 5)
        {3: 2, 4: 1, 5: 0}
    """

    def _counts(self, run: Run, lengths: range) -> list[int]:
        if run.options.read.time:
            tell_forecast(run, search := search_of(run, lengths, self.chosen(run)))
            return timed_cycles_in(run, search, bool(self.routes))
        _tell_if_long(run, lists := self.lists(run), lengths, _ADVICE)
        return cycles_in(run, lists, lengths)

    def compute(self, run: Run) -> Outcome[dict[str, dict[int, int]]]:
        progress.begin("counting cycles")
        with run.timing():
            lengths = self.lengths(run.options)
            return Outcome(run, {"cycles": dict(zip(lengths, self._counts(run, lengths), strict=True))})

    def show(self, figures: dict[str, dict[int, int]], screen: Screen) -> None:
        screen.table([{"length": length, self._unit: count} for length, count in figures["cycles"].items()])


class GroupedCycles(Counting, Grouped):
    """Count the cycles of each length in each group of rows, as a graph of its own."""

    function = "grouped_cycles"
    takes = ("by", "values", "time", "window", "equal_times")
    result = grouped_result("``cycles3`` and so on its counts.")
    python_example = """
        >>> grouped_cycles([(1, 2), (2, 3), (3, 1), (1, 2)], 4, by=[7, 7, 7, 8])["cycles3"].tolist()
        [1, 0]
    """

    def _counts(self, run: Run, lengths: range, groups: np.ndarray, count: int) -> np.ndarray:
        if not run.options.read.time:
            _tell_if_long(run, lists := arc_lists(run.graph, bool(run.options.read.directed)), lengths, _ADVICE)
            return cycles_by_group(run.engine, lists, lengths, run.engine.to_device(groups), count)
        tell_forecast(run, search := search_of(run, lengths))
        counts = np.zeros((len(lengths), count), np.uint64)
        for part in credited_events(run, search, through=False, counts_routes=bool(self.routes)):
            rows, sources, cycles = (run.on_host(part[name]) for name in ("lengths", SOURCES, "cycles"))
            np.add.at(counts, (rows, groups[sources]), cycles)
        return counts

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        assert run.groups
        progress.begin("counting cycles")
        lengths = self.lengths(run.options)
        with run.timing():
            groups = run.groups.numbers_of(run.partition.labels.seen).astype(np.int32)
            counts = self._counts(run, lengths, groups, len(run.groups.values))
        columns = {f"{self._unit}{length}": row for length, row in zip(lengths, counts, strict=True)}
        return Outcome(run, {}, counts_by_group(run, columns))
