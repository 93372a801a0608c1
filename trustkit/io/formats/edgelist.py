"""Edge lists: SNAP, CSV, TSV, NetworkX and KONECT."""

import io
import re
from collections.abc import Iterator

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import EdgeChunk, IdChunks, Text, ids_in, with_ids
from trustkit.io.detection.column_plan import ColumnPlan
from trustkit.io.detection.dialect import Dialect, detect_dialect
from trustkit.io.detection.first_rows import FirstRowCheck
from trustkit.io.detection.sample import Sample, whole_numbers_in
from trustkit.io.detection.survey import ColumnSurvey
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.layout import ANY_WIDTH, Layout
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, whole_lines
from trustkit.io.parsing import Parsed, check_entries, parse_edges, selected
from trustkit.io.reading import TABLE_OPTIONS, Reading
from trustkit.io.sides import RIGHT_SIDE, bipartite_names, declare_sides, on_sides

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")


def is_konect(sample: Sample) -> bool:
    return any(_KONECT.match(comment) for comment in sample.leading_comments()[:1])


def edgelist_dialect(stream: Stream, sample: Sample, reading: Reading) -> Dialect:
    reading.options.allow_only(
        "an edge list", "format", "header", "delimiter", "encoding", "comments", "quotes", *TABLE_OPTIONS
    )
    return detect_dialect(stream.name, sample, reading)


def _add_to_survey(survey: ColumnSurvey, text: memoryview, layout: Layout, columns: ColumnPlan) -> None:
    """Adds a chunk's columns to the survey. A device's chunk counts as several."""
    layout = layout._replace(kept=tuple(each.position for each in columns.candidates))
    for lines in whole_lines(Stream("", io.BytesIO(text))) if len(text) > 2 * CHUNK_BYTES else [text]:
        if survey.wants_chunk():
            hashes = _native.hash_strings(*Parsed(*_native.parse_edges(lines, layout)).cells)
            survey.add(list(hashes.reshape(-1, len(layout.kept)).T))


def read_rows(
    stream: Stream, layout: Layout, columns: ColumnPlan, first_line: int, reading: Reading
) -> Iterator[tuple[EdgeChunk, Parsed]]:
    """Yields the rows that are kept, with all that was parsed."""
    survey = columns.survey(reading)
    for parsed in parse_edges(stream, layout, reading, first_line):
        if survey and parsed.text:
            _add_to_survey(survey, parsed.text, layout, columns)
        reading.skipped_comments |= parsed.lines > parsed.rows
        yield selected(stream.name, parsed, layout, columns.conditions, reading), parsed


def _read_konect(stream: Stream, sample: Sample, dialect: Dialect, reading: Reading) -> IdChunks:
    kind, *rest = sample.leading_comments()
    bipartite = kind.lstrip("% \t").startswith("bip") or reading.options.bipartite
    sizes = (whole_numbers_in(rest[0].lstrip("%")) if rest else None) or []
    layout = dialect.layout._replace(fewest_fields=0, most_fields=ANY_WIDTH)
    if bipartite:
        layout = layout._replace(indices=True, lowest=0, highest=RIGHT_SIDE - 1)
        reading.names = bipartite_names
        reading.notes.append(f"{stream.name}: bipartite, so the two columns are separate id spaces, left: and right:")
    if len(sizes) == 3:
        layout = layout._replace(indices=True, lowest=1, highest=max(sizes[1:]))
        if bipartite:
            declare_sides(stream.name, 1, sizes[1], sizes[2], reading)
        else:
            reading.declare(stream.name, range(1, max(sizes[1:]) + 1))
    if kind.lstrip("% \t").startswith("sym"):
        reading.mark_undirected(stream.name)
    rows = 0
    for chunk, parsed in read_rows(
        stream, layout, dialect.columns._replace(candidates=()), dialect.first_line, reading
    ):
        if bipartite and not isinstance(ids := ids_in(chunk), Text):
            if len(sizes) == 3 and (beyond := (ids[0::2] > sizes[1]) | (ids[1::2] > sizes[2])).any():
                raise InputError(
                    f"{stream.name}: edge {rows + int(beyond.argmax()) + 1:,} is outside the declared range"
                )
            chunk = with_ids(chunk, on_sides(ids))
        rows += parsed.rows
        yield chunk
    if sizes and rows < sizes[0]:
        check_entries(stream.name, rows, sizes[0], "edges")


def read_edgelist(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    dialect = edgelist_dialect(stream, sample, reading)
    stream.skip(dialect.skip)
    if is_konect(sample):
        yield from _read_konect(stream, sample, dialect, reading)
        return
    rows, check = 0, FirstRowCheck(stream.name, sample, dialect)
    for ids, parsed in read_rows(stream, dialect.layout, dialect.columns, dialect.first_line, reading):
        rows += parsed.rows
        check.add(parsed.ids)
        yield ids
    for line, _ in check.unconfirmed_size_lines(rows, reading):
        text, columns = Stream(stream.name, io.BytesIO(line.text.encode())), dialect.columns._replace(candidates=())
        yield from (ids for ids, _ in read_rows(text, dialect.layout, columns, line.number, reading))
    check.finish(rows, reading)


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if is_konect(sample) else Evidence.NONE


FORMAT = TextFormat("edgelist", read_edgelist, _recognise)
