"""Parquet tables."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, chain, islice
from typing import IO, TYPE_CHECKING

from trustkit.io import allowance
from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.chunks import EdgeChunk, IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects.tables import CHUNK_ROWS, HEAD_COLUMNS, HEAD_ROWS, Batch, TableReader
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading
from trustkit.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

_READER_OPTIONS = {"pre_buffer": False, "buffer_size": 1 << 20, "page_checksum_verification": True}
_PAGE_BYTES = 28_000_000
_MOST_ROWS_APART = 1 << 20  # in a row group that a thread reads whole. It is what Arrow writes by default


def _table_reader(where: str, file: ParquetFile, reading: Reading) -> TableReader:
    names, first = file.schema_arrow.names, Batch.of_columns([])
    if len(names) > 2:
        filled = [group for group in range(file.num_row_groups) if file.metadata.row_group(group).num_rows][:1]
        for batch in islice(file.iter_batches(HEAD_ROWS, filled, names[:HEAD_COLUMNS]), len(filled)):
            first = Batch.of_arrow(batch, names)
    return TableReader(where, names, len(names), first, reading)


def row_group_runs(file: ParquetFile, groups: range, rows: int) -> Iterator[range]:
    """Returns consecutive row groups that together just reach so many rows."""
    first, held = groups.start, 0
    for group in groups:
        held += file.metadata.row_group(group).num_rows
        if held >= rows or group + 1 == groups.stop:
            yield range(first, group + 1)
            first, held = group + 1, 0


def _read_on_host(table: TableReader, path: str | None, file: ParquetFile, groups: range, pool: ThreadPool) -> IdChunks:
    import pyarrow.parquet as pq

    metadata, names = file.metadata, file.schema_arrow.names
    rows = [metadata.row_group(group).num_rows for group in range(groups.stop)]
    first_rows, batch_rows = list(accumulate(rows, initial=0)), CHUNK_ROWS
    if allowance.is_limited():
        pool, batch_rows = ThreadPool(1), CHUNK_ROWS // 8

    def read(
        source: ParquetFile, group: int, use_threads: bool
    ) -> IdChunks:  # one at a time, or Arrow buffers far ahead
        batches = source.iter_batches(batch_rows, [group], [names[at] for at in table.wanted], use_threads)
        return table.read((Batch.of_arrow(batch, names) for batch in batches), first_rows[group])

    def read_apart(group: int) -> list[EdgeChunk]:
        with pq.ParquetFile(path, metadata=metadata, **_READER_OPTIONS | {"buffer_size": 0}) as own:
            return list(read(own, group, False))

    is_shared = path and pool.size > 1 and max(rows[groups.start :], default=0) <= _MOST_ROWS_APART
    for group in groups:
        if is_shared and table.is_stateless and group + 1 < groups.stop:
            yield from chain.from_iterable(pool.map(read_apart, range(group, groups.stop)))
            return
        yield from read(file, group, pool.size > 1)


def read_row_groups(where: str, path: str | None, file: ParquetFile, groups: range, reading: Reading) -> IdChunks:
    table = _table_reader(where, file, reading)
    if not (reading.device and path):
        yield from _read_on_host(table, path, file, groups, reading.pool)
        return
    ends = [file.schema_arrow.names[at] for at in (table.plan.source, table.plan.target)]
    for run in row_group_runs(file, groups, reading.device.chunk_rows):
        chunk = (
            reading.device.read_parquet(path, ends, run)
            if len(table.wanted) == 2 and not table.plan.conditions
            else None
        )
        yield from _read_on_host(table, path, file, run, reading.pool) if chunk is None else [chunk]


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    import pyarrow.parquet as pq

    table = pq.ParquetFile(file, **_READER_OPTIONS)
    return read_row_groups(stream.name, stream.path, table, range(table.num_row_groups), reading)


FORMAT = BinaryFormat("parquet", _read, working_bytes=ARROW_BYTES + _PAGE_BYTES)
