"""Rows of dense ids, the blocks that are built from them, and the tasks that the kernels run on those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from trustkit.arrays import NUMPY, ArrayModule, scatter_into

if TYPE_CHECKING:
    from trustkit.payload import Payload
    from trustkit.results import ReportFigures

from trustkit.arrays import Array, Ids
from trustkit.records import record

MOST_VERTICES = 2**31 - 1


class Chunk(NamedTuple):
    """Some rows: interleaved int32 pairs, and perhaps a row of ``payload`` for each."""

    pairs: Array
    payload: Array | None = None

    @property
    def rows(self) -> int:
        return len(self.pairs) // 2

    def part(self, start: int, stop: int) -> Chunk:
        return Chunk(self.pairs[2 * start : 2 * stop], None if self.payload is None else self.payload[start:stop])

    def map(self, move: Callable[[Array], Array]) -> Chunk:
        return Chunk(move(self.pairs), None if self.payload is None else move(self.payload))


@record
class Block:
    """A square sparse block in CSR form: int64 offsets, and int32 ids without repeats in a row."""

    offsets: Array
    ids: Array
    payload: Array | None = None  # a row for each entry

    @property
    def rows(self) -> int:
        return len(self.offsets) - 1

    @property
    def entries(self) -> int:
        return len(self.ids)

    @property
    def nbytes(self) -> int:
        return block_bytes(self.rows, self.entries) + (0 if self.payload is None else self.payload.nbytes)

    def __sizeof__(self) -> int:
        """Dask places and spills by this."""
        return self.nbytes

    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def map(self, move: Callable[[Array], Array]) -> Block:
        return Block(move(self.offsets), move(self.ids), None if self.payload is None else move(self.payload))


def block_bytes(rows: int, entries: int) -> int:
    return 8 * (rows + 1) + 4 * entries


@record
class Task:
    """The sum, over each (u, v) in ``walk``, of the size of ``table[u] ∩ scan[v]``.

    Only the rows with ``u % splits == split`` take part, whichever engine and method run the task.
    ``diagonal`` is 1 if ``scan`` may have entries on its diagonal. An entry of ``scan[v]`` is thus below
    ``v + diagonal``, which lets the pivot cut its lists.
    """

    table: Block
    walk: Block
    scan: Block
    diagonal: int = 0
    split: int = 0
    splits: int = 1
    inputs: tuple[Array, ...] = ()  # what a sink reads: for the entries of the three blocks, or for u, v and w

    @classmethod
    def whole(cls, block: Block, values: Array | None = None) -> Task:
        return cls(block, block, block, inputs=() if values is None else (values,) * 3)


@dataclass(frozen=True)
class Report:
    """What reading and cleaning found.

    ``vertices`` includes the isolated ones. ``notes`` say how the input was read, and ``warnings`` are the guesses
    that could have changed the answer.
    """

    vertices: int
    isolated_vertices: int
    edges: int
    self_loops: int
    duplicate_edges: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    payload: Payload | None = field(default=None, repr=False)  # what the edges were built with

    @property
    def connected_vertices(self) -> int:
        return self.vertices - self.isolated_vertices

    def figures(self) -> ReportFigures:
        return cast("ReportFigures", {name: value for name, value in vars(self).items() if isinstance(value, int)})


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

    def everyone(self, most_unseen: int = MOST_VERTICES) -> Ids:
        """``seen``, followed by the vertices that were only declared, or at least by so many of the lowest."""
        if not self.declared:
            return self.seen
        parts = [seen := np.asarray(self.seen)]
        for span in (span[: most_unseen + len(seen)] for span in self.declared):
            is_unseen = np.ones(len(span), bool)
            is_unseen[seen[(seen >= span.start) & (seen < span.stop)] - span.start] = False
            parts.append(np.flatnonzero(is_unseen) + span.start)
        return np.concatenate(parts)

    @cached_property
    def named(self) -> tuple[Ids, Ids]:
        """``everyone``, and the same as shown."""
        return (codes := self.everyone()), self.shown(codes)

    @cached_property
    def places(self) -> dict[object, int]:
        """In ``named``, for ids that are any objects."""
        return {vertex: at for at, vertex in enumerate(self.named[1].tolist())}

    def shown(self, ids: Ids) -> Ids:
        return self.names(np.asarray(ids)) if self.names else ids


def rows_of_entries(xp: ArrayModule, block: Block, entries: Array) -> Array:
    return (xp.searchsorted(block.offsets, entries, side="right") - 1).astype(np.int32)


def row_of_each_entry(xp: ArrayModule, block: Block) -> Array:
    if xp is NUMPY:
        return np.repeat(np.arange(block.rows, dtype=np.int32), block.lengths())
    # CuPy repeats by an array only from 14.1. Each entry counts the rows that have started up to it.
    starts = xp.zeros(block.entries + 1, dtype=np.int32)
    scatter_into(starts, block.offsets[1:-1], 1, xp.add)
    return xp.cumsum(starts[:-1], dtype=np.int32)
