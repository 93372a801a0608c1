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
from trustkit.algorithms.levels import Levels
from trustkit.algorithms.measures import SUMS
from trustkit.engines.wedge_classes import (
    BLOCK_SLOTS, COUNTS, CUDA_CONSTANTS, TABLES, TILED_THREADS, WARP_SLOTS, Rows, launch_by_class,
)  # fmt: skip
from trustkit.engines.wedges import Wedges

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

# A depth counts the matches that are kept, in 32s, and sizes their room in shared memory. More gather in global memory,
# which the kernels call a depth of 0.
_LANES, DEPTHS = 32, (1, 2, 4, 0)
MOST_KEPT = _LANES * max(DEPTHS)
CUDA = {
    (kind, depth): CudaFile(
        f"recommend-{kind.name}-{_LANES * depth or 'more'}",
        "algorithms/recommend.cu",
        (*(f"best_matches<{table}<{kind.name}>, {depth}>" for table in TABLES), "pack_matches"),
        CUDA_CONSTANTS,
    )
    for kind, depth in product((COUNTS, SCALED, WEIGHTED), DEPTHS)
}
# kernels/algorithms/scores.cuh has these numbers.
ROUNDED_SUM = 5
FORMULAS = {"jaccard": 0, "overlap": 1, "sorensen": 2, "cosine": 3, "common": 4} | dict.fromkeys(SUMS, ROUNDED_SUM)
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
    min_common: int = 1
    levels: Levels | None = None  # Only the CPU has them.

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
        gathers = has_device and question.top > MOST_KEPT
        most = min(2 * question.top + TILED_THREADS, len(question.sizes)) if gathers else question.top
        return cls(vertices, degrees, work, np.minimum(work, most), np.zeros(len(work), np.bool_))

    def part(self, places: np.ndarray | slice) -> Batch:
        return Batch(*(column[places] for column in self))


def _match_on_cpu(engine: CpuEngine, question: Question, batch: Batch) -> Matches:
    wedges, sizes, keys, cuts = question[:4]
    return _native.best_matches(engine.pool, wedges, sizes, keys, cuts, batch.vertices, batch.work, *question[4:])


def _fill_rooms(device: Device, question: Question, batch: Batch) -> tuple[CudaFile, Array, list[Array]]:
    """Returns the kernels, the number of matches of each vertex after a 0, and the rooms' starts, keys and scores."""
    xp, kind, starts = device.xp, question.wedges.term.sum_kind, running_total(NUMPY, batch.room)
    file = CUDA[kind, next((depth for depth in DEPTHS if question.top <= _LANES * depth), 0)]
    keys, scores = (xp.empty(int(starts[-1]), dtype=dtype) for dtype in (np.int32, np.float64))
    filled, starts = xp.zeros(len(starts), dtype=np.int64), device.upload(starts)
    asked = np.int32(question.formula), np.int32(question.top), xp.full(1, question.min_score)
    own = (
        np.int32(question.includes_edges),
        np.int32(question.min_common),
        device.upload(batch.vertices),
        starts,
        filled[1:],
        keys,
        scores,
    )
    rows, graph = Rows(batch.work, batch.degrees, len(question.sizes)), question.wedges.arguments()
    launch_by_class(device, file, file.kernels[:-1], kind, rows, *graph, *question[1:4], *asked, *own)
    device.runtime.wait()
    return file, filled, [starts, keys, scores]


def _match_on_gpu(device: Device, question: Question, batch: Batch) -> Matches:
    file, filled, (starts, *found) = _fill_rooms(device, question, batch)
    total = int((before := device.xp.cumsum(filled, dtype=np.int64))[-1])
    matches = [device.xp.empty(total, dtype=dtype) for dtype in (np.int32, np.int32, np.int32, np.float64)]
    device.launch_over(file, "pack_matches", total, starts, before, np.int32(len(batch.room)), *found, *matches)
    return matches


def _count_on_gpu(device: Device, question: Question, batch: Batch) -> np.ndarray:
    return device.runtime.to_host(_fill_rooms(device, question, batch._replace(room=0 * batch.room))[1])[1:]


BEST_MATCHES = Kernel(cpu=_match_on_cpu, gpu=_match_on_gpu)
# It gives each vertex's number of matches, for a top above MOST_KEPT.
COUNT_MATCHES = Kernel(gpu=_count_on_gpu)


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
    work = np.resize([CLIQUE**2, WARP_SLOTS, BLOCK_SLOTS], CLIQUE)
    return question, Batch.of(question, clique, np.full(CLIQUE, CLIQUE - 1), work, engine.traits.has_device)


def _check_matches(terms: Sequence[Term], top: int, engine: Engine, block: Block) -> Iterator[Finding]:
    for term in terms:
        question, clique = clique_question(engine, block, term, top)
        scores = engine.run(BEST_MATCHES, question, clique)[3]
        yield "best matches", float(scores.sum()), 2 * comb(CLIQUE, 2) * CLIQUE_SCORE
    degrees = (lists := question.wedges.first).lengths()
    yield "counting wedges", int(engine.run(MEASURE_WEDGES, lists, lists)[0].sum()), int((degrees * degrees).sum())


def kept_at(depth: int) -> int:
    """Returns a number of matches that takes the kernels of this depth."""
    return _LANES * depth or MOST_KEPT + 1


def _matching(is_weighted: bool, depth: int) -> Family:
    terms = [Term.SMALLER_VALUE] if is_weighted else [Term.ONE, Term.FIRST_VALUE]
    files = *(CUDA[term.sum_kind, depth] for term in terms), *[PAIRS_CUDA[WEIGHTED]] * is_weighted, WORK_CUDA
    name = "recommend" + "-weighted" * is_weighted + f"-{_LANES * depth or 'more'}" * (depth != 1)
    return Family(name, files, partial(_check_matches, terms, kept_at(depth)))


MATCHING = {each: _matching(*each) for each in product((False, True), DEPTHS)}


def depths_for(top: float) -> Iterator[int]:
    """A graph of few vertices lowers the number that is asked for, and with it the depth."""
    return (depth for depth in DEPTHS if top > (_LANES * (depth // 2) if depth else MOST_KEPT))
