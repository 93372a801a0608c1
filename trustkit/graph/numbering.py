"""Gives the user's ids dense numbers, in memory that follows the input and never the largest id.

Whether the ids are integers is known only at the end, so there are two steps: ``add`` turns a reader's chunk into
one that can be kept or spilled, and after ``close`` each of those can be made ``dense``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import WEIGHT, Rows, Text
from trustkit.io.detection.spellings import judge_ids, judge_lowest, refuse_rounded
from trustkit.io.ids.conversion import integers_to_text, take_ids, text_to_arrow, whole_numbers
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import Array, Ids, distinct, zeros
from trustkit.structures.block import MOST_VERTICES
from trustkit.structures.columns import take
from trustkit.structures.engine_ids import EngineIds

T = TypeVar("T")
R = TypeVar("R")

_SMALL_TABLE = 1 << 16
_SPARSE_SPAN = 2**32  # ids so far apart can never index an array
_HASHED_IDS = 1 << 16  # at a time, so that few are looked up before the ids in front of them are known

_NUMBER_BYTES = np.isin(np.arange(256), np.frombuffer(b"0123456789+-.eE", np.uint8))


class IdKernels(Protocol):
    """Describes what numbering asks of an engine."""

    def to_device(self, array: np.ndarray) -> Array: ...

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]: ...

    def distinct(self, ids: Array) -> np.ndarray:
        """Returns the distinct ids, sorted and on the host."""

    def integer_lookup(self, table: Array) -> Callable[[Array], Array]:
        """Returns a function from ids to their int32 positions in a sorted int64 table, which holds them all."""


Coding = Literal["text", "hashed"] | None  # the dictionary in which a chunk's ids are numbers, if any


class CodedChunk(NamedTuple):
    ids: Array
    coding: Coding = None
    values: Array | None = None

    def parts(self, rows: int) -> Iterator[CodedChunk]:
        for at in range(0, len(self.ids) // 2, rows):
            values = None if self.values is None else self.values[at : at + rows]
            yield CodedChunk(self.ids[2 * at : 2 * (at + rows)], self.coding, values)


class IdRange(NamedTuple):
    """Holds the lowest and the highest integer id among so many rows."""

    rows: int = 0
    lowest: int = 2**63
    highest: int = -(2**63)

    def join(self, other: IdRange) -> IdRange:
        return IdRange(self.rows + other.rows, min(self.lowest, other.lowest), max(self.highest, other.highest))

    def compact(self, most: int = MOST_VERTICES) -> range | None:
        """Returns the ids that an array could simply be indexed by, unless they leave too many gaps."""
        # A few unused entries are cheaper than a pass to shift every id.
        start = 0 if 0 < self.lowest < _SMALL_TABLE or self.lowest > self.highest else self.lowest
        stop = max(self.highest + 1, start)
        return range(start, stop) if stop - start <= min(self.rows + _SMALL_TABLE, most) else None


class Examined(NamedTuple):
    """Holds a chunk after all that any thread can do for it."""

    ids: Array
    range: IdRange
    source: Text | np.ndarray | None = None  # if so, the ids are its numbers in a dictionary, and -1 where it is new
    values: Array | None = None


def _range_of(ids: Array) -> IdRange:
    return IdRange(len(ids) // 2, int(ids.min()), int(ids.max())) if len(ids) else IdRange()


def _joined(parts: list[Rows]) -> Rows:
    def on_huge_pages(arrays: Sequence[Any]) -> np.ndarray:
        return np.concatenate(arrays, out=zeros(sum(map(len, arrays)), arrays[0].dtype))

    columns = {name: on_huge_pages([part.columns[name] for part in parts]) for name in parts[0].columns}
    return Rows(on_huge_pages([part.ids for part in parts]), columns)


def _numbers(dictionary: _native.TextDictionary, text: Text) -> np.ndarray:
    numbers = np.full(len(text.offsets) - 1, -1, np.int32)
    dictionary.complete(text.offsets, text.data, numbers)
    return numbers


class Numbering:
    def __init__(self, reading: InputPass, kernels: IdKernels, hashes_integers: bool = False) -> None:
        """``hashes_integers`` numbers sparse ones in one pass, where sorting takes two and less memory."""
        self.range = IdRange()
        self.size = 0  # dense numbers lie below this
        self.dictionary = _native.TextDictionary()
        self._reading, self._kernels = reading, kernels
        self._hashed = _native.TextDictionary() if hashes_integers else None
        self._hashed_ids = np.empty(0, np.int64)
        self._hashed_numbers = np.empty(0, np.int32)
        self._start = 0
        self._lookup: Callable[[Array], Array] | None = None
        self._integers: Array | None = None  # These are the distinct ones, on the engine.
        self._integer_codes: Array | None = None
        self._merged: Array | None = None
        self._table: np.ndarray | Text | None = None  # the id behind each dense number

    @property
    def rows(self) -> int:
        return self.range.rows

    def examine(self, rows: Rows | list[Rows]) -> Examined:
        """Does for a chunk all that any thread can do. A list of int32 chunks is joined into one, on huge pages."""
        ids, columns, _ = _joined(rows) if isinstance(rows, list) else rows
        return self._examine_ids(ids)._replace(values=columns.get(WEIGHT))

    def _examine_ids(self, chunk: Array | Text) -> Examined:
        if isinstance(chunk, Text):
            ids = self.dictionary.find(chunk.offsets, chunk.data)
            return Examined(ids, IdRange(len(ids if chunk.pairs is None else chunk.pairs) // 2), chunk)
        span = _range_of(chunk)
        if span.lowest >= -(2**31) and span.highest < 2**31:
            return Examined(chunk.astype(np.int32, copy=False), span)
        is_hashed = self._hashed is not None and span.highest - span.lowest > _SPARSE_SPAN
        return self._look_up_integers(CodedChunk(chunk))._replace(range=span) if is_hashed else Examined(chunk, span)

    def _look_up_integers(self, chunk: CodedChunk) -> Examined:
        assert self._hashed is not None
        ids = np.ascontiguousarray(chunk.ids, np.int64)
        return Examined(self._hashed.find(None, ids.view(np.uint8)), IdRange(), ids, chunk.values)

    def add(self, chunk: Rows | Examined) -> CodedChunk:
        ids, span, source, values = chunk if isinstance(chunk, Examined) else self.examine(chunk)
        self.range, to_device = self.range.join(span), self._kernels.to_device
        coding: Coding = None
        if isinstance(source, Text):
            self.dictionary.complete(source.offsets, source.data, ids)
            ids, coding = ids if source.pairs is None else to_device(ids)[to_device(source.pairs)], "text"
        elif source is not None and self._hashed is not None:
            self._hashed.complete(None, source.view(np.uint8), ids)
            coding = "hashed"
        return CodedChunk(to_device(ids), coding, None if values is None else to_device(values))

    def bytes_to_add(self, chunk: Examined) -> int:
        if not isinstance(text := chunk.source, Text):
            return 0
        return self.dictionary.bytes_to_add(int(np.count_nonzero(chunk.ids < 0)), len(text.data))

    def bytes_to_close(self) -> int:
        """Returns the bytes that looking through the text takes, once the dictionary's slots have gone."""
        return 2 * self.dictionary.text_bytes() - 16 * len(self.dictionary)

    @property
    def table_bytes(self) -> int:
        """Returns the bytes of the ids behind the dense numbers, after ``close``."""
        table = self._table
        return table.offsets.nbytes + table.data.nbytes if isinstance(table, Text) else getattr(table, "nbytes", 0)

    @property
    def is_text(self) -> bool:
        return isinstance(self._table, Text) or len(self.dictionary) > 0

    def hash_if_sparse(self, chunks: Iterable[CodedChunk]) -> list[CodedChunk]:
        """Hashes the remaining chunks if the ids have turned out to be sparse. It comes before ``close``."""
        if self._hashed is None or (not len(self.dictionary) and self.range.compact() is not None):
            return list(chunks)
        parts = (part for chunk in chunks for part in ([chunk] if chunk.coding else chunk.parts(_HASHED_IDS // 2)))
        found = self._kernels.map(lambda part: part if part.coding else self._look_up_integers(part), parts)
        kept = [self.add(part) if isinstance(part, Examined) else part for part in found]
        self._hashed_ids = self._hashed.take_strings()[1].view(np.int64)
        return kept

    def close(
        self,
        replay: Callable[[], Iterable[CodedChunk]],
        largest_table: int = MOST_VERTICES,
        watch: Callable[[int], None] | None = None,
    ) -> None:
        """Settle the numbering. ``watch`` is told the number of distinct ids as it grows."""
        if len(self._hashed_ids) and not len(self.dictionary):
            judge_lowest(self.range.lowest, self._reading)
            self._table, self.size = self._hashed_ids, len(self._hashed_ids)
        elif not len(self.dictionary) and (span := self.range.compact(largest_table)) is not None:
            self.close_as(span)
        else:
            self.close_as(self.distinct_integers(replay(), watch))

    def close_as(self, integers: range | np.ndarray) -> None:
        """Given a range that holds all the ids, or else the distinct integers among them."""
        judge_lowest(integers[0] if len(integers) else 0, self._reading)
        if isinstance(integers, range):
            self._start, self.size = integers.start, len(integers)
            return
        if len(integers) > MOST_VERTICES:
            raise InputError(f"the graph has {len(integers):,} vertices, and the limit is {MOST_VERTICES:,}")
        self._integers = self._kernels.to_device(integers)
        self._lookup = self._kernels.integer_lookup(self._integers)
        self._table, self.size = integers, len(integers)
        if len(self.dictionary):
            self._close_text(integers)
        if len(self._hashed_ids):
            self._hashed_numbers = self.dense(CodedChunk(self._hashed_ids))

    def distinct_integers(self, chunks: Iterable[CodedChunk], watch: Callable[[int], None] | None = None) -> np.ndarray:
        known, fresh = np.empty(0, np.int64), [self._hashed_ids]
        for found in self._kernels.map(self._kernels.distinct, (chunk.ids for chunk in chunks if chunk.coding is None)):
            fresh.append(found)
            if sum(map(len, fresh)) > len(known):
                known, fresh = distinct(np.concatenate([known, *fresh])), []
                if watch:
                    watch(len(known))
        return distinct(np.concatenate([known, *fresh]))

    def _close_text(self, integers: np.ndarray) -> None:
        if len(integers):
            spelled = integers_to_text(integers)
            self._integer_codes = self._kernels.to_device(_numbers(self.dictionary, spelled))
        self._table = text = Text(*self.dictionary.take_strings())
        self.size = len(text.offsets) - 1
        numbers, reading = None, self._reading
        if _NUMBER_BYTES[text.data[:4096]].all() and _NUMBER_BYTES[text.data].all():
            allowance.reserve(allowance.ARROW_BYTES)
            allowance.claim(2 * len(text.data) + 32 * self.size, "checking whether the ids are numbers", self.size)
            numbers = whole_numbers(text_to_arrow(text))
        if not reading.keeps_ids_apart:
            refuse_rounded(text)
        if numbers is not None and (len(merged := distinct(numbers)) == len(numbers) or not reading.keeps_ids_apart):
            judge_lowest(merged[0], reading)
            self._table = merged
        elif (numbers := judge_ids(text, reading)) is not None:  # Some are spellings of one id.
            self._table = cast(Text, take_ids(text, merged := distinct(numbers)))
        else:
            return
        self._merged = self._kernels.to_device(np.searchsorted(merged, numbers).astype(np.int32))
        self.size = len(merged)

    def dense(self, chunk: CodedChunk) -> Array:
        """Returns the chunk's ids as int32 numbers below ``size``. It may be the same array."""
        ids = chunk.ids
        if self._lookup is None:
            return (ids - np.int64(self._start) if self._start else ids).astype(np.int32, copy=False)
        if chunk.coding == "hashed":
            return self._hashed_numbers[ids]
        if not chunk.coding:
            ids = self._lookup(ids)
            ids = ids if self._integer_codes is None else self._integer_codes[ids]
        return ids if self._merged is None else self._merged[ids]

    def ids_on_engine(self, numbers: Array) -> EngineIds | None:
        """Returns the user's ids for dense numbers that are on the engine, if the ids are integers."""
        if self._table is None:
            return EngineIds(numbers, self._start)
        if self._integers is None or self._merged is not None or self.is_text:
            return None
        return EngineIds(self._integers[numbers])

    def ids_of(self, numbers: np.ndarray) -> Callable[[], Ids]:
        """Returns a function that gives the user's ids for these dense numbers, and keeps nothing else alive."""
        table, start = self._table, self._start
        if table is None:
            return lambda: numbers + np.int64(start)
        return lambda: take(text_to_arrow(table) if isinstance(table, Text) else table, numbers)


def distinct_strings(texts: Iterable[Text]) -> Text:
    """Returns the distinct strings, in the order in which they first appear."""
    dictionary = _native.TextDictionary()
    for text in texts:
        _numbers(dictionary, text)
    return Text(*dictionary.take_strings())
