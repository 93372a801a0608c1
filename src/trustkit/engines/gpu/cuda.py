"""The runtime on a real GPU: CuPy, cuDF and RMM."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import numpy as np

from trustkit.arrays import Array
from trustkit.engines.gpu import allocation
from trustkit.engines.gpu.modules import COMPILE_OPTIONS, Module
from trustkit.engines.gpu.runtime import Arguments

if TYPE_CHECKING:
    import cupy

_compiled: dict[Module, cupy.RawModule] = {}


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
        self.resident_threads = limits["MultiProcessorCount"] * limits["MaxThreadsPerMultiProcessor"]

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: Arguments) -> None:
        if module not in _compiled:
            names = list(module.kernels)
            _compiled[module] = self.xp.RawModule(code=module.source, options=COMPILE_OPTIONS, name_expressions=names)
        _compiled[module].get_function(kernel)((grid,), (block,), arguments)

    def to_host(self, array: Array) -> np.ndarray:
        return self.xp.asnumpy(array)

    def keep(self, array: Array) -> Array:
        """One array that stayed in the session's pool would keep all of it."""
        from rmm.allocators.cupy import rmm_cupy_allocator

        if not 0 < cast("cupy.ndarray", array).data.mem.size <= allocation.LARGEST_POOLED or allocation.user_has_pool():
            return array
        with self.xp.cuda.using_allocator(rmm_cupy_allocator):
            return array.copy()

    def address(self, array: Array) -> int:
        return int(cast("cupy.ndarray", array).data.ptr)

    def free_memory(self) -> int:
        return allocation.free_bytes()

    def synchronize(self) -> None:
        self.xp.cuda.Device().synchronize()

    @contextmanager
    def session(self) -> Iterator[None]:
        from rmm.allocators.cupy import rmm_cupy_allocator

        allocator = rmm_cupy_allocator if allocation.user_has_pool() else allocation.PoolAllocator()
        with self.xp.cuda.using_allocator(allocator), self.xp.cuda.Stream.null:  # cuDF's stream
            yield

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
