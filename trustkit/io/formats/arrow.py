"""Arrow's file and stream formats, and so Feather."""

from __future__ import annotations

from typing import IO

from trustkit.io import allowance
from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.chunks import IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects.tables import read_arrow
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading

_BYTES_PER_STORED_BYTE = 8  # a batch may be compressed


class _AskingFile:
    """Asks for memory before each read. Arrow reads each batch with one call, and so tells its size."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self._name, self._file = name, file

    def __getattr__(self, name: str) -> object:
        return getattr(self._file, name)

    def read(self, size: int) -> bytes:
        allowance.claim(_BYTES_PER_STORED_BYTE * size, f"{self._name}: a batch of this size", size // 4)
        return self._file.read(size)


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    import pyarrow as pa

    is_file = file.read(6) == b"ARROW1"
    file.seek(0)
    source = pa.PythonFile(_AskingFile(stream.name, file), mode="r") if allowance.is_limited() else file
    reader = pa.ipc.open_file(source) if is_file else pa.ipc.open_stream(source)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader

    def validated(batch: pa.RecordBatch) -> pa.RecordBatch:
        batch.validate(full=True)  # string offsets go to native code unchecked
        return batch

    yield from read_arrow(stream.name, reader.schema.names, map(validated, batches), reading)


FORMAT = BinaryFormat("arrow", _read, working_bytes=ARROW_BYTES)
