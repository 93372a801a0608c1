"""Arrow's file and stream formats, and so Feather."""

from __future__ import annotations

from typing import IO

from trustkit.io.chunks import IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects.tables import read_arrow
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    import pyarrow as pa

    is_file = file.read(6) == b"ARROW1"
    file.seek(0)
    reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader

    def validated(batch: pa.RecordBatch) -> pa.RecordBatch:
        batch.validate(full=True)  # string offsets go to native code unchecked
        return batch

    yield from read_arrow(stream.name, reader.schema.names, map(validated, batches), reading)


FORMAT = BinaryFormat("arrow", _read)
