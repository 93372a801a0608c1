"""Holds a whole source in host memory, as slabs of dense id pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit import _native
from trustkit.io.edges import Reading
from trustkit.io.numbering import Batch, Numbering

if TYPE_CHECKING:
    from trustkit.io.source import Source

_FIRST_SLAB_BYTES = 1 << 20
_SLAB_BYTES = 8 << 20


def zeros(size: int, dtype: Any) -> np.ndarray:
    """Like np.zeros, but on huge pages that go back to the system when the array dies."""
    return _native.zeroed_bytes(size * np.dtype(dtype).itemsize).view(dtype)


def _faulted_slabs() -> Iterator[np.ndarray]:
    """Clearing fresh pages takes as long as parsing, so another thread does it one slab ahead."""
    from concurrent.futures import ThreadPoolExecutor

    def touched() -> np.ndarray:
        slab = zeros(_SLAB_BYTES, np.uint8)
        slab[::4096].fill(0)
        return slab

    yield zeros(_SLAB_BYTES, np.uint8)
    with ThreadPoolExecutor(1) as pool:
        ahead = pool.submit(touched)
        while True:
            slab, ahead = ahead.result(), pool.submit(touched)
            yield slab


class _Shelf:
    """Copies small batches into large slabs, which lets the allocator reuse the small ones."""

    def __init__(self) -> None:
        self._fresh = _faulted_slabs()
        self.batches: list[Batch] = []
        self._open: dict[tuple[Any, bool], tuple[int, np.ndarray]] = {}

    def add(self, batch: Batch) -> None:
        ids, kind = batch.ids, (batch.ids.dtype, batch.is_text)
        while len(ids):
            at, slab = self._open.get(kind, (0, None))
            if slab is None or len(self.batches[at].ids) == len(slab):
                slab = (zeros(_FIRST_SLAB_BYTES, np.uint8) if slab is None else next(self._fresh)).view(ids.dtype)
                self._open[kind] = at, _ = len(self.batches), slab
                self.batches.append(Batch(slab[:0], batch.is_text))
            used = len(self.batches[at].ids)
            taken = min(len(ids), len(slab) - used)
            slab[used : used + taken], ids = ids[:taken], ids[taken:]
            self.batches[at] = Batch(slab[: used + taken], batch.is_text)


def read_dense_slabs(
    source: Source, reading: Reading, check_room: Callable[[int], None]
) -> tuple[list[np.ndarray], Numbering]:
    """``check_room`` is told the number of rows as it grows, and raises when they no longer fit."""
    numbering, shelf = Numbering(reading), _Shelf()
    for chunk in source.chunks(reading):
        shelf.add(numbering.add(chunk))
        check_room(numbering.rows)
    batches = shelf.batches
    del shelf
    numbering.close(lambda: batches)
    return list(reading.crew.map(numbering.dense, (batches.pop() for _ in range(len(batches))))), numbering
