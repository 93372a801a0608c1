"""The engine interface on a device."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from hashlib import sha256
from typing import TYPE_CHECKING, Self

import numpy as np

from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.edge_order import OrderedEdges
from trustkit.engines.engine import Engine, R, Ranking
from trustkit.engines.gpu.array_reader import ArrayReader
from trustkit.engines.gpu.device import Device, Outputs
from trustkit.engines.gpu.edge_order import PackedEdges
from trustkit.engines.gpu.frames import held_by_cudf
from trustkit.engines.gpu.ingest import CudfReader
from trustkit.engines.gpu.modules import Module, load_module
from trustkit.engines.gpu.runtime import Runtime
from trustkit.engines.gpu.sorting import order_by, sorted_values
from trustkit.engines.gpu.tuning import MOST_BLOCK_ENTRIES, Tuning
from trustkit.engines.kernel import Kernel
from trustkit.engines.shared_files import ENTRIES, TRUST, TRUST_SINKS
from trustkit.engines.sink import COUNT, Credits, Sink
from trustkit.engines.traits import Traits
from trustkit.errors import CapacityError, DeviceMemoryError
from trustkit.io.reading import DeviceReader
from trustkit.structures.arrays import Array, Columns, DeviceColumns, Taken
from trustkit.structures.block import Block, require_ranked
from trustkit.structures.task import Task
from trustkit.system import progress
from trustkit.system.machine import format_size
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

if TYPE_CHECKING:
    import pandas as pd

from trustkit.engines.gpu import build, locality, pivot, reorder, trust


def _scratch_bytes(largest_pool: int, rows: int, walk_entries: int) -> int:
    """Returns the bytes of TRUST's pool and row lists. The pivot takes only what it finds free."""
    return min(largest_pool, 2048 * walk_entries) + 8 * rows


class GpuEngine(Engine):
    def __init__(self, runtime: Runtime, pool: ThreadPool, tuning: Tuning | None = None) -> None:
        self._usual_tuning = tuning or Tuning()
        self.device = device = Device(runtime, self._usual_tuning)
        self.xp, self.pool = runtime.xp, pool
        self.traits = Traits(
            runtime.name,
            device.tuning.build_bytes_per_row,
            partial(_scratch_bytes, trust.largest_pool_bytes(device)),
            MOST_BLOCK_ENTRIES,
            has_device=True,
            is_emulated=runtime.is_emulated,
            can_reorder=True,
            card=runtime.card,
            libraries=runtime.libraries,
        )

    @contextmanager
    def session(self) -> Iterator[None]:
        with self.device.runtime.session():
            try:
                yield
            except CapacityError:
                raise
            except MemoryError as problem:  # RMM's and CuPy's messages give the size that was asked for
                raise DeviceMemoryError(
                    f"out of device memory, with {format_size(self.free_memory())} free ({problem}); "
                    f"free some, or use {flag('engine', 'cpu')}; or pass {flag('memory_limit')} to work in parts"
                ) from problem

    def with_lean_memory(self, is_lean: bool) -> Self:
        engine = copy(self)
        engine.device = Device(self.device.runtime, self._usual_tuning.lean() if is_lean else self._usual_tuning)
        return engine

    def sorted_values(self, values: Array) -> Array:
        return sorted_values(self.device, values)

    def order_of(self, keys: Array) -> Array:
        return order_by(self.device, keys)

    def reader(self) -> DeviceReader:
        frames = self.device.runtime.frames
        return CudfReader(self.device, frames) if frames else ArrayReader(self.device)

    def distinct(self, ids: Array) -> np.ndarray:
        return self.to_host(build.sorted_distinct(self.device, ids))

    def integer_lookup(self, table: Array) -> Callable[[Array], Array]:
        return lambda ids: self.xp.searchsorted(table, ids.astype(np.int64, copy=False)).astype(np.int32)

    def add_degrees(self, chunks: list[Array], degrees: Array) -> int:
        return build.add_degrees(self.device, chunks, degrees)

    def keep_locality(self, chunks: list[Array], degrees: Array) -> None:
        locality.keep_locality(self.device, chunks, degrees)

    def rank(self, degrees: Array) -> Ranking:
        return build.rank(self.device, degrees)

    def scatter(self, pairs: Array, rank: Array | None, n: int) -> tuple[Array, np.ndarray]:
        return build.scatter(self.device, pairs, rank, n)

    def sort(self, chunks: list[Array], rank: Array | None, rows: int) -> Block:
        return build.sort(self.device, chunks, rank, rows)

    def locate(self, block: Block, rows: Array, ids: Array) -> Array:
        entries, threads = self.xp.empty(len(ids), dtype=np.int64), self.device.tuning.kernels.warp_kernel_threads
        pairs = self.xp.ascontiguousarray(rows), self.xp.ascontiguousarray(ids), np.int64(len(ids))
        self.device.launch_for_each(ENTRIES, "locate", len(ids), threads, block.offsets, block.ids, *pairs, entries)
        return entries

    def reorder(self, block: Block, how: str) -> Block:
        return reorder.reorder(self.device, block, how)

    def choose_method(self, task: Task, sink: Sink = COUNT) -> str:
        return "pivot"  # it chooses its own indexes, and can do without any

    def has_kernel(self, sink: Sink, method: str) -> bool:
        return sink.has_pivot if method == "pivot" else sink.reads_inputs or sink.name in TRUST_SINKS

    def _run(self, task: Task, sink: Sink, method: str, *sizes: int) -> Credits:
        """Given one size, a single array takes all three outputs."""
        device = self.device
        # CUDA's 64-bit atomics are unsigned.
        arrays = [device.zeros(size, np.uint64 if sink.dtype is np.int64 else sink.dtype) for size in sizes]
        outputs = Outputs(device.counter(), *(arrays * 3)[:3])
        own_files = dict(zip(("trust", "pivot"), sink.cuda, strict=False))
        if method == "trust":
            trust.run_trust(
                device, task, trust.plan_trust(device, task), sink.name, outputs, own_files.get(method, TRUST)
            )
        else:
            pivot.run_pivot(device, task, sink.name, outputs, file=own_files.get(method))
        return Credits(
            int(outputs.total[0]) if sink == COUNT else 0, *(array.view(sink.dtype) for array in outputs[1:])
        )

    def run_kernel(self, task: Task, sink: Sink, method: str) -> Credits:
        return self._run(task, sink, method, *sink.sizes(task))

    def intersect_whole(self, block: Block, sink: Sink, method: str, values: Array | None = None) -> Array:
        if not self.has_kernel(sink, method):
            return super().intersect_whole(block, sink, method, values)
        task = Task.whole(block, values)
        return self._run(task, sink, method, sink.sizes(task)[0]).table

    def order_edges(self, block: Block, positions: Array, values: Array, at_least: int) -> OrderedEdges:
        if block.entries and values.ndim == 1 and not at_least:
            bits = block.vertices.bit_length()
            # A count is below the number of vertices, which saves looking for the largest unless bits are scarce.
            count_bits = bits if 3 * bits < 64 else int(values.max()).bit_length()
            if 2 * bits + count_bits < 64:
                return PackedEdges(self.device, block, positions, values, bits, count_bits)
        return super().order_edges(block, positions, values, at_least)

    def run(self, kernel: Kernel[R], *arguments: object) -> R:
        if not kernel.takes_reordered:
            require_ranked(*arguments)
        return kernel.gpu(self.device, *arguments)

    def _modules(self, files: Iterable[CudaFile]) -> list[Module]:
        return [load_module(file, self.device.tuning.kernels) for file in dict.fromkeys(files)]

    def compile(self, files: Iterable[CudaFile]) -> None:
        runtime = self.device.runtime
        if waiting := [module for module in self._modules(files) if not runtime.has_compiled(module)]:
            progress.begin("compiling kernels")
            list(self.pool.map(runtime.compile, waiting))

    def fingerprint(self, files: Iterable[CudaFile]) -> str:
        return sha256(repr((self.device.runtime.describe(), self._modules(files))).encode()).hexdigest()[:32]

    def free_memory(self) -> int:
        return self.device.runtime.free_memory()

    def chunk_rows(self) -> int:
        return self.device.chunk_rows()

    def frame(self, columns: Columns) -> pd.DataFrame:
        frames = self.device.runtime.frames
        if self.traits.is_emulated or not frames or not (held := held_by_cudf(columns)):
            return super().frame(columns)
        return frames.DataFrame(
            {
                name: self.keep(self.to_device(column)) if isinstance(column, np.ndarray) else frames.Series(column)
                for name, column in held.items()
            }
        )

    def _downloaded(self, column: Array | Taken) -> Array | Taken:
        if isinstance(column, Taken):
            return column._replace(positions=self.to_host(column.positions))
        return self.to_host(column)

    def frame_on_device(self, columns: DeviceColumns) -> pd.DataFrame:
        if not (frames := self.device.runtime.frames):
            return super().frame_on_device({name: self._downloaded(column) for name, column in columns.items()})
        frame = frames.DataFrame(
            {
                name: frames.Series(column.ids).take(column.positions).reset_index(drop=True)
                if isinstance(column, Taken)
                else self.keep(column)
                for name, column in columns.items()
            }
        )
        return frame.to_pandas() if self.traits.is_emulated else frame

    def to_device(self, array: np.ndarray) -> Array:
        return self.device.upload(array) if isinstance(array, np.ndarray) else array

    def to_host(self, array: Array) -> np.ndarray:
        return self.device.runtime.to_host(array)

    def keep(self, array: Array) -> Array:
        return self.device.runtime.keep(array)

    def synchronize(self) -> None:
        self.device.runtime.synchronize()
