"""Cuts a file into segments that can be read apart, by Dask's workers."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

from trustkit.io.chunks import IdChunks
from trustkit.io.detection.dialect import Dialect
from trustkit.io.detection.first_rows import FirstRowCheck
from trustkit.io.files import PartReader, identify
from trustkit.io.formats import edgelist, parquet
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.opening.containers import open_streams
from trustkit.io.opening.parts import FEWEST_PARTS, Part
from trustkit.io.opening.streams import CHUNK_BYTES, FileRange, Stream, whole_lines
from trustkit.io.parsing import LineError
from trustkit.io.reading import Reading
from trustkit.io.sides import with_sides
from trustkit.io.small_parts import SMALL_BYTES


@dataclass(frozen=True)
class Segment:
    """Describes whole lines of an edge list (``dialect``), row groups of a Parquet file, or with no range whole
    parts.
    """

    parts: tuple[Part, ...]
    start: int = 0
    stop: int = 0
    dialect: Dialect | None = None

    @property
    def path(self) -> str:
        return self.parts[0].name


@dataclass(frozen=True)
class FilePlan:
    segments: list[Segment]
    finish: Callable[[int], None] = lambda rows: None  # is told how many rows the segments held

    def uncut(self) -> FilePlan:
        return FilePlan([Segment(self.segments[0].parts)])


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
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(part.name)
    except (OSError, ValueError):
        return []  # its reader says what is wrong
    runs = parquet.row_group_runs(file, range(file.num_row_groups), size // 16)
    return [Segment((part,), run.start, run.stop) for run in runs]


def _plan_file(part: Part, reading: Reading, size: int) -> FilePlan:
    whole, path, trial = FilePlan([Segment((part,))]), part.name, Reading(reading.options, reading.pool)
    if part.member or part.lists_vertices:
        return whole
    with closing(open_streams(part, trial)) as streams:
        raw, _ = next(streams)
        if not raw.path:
            return whole
        found = identify(raw, reading.options)
        if isinstance(found, BinaryFormat):
            return FilePlan(segments) if found is parquet.FORMAT and (segments := _plan_parquet(part, size)) else whole
        format, stream, sample, _ = found
        if format is not edgelist.FORMAT or not stream.path or not sample.rows or edgelist.is_konect(sample):
            return whole
        if any(line.text.count('"') % 2 for line in sample.rows):
            return whole  # a quoted field spans lines, so a line end need not end a row
        dialect = edgelist.edgelist_dialect(stream, sample, reading.part())
        starts = _line_starts(path, stream.position + dialect.skip, size)
    if (check := FirstRowCheck(path, sample, dialect)).needs_ids:
        return whole
    segments = [Segment((part,), start, stop, dialect) for start, stop in pairwise(starts)]
    return FilePlan(segments, lambda rows: check.finish(rows, reading))


def _is_small(part: Part) -> bool:
    return not part.lists_vertices and os.path.isfile(part.name) and os.path.getsize(part.name) < SMALL_BYTES


def plan_parts(parts: list[Part], reading: Reading, size: int) -> Iterator[FilePlan]:
    """Yields a plan of segments for each part. A long run of small parts goes to a worker together."""
    for are_small, group in groupby((part._replace(name=os.path.abspath(part.name)) for part in parts), _is_small):
        run = list(group)
        if not are_small or len(run) <= FEWEST_PARTS:
            yield from (_plan_file(part, reading, size) for part in run)
            continue
        shares = (total // size for total in accumulate(os.path.getsize(part.name) + 4096 for part in run))
        for _, together in groupby(zip(shares, run, strict=True), itemgetter(0)):
            yield FilePlan([Segment(tuple(part for _, part in together))])


def _read_lines(segment: Segment, dialect: Dialect, reading: Reading) -> IdChunks:
    with open(segment.path, "rb") as file:
        try:
            window = Stream(segment.path, FileRange(file, segment.start, segment.stop))
            for ids, parsed in edgelist.read_rows(window, dialect.layout, dialect.columns, 1, reading):
                reading.parsed_rows += parsed.rows
                yield ids
        except LineError as fault:
            before = whole_lines(Stream(segment.path, FileRange(file, 0, segment.start)))
            lines = sum(len(bytes(chunk).splitlines()) for chunk in before if bytes(chunk[-1:]) in b"\r\n")
            raise LineError(fault.name, fault.line + lines, fault.cause) from None


def read_segment(segment: Segment, reading: Reading) -> IdChunks:
    if segment.dialect:
        return with_sides(_read_lines(segment, segment.dialect, reading), reading)
    if not segment.stop:
        return PartReader(reading).parts(list(segment.parts))
    import pyarrow.parquet as pq

    file, groups = pq.ParquetFile(segment.path), range(segment.start, segment.stop)
    return with_sides(parquet.read_row_groups(segment.path, segment.path, file, groups, reading.part()), reading)
