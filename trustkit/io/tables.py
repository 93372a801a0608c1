"""The reader's rules for typed columns, whatever held them: a frame, Arrow, Parquet, an array or records."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.decoded import CHUNK_ROWS, Batch, Decoding, Edges, Table
from trustkit.io.detection.column_plan import GIVEN_ARRAY, HEAD_COLUMNS, check_width, plan_columns
from trustkit.io.detection.columns import is_clear_header
from trustkit.io.detection.lookalikes import Head, refuse_matrices
from trustkit.io.detection.survey import Survey
from trustkit.io.ids.conversion import arrow_to_text, cells_to_text, ends_to_chunk, is_missing, keys_of, row_fault
from trustkit.io.objects.libraries import as_array, host_column, is_on_device
from trustkit.io.read_options import TABLE_OPTIONS, ZEROS
from trustkit.io.reading import COPIED_TO_HOST, InputPass

HEAD_ROWS = 200
AS_EDGES = {"source": 0, "target": 1}, "if it is an edge list"
LABELS = "__index_level_0__"  # pandas saves its index under this name.


def table_of(where: str, names: Sequence[object] | None, columns: Sequence[Any]) -> Table:
    if any(getattr(column, "ndim", 1) != 1 for column in columns):
        raise InputError(f"{where}: each column must be one-dimensional")
    if len(lengths := list(dict.fromkeys(map(len, columns)))) > 1:
        kinds = ("sources", "targets") if len(columns) == 2 else ("cells in one column", "in another")
        raise InputError(f"{where}: there are {lengths[0]:,} {kinds[0]} but {lengths[1]:,} {kinds[1]}")
    return Table.of_batches(where, names, len(columns), [Batch.of_columns(columns, all(map(is_on_device, columns)))])


def on_host(column: Any, reading: InputPass) -> Any:
    """Returns a column on the host. This is the one way by which rows leave a device, and a note says so."""
    if reading.has_device and is_on_device(column) and COPIED_TO_HOST not in reading.notes:
        reading.notes.append(COPIED_TO_HOST)
    return host_column(column)


def _spelled(cell: object) -> str:
    """A list is spelled as a tuple, since brackets would suggest a text that may be an id."""
    return "" if is_missing(cell) else str(tuple(cell) if isinstance(cell, list | set) else cell)


def _head_of(table: Table) -> Head:
    """Returns the first rows as text. Two columns without names leave nothing to look for, unless they are text."""
    width = min(table.width, HEAD_COLUMNS) if table.first.rows else 0
    columns = [table.first.cells(at, slice(0, HEAD_ROWS)) for at in range(width)]
    are_numbers = all(getattr(getattr(each, "dtype", 0), "kind", "O") in "iuf" for each in columns)
    if width <= 2 and not table.names and are_numbers:
        return []
    listed = (each if isinstance(each, list | tuple) else host_column(each).tolist() for each in columns)
    return [list(map(_spelled, row)) for row in zip(*listed, strict=True)]


def _keys(column: Any) -> np.ndarray:
    cells = host_column(column)
    are_integers = type(cells) is np.ndarray and cells.dtype.kind in "iu"
    return keys_of(cells if are_integers else arrow_to_text(cells_to_text(cells)))


def _judge_array(name: str, size: int, rows: Counter[str], reading: InputPass) -> None:
    if rows["read"] != size:
        raise InputError(f"there are {rows['read']:,} rows but {size:,} {name}s")


class TableReader:
    def __init__(self, table: Table, reading: InputPass) -> None:
        options, where = reading.options, table.where
        options.allow_only("a table", "format", "arrays", *TABLE_OPTIONS)
        names, head = None if table.names is None else [str(name) for name in table.names] or [""], _head_of(table)
        reading.first_rows[:] = [" | ".join(cells[:8]) for cells in ([names] if names else []) + head[:3]]
        is_described = options.source or table.ends or options.format == "edgelist" or reading.lists_vertices
        if head and names and not is_described and options.time is None:
            rows = [names[:HEAD_COLUMNS], *head]
            rows = [cells[-1:] + cells[:-1] for cells in rows] if rows[0][-1] == LABELS else rows
            refuse_matrices(where, rows, True, table.first.rows < HEAD_ROWS, reading, AS_EDGES)
        if head[1:] and not is_described and is_clear_header(head[0]) and not is_clear_header(names or ()):
            cause = "its first row looks like a header, so take that out"
            raise reading.doubt(where, cause, ({"format": "edgelist"}, "if it is an edge"))
        check_width(where, table.width)
        self.plan = plan = plan_columns(
            where, names, table.width, head, reading, declared=table.ends, index=table.index_names
        )
        self._table, self._reading, self.survey = table, reading, plan.shared_survey(reading)
        if names and table.width > 2 and not table.ends:
            reading.notes.append(f"{where}: the ids are in {names[plan.source]!r} and {names[plan.target]!r}")

    @property
    def wanted(self) -> list[int]:
        """Returns the columns that reading still needs."""
        surveyed = self.survey.positions if self.survey else ()
        return sorted({self.plan.source, self.plan.target, *self.plan.columns.values(), *surveyed})

    def add_to_survey(self, batch: Batch) -> None:
        def keys_at(step: int) -> np.ndarray:
            return np.stack([_keys(batch.cells(at, slice(0, batch.rows, step))) for at in survey.positions], 1)

        if survey := cast(Survey, self.survey):
            survey.add(batch.rows, keys_at)

    def _given_cells(self, name: str, count: int) -> Any:
        """Returns the next cells of a column that came as an array. A lack of them is reported at the end."""
        array = as_array(self._reading.options.arrays[name])
        start = self._reading.counts(_judge_array, name, len(array))["read"]
        self._reading.count(_judge_array, name, len(array), read=count)
        cells = getattr(array, "iloc", array)[start : start + count]
        return cells if len(cells) == count else np.ones(count)

    def _chunk(self, batch: Batch, rows: slice, first_row: int) -> Edges:
        plan, reading, where = self.plan, self._reading, self._table.where
        ends = batch.cells(plan.source, rows), batch.cells(plan.target, rows)
        columns = {
            name: self._given_cells(name, len(ends[0])) if at == GIVEN_ARRAY else batch.cells(at, rows)
            for name, at in plan.columns.items()
        }
        options, device = reading.options, reading.device
        is_plain = not (options.selects_rows or options.other_roles) and columns.keys() <= {options.weight, ZEROS}
        if batch.is_on_device and device and is_plain and (ids := device.take_columns(*ends)) is not None:
            values = {name: device.take_values(each) for name, each in columns.items()}
            if all(each is not None for each in values.values()):
                return Edges(where, ids, values, watched=plan.watched, is_on_device=True)
        sources, targets = (on_host(each, reading) for each in ends)
        ids, absent = ends_to_chunk(where, sources, targets, first_row, bool(options.drop_missing))
        fault = None if self._table.ends else lambda row, cause: row_fault(where, first_row + row, cause)
        cells = {name: on_host(each, reading) for name, each in columns.items()}
        return Edges(where, ids, cells, fault, absent, watched=plan.watched)

    def read(self, batches: Iterable[Batch], first_row: int = 0) -> Iterator[Edges]:
        device = self._reading.device
        for batch in batches:
            self.add_to_survey(batch)
            step = min(CHUNK_ROWS, allowance.BATCH_BYTES // max(batch.row_bytes, 1) + 1)
            step = device.chunk_rows if batch.is_on_device and device else step
            for start in range(0, batch.rows, step):
                yield self._chunk(batch, slice(start, start + step), first_row + start)
            first_row += batch.rows


def read_table(table: Table, reading: InputPass) -> Decoding:
    reader = TableReader(table, reading)
    return table.read(reader) if table.read else reader.read(table.batches(reader.wanted))
