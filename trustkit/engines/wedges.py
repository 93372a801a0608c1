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
from trustkit.engines.wedge_classes import (
    COUNTS,
    CUDA_CONSTANTS,
    HASHED_THREADS,
    SCALED,
    TABLES,
    WEIGHTED,
    Rows,
    SumKind,
    blocks_with_room,
    launch_by_class,
)  # fmt: skip
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block, entry_owners

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

__all__ = [
    "MEASURE_WEDGES", "PAIRS_CUDA", "SCALED", "SUM_PAIRS", "WEIGHTED", "WORK_CUDA", "Term", "Wedges",
    "blocks_with_room",
]  # fmt: skip

WORK_CUDA = CudaFile("wedge-work", "engines/gpu/wedge_work.cu", ("measure_wedges",))


_PAIR_KERNELS = (
    *(f"look_up_pairs<{table}<{{}}>>" for table in TABLES[2:]),
    *(f"search_pairs<{team}, {{}}>" for team in ("WarpTeam", "BlockTeam")),
)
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
FRACTION_BITS = 62  # This goes with part_of, in kernels/engines/terms.cuh.


class Term(IntEnum):
    ONE = 0
    FIRST_VALUE = 1
    PART_OF_FIRST_VALUE = 2  # Each second value holds the bits of an int64, which is a fraction of FRACTION_BITS.
    SMALLER_VALUE = 3
    PRODUCT_OF_VALUES = 4

    @property
    def sum_kind(self) -> SumKind:
        return (COUNTS, SCALED, SCALED, WEIGHTED, WEIGHTED)[self]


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


def _sum_on_cpu(engine: CpuEngine, wedges: Wedges, *groups: Array) -> Array:
    return _native.sum_pairs(engine.pool, wedges, *groups)


def _sum_on_gpu(
    device: Device, wedges: Wedges, vertices: Array, by_wedges: Array, starts: Array, others: Array
) -> Array:
    xp, sums, lengths = device.xp, device.zeros(len(others), np.float64), wedges.first.lengths()
    kind = WEIGHTED if wedges.term.sum_kind == WEIGHTED else SCALED
    *look_ups, by_warps, by_blocks = (file := PAIRS_CUDA[kind]).kernels
    if bool(by_wedges.any()):
        work = xp.where(by_wedges, _measure_on_gpu(device, wedges.first, wedges.second)[0][vertices], 0)
        rows = Rows(work, lengths[vertices], wedges.first.vertices)
        launch_by_class(device, file, look_ups, kind, rows, *wedges.arguments(), vertices, starts, others, sums)
    group = entry_owners(xp, Block(starts, others))
    firsts, is_searched = vertices[group], ~by_wedges[group]
    is_long = xp.minimum(lengths[firsts], lengths[others]) > _LONGEST_FOR_A_WARP
    for kernel, team, is_taken in zip((by_warps, by_blocks), (32, HASHED_THREADS), (~is_long, is_long), strict=True):
        if len(pairs := xp.flatnonzero(is_searched & is_taken)):
            grid = device.grid(file, kernel, HASHED_THREADS, len(pairs), team)
            own = pairs, np.int64(len(pairs)), firsts, others, sums
            device.launch(file, kernel, grid, HASHED_THREADS, *wedges.arguments(), *own)
    return sums


# It gives the float64 sums of groups of pairs. Group g pairs vertices[g] with others[starts[g] : starts[g + 1]]. If
# by_wedges[g], all that vertex's wedges are added up, and otherwise each two lists are intersected.
SUM_PAIRS = Kernel(cpu=_sum_on_cpu, gpu=_sum_on_gpu)
