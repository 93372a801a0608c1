"""A runtime together with its tuning: what every step of the pipeline is given."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from trustkit.engines.gpu.modules import load_module
from trustkit.engines.gpu.runtime import Runtime
from trustkit.engines.gpu.tuning import LANES, SPAN_LENGTH_BITS, Tuning
from trustkit.errors import CapacityError
from trustkit.graph import Array, Block, Task, row_of_each_entry, running_total
from trustkit.machine import format_size


class Outputs(NamedTuple):
    """Where hits go. kernels/cuda/sinks.cuh says which of these each sink fills."""

    total: Array
    table: Array
    walk: Array
    scan: Array

    def arguments(self, device: "Device", byte_counters: Array | None = None) -> tuple[Any, ...]:
        """SINK_PARAMETERS of kernels/cuda/sinks.cuh."""
        if byte_counters is None:
            return *self, device.xp.empty(0, dtype=np.uint32), np.int64(0)
        return *self, byte_counters, np.int64(len(self.scan))


def check_row_lengths(task: Task) -> None:
    """Only a block with that many rows and entries has to be looked at."""
    for block in {id(block): block for block in (task.table, task.walk, task.scan)}.values():
        if min(block.rows, block.entries) >> SPAN_LENGTH_BITS and int(block.lengths().max()) >> SPAN_LENGTH_BITS:
            raise CapacityError(f"an oriented row has over 2^{SPAN_LENGTH_BITS} entries; pass a larger --partitions")


@dataclass(frozen=True)
class Device:
    runtime: Runtime
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def xp(self) -> Any:
        return self.runtime.xp

    def frame(self, **columns: Any) -> Any:
        return self.runtime.frames.DataFrame(columns)

    def counter(self) -> Array:
        return self.xp.zeros(1, dtype=np.uint64)

    def outputs(self, table: int = 0, walk: int = 0, scan: int = 0, dtype: type = np.int32) -> Outputs:
        arrays = ((self.xp.zeros if size else self.xp.empty)(size, dtype=dtype) for size in (table, walk, scan))
        return Outputs(self.counter(), *arrays)

    def grid(self, threads: int, teams: int, team_size: int = LANES) -> int:
        """As many blocks as can be resident, but no more than the work can occupy."""
        return max(min(self.runtime.resident_threads // threads, -(-teams * team_size // threads)), 1)

    def launch(self, module: str, kernel: str, grid: int, threads: int, *arguments: Any) -> None:
        self.runtime.launch(load_module(module, self.tuning.kernels), kernel, grid, threads, arguments)

    def launch_for_each(self, module: str, kernel: str, items: int, threads: int, *arguments: Any) -> None:
        """With a thread for each item, if there is any."""
        if items:
            self.launch(module, kernel, -(-items // threads), threads, *arguments)

    def require(self, size: int, purpose: str) -> None:
        if size > (free := self.runtime.free_memory()):
            raise CapacityError(
                f"{purpose} needs about {format_size(size)} of device memory, and {format_size(free)} is free; "
                "free some, pass --memory-limit to work in parts, or use --engine cpu"
            )

    def edge_frame(self, block: Block) -> Any:
        return self.frame(row=row_of_each_entry(self.xp, block), id=block.ids)

    def block_of(self, edges: Any, rows: int) -> Block:
        """A frame of distinct (row, id) pairs as a block with sorted rows."""
        xp = self.xp
        if not len(edges):
            return Block(xp.zeros(rows + 1, dtype=np.int64), xp.zeros(0, dtype=np.int32))
        edges = edges.sort_values(["row", "id"], ignore_index=True)
        lengths = xp.bincount(edges["row"].to_cupy(), minlength=rows)
        return Block(running_total(xp, lengths), edges["id"].to_cupy().astype(np.int32))
