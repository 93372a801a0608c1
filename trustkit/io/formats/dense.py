"""Dense adjacency matrices, with or without labels. They are read only when asked for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from trustkit.io.chunks import IdChunk, IdChunks, Text
from trustkit.io.detection.delimiter import Row, split_rows, table_layout
from trustkit.io.detection.lookalikes import has_matrix_labels, is_number
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, TextFormat
from trustkit.io.layout import Layout
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, check_entries, parse_rows
from trustkit.io.reading import Reading
from trustkit.io.sides import name_sides
from trustkit.io.values import with_values
from trustkit.structures.arrays import interleave


def _cells(text: IdChunk) -> list[str]:
    if not isinstance(text, Text):
        return [str(value) for value in text.tolist()]
    data, offsets = text.data.tobytes(), text.offsets.tolist()
    return [data[start:end].decode() for start, end in pairwise(offsets)]


def _dense_rows(
    stream: Stream, layout: Layout, reading: Reading, line: int, labelled: bool
) -> Iterator[tuple[int, object, np.ndarray]]:
    """Yields each row's line, its label if it has one, and its cells."""
    for rows in parse_rows(stream, layout, reading.pool, line):
        cells = rows.fields if not labelled and isinstance(rows.fields, np.ndarray) else _cells(rows.fields)
        for start, width, number in zip(rows.starts(), rows.widths, rows.lines, strict=True):
            values = cells[start + labelled : start + width]
            if isinstance(values, list) and not all(map(is_number, values)):
                raise LineError(stream.name, number, "a cell of the matrix is not a number")
            if width:
                yield number, cells[start], np.array(values, dtype=float)


def _at_line(name: str, line: int, cell: int, cause: str) -> LineError:
    return LineError(name, line, cause)


def _read_two_mode(stream: Stream, layout: Layout, head: list[Row], reading: Reading) -> IdChunks:
    """Reads a matrix whose rows and columns are two kinds of vertex.

    Rows and columns without a name are numbered from 0.
    """
    labelled = bool(head) and (not head[0].cells[0] or not is_number(head[-1].cells[0]))
    named = len(head) > 1 and (not head[0].cells[0] or not all(map(is_number, head[0].cells[1:])))
    labelled |= named and len(head[0].cells) < len(head[1].cells)
    columns = head[0].cells[labelled - len(head[1].cells) :] if named else []
    stream.skip(head[0].line.end if named else 0)
    rows, cells = list[str](), [np.empty(0, np.int64)]
    for line, label, values in _dense_rows(stream, layout, reading, head[0].line.number + 1 if named else 1, labelled):
        columns = columns or [str(at) for at in range(len(values))]
        if len(values) != len(columns):
            raise LineError(stream.name, line, f"the row has {len(values):,} cells, and the first has {len(columns):,}")
        cells.append(np.flatnonzero(values) + len(rows) * len(columns))
        rows.append(str(label if labelled else len(rows)))
    yield name_sides(rows, columns, interleave(*np.divmod(np.concatenate(cells), max(len(columns), 1))), reading)


def read_dense(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    layout = table_layout(
        stream, sample, reading, "a dense matrix", "bipartite" if reading.options.bipartite else "weight"
    )
    reading.options.conditions_on_value(stream.name)
    head = split_rows(sample.rows[:50], layout.delimiter, layout.quotes)
    if reading.options.bipartite:
        yield from _read_two_mode(stream, layout, head, reading)
        return
    labelled = bool(head) and has_matrix_labels([row.cells for row in head])
    named = labelled or (len(head) > 1 and not any(map(is_number, head[0].cells)))
    if named:
        stream.skip(head[0].line.end)
    size, done = None, 0
    names = head[0].cells[labelled - len(head[1].cells) :] if named else []
    label_text = Text(
        np.cumsum([0, *(len(name.encode()) for name in names)]), np.frombuffer("".join(names).encode(), np.uint8)
    )
    for line, label, values in _dense_rows(stream, layout, reading, head[0].line.number + 1 if named else 1, labelled):
        size = size or len(names) or len(values)
        if len(values) != size or done == size:
            raise LineError(stream.name, line, f"the matrix is not square: its first row has {size:,} cells")
        if labelled and label != names[done]:
            raise LineError(stream.name, line, f"the row is named {label!r}, but its column is {names[done]!r}")
        targets = np.append(np.flatnonzero(values), done)
        pairs = interleave(np.full(len(targets), done), targets)
        reading.lone_vertices += 1
        done += 1
        ids = label_text._replace(pairs=pairs) if named else pairs
        if reading.options.weight is None:
            yield ids
        else:
            yield with_values(ids, values[targets], partial(_at_line, stream.name, line))
    check_entries(stream.name, done, size or 0, "rows, by its width,")


FORMAT = TextFormat("dense", read_dense, working_bytes=FIELD_ARRAYS_BYTES)
