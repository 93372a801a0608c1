"""Parquet tables."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import IO, TYPE_CHECKING

from trustkit.io.chunks import IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects.tables import CHUNK_ROWS, HEAD_COLUMNS, HEAD_ROWS, Batch, TableReader
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile


def _table_reader(where: str, file: ParquetFile, reading: Reading) -> TableReader:
    names, first = file.schema_arrow.names, Batch.of_columns([])
    if len(names) > 2:
        filled = [group for group in range(file.num_row_groups) if file.metadata.row_group(group).num_rows][:1]
        for batch in islice(file.iter_batches(HEAD_ROWS, filled, names[:HEAD_COLUMNS]), len(filled)):
            first = Batch.of_arrow(batch, names)
    return TableReader(where, names, len(names), first, reading)


def row_group_runs(file: ParquetFile, groups: range, rows: int) -> Iterator[range]:
    """Consecutive row groups that together just reach so many rows."""
    first, held = groups.start, 0
    for group in groups:
        held += file.metadata.row_group(group).num_rows
        if held >= rows or group + 1 == groups.stop:
            yield range(first, group + 1)
            first, held = group + 1, 0


def _read_on_host(table: TableReader, file: ParquetFile, groups: range) -> IdChunks:
    row, names = sum(file.metadata.row_group(group).num_rows for group in range(groups.start)), file.schema_arrow.names
    for group in groups:  # one at a time, or Arrow buffers far ahead
        batches = file.iter_batches(CHUNK_ROWS, row_groups=[group], columns=[names[at] for at in table.wanted])
        yield from table.read((Batch.of_arrow(batch, names) for batch in batches), row)
        row += file.metadata.row_group(group).num_rows


def read_row_groups(where: str, path: str | None, file: ParquetFile, groups: range, reading: Reading) -> IdChunks:
    table = _table_reader(where, file, reading)
    if not (reading.device and path):
        yield from _read_on_host(table, file, groups)
        return
    ends = [file.schema_arrow.names[at] for at in (table.plan.source, table.plan.target)]
    for run in row_group_runs(file, groups, reading.device.chunk_rows):
        chunk = (
            reading.device.read_parquet(path, ends, run)
            if len(table.wanted) == 2 and not table.plan.conditions
            else None
        )
        yield from _read_on_host(table, file, run) if chunk is None else [chunk]


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    import pyarrow.parquet as pq

    table = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True)
    return read_row_groups(stream.name, stream.path, table, range(table.num_row_groups), reading)


FORMAT = BinaryFormat("parquet", _read)
