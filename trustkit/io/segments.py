"""Cuts a file into segments that can be read apart, by Dask's workers."""

import os
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

from trustkit.io.chunks import Chunks
from trustkit.io.detection.dialect import Dialect, detect_dialect
from trustkit.io.detection.formats import identify
from trustkit.io.detection.sample import Sample
from trustkit.io.files import PartReader
from trustkit.io.formats import arrow, edgelist
from trustkit.io.opening.containers import open_streams
from trustkit.io.opening.parts import Part
from trustkit.io.opening.streams import CHUNK_BYTES, FileRange, Stream, whole_lines
from trustkit.io.parsing import LineError
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass
from trustkit.system.deferred import pq

_SMALL_BYTES, _FEWEST_PARTS = 1 << 18, 16  # So many such parts go to a worker together.


@dataclass(frozen=True)
class Segment:
    """Describes lines of an edge list (``dialect``), row groups of a Parquet file, or with no range whole parts."""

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
    runs = arrow.row_group_runs(file, range(file.num_row_groups), size // 16)
    return [Segment((part,), run.start, run.stop) for run in runs]


def _plan_file(part: Part, reading: InputPass, size: int) -> list[Segment]:
    path, headers, trial = part.name, tuple(reading.headers.items()), reading.trial()
    whole = [Segment((part,), headers=headers)]
    if part.member or part.lists_vertices or not os.path.isfile(path):
        return whole
    with closing(open_streams(part, trial)) as streams:
        format, stream = identify(next(streams)[0], trial)
        if format != "edgelist" or stream.name != path:
            return _plan_parquet(part, size) or whole if format == "parquet" and stream.path else whole
        sample = Sample.of(stream, reading.options)
    dialect = detect_dialect(path, sample, trial.part(part.met))
    # Where a quoted field spans lines, a line end need not end a row.
    spans_lines = any(line.text.count('"') % 2 for line in sample.rows)
    if not stream.path or not sample.rows or sample.is_konect or spans_lines or dialect.size_rows:
        return whole
    reading.merge_remarks(trial)
    starts = _line_starts(path, stream.position + dialect.skip, size)
    return [Segment((part,), *ends, dialect._replace(first_line=1), headers) for ends in pairwise(starts)] or whole


def _is_small(part: Part) -> bool:
    return not part.lists_vertices and os.path.isfile(part.name) and os.path.getsize(part.name) < _SMALL_BYTES


def plan_parts(parts: list[Part], reading: InputPass, size: int) -> Iterator[list[Segment]]:
    """Yields each part's segments. A long run of small parts goes to a worker together."""
    for are_small, group in groupby((part._replace(name=os.path.abspath(part.name)) for part in parts), _is_small):
        run = list(group)
        if not are_small or len(run) <= _FEWEST_PARTS:
            yield from (_plan_file(part, reading, size) for part in run)
            continue
        shares = (total // size for total in accumulate(os.path.getsize(part.name) + 4096 for part in run))
        for _, together in groupby(zip(shares, run, strict=True), itemgetter(0)):
            yield [segment := Segment(tuple(part for _, part in together), headers=(*reading.headers.items(),))]
            _plan_file(segment.parts[0], reading.trial(), size)  # The next may need its header.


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
        table = arrow.table_in(path, path, pq.ParquetFile(path), range(segment.start, segment.stop), part)
        yield from read_edges([table], part)
    reading.absorb(part, path, False)
