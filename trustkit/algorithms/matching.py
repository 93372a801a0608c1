"""The kernels that add up a vertex's wedges and keep its best matches. recommend.py explains the method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from math import comb
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    CLIQUE, MEASURE_WEDGES, NUMPY, PAIRS_CUDA, SCALED, WEIGHTED, WORK_CUDA, Arcs, Array, Block, CudaFile, Engine,
    Family, Finding, Kernel, Term, entry_owners, positions_in, running_total, wedge_views,
)  # fmt: skip
from trustkit.algorithms.measures import SUMS
from trustkit.engines import wedges as primitive
from trustkit.engines.wedges import COUNTS, Wedges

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
FORMULAS = {"jaccard": 0, "overlap": 1, "sorensen": 2, "cosine": 3, "common": 4} | dict.fromkeys(SUMS, 5)
CLIQUE_SCORE = (CLIQUE - 2) / CLIQUE  # This is the Jaccard score of any two vertices of the self-test's clique.

Matches = Sequence[Array]  # These are each one's place in its batch, its key, its rank and its score.


class Question(NamedTuple):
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

    def map(self, move: Callable[[Array], Array]) -> Question:
        return Question(self.wedges.map(move), move(self.sizes), move(self.keys), move(self.cuts), *self[4:])


class Batch(NamedTuple):
    """Holds some of the vertices that are asked about, on the host."""

    vertices: np.ndarray
    degrees: np.ndarray
    work: np.ndarray  # These are their wedges.
    room: np.ndarray  # Each holds at most so many matches at once.
    is_searched: np.ndarray  # These are answered by hub_search.py.

    @classmethod
    def of(
        cls, question: Question, vertices: np.ndarray, degrees: np.ndarray, work: np.ndarray, has_device: bool
    ) -> Batch:
        most = len(question.sizes) if has_device and question.top > _MOST_KEPT else question.top
        return cls(vertices, degrees, work, np.minimum(work, most), np.zeros(len(work), np.bool_))

    def part(self, places: np.ndarray | slice) -> Batch:
        return Batch(*(column[places] for column in self))


def _match_on_cpu(engine: CpuEngine, question: Question, batch: Batch) -> Matches:
    vertices, work = batch.vertices, batch.work
    wedges, sizes, keys, cuts, formula, top, floor, includes_edges, starts_best = question
    return _native.best_matches(
        engine.pool, wedges, sizes, keys, cuts, vertices, work, formula, top, floor, includes_edges, starts_best
    )


def _launch_classes(device: Device, question: Question, work: np.ndarray, *arguments: Array | np.integer) -> None:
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


def _match_on_gpu(device: Device, question: Question, batch: Batch) -> Matches:
    from trustkit.engines.gpu.sorting import order_by

    vertices, work = batch.vertices, batch.work
    xp, top, starts = device.xp, question.top, running_total(NUMPY, batch.room)
    keys, scores = xp.full(int(starts[-1]), -1, dtype=np.int32), xp.empty(int(starts[-1]), dtype=np.float64)
    starts, filled = device.upload(starts), device.zeros(len(work) if top > _MOST_KEPT else 0, np.uint32)
    asked = np.int32(question.formula), np.int32(top), xp.full(1, question.min_score), np.int32(question.includes_edges)
    own = device.upload(vertices), device.upload(work), starts, filled, keys, scores
    _launch_classes(device, question, work, *question.wedges.arguments(), *question[1:4], *asked, *own)
    kept = xp.flatnonzero(keys >= 0)
    rows = (xp.searchsorted(starts, kept, side="right") - 1).astype(np.int32)
    ranks, keys, scores = (kept - starts[rows] + 1).astype(np.int32), keys[kept], scores[kept]
    if top <= _MOST_KEPT or not len(kept):
        return rows, keys, ranks, scores
    order = order_by(device, keys)
    order = order[order_by(device, -scores[order])]
    order = order[order_by(device, rows[order])][best := xp.flatnonzero(ranks <= top)]
    return rows[best], keys[order], ranks[best], scores[order]


BEST_MATCHES = Kernel(cpu=_match_on_cpu, gpu=_match_on_gpu)


def clique_question(engine: Engine, block: Block, term: Term, top: int) -> tuple[Question, Batch]:
    """Asks about the self-test's clique, whose vertices have ten common neighbours."""
    xp, higher = engine.xp, entry_owners(engine.xp, block)
    halves = xp.full(2 * block.entries, 0.5)
    arcs = Arcs(xp.concatenate([higher, block.ids]), xp.concatenate([block.ids, higher]), halves, True)
    places = positions_in(xp, engine.order_of(wedge_views.out_degrees(xp, arcs, block.vertices)))
    lists = wedge_views.lists_of(engine, arcs, block.vertices, places)[0]
    clique = np.flatnonzero(engine.to_host(lists.lengths()) == CLIQUE - 1).astype(np.int32)
    keys, cuts = xp.arange(block.vertices, dtype=np.int32), xp.full(block.vertices, -1, dtype=np.int32)
    ones = xp.full(block.vertices, 1.0) if term == Term.FIRST_VALUE else None
    wedges, sizes = wedge_views.wedges_of(engine, lists, lists, term, ones)
    question = Question(wedges, sizes, keys, cuts, FORMULAS["jaccard"], top, 0.5, True, False)
    # The vertices are said to have more work than they do, so that each class of work gets some.
    work = np.resize([CLIQUE**2, primitive.WARP_SLOTS, primitive.BLOCK_SLOTS], CLIQUE)
    return question, Batch.of(question, clique, np.full(CLIQUE, CLIQUE - 1), work, engine.traits.has_device)


def _check_matches(terms: Sequence[Term], top: int, engine: Engine, block: Block) -> Iterator[Finding]:
    for term in terms:
        question, clique = clique_question(engine, block, term, top)
        scores = engine.run(BEST_MATCHES, question, clique)[3]
        yield "best matches", float(scores.sum()), 2 * comb(CLIQUE, 2) * CLIQUE_SCORE
    degrees = (lists := question.wedges.first).lengths()
    yield "counting wedges", int(engine.run(MEASURE_WEDGES, lists, lists)[0].sum()), int((degrees * degrees).sum())


def _matching(is_weighted: bool, depth: int) -> Family:
    terms = [Term.SMALLER_VALUE] if is_weighted else [Term.ONE, Term.FIRST_VALUE]
    files = *(_CUDA[term.sum_kind, depth] for term in terms), *[PAIRS_CUDA[WEIGHTED]] * is_weighted, WORK_CUDA
    name = "recommend" + "-weighted" * is_weighted + f"-{_LANES * depth}" * (depth > 1)
    return Family(name, files, partial(_check_matches, terms, _LANES * depth))


MATCHING = {each: _matching(*each) for each in product((False, True), _DEPTHS)}


def matching_families(has_values: bool, top: float) -> Iterator[Family]:
    """A graph of few vertices lowers the number that is asked for, and with it the depth."""
    return (MATCHING[has_values, depth] for depth in _DEPTHS if top > _LANES * (depth // 2))
