"""Tables out: CSV, TSV, Parquet or GraphML, to a file that appears whole or not at all, or to standard output."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, cast

import numpy as np
import pyarrow as pa

from trustkit.errors import UsageError, printable
from trustkit.io.drafts import replacing
from trustkit.io.graphml_writer import write_graphml
from trustkit.io.table_text import Written, as_text, header_line
from trustkit.structures.arrays import Columns
from trustkit.structures.columns import as_arrow
from trustkit.system.thread_pool import ThreadPool, in_background

_FORMATS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".parquet": None}
_CODECS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}


def _table(batch: Columns) -> pa.Table:
    return pa.Table.from_arrays(list(map(as_arrow, batch.values())), list(batch))


def _write_parquet(file: IO[bytes], first: Columns, tables: Iterator[pa.Table], compress: bool) -> int:
    """Writes a row group for each table, while the next is being computed."""
    import pyarrow.parquet as pq

    # Only what comes as Arrow's own arrays can be missing.
    schema = pa.schema(
        pa.field(name, as_arrow(values[:0]).type, nullable=not isinstance(values, np.ndarray))
        for name, values in first.items()
    )
    with pq.ParquetWriter(
        file,
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_large_string(field.type)],
        write_statistics=compress,
        compression="snappy" if compress else "none",
        write_batch_size=1 << 14,
        data_page_size=1 << 18,
    ) as writer:

        def put(table: pa.Table) -> int:
            writer.write_table(pa.Table.from_arrays(table.columns, schema=schema))
            return table.num_rows

        return sum(in_background(put, tables))


@dataclass(eq=False)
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

    def _open(self, stack: ExitStack) -> IO[bytes]:
        file = stack.enter_context(replacing(self.path)) if self.path else sys.stdout.buffer
        if isinstance(file, io.RawIOBase):  # Under python -u, one write may take only a part of its bytes.
            return stack.enter_context(open(file.fileno(), "wb", closefd=False))
        if self.codec == "gzip":
            from isal import igzip

            return cast(IO[bytes], stack.enter_context(igzip.GzipFile("", "wb", fileobj=file, mtime=0)))
        if self.codec:
            return stack.enter_context(pa.CompressedOutputStream(file, self.codec))
        stack.callback(file.flush)
        return file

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
        """Writes at least one batch. ``compress`` is for Parquet, where it costs more than listing triangles does."""
        batches = iter(batches)
        tables = map(_table, chain([first := next(batches)], batches))
        with ExitStack() as stack:
            file = self._open(stack)
            if self.is_graphml:
                return Written(write_graphml(file, _table(first).schema, tables, is_directed))
            if self.delimiter is None:
                return Written(_write_parquet(file, first, tables, compress))
            file.write(header_line(list(first), self.delimiter, escape) if header else b"")
            written, on_terminal = Written(), file.isatty()
            for text, own in ThreadPool(threads).map(partial(as_text, delimiter=self.delimiter, escape=escape), tables):
                file.write(printable(text.decode(), keep="\n\t").encode() if on_terminal else text)
                written = Written(*map(sum, zip(written, own, strict=True)))
            return written
