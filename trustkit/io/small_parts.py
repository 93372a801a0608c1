"""Reads many small parts of one edge list as if they were one file, since detection costs more than they do."""

from __future__ import annotations

import io
import os
import re

from trustkit.errors import InputError
from trustkit.io.chunks import Rows, Text
from trustkit.io.detection.dialect import Dialect
from trustkit.io.detection.shape import footer_of
from trustkit.io.formats.edgelist import read_rows
from trustkit.io.opening.parts import Part
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, decompressed
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass

SMALL_BYTES = CHUNK_BYTES // 4

_PLAIN_START = re.compile(rb"(?i)(?![^\r\n]*\b(source|src|from|target|dst)\b)[\w\"-]")


class Template:
    """Holds what the first part showed. Another is joined only if it starts alike, and all its rows are as wide."""

    def __init__(self, part: Part, stream: Stream, dialect: Dialect) -> None:
        self._opening, self._met = stream.peek(dialect.skip), part.met
        layout = dialect.layout._replace(fewest_fields=dialect.width, most_fields=dialect.width)
        self._name, self._dialect = f"{part.name} and the parts after it", dialect._replace(layout=layout)

    def body(self, part: Part) -> bytes | None:
        if part.member or part.lists_vertices or part.met != self._met or not os.path.isfile(part.name):
            return None
        try:
            with open(part.name, "rb", buffering=0) as file:
                size, data = os.fstat(file.fileno()).st_size, file.read(SMALL_BYTES)
            if len(data) != size:
                return None
            if data[:2] == b"\x1f\x8b":
                data = decompressed(Stream(part.name, io.BytesIO(data))).read(CHUNK_BYTES) or b""
        except (OSError, InputError):
            return None  # its own reading says what is wrong
        body = data[len(self._opening) :]
        is_alike = data.startswith(self._opening) and len(data) < CHUNK_BYTES and (not body or _PLAIN_START.match(body))
        if not is_alike or body.count(b'"') % 2 or (not size and part.name.endswith(".gz")):
            return None
        if footer_of(body[body.rstrip().rfind(b"\n") + 1 :], self._dialect.layout, self._dialect.has_numeric_ids)[1]:
            return None
        return body if body[-1:] in b"\r\n" else body + b"\n"

    def read(self, bodies: list[bytes], reading: InputPass) -> list[Rows] | None:
        """Reads the parts together. It returns None if anything is amiss, and they are then read one by one."""
        stream, trial = Stream(self._name, io.BytesIO(b"".join(bodies))), reading.trial().part(self._met)
        try:
            chunks = list(read_edges((edges for edges, _ in read_rows(stream, self._dialect, trial)), trial))
        except InputError:
            return None
        if self._dialect.has_numeric_ids and any(isinstance(chunk.ids, Text) for chunk in chunks):
            return None
        reading.merge_remarks(trial)
        reading.absorb(trial, self._name, False)
        return chunks
