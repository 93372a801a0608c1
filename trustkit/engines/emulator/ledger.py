"""What the emulated device holds, moves and waits for.

Arrays are charged from when they are made until they die. The scratch space of RAPIDS' own operations is an
estimate from their sources, in bytes for each value.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

_SCRATCH = {
    "sort": 16,
    "argsort": 24,
    "groupby": 20,
    "factorize": 36,
    "concat": 0,
    "take": 0,
    "read_csv": 8,
    "read_parquet": 16,
}


@dataclass
class Ledger:
    capacity: int | None = None
    refuses: Callable[[int], bool] = lambda allocation: False  # is given each one's number, from 0
    used: int = 0
    peak: int = 0
    allocations: int = 0
    waits: int = 0  # times that the host has had to wait for the device
    uploaded: int = 0
    downloaded: int = 0
    copy_waits: int = 0  # These are for one piece of a transfer, while another is on its way.
    locked: int = 0  # So many page-locked bytes are on their way,
    most_locked: int = 0  # and at most so many have been.
    _charged: set[int] = field(default_factory=set)

    def borrow(self, size: int) -> None:
        """Raises what RMM does, which is a plain MemoryError."""
        self.allocations += 1
        if self.refuses(self.allocations - 1) or (self.capacity is not None and self.used + size > self.capacity):
            raise MemoryError(f"std::bad_alloc: out_of_memory: failed to allocate {size} bytes")
        self.peak = max(self.peak, self.used + size)

    def lock(self, size: int) -> None:
        self.locked += size
        self.most_locked = max(self.most_locked, self.locked)

    def _release(self, key: int, size: int) -> None:
        self._charged.discard(key)
        self.used -= size

    def _hold(self, owner: object, size: int, scratch: int = 0) -> None:
        if size and id(owner) not in self._charged:
            self.borrow(size + scratch)
            self.used += size
            self._charged.add(id(owner))
            weakref.finalize(owner, self._release, id(owner), size).atexit = False

    def hold_array(self, array: np.ndarray) -> None:
        """Charges for an array, unless it is a view of another."""
        while isinstance(array.base, np.ndarray):
            array = array.base
        self._hold(array, array.nbytes)

    def charge_call(self, name: str, subject: object, result: object) -> None:
        """Charges for a library's scratch space, and for a frame that is no view of another."""
        is_frame = isinstance(result, pd.Series | pd.DataFrame)
        if name not in _SCRATCH and not (is_frame and name == "size"):
            return
        sized = subject if isinstance(subject, np.ndarray | pd.Series | pd.DataFrame) else result
        scratch = _SCRATCH.get(name, 0) * len(sized) if isinstance(sized, np.ndarray | pd.Series | pd.DataFrame) else 0
        if is_frame:
            self._hold(result, size_of(result), scratch)
        elif scratch:
            self.borrow(scratch)


def size_of(value: object) -> int:
    if isinstance(value, pd.Series | pd.DataFrame):
        return int(np.sum(value.memory_usage(index=not isinstance(value.index, pd.RangeIndex))))
    return int(getattr(value, "nbytes", 0))


current = Ledger()
