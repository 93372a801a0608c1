"""The little that differs between a GPU and the emulator."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

import numpy as np

from trustkit.engines.gpu.frames import FrameModule
from trustkit.engines.gpu.libraries import Sorter
from trustkit.engines.gpu.modules import Module
from trustkit.engines.gpu.transfers import Transfers
from trustkit.structures.arrays import Array, ArrayModule

Arguments = tuple[Array | np.integer, ...]


class CardLimits(NamedTuple):
    shared_bytes: int  # A multiprocessor's blocks have this much shared memory between them.
    cache_bytes: int  # This is the L2.


class Runtime(Protocol):
    name: str
    is_emulated: bool
    xp: ArrayModule
    libraries: str  # It names them, as traits.py does.
    sorter: Sorter
    frames: FrameModule | None  # This is cuDF.
    resident_threads: int  # The most that the whole device can hold, whatever the kernel.
    limits: CardLimits
    transfers: Transfers
    card: str  # Tells this machine's devices apart.

    def describe(self) -> str:
        """Returns the kind of card, and the versions of its driver and libraries."""

    def has_compiled(self, module: Module) -> bool: ...

    def compile(self, module: Module) -> None:
        """Compiles a module before its first launch. Any thread may call it."""

    def resident_blocks(self, module: Module, kernel: str, block: int, shared: int = 0) -> int:
        """Returns how many blocks of this kernel the whole device can hold at once."""

    def launch(
        self, module: Module, kernel: str, grid: int, block: int, arguments: Arguments, shared: int = 0
    ) -> None: ...

    def to_host(self, array: Array) -> np.ndarray: ...

    def keep(self, array: Array) -> Array:
        """Returns an array that may outlive the session."""

    def address(self, array: Array) -> int: ...

    def as_buffer(self, array: Array) -> object:
        """Copies an array, within the device, to the kind of buffer that cuDF's readers take."""

    def free_memory(self, enough: int | None = None) -> int:
        """Returns the bytes that can be allocated. Where that is ``enough``, it may give any figure from there up."""

    def synchronize(self) -> None: ...

    def wait(self) -> None:
        """Waits for launches that may take long, in a way that Ctrl-C can interrupt."""

    def session(self) -> AbstractContextManager[None]:
        """Surrounds device work, and leaves nothing changed behind it."""

    def measure(self, work: Callable[[], int]) -> tuple[int, dict[str, float]]:
        """Returns the work's result, with its time on a GPU or its counters in the emulator."""
