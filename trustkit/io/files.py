"""Identifies each file's format, by content first and name second, and runs its reader."""

from __future__ import annotations

import os
import re
import zlib
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

from trustkit.errors import CapacityError, InputError, TrustkitError, message_of
from trustkit.io import allowance
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.non_graphs import refuse_non_graphs, refuse_other_xml
from trustkit.io.detection.sample import Sample
from trustkit.io.formats import FORMATS, edgelist
from trustkit.io.formats.format import BinaryFormat, Evidence, Format, TextFormat
from trustkit.io.mirroring import with_mirrors
from trustkit.io.opening.containers import Streams, open_streams, seekable
from trustkit.io.opening.parts import FEWEST_PARTS, Part, expand, refuse_member
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, as_utf8
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import Reading
from trustkit.io.sides import with_sides
from trustkit.system import progress
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.io.small_parts import Template


class Identified(NamedTuple):
    format: TextFormat
    stream: Stream  # in UTF-8
    sample: Sample
    is_a_guess: bool = False


def _sample(stream: Stream, comment_marks: str) -> Sample:
    sample = Sample(stream, comment_marks)
    if sample.rows[1:] and not sample.complete and all(row.text[:2].strip() == "c" for row in sample.rows):
        from trustkit.io.formats import dimacs

        longer = Sample(stream, comment_marks + "c")  # a DIMACS preamble may outrun the sample
        return longer if dimacs.problem_line(longer) else sample
    return sample


def _binary_format(stream: Stream) -> Format | None:
    if found := next((each for each in FORMATS.values() if stream.peek(8).startswith(each.magic)), None):
        return found.load()
    if ".graph" not in stream.name:
        return None
    from trustkit.io.formats import webgraph

    could_be_metis = re.fullmatch(rb"(?:%[^\n]*+|[\d\s])++", stream.peek(512))
    return webgraph.FORMAT if webgraph.properties_path(stream.name) and not could_be_metis else None


def identify(stream: Stream, options: ReadOptions) -> BinaryFormat | Identified:
    format = FORMATS[options.format].load() if options.format else _binary_format(stream)
    if isinstance(format, BinaryFormat):
        return format
    stream = as_utf8(stream, options.encoding)
    refuse_non_graphs(stream)
    sample = _sample(stream, options.comment_marks)
    if format:
        return Identified(format, stream, sample)
    suffix = re.sub(r"(\.(gz|bz2|xz|zst))+$", "", stream.name.lower()).rpartition(".")[2]
    seen = " ".join([stream.name, sample.start, *(row.text[:200] for row in sample.rows[:200])]).lower()
    possible = (each.load() for each in FORMATS.values() if any(clue in seen for clue in each.clues))
    rated = ((each.recognise(sample, suffix), each) for each in possible if isinstance(each, TextFormat))
    evidence, best = max(rated, key=lambda pair: pair[0])
    describes_table = options.source is not None or options.header is not None or options.delimiter is not None
    if evidence < (Evidence.DECLARED if describes_table else Evidence.SUFFIX):
        refuse_other_xml(stream)
        return Identified(edgelist.FORMAT, stream, sample)
    return Identified(best, stream, sample, evidence < Evidence.DECLARED and suffix not in best.suffixes)


def _read_binary(format: BinaryFormat, stream: Stream, reading: Reading) -> IdChunks:
    from zipfile import BadZipFile

    with seekable(stream) as file:
        try:
            yield from format.read(stream, file, reading)
        except TrustkitError:
            raise
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, BadZipFile, zlib.error) as problem:
            raise InputError(
                f"{stream.name}: not a whole {format.name} file; it is damaged or truncated ({problem})"
            ) from None


def _is_empty(found: Identified) -> bool:
    sample = found.sample
    return found.format is edgelist.FORMAT and sample.complete and not sample.rows and not edgelist.is_konect(sample)


def _read_text(found: Identified, reading: Reading) -> IdChunks:
    format, stream, sample, is_a_guess = found
    if is_a_guess:
        reading.warnings.append(
            f"{stream.name}: read as {format.name}, which its lines fit; "
            f"if it is an edge list, pass {flag('format', 'edgelist')}"
        )
    elif format.name not in ("edgelist", "mtx"):
        reading.notes.append(f"{stream.name}: read as {format.name}")
    return format.read(stream, sample, reading)


class PartReader:
    """Reads the parts of one graph, in order."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self.has_read_edges = reading, False

    def _edges(self, stream: Stream, member: str | None) -> IdChunks:
        reading = self._reading.part()
        found = identify(stream, reading.options)
        if isinstance(found, BinaryFormat) and found.has_members:
            stream.member = member
        else:
            refuse_member(stream.name, member)
        if isinstance(found, Identified) and _is_empty(found):
            reading.notes.append(f"{stream.name}: there are no edges in it")
            return
        allowance.reserve((found if isinstance(found, BinaryFormat) else found.format).working_bytes)
        chunks = _read_binary(found, stream, reading) if isinstance(found, BinaryFormat) else _read_text(found, reading)
        yield from with_mirrors(with_sides(chunks, reading), reading)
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
            yield from self._vertices(stream) if part.lists_vertices else self._edges(stream, part.member)

    def _one_by_one(self, parts: list[Part]) -> IdChunks:
        for part in parts:
            progress.begin(f"reading {part.name}")
            yield from self.streams(open_streams(part, self._reading))

    def _template(self, part: Part) -> Template | None:
        """Returns the template of a part that has just been read."""
        from trustkit.io.small_parts import Template

        if not os.path.isfile(part.name) or part.member or self._reading.declared or self._reading.names:
            return None
        trial = Reading(self._reading.options, self._reading.pool).part()
        with closing(open_streams(part, trial)) as streams:
            stream, _ = next(streams)
            found = identify(stream, trial.options)
            if stream.name != part.name or not isinstance(found, Identified) or found.format is not edgelist.FORMAT:
                return None
            if (
                found.stream is not stream
                or stream.position
                or not found.sample.rows
                or edgelist.is_konect(found.sample)
            ):
                return None
            dialect = edgelist.edgelist_dialect(stream, found.sample, trial)
            head = stream.peek(min(found.sample.rows[-1].end, CHUNK_BYTES))
            return Template(found.sample, dialect, head) if dialect.width else None

    def _joined(self, template: Template, held: dict[Part, bytes]) -> IdChunks:
        reading = self._reading.part()
        chunks = template.read(list(held.values()), reading)
        self._reading.skipped_comments |= reading.skipped_comments
        return self._one_by_one(list(held)) if chunks is None else with_sides(iter(chunks), reading)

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
    return [Part(path, None, True)] if (path := reading.options.vertex_file) else []


def read_files(paths: list[str], reading: Reading) -> IdChunks:
    reader = PartReader(reading)
    yield from reader.parts(expand(paths, reading))
    if not reader.has_read_edges and len(paths) == 1 and os.path.isfile(paths[0]) and not os.path.getsize(paths[0]):
        reading.warnings.append(f"{paths[0]}: the file is empty")
