"""An n by n partition and its m * n^3 tasks (the paper's section 5).

Block P_ij holds the edges u->v with u % n = i and v % n = j, with both ids divided by n. A triangle u->v, u->w,
v->w falls in exactly one task, (i, j, k) = (u % n, w % n, v % n), which needs only P_ij, P_ik and P_kj.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.graph.graph import Graph
from trustkit.graph.kept_views import KeptViews
from trustkit.graph.tasks import Place, TaskId
from trustkit.structures.arrays import NUMPY, Array
from trustkit.structures.block import Block, owners_of
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report
from trustkit.structures.task import Task

if TYPE_CHECKING:
    from trustkit.graph.events.log import EventLog

R = TypeVar("R")


@dataclass(eq=False)
class Partition(ABC):
    engine: Engine
    entries: np.ndarray  # n by n
    labels: Labels
    report: Report
    events: EventLog | None = field(default=None, kw_only=True)

    @property
    def n(self) -> int:
        return len(self.entries)

    @property
    def block_vertices(self) -> int:
        return -(-self.report.connected_vertices // self.n)

    @property
    def places(self) -> list[Place]:
        """Returns the places of the blocks that have entries.

        No other is kept, but a graph without edges has its first.
        """
        return [(i, j) for i, j in np.argwhere(self.entries).tolist()] or [(0, 0)]

    @abstractmethod
    def host_block(self, place: Place) -> Block: ...

    def block(self, place: Place) -> Block:
        return self.host_block(place).map(self.engine.to_device)

    def as_graph(self) -> Graph:
        """Returns a partition of one block as a graph."""
        return Graph(self.block((0, 0)), self.labels, self.report, self.engine, events=self.events)

    def host_edges(self, place: Place, step: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields a block's edges under the whole graph's inner ids, so many at a time, and at least once."""
        block = self.host_block(place)
        for start in range(0, max(block.entries, 1), step):
            ids = block.ids[start : start + step]
            rows = owners_of(NUMPY, block, np.arange(start, start + len(ids)))
            yield rows * self.n + place[0], ids * self.n + place[1]

    def map_blocks_on_engine(self, work: Callable[[Engine, Block], R]) -> Iterable[R]:
        """Yields the work's result for each block on the engine, in the order of ``places``."""
        return (work(self.engine, self.block(place)) for place in self.places)

    def run(
        self, tasks: Iterable[TaskId], work: Callable[[Engine, Task], R], at_vertices: np.ndarray | None = None
    ) -> Iterator[tuple[TaskId, R]]:
        """Yields each task's result, once, in any order. At most three blocks are loaded at a time.

        A task gets its share of ``at_vertices`` as its inputs.
        """
        loaded: dict[Place, Block] = {}
        for task in tasks:
            loaded = {place: block for place, block in loaded.items() if place in task.places}
            for place in set(task.places) - loaded.keys():
                loaded[place] = self.block(place)
            yield task, task.run(self.engine, work, loaded, task.share(at_vertices))

    def map_blocks(self, work: Callable[[Place, Block], R]) -> Iterable[R]:
        """Yields the work's result for each block on the host, in the order of ``places``."""
        return (work(place, self.host_block(place)) for place in self.places)


@dataclass(eq=False)
class ResidentPartition(Partition):
    """Holds blocks in the engine's own memory."""

    blocks: dict[int, Block]
    views: KeptViews = field(default_factory=KeptViews)
    given_rows: Array | None = None  # With --order input, these are the inner ids of each row's two ends, in turn.

    def block(self, place: Place) -> Block:
        return self.blocks[place[0] * self.n + place[1]]

    def as_graph(self) -> Graph:
        return Graph(self.blocks[0], self.labels, self.report, self.engine, self.views, events=self.events)

    def host_block(self, place: Place) -> Block:
        return self.block(place).map(self.engine.to_host)


@dataclass(eq=False)
class HostPartition(Partition):
    """Holds blocks that wait in the host's memory."""

    blocks: dict[int, Block]

    def host_block(self, place: Place) -> Block:
        return self.blocks[place[0] * self.n + place[1]]
