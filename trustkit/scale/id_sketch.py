"""Estimates how many distinct ids there are, and how long, in constant memory.

It keeps the k lowest hashes (Bar-Yossef and others, RANDOM 2002), each with its id's length in its last bits.
"""

from __future__ import annotations

import numpy as np

from trustkit import _native
from trustkit.io.chunks import IdChunk, Text
from trustkit.structures.arrays import distinct

_KEPT = 1 << 13
_MARGIN = 1.05  # over four standard errors
_STEP = 1 << 16
_LENGTH_MASK = np.uint64(2**20 - 1)
_DIGITS = 20


class IdSketch:
    def __init__(self) -> None:
        self._lowest = np.empty(0, np.uint64)

    def add(self, ids: IdChunk) -> None:
        if isinstance(ids, Text):
            for at in range(0, len(ids.offsets) - 1, _STEP):
                offsets = ids.offsets[at : at + _STEP + 1]
                self._add(_native.hash_strings(offsets, ids.data).view(np.uint64), np.diff(offsets).view(np.uint64))
            return
        for at in range(0, len(ids), _STEP):
            hashes = ids[at : at + _STEP].astype(np.uint64)
            for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
                hashes = (hashes ^ hashes >> np.uint64(31)) * np.uint64(factor)
            self._add(hashes, np.full(1, _DIGITS, np.uint64))

    def _add(self, hashes: np.ndarray, lengths: np.ndarray) -> None:
        keys = hashes & ~_LENGTH_MASK | np.minimum(lengths, _LENGTH_MASK)
        keys = keys[keys < self._lowest[-1]] if len(self._lowest) == _KEPT else keys
        self._lowest = distinct(np.concatenate([self._lowest, keys]))[:_KEPT]

    def most_ids(self) -> int:
        if len(self._lowest) < _KEPT:
            return len(self._lowest)
        return int(_MARGIN * _KEPT * 2**64 / int(self._lowest[-1]))

    def mean_length(self) -> float:
        """Returns the mean length of an id as text."""
        return float((self._lowest & _LENGTH_MASK).sum()) / max(len(self._lowest), 1)
