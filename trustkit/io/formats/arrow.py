"""Arrow's tables: Parquet, and Arrow's own file and stream formats, and so Feather."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import IO, TYPE_CHECKING

from trustkit.io import allowance
from trustkit.io.decoded import CHUNK_ROWS, Batch, Decoded, Decoding, Table
from trustkit.io.detection.column_plan import HEAD_COLUMNS
from trustkit.io.opening.streams import Stream
from trustkit.io.read_options import ZEROS
from trustkit.io.reading import InputPass
from trustkit.io.tables import HEAD_ROWS, TableReader
from trustkit.system.deferred import pa, pq
from trustkit.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

_READER_OPTIONS = {"pre_buffer": False, "buffer_size": 1 << 20, "page_checksum_verification": True}
_USUAL_COMPRESSION = 3
_COPIES = 3  # A batch is held as it was read, as it is unpacked, and beside the one before it.
_LIMITED_ROWS = 512
_COLUMN_BYTES = 32_000
_MOST_ROWS_APART = 1 << 20  # in a row group that a thread reads whole. It is what Arrow writes by default


def _batches(
    file: ParquetFile, groups: Sequence[int], wanted: Sequence[int], rows: int = CHUNK_ROWS, use_threads: bool = False
) -> Iterator[Batch]:
    """Yields the wanted columns. Under a limit, a few rows are read at a time, since they may be of any length."""
    names = file.schema_arrow.names
    columns = [names[at] for at in wanted] if len(set(names)) == len(names) else None
    is_limited = allowance.is_limited() and rows > HEAD_ROWS
    for group in groups:  # They are read one at a time, or Arrow buffers far ahead.
        if is_limited and len(wanted) > HEAD_COLUMNS:  # Each column has a page and a dictionary open.
            chunks = map(file.metadata.row_group(group).column, range(file.metadata.num_columns))
            size = sum(3 * min(each.total_uncompressed_size, 1 << 20) + _COLUMN_BYTES for each in chunks)
            allowance.claim(size, "so wide a table")
        batches = file.iter_batches(_LIMITED_ROWS if is_limited else rows, [group], columns, use_threads)
        if is_limited:
            batches = map(pa.Table.from_batches, allowance.in_batches(batches, lambda batch: 8 * batch.nbytes))
        yield from (Batch.of_arrow(batch, wanted if columns else ()) for batch in batches)


def row_group_runs(file: ParquetFile, groups: range, rows: int) -> Iterator[range]:
    """Returns consecutive row groups that together just reach so many rows."""
    first, held = groups.start, 0
    for group in groups:
        held += file.metadata.row_group(group).num_rows
        if held >= rows or group + 1 == groups.stop:
            yield range(first, group + 1)
            first, held = group + 1, 0


def _read_on_host(table: TableReader, path: str | None, file: ParquetFile, groups: range, pool: ThreadPool) -> Decoding:
    rows = [file.metadata.row_group(group).num_rows for group in range(groups.stop)]
    first_rows, has_threads = list(accumulate(rows, initial=0)), pool.size > 1 and not allowance.is_limited()

    def read_apart(group: int) -> list[Decoded]:
        with pq.ParquetFile(path, metadata=file.metadata, **_READER_OPTIONS | {"buffer_size": 0}) as own:
            return list(table.read(_batches(own, [group], table.wanted), first_rows[group]))

    if path and has_threads and len(groups) > 1 and max(rows[groups.start :]) <= _MOST_ROWS_APART:
        yield from chain.from_iterable(pool.map(read_apart, groups))
    else:
        yield from table.read(_batches(file, groups, table.wanted, use_threads=has_threads), first_rows[groups.start])


def _is_never_zero(file: ParquetFile, name: str) -> bool:
    """Tells whether a column's statistics show that it has neither zeros nor nulls, so that it need not be read."""
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    known = [chunk.statistics for chunk in chunks if chunk.path_in_schema == name]
    return all(each and each.null_count == 0 and isinstance(each.min, int | float) and each.min > 0 for each in known)


def table_in(where: str, path: str | None, file: ParquetFile, groups: range, reading: InputPass) -> Table:
    names = file.schema_arrow.names

    def read(table: TableReader) -> Decoding:
        plan, device = table.plan, reading.file_device
        for batch in _batches(file, groups[:: len(groups) // 4 + 1], table.wanted) if table.survey else ():
            table.add_to_survey(batch)
        table.survey, ends = None, [names[at] for at in (plan.source, plan.target)]
        if list(plan.columns) == [ZEROS] and _is_never_zero(file, names[plan.columns[ZEROS]]):
            table.plan = plan._replace(columns={}, watched=None)
        if not (device and path) or len(set(names)) < len(names):
            yield from _read_on_host(table, path, file, groups, reading.pool)
            return
        columns = {name: names[at] for name, at in table.plan.columns.items()}
        for run in row_group_runs(file, groups, device.chunk_rows):
            if rows := device.read_parquet(path, ends, run, columns, reading.options):
                yield rows._replace(watched=table.plan.watched)
            else:
                yield from _read_on_host(table, path, file, run, reading.pool)

    filled = [group for group in range(file.num_row_groups) if file.metadata.row_group(group).num_rows]
    head = _batches(file, filled[:1], range(min(len(names), HEAD_COLUMNS)), HEAD_ROWS)
    first, batches = next(head, Batch.of_columns([])), partial(_batches, file, groups)
    return Table.of_arrow(where, file.schema_arrow, ())._replace(first=first, batches=batches, read=read)


def read_parquet(stream: Stream, file: IO[bytes], reading: InputPass) -> Decoding:
    table = pq.ParquetFile(file, **_READER_OPTIONS)
    yield table_in(stream.name, stream.path, table, range(table.num_row_groups), reading)


def read_arrow(stream: Stream, file: IO[bytes], reading: InputPass) -> Decoding:
    is_file, stored = file.read(6) == b"ARROW1", file.seek(0, os.SEEK_END)
    file.seek(0)
    reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
    purpose = f"{stream.name}: a batch of this size"
    if is_file and (mean := stored // max(reader.num_record_batches, 1)) > allowance.BATCH_BYTES:
        allowance.claim(_COPIES * _USUAL_COMPRESSION * mean, purpose, mean // 4)

    def checked() -> Iterator[object]:
        claimed = allowance.BATCH_BYTES
        for batch in batches:
            batch.validate(full=True)  # string offsets go to native code unchecked
            # Arrow tells a batch's size only once it has unpacked it. One claim serves all of about that size.
            if batch.nbytes > 1.1 * claimed:
                allowance.claim(_COPIES * (claimed := batch.nbytes), purpose, 2 * batch.num_rows)
            yield batch

    yield Table.of_arrow(stream.name, reader.schema, checked())
