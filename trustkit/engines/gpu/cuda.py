"""The runtime on a real GPU: CuPy, with cuDF and RMM where they are installed."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from time import perf_counter, sleep
from typing import TYPE_CHECKING, cast

import numpy as np

from trustkit.engines.gpu import cupy_memory, rmm_memory
from trustkit.engines.gpu.frames import FrameModule
from trustkit.engines.gpu.libraries import Cudf, CupyAlone, Sorter
from trustkit.engines.gpu.modules import COMPILE_OPTIONS, Module
from trustkit.engines.gpu.runtime import Arguments, CardLimits
from trustkit.engines.gpu.transfers import Mark, Transfers
from trustkit.engines.traits import CUPY_ALONE, RAPIDS
from trustkit.structures.arrays import Array

if TYPE_CHECKING:
    import cupy

_SHARE_ASLEEP, _LONGEST_SLEEP = 0.02, 0.05  # A wait overshoots by at most this share, and so many seconds.
_compiled: dict[Module, cupy.RawModule] = {}
_blocks_per_multiprocessor: dict[tuple[int, int, int], int] = {}  # By a function's handle, threads and shared bytes.


def _import_cudf() -> FrameModule:
    import cupy

    # Importing cuDF points CuPy at RMM for the whole process, which is not ours to decide.
    allocator, first_import = cupy.cuda.get_allocator(), "cudf" not in sys.modules
    import cudf

    if first_import:
        cupy.cuda.set_allocator(allocator)
    return cudf


class _PinnedTransfers(Transfers):
    def _mark(self) -> Mark:
        import cupy

        return cast(Mark, cupy.cuda.get_current_stream().record())

    def _download_whole(self, array: Array) -> np.ndarray:
        import cupy

        return cupy.asnumpy(array)

    def _start_download(self, piece: Array) -> np.ndarray:
        import cupy
        import cupyx

        return cupy.asnumpy(piece, out=cupyx.empty_pinned(piece.shape, piece.dtype), blocking=False)


class CudaRuntime:
    name = "gpu"
    is_emulated = False

    def __init__(self, libraries: str) -> None:
        import cupy

        self.xp, self.libraries = cupy, libraries
        self.transfers: Transfers = _PinnedTransfers(cupy)
        self.frames = _import_cudf() if libraries == RAPIDS else None
        self.sorter: Sorter = Cudf(self.frames) if self.frames else CupyAlone(cupy)
        self._memory = cupy_memory if libraries == CUPY_ALONE else rmm_memory
        self._around_launch: Callable[[], AbstractContextManager[None]] = nullcontext
        self._device = cupy.cuda.Device()
        limits = self._device.attributes
        self._multiprocessors = limits["MultiProcessorCount"]
        self.resident_threads = self._multiprocessors * limits["MaxThreadsPerMultiProcessor"]
        self._usual_shared = limits["MaxSharedMemoryPerBlock"]
        shared = max(limits["MaxSharedMemoryPerMultiprocessor"], self._usual_shared)
        self.limits = CardLimits(shared, limits["L2CacheSize"])
        ordinal, visible = cupy.cuda.runtime.getDevice(), os.environ.get("CUDA_VISIBLE_DEVICES")
        self.card = visible.split(",")[ordinal].strip() if visible else str(ordinal)

    def describe(self) -> str:
        cuda, driver_file = self.xp.cuda, Path("/proc/driver/nvidia/version")
        card = cuda.runtime.getDeviceProperties(self._device.id)["name"], self._device.compute_capability
        # CUDA tells only which release of itself the driver supports.
        driver = cuda.runtime.driverGetVersion(), driver_file.is_file() and driver_file.read_text()
        libraries = (
            self.libraries,
            self.xp.__version__,
            getattr(self.frames, "__version__", ""),
            cuda.nvrtc.getVersion(),
        )
        return repr((card, driver, libraries))

    def has_compiled(self, module: Module) -> bool:
        return module in _compiled

    def compile(self, module: Module) -> None:
        compiled = self.xp.RawModule(code=module.source, options=COMPILE_OPTIONS, name_expressions=list(module.kernels))
        self._device.use()  # A new thread starts on the first device.
        compiled.compile()
        _compiled[module] = compiled

    def _function(self, module: Module, kernel: str, shared: int) -> cupy.RawKernel:
        if module not in _compiled:
            self.compile(module)
        function = _compiled[module].get_function(kernel)
        if shared and shared + function.shared_size_bytes > self._usual_shared:  # A kernel must ask for more.
            function.max_dynamic_shared_size_bytes = shared
        return function

    def resident_blocks(self, module: Module, kernel: str, block: int, shared: int = 0) -> int:
        key = self._function(module, kernel, shared).kernel.ptr, block, shared
        if key not in _blocks_per_multiprocessor:
            try:
                blocks = self.xp.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(*key)
            except RuntimeError:  # Not every stand-in for a driver answers. Too large a grid only costs some time.
                blocks = self.resident_threads // self._multiprocessors // block
            _blocks_per_multiprocessor[key] = max(blocks, 1)
        return self._multiprocessors * _blocks_per_multiprocessor[key]

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: Arguments, shared: int = 0) -> None:
        function = self._function(module, kernel, shared)
        with self._around_launch():
            function((grid,), (block,), arguments, shared_mem=shared)

    def kernel_seconds(self, work: Callable[[], object]) -> float:
        """Does the work, and returns the time that the card spent in our kernels."""
        spans = []

        @contextmanager
        def between_events() -> Iterator[None]:
            spans.append(span := (self.xp.cuda.Event(), self.xp.cuda.Event()))
            span[0].record()
            yield
            span[1].record()

        self._around_launch = between_events
        try:
            work()
        finally:
            self._around_launch = nullcontext
        self.synchronize()
        return sum(self.xp.cuda.get_elapsed_time(*span) for span in spans) / 1000

    def to_host(self, array: Array) -> np.ndarray:
        return self.transfers.download(array)

    def keep(self, array: Array) -> Array:
        return self._memory.keep(array)

    def address(self, array: Array) -> int:
        return int(cast("cupy.ndarray", array).data.ptr)

    def as_buffer(self, array: Array) -> object:
        import rmm

        return rmm.DeviceBuffer(ptr=self.address(array), size=array.nbytes)

    def free_memory(self, enough: int | None = None) -> int:
        return self._memory.free_bytes(enough)

    def synchronize(self) -> None:
        self.xp.cuda.Device().synchronize()

    def wait(self) -> None:
        started = perf_counter()
        while not self.xp.cuda.get_current_stream().done:
            sleep(min((perf_counter() - started) * _SHARE_ASLEEP, _LONGEST_SLEEP))

    @contextmanager
    def session(self) -> Iterator[None]:
        # We work on the default stream, as cuDF does. A caller's non-blocking stream and that one ignore each other.
        self.synchronize()
        with self._memory.session(), self.xp.cuda.Stream.null:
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
