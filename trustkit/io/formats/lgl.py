"""LGL: a line "# vertex", and then each of its neighbours on a line, perhaps with a value."""

from __future__ import annotations

import re

from trustkit.io.decoded import Decoding
from trustkit.io.detection.sample import Sample
from trustkit.io.documents import EdgeCollector, numbered_lines
from trustkit.io.formats.format import OBJECT_ROWS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass

_LINE = re.compile(r"\s*(?:#\s*(\S+)|([^#\s]\S*)(?:\s+([-+\d.eE]+))?)\s*")


def read_lgl(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    edges, vertex = EdgeCollector(stream.name, "an LGL file", reading), None
    edges.is_undirected = True
    for number, text in numbered_lines(stream):
        if not text.strip():
            continue
        if not (line := _LINE.fullmatch(text)) or not (vertex := line[1] or vertex):
            raise LineError(stream.name, number, "LGL has '# vertex' here, or a neighbour and perhaps a value")
        if line[1]:
            edges.vertex(vertex)
        else:
            edges.edge(vertex, line[2], {"value": line[3]})
        yield from edges.drain_if_full()
    yield from edges.drain()


def _recognise(sample: Sample, suffix: str) -> Evidence:
    """Says how surely the text is LGL.

    Pairs of integers under numbered comments are more likely snapshots of an edge list.
    """
    head = [line for line in sorted(sample.rows[:200] + sample.comments[:200]) if line.number <= 200]
    if not sample.rows or not head or head[0].number > 1 or not head[0].text.startswith("#"):
        return Evidence.NONE
    lines = [_LINE.fullmatch(line.text) for line in head if line.text.strip()]
    if len(found := [line for line in lines if line]) < len(lines):
        return Evidence.NONE
    vertices, neighbours = ({line[group] for line in found if line[group]} for group in (1, 2))
    could_be_edges = all((line[3] or "").isdecimal() and line[2].isdecimal() for line in found if line[2])
    if suffix == "lgl" or (len(vertices) > 1 and not could_be_edges and not vertices.isdisjoint(neighbours)):
        return Evidence.FITS
    return Evidence.NONE


FORMAT = TextFormat("lgl", read_lgl, _recognise, ("lgl",), working_bytes=OBJECT_ROWS_BYTES)
