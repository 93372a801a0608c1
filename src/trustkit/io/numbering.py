"""Gives the user's ids dense numbers, in memory that follows the input and never the largest id.

Whether the ids are integers is known only at the end, so there are two steps: ``add`` turns each chunk into
a batch that can be kept or spilled, and after ``close`` each batch can be made ``dense``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.graph import MOST_VERTICES, Ids
from trustkit.io.edges import Chunk, Reading, Text
from trustkit.io.ids import integers_to_text, text_to_arrow, whole_numbers

_SMALL_TABLE = 1 << 16
_NUMBER_BYTES = np.isin(np.arange(256), np.frombuffer(b"0123456789+-.eE", np.uint8))


class Batch(NamedTuple):
    ids: np.ndarray
    is_text: bool  # if so, the ids are numbers in the text dictionary


def distinct(values: np.ndarray) -> np.ndarray:
    """Sorted distinct values; several times faster than np.unique, which hashes."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])] if len(values) else values


class Numbering:
    def __init__(self, reading: Reading) -> None:
        self.rows = 0
        self.size = 0  # dense numbers lie below this
        self._reading = reading
        self._lowest, self._highest = 2**63, -(2**63)
        self._dictionary = _native.TextDictionary()
        self._integers: _native.IntegerDictionary | None = None
        self._integer_codes: np.ndarray | None = None
        self._merged: np.ndarray | None = None
        self._table: np.ndarray | Text | None = None  # the id behind each dense number

    @property
    def bytes_held(self) -> int:
        return self._dictionary.bytes_held()

    def add(self, chunk: Chunk) -> Batch:
        if isinstance(chunk, Text):
            codes = self._dictionary.number(chunk.offsets, chunk.data)
            batch = Batch(codes if chunk.pairs is None else codes[chunk.pairs], True)
        else:
            batch = Batch(chunk, False)
            if len(chunk):
                low, high = int(chunk.min()), int(chunk.max())
                self._lowest, self._highest = min(self._lowest, low), max(self._highest, high)
                if low >= -(2**31) and high < 2**31:
                    batch = Batch(chunk.astype(np.int32, copy=False), False)
        self.rows += len(batch.ids) // 2
        return batch

    def close(
        self,
        replay: Callable[[], Iterable[Batch]],
        largest_table: int = MOST_VERTICES,
        watch: Callable[[int], None] | None = None,
    ) -> None:
        """Settle the numbering. ``watch`` is told the number of distinct ids as it grows."""
        if 0 < self._lowest < _SMALL_TABLE:
            self._lowest = 0  # a few unused entries are cheaper than a pass to shift every id
        span = max(self._highest - self._lowest + 1, 0)
        if not len(self._dictionary) and span <= min(self.rows + _SMALL_TABLE, largest_table):
            self.size = span
            return
        integers = self._distinct_integers(replay(), watch)
        self._integers = _native.IntegerDictionary(integers)
        self._table, self.size = integers, len(integers)
        if len(self._dictionary):
            self._close_text(integers)

    def _distinct_integers(self, batches: Iterable[Batch], watch: Callable[[int], None] | None) -> np.ndarray:
        known, fresh = np.empty(0, np.int64), []
        for found in self._reading.crew.map(distinct, (batch.ids for batch in batches if not batch.is_text)):
            fresh.append(found)
            if sum(map(len, fresh)) > len(known):
                known, fresh = distinct(np.concatenate([known, *fresh])), []
                if watch:
                    watch(len(known))
        known = distinct(np.concatenate([known, *fresh]))
        if len(known) > MOST_VERTICES:
            raise InputError(f"the graph has {len(known):,} vertices, and the limit is {MOST_VERTICES:,}")
        return known

    def _close_text(self, integers: np.ndarray) -> None:
        if len(integers):
            self._integer_codes = self._dictionary.number(*integers_to_text(integers)[:2])
        self._table = text = Text(*self._dictionary.take_strings())
        self.size = len(text.offsets) - 1
        numbers = whole_numbers(text_to_arrow(text), self._reading.warnings) if _NUMBER_BYTES[text.data].all() else None
        if numbers is None:
            doubt_text_ids(text, self._reading)
            return
        self._table = distinct(numbers)
        self._merged = np.searchsorted(self._table, numbers).astype(np.int32)
        self.size = len(self._table)

    def dense(self, batch: Batch) -> np.ndarray:
        """The batch as int32 numbers below ``size``. It may be changed in place."""
        ids = batch.ids
        if self._integers is None:
            if self._lowest and len(ids):
                ids = (ids - np.int64(self._lowest)).astype(np.int32)
            return ids.astype(np.int32, copy=False)
        if not batch.is_text:
            ids = self._integers.number(ids)
            ids = ids if self._integer_codes is None else self._integer_codes[ids]
        return ids if self._merged is None else self._merged[ids]

    def ids_of(self, numbers: np.ndarray) -> Callable[[], Ids]:
        """A function that gives the user's ids for these dense numbers, and keeps nothing else alive."""
        table, lowest = self._table, self._lowest if self.size else 0
        if table is None:
            return lambda: numbers + np.int64(lowest)
        return lambda: (text_to_arrow(table) if isinstance(table, Text) else table).take(numbers)


def doubt_text_ids(text: Text, reading: Reading) -> None:
    """Warn of the ways in which ids turn into text by accident."""
    starts = text.offsets[:-1]
    if not len(starts) or not len(text.data):
        return
    starts = np.minimum(starts, len(text.data) - 1)
    is_word = np.logical_or.reduceat((text.data - np.uint8(ord("0")) > 9) & (text.data != ord("-")), starts)
    if 0 < 2 * is_word.sum() <= len(starts):
        first = int(is_word.argmax())
        example = text.data[text.offsets[first] : text.offsets[first + 1]].tobytes().decode()[:40]
        reading.warnings.append(
            f"{int(is_word.sum()):,} of {len(starts):,} ids are not integers, such as {example!r}, so all ids are text"
        )
    marks = np.frombuffer(reading.options.comment_marks.encode(), np.uint8)
    if reading.skipped_comments and np.isin(text.data[starts], marks).any():
        reading.warnings.append(
            "some ids start with a comment mark, and lines that start with one were skipped; --comments '' reads them"
        )
