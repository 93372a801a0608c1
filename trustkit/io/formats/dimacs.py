"""DIMACS: a problem line, and then an edge on each line, which in PACE's files has no tag."""

from __future__ import annotations

import re

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding
from trustkit.io.detection.sample import Line, Sample
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.layout import numbered_from_one
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import check_entries, parse_edges
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass

_PROBLEM = re.compile(r"\s*p\s+[A-Za-z]+\s+(\d{1,30})\s+(\d{1,30})\s*")


def problem_line(sample: Sample) -> tuple[Line, int, int] | None:
    line = next((row for row in sample.rows if not row.text.lstrip().startswith("c")), None)
    found = _PROBLEM.fullmatch(line.text) if line else None
    return (line, int(found[1]), int(found[2])) if line and found else None


def read_dimacs(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    reading.options.allow_only("a DIMACS file", "format", "encoding", *VALUE_OPTIONS)
    if not (found := problem_line(sample)):
        raise InputError(f"{stream.name}: DIMACS's problem line, such as 'p edge 5 7', is missing")
    line, vertices, edges = found
    reading.declare(stream.name, range(1, vertices + 1))
    names, problem = reading.options.value_names(stream.name), line.text.split()[1].lower()
    is_tagged = not any(row.text.lstrip()[:1].isdigit() for row in sample.rows[:200])
    first = int(is_tagged)
    # Lines that describe vertices, dimensions and parameters are passed over as comments are.
    layout = numbered_from_one(vertices)._replace(
        comment_marks="cndvx#%", tags="ae" * first, source=first, target=first + 1, kept=(first + 2,) * len(names)
    )
    if problem in ("edge", "edges", "col", "clq", "tw", "td", "tdp", "ds", "cep", "tww"):
        reading.mark_undirected()
    reading.may_list_twice = True
    stream.skip(line.end)
    rows = 0
    for parsed in parse_edges(stream, layout, reading, line.number + 1):
        rows += parsed.rows
        yield parsed.as_edges(stream.name, names)
    if 2 * rows == edges > 0 and problem in ("edge", "col"):  # The DIMACS archive's own files do this.
        reading.notes.append(f"{stream.name}: it declares {edges:,} edges, which counts each in both directions")
    elif rows != 2 * edges:  # Some files list both directions of each declared edge.
        check_entries(stream.name, rows, edges, "edges")


def _recognise(sample: Sample, suffix: str) -> Evidence:
    starts_with_comments = bool(sample.rows) and all(re.match(r"c\b", row.text) for row in sample.rows[:2])
    is_dimacs = problem_line(sample) or (suffix in ("gr", "clq", "col") and starts_with_comments)
    return Evidence.DECLARED if is_dimacs else Evidence.NONE


FORMAT = TextFormat("dimacs", read_dimacs, _recognise)
