"""Edge lists: SNAP, CSV, TSV, NetworkX and KONECT."""

import io
import re
from collections.abc import Iterator

from trustkit import _native
from trustkit.io.chunks import Text
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.dialect import Dialect, detect_dialect
from trustkit.io.detection.first_rows import FirstRowCheck
from trustkit.io.detection.sample import Sample, whole_numbers_in
from trustkit.io.detection.survey import ColumnSurvey
from trustkit.io.formats.format import Evidence, TextFormat
from trustkit.io.ids.conversion import text_to_arrow
from trustkit.io.layout import ANY_WIDTH, ATTRIBUTES
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, whole_lines
from trustkit.io.parsing import Parsed, check_entries, parse_edges
from trustkit.io.read_options import TABLE_OPTIONS
from trustkit.io.reading import Reading
from trustkit.io.sides import RIGHT_SIDE, bipartite_names, check_sides, declare_sides

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")


def is_konect(sample: Sample) -> bool:
    return any(_KONECT.match(comment) for comment in sample.leading_comments()[:1])


def edgelist_dialect(stream: Stream, sample: Sample, reading: Reading) -> Dialect:
    reading.options.allow_only(
        "an edge list", "format", "header", "delimiter", "encoding", "comments", "quotes", *TABLE_OPTIONS
    )
    return detect_dialect(stream.name, sample, reading)


def _add_to_survey(survey: ColumnSurvey, text: memoryview, dialect: Dialect) -> None:
    """Adds a chunk's columns to the survey. A device's chunk counts as several."""
    layout = dialect.layout._replace(kept=tuple(each.position for each in dialect.columns.candidates))
    for lines in whole_lines(Stream("", io.BytesIO(text))) if len(text) > 2 * CHUNK_BYTES else [text]:
        if survey.wants_chunk():
            survey.add([_native.hash_strings(*cells) for cells in Parsed(*_native.parse_edges(lines, layout)).cells])


def _attribute(dictionaries: Text, name: str) -> object:
    """Returns one attribute from dictionaries as Python prints them, where a number may be np.float64(0.5)."""
    import pyarrow.compute as pc

    key = re.escape(name or "weight")
    pattern = rf"""[{{,]\s*['"](?i:{key})['"]:\s*(?:np\.\w+\()?(?P<value>'[^']*'|"[^"]*"|[^,}})]*)"""
    return pc.utf8_trim(pc.struct_field(pc.extract_regex(text_to_arrow(dictionaries), pattern), 0), "'\"")


def read_rows(stream: Stream, dialect: Dialect, reading: Reading) -> Iterator[tuple[Edges, Parsed]]:
    """Yields the rows, with all that was parsed."""
    layout, columns, survey = dialect.layout, dialect.columns.columns, dialect.columns.survey(reading)
    reading.declare_id_spaces(dialect.id_spaces)
    if dialect.is_undirected:
        reading.mark_undirected()
    if (conditions := reading.options.conditions) and not dialect.size_lines:
        from trustkit.io.filtering import bounds_of, tell_of_rows

        bounds = tuple(filter(None, (bounds_of(each, columns[each.column]) for each in conditions)))
        layout = layout._replace(bounds=bounds if len(bounds) == len(conditions) else ())
    for parsed in parse_edges(stream, layout, reading, dialect.first_line):
        if parsed.sieved:
            reading.count(tell_of_rows, seen=parsed.sieved)
        if survey and parsed.text:
            _add_to_survey(survey, parsed.text, dialect)
        reading.skipped_comments |= parsed.lines > parsed.rows
        edges = parsed.as_edges(stream.name, columns)
        found = {name: _attribute(edges.columns[name], name) for name, at in columns.items() if at == ATTRIBUTES}
        yield edges._replace(columns={**edges.columns, **found}, decimal_mark=".,"[layout.delimiter == ";"]), parsed


def _read_konect(stream: Stream, sample: Sample, dialect: Dialect, reading: Reading) -> Decoding:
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
    rows, dialect = 0, dialect._replace(layout=layout, columns=dialect.columns._replace(candidates=()))
    for edges, parsed in read_rows(stream, dialect, reading):
        if bipartite and len(sizes) == 3:
            check_sides(stream.name, edges.ids, sizes[1], sizes[2])
        rows += parsed.rows
        yield edges
    if sizes and rows < sizes[0]:
        check_entries(stream.name, rows, sizes[0], "edges")


def read_edgelist(stream: Stream, sample: Sample, reading: Reading) -> Decoding:
    dialect = edgelist_dialect(stream, sample, reading)
    stream.skip(dialect.skip)
    if is_konect(sample):
        yield from _read_konect(stream, sample, dialect, reading)
        return
    rows, check = 0, FirstRowCheck(stream.name, sample, dialect)
    for edges, parsed in read_rows(stream, dialect, reading):
        rows += parsed.rows
        check.add(parsed.ids)
        yield edges
    for line, _ in check.unconfirmed_size_lines(rows, reading):
        again = dialect._replace(first_line=line.number, columns=dialect.columns._replace(candidates=()))
        yield from (
            edges for edges, _ in read_rows(Stream(stream.name, io.BytesIO(line.text.encode())), again, reading)
        )
    check.finish(rows, reading)


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if is_konect(sample) else Evidence.NONE


FORMAT = TextFormat("edgelist", read_edgelist, _recognise)
