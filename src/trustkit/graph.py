"""The prepared graph, and the tasks that the kernels run on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from trustkit.records import record

Array = Any  # an array on the engine's device: NumPy, CuPy or the emulator's
Ids = Any  # the user's ids on the host: a NumPy array, or an Arrow array for text

MOST_VERTICES = 2**31 - 1


@record
class Block:
    """A square sparse block in CSR form: int64 offsets, and int32 ids without repeats in a row."""

    offsets: Array
    ids: Array

    @property
    def rows(self) -> int:
        return len(self.offsets) - 1

    @property
    def entries(self) -> int:
        return len(self.ids)

    @property
    def nbytes(self) -> int:
        return block_bytes(self.rows, self.entries)

    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def map(self, move: Callable[[Array], Array]) -> Block:
        return Block(move(self.offsets), move(self.ids))


def block_bytes(rows: int, entries: int) -> int:
    return 8 * (rows + 1) + 4 * entries


@record
class Task:
    """The sum, over each (u, v) in ``walk``, of the size of ``table[u] ∩ scan[v]``.

    Only the rows with ``u % splits == split`` take part, whichever engine and method run the task.
    An entry w of ``scan[v]`` is below ``v + lead``, which lets the pivot cut its lists.
    """

    table: Block
    walk: Block
    scan: Block
    lead: int = 0
    split: int = 0
    splits: int = 1

    @classmethod
    def whole(cls, block: Block) -> Task:
        return cls(block, block, block)


@dataclass(frozen=True)
class Report:
    """What reading and cleaning found. ``vertices`` includes the isolated ones."""

    vertices: int
    isolated_vertices: int
    edges: int
    self_loops: int
    duplicate_edges: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def connected_vertices(self) -> int:
        return self.vertices - self.isolated_vertices

    def figures(self) -> dict[str, int]:
        return {name: value for name, value in vars(self).items() if isinstance(value, int)}


@record
class Labels:
    """The way back from inner ids to the user's. Nothing is built until it is asked for."""

    fetch: Callable[[], Ids]
    declared: tuple[range, ...] = ()
    names: Callable[[np.ndarray], Ids] | None = None  # set where the ids are only codes for the user's

    @cached_property
    def seen(self) -> Ids:
        """The ids that occur in the input, by inner id."""
        return self.fetch()

    def everyone(self) -> Ids:
        """``seen``, followed by the vertices that were only declared."""
        if not self.declared:
            return self.seen
        declared = np.concatenate([np.arange(span.start, span.stop) for span in self.declared])
        return np.concatenate([self.seen, declared[np.isin(declared, self.seen, invert=True)]])

    def shown(self, ids: Ids) -> Ids:
        return self.names(ids) if self.names else ids


@record
class Graph:
    """A cleaned graph on an engine, as :func:`trustkit.load` returns it. Only ``report`` is public.

    Inner ids are ranks by degree, hubs first. Each edge is stored once, from its higher id to its
    lower, and each row is sorted.
    """

    block: Block
    labels: Labels
    report: Report
    engine: Any
    seconds: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<trustkit.Graph: {self.report.vertices:,} vertices, {self.report.edges:,} edges, {self.engine.name}>"


def for_each_entry(xp: Any, block: Block, by_row: Array) -> Array:
    return xp.repeat(by_row, block.lengths()) if block.entries else by_row[:0]


def row_of_each_entry(xp: Any, block: Block) -> Array:
    return for_each_entry(xp, block, xp.arange(block.rows, dtype=np.int32))


def running_total(xp: Any, values: Array) -> Array:
    """The int64 prefix sums of ``values``, starting with 0."""
    return xp.concatenate([xp.zeros(1, dtype=np.int64), xp.cumsum(values, dtype=np.int64)])


def sum_by_row(xp: Any, offsets: Array, values: Array) -> Array:
    totals = running_total(xp, values)[offsets]
    return totals[1:] - totals[:-1]
