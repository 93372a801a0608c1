"""The second primitive: for one vertex, add up the lists of its neighbours.

A wedge u-w-v has w in u's ``first`` list, and v in w's ``second`` one. Without directions the two are the same block.
Each wedge adds a term to the sum of u and v. Values are added as whole numbers, so that no order of the terms, and so
no engine or number of threads, changes a sum. kernels/engines/terms.cuh has the terms.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.kernel import Kernel
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block, entry_owners

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

# A warp's and a block's hash tables have so many slots, and are at most three quarters full.
WARP_SLOTS, BLOCK_SLOTS = 256, 2048
HASHED_WARPS, HASHED_THREADS, DENSE_THREADS = 4, 256, 256
CUDA_CONSTANTS = (
    ("warp_slots", WARP_SLOTS),
    ("block_slots", BLOCK_SLOTS),
    ("hashed_warps", HASHED_WARPS),
    ("hashed_block_threads", HASHED_THREADS),
    ("dense_block_threads", DENSE_THREADS),
    ("near_cells", 6144),
    ("swept_cells_per_wedge", 4),
)
WORK_CUDA = CudaFile("wedge-work", "engines/gpu/wedge_work.cu", ("measure_wedges",))


class SumKind(NamedTuple):
    """Describes a table's cells, as Cell does in kernels/engines/gpu/wedge_cells.cuh."""

    name: str
    word: type
    words: int = 1

    @property
    def bytes(self) -> int:
        return self.words * np.dtype(self.word).itemsize


COUNTS, SCALED, WEIGHTED = SumKind("u32", np.uint32), SumKind("u64", np.uint64), SumKind("double", np.uint64, 2)
_PAIR_KERNELS = "look_up_pairs<{}>", "search_pairs<WarpTeam, {}>", "search_pairs<BlockTeam, {}>"
PAIRS_CUDA = {
    kind: CudaFile(
        f"pair-sums-{kind.name}",
        "engines/gpu/pair_sums.cu",
        tuple(kernel.format(kind.name) for kernel in _PAIR_KERNELS),
        CUDA_CONSTANTS,
    )
    for kind in (SCALED, WEIGHTED)
}
_LONGEST_FOR_A_WARP = 1024  # This is the shorter list of a pair.
_SCRATCH_SHARE = 4  # The blocks' dense cells take at most one part in so many of the free memory.


class Term(IntEnum):
    ONE = 0
    FIRST_VALUE = 1
    SMALLER_VALUE = 2
    PRODUCT_OF_VALUES = 3

    @property
    def sum_kind(self) -> SumKind:
        return (COUNTS, SCALED, WEIGHTED, WEIGHTED)[self]


class Wedges(NamedTuple):
    first: Block
    second: Block
    term: Term
    first_values: Array  # The three arrays are empty where the term does not need them.
    second_values: Array
    scales: Array  # A vertex's first values are multiplied by its power of two, which keeps their sum below 2^62.
    # Unless it is 0, no weighted term is above it, and none but 0 is 2^32 times below. That saves the CPU a pass.
    term_bound: float = 0.0

    def map(self, move: Callable[[Array], Array]) -> Wedges:
        first, values = self.first.map(move), move(self.first_values)
        second = first if self.second is self.first else self.second.map(move)
        others = values if self.second_values is self.first_values else move(self.second_values)
        return Wedges(first, second, self.term, values, others, move(self.scales), self.term_bound)

    def arguments(self) -> tuple[Array | np.integer, ...]:
        """Returns the WEDGE_PARAMETERS of kernels/engines/gpu/wedges.cuh."""
        blocks = self.first.offsets, self.first.ids, self.second.offsets, self.second.ids
        values = self.first_values, self.second_values, self.scales
        return *blocks, *values, np.int32(self.term), np.int32(self.first.vertices)


def _measure_on_cpu(engine: CpuEngine, first: Block, second: Block) -> tuple[Array, Array]:
    return _native.measure_wedges(engine.pool, first, second)


def _measure_on_gpu(device: Device, first: Block, second: Block) -> tuple[Array, Array]:
    work, longest = device.zeros(first.vertices, np.uint64), device.xp.full(first.vertices, -1, dtype=np.int64)
    device.launch_over_entries(WORK_CUDA, "measure_wedges", first, second.offsets, work, longest.view(np.uint64))
    return work.view(np.int64), device.xp.where(longest == -1, -1, ~longest & 0xFFFFFFFF).astype(np.int32)


# It gives each vertex's number of wedges, and its neighbour with the longest list, or -1 if its own is as long.
MEASURE_WEDGES = Kernel(cpu=_measure_on_cpu, gpu=_measure_on_gpu)


def blocks_with_room(device: Device, grid: int, size: int) -> int:
    """Returns how many of the blocks can each have so many bytes of scratch."""
    return max(min(grid, device.runtime.free_memory(_SCRATCH_SHARE * grid * size) // (_SCRATCH_SHARE * size)), 1)


def dense_scratch(device: Device, grid: int, vertices: int, dtype: type) -> tuple[int, Array]:
    """Returns as many of the blocks as have room for a cell for each vertex, and those cells."""
    grid = blocks_with_room(device, grid, vertices * np.dtype(dtype).itemsize)
    return grid, device.zeros(grid * vertices, dtype)


def _sum_on_cpu(engine: CpuEngine, wedges: Wedges, *groups: Array) -> Array:
    return _native.sum_pairs(engine.pool, wedges, *groups)


def _sum_on_gpu(
    device: Device, wedges: Wedges, vertices: Array, by_wedges: Array, starts: Array, others: Array
) -> Array:
    xp, sums = device.xp, device.xp.empty(len(others), dtype=np.float64)
    kind = WEIGHTED if wedges.term.sum_kind == WEIGHTED else SCALED
    look_up, *searches = (file := PAIRS_CUDA[kind]).kernels
    if len(groups := xp.flatnonzero(by_wedges).astype(np.int32)):
        grid = device.grid(file, look_up, DENSE_THREADS, len(groups), DENSE_THREADS)
        grid, scratch = dense_scratch(device, grid, kind.words * wedges.first.vertices, kind.word)
        arguments = groups, np.int64(len(groups)), vertices, starts, others, device.counter(), scratch, sums
        device.launch(file, look_up, grid, DENSE_THREADS, *wedges.arguments(), *arguments)
    group, lengths = entry_owners(xp, Block(starts, others)), wedges.first.lengths()
    firsts, is_searched = vertices[group], ~by_wedges[group]
    is_long = xp.minimum(lengths[firsts], lengths[others]) > _LONGEST_FOR_A_WARP
    for kernel, team, is_taken in zip(searches, (32, DENSE_THREADS), (~is_long, is_long), strict=True):
        if len(pairs := xp.flatnonzero(is_searched & is_taken)):
            grid = device.grid(file, kernel, DENSE_THREADS, len(pairs), team)
            own = pairs, np.int64(len(pairs)), firsts, others, sums
            device.launch(file, kernel, grid, DENSE_THREADS, *wedges.arguments(), *own)
    return sums


# It gives the float64 sums of groups of pairs. Group g pairs vertices[g] with others[starts[g] : starts[g + 1]]. If
# by_wedges[g], all that vertex's wedges are added up, and otherwise each two lists are intersected.
SUM_PAIRS = Kernel(cpu=_sum_on_cpu, gpu=_sum_on_gpu)
