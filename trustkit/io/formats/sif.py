"""Cytoscape's SIF: a vertex, a relation, and any number of other vertices, on each line."""

from __future__ import annotations

import numpy as np

from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.chunks import IdChunks, Text
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.adjlist import first_to_rest
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, Evidence, TextFormat
from trustkit.io.ids.conversion import text_to_arrow
from trustkit.io.layout import Layout
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, parse_rows
from trustkit.io.reading import Reading


def read_sif(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    from trustkit.io.filtering import kept_rows, take_rows

    reading.options.allow_only("a SIF file", "format", "encoding", "where")
    conditions = reading.options.conditions_on_value(stream.name)
    layout = Layout("\t" if any("\t" in row.text for row in sample.rows) else "", quotes=False)
    for rows in parse_rows(stream, layout, reading.pool, 1):
        if (is_short := rows.widths == 2).any():
            raise LineError(stream.name, rows.lines[is_short.argmax()], "a relation has nothing after it")
        ids = first_to_rest(rows, 2, reading)
        edges = np.where(rows.widths > 2, rows.widths - 2, rows.widths)
        kept, is_edge = np.ones(edges.sum(), bool), np.repeat(rows.widths > 2, edges)
        if conditions:
            cells = text_to_arrow(rows.fields) if isinstance(rows.fields, Text) else rows.fields
            relations = cells.take(np.repeat(rows.starts() + 1, edges)[is_edge])
            kept[is_edge] = kept_rows(stream.name, conditions, [relations] * len(conditions), reading)
        yield take_rows(ids, kept)  # which also forgets the relations' names


def _recognise(sample: Sample, suffix: str) -> Evidence:
    has_relations = any(len(row.text.split()) > 2 for row in sample.rows)
    return Evidence.FITS if suffix == "sif" and has_relations else Evidence.NONE


FORMAT = TextFormat("sif", read_sif, _recognise, ("sif",), working_bytes=ARROW_BYTES + FIELD_ARRAYS_BYTES)
