"""The steps of a build, in order: number, count degrees, rank, scatter, sort."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.graph.partition import Partition
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import Ids
from trustkit.structures.labels import Labels
from trustkit.structures.payload import Payload
from trustkit.structures.report import Report
from trustkit.system import progress

if TYPE_CHECKING:
    from trustkit.graph.events.log import EventLog

Degrees = TypeVar("Degrees")
Groups = TypeVar("Groups")


class Ranked(NamedTuple):
    seen: int
    connected: int
    ids: Callable[[], Ids]  # the user's, by rank


class Executor(ABC, Generic[Degrees, Groups]):
    """Keeps the rows between the steps, and runs each step where they are. It serves one build."""

    engine: Engine
    reading: InputPass
    payload: Payload | None
    events: EventLog | None = None  # With --time, ranking sets this.

    @abstractmethod
    def number(self) -> int:
        """Reads the source, gives its ids dense numbers, and returns the number of rows."""

    @abstractmethod
    def count_degrees(self) -> tuple[Degrees, int]:
        """Returns the degrees, and the number of loops."""

    @abstractmethod
    def rank(self, degrees: Degrees) -> Ranked: ...

    @abstractmethod
    def sizes(self, vertices: int, rows: int) -> Iterator[int]:
        """Returns the values of n to try. Raises CapacityError after the last."""

    @abstractmethod
    def scatter(self, n: int) -> Groups: ...

    @abstractmethod
    def sort(self, groups: Groups, n: int, block_vertices: int) -> np.ndarray | None:
        """Returns each block's number of entries, or None if the blocks or their tasks do not fit."""

    @abstractmethod
    def partition(self, entries: np.ndarray, labels: Labels, report: Report) -> Partition:
        """Returns the partition of the blocks that were sorted last."""


def build(executor: Executor[Degrees, Groups]) -> tuple[Partition, dict[str, float]]:
    """Runs the steps, and returns the partition with the seconds that reading and preparing took."""
    started, reading = perf_counter(), executor.reading
    rows = executor.number()
    executor.engine.synchronize()
    read = perf_counter()
    progress.begin("preparing")
    degrees, loops = executor.count_degrees()
    seen, connected, ids = executor.rank(degrees)
    del degrees
    sizes, entries = executor.sizes(connected, rows - loops), None
    while entries is None:
        n = next(sizes)
        entries = executor.sort(executor.scatter(n), n, -(-connected // n))
    report = reading.report(rows=rows, loops=loops, edges=int(entries.sum()), seen=seen, connected=connected, ids=ids)
    partition = executor.partition(entries, reading.labels(ids), report)
    if executor.payload:
        from trustkit.graph.inspection import with_payload

        partition = with_payload(partition, executor.payload)
    if (events := executor.events) is not None:
        partition.events, partition.report = events, replace(partition.report, events=events.report)
    executor.engine.synchronize()
    return partition, {"read": read - started, "prepare": perf_counter() - read}
