"""Tables out: CSV, TSV or Parquet, to a file that appears whole or not at all, or to standard output."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trustkit.arrays import ArrowArray, Columns, Ids
from trustkit.errors import TrustkitError, UsageError, printable

_FORMATS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".parquet": None}
_CODECS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}
_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_UNREADABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f]|^#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)"
_PLAIN_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with open(path, "wb") as device:
            yield device
        return
    real = path.resolve()
    draft = real.with_name(f".{real.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as file:
            yield file
        if real.exists():
            draft.chmod(real.stat().st_mode)
        draft.replace(real)
    except OSError as problem:
        raise TrustkitError(f"{path}: cannot be written: {(problem.strerror or str(problem)).lower()}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def arrow_column(values: Ids) -> ArrowArray:
    if isinstance(values, np.ndarray) and values.dtype == object:
        return pa.array([str(value) for value in values], pa.large_string())
    if not isinstance(values, np.ndarray):
        return values
    # pa.array would import pandas, which costs more time and memory than a small table does.
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


@dataclass(frozen=True)
class Destination:
    path: Path | None  # None is standard output
    delimiter: str | None  # None is Parquet
    codec: str | None = None

    @classmethod
    def of(cls, output: str | os.PathLike[str], inputs: Sequence[str] = ()) -> Destination:
        """Checks the name before any work is done."""
        if os.fspath(output) == "-":
            return cls(None, ",")
        path = Path(output).expanduser()
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise UsageError(f"{path}: the output must be a file in a folder that exists")
        if path.exists() and not path.is_file():
            return cls(path, ",")
        for name in inputs:
            source = Path("/dev/stdin" if name == "-" else name)
            if source.exists() and (
                (path.exists() and path.samefile(source)) or source.resolve() in path.resolve().parents
            ):
                raise UsageError(f"{path}: the output would overwrite or join the input")
        codec = _CODECS.get(path.suffix.lower())
        suffix = (path.with_suffix("") if codec else path).suffix.lower()
        if suffix not in _FORMATS or (codec and suffix == ".parquet"):
            raise UsageError(
                f"{path}: the output's name must end in {', '.join(_FORMATS)}; text may add .gz, .bz2 or .zst"
            )
        return cls(path, _FORMATS[suffix], codec)

    def write(
        self, batches: Iterable[Columns], *, escape: bool = True, header: bool = True, compress: bool = True
    ) -> Written:
        """Writes at least one batch. Each is encoded while the next is being computed.

        Arrow encodes Parquet on one thread, where ``compress`` costs more than listing the triangles does.
        """
        batches = iter(batches)
        first = next(batches)
        written = Written()
        with ExitStack() as stack:
            file = stack.enter_context(replacing(self.path)) if self.path else sys.stdout.buffer
            if self.delimiter is None:
                put = _parquet_sink(stack, file, first, compress)
            else:
                put = self._text_sink(stack, file, list(first) if header else [], written, escape)
            pool = stack.enter_context(ThreadPoolExecutor(1))
            pending: Future[None] | None = None
            for batch in chain([first], batches):
                table = pa.table({name: arrow_column(values) for name, values in batch.items()})
                if pending:
                    pending.result()
                pending = pool.submit(put, table)
                written.rows += table.num_rows
            if pending:
                pending.result()
        return written

    def _text_sink(
        self, stack: ExitStack, file: IO[bytes], names: list[str], written: Written, escape: bool
    ) -> Callable[[pa.Table], None]:
        import pyarrow.csv

        delimiter = self.delimiter or ","
        on_terminal = file.isatty()
        stack.callback(lambda: file.closed or file.flush())
        out = stack.enter_context(pa.CompressedOutputStream(file, self.codec)) if self.codec else file
        out.write((delimiter.join(names) + "\n").encode() if names else b"")
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, batch_size=1 << 14)

        def put(table: pa.Table) -> None:
            if escape:
                table = pa.table([_escaped(column, written) for column in table.columns], table.column_names)
            unreadable = _UNREADABLE if delimiter == "," else rf"{_UNREADABLE}|[\r\n]"
            for column in (column for column in table.columns if pa.types.is_large_string(column.type)):
                written.unreadable += pc.sum(pc.match_substring_regex(column, unreadable)).as_py() or 0
            buffer = pa.BufferOutputStream()
            pyarrow.csv.write_csv(table, buffer, options)
            text = buffer.getvalue()
            out.write(printable(text.to_pybytes().decode(), keep="\n\t").encode() if on_terminal else text)

        return put


@dataclass
class Written:
    rows: int = 0
    escaped: int = 0
    unreadable: int = 0  # ids that trustkit would not read from such a file


def _escaped(column: pa.ChunkedArray, written: Written) -> pa.ChunkedArray:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    if not pa.types.is_large_string(column.type):
        return column
    risky = pc.and_not(pc.match_substring_regex(column, _FORMULA), pc.match_substring_regex(column, _PLAIN_NUMBER))
    if not (count := pc.sum(risky).as_py()):
        return column
    written.escaped += count
    return pc.if_else(risky, pc.utf8_replace_slice(column, 0, 0, "'"), column)


def _parquet_sink(stack: ExitStack, file: IO[bytes], first: Columns, compress: bool) -> Callable[[pa.Table], None]:
    import pyarrow.parquet as pq

    schema = pa.schema(
        [pa.field(name, arrow_column(values[:0]).type, nullable=False) for name, values in first.items()]
    )
    writer = pq.ParquetWriter(
        file,
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_large_string(field.type)],
        write_statistics=compress,
        compression="snappy" if compress else "none",
        write_batch_size=1 << 14,
        data_page_size=1 << 18,
    )
    stack.enter_context(writer)
    return lambda table: writer.write_table(pa.Table.from_arrays(table.columns, schema=schema))
