"""Arrow's file and stream formats, and so Feather."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import IO

from trustkit.io import allowance
from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.decoded import Decoding, Table
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import InputPass
from trustkit.system.deferred import pa

_USUAL_COMPRESSION = 3
_COPIES = 3  # A batch is held as it was read, as it is unpacked, and beside the one before it.


def _read(stream: Stream, file: IO[bytes], reading: InputPass) -> Decoding:
    is_file, stored = file.read(6) == b"ARROW1", file.seek(0, os.SEEK_END)
    file.seek(0)
    reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
    batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
    purpose = f"{stream.name}: a batch of this size"
    if is_file and (mean := stored // max(reader.num_record_batches, 1)) > allowance.BATCH_BYTES:
        allowance.claim(_COPIES * _USUAL_COMPRESSION * mean, purpose, mean // 4)

    def checked() -> Iterator[object]:
        claimed = allowance.BATCH_BYTES
        for batch in batches:
            batch.validate(full=True)  # string offsets go to native code unchecked
            # Arrow tells a batch's size only once it has unpacked it. One claim serves all of about that size.
            if batch.nbytes > 1.1 * claimed:
                allowance.claim(_COPIES * (claimed := batch.nbytes), purpose, 2 * batch.num_rows)
            yield batch

    yield Table.of_arrow(stream.name, reader.schema.names, checked())


FORMAT = BinaryFormat("arrow", _read, working_bytes=ARROW_BYTES)
