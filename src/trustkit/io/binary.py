"""Parquet, Arrow, .npy and .npz files."""

import zipfile
import zlib
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from trustkit.errors import InputError, TrustkitError
from trustkit.io import arrays
from trustkit.io.columns import choose_columns
from trustkit.io.edges import Chunks, Reading
from trustkit.io.ids import columns_to_chunk
from trustkit.io.parts import seekable
from trustkit.io.streams import Stream


def id_columns(where: str, names: list[Any], reading: Reading, *also_allowed: str) -> tuple[int, int]:
    """The positions of a table's id columns, noted in the summary when there was a choice."""
    reading.options.allow_only("a table", "source", "target", *also_allowed)
    texts = [str(name) for name in names]
    source, target = choose_columns(where, texts or [""], len(texts), reading.options)
    if len(texts) > 2:
        reading.notes.append(f"{where}: the ids are in {texts[source]!r} and {texts[target]!r}")
    return source, target


def batches_to_chunks(where: str, batches: Iterable[Any], source: Any, target: Any, row: int = 0) -> Chunks:
    for batch in batches:
        for start in range(0, batch.num_rows, arrays.CHUNK_ROWS):
            piece = batch.slice(start, arrays.CHUNK_ROWS)
            yield columns_to_chunk(where, piece.column(source), piece.column(target), row + start)
        row += batch.num_rows


def parquet_columns(where: str, file: Any, reading: Reading) -> list[str]:
    names = file.schema_arrow.names
    return [names[at] for at in id_columns(where, names, reading, "format")]


def read_row_groups(where: str, file: Any, columns: list[str], groups: range) -> Chunks:
    row = sum(file.metadata.row_group(group).num_rows for group in range(groups.start))
    for group in groups:  # one at a time, or Arrow buffers far ahead
        batches = file.iter_batches(arrays.CHUNK_ROWS, row_groups=[group], columns=columns)
        yield from batches_to_chunks(where, batches, columns[0], columns[1], row)
        row += file.metadata.row_group(group).num_rows


def _read_parquet(where: str, file: IO[bytes], reading: Reading) -> Chunks:
    import pyarrow.parquet as pq

    table = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True)
    yield from read_row_groups(where, table, parquet_columns(where, table, reading), range(table.num_row_groups))


def _read_arrow(where: str, file: IO[bytes], reading: Reading) -> Chunks:
    import pyarrow as pa

    is_file = file.read(6) == b"ARROW1"
    file.seek(0)
    reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader

    def validated(batch: Any) -> Any:
        batch.validate(full=True)  # string offsets go to native code unchecked
        return batch

    columns = id_columns(where, reader.schema.names, reading, "format")
    yield from batches_to_chunks(where, map(validated, batches), *columns)


def _read_npy(where: str, file: IO[bytes], reading: Reading) -> Chunks:
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"{where}: it holds pickled objects, which trustkit never loads; save integers or strings")
    if 0 in shape:
        return
    array = np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran else "C")
    for chunk in arrays.read_array(where, array, reading):
        yield chunk
        arrays.release_pages(array)


def _read_npz(where: str, file: IO[bytes], reading: Reading) -> Chunks:
    with np.load(file, allow_pickle=False) as archive:
        if "format" in archive and "shape" in archive:
            yield from arrays.read_saved_sparse(where, archive, reading)
        elif len(names := list(archive)) == 1:
            yield from arrays.read_array(where, archive[names[0]], reading)
        else:
            source, target = id_columns(where, names, reading, "format")
            yield from arrays.read_columns(where, archive[names[source]], archive[names[target]])


def read_binary(format: str, stream: Stream, reading: Reading) -> Chunks:
    reader = {"parquet": _read_parquet, "arrow": _read_arrow, "npy": _read_npy, "npz": _read_npz}[format]
    with seekable(stream) as file:
        try:
            yield from reader(stream.name, file, reading)
        except TrustkitError:
            raise
        except (
            OSError,
            ValueError,
            KeyError,
            EOFError,
            NotImplementedError,
            zipfile.BadZipFile,
            zlib.error,
        ) as problem:
            raise InputError(
                f"{stream.name}: not a whole {format} file; it is damaged or truncated ({problem})"
            ) from None
