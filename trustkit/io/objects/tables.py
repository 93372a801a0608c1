"""Edges from the columns of any table: a frame, Arrow batches, Parquet, an array or records."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import EdgeChunk, IdChunks, Valued
from trustkit.io.detection.column_plan import plan_columns
from trustkit.io.detection.columns import usual_columns
from trustkit.io.detection.lookalikes import Table, refuse_matrices
from trustkit.io.ids.conversion import arrow_to_text, cells_to_text, columns_to_chunk
from trustkit.io.objects.libraries import host_column, is_on_device
from trustkit.io.reading import TABLE_OPTIONS, Reading
from trustkit.io.values import in_rows_from, with_values
from trustkit.wording import flag

CHUNK_ROWS = 1 << 17
HEAD_ROWS, HEAD_COLUMNS = 200, 64


class Batch(NamedTuple):
    """Holds some rows of a table."""

    rows: int
    cells: Callable[[int, slice], Any]  # from a column's position and some rows to their cells, wherever they are
    is_on_device: bool = False

    @classmethod
    def of_columns(cls, columns: Sequence[Any], is_on_device: bool = False) -> Batch:
        return cls(len(columns[0]) if len(columns) else 0, lambda at, rows: columns[at][rows], is_on_device)

    @classmethod
    def of_arrow(cls, batch: Any, names: Sequence[str] = ()) -> Batch:
        """Wraps one of Arrow's batches. With ``names``, the batch has only some of these columns."""
        return cls(batch.num_rows, lambda at, rows: batch.column(names[at] if names else at)[rows])

    def head(self, width: int) -> Table:
        columns = (self.cells(at, slice(0, HEAD_ROWS)) for at in range(min(width, HEAD_COLUMNS)))
        return list(map(list, zip(*(cells_to_text(host_column(each)).tolist() for each in columns), strict=True)))


class TableReader:
    """Reads a table's batches. ``first`` has its first rows, in all its columns."""

    def __init__(self, where: str, names: Sequence[object] | None, width: int, first: Batch, reading: Reading) -> None:
        options = reading.options
        options.allow_only("a table", "format", *TABLE_OPTIONS)
        texts = None if names is None else [str(name) for name in names] or [""]
        is_clear = (usual := usual_columns(texts or ())) and usual.clear
        head = first.head(width) if width > 2 and first.rows else []
        if head and texts and options.source is None and options.format != "edgelist" and not is_clear:
            otherwise = f"if it is an edge list, pass {flag('source')} and {flag('target')}"
            refuse_matrices(where, [texts[:HEAD_COLUMNS], *head], True, first.rows < HEAD_ROWS, otherwise)
        self.plan = plan = plan_columns(where, texts, width, head, reading)
        self._where, self._reading, self._survey = where, reading, plan.survey(reading)
        if texts and width > 2:
            reading.notes.append(f"{where}: the ids are in {texts[plan.source]!r} and {texts[plan.target]!r}")

    @property
    def wanted(self) -> list[int]:
        """Returns the columns that reading still needs."""
        surveyed = self.plan.candidates if self._survey and not self._survey.is_settled else ()
        return sorted(
            {
                self.plan.source,
                self.plan.target,
                *self.plan.compared,
                *self.plan.weight,
                *(each.position for each in surveyed),
            }
        )

    def _chunk(self, batch: Batch, rows: slice, first_row: int) -> EdgeChunk:
        plan, reading = self.plan, self._reading

        def cells(at: int) -> Any:
            return host_column(batch.cells(at, rows))

        if self._survey and self._survey.wants_chunk():
            some = slice(rows.start, rows.start + CHUNK_ROWS)
            texts = (cells_to_text(host_column(batch.cells(each.position, some))) for each in plan.candidates)
            self._survey.add([_native.hash_strings(*arrow_to_text(text)[:2]) for text in texts])
        if batch.is_on_device and reading.device and not plan.conditions:
            ids = reading.device.take_columns(batch.cells(plan.source, rows), batch.cells(plan.target, rows))
            values = reading.device.take_values(batch.cells(plan.weight[0], rows)) if plan.weight else None
            if ids is not None and (values is not None or not plan.weight):
                return ids if values is None else Valued(ids, values)
        ids, kept = columns_to_chunk(self._where, cells(plan.source), cells(plan.target), first_row), None
        if plan.conditions:
            from trustkit.io.filtering import kept_rows, take_rows

            kept = kept_rows(self._where, plan.conditions, list(map(cells, plan.compared)), reading)
            ids = take_rows(ids, kept)
        return (
            with_values(ids, cells(plan.weight[0]), in_rows_from(self._where, first_row), kept) if plan.weight else ids
        )

    @property
    def is_stateless(self) -> bool:
        """Tells whether rows can be read in any order, and so on many threads."""
        return not self.plan.conditions and (not self._survey or self._survey.is_settled)

    def read(self, batches: Iterable[Batch], first_row: int = 0) -> IdChunks:
        device = self._reading.device
        for batch in batches:
            step = device.chunk_rows if batch.is_on_device and device else CHUNK_ROWS
            for start in range(0, batch.rows, step):
                yield self._chunk(batch, slice(start, start + step), first_row + start)
            first_row += batch.rows


def read_batches(
    where: str, names: Sequence[object] | None, width: int, batches: Iterable[Batch], reading: Reading
) -> IdChunks:
    filled = (batch for batch in batches if batch.rows)
    first = next(filled, Batch.of_columns([]))
    return TableReader(where, names, width, first, reading).read(chain([first], filled))


def read_arrow(where: str, names: Sequence[str], batches: Iterable[Any], reading: Reading) -> IdChunks:
    return read_batches(where, names, len(names), map(Batch.of_arrow, batches), reading)


def read_columns(where: str, names: Sequence[object] | None, columns: Sequence[Any], reading: Reading) -> IdChunks:
    if any(getattr(column, "ndim", 1) != 1 for column in columns):
        raise InputError(f"{where}: each column must be one-dimensional")
    if len(lengths := list(dict.fromkeys(map(len, columns)))) > 1:
        kinds = ("sources", "targets") if len(columns) == 2 else ("cells in one column", "in another")
        raise InputError(f"{where}: there are {lengths[0]:,} {kinds[0]} but {lengths[1]:,} {kinds[1]}")
    return read_batches(
        where, names, len(columns), [Batch.of_columns(columns, all(map(is_on_device, columns)))], reading
    )
