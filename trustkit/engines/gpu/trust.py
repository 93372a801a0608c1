"""Plans and launches TRUST's kernels (kernels/engines/gpu/trust.cu). Nothing comes back to the host."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.gpu.device import Device, Outputs, check_row_lengths
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.gpu.tuning import LANES, Tuning
from trustkit.engines.shared_files import TRUST
from trustkit.structures.arrays import Array
from trustkit.structures.task import Task


@dataclass(frozen=True)
class RowClass:
    """Holds the rows of one degree class, and the shape of their launch."""

    name: str
    rows: Array
    count: Array  # how many of ``rows`` are filled
    chunk: int
    threads: int
    team_size: int
    depth: int
    pool_words_per_team: int

    def grid(self, device: Device, file: CudaFile, kernel: str) -> int:
        return device.grid(file, kernel, self.threads, -(-len(self.rows) // self.chunk), self.team_size)

    def pool(self, device: Device, grid: int) -> Array:
        words = grid * self.threads // self.team_size * self.pool_words_per_team
        device.require(4 * words, "the hash tables' pool")
        return device.xp.empty(words, dtype=np.int32)

    def arguments(self, device: Device, grid: int) -> Arguments:
        pool = self.pool(device, grid)
        return self.rows, self.count, np.int32(self.chunk), device.counter(), pool, np.int32(self.depth)


def _depth(tuning: Tuning, longest: int, buckets: int) -> int:
    """Returns four times the fullest table's mean load, and then some: only crafted ids overflow that."""
    return max(min(4 * -(-longest // buckets) + 12, tuning.deepest_bucket), tuning.kernels.shared_levels, 2)


def row_class(device: Device, task: Task, rows: Array, count: Array, large: bool, longest: int) -> RowClass:
    """Shapes the launch for one class of rows. A row past ``longest`` only takes longer."""
    tuning, kernels = device.tuning, device.tuning.kernels
    buckets = kernels.block_buckets if large else kernels.warp_buckets
    threads = kernels.block_kernel_threads if large else kernels.warp_kernel_threads
    team_size = threads if large else LANES
    mean_walk = tuning.large_degree if large else task.walk.entries / max(task.walk.vertices, 1)
    chunk = tuning.chunk or min(max(round(tuning.chunk_entries / max(mean_walk, 1)), 1), tuning.largest_chunk)
    depth = _depth(tuning, longest, buckets)
    name, pool_words = "LargeRows" if large else "SmallRows", buckets * (depth - kernels.shared_levels)
    return RowClass(name, rows, count, chunk, threads, team_size, depth, pool_words)


def largest_pool_bytes(device: Device) -> int:
    kernels = device.tuning.kernels
    buckets_per_thread = max(kernels.block_buckets / kernels.block_kernel_threads, kernels.warp_buckets / LANES)
    return int(4 * device.runtime.resident_threads * buckets_per_thread * device.tuning.deepest_bucket)


def plan_trust(device: Device, task: Task) -> list[RowClass]:
    """Sorts a task's rows into the two classes.

    The class follows the table row, which in a partition may be huge beside a short walk row.
    """
    check_row_lengths(task)
    xp, large_degree, rows = device.xp, device.tuning.large_degree, task.walk.vertices
    # One neighbour is enough where the table and the walk differ.
    fewest = 2 if task.table is task.walk else 1
    small = xp.empty(min(rows, task.walk.entries // fewest), dtype=np.int32)
    large = xp.empty(min(len(small), task.table.entries // (large_degree + 1)), dtype=np.int32)
    counts = xp.zeros(2, dtype=np.uint64)
    limits = map(np.int32, (rows, fewest, large_degree, task.split, task.splits))
    threads = device.tuning.kernels.warp_kernel_threads
    arguments: Arguments = task.table.offsets, task.walk.offsets, *limits, small, large, counts
    device.launch_for_each(TRUST, "classify_rows", rows, threads, *arguments)
    classes = (large, counts[1:], True, isqrt(2 * task.table.entries)), (small, counts[:1], False, large_degree)
    return [row_class(device, task, *members) for members in classes if len(members[0])]


def run_trust(
    device: Device, task: Task, plan: list[RowClass], sink: str, outputs: Outputs, file: CudaFile = TRUST
) -> None:
    """Adds the task's triangles to ``outputs``. A sink that reads the task's inputs has its own ``file``."""
    blocks = [array for block in (task.table, task.walk, task.scan) for array in (block.offsets, block.ids)]
    for rows in plan:
        grid = rows.grid(device, file, kernel := f"trust<{rows.name}, {sink}>")
        arguments = *blocks, *rows.arguments(device, grid), *outputs.arguments(device, task)
        device.launch(file, kernel, grid, rows.threads, *arguments)
