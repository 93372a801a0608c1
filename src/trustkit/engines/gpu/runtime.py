"""The little that differs between a GPU and the emulator."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import numpy as np

from trustkit.engines.gpu.modules import COMPILE_OPTIONS, Module
from trustkit.graph import Array

_POOL_ALIGNMENT = 256
_compiled: dict[Module, Any] = {}


class Runtime(Protocol):
    name: str
    xp: Any  # the array module
    frames: Any  # the frame module
    resident_threads: int

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: tuple[Any, ...]) -> None: ...

    def pooled(self, words: int) -> Array:
        """Uninitialised int32 scratch space."""

    def address(self, array: Array) -> int: ...

    def free_memory(self) -> int: ...

    def synchronize(self) -> None: ...

    def session(self) -> AbstractContextManager[None]:
        """Surrounds device work, and leaves nothing changed behind it."""

    def measure(self, work: Callable[[], int]) -> tuple[int, dict[str, float]]:
        """The work's result, with its time on a GPU or its counters in the emulator."""


class CudaRuntime:
    name = "gpu"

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

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: tuple[Any, ...]) -> None:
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

    def address(self, array: Array) -> int:
        return int(array.data.ptr)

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
