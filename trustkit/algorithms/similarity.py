"""How alike two vertices' neighbourhoods are, for every edge or for given pairs.

An edge's common neighbours are its triangles. Given pairs are the walk of a task whose table and scan hold whole lists
of neighbours. Where many pairs share their first vertex, it is cheaper to add up that vertex's wedges once, and look
each pair up. The kernels that do so also serve directions and values.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from trustkit.algorithms.kit import (
    ANYWHERE, BY_EDGE, EDGE_NEEDS, EDGE_TRIANGLES, MEASURE_WEDGES, NUMPY, PAIRS_CUDA, SCALED, SIDE_RULE, TRIANGLES,
    TRUST, VALUE, WEIGHTED, WORK_CUDA, Algorithm, Arcs, Array, ArrayModule, Block, EdgeColumns, Engine, Family, Finding,
    Found, MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, Sink, SortedIds, Table, Task, Term, ThreadPool,
    UsageError, arcs_of, degrees_in, distinct, find_listed, flag, interleave, is_on_side, option, positions_in,
    side_option, sink_by_edge, sink_families, sink_files, take, unknown_option, usable_cpus, views, wedge_views,
)  # fmt: skip
from trustkit.algorithms.measures import MEASURE_RULES, MEASURES, SUMS, term_of
from trustkit.engines.wedges import SUM_PAIRS
from trustkit.io.id_lists import is_edge_index, read_pairs
from trustkit.run.tables.by_pair import by_pair
from trustkit.structures.option import given_to

# Given an int64 on each vertex, it adds at each edge of a triangle 1, and the opposite vertex's.
COMMON = Sink(
    "Common", "entry", np.int64, 2, native="common", cuda=sink_files("similarity", "Common"), has_bundles=True
)
# This one adds only at the walk, which may hold any pairs, while the other blocks may hold any lists.
_OF_PAIRS = sink_files("similarity", "CommonOfPairs", has_pivot=False)
COMMON_OF_PAIRS = Sink("CommonOfPairs", "walk entry", np.int64, 2, "common_of_pairs", _OF_PAIRS, has_pivot=False)
# A pass over triangles carries one sum, and neither values nor directions.
_BY_WEDGES = [
    Rule.whole(cause, excludes="method=pivot")
    for cause in ("pairs", "values", "directed", " ".join(f"measure={name}" for name in SUMS))
]
_USUAL_MEASURES = ("jaccard", "overlap", "sorensen", "cosine", "adamic_adar")
# These costs are counted in wedges: of sorting a given pair into a task, of intersecting its lists at the least, and of
# building one entry of whole lists.
_COST_OF_A_PAIR, _COST_OF_INTERSECTING, _COST_OF_AN_ENTRY = 40, 24, 10
_LEAST_BITS = 36  # Each term of a sum keeps so many, and in all but the most skewed graphs far more.
_VALUE = 3 << 40  # The self-test's sums must pass 32 bits.

Sums = dict[str, tuple[np.ndarray, np.ndarray]]  # Each measure has every pair's sum, and every vertex's size.


class _Rarities(NamedTuple):
    """Holds each vertex's rarity as whole numbers, whose sums no order of adding can change.

    Where hubs leave too few bits for one whole number, a second has the remainder, and takes a pass of its own.
    """

    parts: list[Array]
    scale: float  # The first part counts so many to 1, and the second so many to 1 of the first.

    @classmethod
    def of(cls, degrees: np.ndarray, measure: str, most_terms: int) -> _Rarities:
        scale = 2.0 ** (62 - most_terms.bit_length())  # A rarity is below 2.
        scaled = scale * wedge_views.rarity(degrees, measure)
        parts = [np.rint(scaled).astype(np.int64)]
        if scaled.min(where=scaled > 0, initial=np.inf) < 2**_LEAST_BITS:
            parts.append(np.rint(scale * (scaled - parts[0])).astype(np.int64))
        return cls(parts, scale)


def _sum_in(cells: Array, scale: float) -> Array:
    """Returns the sums of rarities, from cells that have a count and a sum for each part."""
    first = cells[:, 1].astype(np.float64)
    return (first if cells.shape[1] == 2 else first + cells[:, 3].astype(np.float64) / scale) / scale


def _score(measure: str, xp: ArrayModule, common: Array, a: Array, b: Array) -> Array:
    """Returns a column, from the float64 sums and the two sizes, which are above 0."""
    formulas = {
        "jaccard": lambda: common / (a + b - common),
        "overlap": lambda: common / xp.minimum(a, b),
        "sorensen": lambda: 2 * common / (a + b),
        "cosine": lambda: common / xp.sqrt(a * b),
    }
    return formulas[measure]() if measure in formulas else xp.ascontiguousarray(common)


def _scores(
    measures: Sequence[str], scale: float, xp: ArrayModule, found: Array, a: Array, b: Array
) -> dict[str, Array]:
    """Returns the table's columns, from a sink's cells and the two float64 degrees."""
    common = (found if found.ndim == 1 else found[:, 0]).astype(np.float64)
    return {"common": found if found.ndim == 1 else common.astype(np.int64)} | {
        name: _score(name, xp, _sum_in(found, scale) if name in SUMS else common, a, b) for name in measures
    }


def _rarities_for_edges(run: Run, degrees: Array, measure: str) -> _Rarities:
    """Works them out on the host, since a device's logarithm may differ in its last bit."""
    degrees = run.on_host(degrees)
    # Two vertices share at most the neighbours of the lesser.
    found = _Rarities.of(degrees, measure, int(np.partition(degrees, -2)[-2]) if len(degrees) else 0)
    return found._replace(parts=list(map(run.engine.to_device, found.parts))) if run.is_one_task else found


def _sums_by_task(run: Run, firsts: np.ndarray, others: np.ndarray, measures: Sequence[str]) -> Sums:
    """Intersects each pair's lists. The longer goes into the table once, however many pairs it is in."""
    engine, graph, sizes = run.engine, run.graph, run.on_host(degrees_in(run)).astype(np.float64)
    is_turned = sizes[firsts] < sizes[others]
    long, short = np.where(is_turned, others, firsts), np.where(is_turned, firsts, others)
    lists = views.neighbours_of(graph, engine.to_device(distinct(np.concatenate([long, short]))))
    owners, ids = engine.to_device(long), engine.to_device(short)
    walk = engine.sort([interleave(owners, ids, xp=engine.xp)], None, lists.vertices)
    places, sums, run.log.method = engine.locate(walk, owners, ids), Sums(), "trust"
    for name in [name for name in measures if name in SUMS] or SUMS[:1]:
        parts, scale = _Rarities.of(sizes, name, int(sizes[short].max()))
        tasks = (Task(lists, walk, lists, inputs=(engine.to_device(part),) * 3) for part in parts)
        cells = (engine.intersect(task, COMMON_OF_PAIRS, run.log.method).walk.reshape(-1, 2) for task in tasks)
        found = np.hstack([engine.to_host(each[places]) for each in cells])
        sums[name] = _sum_in(found, scale), sizes
    return {name: sums.get(name, (found[:, 0].astype(np.float64), sizes)) for name in ("common", *measures)}


def _group_starts(firsts: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.r_[True, firsts[1:] != firsts[:-1], True]) if len(firsts) else np.zeros(1, np.int64)


def _sums_by_wedges(run: Run, arcs: Arcs, firsts: np.ndarray, others: np.ndarray, measures: Sequence[str]) -> Sums:
    """Takes the pairs of each first vertex together, by its wedges or one by one, whichever is cheaper."""
    engine, vertices, order = run.engine, run.graph.block.vertices, None
    first, second = wedge_views.lists_of(engine, arcs, vertices)
    if len(starts := _group_starts(firsts)) > 2 * vertices:
        order = run.on_host(engine.order_of(engine.to_device(firsts)))
        firsts, others = firsts[order], others[order]
        starts = _group_starts(firsts)
    owners, offsets, ids = map(engine.to_device, (firsts[starts[:-1]], starts, others))
    work = engine.run(MEASURE_WEDGES, first, second)[0]
    by_wedges = work[owners] < _COST_OF_INTERSECTING * (offsets[1:] - offsets[:-1])
    sums, known = Sums(), dict[object, str]()
    for name in ("common", *measures):
        term = term_of(name, arcs.values is not None)
        if (alike := known.setdefault(name if name in SUMS else term, name)) == name:
            at_middles = wedge_views.rarities(engine, second, name) if name in SUMS else None
            wedges, sizes = wedge_views.wedges_of(engine, first, second, term, at_middles)
            found = engine.to_host(engine.run(SUM_PAIRS, wedges, owners, by_wedges, offsets, ids))
            sums[name] = found if order is None else found[positions_in(NUMPY, order)], engine.to_host(sizes)
        sums[name] = sums[alike]
    return sums


def _sums(run: Run, firsts: np.ndarray, others: np.ndarray, measures: Sequence[str]) -> Sums:
    """Returns the sums of pairs of connected vertices. A few pairs do not repay making the lists of all."""
    read = run.options.read
    if not len(firsts):
        return dict.fromkeys(("common", *measures), (np.empty(0), np.empty(0)))
    if not run.options.payload and _COST_OF_A_PAIR * len(firsts) < _COST_OF_AN_ENTRY * 2 * run.report.edges:
        return _sums_by_task(run, firsts, others, measures)
    arcs = arcs_of(run.graph, bool(read.directed), run.options.has_values)
    return _sums_by_wedges(run, arcs, firsts, others, measures)


def _score_pairs(run: Run, named: Found, measures: Sequence[str]) -> Table:
    with run.timing():
        firsts, others = (np.ascontiguousarray(named.inner[side::2], np.int32) for side in (0, 1))
        is_linked = (firsts >= 0) & (others >= 0)
        linked = slice(None) if is_linked.all() else np.flatnonzero(is_linked)
        found = _sums(run, firsts[linked], others[linked], measures)
    places = None if isinstance(linked, slice) else np.cumsum(is_linked) - 1
    # A size of 0 goes with a sum of 0, and so with a score of 0.
    divisors = {name: np.append(np.where(sizes > 0, sizes, 1), 1.0) for name, (_, sizes) in found.items()}

    def column(name: str, rows: slice) -> np.ndarray:
        if places is None:
            sums = found[name][0][rows]
        else:
            sums = np.zeros(rows.stop - rows.start)
            sums[is_linked[rows]] = found[name][0][places[rows][is_linked[rows]]]
        if name in ("common", *SUMS):
            return sums.astype(np.int64) if name == "common" and not run.options.has_values else sums
        sizes = (divisors[name].take(ends[rows], mode="wrap") for ends in (firsts, others))
        return np.minimum(_score(name, NUMPY, sums, *sizes), 1)  # Weighted sums are rounded, and could take it past 1.

    return by_pair(run, named.ids, named.shown, lambda rows: {name: column(name, rows) for name in found})


def _edges_as_pairs(run: Run) -> Found:
    """Returns the edges in the order of their ids, or with directions each arc, or else the input's rows."""
    if run.given_rows is not None:
        ends, labels = run.on_host(run.given_rows), run.partition.labels
        shown, is_loop = labels.shown(labels.seen), (ends[0::2] == ends[1::2]).repeat(2)
        return Found(np.where(is_loop, -1, ends), ends, lambda some: take(shown, np.asarray(some)))
    ids, arcs = SortedIds.of(run, on_device=False), arcs_of(run.graph, bool(run.options.read.directed), False)
    tails, heads = (ids.positions[run.on_host(ends)].astype(np.int64) for ends in arcs[:2])
    keys = np.sort((tails << 32 | heads)[tails < heads if arcs.is_symmetric else slice(None)])
    positions = interleave(keys >> 32, keys & 0xFFFFFFFF, np.int32)
    return Found(positions_in(NUMPY, ids.positions)[positions], positions, lambda some: take(ids.ids, np.asarray(some)))


def _check_sums(term: Term, each: float, engine: Engine, block: Block) -> Iterator[Finding]:
    """Sums the pairs that are edges of the oriented graph, by both ways. Every value is VALUE."""
    xp, values = engine.xp, engine.xp.full(block.entries, VALUE)
    first, second = (Block(lists.offsets, lists.ids, values) for lists in (block, engine.turned(block)))
    wedges, vertices = wedge_views.wedges_of(engine, first, second, term)[0], xp.arange(block.vertices, dtype=np.int32)
    found = engine.run(SUM_PAIRS, wedges, vertices, vertices % 2 == 0, block.offsets, block.ids)
    yield "wedges", int(engine.run(MEASURE_WEDGES, block, block)[0].sum()), int(block.lengths()[block.ids].sum())
    yield "sums of pairs", float(found.sum()), each * TRIANGLES


def _check_pairs(engine: Engine, block: Block) -> Iterator[Finding]:
    values = engine.xp.full(block.vertices, _VALUE, dtype=np.int64)
    found = engine.intersect(Task.whole(block, values), COMMON_OF_PAIRS, "trust").walk
    yield COMMON_OF_PAIRS.name, int(found.sum()), (1 + _VALUE) * TRIANGLES
    yield from _check_sums(Term.ONE, 1, engine, block)


_SUMMING = sink_families(COMMON, np.int64(_VALUE), 3 + 3 * _VALUE)
_PAIRS = Family("pairs", (TRUST, *_OF_PAIRS, PAIRS_CUDA[SCALED], WORK_CUDA), _check_pairs)
_WEIGHTED_PAIRS = Family(
    "pairs-weighted", (PAIRS_CUDA[WEIGHTED], WORK_CUDA), partial(_check_sums, Term.SMALLER_VALUE, VALUE)
)


@dataclass(eq=False)
class Similarity(Algorithm):
    """Give common neighbours, Jaccard's coefficient and its kin, for each edge or for given pairs."""

    pairs: object = option(
        "Score these pairs of vertices in place of the edges. They need not be linked.",
        str,
        "FILE",
        accepts="object",
        in_python="It is a list of pairs, a table, an array or an edge list's path.",
        is_positional=True,
    )
    measure: Sequence[str] | None = option(
        "Which scores to give. The default is all but resource_allocation, and with values also leaves out "
        "adamic_adar. Those two take the longest.",
        list[str],
        "NAME",
        choices=MEASURES,
        accepts="str | Sequence[str]",
        in_python="It is one name or several.",
    )
    measures: Sequence[str] | None = option(
        f"The plural of {flag('measure')}, which means the same.",
        list[str],
        accepts="str | Sequence[str]",
        has_flag=False,
        choices=MEASURES,
    )
    unknown: str | None = unknown_option()
    side: str | None = side_option()

    function = "similarity"
    takes = ("values", "order", "method", *ANYWHERE)
    result = Result.table(
        "Edges are in the order of :func:`edge_triangles`, and pairs are as given. Below, a and b are the two degrees, "
        "and a ratio without a divisor is 0.",
        {
            "source, target": "Your ids.",
            "common": "The number c of common neighbours.",
            "jaccard, overlap, sorensen, cosine": "c / (a + b - c), c / min(a, b), 2c / (a + b) and c / sqrt(ab).",
            "adamic_adar, resource_allocation": "The common neighbours' sums of 1 / log(degree) and of 1 / degree.",
        },
    )
    command_example = "similarity edges.csv --pairs candidates.csv --measure jaccard"
    python_example = """
        >>> similarity([(1, 2), (2, 3), (3, 1), (3, 4)], [(1, 4)])["jaccard"].tolist()
        [0.5]
    """
    families = (*_SUMMING, *EDGE_TRIANGLES, BY_EDGE, _PAIRS, _WEIGHTED_PAIRS)
    constraints = (*MEASURE_RULES, SIDE_RULE, Rule("unknown", needs="pairs"), Rule("side", needs="pairs"), *_BY_WEDGES)

    def __post_init__(self) -> None:
        if self.measure is not None and self.measures is not None:
            raise UsageError(f"give only one of {flag('measure')} and {flag('measures')}")
        self.measure = self.measures if self.measure is None else self.measure
        if self.measure == []:
            raise UsageError(f"{flag('measure')} needs at least one of {', '.join(MEASURES)}")

    def counts_triangles(self) -> bool:
        return self.pairs is None

    def _columns(self, options: RunOptions) -> list[str]:
        usual = _USUAL_MEASURES if not options.has_values else _USUAL_MEASURES[:-1]
        return [name for name in MEASURES[1:] if name in (self.measure or usual)]

    def _needs_whole(self, options: RunOptions) -> bool:
        """Tells whether the scores come from whole lists of neighbours, rather than from triangles."""
        return any(rule.applies({**options.asked(), **given_to(self)}) for rule in _BY_WEDGES)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        if self._needs_whole(options):
            return _WEIGHTED_PAIRS if options.has_values else _PAIRS, BY_EDGE
        return *(_SUMMING if set(SUMS) & set(self._columns(options)) else EDGE_TRIANGLES), BY_EDGE

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        if self.pairs is None:
            return options
        pool = ThreadPool(options.threads or usable_cpus())
        self._wanted = read_pairs(self.pairs, options.read, pool, is_edge_index(graph))
        # Given pairs are always in their own order.
        return replace(options, read=replace(options.read, order=None, columns_are_optional=self._wanted.took_columns))

    def needs(self, options: RunOptions) -> MemoryNeeds:
        if self._needs_whole(options):
            return MemoryNeeds(id_copies=1, spells_all_codes=True)
        needs = EDGE_NEEDS._replace(beside_tasks=32, computing=80, showing=56)
        has_sums = not set(SUMS).isdisjoint(self._columns(options))
        return needs._replace(task_per_entry=32, task_per_vertex=48) if has_sums else needs

    def _given_pairs(self, run: Run) -> Found:
        if self.side:
            is_on_side(run, self.side)
        return find_listed(run, self._wanted, self.unknown, self.side)

    def compute(self, run: Run) -> Outcome[Mapping[str, int]]:
        measures = self._columns(run.options)
        if self._needs_whole(run.options):
            pairs = _edges_as_pairs(run) if self.pairs is None else self._given_pairs(run)
            return Outcome(run, {}, _score_pairs(run, pairs, measures))
        with run.timing():
            degrees = degrees_in(run)
        summed = next((name for name in measures if name in SUMS), None)
        parts, scale = _rarities_for_edges(run, degrees, summed) if summed else ([], 1.0)
        columns = EdgeColumns(partial(_scores, measures, scale), degrees)
        table, triangles = sink_by_edge(run, columns, COMMON, parts) if summed else sink_by_edge(run, columns)
        return Outcome(run, {"triangles": triangles}, table)
