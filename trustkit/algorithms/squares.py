"""Squares: cycles of four, with chords or without. In a two-mode graph they are the butterflies.

A square is charged to its heaviest vertex x. For each w, the rows of its neighbours are added up as far as w, and c
paths to one x make c(c - 1)/2 squares (Chiba and Nishizeki, SIAM J. Comput. 14, 1985; Wang and others, VLDB 2019).
Most paths end at hubs, whose counters stay in the cache. A second pass over the paths credits their middles and edges.
"""

from collections.abc import Iterator
from functools import partial
from math import comb

import numpy as np

from trustkit import _native
from trustkit.algorithms.by_group import ByGroup, Grouped, counts_by_group, grouped_result
from trustkit.algorithms.kit import (
    CLIQUE, SPOKES, Array, Block, CpuEngine, CudaFile, Device, Engine, Family, Feature, Finding, Kernel, MemoryNeeds,
    Outcome, Result, Run, RunOptions, Workings, progress, usable_cpus, views,
)  # fmt: skip
from trustkit.algorithms.patterns import Credit, PatternCount, Share, require_room_for_counts, shared_out, whole_number
from trustkit.engines.wedge_classes import COUNTS, CUDA_CONSTANTS, TABLES, Rows, launch_by_class


_COUNTERS = tuple(f"count_squares<{each}<u32>>" for each in TABLES)
_CUDA = CudaFile("squares", "algorithms/squares.cu", (*_COUNTERS, "measure_paths"), CUDA_CONSTANTS)


def _count_on_cpu(engine: CpuEngine, lower: Block, higher: Block, credit: Credit, share: Share, cells: Array) -> None:
    _native.count_squares(engine.pool, engine.simd, lower, higher, credit, *share, cells)


def _count_on_gpu(device: Device, lower: Block, higher: Block, credit: Credit, share: Share, cells: Array) -> None:
    xp, work = device.xp, device.zeros(lower.vertices, np.uint64).view(np.int64)
    device.launch_over_entries(_CUDA, "measure_paths", lower, work.view(np.uint64))
    if share.splits > 1:
        work = xp.where(xp.arange(lower.vertices, dtype=np.int32) % share.splits == share.split, work, 0)
    rows = Rows(xp.where(work > 1, work, 0), lower.lengths() + higher.lengths(), lower.vertices, ends_below_own=True)
    lists = lower.offsets, lower.ids, higher.offsets, higher.ids
    launch_by_class(device, _CUDA, _COUNTERS, COUNTS, rows, *lists, np.int32(credit), cells)
    device.runtime.wait()


# It is given both orientations, and adds to the cells.
_COUNT = Kernel(cpu=_count_on_cpu, gpu=_count_on_gpu)


def _counted(engine: Engine, lower: Block, higher: Block, credit: Credit, share: Share) -> Array:
    engine.run(_COUNT, lower, higher, credit, share, cells := credit.cells(engine, lower))
    return cells


def _total(engine: Engine, blocks: list[Block], share: Share) -> int:
    return whole_number(engine, _counted(engine, blocks[0], blocks[1], Credit.TOTAL, share))


def squares_in(run: Run) -> int:
    progress.begin("counting squares")
    require_room_for_counts(graph := run.graph)
    return shared_out(run, _total, [graph.block, views.upward(graph)])


def _column(credit: Credit, workings: Workings) -> Array:
    progress.begin("counting squares")
    require_room_for_counts(graph := workings.run.graph)
    return _counted(graph.engine, graph.block, views.upward(graph), credit, Share()).view(np.int64)


vertex_squares = partial(_column, Credit.VERTICES)


def _check_squares(engine: Engine, block: Block) -> Iterator[Finding]:
    higher, squares = engine.turned(block), 3 * comb(CLIQUE, 4) + SPOKES
    for credit in Credit:
        found = int(_counted(engine, block, higher, credit, Share()).sum())
        yield f"squares at {credit.name.lower()}", found, 4 * squares if credit else squares


SQUARES = Family("squares", (_CUDA,), _check_squares)
VERTEX_SQUARES = Feature("the cycles of four that it is in", vertex_squares, families=(SQUARES,))
EDGE_SQUARES = Feature("the cycles of four that the edge is in", partial(_column, Credit.ENTRIES), families=(SQUARES,))


def square_needs(options: RunOptions) -> MemoryNeeds:
    """The other orientation takes 4 bytes an entry, and making it up to 4 more. A task's bytes count three times."""
    return MemoryNeeds(task_per_entry=3, task_per_vertex=48 + 4 * (options.threads or usable_cpus()))


class Squares(PatternCount):
    """Count the cycles of four exactly, with chords or without.

    In a two-mode graph they are the butterflies.
    """

    function = "count_squares"
    is_about_triangles = False
    grouped = "trustkit.algorithms.squares:GroupedSquares"
    result = Result("int", figure="squares")
    command_example = "squares ratings.csv --bipartite"
    python_example = """
        >>> count_squares([(1, 2), (2, 3), (3, 4), (4, 1)])
        1
    """
    families = (SQUARES,)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return square_needs(options)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        with run.timing():
            return Outcome(run, {"squares": squares_in(run)})


class GroupedSquares(Grouped):
    """Count the cycles of four in each group of rows, as a graph of its own."""

    function = "grouped_squares"
    is_about_triangles = False
    result = grouped_result("``squares`` its count.")
    python_example = """
        >>> grouped_squares([(1, 2), (2, 3), (3, 4), (4, 1), (1, 2)], by=[7, 7, 7, 7, 8])["squares"].tolist()
        [1, 0]
    """
    families = (SQUARES,)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        with run.timing():
            squares = ByGroup(run).exact(vertex_squares(Workings(run))) // 4
        return Outcome(run, {}, counts_by_group(run, {"squares": squares}))
