"""The interface that partitioning, analytics and the CLI are written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.graph import Array, Block, Graph, Task
from trustkit.machine import Crew

if TYPE_CHECKING:
    from trustkit.io.source import Source

METHODS = ("auto", "trust", "pivot")
REORDERINGS = ("none", "indegree", "outdegree")


class Engine(ABC):
    name: str
    crew: Crew
    xp: Any  # the array module

    @abstractmethod
    def prepare(self, source: Source) -> Graph:
        """Read, clean, rank and orient. Raises CapacityError if the graph cannot be held whole."""

    @abstractmethod
    def build_block(self, slabs: list[np.ndarray], rows: int) -> Block:
        """A block from host slabs of interleaved (row, id) pairs, repeats dropped. Empties ``slabs``."""

    @abstractmethod
    def partition(self, block: Block, n: int) -> list[Block]:
        """The n * n blocks P_ij, row by row."""

    @abstractmethod
    def choose_method(self, task: Task) -> str:
        """``trust`` or ``pivot``, from the task's own figures."""

    @abstractmethod
    def count(self, task: Task, method: str) -> int: ...

    @abstractmethod
    def support(self, task: Task) -> tuple[Array, Array, Array]:
        """The int32 number of the task's triangles at each entry of its table, walk and scan."""

    @abstractmethod
    def triangles(self, block: Block, first: int, last: int) -> tuple[Array, Array, Array]:
        """The triangles (u, v, w), in that order, whose edge u->v is one of the entries first to last - 1."""

    @abstractmethod
    def count_present(self, block: Block, rows: Array, ids: Array) -> int:
        """How many of the int32 pairs are entries of the block."""

    @abstractmethod
    def peel(self, block: Block, support: Array, last_level: int) -> None:
        """Turn each edge's support into its trussness - 2, in place. Values above ``last_level`` stay above it."""

    @abstractmethod
    def free_memory(self) -> int: ...

    @abstractmethod
    def scratch_bytes(self, rows: int, walk_entries: int) -> int:
        """What counting a task needs beside its blocks."""

    @abstractmethod
    def frame(self, columns: dict[str, Any]) -> Any:
        """A data frame of this engine's kind, from host columns."""

    def reorder(self, block: Block, how: str) -> Block:
        """The block under one of TRUST's collision-reducing numberings. Only ``trust`` can count the result."""
        raise NotImplementedError

    def to_device(self, array: np.ndarray) -> Array:
        return array

    def to_host(self, array: Array) -> np.ndarray:
        return array

    def synchronize(self) -> None:  # noqa: B027
        """Wait for queued work, before a clock is read."""


def host_frame(columns: dict[str, Any]) -> Any:
    import pandas as pd

    series = {name: values if isinstance(values, np.ndarray) else values.to_pandas() for name, values in columns.items()}
    return pd.DataFrame(series, copy=False)
