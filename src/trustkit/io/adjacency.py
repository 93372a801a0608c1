"""Formats that give a vertex's neighbours together: METIS, Ligra, adjacency lists and dense matrices."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.dialect import find_delimiter, split_rows
from trustkit.io.edges import Chunks, Reading, Text, interleave
from trustkit.io.lookalikes import has_matrix_labels, is_number
from trustkit.io.parsing import (
    NOT_AN_INTEGER,
    Layout,
    LineError,
    Rows,
    Sample,
    check_entries,
    parse_rows,
    whole_numbers_in,
)
from trustkit.io.streams import Stream

LIGRA_BANNERS = ("AdjacencyGraph", "WeightedAdjacencyGraph")
_NUMBERS = Layout(quotes=False, indices=True)


def _check_range(name: str, rows: Rows, fields: np.ndarray, lowest: int, highest: int) -> None:
    values = rows.fields[fields]
    if (outside := (values < lowest) | (values > highest)).any():
        value = values[outside.argmax()]
        cause = f"{value} is outside the declared range {lowest} to {highest}"
        line = rows.line_of(fields[outside.argmax()])
        raise LineError(name, line, "a field is not a whole number" if value == NOT_AN_INTEGER else cause)


def metis_header(sample: Sample) -> tuple[int, int, int, int] | None:
    """The vertices, the edges, the weights that open each row, and the fields for each neighbour."""
    numbers = whole_numbers_in(sample.rows[0].text) if sample.rows else None
    if not numbers or not 2 <= len(numbers) <= 4:
        return None
    vertices, edges, flags, constraints = [*numbers, 0, 0][:4]
    if flags not in (0, 1, 10, 11, 100, 101, 110, 111) or constraints > 1 << 20:
        return None
    return vertices, edges, flags // 100 + flags // 10 % 10 * max(constraints, 1), 1 + flags % 10


def fits_metis(sample: Sample) -> bool:
    """Whether the sampled rows are what a METIS header promises: in range, and each edge listed from both ends."""
    if not (header := metis_header(sample)):
        return False
    vertices, edges, lead, stride = header
    lines = [line for line in sample.lines[sample.rows[0].number :] if not sample.is_comment(line)]
    rows = [line.text.split()[lead::stride] for line in lines]
    if not all(word.isdecimal() and len(word) < 19 and 0 < int(word) <= vertices for row in rows for word in row):
        return False
    arcs = {(vertex, int(word)) for vertex, row in enumerate(rows, 1) for word in row}
    if not arcs or any(
        vertex > vertices or (other <= len(rows) and (other, vertex) not in arcs) for vertex, other in arcs
    ):
        return False
    uneven = len({len(row.text.split()) for row in sample.rows}) > 1
    mirrored = sum(vertex != other <= len(rows) for vertex, other in arcs)
    return len(arcs) == 2 * edges if sample.complete and not uneven else uneven or mirrored > 8


def read_metis(stream: Stream, sample: Sample, reading: Reading) -> Chunks:
    reading.options.allow_only("a METIS file", "format", "encoding")
    if not (header := metis_header(sample)):
        raise InputError(f"{stream.name}: the first line is not a METIS header: vertices, edges and optional flags")
    vertices, edges, lead, stride = header
    reading.declare(stream.name, range(1, vertices + 1))
    stream.skip(sample.rows[0].end)
    done = arcs = loops = 0
    for rows in parse_rows(stream, _NUMBERS, reading.crew, sample.rows[0].number + 1):
        if (surplus := np.flatnonzero(rows.widths[max(vertices - done, 0) :])).size:
            line = rows.lines[max(vertices - done, 0) + surplus[0]]
            raise LineError(stream.name, line, f"there are more rows than the {vertices:,} declared vertices")
        if (uneven := (rows.widths > 0) & ((rows.widths < lead) | ((rows.widths - lead) % stride > 0))).any():
            raise LineError(stream.name, rows.lines[uneven.argmax()], "a weight that the header promises is missing")
        row = rows.row_of_each_field()
        place = np.arange(len(row)) - rows.starts()[row] - lead
        fields = np.flatnonzero((place >= 0) & (place % stride == 0))
        _check_range(stream.name, rows, fields, 1, vertices)
        pairs = interleave(row[fields] + done + 1, rows.fields[fields], np.int32)
        done, arcs, loops = done + len(rows.widths), arcs + len(fields), loops + int((pairs[::2] == pairs[1::2]).sum())
        yield pairs
    if 2 * edges not in (arcs, arcs + loops, arcs - loops):
        # Editors trim blank last lines, so missing rows matter only if edges are missing too.
        check_entries(stream.name, min(done, vertices), vertices, "vertex rows")
        check_entries(stream.name, arcs, 2 * edges, "neighbours (two for each edge)")


def read_ligra(stream: Stream, sample: Sample, reading: Reading) -> Chunks:
    reading.options.allow_only("a Ligra file", "format", "encoding")
    banner = sample.rows[0].text.split()[0] if sample.rows else ""
    if banner not in LIGRA_BANNERS:
        raise InputError(f"{stream.name}: a Ligra file starts with {' or '.join(LIGRA_BANNERS)}")
    stream.skip(sample.rows[0].start + sample.rows[0].text.index(banner) + len(banner))
    sizes: list[int] = []
    pieces: list[np.ndarray] = []
    offsets, done = None, 0
    for rows in parse_rows(stream, _NUMBERS, reading.crew, sample.rows[0].number):
        place = np.arange(len(rows.fields)) + done - 2
        done += len(rows.fields)
        _check_range(stream.name, rows, np.flatnonzero(place < 0), 0, 2**62)
        sizes += rows.fields[place < 0].tolist()
        if len(sizes) < 2:
            continue
        vertices, edges = sizes
        reading.declare(stream.name, range(vertices))
        fields = np.flatnonzero((place >= 0) & (place < vertices))
        _check_range(stream.name, rows, fields, 0, edges)
        pieces.append(rows.fields[fields])
        if not (fields := np.flatnonzero((place >= vertices) & (place < vertices + edges))).size:
            continue
        _check_range(stream.name, rows, fields, 0, vertices - 1)
        if offsets is None:
            offsets, pieces = np.concatenate(pieces), []
            if offsets[0] or (np.diff(offsets) < 0).any():
                raise InputError(f"{stream.name}: the offsets do not rise from 0")
        sources = np.searchsorted(offsets, place[fields] - vertices, side="right") - 1
        yield interleave(sources, rows.fields[fields], np.int32)
    vertices, edges = [*sizes, 0, 0][:2]
    check_entries(stream.name, done, 2 + vertices + edges * (1 + LIGRA_BANNERS.index(banner)), "numbers")


def _table_layout(stream: Stream, sample: Sample, reading: Reading, subject: str) -> Layout:
    options = reading.options
    options.allow_only(subject, "format", "encoding", "delimiter", "comments", "quotes")
    quotes, delimiter = options.quotes is not False, options.separator
    if delimiter is None:
        delimiter = find_delimiter(stream.name, sample.rows[:200], quotes)
    return Layout(delimiter, options.comment_marks, quotes)


def read_adjlist(stream: Stream, sample: Sample, reading: Reading) -> Chunks:
    layout = _table_layout(stream, sample, reading, "an adjacency list")
    if len(sample.rows) > 1 and all((row.text.split() or [""])[0].endswith(":") for row in sample.rows):
        raise InputError(f"{stream.name}: each row's first id ends in a colon, which would make it another vertex")
    for rows in parse_rows(stream, layout, reading.crew, 1, allow_text=True):
        row = rows.row_of_each_field()
        heads, fields = rows.starts()[row], np.arange(len(row))
        kept = (fields != heads) | (rows.widths[row] == 1)
        reading.lone_vertices += int((rows.widths == 1).sum())
        pairs = interleave(heads[kept], fields[kept])
        yield rows.fields._replace(pairs=pairs) if isinstance(rows.fields, Text) else rows.fields[pairs]


def _cells(text: Any) -> list[str]:
    if not isinstance(text, Text):
        return [str(value) for value in text.tolist()]
    data, offsets = text.data.tobytes(), text.offsets.tolist()
    return [data[start:end].decode() for start, end in pairwise(offsets)]


def _dense_rows(stream: Stream, layout: Layout, reading: Reading, line: int, labelled: bool) -> Iterator[Any]:
    """Each row's line, its label if it has one, and which of its cells are not zero."""
    for rows in parse_rows(stream, layout, reading.crew, line, allow_text=True):
        whole = not labelled and isinstance(rows.fields, np.ndarray)
        cells = rows.fields if whole else _cells(rows.fields)
        for start, width, number in zip(rows.starts(), rows.widths, rows.lines, strict=True):
            values = cells[start + labelled : start + width]
            if not whole and not all(map(is_number, values)):
                raise LineError(stream.name, number, "a cell of the matrix is not a number")
            if width:
                yield number, cells[start], np.array(values, dtype=float) != 0


def read_dense(stream: Stream, sample: Sample, reading: Reading) -> Chunks:
    layout = _table_layout(stream, sample, reading, "a dense matrix")
    head = split_rows(sample.rows[:50], layout.delimiter, layout.quotes)
    labelled = bool(head) and has_matrix_labels([row.cells for row in head])
    named = labelled or (len(head) > 1 and not any(map(is_number, head[0].cells)))
    if named:
        stream.skip(head[0].line.end)
    size, done = None, 0
    names = head[0].cells[labelled - len(head[1].cells) :] if named else []
    label_text = Text(
        np.cumsum([0, *(len(name.encode()) for name in names)]), np.frombuffer("".join(names).encode(), np.uint8)
    )
    for line, label, present in _dense_rows(stream, layout, reading, head[0].line.number + 1 if named else 1, labelled):
        size = size or len(names) or len(present)
        if len(present) != size or done == size:
            raise LineError(stream.name, line, f"the matrix is not square: its first row has {size:,} cells")
        if labelled and label != names[done]:
            raise LineError(stream.name, line, f"the row is named {label!r}, but its column is {names[done]!r}")
        targets = np.append(np.flatnonzero(present), done)
        pairs = interleave(np.full(len(targets), done), targets)
        reading.lone_vertices += 1
        done += 1
        yield label_text._replace(pairs=pairs) if named else pairs
    check_entries(stream.name, done, size or 0, "rows, by its width,")
