"""DIMACS: a problem line, and then a tagged edge on each line."""

from __future__ import annotations

import re

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.sample import Line, Sample
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.layout import numbered_from_one
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import check_entries, parse_edges, selected
from trustkit.io.reading import Reading

_PROBLEM = re.compile(r"\s*p\s+[A-Za-z]+\s+(\d{1,30})\s+(\d{1,30})\s*")


def problem_line(sample: Sample) -> tuple[Line, int, int] | None:
    line = next((row for row in sample.rows if not row.text.lstrip().startswith("c")), None)
    found = _PROBLEM.fullmatch(line.text) if line else None
    return (line, int(found[1]), int(found[2])) if line and found else None


def read_dimacs(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    reading.options.allow_only("a DIMACS file", "format", "encoding", "where", "weight")
    if not (found := problem_line(sample)):
        raise InputError(f"{stream.name}: DIMACS's problem line, such as 'p edge 5 7', is missing")
    line, vertices, edges = found
    reading.declare(stream.name, range(1, vertices + 1))
    conditions = reading.options.conditions_on_value(stream.name)
    layout = numbered_from_one(vertices)._replace(
        comment_marks="cn#%", tags="ae", source=1, target=2, kept=reading.options.value_columns(stream.name, 3)
    )
    if line.text.split()[1].lower() in ("edge", "edges", "col", "clq"):
        reading.mark_undirected(stream.name)
    stream.skip(line.end)
    rows = 0
    for parsed in parse_edges(stream, layout, reading, line.number + 1):
        rows += parsed.rows
        yield selected(stream.name, parsed, layout, conditions, reading)
    if rows != 2 * edges:  # some files list both directions of each declared edge
        check_entries(stream.name, rows, edges, "edges")


def _recognise(sample: Sample, suffix: str) -> Evidence:
    starts_with_comments = bool(sample.rows) and all(re.match(r"c\b", row.text) for row in sample.rows[:2])
    is_dimacs = problem_line(sample) or (suffix in ("gr", "clq", "col") and starts_with_comments)
    return Evidence.DECLARED if is_dimacs else Evidence.NONE


FORMAT = TextFormat("dimacs", read_dimacs, _recognise)
