"""Formats with a size line and then one numbered edge a row: Matrix Market and DIMACS."""

import re

from trustkit.errors import InputError
from trustkit.io.edges import Chunks, Reading
from trustkit.io.parsing import Layout, Line, LineError, Sample, check_entries, parse_edges, whole_numbers_in
from trustkit.io.streams import Stream

_BANNER = re.compile(r"%+\s*MatrixMarket\b(.*)", re.IGNORECASE)
_PROBLEM = re.compile(r"\s*p\s+[A-Za-z]+\s+(\d{1,30})\s+(\d{1,30})\s*")
_VALUE_COLUMNS = {"pattern": 0, "complex": 2}


def banner_words(sample: Sample) -> list[str] | None:
    banners = (_BANNER.match(comment) for comment in sample.leading_comments())
    return next((banner[1].lower().split() for banner in banners if banner), None)


def starts_with_sizes(sample: Sample) -> bool:
    """Whether the first row is "n n entries" over rows of two numbers: a matrix that has lost its banner."""
    sizes = whole_numbers_in(sample.rows[0].text) if len(sample.rows) > 1 else None
    if not sizes or len(sizes) != 3 or sizes[0] != sizes[1]:
        return False
    return all(len(row.text.split()) == 2 for row in sample.rows[1:50])


def matrix_sizes(sample: Sample) -> tuple[list[int], Line] | None:
    """The rows, columns and entries, and the last line before the entries."""
    first = whole_numbers_in(sample.rows[0].text) if sample.rows else None
    comments = [
        line for line in sample.lines[: sample.rows[0].number if sample.rows else None] if sample.is_comment(line)
    ]
    commented = whole_numbers_in(comments[-1].text.lstrip("%# \t")) if comments else None
    first_is_sizes = first and len(first) == 3 and (banner_words(sample) is not None or not commented)
    if commented and len(commented) == 3 and not first_is_sizes:  # Network Repository's way
        return commented, comments[-1]
    return (first, sample.rows[0]) if first and len(first) == 3 else None


def _layout(vertices: int) -> Layout:
    return Layout(quotes=False, indices=True, lowest=1, highest=vertices)


def read_matrix_market(stream: Stream, sample: Sample, reading: Reading) -> Chunks:
    reading.options.allow_only("a Matrix Market file", "format", "encoding", "drop_zeros")
    words = banner_words(sample) or []
    if "array" in words or "vector" in words:
        raise InputError(f"{stream.name}: a dense Matrix Market array or a vector; only coordinate matrices are graphs")
    if not (found := matrix_sizes(sample)):
        number = sample.rows[0].number if sample.rows else len(sample.lines)
        raise LineError(stream.name, number, "expected Matrix Market's size line: rows, columns and entries")
    (rows, columns, entries), line = found
    if rows != columns:
        raise InputError(
            f"{stream.name}: the matrix is rectangular ({rows:,} by {columns:,}), so its rows and columns "
            "are not the same vertices; an adjacency matrix is square"
        )
    reading.declare(stream.name, range(1, rows + 1))
    values = next((count for word, count in _VALUE_COLUMNS.items() if word in words), 1)
    if not words and all(len(row.text.split()) < 3 for row in sample.rows[1:]):
        values = 0
    layout = _layout(rows)._replace(first_value=2, values=values, drop_zeros=bool(reading.options.drop_zeros))
    stream.skip(line.end)
    found_entries = zeros = 0
    for parsed in parse_edges(stream, layout, reading.crew, line.number + 1):
        found_entries += parsed.rows
        zeros += parsed.zeros
        yield parsed.ids
    check_entries(stream.name, found_entries, entries)
    reading.count_zeros(stream.name, zeros)


def problem_line(sample: Sample) -> tuple[Line, int, int] | None:
    line = next((row for row in sample.rows if not row.text.lstrip().startswith("c")), None)
    found = _PROBLEM.fullmatch(line.text) if line else None
    return (line, int(found[1]), int(found[2])) if line and found else None


def read_dimacs(stream: Stream, sample: Sample, reading: Reading) -> Chunks:
    reading.options.allow_only("a DIMACS file", "format", "encoding")
    if not (found := problem_line(sample)):
        raise InputError(f"{stream.name}: DIMACS's problem line, such as 'p edge 5 7', is missing")
    line, vertices, edges = found
    reading.declare(stream.name, range(1, vertices + 1))
    layout = _layout(vertices)._replace(comment_marks="cn#%", tags="ae", source=1, target=2)
    stream.skip(line.end)
    rows = 0
    for parsed in parse_edges(stream, layout, reading.crew, line.number + 1):
        rows += parsed.rows
        yield parsed.ids
    if rows != 2 * edges:  # some files list both directions of each declared edge
        check_entries(stream.name, rows, edges, "edges")
