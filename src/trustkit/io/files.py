"""Identifies each file's format, by content first and name second, and runs its reader."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from trustkit import progress
from trustkit.errors import InputError, TrustkitError
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.non_graphs import refuse_non_graphs
from trustkit.io.detection.sample import Sample
from trustkit.io.formats import FORMATS, dimacs, edgelist
from trustkit.io.formats.format import BinaryFormat, Evidence, TextFormat
from trustkit.io.opening.parts import files_under, open_streams, seekable
from trustkit.io.opening.streams import Stream, as_utf8
from trustkit.io.reading import Reading, ReadOptions


class Identified(NamedTuple):
    format: TextFormat
    stream: Stream  # in UTF-8
    sample: Sample
    is_a_guess: bool = False


def _sample(stream: Stream, comment_marks: str) -> Sample:
    sample = Sample(stream, comment_marks)
    if sample.rows[1:] and not sample.complete and all(row.text[:2].strip() == "c" for row in sample.rows):
        longer = Sample(stream, comment_marks + "c")  # a DIMACS preamble may outrun the sample
        return longer if dimacs.problem_line(longer) else sample
    return sample


def identify(stream: Stream, options: ReadOptions) -> BinaryFormat | Identified:
    binary = (
        each for each in FORMATS.values() if isinstance(each, BinaryFormat) and stream.peek(8).startswith(each.magic)
    )
    format = FORMATS[options.format] if options.format else next(binary, None)
    if isinstance(format, BinaryFormat):
        return format
    stream = as_utf8(stream, options.encoding)
    refuse_non_graphs(stream)
    sample = _sample(stream, options.comment_marks)
    if format:
        return Identified(format, stream, sample)
    suffix = re.sub(r"(\.(gz|bz2|xz|zst))+$", "", stream.name.lower()).rpartition(".")[2]
    rated = ((each.recognise(sample, suffix), each) for each in FORMATS.values() if isinstance(each, TextFormat))
    evidence, best = max(rated, key=lambda pair: pair[0])
    describes_table = options.source is not None or options.header is not None or options.delimiter is not None
    if evidence < (Evidence.DECLARED if describes_table else Evidence.SUFFIX):
        return Identified(edgelist.FORMAT, stream, sample)
    return Identified(best, stream, sample, evidence < Evidence.DECLARED and suffix not in best.suffixes)


def expand(paths: list[str], reading: Reading) -> Iterator[str]:
    for path in paths:
        yield from files_under(path, reading)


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
            f"{stream.name}: read as {format.name}, which its lines fit; if it is an edge list, pass --format edgelist"
        )
    elif format.name not in ("edgelist", "mtx"):
        reading.notes.append(f"{stream.name}: read as {format.name}")
    return format.read(stream, sample, reading)


def read_files(paths: list[str], reading: Reading) -> IdChunks:
    earlier_parts = False
    for path in expand(paths, reading):
        progress.begin(f"reading {path}")
        for stream in open_streams(path, reading):
            found = identify(stream, reading.options)
            part = replace(reading, declared=(), names=None, lone_vertices=0)
            if isinstance(found, BinaryFormat):
                yield from _read_binary(found, stream, part)
            elif _is_empty(found):
                reading.notes.append(f"{stream.name}: there are no edges in it")
                continue
            else:
                yield from _read_text(found, part)
            reading.absorb(part, stream.name, earlier_parts)
            earlier_parts = True
    if not earlier_parts and len(paths) == 1 and os.path.isfile(paths[0]) and not os.path.getsize(paths[0]):
        reading.warnings.append(f"{paths[0]}: the file is empty")
