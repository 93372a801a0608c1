"""Memory budgets, and the choice of n and m."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from trustkit import machine
from trustkit.engines.base import Engine
from trustkit.errors import CapacityError
from trustkit.graph import block_bytes
from trustkit.machine import format_size
from trustkit.options import MOST_PARTITIONS

# The limit covers Python and NumPy themselves, but not the data of a program that calls trustkit.
_INTERPRETER_BYTES = 48_000_000
_MARGIN_BYTES = 12_000_000


class Budget:
    """What is left of a limit on resident memory, measured afresh at each question."""

    def __init__(self, limit: int | None, device_share: float = 1) -> None:
        self._device_share = device_share
        self._held_before = max(machine.resident_memory() - _INTERPRETER_BYTES, 0)
        self.is_explicit = limit is not None
        self.limit = limit or machine.free_memory()

    def left(self) -> int:
        machine.trim_heap()
        return self.limit - (machine.resident_memory() - self._held_before) - _MARGIN_BYTES

    def left_on(self, engine: Engine) -> int:
        free = int(0.9 * self._device_share * engine.free_memory())
        return min(self.left(), free) if self.is_explicit else free

    def require(self, size: int, purpose: str) -> None:
        if size > (left := self.left()):
            raise CapacityError(
                f"{purpose} needs a memory limit of at least {format_size(self.limit - left + size)}, "
                f"and there is {format_size(self.limit)}"
            )


class Footprint(NamedTuple):
    """What a task takes on an engine. ``per_entry`` and ``per_row`` are for its results."""

    scratch: Callable[[int, int], int]
    most_entries: int
    per_entry: int = 0
    per_row: int = 0
    fewest_partitions: int = 1

    def task_bytes(self, entries: np.ndarray, rows: int) -> int:
        """For the largest task, with its three blocks."""
        if entries.max() > self.most_entries:
            return 2**63
        n = len(entries)
        i, j, k = np.ogrid[:n, :n, :n]
        held = entries[i, j] + entries[i, k] * (k != j) + entries[k, j] * (k != i)
        results = self.per_entry * 3 * int(entries.max()) + self.per_row * rows
        offsets = min(n * n, 3) * block_bytes(rows, 0)
        return offsets + 4 * int(held.max()) + results + self.scratch(rows, int(entries.max()))


def candidates(vertices: int, edges: int, footprint: Footprint, room: int, fixed: int | None) -> Iterator[int]:
    """The values of n to try against real blocks, from the first that would fit if all blocks were even.

    Raises CapacityError after the last.
    """
    if fixed:
        yield fixed
    for n in () if fixed else range(footprint.fewest_partitions, MOST_PARTITIONS + 1):
        even = np.full((min(n, 3),) * 2, -(-edges // (n * n)))
        if footprint.task_bytes(even, -(-vertices // n)) <= room:
            yield n
    which = f"with --partitions {fixed}" if fixed else f"even with {MOST_PARTITIONS} partitions"
    raise CapacityError(
        f"{which}, a task does not fit in the {format_size(max(room, 0))} that is left; raise --memory-limit"
    )


def choose_splits(n: int, workers: int) -> int:
    return -(-workers // n**3)
