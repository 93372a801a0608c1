"""Works out an edge list's delimiter, titles, header and columns from its first lines, and says what it took."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import NamedTuple

from trustkit.io.detection.column_plan import ColumnPlan, plan_columns
from trustkit.io.detection.delimiter import Row, find_delimiter, numeric_share, split_rows
from trustkit.io.detection.headers import (
    commented_header,
    count_size_lines,
    count_titles,
    is_header,
    lacks_name_for_row_names,
    recurs,
)
from trustkit.io.detection.lookalikes import is_number, refuse_lookalikes
from trustkit.io.detection.sample import Sample
from trustkit.io.layout import Layout
from trustkit.io.parsing import LineError
from trustkit.io.read_options import DELIMITER_NAMES, ReadOptions
from trustkit.io.reading import NOT_UTF8, Reading
from trustkit.wording import flag

_SAMPLED_ROWS = 200
_IF_ATTRIBUTES = f"if the further fields are attributes, pass {flag('format', 'edgelist')}"
_MISSING_WORDS = ("NA", "N/A", "NaN", "nan", "NULL", "null", "None", "\\N")


class Dialect(NamedTuple):
    layout: Layout
    skip: int  # bytes before the first edge
    first_line: int
    columns: ColumnPlan = ColumnPlan(0, 1)
    first_row: tuple[str, ...] = ()  # when nothing was set aside
    size_lines: tuple[Row, ...] = ()
    width: int = 0  # of the rows, if they are even and nothing but a header is above them
    id_spaces: tuple[str, ...] = ()  # The header may name these.
    is_undirected: bool = False  # A comment may have said so.


def _with_width_check(layout: Layout, names: list[str] | None, data: list[Row], options: ReadOptions) -> Layout:
    """Returns a layout that refuses rows of uneven width, where they could mean shifted columns or adjacency rows."""
    if options.format == "edgelist" or not data:
        return layout
    if names:
        if not layout.delimiter and numeric_share(data, (layout.source, layout.target)) == 1 and layout.target < 2:
            return layout
        advice = f"the header has {len(names)}; quote ids that hold the delimiter, or {_IF_ATTRIBUTES}"
        return layout._replace(most_fields=len(names), width_advice=advice)
    numeric_ids = numeric_share(data) > 0.5
    extras = [cell for _, cells in data for cell in cells[2:] if cell and (cell[0] != "#" or cell[1:2].isupper())]
    are_attributes = (
        any(not re.fullmatch(r"\d+", cell) for cell in extras)
        if numeric_ids
        else bool(extras) and all(is_number(cell.replace(",", ".")) for cell in extras) and layout.delimiter != ""
    )
    if are_attributes or options.source is not None or layout.target > 1:
        return layout
    first = data[0].cells
    width = next((at for at, cell in enumerate(first) if at > 1 and cell.startswith("#")), len(first))
    advice = f"the first has {width}. If these are adjacency rows, pass {flag('format', 'adjlist')}; {_IF_ATTRIBUTES}"
    # Adjacency rows are padded with empty cells too. They have a row for each vertex, and ids in the further fields.
    ids = {cell for _, cells in data for cell in cells[:2]}
    could_be_adjacency = len({cells[0] for _, cells in data}) == len(data) and (
        numeric_ids or not ids.isdisjoint(extras)
    )
    if (
        layout.delimiter
        and not could_be_adjacency
        and len({line.text.count(layout.delimiter) for line, _ in data}) == 1
    ):
        width, layout = max(width, *(len(cells) for _, cells in data)), layout._replace(counts_empty_cells=True)
    return layout._replace(fewest_fields=width, most_fields=max(width, 2), width_advice=advice)


class _Table(NamedTuple):
    """Holds the sampled rows, by what each is."""

    titles: list[Row]
    header: Row | None
    edges: list[Row]

    @property
    def rows(self) -> list[Row]:
        return [self.header, *self.edges] if self.header else self.edges


def _divide(rows: list[Row], sample: Sample, earlier: list[str] | None, reading: Reading) -> _Table:
    """Tells the rows apart. ``earlier`` is the header of the parts before, which a later one may lack."""
    options = reading.options
    if options.header is not False and lacks_name_for_row_names(rows[0], rows[1:]):
        return _Table([], rows[0]._replace(cells=["", *rows[0].cells]), rows[1:])
    titles = 0 if options.header is False or reading.keeps_every_row else count_titles(rows, sample, options)
    first, below = rows[titles], rows[titles + 1 :]
    has_header = is_header(first, below, options) if options.header is None else options.header
    if options.header and earlier and len(earlier) == len(first.cells) and first.cells != earlier:
        has_header = is_header(first, below, options) or not (recurs(first, below) or any(map(is_number, first.cells)))
    return _Table(rows[:titles], first, below) if has_header else _Table(rows[:titles], None, rows[titles:])


def _with_header(name: str, layout: Layout, table: _Table, options: ReadOptions) -> Layout:
    """Returns a layout that refuses a header which comes again, and a guessed one whose names turn out to be ids."""
    if not table.header or len(table.header.cells) <= max(layout.source, layout.target):
        return layout
    ends = table.header.cells[layout.source], table.header.cells[layout.target]
    if any("\ufffd" in end for end in ends) and not any(is_number(cell) for _, cells in table.edges for cell in cells):
        raise LineError(name, table.header.line.number, NOT_UTF8)
    return layout._replace(header=ends, header_is_a_guess=options.header is None)


def _missing_words(layout: Layout, edges: list[Row]) -> tuple[str, ...]:
    """Returns the words that stand for no id, which they do among numbers, and unquoted among quoted names."""
    ids = ((row, cell) for row in edges for at, cell in enumerate(row.cells) if at in (layout.source, layout.target))
    others = [
        is_number(cell) or f'"{cell[:1]}' in row.line.text for row, cell in ids if cell not in ("", *_MISSING_WORDS)
    ]
    return _MISSING_WORDS if others and all(others) else ()


def _tell(name: str, layout: Layout, table: _Table, is_named: bool, reading: Reading) -> None:
    """Records how the file is read. What the file shows is a note, and a guess is a warning."""
    first, *below = table.rows
    separator = next(
        (word for word, mark in DELIMITER_NAMES.items() if mark == layout.delimiter), repr(layout.delimiter)
    )
    if table.titles:
        reading.warnings.append(
            f"{name}: took {len(table.titles)} row(s) for a title, starting with {table.titles[0].line.text[:60]!r}; "
            f"if they are edges, pass {flag('header', False)}"
        )
    if layout.header:
        source, target = layout.header
        reading.notes.append(
            f"{name}: line {first.line.number} is a header; the ids are in {source!r} and {target!r} ({separator})"
        )
    elif (layout.source, layout.target) != (0, 1):
        reading.notes.append(
            f"{name}: the ids are in columns {layout.source} and {layout.target}, counted from 0 ({separator})"
        )
    elif reading.options.header is None and not is_named and not numeric_share([first]):
        (reading.notes if recurs(first, below) else reading.warnings).append(
            f"{name}: no header found, so {first.line.text[:60]!r} is an edge; else pass {flag('header', True)}"
        )


def detect_dialect(name: str, sample: Sample, reading: Reading) -> Dialect:
    options = reading.options
    quotes = options.quotes is not False
    lines, delimiter = sample.rows[:_SAMPLED_ROWS], options.separator
    skip, first_line = 0, 1
    if lines and (excel_hint := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].text)):
        skip, first_line = lines[0].end, lines[0].number + 1
        lines, delimiter = lines[1:], excel_hint[1] if delimiter is None else delimiter
    if delimiter is None:
        delimiter = find_delimiter(name, lines, quotes)
    layout = Layout(delimiter, options.comment_marks.replace(delimiter or "\0", ""), quotes)
    if not (rows := split_rows(lines, delimiter, quotes)):
        return Dialect(layout, skip, first_line)

    may_start_otherwise = options.header is None and not reading.keeps_every_row
    size_lines = tuple(rows[: count_size_lines(rows) if may_start_otherwise else 0])
    earlier = reading.headers.get(delimiter)
    table = _divide(rows[len(size_lines) :], sample, earlier, reading)
    width = max(len(cells) for _, cells in table.rows)
    names = table.header.cells if table.header else commented_header(sample, delimiter, width, options)
    if is_inherited := not names and earlier is not None and len(earlier) == width:
        names = earlier
        reading.notes.append(f"{name}: it has no header, and so takes that of the part before it")
    elif names:
        reading.headers[delimiter] = names
    if options.format is None and options.source is None and not is_inherited:
        whole = sample.complete and len(sample.rows) <= _SAMPLED_ROWS
        refuse_lookalikes(name, [cells for _, cells in table.rows], bool(table.header), whole, bool(names), reading)
    edges = [cells for _, cells in table.edges]
    if has_dictionaries := bool(edges) and all(
        re.search(r"[\s,;|]\{('.*)?\}\s*$", row.line.text) for row in table.edges
    ):
        edges = [list(takewhile(lambda cell: not cell.startswith("{"), cells)) for cells in edges]
        width = max(map(len, edges))
    columns = plan_columns(name, names, max(width, len(names or ())), edges, reading, None, has_dictionaries)
    layout = layout._replace(source=columns.source, target=columns.target, kept=tuple(columns.columns.values()))
    layout = layout._replace(missing_words=_missing_words(layout, table.edges), may_drop_rows=True)
    layout = _with_width_check(
        layout._replace(keeps_incomplete_rows=bool(options.drop_missing)), names, table.edges, options
    )
    layout = _with_header(name, layout, table, options)
    _tell(name, layout, table, is_inherited, reading)

    first_row: tuple[str, ...] = ()
    if table.header:
        skip = table.header.line.end  # a quoted name may span lines
        first_line = next(row.number for row in sample.rows if row.end == skip) + 1
    elif table.titles or size_lines:
        skip, first_line = table.edges[0].line.start, table.edges[0].line.number
    elif may_start_otherwise and not is_inherited:
        first_row = tuple(rows[0].cells)
    is_even = not (table.titles or size_lines) and all(len(cells) == width for _, cells in table.edges)
    is_undirected = any(re.match(r"(?i)[#%\s]*(undirected\b|sym\b)", each) for each in sample.leading_comments())
    declared = reading.id_spaces, is_undirected
    return Dialect(layout, skip, first_line, columns, first_row, size_lines, width if is_even else 0, *declared)
