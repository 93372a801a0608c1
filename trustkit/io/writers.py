"""Tables out: CSV, TSV, Parquet or GraphML, to a file that appears whole or not at all, or to standard output."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from trustkit.errors import UsageError, printable
from trustkit.io.compressors import COMPRESSORS, Piece, Plain
from trustkit.io.drafts import replacing
from trustkit.io.ids.conversion import arrow_array
from trustkit.structures.arrays import ArrowArray, Columns, Ids
from trustkit.system.thread_pool import ThreadPool, in_background

_FORMATS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".parquet": None}
_CODECS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}
_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_UNREADABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f]|^#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)"
_PLAIN_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"


def arrow_column(values: Ids) -> ArrowArray:
    if isinstance(values, np.ndarray) and values.dtype == object:
        return pa.array([str(value) for value in values], pa.large_string())
    return arrow_array(values) if isinstance(values, np.ndarray) else values


@dataclass(frozen=True)
class Destination:
    path: Path | None  # None is standard output
    delimiter: str | None  # None is Parquet or GraphML
    codec: str | None = None
    is_graphml: bool = False

    @classmethod
    def of(cls, output: str | os.PathLike[str], takes_graphml: bool = False) -> Destination:
        """Checks the name before any work is done."""
        if os.fspath(output) == "-":
            return cls(None, ",")
        path = Path(output).expanduser()
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise UsageError(f"{path}: the output must be a file in a folder that exists")
        if path.exists() and not path.is_file():
            return cls(path, ",")
        codec = _CODECS.get(path.suffix.lower())
        suffix = (path.with_suffix("") if codec else path).suffix.lower()
        known = [*_FORMATS, ".graphml"] if takes_graphml else _FORMATS
        if suffix not in known or (codec and suffix == ".parquet"):
            raise UsageError(
                f"{path}: the output's name must end in {', '.join(known)}; text may add .gz, .bz2 or .zst"
            )
        return cls(path, _FORMATS.get(suffix), codec, suffix == ".graphml")

    def write(
        self,
        batches: Iterable[Columns],
        *,
        threads: int = 1,
        escape: bool = True,
        header: bool = True,
        compress: bool = True,
        is_directed: bool = False,
    ) -> Written:
        """Writes at least one batch. Text is encoded on all threads.

        Arrow encodes Parquet on one thread, where ``compress`` costs more than listing the triangles does.
        """
        batches = iter(batches)
        first = next(batches)
        with replacing(self.path) if self.path else nullcontext(sys.stdout.buffer) as file:
            if self.is_graphml:
                return _write_graphml(COMPRESSORS[self.codec](file), first, batches, is_directed)
            if self.delimiter is None:
                return _write_parquet(file, first, batches, compress)
            try:
                return self._write_text(
                    file, list(first) if header else [], chain([first], batches), ThreadPool(threads), escape
                )
            finally:
                file.flush()

    def _write_text(
        self, file: IO[bytes], names: list[str], batches: Iterable[Columns], pool: ThreadPool, escape: bool
    ) -> Written:
        delimiter, on_terminal, written = self.delimiter or ",", file.isatty(), Written()
        compressor = COMPRESSORS[self.codec](file)

        def encode(batch: Columns) -> tuple[Piece, Written]:
            text, own = _as_text(_table(batch), delimiter, escape)
            return compressor.pack(printable(bytes(text).decode(), keep="\n\t").encode() if on_terminal else text), own

        compressor.put(compressor.pack(_header(names, delimiter, escape) if names else b""))
        for piece, own in pool.map(encode, batches):
            compressor.put(piece)
            written = Written(*map(sum, zip(written, own, strict=True)))
        compressor.finish()
        return written


class Written(NamedTuple):
    rows: int = 0
    escaped: int = 0
    unreadable: int = 0  # ids that trustkit would not read from such a file


def _header(names: list[str], delimiter: str, escape: bool) -> bytes:
    """Returns the first line. A name may be the user's own, and is then quoted and escaped as an id is."""
    cells = ("'" + name if escape and re.match(_FORMULA, name) else name for name in map(printable, names))
    quoted = ('"' + cell.replace('"', '""') + '"' if {delimiter, '"'} & set(cell) else cell for cell in cells)
    return (delimiter.join(quoted) + "\n").encode()


def _table(batch: Columns) -> pa.Table:
    return pa.Table.from_arrays(list(map(arrow_column, batch.values())), list(batch))


def _checked_text(column: pa.ChunkedArray, delimiter: str, escape: bool) -> tuple[pa.ChunkedArray, int, int]:
    """Puts an apostrophe before text that a spreadsheet would run as a formula. Counts those, and unreadable ids."""
    import pyarrow.compute as pc

    escaped = 0
    if escape:
        risky = pc.and_not(pc.match_substring_regex(column, _FORMULA), pc.match_substring_regex(column, _PLAIN_NUMBER))
        if escaped := pc.sum(risky).as_py() or 0:
            column = pc.if_else(risky, pc.utf8_replace_slice(column, 0, 0, "'"), column)
    unreadable = _UNREADABLE if delimiter == "," else rf"{_UNREADABLE}|[\r\n]"
    return column, escaped, pc.sum(pc.match_substring_regex(column, unreadable)).as_py() or 0


def _as_text(table: pa.Table, delimiter: str, escape: bool) -> tuple[bytes, Written]:
    import pyarrow.csv

    columns, escaped, unreadable = zip(
        *(
            _checked_text(column, delimiter, escape) if pa.types.is_large_string(column.type) else (column, 0, 0)
            for column in table.columns
        ),
        strict=True,
    )
    buffer, options = (
        pa.BufferOutputStream(),
        pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, batch_size=1 << 14),
    )
    pyarrow.csv.write_csv(pa.Table.from_arrays(columns, table.column_names), buffer, options)
    return buffer.getvalue(), Written(table.num_rows, sum(escaped), sum(unreadable))


def _write_graphml(compressor: Plain, first: Columns, rest: Iterable[Columns], is_directed: bool) -> Written:
    from trustkit.io.graphml_writer import graphml_pieces

    rows, tables = 0, map(_table, chain([first], rest))
    for text, edges in graphml_pieces(_table(first).schema, tables, is_directed):
        compressor.put(compressor.pack(text.encode()))
        rows += edges
    compressor.finish()
    return Written(rows)


def _write_parquet(file: IO[bytes], first: Columns, rest: Iterable[Columns], compress: bool) -> Written:
    """Writes Parquet. Each batch is encoded while the next is being computed."""
    import pyarrow.parquet as pq

    # Only numbers that come as Arrow's own arrays can be missing.
    schema = pa.schema(
        pa.field(name, arrow_column(values[:0]).type, nullable=isinstance(values, pa.DoubleArray))
        for name, values in first.items()
    )

    def put(batch: Columns) -> int:
        writer.write_table(table := pa.Table.from_arrays(_table(batch).columns, schema=schema))
        return table.num_rows

    with pq.ParquetWriter(
        file,
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_large_string(field.type)],
        write_statistics=compress,
        compression="snappy" if compress else "none",
        write_batch_size=1 << 14,
        data_page_size=1 << 18,
    ) as writer:
        return Written(sum(in_background(put, chain([first], rest))))
