"""The choice of how many partitions and splits a run has."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import isqrt

import numpy as np

from trustkit.engines.traits import Traits
from trustkit.errors import CapacityError
from trustkit.options import MOST_PARTITIONS
from trustkit.scale.needs import MemoryNeeds
from trustkit.system.machine import format_size
from trustkit.wording import flag

# Tasks grow as n^3, and each has a fixed cost. So the planner goes past this n only while blocks keep so many entries.
_PARTITIONS_OF_ANY_GRAPH, _FEWEST_BLOCK_ENTRIES = 16, 1 << 15


class NoRoomForTask(CapacityError):
    """No sensible number of partitions makes a task small enough."""

    cause: str  # The message without its advice.


def candidates(
    vertices: int,
    edges: int,
    needs: MemoryNeeds,
    traits: Traits,
    room: int,
    fixed: int | None,
    bookkeeping: Callable[[int], int] = lambda n: 0,
) -> Iterator[int]:
    """Yields the values of n to try against real blocks: those that would fit if all blocks were even.

    ``bookkeeping`` gives the bytes of the room that n partitions take. Raises CapacityError after the last.
    """
    if fixed:
        yield fixed
    most = min(max(isqrt(edges // _FEWEST_BLOCK_ENTRIES), _PARTITIONS_OF_ANY_GRAPH), MOST_PARTITIONS)
    for n in () if fixed else range(needs.fewest_partitions, most + 1):
        even = np.full((min(n, 3),) * 2, -(-edges // (n * n)))
        if needs.task_bytes(traits, even, -(-vertices // n)) + bookkeeping(n) <= room:
            yield n
    which = f"with {flag('partitions', fixed)}" if fixed else f"even with {most} partitions"
    cause = f"{which}, a task does not fit in the {format_size(max(room, 0))} that is left"
    refusal = NoRoomForTask(f"{cause}; raise {flag('memory_limit')}")
    refusal.cause = cause
    raise refusal


def choose_splits(n: int, workers: int) -> int:
    return -(-workers // n**3)
