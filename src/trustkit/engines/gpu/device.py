"""A runtime together with its tuning: what every step of the pipeline is given."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from trustkit.engines.gpu.modules import load_module
from trustkit.engines.gpu.runtime import Runtime
from trustkit.engines.gpu.tuning import LANES, Tuning
from trustkit.errors import CapacityError
from trustkit.graph import Array, Block, row_of_each_entry, running_total
from trustkit.machine import format_size


class Outputs(NamedTuple):
    """Where hits go. kernels/cuda/hits.cuh says which of these each sink fills."""

    total: Array
    table: Array
    walk: Array
    scan: Array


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

    def outputs(self, table: int = 0, walk: int = 0, scan: int = 0) -> Outputs:
        return Outputs(self.counter(), *(self.xp.zeros(size, dtype=np.int32) for size in (table, walk, scan)))

    def grid(self, threads: int, teams: int, team_size: int = LANES) -> int:
        """As many blocks as can be resident, but no more than the work can occupy."""
        return max(min(self.runtime.resident_threads // threads, -(-teams * team_size // threads)), 1)

    def launch(self, module: str, kernel: str, grid: int, threads: int, *arguments: Any) -> None:
        self.runtime.launch(load_module(module, self.tuning.kernels), kernel, grid, threads, arguments)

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
