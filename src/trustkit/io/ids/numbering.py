"""Gives the user's ids dense numbers, in memory that follows the input and never the largest id.

Whether the ids are integers is known only at the end, so there are two steps: ``add`` turns a reader's chunk into
one that can be kept or spilled, and after ``close`` each of those can be made ``dense``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from trustkit import _native
from trustkit.arrays import Array, Ids, distinct
from trustkit.errors import InputError
from trustkit.graph import MOST_VERTICES
from trustkit.io.chunks import IdChunk, Text, Valued
from trustkit.io.ids.conversion import integers_to_text, text_to_arrow, whole_numbers
from trustkit.io.reading import Reading

T = TypeVar("T")
R = TypeVar("R")

_SMALL_TABLE = 1 << 16

_NUMBER_BYTES = np.isin(np.arange(256), np.frombuffer(b"0123456789+-.eE", np.uint8))


class IdKernels(Protocol):
    """What numbering asks of an engine."""

    def to_device(self, array: np.ndarray) -> Array: ...

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]: ...

    def distinct(self, ids: Array) -> np.ndarray:
        """Sorted, on the host."""

    def integer_lookup(self, table: np.ndarray) -> Callable[[Array], Array]:
        """A function from ids to their int32 positions in a sorted int64 table, which holds them all."""


class CodedChunk(NamedTuple):
    ids: Array
    is_text: bool  # if so, the ids are numbers in the text dictionary
    values: Array | None = None


class IdRange(NamedTuple):
    """Of the integer ids among so many rows."""

    rows: int = 0
    lowest: int = 2**63
    highest: int = -(2**63)

    def join(self, other: IdRange) -> IdRange:
        return IdRange(self.rows + other.rows, min(self.lowest, other.lowest), max(self.highest, other.highest))

    def compact(self, most: int = MOST_VERTICES) -> range | None:
        """The ids that an array could simply be indexed by, unless they leave too many gaps."""
        # A few unused entries are cheaper than a pass to shift every id.
        start = 0 if 0 < self.lowest < _SMALL_TABLE or self.lowest > self.highest else self.lowest
        stop = max(self.highest + 1, start)
        return range(start, stop) if stop - start <= min(self.rows + _SMALL_TABLE, most) else None


class Numbering:
    def __init__(self, reading: Reading, kernels: IdKernels) -> None:
        self.range = IdRange()
        self.size = 0  # dense numbers lie below this
        self.dictionary = _native.TextDictionary()
        self._reading, self._kernels = reading, kernels
        self._start = 0
        self._lookup: Callable[[Array], Array] | None = None
        self._integer_codes: Array | None = None
        self._merged: Array | None = None
        self._table: np.ndarray | Text | None = None  # the id behind each dense number

    @property
    def rows(self) -> int:
        return self.range.rows

    def add(self, chunk: IdChunk | Valued) -> CodedChunk:
        to_device = self._kernels.to_device
        if isinstance(chunk, Valued):
            return self.add(chunk.ids)._replace(values=to_device(chunk.values))
        if isinstance(chunk, Text):
            codes = to_device(self.dictionary.number(chunk.offsets, chunk.data))
            ids = codes if chunk.pairs is None else codes[to_device(chunk.pairs)]
            self.range = self.range.join(IdRange(len(ids) // 2))
            return CodedChunk(ids, True)
        if len(chunk):
            own = IdRange(len(chunk) // 2, int(chunk.min()), int(chunk.max()))
            self.range = self.range.join(own)
            if own.lowest >= -(2**31) and own.highest < 2**31:
                chunk = chunk.astype(np.int32, copy=False)
        return CodedChunk(to_device(chunk), False)

    def close(
        self,
        replay: Callable[[], Iterable[CodedChunk]],
        largest_table: int = MOST_VERTICES,
        watch: Callable[[int], None] | None = None,
    ) -> None:
        """Settle the numbering. ``watch`` is told the number of distinct ids as it grows."""
        if not len(self.dictionary) and (span := self.range.compact(largest_table)) is not None:
            self.close_as(span)
        else:
            self.close_as(self.distinct_integers(replay(), watch))

    def close_as(self, integers: range | np.ndarray) -> None:
        """Given a range that holds all the ids, or else the distinct integers among them."""
        if isinstance(integers, range):
            self._start, self.size = integers.start, len(integers)
            return
        if len(integers) > MOST_VERTICES:
            raise InputError(f"the graph has {len(integers):,} vertices, and the limit is {MOST_VERTICES:,}")
        self._lookup = self._kernels.integer_lookup(integers)
        self._table, self.size = integers, len(integers)
        if len(self.dictionary):
            self._close_text(integers)

    def distinct_integers(self, chunks: Iterable[CodedChunk], watch: Callable[[int], None] | None = None) -> np.ndarray:
        known, fresh = np.empty(0, np.int64), []
        for found in self._kernels.map(self._kernels.distinct, (chunk.ids for chunk in chunks if not chunk.is_text)):
            fresh.append(found)
            if sum(map(len, fresh)) > len(known):
                known, fresh = distinct(np.concatenate([known, *fresh])), []
                if watch:
                    watch(len(known))
        return distinct(np.concatenate([known, *fresh]))

    def _close_text(self, integers: np.ndarray) -> None:
        if len(integers):
            spelled = integers_to_text(integers)
            self._integer_codes = self._kernels.to_device(self.dictionary.number(spelled.offsets, spelled.data))
        self._table = text = Text(*self.dictionary.take_strings())
        self.size = len(text.offsets) - 1
        numbers = whole_numbers(text_to_arrow(text), self._reading.warnings) if _NUMBER_BYTES[text.data].all() else None
        if numbers is None:
            warn_of_accidental_text(text, self._reading)
            return
        self._table = distinct(numbers)
        self._merged = self._kernels.to_device(np.searchsorted(self._table, numbers).astype(np.int32))
        self.size = len(self._table)

    def dense(self, chunk: CodedChunk) -> Array:
        """The chunk's ids as int32 numbers below ``size``. It may be the same array."""
        ids = chunk.ids
        if self._lookup is None:
            return (ids - np.int64(self._start) if self._start else ids).astype(np.int32, copy=False)
        if not chunk.is_text:
            ids = self._lookup(ids)
            ids = ids if self._integer_codes is None else self._integer_codes[ids]
        return ids if self._merged is None else self._merged[ids]

    def ids_of(self, numbers: np.ndarray) -> Callable[[], Ids]:
        """A function that gives the user's ids for these dense numbers, and keeps nothing else alive."""
        table, start = self._table, self._start
        if table is None:
            return lambda: numbers + np.int64(start)
        return lambda: (text_to_arrow(table) if isinstance(table, Text) else table).take(numbers)


def warn_of_accidental_text(text: Text, reading: Reading) -> None:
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


def distinct_strings(texts: Iterable[Text]) -> Text:
    """In the order in which they first appear."""
    dictionary = _native.TextDictionary()
    for text in texts:
        dictionary.number(text.offsets, text.data)
    return Text(*dictionary.take_strings())
