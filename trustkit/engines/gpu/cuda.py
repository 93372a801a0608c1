"""The runtime on a real GPU: CuPy, cuDF and RMM."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter, sleep
from typing import TYPE_CHECKING, cast

import numpy as np

from trustkit.engines.gpu import allocation
from trustkit.engines.gpu.modules import COMPILE_OPTIONS, Module
from trustkit.engines.gpu.runtime import Arguments
from trustkit.structures.arrays import Array

if TYPE_CHECKING:
    import cupy

_SHARE_ASLEEP, _LONGEST_SLEEP = 0.02, 0.05  # A wait overshoots by at most this share, and so many seconds.
_compiled: dict[Module, cupy.RawModule] = {}
_blocks_per_multiprocessor: dict[tuple[int, int], int] = {}  # By a function's handle and its threads.


class CudaRuntime:
    name = "gpu"
    is_emulated = False

    def __init__(self) -> None:
        import cupy

        # Importing cuDF points CuPy at RMM for the whole process, which is not ours to decide.
        allocator, first_import = cupy.cuda.get_allocator(), "cudf" not in sys.modules
        import cudf

        if first_import:
            cupy.cuda.set_allocator(allocator)
        self.xp, self.frames = cupy, cudf
        limits = cupy.cuda.Device().attributes
        self._multiprocessors = limits["MultiProcessorCount"]
        self.resident_threads = self._multiprocessors * limits["MaxThreadsPerMultiProcessor"]
        ordinal, visible = cupy.cuda.runtime.getDevice(), os.environ.get("CUDA_VISIBLE_DEVICES")
        self.card = visible.split(",")[ordinal].strip() if visible else str(ordinal)

    def _function(self, module: Module, kernel: str) -> cupy.RawKernel:
        if module not in _compiled:
            names = list(module.kernels)
            _compiled[module] = self.xp.RawModule(code=module.source, options=COMPILE_OPTIONS, name_expressions=names)
        return _compiled[module].get_function(kernel)

    def resident_blocks(self, module: Module, kernel: str, block: int) -> int:
        key = self._function(module, kernel).kernel.ptr, block
        if key not in _blocks_per_multiprocessor:
            try:
                blocks = self.xp.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(*key, 0)
            except RuntimeError:  # Not every stand-in for a driver answers. Too large a grid only costs some time.
                blocks = self.resident_threads // self._multiprocessors // block
            _blocks_per_multiprocessor[key] = max(blocks, 1)
        return self._multiprocessors * _blocks_per_multiprocessor[key]

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: Arguments) -> None:
        self._function(module, kernel)((grid,), (block,), arguments)

    def _by_libcudf(self, function: str, values: Array) -> Array:
        """Sorts without a Series, whose methods always sort positions and then gather, at twice the traffic."""
        import pylibcudf as plc

        table = plc.Table([plc.Column.from_cuda_array_interface(values)])
        found = getattr(plc.sorting, function)(table, [plc.types.Order.ASCENDING], [plc.types.NullOrder.AFTER])
        column = found.columns()[0] if isinstance(found, plc.Table) else found
        return cast(Array, self.frames.Series.from_pylibcudf(column).to_cupy())

    def sort(self, values: Array) -> Array:
        return self._by_libcudf("sort", values)

    def argsort(self, keys: Array) -> Array:
        return self._by_libcudf("stable_sorted_order", keys)

    def to_host(self, array: Array) -> np.ndarray:
        return self.xp.asnumpy(array)

    def keep(self, array: Array) -> Array:
        """Copies an array out of the session's pool.

        One array that stayed in the session's pool would keep all of it.
        """
        from rmm.allocators.cupy import rmm_cupy_allocator

        if not 0 < cast("cupy.ndarray", array).data.mem.size <= allocation.LARGEST_POOLED or allocation.user_has_pool():
            return array
        with self.xp.cuda.using_allocator(rmm_cupy_allocator):
            return array.copy()

    def address(self, array: Array) -> int:
        return int(cast("cupy.ndarray", array).data.ptr)

    def free_memory(self, enough: int | None = None) -> int:
        return allocation.free_bytes(enough)

    def synchronize(self) -> None:
        self.xp.cuda.Device().synchronize()

    def wait(self) -> None:
        started = perf_counter()
        while not self.xp.cuda.get_current_stream().done:
            sleep(min((perf_counter() - started) * _SHARE_ASLEEP, _LONGEST_SLEEP))

    @contextmanager
    def session(self) -> Iterator[None]:
        from rmm.allocators.cupy import rmm_cupy_allocator

        allocator = rmm_cupy_allocator if allocation.user_has_pool() else allocation.PoolAllocator()
        # We work on cuDF's stream. A caller's non-blocking stream neither waits for that one, nor is waited for.
        self.synchronize()
        with self.xp.cuda.using_allocator(allocator), self.xp.cuda.Stream.null:
            yield
        self.synchronize()

    def measure(self, work: Callable[[], int]) -> tuple[int, dict[str, float]]:
        work()  # compiles the kernels
        times = []
        for _ in range(5):
            start, stop = self.xp.cuda.Event(), self.xp.cuda.Event()
            start.record()
            result = work()
            stop.record()
            stop.synchronize()
            times.append(self.xp.cuda.get_elapsed_time(start, stop))
        return result, {"milliseconds": float(np.median(times))}
