"""Matrix Market's coordinate matrices."""

from __future__ import annotations

import re

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Decoding
from trustkit.io.detection.sample import Line, Sample, whole_numbers_in
from trustkit.io.detection.verdicts import note_cells
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.layout import numbered_from_one
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, check_entries, parse_edges
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.sides import check_sides
from trustkit.wording import flag

_BANNER = re.compile(r"%+\s*MatrixMarket\b(.*)", re.IGNORECASE)

_VALUE_COLUMNS = {"pattern": 0, "complex": 2}


def banner_words(sample: Sample) -> list[str] | None:
    banners = (_BANNER.match(comment) for comment in sample.leading_comments())
    return next((banner[1].lower().split() for banner in banners if banner), None)


def starts_with_sizes(sample: Sample) -> bool:
    """Tells whether the first row is "n n entries" over rows of two numbers: a matrix that has lost its banner."""
    sizes = whole_numbers_in(sample.rows[0].text) if len(sample.rows) > 1 else None
    if not sizes or len(sizes) != 3 or sizes[0] != sizes[1]:
        return False
    return all(len(row.text.split()) == 2 for row in sample.rows[1:50])


def matrix_sizes(sample: Sample) -> tuple[list[int], Line] | None:
    """Returns the rows, columns and entries, and the last line before the entries."""
    first = whole_numbers_in(sample.rows[0].text) if sample.rows else None
    comments = sample.leading_comment_lines()
    commented = whole_numbers_in(comments[-1].text.lstrip("%# \t")) if comments else None
    first_is_sizes = first and len(first) == 3 and (banner_words(sample) is not None or not commented)
    if commented and len(commented) == 3 and not first_is_sizes:  # Network Repository's way
        return commented, comments[-1]
    return (first, sample.rows[0]) if first and len(first) == 3 else None


def read_matrix_market(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    from trustkit.io.matrices import declare_matrix

    options, name = reading.options, stream.name
    options.allow_only("a Matrix Market file", "format", "encoding", "bipartite", *VALUE_OPTIONS)
    words = banner_words(sample) or []
    if "array" in words or "vector" in words:
        raise InputError(f"{stream.name}: a dense Matrix Market array or a vector; only coordinate matrices are graphs")
    if not (found := matrix_sizes(sample)):
        number = sample.rows[0].number if sample.rows else sample.line_count
        raise LineError(stream.name, number, "expected Matrix Market's size line: rows, columns and entries")
    (rows, columns, entries), line = found
    names = list(filter(None, options.value_names(name)))  # The parser itself drops zeros.
    is_symmetric = any(word.endswith(("symmetric", "hermitian")) for word in words)
    if options.bipartite and is_symmetric:
        raise UsageError(
            f"{flag('bipartite', True)} does not apply to a symmetric matrix, of which only half is stored"
        )
    declare_matrix(name, (rows, columns), reading, 1)
    values = next((count for word, count in _VALUE_COLUMNS.items() if word in words), 1)
    if not words and all(len(row.text.split()) < 3 for row in sample.rows[1:]):
        values = 0
    if reading.options.weight is not None and (values != 1 or "skew-symmetric" in words):
        raise InputError(
            f"{stream.name}: the matrix does not have one real value for each edge, which {flag('weight')} asks for"
        )
    reading.may_list_twice = not is_symmetric
    if is_symmetric:
        reading.mark_undirected()
    layout = numbered_from_one(max(rows, columns))._replace(
        first_value=2, values=values, kept=(2,) * len(names), drop_zeros=bool(options.drop_zeros)
    )
    stream.skip(line.end)
    found_entries = 0
    for parsed in parse_edges(stream, layout, reading, line.number + 1):
        found_entries += parsed.rows
        reading.count(note_cells, name, zeros=parsed.zeros, blank=parsed.blanks)
        if rows != columns:
            check_sides(name, parsed.ids, rows, columns)
        yield parsed.as_edges(name, names)
    check_entries(name, found_entries, entries)


def _recognise(sample: Sample, suffix: str) -> Evidence:
    if banner_words(sample) is not None:
        return Evidence.DECLARED
    has_sizes = starts_with_sizes(sample) or (suffix in FORMAT.suffixes and matrix_sizes(sample))
    return Evidence.FITS if has_sizes else Evidence.NONE


FORMAT: TextFormat = TextFormat("mtx", read_matrix_market, _recognise, ("mtx", "mmio"))
