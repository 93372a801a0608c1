"""Arrow's file and stream formats, and so Feather."""

from __future__ import annotations

import re
from typing import IO

from trustkit.io import allowance
from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.decoded import Decoding, Table
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading

_BYTES_PER_STORED_BYTE = 8  # This is a first guess, since a batch may be compressed.
_COPIES = 3  # A batch is held as it was read, as it is unpacked, and beside the one before it.
_PACKED_BUFFER = (
    rb"(?s)(.{5})\0{3}(?:\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)"  # Its size stands before LZ4's or zstd's mark.
)


class _AskingFile:
    """Asks for memory before each read. Arrow reads each batch with one call, and so tells its size."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self._name, self._file, self._claimed = name, file, allowance.BATCH_BYTES

    def __getattr__(self, name: str) -> object:
        return getattr(self._file, name)

    def read(self, size: int) -> bytes:
        purpose = f"{self._name}: a batch of this size"
        if size > allowance.BATCH_BYTES and not allowance.has_room(size):
            allowance.refuse(_BYTES_PER_STORED_BYTE * size, purpose, size // 4)
        data = self._file.read(size)
        unpacked = size + sum(int.from_bytes(each, "little") for each in re.findall(_PACKED_BUFFER, data))
        if unpacked > 1.1 * self._claimed:  # One claim serves all the batches of about its size.
            allowance.claim(_COPIES * unpacked, purpose, size // 4)
            self._claimed = unpacked
        return data


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> Decoding:
    import pyarrow as pa

    is_file = file.read(6) == b"ARROW1"
    file.seek(0)
    source = pa.PythonFile(_AskingFile(stream.name, file), mode="r") if allowance.is_limited() else file
    reader = pa.ipc.open_file(source) if is_file else pa.ipc.open_stream(source)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader

    def validated(batch: pa.RecordBatch) -> pa.RecordBatch:
        batch.validate(full=True)  # string offsets go to native code unchecked
        return batch

    yield Table.of_arrow(stream.name, reader.schema.names, map(validated, batches))


FORMAT = BinaryFormat("arrow", _read, working_bytes=ARROW_BYTES)
