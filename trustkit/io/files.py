"""Reads the files of one graph, in order, or those of a list beside it."""

import zlib
from importlib import import_module

import numpy as np

from trustkit.errors import InputError, TrustkitError
from trustkit.io import allowance
from trustkit.io.chunks import Chunks, rows_in
from trustkit.io.detection.formats import identify
from trustkit.io.formats import FORMATS
from trustkit.io.opening.containers import Streams, open_streams, seekable
from trustkit.io.opening.parts import TU_NODES, Part, refuse_member
from trustkit.io.opening.streams import Stream
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass, VertexTable
from trustkit.system import progress
from trustkit.wording import flag

_TABLE_FORMATS = ("edgelist", "json", "jsonl", "parquet", "arrow", "npy", "npz")


def _read_as(name: str, stream: Stream, reading: InputPass) -> Chunks:
    """Yields the rows of a stream in this format. What a library raises for a damaged file becomes an InputError."""
    format = FORMATS[name]
    read = getattr(import_module(f"trustkit.io.formats.{format.module}"), f"read_{name}")
    allowance.reserve(format.working_bytes)
    if format.magic is None:
        try:
            yield from read_edges(read(stream, reading), reading)
        except RecursionError:
            raise InputError(f"{stream.name}: it is nested deeper than the limit of about 1,000 levels") from None
        return
    from zipfile import BadZipFile

    with seekable(stream) as file:
        try:
            yield from read_edges(read(stream, file, reading), reading)
        except TrustkitError:
            raise
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, BadZipFile, zlib.error) as problem:
            cause = f"not a whole {name} file; it is damaged or truncated ({problem})"
            raise InputError(f"{stream.name}: {cause}") from None


class PartReader:
    """Reads the parts of one graph, in order."""

    def __init__(self, reading: InputPass) -> None:
        self._reading, self._has_read_edges = reading, False

    def _edges(self, stream: Stream, part: Part) -> Chunks:
        reading, is_empty = self._reading.part(part.met), True
        format, stream = identify(stream, reading)
        stream.member = part.member
        refuse_member(stream.name, None if FORMATS[format].has_members else part.member)
        if reading.role != "graph" and format != "edgelist":
            if reading.lists_vertices and format not in _TABLE_FORMATS:
                raise InputError(f"{stream.name}: a list of vertices is a table, and this is {format}")
            reading.assume(encoding=None, comments=None, quotes=None)
        if format not in ("edgelist", "mtx"):
            reading.notes.append(f"{stream.name}: read as {format}")
        for rows in _read_as(format, stream, reading):
            is_empty = False
            yield rows
        if is_empty and not reading.declared:
            reading.notes.append(f"{stream.name}: there are no edges in it")
        else:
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
        if listing.facts["wide_lists"] or not reading.has_vertex_file:  # Its ids could be in another column.
            may_be_partial = reading.has_vertex_file and bool(listing.facts["named_lists"])
            remedy = f"pass {flag('member', part.beside)}" if part.beside else "give a list of nothing but the ids"
            reading.listed = VertexTable(stream.name, rows, may_be_partial, remedy)
            reading.first_rows[:] = listing.first_rows

    def streams(self, streams: Streams) -> Chunks:
        for stream, part in streams:
            yield from self._vertices(stream, part) if part.lists_vertices else self._edges(stream, part)

    def parts(self, parts: list[Part]) -> Chunks:
        for part in parts:
            progress.begin(f"reading {part.name}")
            yield from self.streams(open_streams(part, self._reading))


def vertex_parts(reading: InputPass) -> list[Part]:
    return [Part(path, None, True)] if (path := reading.options.vertex_path) else []
