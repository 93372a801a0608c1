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
_THREADS_IN_MARGIN = 2
_BYTES_PER_THREAD = 3_000_000  # its stack, its heap, and its arrays of a fixed size
_ADDRESSES_PER_THREAD = 100_000_000  # so that its stacks, here and in native code, leave most for the graph
_MOST_FOR_THREADS = 0.1  # of a limit
_SLACK, _SLACK_BYTES = 1.02, 4_000_000  # since no two runs take quite the same


class Budget:
    """What is left of a limit on resident memory, measured afresh at each question."""

    def __init__(
        self, limit: int | None, device_share: float = 1, threads: int = 1, owns_process: bool = False
    ) -> None:
        resident, self._device_share = machine.resident_memory(), device_share
        self._held_before = 0 if owns_process else max(resident - _INTERPRETER_BYTES, 0)
        self._at_start = resident - self._held_before
        self._thread_bytes = _BYTES_PER_THREAD * max(threads - _THREADS_IN_MARGIN, 0)
        self.is_explicit = limit is not None
        self.limit = limit or machine.free_memory()
        for_threads = min(self._thread_bytes, int(_MOST_FOR_THREADS * self.limit))
        in_limit = _THREADS_IN_MARGIN + for_threads // _BYTES_PER_THREAD if self.is_explicit else threads
        self.threads = max(min(threads, in_limit, machine.free_address_space() // _ADDRESSES_PER_THREAD), 1)
        self._usable = self.limit - _MARGIN_BYTES - for_threads + self._held_before

    def left(self) -> int:
        machine.trim_heap()
        return self._usable - machine.resident_memory()

    def has_room(self, size: int) -> bool:
        return size <= self._usable - machine.resident_memory() or size <= self.left()

    def left_on(self, engine: Engine) -> int:
        free = int(0.9 * self._device_share * engine.free_memory())
        return min(self.left(), free) if self.is_explicit else free

    def refusal(self, purpose: str, size: int) -> CapacityError:
        """``size`` is the most that the run takes beside what the process held when it began."""
        needed = _SLACK * (self._at_start + _MARGIN_BYTES + size) + _SLACK_BYTES
        needed += min(self._thread_bytes, needed * _MOST_FOR_THREADS / (1 - _MOST_FOR_THREADS))
        enough = format_size(max(needed, 1.1 * self.limit))
        return CapacityError(
            f"{purpose} needs a memory limit of at least {enough}, and there is {format_size(self.limit)}"
        )

    def taken(self) -> int:
        """Since the run began."""
        return max(machine.resident_memory() - self._held_before - self._at_start, 0)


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
        n, held = len(entries), 0
        j, k = np.ogrid[:n, :n]
        for i in np.flatnonzero(entries.any(axis=1)):
            held = max(held, int((entries[i, j] + entries[i, k] * (k != j) + entries[k, j] * (k != i)).max()))
        results = self.per_entry * 3 * int(entries.max()) + self.per_row * rows
        offsets = min(n * n, 3) * block_bytes(rows, 0)
        return offsets + 4 * held + results + self.scratch(rows, int(entries.max()))


class NoRoomForTask(CapacityError):
    """No number of partitions makes a task small enough."""

    cause: str  # The message without its advice.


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
    cause = f"{which}, a task does not fit in the {format_size(max(room, 0))} that is left"
    refusal = NoRoomForTask(f"{cause}; raise --memory-limit")
    refusal.cause = cause
    raise refusal


def choose_splits(n: int, workers: int) -> int:
    return -(-workers // n**3)
