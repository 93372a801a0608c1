"""Cliques of k vertices.

A clique lies in the row of its lightest vertex. So each row becomes a small bit matrix of the edges among its entries,
in which a 4-clique is an AND and a popcount (Danisch, Balalau and Sozio, WWW 2018). Larger ones are found by narrowing
a mask of candidates. A candidate that is adjacent to all the others is free: it leaves the search, and a binomial
counts the ways to use it (Jain and Seshadhri, WSDM 2020). Where the rest is dense, the search takes out the vertex of
least degree, which soon frees more, and otherwise it goes by order.

The kernels add in 64 bits. What would not fit is kept as so many times a binomial, which Python then adds exactly.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import comb
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from trustkit import _native
from trustkit.algorithms.by_group import ByGroup, Grouped, counts_by_group, grouped_result
from trustkit.algorithms.count import COUNTING, triangles_in
from trustkit.algorithms.kit import (
    CLIQUE, LARGEST_WHOLE, Algorithm, Array, Block, CapacityError, CudaFile, Engine, Family, Feature, Finding, Kernel,
    MemoryNeeds, Outcome, Result, Run, RunOptions, Workings, option, progress, usable_cpus,
)  # fmt: skip
from trustkit.algorithms.patterns import Credit, PatternCount, Share, shared_out, whole_number
from trustkit.engines.wedges import blocks_with_room

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

# A warp takes a short row and a block a middle one, in shared memory. A long one's matrix is in global memory.
SHORT_ROW, MIDDLE_ROW, _SLOTS_PER_ID, _THREADS = 64, 256, 4, 128
_CLASSES = "ShortRows", "MiddleRows", "LongRows"
_CONSTANTS = (
    ("short_row_ids", SHORT_ROW),
    ("middle_row_ids", MIDDLE_ROW),
    ("slots_per_id", _SLOTS_PER_ID),
    ("clique_threads", _THREADS),
)
_FOUR, _ANY = (
    CudaFile(name, "algorithms/cliques.cu", tuple(f"{kernel}<{each}>" for each in _CLASSES), _CONSTANTS)
    for name, kernel in (("four-cliques", "count_four_cliques"), ("cliques", "count_cliques"))
)
_WIDEST_BINOMIALS = 34  # C(68, 34) is past 2^64.
_WORK_OF_A_LAUNCH, _MOST_LAUNCHES = 1 << 30, 64  # The work is only a guess, and only decides how often progress moves.
_MOST_PARTS_OF_A_ROW = 32
_ROWS_PER_TEAM = 2  # A launch has at least so many, unless its class has fewer.


class _Job(NamedTuple):
    block: Block
    k: int
    credit: Credit
    binomials: np.ndarray  # There is a row for each length up to the longest. A 0 stands for one that is too large.
    cells: Array
    beyond: Array  # Its cell k * n + r has so many times C(n, r).


def _binomials(longest: int, k: int) -> np.ndarray:
    table = np.zeros((longest + 1, min(k, _WIDEST_BINOMIALS)), np.uint64)
    exact, rough = np.ones(longest + 1, np.uint64), np.ones(longest + 1)
    for column in table.T:
        column[:] = np.where(rough < 2**63, exact, 0)
        exact, rough = np.cumsum(exact) - exact, np.cumsum(rough) - rough
    return table


def _count_on_cpu(engine: CpuEngine, job: _Job, share: Share) -> None:
    _native.count_cliques(engine.pool, engine.simd, job.block, job.k, job.credit, *share, *job[3:])


def _file(job: _Job) -> CudaFile:
    return _FOUR if job.k == 4 and job.credit == Credit.TOTAL else _ANY


def _grid(device: Device, job: _Job, row_class: int, rows: int) -> int:
    return device.grid(file := _file(job), file.kernels[row_class], _THREADS, rows, _THREADS if row_class else 32)


def _teams(grid: int, row_class: int) -> int:
    return grid if row_class else grid * _THREADS // 32


def _launch(device: Device, job: _Job, row_class: int, rows: Array, longest: int) -> None:
    file = _file(job)
    parts = min(_MOST_PARTS_OF_A_ROW, longest // 8 + 1) if file is _ANY else 1
    grid = _grid(device, job, row_class, parts * len(rows))
    kernel, words = file.kernels[row_class], -(-longest // 32)
    room = 4 * _SLOTS_PER_ID * longest + (longest + 1) * (words | 1) if _CLASSES[row_class] == "LongRows" else 0
    stack = _THREADS * job.k * (words + 1) if file is _ANY else 0
    grid = blocks_with_room(device, grid, 4 * max(room + stack, 1))
    scratch = device.xp.empty(grid * (room + stack), dtype=np.uint32)
    split_rows = min(_teams(grid, row_class), len(rows))
    claims = rows, np.int64(len(rows)), device.zeros(2 + split_rows, np.uint64)
    shared = job.block.offsets, job.block.ids, *claims, scratch, np.int64(room), job.cells
    sums = np.int32(job.k), np.int32(job.credit), job.binomials, np.int32(job.binomials.shape[1]), job.beyond
    search = (
        (*sums, scratch[grid * room :], np.int64(stack), np.uint32(split_rows), np.uint32(parts))
        if file is _ANY
        else ()
    )
    device.launch(file, kernel, grid, _THREADS, *shared, *search)


def _count_on_gpu(device: Device, job: _Job, share: Share) -> None:
    from trustkit.engines.gpu.sorting import order_by

    longest, offsets, (split, splits) = len(job.binomials) - 1, job.block.offsets, share
    narrowest = np.min_scalar_type(-longest).type  # A radix sort takes a pass for each byte of its keys.
    shortness = (offsets[split:-1:splits] - offsets[split + 1 :: splits]).astype(narrowest)
    order = order_by(device, shortness)  # The longest start first, so that all end together.
    rows = order * splits + split if splits > 1 else order
    tops = [max(min(most, longest), job.k - 2) for most in (longest, MIDDLE_ROW, SHORT_ROW, 0)]
    bounds = device.xp.searchsorted(
        shortness[order], device.upload(np.array([-top for top in tops], narrowest))
    ).tolist()
    job = job._replace(binomials=device.upload(job.binomials))
    wanted = min(job.block.entries * longest * max(job.k - 3, 0) ** 3 // _WORK_OF_A_LAUNCH + 1, _MOST_LAUNCHES)
    launches = []
    for row_class, most, (first, last) in zip((2, 1, 0), tops, pairwise(bounds), strict=False):
        if count := last - first:
            # A launch that could not fill the card would take as long as one that does.
            teams = _teams(_grid(device, job, row_class, count), row_class)
            parts = min(wanted, max(count // (_ROWS_PER_TEAM * teams), 1))
            launches += [(row_class, rows[first + part : last : parts], most) for part in range(parts)]
    for done, (row_class, some, most) in enumerate(launches):
        progress.report(done / len(launches))
        _launch(device, job, row_class, device.xp.ascontiguousarray(some), most)
        if wanted > 1 or done + 1 == len(launches):  # Where the work is short, the next launch is queued meanwhile.
            device.runtime.wait()


_COUNT = Kernel(cpu=_count_on_cpu, gpu=_count_on_gpu)


def _counted(engine: Engine, block: Block, k: int, credit: Credit, share: Share) -> _Job:
    longest = int(block.lengths().max()) if block.entries else 0
    beyond = engine.zeros((longest + 1) * k if k <= longest + 1 else 0, np.uint64)
    job = _Job(block, k, credit, _binomials(longest, k), credit.cells(engine, block), beyond)
    if len(beyond):
        engine.run(_COUNT, job, share)
    return job


def _total(k: int, engine: Engine, blocks: list[Block], share: Share) -> int:
    job = _counted(engine, blocks[0], k, Credit.TOTAL, share)
    cells = np.flatnonzero(on_host := engine.to_host(job.beyond))
    beyond = zip(cells.tolist(), on_host[cells].tolist(), strict=True)
    return whole_number(engine, job.cells) + sum(times * comb(*divmod(cell, k)) for cell, times in beyond)


def cliques_in(run: Run, k: int) -> int:
    progress.begin(f"counting {k}-cliques")
    return shared_out(run, partial(_total, k), [run.graph.block])


def _column(credit: Credit, workings: Workings, k: int) -> Array:
    progress.begin(f"counting {k}-cliques")
    run = workings.run
    job = _counted(run.engine, run.graph.block, k, credit, Share())
    if int(run.engine.xp.count_nonzero(job.beyond)):
        raise CapacityError(f"the column cliques{k} would pass 2^63; the command cliques gives the total at any size")
    return job.cells.view(np.int64)


vertex_cliques = partial(_column, Credit.VERTICES)


def _check_cliques(engine: Engine, block: Block) -> Iterator[Finding]:
    for k in (4, 5):
        yield f"{k}-cliques", _total(k, engine, [block], Share()), comb(CLIQUE, k)
    for credit, times in ((Credit.VERTICES, 5), (Credit.ENTRIES, 10)):
        found = _counted(engine, block, 5, credit, Share()).cells
        yield f"5-cliques at {credit.name.lower()}", int(found.sum()), times * comb(CLIQUE, 5)


CLIQUES = Family("cliques", (_FOUR, _ANY), _check_cliques)
VERTEX_CLIQUES = Feature("the cliques of K vertices that it is in, as in cliques4", vertex_cliques, families=(CLIQUES,))
EDGE_CLIQUES = Feature(
    "the cliques of K vertices that the edge is in, as in cliques4",
    partial(_column, Credit.ENTRIES),
    families=(CLIQUES,),
)


def clique_needs(options: RunOptions) -> MemoryNeeds:
    """A row is no longer than the root of twice the edges, which bounds each thread's matrix, and the binomials."""
    threads = options.threads or usable_cpus()
    return MemoryNeeds(task_per_entry=2 + threads // 8, task_per_vertex=16 + 4 * threads)


class CliqueFigures(TypedDict):
    cliques: int


@dataclass(eq=False)
class OfSize(Algorithm):
    """This is what the count in one graph and in many have in common."""

    k: int = option(
        "The vertices in a clique.", int, "K", default=4, bounds=(3, LARGEST_WHOLE), spelled="-k", is_positional=True
    )


class Cliques(PatternCount, OfSize):
    """Count the cliques of k vertices exactly, however many there are.

    On a dense graph, the time grows exponentially with k.
    """

    function = "count_cliques"
    grouped = "trustkit.algorithms.cliques:GroupedCliques"
    result = Result("int", figure="cliques")
    command_example = "cliques edges.csv -k 5"
    python_example = """
        >>> count_cliques([(a, b) for a in range(6) for b in range(a)], 4)
        15
    """
    families = (CLIQUES,)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        return COUNTING if self.k == 3 else self.families

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return clique_needs(options)

    def compute(self, run: Run) -> Outcome[CliqueFigures]:
        if self.k == 3:
            return Outcome(run, {"cliques": triangles_in(run)})
        with run.timing():
            return Outcome(run, {"cliques": cliques_in(run, int(self.k or 4))})


class GroupedCliques(Grouped, OfSize):
    """Count the cliques of k vertices in each group of rows, as a graph of its own."""

    function = "grouped_cliques"
    result = grouped_result("``cliques`` its count.")
    python_example = """
        >>> grouped_cliques([(1, 2), (2, 3), (3, 1), (1, 2)], 3, by=[7, 7, 7, 8])["cliques"].tolist()
        [1, 0]
    """
    families = (CLIQUES,)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        k = int(self.k or 4)
        with run.timing():
            cliques = ByGroup(run).exact(vertex_cliques(Workings(run), k)) // k
        return Outcome(run, {}, counts_by_group(run, {"cliques": cliques}))
