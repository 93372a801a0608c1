"""Edge lists: SNAP, CSV, TSV, NetworkX and KONECT."""

import re

import numpy as np

from trustkit.arrays import ArrowArray
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks, Text
from trustkit.io.detection.dialect import Dialect, detect_dialect
from trustkit.io.detection.sample import Sample, whole_numbers_in
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import check_entries, parse_edges
from trustkit.io.reading import Reading

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_RIGHT_SIDE = 1 << 62
_FEWEST_ROWS_TO_WARN = 8


def bipartite_names(codes: np.ndarray) -> ArrowArray:
    import pyarrow as pa
    import pyarrow.compute as pc

    sides = pc.if_else(codes >= _RIGHT_SIDE, "right", "left")
    return pc.binary_join_element_wise(sides, pa.array(codes % _RIGHT_SIDE).cast(pa.string()), ":").cast(
        pa.large_string()
    )


def is_konect(sample: Sample) -> bool:
    return any(_KONECT.match(comment) for comment in sample.leading_comments()[:1])


def edgelist_dialect(stream: Stream, sample: Sample, reading: Reading) -> Dialect:
    reading.options.allow_only(
        "an edge list", "format", "source", "target", "header", "delimiter", "encoding", "comments", "quotes"
    )
    return detect_dialect(stream.name, sample, reading)


def warn_of_odd_row_count(name: str, sample: Sample, dialect: Dialect, rows: int, reading: Reading) -> None:
    """Warn when the number of rows suggests that the file is not all that it seems."""
    sizes = whole_numbers_in(" ".join(dialect.first_row)) or []
    if len(sizes) in (2, 3) and sizes[-1] == rows - 1 >= _FEWEST_ROWS_TO_WARN and sizes[0] == sizes[-2]:
        reading.warnings.append(
            f"{name}: the first row was read as an edge, but ends with the number of rows after it; "
            "if it gives the graph's size, pass --header"
        )
    claim = re.search(r"Nodes: \d+\s+Edges: (\d{1,18})\b", " ".join(sample.leading_comments()))
    if claim and rows < int(claim[1]):
        reading.warnings.append(f"{name}: a comment announces {int(claim[1]):,} edges, but it holds only {rows:,}")


def _read_konect(stream: Stream, sample: Sample, dialect: Dialect, reading: Reading) -> IdChunks:
    kind, *rest = sample.leading_comments()
    bipartite = kind.lstrip("% \t").startswith("bip")
    sizes = (whole_numbers_in(rest[0].lstrip("%")) if rest else None) or []
    layout = dialect.layout._replace(fewest_fields=0, most_fields=2**31 - 1)
    if bipartite:
        layout = layout._replace(indices=True, lowest=0, highest=_RIGHT_SIDE - 1)
        reading.names = bipartite_names
        reading.notes.append(f"{stream.name}: bipartite, so the two columns are separate id spaces, left: and right:")
    if len(sizes) == 3:
        layout = layout._replace(indices=True, lowest=1, highest=max(sizes[1:]))
        left, right = range(1, sizes[1] + 1), range(_RIGHT_SIDE + 1, _RIGHT_SIDE + sizes[2] + 1)
        reading.declare(stream.name, *([left, right] if bipartite else [range(1, max(sizes[1:]) + 1)]))
    rows = 0
    for parsed in parse_edges(stream, layout, reading, dialect.first_line):
        ids = parsed.ids
        if bipartite and not isinstance(ids, Text):
            ids = ids.astype(np.int64)
            if len(sizes) == 3 and (beyond := (ids[0::2] > sizes[1]) | (ids[1::2] > sizes[2])).any():
                raise InputError(
                    f"{stream.name}: edge {rows + int(beyond.argmax()) + 1:,} is outside the declared range"
                )
            ids[1::2] += _RIGHT_SIDE
        rows += parsed.rows
        yield ids
    if sizes and rows < sizes[0]:
        check_entries(stream.name, rows, sizes[0], "edges")


def read_edgelist(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    dialect = edgelist_dialect(stream, sample, reading)
    stream.skip(dialect.skip)
    if is_konect(sample):
        yield from _read_konect(stream, sample, dialect, reading)
        return
    rows = 0
    for parsed in parse_edges(stream, dialect.layout, reading, dialect.first_line):
        rows += parsed.rows
        reading.skipped_comments |= parsed.lines > parsed.rows
        yield parsed.ids
    warn_of_odd_row_count(stream.name, sample, dialect, rows, reading)


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if is_konect(sample) else Evidence.NONE


FORMAT = TextFormat("edgelist", read_edgelist, _recognise)
