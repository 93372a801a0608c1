"""Formats that declare their size, and then have an edge on each line: Matrix Market and DIMACS."""

from typing import cast

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Decoding
from trustkit.io.detection.formats import dimacs_problem, mtx_banner, mtx_sizes
from trustkit.io.detection.sample import Sample
from trustkit.io.detection.verdicts import note_cells
from trustkit.io.layout import Layout
from trustkit.io.matrices import declare_matrix
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, check_entries, parse_edges
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.sides import check_indices
from trustkit.structures.arrays import Array
from trustkit.wording import flag

_VALUE_COLUMNS = {"pattern": 0, "complex": 2}
_UNDIRECTED_PROBLEMS = ("edge", "edges", "col", "clq", "tw", "td", "tdp", "ds", "cep", "tww")


def read_mtx(stream: Stream, reading: InputPass) -> Decoding:
    options, name, sample = reading.options, stream.name, Sample(stream, "#%")
    options.allow_only("a Matrix Market file", "format", "encoding", "bipartite", *VALUE_OPTIONS)
    words = mtx_banner(sample) or []
    if "array" in words or "vector" in words:
        raise InputError(f"{name}: a dense Matrix Market array or a vector; only coordinate matrices are graphs")
    if not (found := mtx_sizes(sample)):
        raise LineError(name, sample.first.number or 1, "expected Matrix Market's size line: rows, columns and entries")
    (rows, columns, entries), line = found
    names = list(filter(None, options.value_names(name)))  # The parser itself drops zeros.
    reading.may_list_twice = not any(word.endswith(("symmetric", "hermitian")) for word in words)
    if not reading.may_list_twice:
        reading.mark_undirected()
        if options.bipartite:
            raise UsageError(f"{flag('bipartite', True)} does not apply to a symmetric matrix, which stores one half")
    declare_matrix(name, (rows, columns), reading, 1)
    has_values = words or any(len(row.text.split()) > 2 for row in sample.rows[1:])
    values = next((count for word, count in _VALUE_COLUMNS.items() if word in words), 1) if has_values else 0
    if options.weight is not None and (values != 1 or "skew-symmetric" in words):
        raise InputError(f"{name}: {flag('weight')} asks for one real value for each edge, which this matrix lacks")
    layout = Layout(quotes=False, indices=True, lowest=1, highest=max(rows, columns), kept=(2,) * len(names))
    layout, seen = layout._replace(first_value=2, values=values, drop_zeros=bool(options.drop_zeros)), 0
    stream.skip(line.end)
    for parsed in parse_edges(stream, layout, reading, line.number + 1):
        seen += parsed.rows
        reading.count(note_cells, name, zeros=parsed.zeros, blank=parsed.blanks)
        if rows != columns:  # The parser has checked the longer side.
            check_indices(name, [cast(Array, parsed.ids)[side::2] for side in (0, 1)], (rows, columns), 1)
        yield parsed.as_edges(name, names)
    check_entries(name, seen, entries)


def read_dimacs(stream: Stream, reading: InputPass) -> Decoding:
    """Reads the edges under a problem line. In PACE's files they have no tag."""
    reading.options.allow_only("a DIMACS file", "format", "encoding", *VALUE_OPTIONS)
    sample, found = dimacs_problem(stream)
    if not found:
        raise InputError(f"{stream.name}: DIMACS's problem line, such as 'p edge 5 7', is missing")
    problem, vertices, edges, rows = found[1].lower(), int(found[2]), int(found[3]), 0
    reading.declare(stream.name, range(1, vertices + 1))
    names, reading.may_list_twice = reading.options.value_names(stream.name), True
    first = int(not any(row.text.lstrip()[:1].isdigit() for row in sample.rows))
    # Lines that describe vertices, dimensions and parameters are passed over as comments are.
    layout = Layout(comment_marks="cndvx#%", quotes=False, tags="ae" * first, indices=True, lowest=1, highest=vertices)
    layout = layout._replace(source=first, target=first + 1, kept=(first + 2,) * len(names))
    if problem in _UNDIRECTED_PROBLEMS:
        reading.mark_undirected()
    stream.skip(sample.first.end)
    for parsed in parse_edges(stream, layout, reading, sample.first.number + 1):
        rows += parsed.rows
        yield parsed.as_edges(stream.name, names)
    if 2 * rows == edges > 0 and problem in ("edge", "col"):  # The DIMACS archive's own files do this.
        reading.notes.append(f"{stream.name}: it declares {edges:,} edges, which counts each in both directions")
    elif rows != 2 * edges:  # Some files list both directions of each declared edge.
        check_entries(stream.name, rows, edges, "edges")
