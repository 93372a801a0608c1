"""Edge lists: SNAP, CSV, TSV, NetworkX and KONECT. Lists of pairs and of vertices in text come this way too."""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import cast

import numpy as np

from trustkit import _native
from trustkit.io.chunks import Text
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection import verdicts
from trustkit.io.detection.dialect import Dialect, detect_dialect, known_dialect, remember_dialect
from trustkit.io.detection.sample import Sample, whole_numbers_in
from trustkit.io.detection.shape import footer_of, split_rows
from trustkit.io.detection.survey import thinned
from trustkit.io.filtering import KEPT_ROWS, bounds_of
from trustkit.io.ids.conversion import columns_to_chunk, keys_of, text_of, text_to_arrow
from trustkit.io.layout import ANY_WIDTH, ATTRIBUTES, Layout
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import Parsed, check_entries, parse_edges
from trustkit.io.read_options import ZEROS
from trustkit.io.reading import InputPass
from trustkit.io.sides import RIGHT_SIDE, bipartite_names, check_indices, declare_sides
from trustkit.structures.arrays import Array
from trustkit.system.deferred import pc


def _attribute(dictionaries: Text, name: str) -> object:
    """Returns one attribute from dictionaries as Python prints them, where a number may be np.float64(0.5)."""
    key = re.escape(name or "weight")
    pattern = rf"""[{{,]\s*['"](?i:{key})['"]:\s*(?:np\.\w+\()?(?P<value>'[^']*'|"[^"]*"|[^,}})]*)"""
    return pc.utf8_trim(pc.struct_field(pc.extract_regex(text_to_arrow(dictionaries), pattern), 0), "'\"")


def _layout_for(dialect: Dialect, reading: InputPass) -> Layout:
    """Returns the layout with the columns that are wanted. The parser itself counts zeros, if nothing else is."""
    columns, conditions = dialect.columns.columns, (options := reading.options).conditions
    if dialect.columns.watched and list(columns) == [ZEROS] and not (options.drop_zeros or options.drop_missing):
        return dialect.layout._replace(first_value=columns[ZEROS], values=1)
    layout = dialect.layout._replace(kept=tuple(columns.values()))
    if not conditions or dialect.size_rows or dialect.first_ids or options.time is not None:
        return layout  # Events are numbered among all the rows, so the parser may drop none.
    bounds = tuple(filter(None, (bounds_of(each, columns[each.column]) for each in conditions)))
    return layout._replace(bounds=bounds if len(bounds) == len(conditions) else ())


def _count(name: str, total: int, parsed: Parsed, dialect: Dialect, layout: Layout, reading: InputPass) -> None:
    """Keeps what the verdicts need to know of a chunk. The table has at least ``total`` bytes."""
    reading.learn(text_rows=parsed.rows)
    reading.count(verdicts.MARKED_ROWS, rows=parsed.marked)
    reading.count(KEPT_ROWS, kept=0, seen=parsed.sieved)
    if layout.values and (watched := dialect.columns.watched):
        reading.count(verdicts.judge_zeros, name, watched, zeros=parsed.zeros, missing=parsed.blanks)
    first_row = verdicts.judge_first_row, name, dialect.first_ids
    if dialect.first_ids and reading.role == "graph" and reading.counts(*first_row)["equal"] <= 2:
        equal = np.isin(keys_of(parsed.ids), keys_of(text_of(list(dialect.first_ids))))
        reading.count(*first_row, equal=np.count_nonzero(equal))
    if (survey := dialect.columns.shared_survey(reading)) and (text := parsed.text) and parsed.rows:
        size = len(text) / parsed.rows
        survey.expect(int(0.8 * total / size))  # Later rows may be longer.
        surveyed, ids = layout._replace(kept=survey.positions), parsed.ids
        has_all_rows = not (parsed.sieved or len(parsed.absent) or reading.file_device)
        if len(survey.positions) == 2 and isinstance(ids, np.ndarray) and has_all_rows:
            survey.add(parsed.rows, partial(thinned, ids.reshape(-1, 2)))  # These keys need no second parse.
        else:
            survey.add(parsed.rows, lambda step: _native.sample_keys(text, surveyed, int(max(step - 1.5, 0) * size)))


def read_rows(
    stream: Stream, dialect: Dialect, reading: InputPass, has_end: bool = True
) -> Iterator[tuple[Edges, Parsed]]:
    """Yields the rows, with all that was parsed. Only a stream that has the table's end can have a footer."""
    name, layout, plan = stream.name, _layout_for(dialect, reading), dialect.columns
    columns, watched = ({}, None) if layout.values else (plan.columns, plan.watched)
    reading.declare_id_spaces(dialect.id_spaces)
    if dialect.is_undirected:
        reading.mark_undirected()
        reading.may_list_twice = True
    if dialect.first_ids:
        reading.device = None  # Their verdict looks at the ids on the host.

    def without_footer(text: memoryview) -> int:
        size, footer = footer_of(name, text, layout, dialect.has_numeric_ids, reading)
        reading.notes += [f"{name}: set aside {footer!r:.60}, which follows the table"] if footer else []
        if claim := re.match(r"\s*\((\d{1,18}) rows", footer):
            reading.count(verdicts.judge_announced_rows, name, int(claim[1]))
        return size

    total = stream.bytes_left
    for parsed in parse_edges(stream, layout, reading, dialect.first_line, without_footer if has_end else None):
        _count(name, total, parsed, dialect, layout, reading)
        edges = parsed.as_edges(name, columns)._replace(decimal_mark=".,"[layout.delimiter == ";"], watched=watched)
        found = {key: _attribute(edges.columns[key], key) for key, at in columns.items() if at == ATTRIBUTES}
        yield edges._replace(columns={**edges.columns, **found}), parsed


def _read_konect(stream: Stream, sample: Sample, dialect: Dialect, reading: InputPass) -> Decoding:
    kind, *rest = sample.leading_comments
    bipartite = kind.lstrip("% \t").startswith("bip") or reading.options.bipartite
    sizes = whole_numbers_in(rest[0].lstrip("%")) if rest else []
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
    stream.skip(dialect.skip)
    rows = 0
    for edges, parsed in read_rows(stream, dialect._replace(layout=layout), reading):
        if bipartite and len(sizes) == 3:
            check_indices(stream.name, [cast(Array, edges.ids)[side::2] for side in (0, 1)], sizes[1:], 1)
        rows += parsed.rows
        yield edges
    if sizes and rows < sizes[0]:
        check_entries(stream.name, rows, sizes[0], "edges")


def read_edgelist(stream: Stream, reading: InputPass) -> Decoding:
    if known := known_dialect(stream, reading):
        stream.skip(known.skip)
        yield from (edges for edges, _ in read_rows(stream, known, reading))
        return
    sample = Sample.of(stream, reading.options)
    dialect, rows, highest = detect_dialect(stream.name, sample, reading), 0, 0
    if sample.is_konect:
        yield from _read_konect(stream, sample, dialect, reading)
        return
    remember_dialect(stream, dialect, reading)
    stream.skip(dialect.skip)
    if reading.role == "only" and len(lines := sample.rows + sample.marked) == 1 and not dialect.layout.header:
        ids = split_rows(lines, dialect.layout.delimiter, dialect.layout.quotes)[0].cells  # One line may hold them all.
        yield Edges(stream.name, columns_to_chunk(stream.name, ids, ids))
        return
    reading.first_ids += dialect.first_ids if reading.role != "graph" else ()
    for edges, parsed in read_rows(stream, dialect, reading):
        rows += parsed.rows
        if dialect.size_rows and not isinstance(parsed.ids, Text) and len(parsed.ids):
            highest = max(highest, int(parsed.ids.max()))
        yield edges
    if dialect.size_rows and not verdicts.gives_size(stream.name, dialect.size_rows, sample, rows, highest, reading):
        for line, *_ in dialect.size_rows:  # They are rows after all.
            again = Stream(stream.name, io.BytesIO(line.text.encode()))
            found = read_rows(again, dialect._replace(first_line=line.number), reading, False)
            yield from (edges for edges, _ in found)
