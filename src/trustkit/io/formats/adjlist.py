"""Adjacency lists: a vertex and then its neighbours, on each line."""

from __future__ import annotations

import numpy as np

from trustkit.arrays import interleave
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks, Text
from trustkit.io.detection.delimiter import table_layout
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import parse_rows
from trustkit.io.reading import Reading


def read_adjlist(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    layout = table_layout(stream, sample, reading, "an adjacency list")
    if len(sample.rows) > 1 and all((row.text.split() or [""])[0].endswith(":") for row in sample.rows):
        raise InputError(f"{stream.name}: each row's first id ends in a colon, which would make it another vertex")
    for rows in parse_rows(stream, layout, reading.pool, 1):
        row = rows.row_of_each_field()
        heads, fields = rows.starts()[row], np.arange(len(row))
        kept = (fields != heads) | (rows.widths[row] == 1)
        reading.lone_vertices += int((rows.widths == 1).sum())
        pairs = interleave(heads[kept], fields[kept])
        yield rows.fields._replace(pairs=pairs) if isinstance(rows.fields, Text) else rows.fields[pairs]


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if suffix == "adjlist" else Evidence.NONE


FORMAT = TextFormat("adjlist", read_adjlist, _recognise)
