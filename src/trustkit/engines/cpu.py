"""The CPU engine: NumPy arrays, and the C++ kernels in kernels/cpu."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit import _native, machine, progress
from trustkit.engines.base import Engine, host_frame
from trustkit.errors import CapacityError, UsageError
from trustkit.graph import Block, Graph, Task, row_of_each_entry
from trustkit.io.edges import Reading, interleave
from trustkit.io.slabs import read_dense_slabs, zeros

if TYPE_CHECKING:
    from trustkit.io.source import Source

_PANEL_SPANS = 1 << 22  # kUsualPanel in panel.hpp


def simd_path() -> str:
    supported = _native.simd_paths()
    chosen = os.environ.get("TRUSTKIT_SIMD") or supported[0]
    if chosen not in supported:
        raise UsageError(f"TRUSTKIT_SIMD={chosen!r}, but this processor runs only {', '.join(supported)}")
    return chosen


def _scratch_bytes(threads: int, rows: int, walk_entries: int) -> int:
    panels = 12 * min(walk_entries, threads * max(_PANEL_SPANS, rows)) + 9 * rows * threads
    bit_planes = min(140 * rows, 9 * walk_entries)
    return max(panels, bit_planes)


class CpuEngine(Engine):
    name = "cpu"
    xp = np
    is_reentrant = True

    def __init__(self, crew: machine.Crew) -> None:
        self.crew = crew
        self.simd = simd_path()

    def prepare(self, source: Source) -> Graph:
        started = time.perf_counter()
        reading = Reading(source.options, self.crew)
        most_rows = self.free_memory() // self.build_bytes_per_row

        def check_room(rows: int) -> None:
            if rows > most_rows:
                raise CapacityError(
                    f"there is memory for only {most_rows:,} rows; pass --memory-limit to work from disk"
                )

        slabs, numbering = read_dense_slabs(source, reading, check_room)
        read = time.perf_counter()
        progress.begin("preparing")
        weights = zeros(numbering.size, np.uint32)
        loops = _native.add_weights(self.crew, slabs, weights)
        order, connected = _native.rank_by_weight(self.crew, weights)
        block = Block(*_native.build_csr(self.crew, slabs, connected, weights.view(np.int32)))
        report = reading.report(
            rows=numbering.rows, loops=loops, edges=block.entries, seen=len(order), connected=connected
        )
        seconds = {"read": read - started, "prepare": time.perf_counter() - read}
        return Graph(block, reading.labels(numbering.ids_of(order)), report, self, seconds)

    def build_block(self, slabs: list[np.ndarray], rows: int) -> Block:
        return Block(*_native.build_csr(self.crew, slabs, rows, None))

    def shuffle(self, slab: np.ndarray, rank: np.ndarray | None, n: int) -> list[np.ndarray]:
        grouped, sizes = _native.group_by_block(slab, n, rank)
        return np.split(grouped, 2 * np.cumsum(sizes))[:-1]

    def partition(self, block: Block, n: int) -> list[Block]:
        parts = self.shuffle(interleave(row_of_each_entry(np, block), block.ids), None, n)
        return [self.build_block([part], -(-block.rows // n)) for part in parts]

    def choose_method(self, task: Task) -> str:
        return "pivot" if _native.pivot_pays(task) else "trust"

    def count(self, task: Task, method: str) -> int:
        return _native.count(self.crew, self.simd, task, method == "pivot")

    def support(self, task: Task, method: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        table, walk, scan = (zeros(block.entries, np.int32) for block in (task.table, task.walk, task.scan))
        _native.add_support(self.crew, self.simd, task, method == "pivot", table, walk, scan)
        return table, walk, scan

    def corners(self, task: Task, method: str) -> list[np.ndarray]:
        if method != "pivot":
            return super().corners(task, method)
        counts = zeros(3 * task.table.rows, np.int64)
        _native.add_corners(self.crew, self.simd, task, counts)
        return np.split(counts, 3)

    def triangles(self, block: Block, keys: np.ndarray, first: int, last: int) -> list[np.ndarray]:
        return np.split(_native.list_triangles(self.crew, self.simd, block, keys, first, last), 3)

    def count_present(self, block: Block, rows: np.ndarray, ids: np.ndarray) -> int:
        return _native.count_present(self.crew, block, rows, ids)

    def peel(self, block: Block, support: np.ndarray) -> None:
        if block.entries >= 2**32 - 1:
            raise CapacityError(f"truss numbers edges in 32 bits, and this graph has {block.entries:,}")
        _native.peel_trusses(self.crew, block, support)

    def free_memory(self) -> int:
        return machine.free_memory()

    def scratch_model(self) -> Callable[[int, int], int]:
        return partial(_scratch_bytes, self.crew.threads)

    def frame(self, columns: dict[str, Any]) -> Any:
        return host_frame(columns)
