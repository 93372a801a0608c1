"""Each vertex's best matches, for link prediction and for projecting a two-mode graph.

For one vertex at a time, the lists of its neighbours are added up, the best sums are kept, and the rest are forgotten
(Gustavson, ACM TOMS 4, 1978). So the pairs that are two steps apart are never stored.

Vertices are renumbered so that, among candidates with a single common neighbour, a lower number is a better match. A
list then starts with its best. The CPU leaves each list at the first such candidate that falls short. And where one
neighbour's list is far longer than all the others together, both engines cut it: only its start is added up, and the
rest is searched for the candidates that are known already. That keeps a hub's million leaves from costing its square.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import comb
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms import large_results
from trustkit.algorithms.kit import (
    CLIQUE, LARGEST_WHOLE, MEASURE_WEDGES, NUMPY, PAIRS_CUDA, SCALED, SIDE_RULE, WEIGHTED, WORK_CUDA, WRITER_BYTES,
    Algorithm, Arcs, Array, Block, CudaFile, Engine, Family, Finding, Kernel, MemoryNeeds, Outcome, Result, Rule, Run,
    RunOptions, SortedIds, Term, ThreadPool, arcs_of, before_run, distinct, entry_owners, find_listed, flag, option,
    positions_in, progress, running_total, side_option, stays_on_device, unknown_option, views, wedge_views,
)  # fmt: skip
from trustkit.algorithms.large_results import FrameRoom, tell_if_many
from trustkit.algorithms.measures import MEASURE_RULES, MEASURES, SUMS, term_of, whole_graph_needs
from trustkit.engines import wedges as primitive
from trustkit.engines.wedges import COUNTS, Wedges
from trustkit.io.id_lists import read_vertices
from trustkit.io.read_options import finite_number
from trustkit.run.tables.one_side import sorted_side
from trustkit.run.tables.table import GrowingTable, Part

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

_CLASSES = "FewWedges", "SomeWedges", "ManyWedges"
# A warp keeps the best matches in its registers, with one or several in each lane. For more, all candidates are sorted.
_LANES, _DEPTHS = 32, (1, 2, 4)
_MOST_KEPT = _LANES * _DEPTHS[-1]
_CUDA = {
    (kind, depth): CudaFile(
        f"recommend-{kind.name}-{_LANES * depth}",
        "algorithms/recommend.cu",
        tuple(f"best_matches<{each}<{kind.name}>, {depth}>" for each in _CLASSES),
        primitive.CUDA_CONSTANTS,
    )
    for kind, depth in product((COUNTS, SCALED, WEIGHTED), _DEPTHS)
}
# kernels/algorithms/scores.cuh has these numbers.
_FORMULAS = {"jaccard": 0, "overlap": 1, "sorensen": 2, "cosine": 3, "common": 4} | dict.fromkeys(SUMS, 5)
_USUAL_TOP = 10
# Rounding may leave a score short of the minimum that it equals, by this share. The two sums are rounded further.
_ROUNDING, _ROUNDING_OF_SUMS = 2.0**-49, 2.0**-39
_CUT_RATIO = 8  # A list is cut if it is so many times longer than what then remains to be added up.
BATCH_ROWS, _LIMITED_BATCH_ROWS, _BATCH_WEDGES = 1 << 21, 1 << 17, 1 << 32
_BYTES_PER_BATCH_ROW = 240
LONG_WORK = 60 * 10**9  # So many wedges keep one thread busy for a minute or more.
_THREADS_IN_A_DEVICE = 50  # This is only a guess, and only decides when to warn.
_SAMPLED_VERTICES = 128
_BYTES_PER_FRAME_ROW = 48  # The rows are held as positions and under their ids at once.
_FOR_FEWER_ROWS = f"{flag('top')}, a higher {flag('min_score')} or {flag('only')} gives fewer"

Matches = Sequence[Array]  # These are each one's place in its batch, its key, its rank and its score.


class _Question(NamedTuple):
    """Holds all that an engine needs to answer for any batch of vertices."""

    wedges: Wedges
    sizes: Array  # For a ratio of counts, they must be in ascending order.
    keys: Array  # These are the vertices' positions among the user's ids.
    cuts: Array  # Each vertex has the neighbour whose list is cut, or -1.
    formula: int
    top: int
    min_score: float
    includes_edges: bool
    lists_start_best: bool

    def map(self, move: Callable[[Array], Array]) -> _Question:
        return _Question(self.wedges.map(move), move(self.sizes), move(self.keys), move(self.cuts), *self[4:])


def _match_on_cpu(engine: CpuEngine, question: _Question, vertices: np.ndarray, work: np.ndarray) -> Matches:
    wedges, sizes, keys, cuts, formula, top, floor, includes_edges, starts_best = question
    return _native.best_matches(
        engine.pool, wedges, sizes, keys, cuts, vertices, work, formula, top, floor, includes_edges, starts_best
    )


def _room(question: _Question, work: np.ndarray, has_device: bool) -> np.ndarray:
    """Returns how many matches each vertex may hold at once."""
    return np.minimum(work, len(question.sizes) if has_device and question.top > _MOST_KEPT else question.top)


def _launch_classes(device: Device, question: _Question, work: np.ndarray, *arguments: Array | np.integer) -> None:
    kind = question.wedges.term.sum_kind
    depth = next((depth for depth in _DEPTHS if question.top <= _LANES * depth), 1)
    file, vertices = _CUDA[kind, depth], len(question.sizes)
    slots = primitive.WARP_SLOTS, primitive.BLOCK_SLOTS * 4 // kind.bytes
    # However few vertices there are to reach, a long row goes to a whole block.
    classes = (work > 3 * slots[0] // 4) + (work > 3 * slots[1] // 4).astype(np.int8)
    threads = _LANES * primitive.HASHED_WARPS, primitive.HASHED_THREADS, primitive.DENSE_THREADS
    for at, kernel in enumerate(file.kernels):
        if not len(rows := np.flatnonzero(classes == at)):
            continue
        grid, scratch = (
            device.grid(file, kernel, threads[at], len(rows), threads[at] if at else _LANES),
            device.zeros(0, kind.word),
        )
        if at == 2:
            rows = rows[np.argsort(-work[rows])]  # The longest start first, so that all end together.
            grid, scratch = primitive.dense_scratch(device, grid, kind.words * vertices, kind.word)
        own = device.upload(rows.astype(np.int32)), np.int64(len(rows)), device.counter(), scratch
        device.launch(file, kernel, grid, threads[at], *arguments, *own)


def _match_on_gpu(device: Device, question: _Question, vertices: np.ndarray, work: np.ndarray) -> Matches:
    from trustkit.engines.gpu.sorting import order_by

    xp, top, starts = device.xp, question.top, running_total(NUMPY, _room(question, work, True))
    keys, scores = xp.full(int(starts[-1]), -1, dtype=np.int32), xp.empty(int(starts[-1]), dtype=np.float64)
    starts, filled = device.upload(starts), device.zeros(len(work) if top > _MOST_KEPT else 0, np.uint32)
    asked = np.int32(question.formula), np.int32(top), xp.full(1, question.min_score), np.int32(question.includes_edges)
    batch = device.upload(vertices), device.upload(work), starts, filled, keys, scores
    _launch_classes(device, question, work, *question.wedges.arguments(), *question[1:4], *asked, *batch)
    kept = xp.flatnonzero(keys >= 0)
    rows = (xp.searchsorted(starts, kept, side="right") - 1).astype(np.int32)
    ranks, keys, scores = (kept - starts[rows] + 1).astype(np.int32), keys[kept], scores[kept]
    if top <= _MOST_KEPT or not len(kept):
        return rows, keys, ranks, scores
    order = order_by(device, keys)
    order = order[order_by(device, -scores[order])]
    order = order[order_by(device, rows[order])][best := xp.flatnonzero(ranks <= top)]
    return rows[best], keys[order], ranks[best], scores[order]


# It is given some vertices and each one's number of wedges, both on the host.
_BEST_MATCHES = Kernel(cpu=_match_on_cpu, gpu=_match_on_gpu)


def _answer_on_worker(engine: Engine, question: _Question, batch: tuple[np.ndarray, np.ndarray]) -> Matches:
    return list(map(engine.to_host, engine.run(_BEST_MATCHES, question.map(engine.to_device), *batch)))


def _with_cuts(engine: Engine, question: _Question) -> tuple[_Question, np.ndarray]:
    """Returns the question with its cuts, and on the host the wedges that each vertex then has."""
    xp, (first, second, term, *_) = engine.xp, question.wedges
    work, heaviest = engine.run(MEASURE_WEDGES, first, second)
    longest, start = second.lengths()[xp.maximum(heaviest, 0)], first.lengths() + question.top + 1
    is_cut = (
        (_CUT_RATIO * (work - longest + start) < longest)
        & (heaviest >= 0)
        & (question.lists_start_best and term <= Term.FIRST_VALUE)
    )
    cuts = xp.where(is_cut, heaviest, -1).astype(np.int32, copy=False)
    return question._replace(cuts=cuts), engine.to_host(xp.where(is_cut, work - longest + start, work))


def _batches(room: np.ndarray, work: np.ndarray, rows: int, wedges: int) -> Iterator[slice]:
    """Yields runs of vertices with about so many matches, or so many wedges, whichever comes first."""
    totals, start = [running_total(NUMPY, each) for each in (room, work)], 0
    while start < len(work):
        ends = (
            np.searchsorted(total, total[start] + most, "right")
            for total, most in zip(totals, (rows, wedges), strict=True)
        )
        yield slice(start, start := max(int(min(ends)) - 1, start + 1))


def _estimate_rows(
    engine: Engine, question: _Question, vertices: np.ndarray, work: np.ndarray, batch_rows: int
) -> tuple[float, float]:
    """Returns about how many matches there are, and a number that they nearly surely reach.

    It answers for a sample of the vertices, each drawn in proportion to the most matches that it could have.
    """
    before = running_total(NUMPY, most := np.minimum(work, question.top))
    drawn = np.searchsorted(before, np.random.default_rng(0).integers(before[-1], size=_SAMPLED_VERTICES), "right") - 1
    vertices, work, found = vertices[drawn], work[drawn], np.zeros(len(drawn))
    for span in _batches(_room(question, work, engine.traits.has_device), work, batch_rows, _BATCH_WEDGES):
        places = engine.to_host(engine.run(_BEST_MATCHES, question, vertices[span], work[span])[0])
        found[span] = np.bincount(places, minlength=span.stop - span.start)
    estimates = found / most[drawn] * before[-1]
    return estimates.mean(), estimates.mean() - 3 * estimates.std() / len(drawn) ** 0.5


def _check_matches(terms: Sequence[Term], top: int, engine: Engine, block: Block) -> Iterator[Finding]:
    """Matches the clique, whose vertices have ten common neighbours, as if they were in each class of work."""
    xp, higher = engine.xp, entry_owners(engine.xp, block)
    halves = xp.full(2 * block.entries, 0.5)
    arcs = Arcs(xp.concatenate([higher, block.ids]), xp.concatenate([block.ids, higher]), halves, True)
    places = positions_in(xp, engine.order_of(wedge_views.out_degrees(xp, arcs, block.vertices)))
    lists = wedge_views.lists_of(engine, arcs, block.vertices, places)[0]
    clique = np.flatnonzero(engine.to_host(lists.lengths()) == CLIQUE - 1).astype(np.int32)
    work = np.resize([CLIQUE**2, primitive.WARP_SLOTS, primitive.BLOCK_SLOTS], CLIQUE)
    degrees = lists.lengths()
    yield "counting wedges", int(engine.run(MEASURE_WEDGES, lists, lists)[0].sum()), int((degrees * degrees).sum())
    keys, cuts = xp.arange(block.vertices, dtype=np.int32), xp.full(block.vertices, -1, dtype=np.int32)
    for term in terms:
        ones = xp.full(block.vertices, 1.0) if term == Term.FIRST_VALUE else None
        question = _Question(
            *wedge_views.wedges_of(engine, lists, lists, term, ones),
            keys,
            cuts,
            _FORMULAS["jaccard"],
            top,
            0.5,
            True,
            False,
        )
        scores = engine.run(_BEST_MATCHES, question, clique, work)[3]
        yield "best matches", float(scores.sum()), 2 * comb(CLIQUE, 2) * (CLIQUE - 2) / CLIQUE


def _matching(is_weighted: bool, depth: int) -> Family:
    terms = [Term.SMALLER_VALUE] if is_weighted else [Term.ONE, Term.FIRST_VALUE]
    files = *(_CUDA[term.sum_kind, depth] for term in terms), *[PAIRS_CUDA[WEIGHTED]] * is_weighted, WORK_CUDA
    name = "recommend" + "-weighted" * is_weighted + f"-{_LANES * depth}" * (depth > 1)
    return Family(name, files, partial(_check_matches, terms, _LANES * depth))


_MATCHING = {each: _matching(*each) for each in product((False, True), _DEPTHS)}


@dataclass(eq=False)
class Recommend(Algorithm):
    """Find each vertex's best matches among the vertices that share a neighbour with it."""

    top: int | None = option(
        f"How many for each vertex. The default is {_USUAL_TOP}, or with {flag('min_score')} no limit.",
        int,
        "K",
        bounds=(1, LARGEST_WHOLE),
    )
    measure: str = option("What to rank by, as in similarity.", metavar="NAME", default="jaccard", choices=MEASURES)
    min_score: float | None = option("Leave out the matches that score less.", float, "S", tidy=finite_number)
    include_edges: bool = option("Let a vertex's own neighbours compete.", bool, default=False)
    only: object = option(
        "Give rows for these vertices alone. Any vertex may still be a candidate.",
        str,
        "FILE",
        accepts="Iterable[Hashable] | str | os.PathLike[str]",
        in_python="It may also be any collection of ids.",
    )
    unknown: str | None = unknown_option()
    side: str | None = side_option()

    function = "recommend"
    takes = ("values", "scale")
    result = Result.table(
        "Rows are by vertex and then by rank. A vertex without a match has none.",
        {
            "vertex, candidate": "Your ids.",
            "rank": "It counts from 1. Equal scores go by the candidate's id.",
            "score": "The measure, which is above 0.",
        },
    )
    command_example = "recommend ratings.csv --bipartite --side right --top 5"
    python_example = """
        >>> recommend([(1, 2), (2, 3), (3, 1), (3, 4)], top=1).values.tolist()
        [[1.0, 4.0, 1.0, 0.5], [2.0, 4.0, 1.0, 0.5], [4.0, 1.0, 1.0, 0.5]]
    """
    families = tuple(_MATCHING.values())

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        # A graph of few vertices lowers the number that is asked for, and with it the depth.
        most = self.top or (_USUAL_TOP if self.min_score is None else _MOST_KEPT)
        return (_MATCHING[options.has_values, depth] for depth in _DEPTHS if most > _LANES * (depth // 2))

    def counts_triangles(self) -> bool:
        return False

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        return *MEASURE_RULES, SIDE_RULE, Rule("unknown", needs="only")

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        if self.only is not None:
            with before_run(options):
                self._wanted = read_vertices(self.only, options.read, ThreadPool(1))
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        batch = _BYTES_PER_BATCH_ROW * _LIMITED_BATCH_ROWS
        return whole_graph_needs(options, self.measure in SUMS, WRITER_BYTES + batch)

    def _question(self, run: Run, keys: Array) -> tuple[_Question, Array]:
        """Returns the question, as yet without cuts, and the new number of each inner id."""
        engine, graph, read = run.engine, run.graph, run.options.read
        xp, vertices, is_weighted = engine.xp, len(keys), run.options.has_values
        arcs = arcs_of(graph, bool(read.directed), is_weighted)
        if self.measure in ("common", *SUMS):
            places = keys
        else:
            degrees = views.degrees(graph) if arcs.is_symmetric else wedge_views.out_degrees(xp, arcs, vertices)
            places = positions_in(xp, engine.order_of(degrees << 32 | keys))
        first, second = wedge_views.lists_of(engine, arcs, vertices, places)
        del arcs
        at_middles = wedge_views.rarities(engine, second, self.measure) if self.measure in SUMS else None
        wedges, sizes = wedge_views.wedges_of(engine, first, second, term_of(self.measure, is_weighted), at_middles)
        top = min(self.top or (_USUAL_TOP if self.min_score is None else vertices), vertices)
        shortfall = _ROUNDING_OF_SUMS if self.measure in SUMS else _ROUNDING
        floor = max((self.min_score or 0) * (1 - shortfall), np.finfo(float).tiny)
        asked = (
            _FORMULAS[self.measure],
            top,
            float(floor),
            self.include_edges,
            self.measure != "overlap" and not is_weighted,
        )
        return _Question(wedges, sizes, keys[positions_in(xp, places)], keys[:0], *asked), places

    def _asked_about(self, run: Run, ids: SortedIds) -> np.ndarray:
        """Returns the inner ids of the vertices that get rows, in the order of the user's ids."""
        positions = run.on_host(ids.positions)
        if self.only is None:
            return positions_in(NUMPY, positions)[: len(ids.ids)]
        inner = find_listed(run, self._wanted, self.unknown, self.side).inner
        return positions_in(NUMPY, positions)[distinct(positions[inner[inner >= 0]])]

    def _tell_if_long(self, run: Run, question: _Question, wedges: int, workers: int) -> None:
        if wedges > LONG_WORK * workers * (_THREADS_IN_A_DEVICE if run.traits.has_device else run.engine.pool.size):
            run.options.tell(
                f"this adds up {wedges:,} paths of two steps, and will take long. {flag('only')} asks about fewer "
                f"vertices, and {flag('workers')} or {flag('scheduler')} spreads them. Leaving out the largest hubs "
                f"saves most: one has {int(question.wedges.second.lengths().max()):,} neighbours"
            )

    def _matches(self, run: Run, ids: SortedIds, frame: FrameRoom) -> Iterator[Matches]:
        """Yields batches in which each match has its vertex's position among the ids, in place of that in its batch."""
        engine, cluster, inner = run.engine, run.cluster, self._asked_about(run, ids)
        if not len(inner):
            return
        with run.timing():
            question, places = self._question(run, engine.to_device(ids.positions))
            question, work = _with_cuts(engine, question)
            vertices, keys = engine.to_host(places)[inner], run.on_host(ids.positions)[inner]
            vertices, keys, work = (each[work[vertices] > 0] for each in (vertices, keys, work[vertices]))
        total, workers, done, made = int(work.sum()), cluster.slots if cluster else 1, 0, 0
        rows = _LIMITED_BATCH_ROWS if run.options.memory_limit or run.log.fallbacks else BATCH_ROWS
        if np.minimum(work, question.top).sum() > min(large_results.MANY_ROWS, frame.rows):
            with run.timing():
                expected, least = _estimate_rows(engine, question, vertices, work, rows)
            frame.require(least, _FOR_FEWER_ROWS)
            tell_if_many(run, expected, "matches, each with a row", _FOR_FEWER_ROWS)
        self._tell_if_long(run, question, total, workers)
        wedges = min(_BATCH_WEDGES, total // (4 * workers) + 1) if cluster else _BATCH_WEDGES
        spans = list(_batches(_room(question, work, run.traits.has_device), work, rows, wedges))
        batches = ((vertices[span], work[span]) for span in spans)
        if cluster:
            answers = cluster.map_on_copies(_answer_on_worker, question.map(engine.to_host), batches)
        else:
            answers = (engine.run(_BEST_MATCHES, question, *batch) for batch in batches)
        for span in spans:
            progress.begin(f"matching ({done / total:.0%} of the work done)")
            with run.timing():
                places, *rest = next(answers)
            done, made = done + int(work[span].sum()), made + len(places)
            frame.require(made, _FOR_FEWER_ROWS)  # A sample can miss the vertices that have most.
            own_keys = keys[span] if isinstance(places, np.ndarray) else engine.to_device(keys[span])
            yield own_keys.take(places), *rest

    def compute(self, run: Run) -> Outcome[Mapping[str, int]]:
        on_device = stays_on_device(run)
        ids = sorted_side(run, self.side) if self.side else SortedIds.of(run, on_device)
        shown = ids.on_device(run.engine) if on_device else ids
        is_count = self.measure == "common" and not run.options.has_values

        def columns(vertices: Array, candidates: Array, ranks: Array, scores: Array) -> Part:
            scores = scores.astype(np.int64) if is_count else scores
            return {
                "vertex": shown.column(vertices),
                "candidate": shown.column(candidates),
                "rank": ranks,
                "score": scores,
            }

        kinds = np.int32, np.int32, np.int32, np.float64
        text_bytes = ids.ids.nbytes // max(len(ids.ids), 1) if ids.is_text else 0
        matches = self._matches(run, ids, FrameRoom.of(run, _BYTES_PER_FRAME_ROW + 2 * text_bytes, on_device))
        return Outcome(run, {}, GrowingTable(run, matches, kinds, columns, ids.ids, on_device))
