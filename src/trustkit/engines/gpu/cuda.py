"""The runtime on a real GPU: CuPy, cuDF and RMM."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from trustkit.arrays import Array
from trustkit.engines.gpu.modules import COMPILE_OPTIONS, Module
from trustkit.engines.gpu.runtime import Arguments

if TYPE_CHECKING:
    import cupy

_POOL_ALIGNMENT = 256

_compiled: dict[Module, cupy.RawModule] = {}


class CudaRuntime:
    name = "gpu"
    is_emulated = False

    def __init__(self) -> None:
        import cupy
        import rmm

        # Importing cuDF points CuPy at RMM for the whole process, which is not ours to decide.
        allocator, first_import = cupy.cuda.get_allocator(), "cudf" not in sys.modules
        import cudf

        if first_import:
            cupy.cuda.set_allocator(allocator)
        self.xp, self.frames, self._rmm = cupy, cudf, rmm
        self._pool: Any = None
        self._pool_bytes = 0
        limits = cupy.cuda.Device().attributes
        self.resident_threads = limits["MultiProcessorCount"] * limits["MaxThreadsPerMultiProcessor"]

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: Arguments) -> None:
        if module not in _compiled:
            names = list(module.kernels)
            _compiled[module] = self.xp.RawModule(code=module.source, options=COMPILE_OPTIONS, name_expressions=names)
        _compiled[module].get_function(kernel)((grid,), (block,), arguments)

    def pooled(self, words: int) -> Array:
        """From a private pool on top of the user's own resource. One pooled array may be alive at a time."""
        size = (4 * words // _POOL_ALIGNMENT + 1) * _POOL_ALIGNMENT
        if size > self._pool_bytes:
            self._pool, self._pool_bytes = None, 0
            upstream = self._rmm.mr.get_current_device_resource()
            self._pool = self._rmm.mr.PoolMemoryResource(upstream, initial_pool_size=size)
            self._pool_bytes = size
        buffer = self._rmm.DeviceBuffer(size=size, mr=self._pool)
        memory = self.xp.cuda.UnownedMemory(buffer.ptr, size, buffer)
        return self.xp.ndarray((words,), dtype=np.int32, memptr=self.xp.cuda.MemoryPointer(memory, 0))

    def to_host(self, array: Array) -> np.ndarray:
        return self.xp.asnumpy(array)

    def keep(self, array: Array) -> Array:
        return array

    def address(self, array: Array) -> int:
        return int(cast("cupy.ndarray", array).data.ptr)

    def free_memory(self) -> int:
        # The driver sees a user's pool as taken. Counting it as free may overshoot, which ends in partitioning.
        resource = self._rmm.mr.get_current_device_resource()
        pooled = resource.pool_size() if isinstance(resource, self._rmm.mr.PoolMemoryResource) else 0
        return int(self.xp.cuda.runtime.memGetInfo()[0]) + pooled

    def synchronize(self) -> None:
        self.xp.cuda.Device().synchronize()

    @contextmanager
    def session(self) -> Iterator[None]:
        from rmm.allocators.cupy import rmm_cupy_allocator

        # cuDF works on the default stream, and both libraries should draw on the same memory.
        with self.xp.cuda.using_allocator(rmm_cupy_allocator), self.xp.cuda.Stream.null:
            try:
                yield
            finally:
                self._pool, self._pool_bytes = None, 0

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
