"""The choice of how many partitions and splits a run has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from trustkit.engines.traits import Traits
from trustkit.errors import CapacityError
from trustkit.options import MOST_PARTITIONS
from trustkit.scale.needs import MemoryNeeds
from trustkit.system.machine import format_size
from trustkit.wording import flag


class NoRoomForTask(CapacityError):
    """No number of partitions makes a task small enough."""

    cause: str  # The message without its advice.


def candidates(
    vertices: int, edges: int, needs: MemoryNeeds, traits: Traits, room: int, fixed: int | None
) -> Iterator[int]:
    """Yields the values of n to try against real blocks, from the first that would fit if all blocks were even.

    Raises CapacityError after the last.
    """
    if fixed:
        yield fixed
    for n in () if fixed else range(needs.fewest_partitions, MOST_PARTITIONS + 1):
        even = np.full((min(n, 3),) * 2, -(-edges // (n * n)))
        if needs.task_bytes(traits, even, -(-vertices // n)) <= room:
            yield n
    which = f"with {flag('partitions', fixed)}" if fixed else f"even with {MOST_PARTITIONS} partitions"
    cause = f"{which}, a task does not fit in the {format_size(max(room, 0))} that is left"
    refusal = NoRoomForTask(f"{cause}; raise {flag('memory_limit')}")
    refusal.cause = cause
    raise refusal


def choose_splits(n: int, workers: int) -> int:
    return -(-workers // n**3)
