"""The emulator's runtime: pandas, NumPy, and the CUDA text compiled for the host."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields
from types import ModuleType, SimpleNamespace
from typing import cast

import numpy as np

from trustkit.engines.emulator import ledger, proxies
from trustkit.engines.emulator.compiler import load_library
from trustkit.engines.gpu.counters import Counters
from trustkit.engines.gpu.frames import FrameModule
from trustkit.engines.gpu.libraries import Cudf, CupyAlone, Sorter
from trustkit.engines.gpu.modules import Module
from trustkit.engines.gpu.runtime import Arguments, CardLimits
from trustkit.engines.gpu.transfers import Transfers
from trustkit.engines.traits import RAPIDS
from trustkit.errors import EngineError
from trustkit.structures.arrays import Array, ArrayModule
from trustkit.system import machine

_TURNS_BETWEEN_SIGNALS = 20_000
_one_launch_at_a_time = threading.Lock()


class KernelFault(EngineError):
    """A kernel, or its launch, did something that a GPU would not forgive."""


def _pack(kernel: str, signature: list[str], arguments: Arguments) -> np.ndarray:
    """Packs a launch's arguments. CuPy checks nothing about arguments, so everything is checked here."""
    if len(arguments) != len(signature):
        raise KernelFault(f"{kernel} takes {len(signature)} arguments, not {len(arguments)}")
    packed = np.zeros((len(arguments), 2), np.int64)
    for at, (argument, expected) in enumerate(zip(arguments, signature, strict=True)):
        if isinstance(argument, proxies.DeviceArray):
            array = proxies.unwrap(argument)
            given = f"{array.dtype}[]" if array.flags.c_contiguous else f"a strided {array.dtype}[]"
            packed[at] = array.ctypes.data, array.size
        elif isinstance(argument, np.integer):
            given, packed[at, 0] = str(argument.dtype), argument.astype(np.int64)
        else:
            given = f"a host {type(argument).__name__}"
        if given != expected:
            raise KernelFault(f"argument {at} of {kernel} must be {expected}, not {given}")
    return packed


_OCCUPANCIES = {
    "peel_steps": 1 / 2,
    "count_triangle_motifs": 1 / 4,
    "count_common": 3 / 8,
    "count_four_cliques<ShortRows>": 1 / 2,
    "count_four_cliques<MiddleRows>": 5 / 16,
    "count_cliques<ShortRows>": 5 / 16,
    "count_cliques<MiddleRows>": 5 / 16,
    "count_cliques<LongRows>": 5 / 16,
}
# The kernels of the wedge primitive have at least these shares, which follow mostly from their tables.
_LEAST_BY_TABLE = {
    "FewWedges<u32>, 2": 7 / 16,  # This is a depth of recommend, whose matches take shared memory too.
    "FewWedges<u32>, 4": 6 / 16,
    "FewWedges<u32>": 8 / 16,
    "FewWedges<u64>, 2": 5 / 16,
    "FewWedges<u64>, 4": 4 / 16,
    "FewWedges<u64>": 6 / 16,
    "FewWedges<double>, 2": 3 / 16,
    "FewWedges<double>, 4": 3 / 16,
    "FewWedges<double>": 4 / 16,
    "SomeWedges<u32>": 8 / 16,
    "SomeWedges": 6 / 16,
    "ManyWedges<u32>": 6 / 16,
    "Many": 4 / 16,
}


def v100_occupancy(kernel: str) -> float:
    """Returns the share of the resident threads that a kernel can have.

    The emulated device is shaped like a V100, where shared memory limits the kernels that keep tables in it, and
    registers limit peeling.
    """
    if kernel in _OCCUPANCIES:
        return _OCCUPANCIES[kernel]
    if shares := [share for table, share in _LEAST_BY_TABLE.items() if f"<{table}" in kernel]:
        return shares[0]
    if not kernel.startswith("intersect_"):
        return 1
    if kernel.endswith(("<Count>", "<Support>", "<PerVertex>")):
        return 1 / 2 if kernel.endswith("<Count>") else 3 / 8
    return 5 / 16 if kernel.startswith("intersect_groups") else 1 / 4


class _Cudf(Cudf):
    def _by_libcudf(self, function: str, values: Array) -> Array:
        return cast(Array, (proxies.libcudf.sort if function == "sort" else proxies.libcudf.argsort)(values))


class _Mark:
    """The copies before it end only when it is waited for, so that a missing wait shows."""

    def __init__(self, size: int, copies: list[tuple[np.ndarray, np.ndarray]]) -> None:
        self._ledger, self._size, self._copies = ledger.current, size, copies
        self._ledger.lock(size)

    def synchronize(self) -> None:
        self._ledger.copy_waits += 1
        self._ledger.locked -= self._size
        for target, source in self._copies:
            target[...] = source


class _Transfers(Transfers):
    def __init__(self) -> None:
        super().__init__(cast(ArrayModule, proxies.arrays))
        self._size, self._copies = 0, list[tuple[np.ndarray, np.ndarray]]()

    def _mark(self) -> _Mark:
        mark, self._copies = _Mark(self._size, self._copies), []
        return mark

    def _send(self, piece: np.ndarray) -> Array:
        self._size = piece.nbytes
        return super()._send(piece)

    def _download_whole(self, array: Array) -> np.ndarray:
        return cast(proxies.DeviceArray, array).get()

    def _start_download(self, piece: Array) -> np.ndarray:
        self._size, locked = piece.nbytes, np.zeros(piece.shape, piece.dtype)
        self._copies.append((locked, proxies.unwrap(piece)))
        ledger.current.downloaded += piece.nbytes
        return locked


class EmulatorRuntime:
    name = "emulator"
    is_emulated = True
    xp = cast(ArrayModule, proxies.arrays)
    libraries = RAPIDS  # It stands in for these, or for CuPy alone.
    resident_threads = 2048
    limits = CardLimits(96 << 10, 6 << 20)
    card = ""
    is_harsh = False  # If so, launches provoke races on global memory, as scheduler.hpp describes.

    def __init__(self, seed: int = 0) -> None:
        self._random = np.random.default_rng(seed)
        self._counters: Counters | None = None
        self.transfers: Transfers = _Transfers()
        self.frames = cast(FrameModule, proxies.frames) if self.libraries == RAPIDS else None
        self.sorter: Sorter = _Cudf(self.frames) if self.frames else CupyAlone(cast(ModuleType, proxies.newest_arrays))

    def describe(self) -> str:
        return f"the emulator, for {self.libraries}"

    def has_compiled(self, module: Module) -> bool:
        return False  # It costs nothing to ask the compiler again.

    def compile(self, module: Module) -> None:
        load_library(module)

    def resident_blocks(self, module: Module, kernel: str, block: int, shared: int = 0) -> int:
        return max(int(self.resident_threads * v100_occupancy(kernel)) // block, 1)

    def launch(self, module: Module, kernel: str, grid: int, block: int, arguments: Arguments, shared: int = 0) -> None:
        if grid < 1 or block % 32 or not 32 <= block <= 1024 or shared > self.limits.shared_bytes:
            raise KernelFault(f"{kernel} was launched with {grid} blocks of {block} threads and {shared} bytes")
        library, number = load_library(module), module.kernels.index(kernel)
        packed = _pack(kernel, library.kernel_signature(number).decode().split(), arguments)
        seed = int(self._random.integers(1, 2**31))
        modes = ctypes.c_bool(self._counters is not None), ctypes.c_bool(self.is_harsh)
        with _one_launch_at_a_time:
            library.start_launch(number, grid, block, ctypes.c_void_p(packed.ctypes.data), seed, *modes)
            while library.advance_launch(_TURNS_BETWEEN_SIGNALS):
                pass
            if fault := library.launch_fault():
                raise KernelFault(f"{kernel}: {fault.decode()}")
            if self._counters is not None:
                self._counters.add(library.launch_counters()[: len(fields(Counters))])

    def to_host(self, array: Array) -> np.ndarray:
        return self.transfers.download(array)

    def keep(self, array: Array) -> Array:
        return array

    def address(self, array: Array) -> int:
        return int(proxies.unwrap(array).ctypes.data)

    def as_buffer(self, array: Array) -> object:
        return SimpleNamespace(array=(copied := array.copy()), ptr=self.address(copied), size=copied.nbytes)

    def free_memory(self, enough: int | None = None) -> int:
        capacity = ledger.current.capacity
        return machine.free_memory() if capacity is None else capacity - ledger.current.used

    def synchronize(self) -> None:
        """Does nothing, since launches have finished when they return."""

    wait = synchronize

    def session(self) -> AbstractContextManager[None]:
        return nullcontext()

    def measure(self, work: Callable[[], int]) -> tuple[int, dict[str, float]]:
        self._counters = counters = Counters()
        try:
            return work(), counters.figures()
        finally:
            self._counters = None
