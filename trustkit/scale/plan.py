"""Memory budgets, and the choice of n and m."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from trustkit.errors import CapacityError
from trustkit.options import MOST_PARTITIONS
from trustkit.structures.block import block_bytes
from trustkit.system.machine import format_size
from trustkit.wording import flag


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
    which = f"with {flag('partitions', fixed)}" if fixed else f"even with {MOST_PARTITIONS} partitions"
    cause = f"{which}, a task does not fit in the {format_size(max(room, 0))} that is left"
    refusal = NoRoomForTask(f"{cause}; raise {flag('memory_limit')}")
    refusal.cause = cause
    raise refusal


def choose_splits(n: int, workers: int) -> int:
    return -(-workers // n**3)
