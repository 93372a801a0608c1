"""Parquet tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

from trustkit.io.chunks import IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects import matrices
from trustkit.io.objects.tables import batches_to_chunks, id_columns
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile


def parquet_columns(where: str, file: ParquetFile, reading: Reading) -> list[str]:
    names = file.schema_arrow.names
    return [names[at] for at in id_columns(where, names, reading, "format")]


def row_group_runs(file: ParquetFile, groups: range, rows: int) -> Iterator[range]:
    """Consecutive row groups that together just reach so many rows."""
    first, held = groups.start, 0
    for group in groups:
        held += file.metadata.row_group(group).num_rows
        if held >= rows or group + 1 == groups.stop:
            yield range(first, group + 1)
            first, held = group + 1, 0


def _read_on_host(where: str, file: ParquetFile, columns: list[str], groups: range) -> IdChunks:
    row = sum(file.metadata.row_group(group).num_rows for group in range(groups.start))
    for group in groups:  # one at a time, or Arrow buffers far ahead
        batches = file.iter_batches(matrices.CHUNK_ROWS, row_groups=[group], columns=columns)
        yield from batches_to_chunks(where, batches, columns[0], columns[1], row)
        row += file.metadata.row_group(group).num_rows


def read_row_groups(path: str, file: ParquetFile, columns: list[str], groups: range, reading: Reading) -> IdChunks:
    if not reading.device:
        yield from _read_on_host(path, file, columns, groups)
        return
    for run in row_group_runs(file, groups, reading.device.chunk_rows):
        chunk = reading.device.read_parquet(path, columns, run)
        yield from _read_on_host(path, file, columns, run) if chunk is None else [chunk]


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    import pyarrow.parquet as pq

    table = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True)
    columns, groups = parquet_columns(stream.name, table, reading), range(table.num_row_groups)
    if stream.path:
        return read_row_groups(stream.path, table, columns, groups, reading)
    return _read_on_host(stream.name, table, columns, groups)


FORMAT = BinaryFormat("parquet", _read, (b"PAR1\x15",))
