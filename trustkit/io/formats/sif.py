"""Cytoscape's SIF: a vertex, a relation, and any number of other vertices, on each line."""

from __future__ import annotations

from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.adjlist import first_to_rest
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, Evidence, TextFormat
from trustkit.io.ids.conversion import ids_as_column, take_ids
from trustkit.io.layout import Layout
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, parse_rows
from trustkit.io.read_options import ID_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import interleave


def read_sif(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    reading.options.allow_only("a SIF file", "format", "encoding", "where", *ID_OPTIONS)
    names = reading.options.value_names(stream.name)
    layout = Layout("\t" if any("\t" in row.text for row in sample.rows) else "", quotes=False)
    for rows in parse_rows(stream, layout, reading.pool, 1):
        if (is_short := rows.widths == 2).any():
            raise LineError(stream.name, rows.lines[is_short.argmax()], "a relation has nothing after it")
        # Taking the ids also forgets the relations' names.
        heads, others, lone = first_to_rest(rows, 2)
        relations = ids_as_column(take_ids(rows.fields, heads + 1)) if names else None
        yield Edges(stream.name, take_ids(rows.fields, interleave(heads, others)), dict.fromkeys(names, relations))
        yield reading.lone(take_ids(rows.fields, lone.repeat(2)))


def _recognise(sample: Sample, suffix: str) -> Evidence:
    has_relations = any(len(row.text.split()) > 2 for row in sample.rows)
    return Evidence.FITS if suffix == "sif" and has_relations else Evidence.NONE


FORMAT = TextFormat("sif", read_sif, _recognise, ("sif",), working_bytes=ARROW_BYTES + FIELD_ARRAYS_BYTES)
