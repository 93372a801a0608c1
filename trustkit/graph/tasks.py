"""The m * n^3 tasks of an n by n partition."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.structures.block import MOST_VERTICES, Block
from trustkit.structures.task import Task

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
        """Returns the places of the table, the walk and the scan."""
        return (self.i, self.j), (self.i, self.k), (self.k, self.j)

    @property
    def residues(self) -> tuple[int, int, int]:
        """Returns the residues modulo n of a triangle's u, v and w."""
        return self.i, self.k, self.j

    def share(self, at_vertices: np.ndarray | None) -> tuple[np.ndarray, ...]:
        """Returns the values for u, v and w, from an array that has them by residue."""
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


@dataclass(eq=False)
class Tasks:
    """Lists the tasks that have no empty block, and a vertex in their split. There may be millions.

    The order turns back at each end, so neighbours always share a block.
    """

    entries: np.ndarray
    splits: int
    block_vertices: int = MOST_VERTICES
    finished: frozenset[TaskId] = frozenset()  # are left out

    def __len__(self) -> int:
        is_filled = self.entries > 0
        triples = sum(int(is_filled[row][:, row].sum()) for row in is_filled)
        return triples * min(self.splits, self.block_vertices) - len(self.finished)

    def __iter__(self) -> Iterator[TaskId]:
        n, is_filled, splits = len(self.entries), self.entries > 0, range(min(self.splits, self.block_vertices))
        for i in range(n):
            for j in np.flatnonzero(is_filled[i]).tolist()[:: -1 if i % 2 else 1]:
                turn = i * n + (n - 1 - j if i % 2 else j)
                ks = np.flatnonzero(is_filled[i] & is_filled[:, j]).tolist()[:: -1 if turn % 2 else 1]
                tasks = (TaskId(i, j, k, split, self.splits) for k in ks for split in splits)
                yield from (task for task in tasks if task not in self.finished)
