"""Regroups a reader's chunks into the sizes that suit an engine."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from trustkit.io.chunks import Rows
from trustkit.structures.arrays import ArrayModule
from trustkit.structures.chunk import Chunk

T = TypeVar("T")

_GROUP_ROWS = 1 << 19  # two huge pages


def in_groups(chunks: Iterable[Rows]) -> Iterator[Rows | list[Rows]]:
    """Yields host chunks of int32s, gathered to be joined. That lets the allocator reuse the small ones.

    A group's chunks all have the same columns.
    """
    group, room = list[Rows](), _GROUP_ROWS
    for chunk in chunks:
        ids, columns, _ = chunk
        is_narrow = isinstance(ids, np.ndarray) and ids.dtype == np.int32
        if group and (not is_narrow or columns.keys() != group[0].columns.keys()):
            yield group  # The rows stay in their order.
            group, room = [], _GROUP_ROWS
        if not isinstance(ids, np.ndarray) or not is_narrow:
            yield chunk
            continue
        start = 0
        while start < (stop := min(start + room, len(ids) // 2)):
            group.append(Rows(ids[2 * start : 2 * stop], {name: each[start:stop] for name, each in columns.items()}))
            room, start = room - (stop - start), stop
            if not room:
                yield group
                group, room = [], _GROUP_ROWS
    if group:
        yield group


def joined(xp: ArrayModule, chunks: list[Chunk]) -> Chunk:
    """Joins the chunks into one, which is always a copy."""
    payloads = [chunk.payload for chunk in chunks if chunk.payload is not None]
    return Chunk(xp.concatenate([chunk.pairs for chunk in chunks]), xp.concatenate(payloads) if payloads else None)


def regrouped(xp: ArrayModule, chunks: Iterable[Chunk], rows: int) -> Iterator[Chunk]:
    """Yields chunks of about so many rows.

    A device wants fewer and larger chunks than threads do, but none larger than it can work on.
    """
    held, held_rows = list[Chunk](), 0
    for chunk in chunks:
        for start in range(0, chunk.rows, rows):
            part = chunk.part(start, start + rows)
            if held_rows + part.rows > rows:
                yield joined(xp, held)
                held, held_rows = [], 0
            held.append(part)
            held_rows += part.rows
    if held:
        yield joined(xp, held)


def drained(items: list[T]) -> Iterator[T]:
    """Lets go of each item as it is taken."""
    items.reverse()
    return (items.pop() for _ in range(len(items)))
