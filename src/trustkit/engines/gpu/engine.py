"""The engine interface on RAPIDS."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.engines.base import Engine, host_frame
from trustkit.engines.gpu import peel, pivot, prepare, reorder, trust
from trustkit.engines.gpu.device import Device, Outputs
from trustkit.engines.gpu.runtime import Runtime
from trustkit.engines.gpu.tuning import Tuning
from trustkit.errors import CapacityError
from trustkit.graph import Array, Block, Graph, Task, row_of_each_entry
from trustkit.io.edges import interleave
from trustkit.machine import Crew, format_size

if TYPE_CHECKING:
    from trustkit.io.source import Source


def _scratch_bytes(largest_pool: int, rows: int, walk_entries: int) -> int:
    """TRUST's pool and row lists. The pivot takes only what it finds free."""
    return min(largest_pool, 2048 * walk_entries) + 8 * rows


class GpuEngine(Engine):
    def __init__(self, runtime: Runtime, crew: Crew, tuning: Tuning | None = None) -> None:
        self.device = Device(runtime, tuning or Tuning())
        self.name, self.xp, self.crew = runtime.name, runtime.xp, crew
        self.most_block_entries = self.device.tuning.most_column_rows // 2
        self.build_bytes_per_row = self.device.tuning.prepare_bytes_per_row

    @contextmanager
    def session(self) -> Iterator[None]:
        with self.device.runtime.session():
            try:
                yield
            except CapacityError:
                raise
            except MemoryError as problem:  # RMM's and CuPy's messages give the size that was asked for
                raise CapacityError(
                    f"out of device memory, with {format_size(self.free_memory())} free ({problem}); "
                    "free some, pass --memory-limit to work in parts, or use --engine cpu"
                ) from problem

    def prepare(self, source: Source) -> Graph:
        return prepare.prepare(self, self.device, source)

    def build_block(self, slabs: list[np.ndarray], rows: int) -> Block:
        row, ids = prepare.upload_pairs(self.device, slabs)
        return self.device.block_of(self.device.frame(row=row, id=ids).drop_duplicates(ignore_index=True), rows)

    def _scatter(self, u: Array, v: Array, n: int) -> list[Any]:
        edges = self.device.frame(row=u // n, id=v // n)
        return edges.scatter_by_map(u % n * n + v % n, map_size=n * n, keep_index=False) if len(u) else [edges] * n * n

    def shuffle(self, slab: np.ndarray, rank: Array, n: int) -> list[np.ndarray]:
        a, b = (rank[ids] for ids in prepare.upload_pairs(self.device, [slab]))
        parts = self._scatter(self.xp.maximum(a, b)[a != b], self.xp.minimum(a, b)[a != b], n)
        return [interleave(part["row"].to_numpy(), part["id"].to_numpy(), np.int32) for part in parts]

    def partition(self, block: Block, n: int) -> list[Block]:
        parts = self._scatter(row_of_each_entry(self.xp, block), block.ids, n)
        return [self.device.block_of(part, -(-block.rows // n)) for part in parts]

    def reorder(self, block: Block, how: str) -> tuple[Block, Array]:
        return reorder.reorder(self.device, block, how)

    def choose_method(self, task: Task) -> str:
        return "pivot"  # it chooses its own indexes, and can do without any

    def _run(self, task: Task, method: str, sink: str, outputs: Outputs) -> Outputs:
        if method == "trust":
            trust.run_trust(self.device, task, trust.plan_trust(self.device, task), sink, outputs)
        else:
            pivot.run_pivot(self.device, task, sink, outputs)
        return outputs

    def count(self, task: Task, method: str) -> int:
        return int(self._run(task, method, "Count", self.device.outputs()).total[0])

    def support(self, task: Task, method: str) -> tuple[Array, Array, Array]:
        outputs = self.device.outputs(task.table.entries, task.walk.entries, task.scan.entries)
        return self._run(task, method, "Support", outputs)[1:]

    def whole_support(self, block: Block, method: str) -> Array:
        total, support, *_ = self.device.outputs(block.entries)
        return self._run(Task.whole(block), method, "Support", Outputs(total, support, support, support)).table

    def corners(self, task: Task, method: str) -> list[Array]:
        if method == "trust":
            return super().corners(task, method)
        outputs = self.device.outputs(task.table.rows, task.walk.rows, task.scan.rows, np.uint64)
        return [counts.view(np.int64) for counts in self._run(task, method, "PerVertex", outputs)[1:]]

    def triangles(self, block: Block, keys: Array, first: int, last: int) -> list[Array]:
        xp = self.xp
        entries = xp.arange(first, last, dtype=np.int64)
        u = (xp.searchsorted(block.offsets, entries, side="right") - 1).astype(np.int32)
        most = int((entries - block.offsets[u]).sum())
        # Only the window's own rows are given as the table and the walk, to keep planning small.
        offsets = block.offsets[int(u[0]) : int(u[-1]) + 2]
        window = Block(xp.clip(offsets, first, last) - first, block.ids[first:last])
        task, outputs = Task(Block(offsets, block.ids), window, block), self.device.outputs(0, most, most)
        trust.run_trust(self.device, task, trust.plan_trust(self.device, task), "List", outputs)
        found = int(outputs.total[0])
        hits = xp.sort(outputs.walk[:found].astype(np.int64) << 32 | outputs.scan[:found])
        a, b, c = keys[u[hits >> 32]], keys[window.ids[hits >> 32]], keys[hits & 0xFFFFFFFF]
        low, high = xp.minimum(a, b), xp.maximum(a, b)
        return [xp.minimum(low, c), xp.maximum(low, xp.minimum(high, c)), xp.maximum(high, c)]

    def count_present(self, block: Block, rows: Array, ids: Array) -> int:
        total, threads = self.device.counter(), self.device.tuning.kernels.warp_kernel_threads
        arguments = block.offsets, block.ids, rows, ids, np.int64(len(ids)), total
        self.device.launch("analytics", "count_present", self.device.grid(threads, len(ids), 1), threads, *arguments)
        return int(total[0])

    def peel(self, block: Block, support: Array) -> None:
        peel.peel(self.device, block, support)

    def free_memory(self) -> int:
        return self.device.runtime.free_memory()

    def scratch_model(self) -> Callable[[int, int], int]:
        return partial(_scratch_bytes, trust.largest_pool_bytes(self.device))

    def frame(self, columns: dict[str, Any]) -> Any:
        frame = host_frame(columns)
        on_device = self.name == "gpu" and not any(dtype == np.dtype(object) for dtype in frame.dtypes)
        return self.device.runtime.frames.DataFrame(frame) if on_device else frame

    def to_device(self, array: np.ndarray) -> Array:
        return self.xp.asarray(array)

    def to_host(self, array: Array) -> np.ndarray:
        return array.get()

    def synchronize(self) -> None:
        self.device.runtime.synchronize()
