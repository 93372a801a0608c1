"""Reads the files of one graph, in order, or those of a list beside it."""

from __future__ import annotations

import os
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Chunks, rows_in
from trustkit.io.detection.dialect import Dialect
from trustkit.io.detection.sample import Sample
from trustkit.io.formats import edgelist
from trustkit.io.formats.identification import Identified, decoded, identify
from trustkit.io.opening.containers import Streams, open_streams
from trustkit.io.opening.parts import FEWEST_PARTS, TU_NODES, Part, refuse_member
from trustkit.io.opening.streams import CHUNK_BYTES, Stream
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass
from trustkit.system import progress
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.io.small_parts import Template

_TABLE_FORMATS = ("edgelist", "json", "jsonl", "parquet", "arrow", "npy", "npz")


def peek_at_edge_list(part: Part, reading: InputPass) -> tuple[Stream, Sample, Dialect] | None:
    """Returns the first lines and the dialect of a file that is a plain edge list, though perhaps compressed."""
    if part.member or part.lists_vertices or not os.path.isfile(part.name):
        return None
    with closing(open_streams(part, reading)) as streams:
        raw, _ = next(streams)
        if raw.name != part.name or not isinstance(found := identify(raw, reading), Identified):
            return None
        format, stream, sample = found
        if format is not edgelist.FORMAT or not sample.rows or sample.is_konect:
            return None
        return stream, sample, edgelist.edgelist_dialect(stream, sample, reading.part(part.met))


class PartReader:
    """Reads the parts of one graph, in order."""

    def __init__(self, reading: InputPass) -> None:
        self._reading, self._has_read_edges = reading, False

    def _edges(self, stream: Stream, part: Part) -> Chunks:
        reading = self._reading.part(part.met)
        found = identify(stream, reading)
        format, inner = found[:2] if isinstance(found, Identified) else (found, stream)
        inner.member = part.member
        refuse_member(stream.name, None if format.has_members else part.member)
        if reading.role != "graph" and format is not edgelist.FORMAT:
            if reading.lists_vertices and format.name not in _TABLE_FORMATS:
                raise InputError(f"{stream.name}: a list of vertices is a table, and this is {format.name}")
            reading.assume(encoding=None, comments=None, quotes=None)
        if format.name not in ("edgelist", "mtx"):
            reading.notes.append(f"{stream.name}: read as {format.name}")
        elif isinstance(found, Identified) and found.is_empty:
            reading.notes.append(f"{stream.name}: there are no edges in it")
            return
        with decoded(found, stream, reading) as decoding:
            yield from read_edges(decoding, reading)
        self._reading.absorb(reading, stream.name, self._has_read_edges)
        self._has_read_edges = True

    def _vertices(self, stream: Stream, part: Part) -> Chunks:
        """Reads a list of vertices, each of which travels as a loop."""
        reading, listing, rows = self._reading, self._reading.of_list("vertices"), 0
        reading.check_vertex_list_applies()
        for ids, *_ in PartReader(listing)._edges(stream, part):
            first, rows = rows + 1, rows + rows_in(ids)
            yield reading.lone(np.arange(first, rows + 1).repeat(2) if stream.name.endswith(TU_NODES) else ids)
        reading.notes += listing.notes
        reading.first_ids += listing.first_ids
        if listing.listed or not reading.has_vertex_file:  # Nobody has said that these are the edges' ids.
            alone = f"pass {flag('member', part.beside)}" if part.beside else "leave it out"
            reading.listed, reading.first_rows[:] = (stream.name, rows, alone), listing.first_rows

    def streams(self, streams: Streams) -> Chunks:
        for stream, part in streams:
            yield from self._vertices(stream, part) if part.lists_vertices else self._edges(stream, part)

    def _one_by_one(self, parts: list[Part]) -> Chunks:
        for part in parts:
            progress.begin(f"reading {part.name}")
            yield from self.streams(open_streams(part, self._reading))

    def _template(self, part: Part) -> Template | None:
        """Returns the template of a part that has just been read."""
        from trustkit.io.small_parts import Template

        if self._reading.declared or self._reading.names or self._reading.options.time is not None:
            return None
        found = peek_at_edge_list(part, self._reading.trial())
        return Template(part, found[0], found[2]) if found and found[2].width and not found[0].position else None

    def parts(self, parts: list[Part]) -> Chunks:
        template, held, size = None, dict[Part, bytes](), 0
        for at, part in enumerate(parts):
            body = template.body(part) if template and part not in held else None
            if body is not None:
                held[part], size = body, size + len(body)
            if template and held and (body is None or size >= 4 * CHUNK_BYTES or at + 1 == len(parts)):
                progress.report(at / len(parts))
                chunks = template.read(list(held.values()), self._reading)
                yield from self._one_by_one(list(held)) if chunks is None else chunks
                held, size = {}, 0
            if body is None:
                yield from self._one_by_one([part])
                if len(parts) - at > FEWEST_PARTS and not part.lists_vertices:
                    template = self._template(part) or template


def vertex_parts(reading: InputPass) -> list[Part]:
    return [Part(path, None, True)] if (path := reading.options.vertex_path) else []
