"""Files that list vertices, so that those without an edge count too. Each travels as a loop."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import EdgeChunk, IdChunk, Text
from trustkit.io.decoded import Table
from trustkit.io.detection.delimiter import MOST_TITLE_ROWS, Row, split_rows
from trustkit.io.detection.lookalikes import is_number
from trustkit.io.detection.non_graphs import refuse_non_graphs
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.identification import binary_format, decoded
from trustkit.io.ids.conversion import columns_to_chunk, ids_as_column, integers_to_text
from trustkit.io.ids.numbering import distinct_strings
from trustkit.io.layout import Layout
from trustkit.io.objects.libraries import host_column
from trustkit.io.opening.streams import Stream, as_utf8
from trustkit.io.parsing import parse_edges, parse_rows
from trustkit.io.reading import Reading
from trustkit.structures.arrays import distinct
from trustkit.wording import flag

# The likeliest first.
_ID_NAMES = (
    r"((node|vertex)[ _.-]?)?id|.*:id(\(.*\))?",
    r"node|vertex|index|key",
    r"nodes|vertices|name|label|\w+[ _.]id",
)


def _id_column(names: list[str]) -> int | None:
    found = (at for pattern in _ID_NAMES for at, name in enumerate(names) if re.fullmatch(pattern, name, re.IGNORECASE))
    return next(found, None)


def _delimiter(sample: Sample) -> str:
    """Returns the delimiter of a list of vertices. With no other sign of columns, a line is one id, blanks and all."""
    texts = [re.sub(r'"[^"]*"', "x", row.text) for row in sample.rows[:200]]
    if mark := next((mark for mark in "\t,;|" if 2 * sum(mark in text for text in texts) > len(texts)), None):
        return mark
    words = [text.split() or [""] for text in texts[1:] or texts]
    is_table = all(len(row) == len(words[0]) and is_number(row[-1]) for row in words)
    return "" if is_table or all(is_number(row[0]) for row in words) else "\t"


def _header(rows: list[Row]) -> tuple[Row | None, int]:
    """Returns the header, if there is one, and the column of ids."""
    for at, row in enumerate(takewhile(lambda row: not any(map(is_number, row.cells)), rows[:MOST_TITLE_ROWS])):
        # Further down a list of names, a single word could be one of them.
        is_table = not at or len(row.cells) > 1 or is_number(rows[-1].cells[0])
        if is_table and (column := _id_column(row.cells)) is not None:
            return row, column
    first, *below = rows
    if any(map(is_number, first.cells)):
        return None, 0
    heads_numbers = below and any(
        all(is_number("".join(cells[at : at + 1])) for _, cells in below) for at in range(len(first.cells))
    )
    return first if heads_numbers else None, int(not first.cells[0])


def _cost(chunk: IdChunk) -> int:
    """Returns a chunk's bytes, with what finding its distinct ids takes. Each id is there twice."""
    return 64 * len(chunk.offsets) + 3 * len(chunk.data) if isinstance(chunk, Text) else 28 * len(chunk)


def _warn_of_losses(name: str, sample: Sample, header: Row | None, rows: list[Row], reading: Reading) -> None:
    """Warns of what is passed over in a list, and could be ids."""
    if header and len(header.cells) == 1 and rows and not is_number(rows[-1].cells[0]):
        is_plain = re.fullmatch(r"(?i)(node|vertex|vertices|.*id)s?", header.cells[0])
        reading.warnings += (
            []
            if is_plain
            else [f"{name}: {header.cells[0]!r} was taken for a header; if it is an id, put the line 'id' above it"]
        )
    if reading.keeps_every_row and not header and any(len(cells) > 1 for _, cells in rows):
        reading.warnings.append(f"{name}: only the first of its columns was read; put each id on a line of its own")
    if skipped := next((line.text for line in sample.comments if re.fullmatch(r"[^\w\s]\w\S*", line.text)), None):
        reading.warnings.append(f"{name}: {skipped!r:.60} was skipped as a comment; {flag('comments', '')} reads it")


def _from_text(stream: Stream, reading: Reading) -> Iterator[IdChunk]:
    stream = as_utf8(stream, reading.options.encoding)
    refuse_non_graphs(stream)
    sample = Sample(stream, marks := reading.options.comment_marks)
    layout = Layout(_delimiter(sample), marks, reading.options.quotes is not False)
    if not (rows := split_rows(sample.rows[:200], layout.delimiter, layout.quotes)):
        return
    header, column = _header(rows)
    _warn_of_losses(stream.name, sample, header, rows if sample.rows[1:] else [], reading)
    if not sample.rows[1:] and not header and reading.keeps_every_row:  # A single line may hold all the ids.
        chunks = (ids_as_column(each.fields) for each in parse_rows(stream, layout, reading.pool, 1))
        yield from (columns_to_chunk(stream.name, ids, ids) for ids in chunks)
        return
    stream.skip(header.line.end if header else 0)
    named = f"column {header.cells[column]!r}" if header else "the first column, with no header"
    reading.notes.append(f"{stream.name}: the vertices are in {named}")
    layout, first_line = layout._replace(source=column, target=column), header.line.number + 1 if header else 1
    yield from (each.ids for each in parse_edges(stream, layout, reading, first_line))


def _from_any(stream: Stream, reading: Reading) -> Iterator[IdChunk]:
    if (format := binary_format(stream)) is None:
        yield from _from_text(stream, reading)
        return
    with decoded(format, stream, reading) as tables:
        for table in tables if format.name in ("parquet", "arrow") else [None]:
            if not isinstance(table, Table):
                raise InputError(f"{stream.name}: a list of vertices is text, Parquet or Arrow, and not {format.name}")
            at, done = _id_column(list(map(str, table.names or ()))) or 0, 0
            for batch in table.batches([at]):
                yield columns_to_chunk(stream.name, ids := batch.cells(at, slice(0, batch.rows)), ids, done)
                done += batch.rows


def _as_loops(chunks: list[IdChunk], reading: Reading) -> EdgeChunk:
    loops: IdChunk
    if any(isinstance(chunk, Text) for chunk in chunks):
        names = distinct_strings(chunk if isinstance(chunk, Text) else integers_to_text(chunk) for chunk in chunks)
        loops = names._replace(pairs=np.arange(count := len(names.offsets) - 1, dtype=np.int32).repeat(2))
    else:
        ids = distinct(np.concatenate([np.empty(0, np.int64), *(chunk[::2] for chunk in chunks)]))
        loops, count = ids.repeat(2), len(ids)
    reading.listed_vertices = count
    return reading.lone(loops)


def read_vertex_list(stream: Stream, reading: Reading) -> EdgeChunk:
    """Reads a list of vertices, as one loop for each distinct id."""
    chunks = allowance.gathered(
        _from_any(stream, replace(reading, device=None)), _cost, f"{stream.name}: keeping its vertices"
    )
    return _as_loops(chunks, reading)


def read_vertex_collection(ids: object, reading: Reading) -> EdgeChunk:
    reading.check_vertex_list_applies()
    return _as_loops([columns_to_chunk("the vertices", column := host_column(ids), column)], reading)
