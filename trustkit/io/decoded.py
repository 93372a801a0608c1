"""What a format yields. It only decodes, and reader.py decides the rest. The InputPass notes what is declared."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Rows

CHUNK_ROWS = 1 << 17
DIRECTION = "<direction>"  # This names the column that says which rows are undirected.

Fault = Callable[[int, str], InputError]  # It words an error, given a row of a chunk and a cause.


class Edges(NamedTuple):
    """Holds rows whose two ends are known, with a column for each of the options' ``attributes``."""

    where: str
    ids: IdChunk
    columns: Mapping[str, Any] = {}
    fault: Fault | None = None  # Without it, an error names the edge by its ends.
    absent: np.ndarray = np.empty(0, np.int64)  # These ids, by position, only hold the place of a missing one.
    decimal_mark: str = "."  # It is taken where a column's own cells leave that open.
    watched: tuple[Any, ...] | None = None  # These are the Weights of a ColumnPlan.
    first_row: int = 0  # The reader counts the input's rows before these.
    is_on_device: bool = False  # Its ids are there, and those of its columns that hold numbers.


class Batch(NamedTuple):
    """Holds some rows of a table."""

    rows: int
    cells: Callable[[int, slice], Any]  # It takes a column's position and some rows, and leaves them on their device.
    is_on_device: bool = False
    row_bytes: int = 1

    @classmethod
    def of_columns(cls, columns: Sequence[Any], is_on_device: bool = False) -> Batch:
        row_bytes = sum(getattr(column, "itemsize", 1) for column in columns)
        return cls(len(columns[0]) if columns else 0, lambda at, rows: columns[at][rows], is_on_device, row_bytes)

    @classmethod
    def of_arrow(cls, batch: Any, positions: Sequence[int] = ()) -> Batch:
        """Wraps one of Arrow's batches. With ``positions``, it has only those of the table's columns."""
        stored = (getattr(column, "dictionary", column) for column in batch.columns)
        row_bytes = sum(column.nbytes // max(len(column), 1) for column in stored)
        place = positions.index if positions else int
        return cls(batch.num_rows, lambda at, rows: batch.column(place(at))[rows], False, row_bytes)


class Table(NamedTuple):
    """Holds columns, among which the reader has yet to choose."""

    where: str
    names: Sequence[object] | None
    width: int
    first: Batch  # These are the first rows, in all columns. ``batches`` gives them again.
    batches: Callable[[Sequence[int]], Iterable[Batch]]  # It is told which columns are wanted.
    ends: tuple[int, int] | None = None  # The input may declare these, and each row is then an edge.
    read: Callable[[Any], Decoding] | None = None  # A format may drive the TableReader itself, on threads or a device.
    index_names: Sequence[object] = ()  # pandas showed these columns first, as its index, but saved them last.

    @classmethod
    def of_batches(cls, where: str, names: Sequence[object] | None, width: int, batches: Iterable[Batch]) -> Table:
        filled = (batch for batch in batches if batch.rows)
        first = next(filled, Batch.of_columns([]))
        return cls(where, names, width, first, lambda wanted: chain([first], filled))

    @classmethod
    def of_arrow(cls, where: str, schema: Any, batches: Iterable[Any]) -> Table:
        table = cls.of_batches(where, schema.names, len(schema), map(Batch.of_arrow, batches))
        with suppress(ValueError, TypeError, KeyError):  # Any program may have written these notes, or none.
            table = table._replace(index_names=list(schema.pandas_metadata["index_columns"]))
        return table


# Rows are finished already.
Decoded = Edges | Table | Rows
Decoding = Iterator[Decoded]
