"""Cuts a file into pieces that can be read apart, for cuDF's chunks and for Dask's workers."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

from trustkit.io import edgelist
from trustkit.io.edges import Chunks, Reading
from trustkit.io.files import identify, read_files
from trustkit.io.parsing import Layout, LineError, parse_edges
from trustkit.io.parts import open_streams
from trustkit.io.streams import CHUNK_BYTES, Stream, whole_lines


@dataclass(frozen=True)
class Piece:
    """Whole lines of an edge list (``layout``), row groups of a Parquet file (``columns``), or else the whole file."""

    path: str
    start: int = 0
    stop: int = 0
    layout: Layout | None = None
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class FilePlan:
    pieces: list[Piece]
    finish: Callable[[int], None] = lambda rows: None  # is told how many rows the pieces held


def _line_starts(path: str, first: int, size: int) -> list[int]:
    starts, end = [first], os.path.getsize(path)
    with open(path, "rb") as file:
        while starts[-1] + size < end:
            file.seek(starts[-1] + size)
            if not (line_end := re.search(rb"\n|\r(?=[^\n])", file.read(CHUNK_BYTES))):
                break
            starts.append(starts[-1] + size + line_end.end())
    return sorted({*starts, end})


def _plan_parquet(path: str, reading: Reading, size: int) -> list[Piece]:
    import pyarrow.parquet as pq

    from trustkit.io.binary import parquet_columns

    try:
        file = pq.ParquetFile(path)
    except (OSError, ValueError):
        return [Piece(path)]  # its reader says what is wrong
    columns, starts, held = tuple(parquet_columns(path, file, reading)), [0], 0
    for group in range(file.num_row_groups):
        held += 16 * file.metadata.row_group(group).num_rows
        if held >= size or group + 1 == file.num_row_groups:
            starts, held = [*starts, group + 1], 0
    return [Piece(path, start, stop, columns=columns) for start, stop in pairwise(starts)]


def plan_file(path: str, reading: Reading, size: int) -> FilePlan:
    whole = FilePlan([Piece(path)])
    with closing(open_streams(path, [])) as streams:
        raw = next(streams)
        if not raw.path:
            return whole
        format, stream, sample = identify(raw, reading)
        if format == "parquet":
            return FilePlan(_plan_parquet(path, reading, size))
        if format != "edgelist" or not stream.path or not sample or not sample.rows or edgelist.is_konect(sample):
            return whole
        if any(line.text.count('"') % 2 for line in sample.rows):
            return whole  # a quoted field spans lines, so a line end need not end a row
        dialect = edgelist.edgelist_dialect(stream, sample, reading)
        starts = _line_starts(path, stream.position + dialect.skip, size)
    pieces = [Piece(path, start, stop, dialect.layout) for start, stop in pairwise(starts)]
    return FilePlan(pieces, lambda rows: edgelist.doubt_row_count(path, sample, dialect, rows, reading))


class _Window:
    def __init__(self, descriptor: int, start: int, stop: int) -> None:
        self._descriptor, self._at, self._stop = descriptor, start, stop

    def readinto(self, view: memoryview) -> int:
        count = os.preadv(self._descriptor, [view[: self._stop - self._at]], self._at)
        self._at += count
        return count


def read_piece_on_host(piece: Piece, reading: Reading) -> Chunks:
    if piece.columns:
        import pyarrow.parquet as pq

        from trustkit.io.binary import read_row_groups

        yield from read_row_groups(
            piece.path, pq.ParquetFile(piece.path), list(piece.columns), range(piece.start, piece.stop)
        )
        return
    if not piece.layout:
        yield from read_files([piece.path], reading)
        return
    with open(piece.path, "rb") as file:
        try:
            window = Stream(piece.path, _Window(file.fileno(), piece.start, piece.stop))
            for parsed in parse_edges(window, piece.layout, reading.crew, 1):
                reading.skipped_comments |= parsed.lines > parsed.rows
                yield parsed.ids
        except LineError as fault:
            before = whole_lines(Stream(piece.path, _Window(file.fileno(), 0, piece.start)))
            lines = sum(len(bytes(chunk).splitlines()) for chunk in before if bytes(chunk[-1:]) in b"\r\n")
            raise LineError(fault.name, fault.line + lines, fault.cause) from None
