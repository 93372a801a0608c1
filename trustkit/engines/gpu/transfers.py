"""Copies between the host and a device, in pieces that pass through page-locked memory.

The host fills or empties one piece while another is on its way, and an upload does not wait for the kernels before it.
The copies are on the kernels' own stream, so they keep their order with those.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from threading import Lock
from typing import Protocol

import numpy as np

from trustkit.engines.gpu import tuning
from trustkit.structures.arrays import Array, ArrayModule


class Mark(Protocol):
    def synchronize(self) -> None:
        """Waits for what had been asked of the device when the mark was made."""


_Piece = tuple[int | slice, ...]


def _pieces(array: Array) -> list[_Piece]:
    """Returns indices of some rows each, or of parts of a row that is too long for one piece."""
    if step := tuning.PIECE_BYTES * len(array) // array.nbytes:
        return [(slice(start, start + step),) for start in range(0, len(array), step)]
    return [(row, *piece) for row in range(len(array)) for piece in _pieces(array[row])]


class Transfers(ABC):
    def __init__(self, xp: ArrayModule) -> None:
        self._xp, self._lock = xp, Lock()
        self._on_their_way, self._bytes_on_their_way = deque[tuple[Mark, int]](), 0

    @abstractmethod
    def _mark(self) -> Mark: ...

    @abstractmethod
    def _download_whole(self, array: Array) -> np.ndarray: ...

    @abstractmethod
    def _start_download(self, piece: Array) -> np.ndarray:
        """Returns page-locked memory that has the piece by the next mark."""

    def _send(self, piece: np.ndarray) -> Array:
        """CuPy makes a page-locked copy, and keeps it until it has arrived. Waiting keeps those to two pieces."""
        size = max(piece.nbytes, tuning.PIECE_BYTES >> 8)  # The marks of tiny pieces must not pile up either.
        with self._lock:
            while self._on_their_way and self._bytes_on_their_way + size > 2 * tuning.PIECE_BYTES:
                mark, arrived = self._on_their_way.popleft()
                self._bytes_on_their_way -= arrived
                mark.synchronize()
            sent = self._xp.asarray(piece, blocking=False)
            self._on_their_way.append((self._mark(), size))
            self._bytes_on_their_way += size
        return sent

    def upload(self, array: np.ndarray) -> Array:
        if array.nbytes <= tuning.PIECE_BYTES:
            return self._send(array)
        uploaded = self._xp.empty(array.shape, dtype=array.dtype.type)
        for piece in _pieces(array):
            uploaded[piece] = self._send(array[piece])
        return uploaded

    def download(self, array: Array) -> np.ndarray:
        if array.nbytes <= tuning.PIECE_BYTES:
            return self._download_whole(array)
        downloaded, coming = np.empty(array.shape, array.dtype), deque[tuple[_Piece, np.ndarray, Mark]]()
        for piece in *_pieces(array), None:
            if piece:
                coming.append((piece, self._start_download(array[piece]), self._mark()))
            if len(coming) == 2 or not piece:
                place, locked, mark = coming.popleft()
                mark.synchronize()
                downloaded[place] = locked
                del locked
        return downloaded
