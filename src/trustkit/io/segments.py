"""Cuts a file into segments that can be read apart, by Dask's workers."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

from trustkit.io.chunks import IdChunks
from trustkit.io.files import identify, read_files
from trustkit.io.formats import edgelist, parquet
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.layout import Layout
from trustkit.io.opening.parts import open_streams
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, whole_lines
from trustkit.io.parsing import LineError, parse_edges
from trustkit.io.reading import Reading


@dataclass(frozen=True)
class Segment:
    """Whole lines of an edge list (``layout``), row groups of a Parquet file (``columns``), or else the whole file."""

    path: str
    start: int = 0
    stop: int = 0
    layout: Layout | None = None
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class FilePlan:
    segments: list[Segment]
    finish: Callable[[int], None] = lambda rows: None  # is told how many rows the segments held


def _line_starts(path: str, first: int, size: int) -> list[int]:
    starts, end = [first], os.path.getsize(path)
    with open(path, "rb") as file:
        while starts[-1] + size < end:
            file.seek(starts[-1] + size)
            if not (line_end := re.search(rb"\n|\r(?=[^\n])", file.read(CHUNK_BYTES))):
                break
            starts.append(starts[-1] + size + line_end.end())
    return sorted({*starts, end})


def _plan_parquet(path: str, reading: Reading, size: int) -> list[Segment]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
    except (OSError, ValueError):
        return [Segment(path)]  # its reader says what is wrong
    columns = tuple(parquet.parquet_columns(path, file, reading))
    runs = parquet.row_group_runs(file, range(file.num_row_groups), size // 16)
    return [Segment(path, run.start, run.stop, columns=columns) for run in runs]


def plan_file(path: str, reading: Reading, size: int) -> FilePlan:
    whole = FilePlan([Segment(path)])
    with closing(open_streams(path, Reading(reading.options, reading.pool))) as streams:
        raw = next(streams)
        if not raw.path:
            return whole
        found = identify(raw, reading.options)
        if isinstance(found, BinaryFormat):
            return FilePlan(_plan_parquet(path, reading, size)) if found is parquet.FORMAT else whole
        format, stream, sample, _ = found
        if format is not edgelist.FORMAT or not stream.path or not sample.rows or edgelist.is_konect(sample):
            return whole
        if any(line.text.count('"') % 2 for line in sample.rows):
            return whole  # a quoted field spans lines, so a line end need not end a row
        dialect = edgelist.edgelist_dialect(stream, sample, reading)
        starts = _line_starts(path, stream.position + dialect.skip, size)
    segments = [Segment(path, start, stop, dialect.layout) for start, stop in pairwise(starts)]
    return FilePlan(segments, lambda rows: edgelist.warn_of_odd_row_count(path, sample, dialect, rows, reading))


class _Window:
    def __init__(self, descriptor: int, start: int, stop: int) -> None:
        self._descriptor, self._at, self._stop = descriptor, start, stop

    def readinto(self, view: memoryview) -> int:
        count = os.preadv(self._descriptor, [view[: self._stop - self._at]], self._at)
        self._at += count
        return count


def read_segment(segment: Segment, reading: Reading) -> IdChunks:
    if segment.columns:
        import pyarrow.parquet as pq

        file, groups = pq.ParquetFile(segment.path), range(segment.start, segment.stop)
        yield from parquet.read_row_groups(segment.path, file, list(segment.columns), groups, reading)
        return
    if not segment.layout:
        yield from read_files([segment.path], reading)
        return
    with open(segment.path, "rb") as file:
        try:
            window = Stream(segment.path, _Window(file.fileno(), segment.start, segment.stop))
            for parsed in parse_edges(window, segment.layout, reading, 1):
                reading.skipped_comments |= parsed.lines > parsed.rows
                yield parsed.ids
        except LineError as fault:
            before = whole_lines(Stream(segment.path, _Window(file.fileno(), 0, segment.start)))
            lines = sum(len(bytes(chunk).splitlines()) for chunk in before if bytes(chunk[-1:]) in b"\r\n")
            raise LineError(fault.name, fault.line + lines, fault.cause) from None
