"""Cuts a file into segments that can be read apart, by Dask's workers."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

from trustkit.io.chunks import Chunks
from trustkit.io.detection.dialect import Dialect
from trustkit.io.files import PartReader, peek_at_edge_list
from trustkit.io.formats import edgelist, parquet
from trustkit.io.opening.parts import FEWEST_PARTS, Part
from trustkit.io.opening.streams import CHUNK_BYTES, FileRange, Stream, whole_lines
from trustkit.io.parsing import LineError
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass
from trustkit.io.small_parts import SMALL_BYTES
from trustkit.system.deferred import pq


@dataclass(frozen=True)
class Segment:
    """Describes whole lines of an edge list (``dialect``), row groups of a Parquet file, or with no range whole
    parts.
    """

    parts: tuple[Part, ...]
    start: int = 0
    stop: int = 0
    dialect: Dialect | None = None
    headers: tuple[tuple[str, list[str]], ...] = ()  # These are those of the parts before it.

    @property
    def path(self) -> str:
        return self.parts[0].name


def _line_starts(path: str, first: int, size: int) -> list[int]:
    starts, end = [first], os.path.getsize(path)
    with open(path, "rb") as file:
        while starts[-1] + size < end:
            file.seek(starts[-1] + size)
            if not (line_end := re.search(rb"\n|\r(?=[^\n])", file.read(CHUNK_BYTES))):
                break
            starts.append(starts[-1] + size + line_end.end())
    return sorted({*starts, end})


def _plan_parquet(part: Part, size: int) -> list[Segment]:
    try:
        file = pq.ParquetFile(part.name)
    except (OSError, ValueError):
        return []  # its reader says what is wrong
    runs = parquet.row_group_runs(file, range(file.num_row_groups), size // 16)
    return [Segment((part,), run.start, run.stop) for run in runs]


def _plan_file(part: Part, reading: InputPass, size: int) -> list[Segment]:
    path, headers = part.name, tuple(reading.headers.items())
    whole, found = [Segment((part,), headers=headers)], peek_at_edge_list(part, trial := reading.trial())
    if not found:
        is_plain = not (part.member or part.lists_vertices or reading.options.format not in (None, "parquet"))
        with open(path, "rb") as file:
            is_parquet = is_plain and file.read(4) == b"PAR1"
        return segments if is_parquet and (segments := _plan_parquet(part, size)) else whole
    stream, sample, dialect = found
    # Where a quoted field spans lines, a line end need not end a row.
    spans_lines = any(line.text.count('"') % 2 for line in sample.rows)
    if not stream.path or spans_lines or dialect.size_rows:
        return whole
    reading.merge_remarks(trial)
    starts = _line_starts(path, stream.position + dialect.skip, size)
    return [Segment((part,), *ends, dialect._replace(first_line=1), headers) for ends in pairwise(starts)] or whole


def _is_small(part: Part) -> bool:
    return not part.lists_vertices and os.path.isfile(part.name) and os.path.getsize(part.name) < SMALL_BYTES


def plan_parts(parts: list[Part], reading: InputPass, size: int) -> Iterator[list[Segment]]:
    """Yields each part's segments. A long run of small parts goes to a worker together."""
    for are_small, group in groupby((part._replace(name=os.path.abspath(part.name)) for part in parts), _is_small):
        run = list(group)
        if not are_small or len(run) <= FEWEST_PARTS:
            yield from (_plan_file(part, reading, size) for part in run)
            continue
        shares = (total // size for total in accumulate(os.path.getsize(part.name) + 4096 for part in run))
        for _, together in groupby(zip(shares, run, strict=True), itemgetter(0)):
            yield [segment := Segment(tuple(part for _, part in together), headers=(*reading.headers.items(),))]
            peek_at_edge_list(segment.parts[0], reading.trial())  # The next may need its header.


def _read_lines(segment: Segment, dialect: Dialect, part: InputPass) -> Chunks:
    with open(segment.path, "rb") as file:
        try:
            window = Stream(segment.path, FileRange(file, segment.start, segment.stop))
            rows = edgelist.read_rows(window, dialect, part, segment.stop == os.path.getsize(segment.path))
            yield from read_edges((edges for edges, _ in rows), part)
        except LineError as fault:
            before = whole_lines(Stream(segment.path, FileRange(file, 0, segment.start)))
            lines = sum(len(bytes(chunk).splitlines()) for chunk in before if bytes(chunk[-1:]) in b"\r\n")
            raise LineError(fault.name, fault.line + lines, fault.cause) from None


def read_segment(segment: Segment, reading: InputPass) -> Chunks:
    reading.headers.update(segment.headers)
    if not (segment.dialect or segment.stop):
        yield from PartReader(reading).parts(list(segment.parts))
        return
    path, part = segment.path, reading.part(segment.parts[0].met)
    if segment.dialect:
        yield from _read_lines(segment, segment.dialect, part)
    else:
        table = parquet.table_in(path, path, pq.ParquetFile(path), range(segment.start, segment.stop), part)
        yield from read_edges([table], part)
    reading.absorb(part, path, False)
