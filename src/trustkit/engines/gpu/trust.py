"""Plans and launches TRUST's kernels (kernels/cuda/trust.cu)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trustkit.engines.gpu.device import Device, Outputs
from trustkit.engines.gpu.tuning import LANES, SPAN_LENGTH_BITS
from trustkit.errors import CapacityError
from trustkit.graph import Array, Task


@dataclass(frozen=True)
class RowClass:
    """The rows of one degree class, and the shape of their launch."""

    name: str
    rows: Array
    chunk: int
    grid: int
    threads: int
    depth: int
    pool_words: int

    def pool(self, device: Device) -> Array:
        device.require(4 * self.pool_words, "the hash tables' pool")
        return device.runtime.pooled(self.pool_words)

    def arguments(self, device: Device) -> tuple[Any, ...]:
        counts = np.int32(len(self.rows)), np.int32(self.chunk)
        return self.rows, *counts, device.counter(), self.pool(device), np.int32(self.depth)


def check_row_lengths(lengths: Array) -> None:
    if len(lengths) and int(lengths.max()) >> SPAN_LENGTH_BITS:
        raise CapacityError(f"an oriented row has over 2^{SPAN_LENGTH_BITS} entries; pass a larger --partitions")


def working_rows(device: Device, task: Task) -> Array:
    """The rows that can close a triangle. One neighbour is enough where the table and the walk differ."""
    fewest = 2 if task.table is task.walk else 1
    able = (task.table.lengths() >= fewest) & (task.walk.lengths() >= fewest)
    rows = device.xp.flatnonzero(able).astype(np.int32)
    return rows[rows % task.splits == task.split] if task.splits > 1 else rows


def row_class(device: Device, task: Task, rows: Array, large: bool) -> RowClass:
    tuning, kernels = device.tuning, device.tuning.kernels
    buckets = kernels.block_buckets if large else kernels.warp_buckets
    threads = kernels.block_kernel_threads if large else kernels.warp_kernel_threads
    team_size = threads if large else LANES
    mean_walk = int(task.walk.lengths()[rows].sum()) / len(rows)
    chunk = tuning.chunk or min(max(round(tuning.chunk_entries / max(mean_walk, 1)), 1), tuning.largest_chunk)
    grid = device.grid(threads, -(-len(rows) // chunk), team_size)
    # Four times the fullest table's mean load, and then some: only crafted ids overflow that.
    longest = int(task.table.lengths()[rows].max())
    depth = max(min(4 * -(-longest // buckets) + 12, tuning.deepest_bucket), kernels.shared_levels, 2)
    pool_words = grid * threads // team_size * buckets * (depth - kernels.shared_levels)
    return RowClass("LargeRows" if large else "SmallRows", rows, chunk, grid, threads, depth, pool_words)


def plan_trust(device: Device, task: Task) -> list[RowClass]:
    """The class follows the table row, which in a partition may be huge beside a short walk row."""
    check_row_lengths(task.scan.lengths())
    rows = working_rows(device, task)
    is_large = task.table.lengths()[rows] > device.tuning.large_degree
    classes = ((rows[is_large], True), (rows[~is_large], False))
    return [row_class(device, task, members, large) for members, large in classes if len(members)]


def run_trust(device: Device, task: Task, plan: list[RowClass], sink: str, outputs: Outputs) -> None:
    blocks = [array for block in (task.table, task.walk, task.scan) for array in (block.offsets, block.ids)]
    for rows in plan:
        kernel = f"trust<{rows.name}, {sink}>"
        device.launch("trust", kernel, rows.grid, rows.threads, *blocks, *rows.arguments(device), *outputs)
