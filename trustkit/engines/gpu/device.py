"""A runtime together with its tuning: what every step of the pipeline is given."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.gpu.modules import load_module
from trustkit.engines.gpu.runtime import Arguments, Runtime
from trustkit.engines.gpu.tuning import LANES, SPAN_LENGTH_BITS, Tuning
from trustkit.errors import CapacityError, DeviceMemoryError
from trustkit.structures.arrays import Array, ArrayModule
from trustkit.structures.block import Block
from trustkit.structures.task import Task
from trustkit.system.machine import format_size
from trustkit.wording import flag


class Outputs(NamedTuple):
    """Holds the arrays that hits go to. kernels/engines/gpu/sinks.cuh says which of these each sink fills."""

    total: Array
    table: Array
    walk: Array
    scan: Array

    def arguments(self, device: "Device", task: Task, byte_counters: Array | None = None) -> Arguments:
        """Returns the SINK_PARAMETERS of kernels/engines/gpu/sinks.cuh."""
        nothing = device.xp.empty(0, dtype=np.uint32)
        counters = (nothing, np.int64(0)) if byte_counters is None else (byte_counters, np.int64(len(self.scan)))
        return *self, *counters, *(task.inputs or (nothing,) * 3)


def block_arguments(block: Block) -> Arguments:
    """Returns the BLOCK_PARAMETERS of kernels/engines/gpu/entries.cuh."""
    return block.offsets, block.ids, np.int32(block.vertices), np.int64(block.entries)


def check_row_lengths(task: Task) -> None:
    """Refuses a row that is too long for a span. Only a block with that many rows and entries has to be looked at."""
    for block in {id(block): block for block in (task.table, task.walk, task.scan)}.values():
        if min(block.vertices, block.entries) >> SPAN_LENGTH_BITS and int(block.lengths().max()) >> SPAN_LENGTH_BITS:
            raise CapacityError(
                f"an oriented row has over 2^{SPAN_LENGTH_BITS} entries; pass a larger {flag('partitions')}"
            )


@dataclass(frozen=True)
class Device:
    runtime: Runtime
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def xp(self) -> ArrayModule:
        return self.runtime.xp

    def upload(self, array: np.ndarray) -> Array:
        return self.runtime.transfers.upload(array)

    def counter(self) -> Array:
        return self.xp.zeros(1, dtype=np.uint64)

    def step_counters(self) -> Array:
        """Returns the counters for one launch of run_steps, in kernels/engines/gpu/steps.cuh."""
        return self.xp.zeros(2 * LANES, dtype=np.uint32)

    def zeros(self, size: int, dtype: type) -> Array:
        return (self.xp.zeros if size else self.xp.empty)(size, dtype=dtype)  # which saves a launch

    def outputs(self, table: int = 0, walk: int = 0, scan: int = 0) -> Outputs:
        return Outputs(self.counter(), *(self.zeros(size, np.int32) for size in (table, walk, scan)))

    def grid(
        self, file: CudaFile, kernel: str, threads: int, teams: int, team_size: int = LANES, shared: int = 0
    ) -> int:
        """Returns as many blocks as can be resident, but no more than the work can occupy."""
        resident = self.runtime.resident_blocks(load_module(file, self.tuning.kernels), kernel, threads, shared)
        return max(min(resident, -(-teams * team_size // threads)), 1)

    def launch(
        self, file: CudaFile, kernel: str, grid: int, threads: int, *arguments: Array | np.integer, shared: int = 0
    ) -> None:
        """Each block gets ``shared`` bytes of shared memory beside what the kernel declares."""
        self.runtime.launch(load_module(file, self.tuning.kernels), kernel, grid, threads, arguments, shared)

    def launch_for_each(
        self, file: CudaFile, kernel: str, items: int, threads: int, *arguments: Array | np.integer
    ) -> None:
        """Launches a kernel with a thread for each item, if there is any."""
        if items:
            self.launch(file, kernel, -(-items // threads), threads, *arguments)

    def launch_over(self, file: CudaFile, kernel: str, items: int, *arguments: Array | np.integer) -> None:
        """Launches a plain pass, with a thread for each item."""
        self.launch_for_each(file, kernel, items, self.tuning.kernels.pass_threads, *arguments)

    def launch_over_entries(self, file: CudaFile, kernel: str, block: Block, *arguments: Array | np.integer) -> None:
        """Launches a kernel that calls for_each_entry, from kernels/engines/gpu/entries.cuh."""
        tiles = -(-block.entries // self.tuning.kernels.entries_per_tile)
        self.launch_over(file, kernel, LANES * tiles, *block_arguments(block), *arguments)

    def launch_resident(self, file: CudaFile, kernel: str, items: int, *arguments: Array | np.integer) -> None:
        """Launches a pass that strides over its items. That keeps its atomics on one total few."""
        if items:
            threads = self.tuning.kernels.pass_threads
            self.launch(file, kernel, self.grid(file, kernel, threads, items, 1), threads, *arguments)

    def require(self, size: int, purpose: str) -> None:
        if size > (free := self.runtime.free_memory(size)):
            raise DeviceMemoryError(
                f"{purpose} needs about {format_size(size)} of device memory, and {format_size(free)} is free; "
                f"free some, or use {flag('engine', 'cpu')}; or pass {flag('memory_limit')} to work in parts"
            )

    def chunk_rows(self) -> int:
        """Returns a chunk's size.

        The scratch for sorting it is a small share of the free memory, and no column nears its limit.
        """
        tuning = self.tuning
        free = self.runtime.free_memory(tuning.ample_chunk_rows * tuning.free_bytes_per_chunk_row)
        return min(max(free // tuning.free_bytes_per_chunk_row, tuning.fewest_chunk_rows), tuning.most_chunk_rows)
