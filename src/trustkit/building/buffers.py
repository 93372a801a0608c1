"""Regroups a reader's chunks into the sizes that suit an engine."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from trustkit.arrays import ArrayModule, zeros
from trustkit.graph import Chunk
from trustkit.io.ids.numbering import CodedChunk

T = TypeVar("T")

_FIRST_BUFFER_BYTES = 1 << 20
_BUFFER_BYTES = 8 << 20


def _fresh_buffers() -> Iterator[np.ndarray]:
    """Clearing fresh pages takes as long as parsing, so another thread does it one buffer ahead."""
    from concurrent.futures import ThreadPoolExecutor

    def touched() -> np.ndarray:
        buffer = zeros(_BUFFER_BYTES, np.uint8)
        buffer[::4096].fill(0)
        return buffer

    yield zeros(_BUFFER_BYTES, np.uint8)
    with ThreadPoolExecutor(1) as pool:
        ahead = pool.submit(touched)
        while True:
            buffer, ahead = ahead.result(), pool.submit(touched)
            yield buffer


def in_buffers(chunks: Iterable[CodedChunk]) -> list[CodedChunk]:
    """Copies small host chunks into large buffers, which lets the allocator reuse the small ones."""
    fresh, kept = _fresh_buffers(), list[CodedChunk]()
    filling: dict[tuple[np.dtype, bool], tuple[int, np.ndarray]] = {}
    for chunk in chunks:
        if chunk.values is not None:
            kept.append(chunk)
            continue
        ids, kind = chunk.ids, (chunk.ids.dtype, chunk.is_text)
        while len(ids):
            at, buffer = filling.get(kind, (0, None))
            if buffer is None or len(kept[at].ids) == len(buffer):
                buffer = (zeros(_FIRST_BUFFER_BYTES, np.uint8) if buffer is None else next(fresh)).view(ids.dtype)
                filling[kind] = at, _ = len(kept), buffer
                kept.append(CodedChunk(buffer[:0], chunk.is_text))
            used = len(kept[at].ids)
            taken = min(len(ids), len(buffer) - used)
            buffer[used : used + taken], ids = ids[:taken], ids[taken:]
            kept[at] = CodedChunk(buffer[: used + taken], chunk.is_text)
    return kept


def joined(xp: ArrayModule, chunks: list[Chunk]) -> Chunk:
    """Always a copy."""
    payloads = [chunk.payload for chunk in chunks if chunk.payload is not None]
    return Chunk(xp.concatenate([chunk.pairs for chunk in chunks]), xp.concatenate(payloads) if payloads else None)


def regrouped(xp: ArrayModule, chunks: Iterable[Chunk], rows: int) -> Iterator[Chunk]:
    """A device wants fewer and larger chunks than threads do, but none larger than it can work on."""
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
