"""Formats that list each vertex's neighbours: METIS, Ligra's, adjacency lists, SIF and LGL."""

import re
from collections.abc import Iterator

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import Text
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.formats import LGL_LINE, metis_header
from trustkit.io.detection.sample import Sample
from trustkit.io.detection.shape import table_layout
from trustkit.io.documents import Link, numbered_lines, read_elements
from trustkit.io.ids.conversion import arrow_to_text, ids_as_column, take_ids, text_to_arrow
from trustkit.io.layout import Layout
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import NOT_AN_INTEGER, Fields, LineError, check_entries, parse_rows
from trustkit.io.read_options import ID_OPTIONS, VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import interleave
from trustkit.system.deferred import pc

_INTEGERS = Layout(quotes=False, indices=True)


def _in_range(name: str, rows: Fields, fields: np.ndarray, lowest: int, highest: int) -> np.ndarray:
    """Returns some fields, which must be whole numbers within bounds."""
    values = rows.fields[fields]
    if (outside := (values < lowest) | (values > highest)).any():
        value, line = values[outside.argmax()], rows.lines[rows.rows[fields[outside.argmax()]]]
        cause = f"{value} is outside the declared range {lowest} to {highest}"
        raise LineError(name, line, "a field is not a whole number" if value == NOT_AN_INTEGER else cause)
    return values


def read_metis(stream: Stream, reading: InputPass) -> Decoding:
    """Reads a line of sizes, and then each vertex's neighbours on a line."""
    reading.options.allow_only("a METIS file", "format", "encoding", *VALUE_OPTIONS)
    name, sample = stream.name, Sample(stream, "#%")
    if not (header := metis_header(sample)):
        raise InputError(f"{name}: the first line is not a METIS header: vertices, edges and optional flags")
    vertices, edges, vertex_fields, stride = header
    if (names := reading.options.value_names(name)) and stride == 1:
        raise InputError(f"{name}: its edges have no values")
    reading.declare(name, range(1, vertices + 1))
    reading.mark_undirected()
    done = arcs = loops = balance = 0
    for rows in parse_rows(stream, _INTEGERS, reading.pool, sample.first):
        if len(surplus := rows.rows[rows.rows >= vertices - done]):
            raise LineError(name, rows.lines[surplus[0]], f"there are more rows than the declared {vertices:,}")
        fields_left, places = rows.widths - vertex_fields, rows.places - vertex_fields
        if (uneven := (rows.widths > 0) & ((fields_left < 0) | (fields_left % stride > 0))).any():
            raise LineError(name, rows.lines[uneven.argmax()], "a weight that the header promises is missing")
        fields = np.flatnonzero((places >= 0) & (places % stride == 0))
        sources, targets = rows.rows[fields] + done + 1, _in_range(name, rows, fields, 1, vertices)
        done, arcs, loops = done + len(rows.widths), arcs + len(fields), loops + int((sources == targets).sum())
        balance += int(sources.sum() - targets.sum())
        once = np.flatnonzero(sources <= targets)  # Each edge is listed from both its ends.
        values = {each: _in_range(name, rows, fields[once] + 1, NOT_AN_INTEGER + 1, 2**63 - 1) for each in names}
        yield Edges(name, interleave(sources[once], targets[once], np.int32), values)
    if 2 * edges not in (arcs, arcs + loops, arcs - loops):
        # Editors trim blank last lines, so missing rows matter only if edges are missing too.
        check_entries(name, min(done, vertices), vertices, "vertex rows")
        check_entries(name, arcs, 2 * edges, "neighbours (two for each edge)")
    if balance:
        raise InputError(f"{name}: METIS lists each edge from both its ends, and this file does not")


def read_ligra(stream: Stream, reading: InputPass) -> Decoding:
    """Reads a banner, the two sizes, the offsets and the neighbours."""
    reading.options.allow_only("a Ligra file", "format", "encoding")
    name, runs, offsets, done = stream.name, list[np.ndarray](), None, -3
    if not (found := re.match(rb"\s*(Weighted)?AdjacencyGraph\s+(\d{1,18})\s+(\d{1,18})\b", stream.peek(256))):
        raise InputError(f"{name}: a Ligra file starts with AdjacencyGraph or WeightedAdjacencyGraph, and its sizes")
    vertices, edges, reading.may_list_twice = int(found[2]), int(found[3]), True
    reading.declare(name, range(vertices))
    for rows in parse_rows(stream, _INTEGERS, reading.pool):
        places, done = np.arange(len(rows.fields)) + done, done + len(rows.fields)
        if offsets is None:  # A number that is merely declared counts only against a limit of the user's.
            held = vertices if allowance.is_limited() else min(vertices, done)
            allowance.claim(25 * held, f"{name}: keeping its offsets", vertices)
            runs.append(_in_range(name, rows, np.flatnonzero((places >= 0) & (places < vertices)), 0, edges))
        if len(fields := np.flatnonzero((places >= vertices) & (places < vertices + edges))):
            targets = _in_range(name, rows, fields, 0, vertices - 1)
            if offsets is None and ((offsets := np.concatenate(runs))[0] or (np.diff(offsets) < 0).any()):
                raise InputError(f"{name}: the offsets do not rise from 0")
            sources = offsets.searchsorted(places[fields] - vertices, "right") - 1
            yield Edges(name, interleave(sources, targets, np.int32))
    check_entries(name, done + 2, 2 + vertices + edges * (2 if found[1] else 1), "numbers")


def read_adjlist(stream: Stream, reading: InputPass) -> Decoding:
    """Reads a vertex and then its neighbours, on each line."""
    sample, reading.may_list_twice = Sample.of(stream, reading.options), True
    layout = table_layout(stream.name, sample, reading, "an adjacency list", "header")
    has_colons = all(re.match(r"\s*\S+:(\s|$)", row.text) for row in sample.rows)
    for rows in parse_rows(stream, layout, reading.pool, sample.first if reading.options.header else None):
        ids, others = rows.fields, np.flatnonzero(rows.places)
        if has_colons and isinstance(ids, Text):
            ids = arrow_to_text(pc.utf8_rtrim(text_to_arrow(ids), ":"))
        pairs = interleave(others - rows.places[others], others)
        yield Edges(stream.name, ids._replace(pairs=pairs) if isinstance(ids, Text) else ids[pairs])
        yield reading.lone(take_ids(ids, np.flatnonzero(rows.widths[rows.rows] == 1).repeat(2)))


def read_sif(stream: Stream, reading: InputPass) -> Decoding:
    """Reads a vertex, a relation, and any number of other vertices, on each line."""
    reading.options.allow_only("a SIF file", "format", "encoding", "where", *ID_OPTIONS)
    names = reading.options.value_names(stream.name)
    has_tabs = any("\t" in row.text for row in Sample(stream, "#%").rows)
    for rows in parse_rows(stream, Layout("\t" * has_tabs, quotes=False), reading.pool):
        if (is_short := rows.widths == 2).any():
            raise LineError(stream.name, rows.lines[is_short.argmax()], "a relation has nothing after it")
        heads = (others := np.flatnonzero(rows.places > 1)) - rows.places[others]
        relations = {name: ids_as_column(take_ids(rows.fields, heads + 1)) for name in names}
        yield Edges(stream.name, take_ids(rows.fields, interleave(heads, others)), relations)
        yield reading.lone(take_ids(rows.fields, np.flatnonzero(rows.widths[rows.rows] == 1).repeat(2)))


def read_lgl(stream: Stream, reading: InputPass) -> Decoding:
    """Reads a line "# vertex", and then each of its neighbours on a line, perhaps with a value."""

    def elements(vertex: str | None = None) -> Iterator[object]:
        for number, text in numbered_lines(stream):
            if not (line := re.fullmatch(LGL_LINE, text)) or not (vertex := line[1] or vertex):
                raise LineError(stream.name, number, "LGL has '# vertex' here, or a neighbour and perhaps a value")
            yield line[1] or Link(vertex, line[2], {"value": line[3]}, True)

    return read_elements(stream.name, "an LGL file", elements(), reading)
