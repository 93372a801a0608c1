"""Reads the files of one graph, in order."""

from __future__ import annotations

import os
from contextlib import closing
from typing import TYPE_CHECKING

from trustkit.errors import CapacityError, TrustkitError, message_of
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.dialect import Dialect
from trustkit.io.detection.sample import Sample
from trustkit.io.formats import edgelist
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.formats.identification import Identified, decoded, identify
from trustkit.io.opening.containers import Streams, open_streams
from trustkit.io.opening.parts import FEWEST_PARTS, Part, expand, refuse_member
from trustkit.io.opening.streams import CHUNK_BYTES, Stream
from trustkit.io.reader import read_edges
from trustkit.io.reading import Reading
from trustkit.system import progress
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.io.small_parts import Template


def peek_at_edge_list(part: Part, reading: Reading) -> tuple[Stream, Sample, Dialect] | None:
    """Returns the first lines and the dialect of a file that is a plain edge list, though perhaps compressed."""
    if part.member or part.lists_vertices or not os.path.isfile(part.name):
        return None
    with closing(open_streams(part, reading)) as streams:
        raw, _ = next(streams)
        if raw.name != part.name or not isinstance(found := identify(raw, reading.options), Identified):
            return None
        format, stream, sample, _ = found
        if format is not edgelist.FORMAT or not sample.rows or edgelist.is_konect(sample):
            return None
        return stream, sample, edgelist.edgelist_dialect(stream, sample, reading.part(part.met))


def _is_empty(found: Identified) -> bool:
    sample = found.sample
    return found.format is edgelist.FORMAT and sample.complete and not sample.rows and not edgelist.is_konect(sample)


def _tell_of_format(found: Identified, reading: Reading) -> None:
    format, stream, _, is_a_guess = found
    if is_a_guess:
        reading.warnings.append(
            f"{stream.name}: read as {format.name}, which its lines fit; "
            f"if it is an edge list, pass {flag('format', 'edgelist')}"
        )
    elif format.name not in ("edgelist", "mtx"):
        reading.notes.append(f"{stream.name}: read as {format.name}")


class PartReader:
    """Reads the parts of one graph, in order."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self.has_read_edges = reading, False

    def _edges(self, stream: Stream, part: Part) -> IdChunks:
        reading = self._reading.part(part.met)
        found = identify(stream, reading.options)
        format, inner = (found, stream) if isinstance(found, BinaryFormat) else found[:2]
        inner.member = part.member
        refuse_member(stream.name, None if format.has_members else part.member)
        if isinstance(found, Identified):
            if _is_empty(found):
                reading.notes.append(f"{stream.name}: there are no edges in it")
                return
            _tell_of_format(found, reading)
        with decoded(found, stream, reading) as decoding:
            yield from read_edges(decoding, reading)
        self._reading.absorb(reading, stream.name, self.has_read_edges)
        self.has_read_edges = True

    def _vertices(self, stream: Stream) -> IdChunks:
        from trustkit.io.vertex_lists import read_vertex_list

        reading = self._reading
        try:
            reading.check_vertex_list_applies()
            loops = read_vertex_list(stream, reading)
        except TrustkitError as problem:
            if reading.has_vertex_file or isinstance(problem, CapacityError):
                raise
            reading.warnings.append(f"{stream.name}: left out, though it may list the vertices ({message_of(problem)})")
        else:
            yield loops

    def streams(self, streams: Streams) -> IdChunks:
        for stream, part in streams:
            yield from self._vertices(stream) if part.lists_vertices else self._edges(stream, part)

    def _one_by_one(self, parts: list[Part]) -> IdChunks:
        for part in parts:
            progress.begin(f"reading {part.name}")
            yield from self.streams(open_streams(part, self._reading))

    def _template(self, part: Part) -> Template | None:
        """Returns the template of a part that has just been read."""
        from trustkit.io.small_parts import Template

        if self._reading.declared or self._reading.names:
            return None
        found = peek_at_edge_list(part, self._reading.trial())
        return Template(part, *found) if found and found[2].width and not found[0].position else None

    def _joined(self, template: Template, held: dict[Part, bytes]) -> IdChunks:
        chunks = template.read(list(held.values()), self._reading)
        return self._one_by_one(list(held)) if chunks is None else iter(chunks)

    def parts(self, parts: list[Part]) -> IdChunks:
        template, held, size = None, dict[Part, bytes](), 0
        for at, part in enumerate(parts):
            body = template.body(part) if template and part not in held else None
            if body is not None:
                held[part], size = body, size + len(body)
            if template and held and (body is None or size >= 4 * CHUNK_BYTES or at + 1 == len(parts)):
                progress.report(at / len(parts))
                yield from self._joined(template, held)
                held, size = {}, 0
            if body is None:
                yield from self._one_by_one([part])
                if len(parts) - at > FEWEST_PARTS and not part.lists_vertices:
                    template = self._template(part) or template


def vertex_parts(reading: Reading) -> list[Part]:
    return [Part(path, None, True)] if (path := reading.options.vertex_path) else []


def read_files(paths: list[str], reading: Reading) -> IdChunks:
    reader = PartReader(reading)
    yield from reader.parts(expand(paths, reading))
    if not reader.has_read_edges and len(paths) == 1 and os.path.isfile(paths[0]) and not os.path.getsize(paths[0]):
        reading.warnings.append(f"{paths[0]}: the file is empty")
