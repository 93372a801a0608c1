"""METIS: a line of sizes, and then each vertex's neighbours on a line."""

from __future__ import annotations

import numpy as np

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.sample import Sample, whole_numbers_in
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import NOT_AN_INTEGER, LineError, check_entries, check_range, parse_numbers
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import interleave


def metis_header(sample: Sample) -> tuple[int, int, int, int] | None:
    """Returns the vertices, the edges, the weights that open each row, and the fields for each neighbour."""
    numbers = whole_numbers_in(sample.rows[0].text) if sample.rows else None
    if not numbers or not 2 <= len(numbers) <= 4:
        return None
    vertices, edges, flags, constraints = [*numbers, 0, 0][:4]
    if flags not in (0, 1, 10, 11, 100, 101, 110, 111) or constraints > 1 << 20:
        return None
    return vertices, edges, flags // 100 + flags // 10 % 10 * max(constraints, 1), 1 + flags % 10


def fits_metis(sample: Sample) -> bool:
    """Tells whether the sampled rows are as a METIS header promises: in range, and each edge from both ends."""
    if not (header := metis_header(sample)):
        return False
    vertices, edges, vertex_fields, stride = header
    first, *rows = sample.rows
    above = first.number - first.comments_above
    sampled = sample.line_count - sample.comment_count - above  # blank lines are vertices too
    arcs, cut, listed = set[tuple[int, int]](), set[int](), 0  # the arcs among the sampled vertices
    for row in rows:
        vertex, words = row.number - row.comments_above - above, row.text.split()[: -1 if row.is_cut else None]
        words = words[vertex_fields::stride]
        if not all(word.isdecimal() and len(word) < 19 and 0 < int(word) <= vertices >= vertex for word in words):
            return False
        arcs.update((vertex, other) for other in map(int, words) if other <= sampled)
        if row.is_cut:
            cut.add(vertex)
        listed += len(words)
    if not listed or any((other, vertex) not in arcs and other not in cut for vertex, other in arcs):
        return False
    uneven = len({len(row.text.split()) for row in sample.rows}) > 1
    mirrored = sum(vertex != other for vertex, other in arcs)
    if sample.complete and not uneven:  # as an edge list under its sizes is, so nothing less than a whole graph will do
        return mirrored == 2 * edges == listed
    return uneven or mirrored > 8


def read_metis(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    reading.options.allow_only("a METIS file", "format", "encoding", *VALUE_OPTIONS)
    if not (header := metis_header(sample)):
        raise InputError(f"{stream.name}: the first line is not a METIS header: vertices, edges and optional flags")
    vertices, edges, vertex_fields, stride = header
    if (names := reading.options.value_names(stream.name)) and stride == 1:
        raise InputError(f"{stream.name}: its edges have no values")
    reading.declare(stream.name, range(1, vertices + 1))
    stream.skip(sample.rows[0].end)
    reading.mark_undirected()
    done = arcs = loops = balance = 0
    for rows in parse_numbers(stream, reading.pool, sample.rows[0].number + 1):
        if (surplus := np.flatnonzero(rows.widths[max(vertices - done, 0) :])).size:
            line = rows.lines[max(vertices - done, 0) + surplus[0]]
            raise LineError(stream.name, line, f"there are more rows than the {vertices:,} declared vertices")
        fields_left = rows.widths - vertex_fields
        if (uneven := (rows.widths > 0) & ((fields_left < 0) | (fields_left % stride > 0))).any():
            raise LineError(stream.name, rows.lines[uneven.argmax()], "a weight that the header promises is missing")
        row = rows.row_of_each_field()
        place = np.arange(len(row)) - rows.starts()[row] - vertex_fields
        fields = np.flatnonzero((place >= 0) & (place % stride == 0))
        check_range(stream.name, rows, fields, 1, vertices)
        check_range(stream.name, rows, fields + 1 if names else fields[:0], NOT_AN_INTEGER + 1, 2**63 - 1)
        sources, targets = row[fields] + done + 1, rows.fields[fields]
        done, arcs, loops = done + len(rows.widths), arcs + len(fields), loops + int((sources == targets).sum())
        balance += int(sources.sum() - targets.sum())
        once = np.flatnonzero(sources <= targets)  # Each edge is listed from both its ends.
        values = dict.fromkeys(names, rows.fields[fields[once] + 1] if names else None)
        yield Edges(stream.name, interleave(sources[once], targets[once], np.int32), values)
    if 2 * edges not in (arcs, arcs + loops, arcs - loops):
        # Editors trim blank last lines, so missing rows matter only if edges are missing too.
        check_entries(stream.name, min(done, vertices), vertices, "vertex rows")
        check_entries(stream.name, arcs, 2 * edges, "neighbours (two for each edge)")
    if balance:
        raise InputError(f"{stream.name}: METIS lists each edge from both its ends, and this file does not")


def _recognise(sample: Sample, suffix: str) -> Evidence:
    if fits_metis(sample):
        return Evidence.FITS
    uneven = len({len(row.text.split()) for row in sample.rows}) > 1
    is_named = suffix == "metis" or (suffix == "graph" and uneven)
    return Evidence.SUFFIX if is_named and metis_header(sample) else Evidence.NONE


FORMAT = TextFormat("metis", read_metis, _recognise, ("graph", "metis"), working_bytes=FIELD_ARRAYS_BYTES)
