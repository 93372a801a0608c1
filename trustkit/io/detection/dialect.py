"""Works out a text table's delimiter, titles, header and columns from its first lines, and says what it took."""

import re
from itertools import takewhile
from typing import NamedTuple, NoReturn

from trustkit.errors import InputError
from trustkit.io.detection import headers, verdicts
from trustkit.io.detection.column_plan import ColumnPlan, check_width, plan_columns
from trustkit.io.detection.endpoints import ONE_COLUMN
from trustkit.io.detection.lookalikes import is_number, refuse_lookalikes
from trustkit.io.detection.sample import SAMPLED_ROWS, Sample
from trustkit.io.detection.shape import MOST_TITLE_ROWS, RULE, Row, find_delimiter, split_rows, usual_width
from trustkit.io.layout import Layout
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.read_options import DELIMITER_NAMES, TABLE_OPTIONS, TEXT_OPTIONS
from trustkit.io.reading import NOT_UTF8, InputPass
from trustkit.wording import flag

_FEWEST_ROWS_TO_MISS_ZERO = 20
_IF_ATTRIBUTES = f"if the further fields are attributes, pass {flag('format', 'edgelist')}"


class Dialect(NamedTuple):
    layout: Layout
    skip: int  # So many bytes come before the first row.
    first_line: int
    columns: ColumnPlan = ColumnPlan(0, 1)
    first_ids: tuple[str, ...] = ()  # The first row has these ids, and is no header only if one comes again.
    size_rows: tuple[Row, ...] = ()
    has_numeric_ids: bool = False
    id_spaces: tuple[str, ...] = ()  # The header may name these.
    is_undirected: bool = False  # A comment may have said so.


def _rows_and_layout(name: str, sample: Sample, reading: InputPass) -> tuple[list[Row], Layout]:
    """Returns the sampled rows, without rules. A line with a comment's mark is a row if it has the table's shape."""
    options, lines = reading.options, sample.rows
    quotes, delimiter = options.quotes is not False, options.separator
    if lines and (excel_hint := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].text)):
        lines, delimiter = lines[1:], excel_hint[1] if delimiter is None else delimiter
    lines = [line for at, line in enumerate(lines) if at > MOST_TITLE_ROWS or not re.fullmatch(RULE, line.text)]
    marked = sample.marked[:SAMPLED_ROWS] if options.comments is None else []
    if delimiter is None:
        delimiter = find_delimiter(name, lines if lines[1:] else sorted(lines + marked), quotes, reading)
    layout = Layout(delimiter, options.comment_marks.replace(delimiter or "\0", ""), quotes=quotes)
    rows, others = (split_rows(each, delimiter, quotes) for each in (lines, marked))
    if options.comments is not None or not (rows or others[1:]):
        return rows, layout
    layout = layout._replace(row_width=usual_width(rows or others))
    if rows and all(re.match(r"-?\d", row.ends[0] if row.ends else "") for row in rows[len(rows) // 2 :]):
        return rows, layout._replace(starts_with_digit=True)
    shaped = [row for row in others if row.width == layout.row_width]
    if shaped and not (rows and rows[0].line < shaped[0].line):  # The first may be a header, or stand above one.
        first = shaped[0]._replace(cells=[shaped[0].cells[0][1:], *shaped[0].cells[1:]])
        if rows and headers.is_header(rows[0], rows[1:], reading):
            shaped = [row for row in shaped if row.line > rows[0].line]
        elif options.header is not False and headers.is_header(first, sorted(rows + shaped[1:]), reading):
            shaped[0] = first
    return sorted(rows + shaped)[:SAMPLED_ROWS], layout


class _Table(NamedTuple):
    """Holds the sampled rows, by what each is."""

    titles: list[Row]
    header: Row | None
    edges: list[Row]


def _divide(rows: list[Row], sample: Sample, earlier: list[str] | None, reading: InputPass) -> _Table:
    """Tells the rows apart. ``earlier`` is the header of the parts before, which a later one may lack."""
    has_header = reading.options.header
    if has_header is not False and headers.lacks_name_for_row_names(rows[0], rows[1:]):
        return _Table([], rows[0]._replace(cells=["", *rows[0].cells]), rows[1:])
    titles = 0 if has_header is False else headers.count_titles(rows, sample, reading)
    first, below = rows[titles], rows[titles + 1 :]
    if has_header is None:
        has_header = headers.is_header(first, below, reading)
    elif has_header and earlier and len(earlier) == len(first.cells) and first.cells != earlier:
        has_header = not (headers.recurs(first, below) or any(map(is_number, first.cells)))
    return _Table(rows[:titles], first, below) if has_header else _Table(rows[:titles], None, rows[titles:])


def _with_width_check(
    layout: Layout, names: list[str] | None, rows: list[Row], numeric: bool, reading: InputPass
) -> Layout:
    """Returns a layout that refuses rows of uneven width, where they could mean shifted columns or adjacency rows."""
    if reading.options.format == "edgelist" or reading.lists_vertices or not rows:
        return layout
    if names:
        advice = f"the header has {len(names)}; quote ids that hold the delimiter, or {_IF_ATTRIBUTES}"
        is_safe = not layout.delimiter and numeric and layout.target < 2
        return layout if is_safe else layout._replace(most_fields=len(names), width_advice=advice)
    extras = [cell for row in rows for cell in row.cells[2:] if cell and (cell[0] != "#" or cell[1:2].isupper())]
    are_values = extras and layout.delimiter and all(is_number(cell.replace(",", ".")) for cell in extras)
    are_attributes = not all(map(str.isdecimal, extras)) if numeric else are_values
    if are_attributes or reading.options.source or layout.target > 1:
        return layout
    width = next((at for at, cell in enumerate(rows[0].cells) if at > 1 and cell.startswith("#")), len(rows[0].cells))
    advice = f"the first has {width}. If these are adjacency rows, pass {flag('format', 'adjlist')}; {_IF_ATTRIBUTES}"
    if reading.role != "graph":
        advice = f"the first has {width}; quote ids that hold the delimiter"
    # Adjacency rows are padded with empty cells too. They have a row for each vertex, and ids in the further fields.
    lists_ids = numeric or not {cell for row in rows for cell in row.ends}.isdisjoint(extras)
    could_be_adjacency = lists_ids and len({row.cells[0] for row in rows}) == len(rows)
    if layout.delimiter and not could_be_adjacency and len({row.width for row in rows}) == 1:
        width, layout = max(len(row.cells) for row in rows), layout._replace(counts_empty_cells=True)
    return layout._replace(fewest_fields=width, most_fields=max(width, 2), width_advice=advice)


def _are_shuffled(rows: list[Row]) -> bool:
    """A list that really starts with the edge 0,1 goes on in order, or numbers its vertices as they come."""
    starts = [int(row.cells[0][:20]) for row in rows if row.cells[0].isdecimal()]
    return starts != sorted(starts) and min(starts[:2]) > 5


def _doubtful_ids(name: str, layout: Layout, rows: list[Row], reading: InputPass) -> tuple[str, ...]:
    """Returns the first row's ids, unless the sample shows that it is no header."""
    (first, *below), ends = rows, dict.fromkeys((layout.source, layout.target))
    ids = tuple(first.cells[at] for at in ends if at < len(first.cells))
    others = {row.cells[at] for row in below for at in ends if at < len(row.cells)}
    is_pandas = bool(layout.delimiter) and headers.counts_from_zero(first.cells) and not reading.lists_vertices
    if is_pandas and below and (len(first.cells) > 2 or _are_shuffled(below)):
        raise reading.doubt(name, "the first row could be pandas' names for the columns", *verdicts.HEADER_WAYS)
    if is_pandas and len(below) >= _FEWEST_ROWS_TO_MISS_ZERO:
        ids = ids[:1]  # Where ids count from 1, the second comes again and proves nothing.
    is_like_rows = any(map(is_number, first.cells)) or headers.are_alike(ids, others)
    return () if not below or not others.isdisjoint(ids) or (is_like_rows and not is_pandas) else ids


def _tell(name: str, layout: Layout, table: _Table, reading: InputPass) -> None:
    mark = next((word for word, mark in DELIMITER_NAMES.items() if mark == layout.delimiter), repr(layout.delimiter))
    if table.titles:
        reading.notes.append(f"{name}: set aside a title, which starts with {table.titles[0].line.text[:60]!r}")
    if table.header and layout.header:
        columns = " and ".join(map(repr, dict.fromkeys(layout.header)))
        reading.notes.append(f"{name}: line {table.header.line.number} is a header; the ids are in {columns} ({mark})")
    elif layout.target > 1:
        reading.notes.append(f"{name}: the ids are in columns {layout.source} and {layout.target}, from 0 ({mark})")
    elif table.edges and not table.edges[0].is_numeric and reading.options.header is None:
        reading.notes.append(f"{name}: no header found, so {table.edges[0].line.text[:60]!r} is a row")


def _names(name: str, table: _Table, sample: Sample, delimiter: str, reading: InputPass) -> list[str] | None:
    """Returns the columns' names: the header's, a comment's, or those of the part before."""
    rows = [row.cells for row in (table.header, *table.edges) if row]
    width, earlier, options = max(map(len, rows)), reading.headers.get(delimiter), reading.options
    names = table.header.cells if table.header else headers.commented_header(sample, delimiter, width, reading)
    if not names and earlier and len(earlier) == width:
        reading.notes.append(f"{name}: it has no header, and so takes that of the part before it")
        return earlier
    if names:
        reading.headers[delimiter] = names
    if reading.role == "graph" and (options.format, options.source, options.time) == (None, None, None):
        refuse_lookalikes(name, rows, bool(table.header), sample.complete, bool(names), reading)
    check_width(name, (table.header or table.edges[0]).line.text.count(delimiter or " ") + 1)
    return names


def _refuse_one_column(name: str, cells: list[str], reading: InputPass) -> NoReturn:
    for mark in re.findall(r"[!#-\-/:-@\\^`|~]+", cells[-1]):
        if all(mark in cell for cell in cells):
            raise reading.doubt(name, ONE_COLUMN, ({"delimiter": mark}, "if that parts the ids"))
    raise InputError(f"{name}: {ONE_COLUMN}")


def detect_dialect(name: str, sample: Sample, reading: InputPass) -> Dialect:
    options, comments = reading.options, sample.leading_comments
    options.allow_only("an edge list", "header", *TEXT_OPTIONS, *TABLE_OPTIONS)
    rows, layout = _rows_and_layout(name, sample, reading)
    if claim := re.search(r"(?i)(?:nodes|vertices): \d+,?\s+edges: (\d{1,18})\b", " ".join(comments)):
        reading.count(verdicts.judge_announced_rows, name, int(claim[1]))
    if not rows:
        return Dialect(layout, sample.rows[-1].end if sample.rows and sample.complete else 0, 1)
    reading.first_rows[:] = [row.line.text.replace("\t", " | ") for row in rows[:3]]
    if not reading.lists_vertices and all(row.width == 1 for row in rows) and not options.drop_missing:
        _refuse_one_column(name, [row.cells[0] for row in rows[len(rows) // 3 :]], reading)
    may_have_sizes = reading.role == "graph" and options.header is None and not reading.facts["parts_without_sizes"]
    size_rows = tuple(rows[: headers.count_size_rows(rows, sample, options) if may_have_sizes else 0])
    reading.learn(parts_without_sizes=not size_rows)
    table = _divide(rows[len(size_rows) :], sample, reading.headers.get(layout.delimiter), reading)
    names, head = _names(name, table, sample, layout.delimiter, reading), [row.cells for row in table.edges]
    dictionaries = (re.search(r"[\s,;|]\{('.*)?\}\s*$", row.line.text) for row in table.edges)
    if has_dictionaries := bool(head) and all(dictionaries):
        head = [list(takewhile(lambda cell: not cell.startswith("{"), cells)) for cells in head]
    width, declared = max(map(len, [*head, names or ()])), (0, 1) if sample.is_konect and not options.source else None
    plan = plan_columns(
        name, names, width, head, reading, declared=declared, is_text=True, has_dictionaries=has_dictionaries
    )
    ends, some = (plan.source, plan.target), head[:: len(head) // 20 + 1]
    numeric = 2 * sum(all(at < len(cells) and is_number(cells[at]) for at in ends) for cells in some) > len(some)
    layout = layout._replace(source=plan.source, target=plan.target, may_drop_rows=reading.role == "graph")
    layout = layout._replace(keeps_incomplete_rows=bool(options.drop_missing))
    layout = _with_width_check(layout, names, table.edges, numeric, reading)
    if table.header and max(ends) < len(table.header.cells):
        # The parser refuses a header that comes again, and a guessed one whose names turn out to be ids.
        header, is_a_guess = tuple(table.header.cells[at] for at in ends), options.header is None
        layout = layout._replace(header=header, header_is_a_guess=is_a_guess and reading.role == "graph")
        if "\ufffd" in "".join(header) and not numeric:
            raise LineError(name, table.header.line.number, NOT_UTF8)
    _tell(name, layout, table, reading)
    first_ids = () if names or options.header is not None else _doubtful_ids(name, layout, table.edges, reading)
    start = table.edges[0].line if table.edges else rows[-1].line._replace(start=rows[-1].line.end)
    is_undirected = any(re.match(r"(?i)[#%\s]*(undirected\b|sym\b)", each) for each in comments)
    known = first_ids, size_rows, numeric, reading.id_spaces, is_undirected
    return Dialect(layout, start.start, start.number, plan, *known)


def remember_dialect(stream: Stream, dialect: Dialect, reading: InputPass) -> None:
    """Keeps a dialect for the parts that start alike: with the same header, or else the same row but for digits."""
    first_row = re.split(rb"[\r\n]", stream.peek(256, dialect.skip))[0]
    row = b"" if dialect.layout.header else re.sub(rb"\d+", rb"\\d+", re.escape(first_row)) + rb"[\r\n]"
    if reading.role == "graph" and first_row and dialect.skip < 4096 and not (dialect.size_rows or dialect.first_ids):
        reading.dialects[reading.options.where] = re.escape(stream.peek(dialect.skip)) + row, dialect


def known_dialect(stream: Stream, reading: InputPass) -> Dialect | None:
    """Returns the dialect of an earlier part that started alike. Detection costs more than a small part does."""
    start, dialect = reading.dialects.get(reading.options.where, (b"", None))
    return dialect if re.match(start, stream.peek(8192)) else None
