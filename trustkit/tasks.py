"""An n by n partition and its m * n^3 tasks (the paper's section 5).

Block P_ij holds the edges u->v with u % n = i and v % n = j, with both ids divided by n. A triangle u->v, u->w,
v->w falls in exactly one task, (i, j, k) = (u % n, w % n, v % n), which needs only P_ij, P_ik and P_kj.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from trustkit.arrays import NUMPY
from trustkit.engines.base import Engine
from trustkit.graph import MOST_VERTICES, Block, Labels, Report, Task, rows_of_entries
from trustkit.records import record

R = TypeVar("R")
Place = tuple[int, int]


class TaskId(NamedTuple):
    i: int
    j: int
    k: int
    split: int = 0
    splits: int = 1

    @property
    def places(self) -> tuple[Place, Place, Place]:
        """Of the table, the walk and the scan."""
        return (self.i, self.j), (self.i, self.k), (self.k, self.j)

    @property
    def residues(self) -> tuple[int, int, int]:
        """Of u, v and w."""
        return self.i, self.k, self.j

    def share(self, at_vertices: np.ndarray | None) -> tuple[np.ndarray, ...]:
        """For u, v and w, from an array with a row for each residue."""
        return () if at_vertices is None else tuple(at_vertices[residue] for residue in self.residues)

    def task(self, table: Block, walk: Block, scan: Block, inputs: tuple[np.ndarray, ...] = ()) -> Task:
        return Task(table, walk, scan, int(self.j < self.k), self.split, self.splits, inputs)

    def run(
        self,
        engine: Engine,
        work: Callable[[Engine, Task], R],
        blocks: dict[Place, Block],
        inputs: tuple[np.ndarray, ...],
    ) -> R:
        table, walk, scan = (blocks[place] for place in self.places)
        return work(engine, self.task(table, walk, scan, tuple(map(engine.to_device, inputs))))


@record
class Tasks:
    """Those with no empty block, and with one of the blocks' ``rows`` in their split. There may be millions.

    The order turns back at each end, so neighbours always share a block.
    """

    entries: np.ndarray
    splits: int
    rows: int = MOST_VERTICES
    finished: frozenset[TaskId] = frozenset()  # are left out

    def __len__(self) -> int:
        is_filled = self.entries > 0
        triples = sum(int(is_filled[row][:, row].sum()) for row in is_filled)
        return triples * min(self.splits, self.rows) - len(self.finished)

    def __iter__(self) -> Iterator[TaskId]:
        n, is_filled, splits = len(self.entries), self.entries > 0, range(min(self.splits, self.rows))
        for i in range(n):
            for j in np.flatnonzero(is_filled[i]).tolist()[:: -1 if i % 2 else 1]:
                turn = i * n + (n - 1 - j if i % 2 else j)
                ks = np.flatnonzero(is_filled[i] & is_filled[:, j]).tolist()[:: -1 if turn % 2 else 1]
                tasks = (TaskId(i, j, k, split, self.splits) for k in ks for split in splits)
                yield from (task for task in tasks if task not in self.finished)


@record
class Partition(ABC):
    engine: Engine
    entries: np.ndarray  # n by n
    labels: Labels
    report: Report

    @property
    def n(self) -> int:
        return len(self.entries)

    @property
    def rows(self) -> int:
        return -(-self.report.connected_vertices // self.n)

    @property
    def places(self) -> list[Place]:
        """Of the blocks that have entries. No other is kept or asked for, but a graph without edges has its first."""
        return [(i, j) for i, j in np.argwhere(self.entries).tolist()] or [(0, 0)]

    @abstractmethod
    def host_block(self, place: Place) -> Block: ...

    def block(self, place: Place) -> Block:
        return self.host_block(place).map(self.engine.to_device)

    def host_edges(self, place: Place, step: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A block's edges under the whole graph's inner ids, so many at a time, and at least once."""
        block = self.host_block(place)
        for start in range(0, max(block.entries, 1), step):
            ids = block.ids[start : start + step]
            rows = rows_of_entries(NUMPY, block, np.arange(start, start + len(ids)))
            yield rows * self.n + place[0], ids * self.n + place[1]

    def map_blocks_on_engine(self, work: Callable[[Engine, Block], R]) -> Iterable[R]:
        """In the order of ``places``."""
        return (work(self.engine, self.block(place)) for place in self.places)

    def run(
        self, tasks: Iterable[TaskId], work: Callable[[Engine, Task], R], at_vertices: np.ndarray | None = None
    ) -> Iterator[tuple[TaskId, R]]:
        """Each task's result, once, in any order. At most three blocks are loaded at a time.

        A task gets its share of ``at_vertices`` as its inputs.
        """
        loaded: dict[Place, Block] = {}
        for task in tasks:
            loaded = {place: block for place, block in loaded.items() if place in task.places}
            for place in set(task.places) - loaded.keys():
                loaded[place] = self.block(place)
            yield task, task.run(self.engine, work, loaded, task.share(at_vertices))

    def map_blocks(self, work: Callable[[Place, Block], R]) -> Iterable[R]:
        """In the order of ``places``."""
        return (work(place, self.host_block(place)) for place in self.places)


@record
class ResidentPartition(Partition):
    blocks: dict[int, Block]

    def block(self, place: Place) -> Block:
        return self.blocks[place[0] * self.n + place[1]]

    def host_block(self, place: Place) -> Block:
        return self.block(place).map(self.engine.to_host)


@record
class HostPartition(Partition):
    """Blocks that wait in the host's memory."""

    blocks: dict[int, Block]

    def host_block(self, place: Place) -> Block:
        return self.blocks[place[0] * self.n + place[1]]
