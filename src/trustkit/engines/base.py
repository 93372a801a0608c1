"""The interface that partitioning, analytics and the CLI are written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.errors import UsageError
from trustkit.graph import Array, Block, Graph, Task, sum_by_row
from trustkit.machine import Crew

if TYPE_CHECKING:
    from trustkit.io.source import Source

METHODS = ("auto", "trust", "pivot")
REORDERINGS = ("none", "indegree", "outdegree")
NO_REORDERING = "--reorder reduces hash collisions on the gpu and emulator engines, and the cpu engine has none"


class Engine(ABC):
    name: str
    crew: Crew
    xp: Any  # the array module
    is_reentrant = False  # whether several threads may call it at once
    most_block_entries = 2**62
    build_bytes_per_row = 16  # the peak while rows are cleaned and sorted

    @abstractmethod
    def prepare(self, source: Source) -> Graph:
        """Read, clean, rank and orient. Raises CapacityError if the graph cannot be held whole."""

    @abstractmethod
    def build_block(self, slabs: list[np.ndarray], rows: int) -> Block:
        """A block from host slabs of interleaved (row, id) pairs, repeats dropped. Empties ``slabs``."""

    @abstractmethod
    def shuffle(self, slab: np.ndarray, rank: Array, n: int) -> list[np.ndarray]:
        """Rank and orient a host slab, drop its loops, and split it into host slabs for the n * n blocks."""

    @abstractmethod
    def partition(self, block: Block, n: int) -> list[Block]:
        """The n * n blocks P_ij, row by row."""

    @abstractmethod
    def choose_method(self, task: Task) -> str:
        """``trust`` or ``pivot``, from the task's own figures."""

    @abstractmethod
    def count(self, task: Task, method: str) -> int: ...

    @abstractmethod
    def support(self, task: Task, method: str) -> tuple[Array, Array, Array]:
        """The int32 number of the task's triangles at each entry of its table, walk and scan."""

    @abstractmethod
    def triangles(self, block: Block, keys: Array, first: int, last: int) -> list[Array]:
        """The triangles whose edge u->v is one of the entries first to last - 1, in order of (u, v, w).

        Each is given as the int32 or int64 keys of its vertices, ascending, in three arrays.
        """

    @abstractmethod
    def count_present(self, block: Block, rows: Array, ids: Array) -> int:
        """How many of the int32 pairs are entries of the block."""

    @abstractmethod
    def peel(self, block: Block, support: Array) -> None:
        """Turn each edge's support into its trussness - 2, in place."""

    @abstractmethod
    def free_memory(self) -> int: ...

    @abstractmethod
    def scratch_model(self) -> Callable[[int, int], int]:
        """A picklable function from a task's rows and walk entries to the bytes it needs beside its blocks."""

    @abstractmethod
    def frame(self, columns: dict[str, Any]) -> Any:
        """A data frame of this engine's kind, from host columns."""

    def whole_support(self, block: Block, method: str) -> Array:
        """The int32 number of triangles at each edge of a whole graph."""
        support, at_walk, at_scan = self.support(Task.whole(block), method)
        support += at_walk
        support += at_scan
        return support

    def corners(self, task: Task, method: str) -> list[Array]:
        """The int64 number of the task's triangles at each vertex, as u, as v and as w."""
        xp, scan = self.xp, task.scan
        _, at_walk, at_scan = self.support(task, method)
        at_w = xp.zeros(scan.rows, dtype=np.int64)
        for start in range(0, scan.entries, step := max(1 << 18, scan.entries // 32)):  # bounds the widened copy
            xp.add.at(at_w, scan.ids[start : start + step], at_scan[start : start + step].astype(np.int64))
        return [sum_by_row(xp, task.walk.offsets, at_walk), sum_by_row(xp, scan.offsets, at_scan), at_w]

    def reorder(self, block: Block, how: str) -> tuple[Block, Array]:
        """The block renumbered for fewer collisions, which only ``trust`` can count, and each new id's old one."""
        raise UsageError(NO_REORDERING)

    def with_crew(self, crew: Crew) -> Engine:
        engine = copy(self)
        engine.crew = crew
        return engine

    def to_device(self, array: np.ndarray) -> Array:
        return array

    def to_host(self, array: Array) -> np.ndarray:
        return array

    def session(self) -> AbstractContextManager[None]:
        """Surrounds all use of the engine and its arrays."""
        return nullcontext()

    def synchronize(self) -> None:  # noqa: B027
        """Wait for queued work, before a clock is read."""


def host_frame(columns: dict[str, Any]) -> Any:
    import pandas as pd

    series = {
        name: values if isinstance(values, np.ndarray) else values.to_pandas() for name, values in columns.items()
    }
    return pd.DataFrame(series, copy=False)
