"""Adjacency lists: a vertex and then its neighbours, on each line."""

from __future__ import annotations

import re

import numpy as np

from trustkit.io.chunks import IdChunk, Text
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.sample import Sample
from trustkit.io.detection.shape import table_layout
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, Evidence, TextFormat
from trustkit.io.ids.conversion import arrow_to_text, take_ids, text_to_arrow
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import Fields, parse_rows
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import interleave
from trustkit.system.deferred import pc


def first_to_rest(rows: Fields[IdChunk], first_neighbour: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the fields at the two ends of each edge, and those that are alone in their row."""
    heads = rows.starts()[rows.row_of_each_field()]
    others = np.flatnonzero(np.arange(len(heads)) >= heads + first_neighbour)
    return heads[others], others, rows.starts()[rows.widths == 1]


def read_adjlist(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    layout, first_line = table_layout(stream.name, sample, reading, "an adjacency list", "header"), 1
    has_colons, reading.may_list_twice = all(re.match(r"\s*\S+:(\s|$)", row.text) for row in sample.rows), True
    if reading.options.header and sample.rows:
        stream.skip(sample.rows[0].end)
        first_line = sample.rows[0].number + 1
    for rows in parse_rows(stream, layout, reading.pool, first_line):
        heads, others, lone = first_to_rest(rows, 1)
        ids, pairs = rows.fields, interleave(heads, others)
        if has_colons and isinstance(ids, Text):
            ids = arrow_to_text(pc.utf8_rtrim(text_to_arrow(ids), ":"))
        yield Edges(stream.name, ids._replace(pairs=pairs) if isinstance(ids, Text) else ids[pairs])
        yield reading.lone(take_ids(ids, lone.repeat(2)))


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if suffix == "adjlist" else Evidence.NONE


FORMAT = TextFormat("adjlist", read_adjlist, _recognise, working_bytes=FIELD_ARRAYS_BYTES)
