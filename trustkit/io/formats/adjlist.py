"""Adjacency lists: a vertex and then its neighbours, on each line."""

from __future__ import annotations

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, IdChunks, Text
from trustkit.io.detection.delimiter import table_layout
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, Evidence, TextFormat
from trustkit.io.ids.conversion import take_ids
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import Rows, parse_rows
from trustkit.io.reading import Reading
from trustkit.structures.arrays import interleave


def first_to_rest(rows: Rows[IdChunk], first_neighbour: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the fields at the two ends of each edge, and those that are alone in their row."""
    heads = rows.starts()[rows.row_of_each_field()]
    others = np.flatnonzero(np.arange(len(heads)) >= heads + first_neighbour)
    return heads[others], others, rows.starts()[rows.widths == 1]


def read_adjlist(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    layout, first_line = table_layout(stream, sample, reading, "an adjacency list", "header"), 1
    if len(sample.rows) > 1 and all((row.text.split() or [""])[0].endswith(":") for row in sample.rows):
        raise InputError(f"{stream.name}: each row's first id ends in a colon, which would make it another vertex")
    if reading.options.header and sample.rows:
        stream.skip(sample.rows[0].end)
        first_line = sample.rows[0].number + 1
    for rows in parse_rows(stream, layout, reading.pool, first_line):
        heads, others, lone = first_to_rest(rows, 1)
        pairs = interleave(heads, others)
        yield rows.fields._replace(pairs=pairs) if isinstance(rows.fields, Text) else rows.fields[pairs]
        yield reading.lone(take_ids(rows.fields, lone.repeat(2)))


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if suffix == "adjlist" else Evidence.NONE


FORMAT = TextFormat("adjlist", read_adjlist, _recognise, working_bytes=FIELD_ARRAYS_BYTES)
