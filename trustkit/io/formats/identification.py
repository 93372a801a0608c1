"""Identifies a stream's format, by content first and name second."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from trustkit.errors import InputError, TrustkitError
from trustkit.io import allowance
from trustkit.io.decoded import Decoding
from trustkit.io.detection.non_graphs import refuse_non_graphs, refuse_other_layouts
from trustkit.io.detection.sample import Sample
from trustkit.io.formats import FORMATS, edgelist
from trustkit.io.formats.format import BinaryFormat, Evidence, TextFormat
from trustkit.io.opening.containers import seekable
from trustkit.io.opening.streams import Stream, as_utf8
from trustkit.io.reading import InputPass


class Identified(NamedTuple):
    format: TextFormat
    stream: Stream  # in UTF-8
    sample: Sample

    @property
    def is_empty(self) -> bool:
        has_lines = self.sample.rows or self.sample.marked or self.sample.is_konect
        return self.format is edgelist.FORMAT and self.sample.complete and not has_lines


def _sample(stream: Stream, comment_marks: str) -> Sample:
    sample = Sample(stream, comment_marks)
    if sample.rows[1:] and not sample.complete and all(row.text[:2].strip() == "c" for row in sample.rows):
        from trustkit.io.formats import dimacs

        longer = Sample(stream, comment_marks + "c")  # a DIMACS preamble may outrun the sample
        return longer if dimacs.problem_line(longer) else sample
    return sample


def binary_format(stream: Stream) -> BinaryFormat | None:
    if found := next((each for each in FORMATS.values() if stream.peek(8).startswith(each.magic)), None):
        return found.load()
    if ".graph" not in stream.name:
        return None
    from trustkit.io.formats import webgraph

    could_be_metis = re.fullmatch(rb"(?:%[^\n]*+|[\d\s])++", stream.peek(512))
    return webgraph.FORMAT if webgraph.properties_path(stream.name) and not could_be_metis else None


def identify(stream: Stream, reading: InputPass) -> BinaryFormat | Identified:
    options = reading.options
    format = FORMATS[options.format].load() if options.format else None
    # These formats also name the shape of what a binary file or JSON holds.
    if options.format in (None, "dense", "edgelist"):
        format = binary_format(stream) or format
    if isinstance(format, BinaryFormat):
        return format
    if options.format in ("dense", "adjlist") and re.match(rb'\s*(\{\s*"|\[\s*\[)', stream.peek(512)):
        format = FORMATS["json"].load()
    stream = as_utf8(stream, options.encoding)
    refuse_non_graphs(stream)
    sample = _sample(stream, options.comment_marks)
    reading.first_rows[:] = [row.text for row in sample.rows[:3]]
    if format:
        return Identified(format, stream, sample)
    suffix = re.sub(r"(\.(gz|bz2|xz|zst))+$", "", stream.name.lower()).rpartition(".")[2]
    seen = " ".join([stream.name, sample.start, *(row.text[:200] for row in sample.rows[:200])]).lower()
    possible = (each.load() for each in FORMATS.values() if any(clue in seen for clue in each.clues))
    rated = ((each.recognise(sample, suffix), each) for each in possible if isinstance(each, TextFormat))
    evidence, best = max(rated, key=lambda pair: pair[0])
    describes_table = options.source is not None or options.header is not None or options.delimiter is not None
    if evidence < (Evidence.DECLARED if describes_table or reading.role != "graph" else Evidence.SUFFIX):
        refuse_other_layouts(stream, options)
        return Identified(edgelist.FORMAT, stream, sample)
    is_even = len({len(row.text.split()) for row in sample.rows}) == 1
    is_even &= all(b.number - a.number == 1 for a, b in pairwise(sample.rows))
    if evidence < Evidence.DECLARED and suffix not in best.suffixes and is_even:
        ways = ({"format": best.name}, "if it is that"), ({"format": "edgelist"}, "if it is an edge list")
        raise reading.doubt(stream.name, f"its lines fit {best.name}", *ways)
    return Identified(best, stream, sample)


@contextmanager
def decoded(found: BinaryFormat | Identified, stream: Stream, reading: InputPass) -> Iterator[Decoding]:
    """Yields what the format decodes. Whatever a library raises for a damaged file meanwhile becomes an InputError."""
    allowance.reserve((found if isinstance(found, BinaryFormat) else found.format).working_bytes)
    if isinstance(found, Identified):
        try:
            yield found.format.read(found.stream, found.sample, reading)
        except RecursionError:
            raise InputError(f"{stream.name}: it is nested deeper than the limit of about 1,000 levels") from None
        return
    from zipfile import BadZipFile

    with seekable(stream) as file:
        try:
            yield found.read(stream, file, reading)
        except TrustkitError:
            raise
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, BadZipFile, zlib.error) as problem:
            raise InputError(
                f"{stream.name}: not a whole {found.name} file; it is damaged or truncated ({problem})"
            ) from None
