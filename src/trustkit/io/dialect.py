"""Works out an edge list's delimiter, title, header and columns from its first lines.

One rule guides it: a line is set aside only on evidence that it is not an edge, and the summary then says so.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from typing import NamedTuple

from trustkit.errors import InputError
from trustkit.io.columns import choose_columns, usual_columns
from trustkit.io.edges import DELIMITER_NAMES, Reading, ReadOptions
from trustkit.io.lookalikes import is_number, refuse_lookalikes
from trustkit.io.parsing import Layout, Line, LineError, Sample

_SAMPLED_ROWS = 200
_MOST_TITLE_ROWS = 10
_DATE_OR_AMOUNT = re.compile(r"-?\d[\d,./:+ TZ-]*")
_BLANK_SEPARATED = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')


class Row(NamedTuple):
    line: Line
    cells: list[str]


class Dialect(NamedTuple):
    layout: Layout
    skip: int  # bytes before the first edge
    first_line: int
    first_row: tuple[str, ...] = ()  # when nothing was set aside


def _split_on_blanks(text: str, quotes: bool) -> list[str]:
    text = re.sub(r"^(\s*\S+\s+\S+)\s+\{.*", r"\1", text)
    if not quotes or '"' not in text:
        return re.findall(r"[^ \t]+", text)
    return [bare or quoted.replace('""', '"') for quoted, bare in _BLANK_SEPARATED.findall(text)]


def split_rows(lines: list[Line], delimiter: str, quotes: bool) -> list[Row]:
    """The lines' cells, without empty ones at the end. Rows with nothing in them are left out."""
    rows = []
    if not delimiter:
        rows = [Row(line, _split_on_blanks(line.text, quotes)) for line in lines]
    else:
        quoting = csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE
        texts = (line.text[: csv.field_size_limit() // 4] + "\n" for line in lines)
        reader, taken = csv.reader(texts, delimiter=delimiter, quoting=quoting, skipinitialspace=True), 0  # type: ignore[arg-type]
        try:
            for cells in reader:
                rows.append(Row(lines[taken]._replace(end=lines[reader.line_num - 1].end), cells))
                taken = reader.line_num
        except csv.Error:
            pass  # an unclosed quote, which the parser reports with its line
    for _, cells in rows:
        cells[:] = [cell.strip(" \t\xa0") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
    return [row for row in rows if row.cells]


def _numeric_share(rows: list[Row], columns: tuple[int, int] = (0, 1)) -> float:
    numeric = sum(len(cells) > max(columns) and all(is_number(cells[at]) for at in columns) for _, cells in rows)
    return numeric / max(len(rows), 1)


def find_delimiter(name: str, lines: list[Line], quotes: bool) -> str:
    plain = [re.sub(r'"[^"]*"|[ \t]\{.*', "x", line.text) for line in lines]
    splits = {mark: split_rows(lines, mark, quotes) for mark in "\t;|," if any(mark in text for text in plain)}
    on_blanks = split_rows(lines, "", quotes)
    for mark, rows in splits.items():
        spaced = mark == "\t" and any(" " in cell for _, cells in rows for cell in cells[:2] if is_number(cell[:1]))
        if not spaced and any((usual := usual_columns(cells)) and usual.clear for _, cells in rows[:_MOST_TITLE_ROWS]):
            return mark
    late = len(lines) // 3  # titles have no say
    common = [mark for mark in splits if 2 * sum(mark in text for text in plain[late:]) >= len(plain[late:])]
    numeric = {mark: _numeric_share(splits[mark]) for mark in common}
    if (blanks := _numeric_share(on_blanks)) >= 0.5 and blanks > max(numeric.values(), default=0):
        # Between single tabs an empty cell is a missing id, which runs of blanks would close up.
        gap = numeric.get("\t") and len({line.text.count("\t") for line in lines}) == 1
        return "\t" if gap and any("" in cells[:2] for _, cells in splits["\t"]) else ""
    if not common:
        return ""
    best = max(common, key=lambda mark: round(numeric[mark], 1))
    rivals = [mark for mark in common if mark != best and all(mark in text for text in plain)]
    decimal_commas = rivals == [","] and all(re.search(r"\d,\d|, ", text) for text in plain[1:])
    if rivals and best != "\t" and numeric[best] < 0.5 and not decimal_commas:
        raise InputError(f"{name}: both {best!r} and {rivals[0]!r} could be the delimiter; pass --delimiter")
    return best


def _names_columns(row: Row, below: list[Row], options: ReadOptions) -> bool:
    """Whether the row has the usual names, or the ones that the user gave."""
    chosen = [str(choice).casefold() for choice in (options.source, options.target) if choice is not None]
    if any(not choice.isdecimal() for choice in chosen):
        return any(cell.casefold() in chosen and not cell.isdecimal() for cell in row.cells)
    if not (usual := usual_columns(row.cells)):
        return False
    if usual.clear:
        return True

    # u, v and node1, node2 are also ids that people use.
    def shape(cell: str) -> str:
        return re.sub(r"\d+|\b[^\W\d]\b|(?<=_)\w\b", lambda part: "0" if part[0].isdigit() else "x", cell)

    shapes = {shape(row.cells[usual.source]), shape(row.cells[usual.target])}
    ids = [cell for _, cells in below for at, cell in enumerate(cells) if at in usual[:2]]
    return bool(ids) and not any(shape(cell) in shapes for cell in ids)


def _heads_numbers(row: Row, below: list[Row]) -> bool:
    """Whether the row is all words, above a column of numbers, and none of its words is an id further down."""
    if not below or any(is_number(cell) or _DATE_OR_AMOUNT.fullmatch(cell) for cell in row.cells) or len(row.cells) < 2:
        return False
    if {cell for _, cells in below for cell in cells[:2]} & set(filter(None, row.cells[:2])):
        return False
    columns = [at for at, cell in enumerate(row.cells) if cell and (at < 2 or cell not in ("NA", "NaN", "nan", "null"))]
    filled = {at: [cells[at] for _, cells in below if len(cells) > at and cells[at]] for at in columns}
    # Past the ids, dates and decimal commas will do as numbers.
    return any(
        cells and all(is_number(cell) or (at > 1 and _DATE_OR_AMOUNT.fullmatch(cell)) for cell in cells)
        for at, cells in filled.items()
    )


def _count_titles(rows: list[Row], sample: Sample, options: ReadOptions) -> int:
    width = Counter(len(cells) for _, cells in rows[len(rows) // 2 :]).most_common(1)[0][0]
    stands_apart = 0  # leading rows that are certainly unlike the table
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        below = rows[at + 1 :]
        numeric_table = _numeric_share(below) > 0.5
        if _names_columns(row, below, options) and (at == stands_apart or numeric_table):
            return at
        if _numeric_share([row]) or is_number(row.cells[0]):
            lacks_an_id = any("" in title.cells[:2] for title in rows[:at])
            return at if stands_apart == at and _numeric_share(rows[at:]) > 0.5 and not lacks_an_id else 0
        if at == stands_apart > 0 and len(row.cells) == width and _heads_numbers(row, below):
            return at
        next_is_blank = bool(below) and any(
            not line.text.strip(" \t,;|") for line in sample.lines[row.line.number : below[0].line.number - 1]
        )
        has_ids = any(is_number(cell) for cell in row.cells[:2]) and len(row.cells) <= width
        unlike = (len(row.cells) != width or "" in row.cells[:2]) and not has_ids
        is_last_word_row = bool(below) and _numeric_share(below[:1]) and len(row.cells) >= 2
        if at == stands_apart and (unlike or next_is_blank) and not (is_last_word_row and len(row.cells) == width):
            if is_last_word_row and not next_is_blank and usual_columns(row.cells):
                return at
            stands_apart += 1
    return 0


def _commented_header(sample: Sample, delimiter: str, width: int) -> list[str] | None:
    for comment in sample.leading_comments()[-1:]:
        for _, cells in split_rows([Line(0, 0, 0, comment.lstrip("#% \t"))], delimiter, True):
            if len(cells) == width and (usual := usual_columns(cells)) and usual.clear:
                return cells
    return None


def _with_width_check(layout: Layout, names: list[str] | None, data: list[Row], options: ReadOptions) -> Layout:
    """Rows of uneven width are refused where they could mean shifted columns or adjacency rows."""
    if options.format == "edgelist" or not data:
        return layout
    if names:
        if not layout.delimiter and _numeric_share(data, (layout.source, layout.target)) == 1 and layout.target < 2:
            return layout
        advice = f"the header has {len(names)}; quote ids that hold the delimiter, or pass --format edgelist"
        return layout._replace(most_fields=len(names), width_advice=advice)
    numeric_ids = _numeric_share(data) > 0.5
    extras = [cell for _, cells in data for cell in cells[2:] if cell and cell[0] != "#"]
    are_attributes = (
        any(not re.fullmatch(r"\d+", cell) for cell in extras)
        if numeric_ids
        else bool(extras) and all(is_number(cell.replace(",", ".")) for cell in extras) and layout.delimiter != ""
    )
    if are_attributes or options.source is not None:
        return layout
    first = data[0].cells
    width = next((at for at, cell in enumerate(first) if at > 1 and cell.startswith("#")), len(first))
    advice = (
        f"the first has {width}. If these are adjacency rows, pass --format adjlist; "
        "if the further fields are attributes, pass --format edgelist"
    )
    return layout._replace(fewest_fields=width, most_fields=max(width, 2), width_advice=advice)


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

    titles = 0 if options.header is False else _count_titles(rows, sample, options)
    header, data = rows[titles], rows[titles + 1 :]
    has_header = options.header
    if has_header is None:
        has_header = _names_columns(header, data, options) or _heads_numbers(header, data)
    if not has_header:
        data = [header, *data]
    if options.format is None and options.source is None:
        whole = sample.complete and len(sample.rows) <= _SAMPLED_ROWS
        refuse_lookalikes(name, [cells for _, cells in rows[titles:]], has_header, whole, reading)

    width = max(len(cells) for _, cells in rows[titles:])
    names = header.cells if has_header else _commented_header(sample, delimiter, width)
    source, target = choose_columns(name, names, width, options)
    layout = _with_width_check(layout._replace(source=source, target=target), names, data, options)

    separator = next((word for word, mark in DELIMITER_NAMES.items() if mark == delimiter), repr(delimiter))
    if titles:
        reading.notes.append(f"{name}: took {titles} row(s) for a title, starting with {rows[0].line.text[:60]!r}")
    if has_header and len(header.cells) > max(source, target):
        ends = header.cells[source], header.cells[target]
        if any("\ufffd" in end for end in ends) and not any(is_number(cell) for _, cells in data for cell in cells):
            raise LineError(name, header.line.number, "the text is not UTF-8; name its code page with --encoding")
        layout = layout._replace(header=ends, header_is_a_guess=options.header is None)
        reading.notes.append(
            f"{name}: line {header.line.number} is a header; the ids are in {ends[0]!r} and {ends[1]!r} ({separator})"
        )
    elif (source, target) != (0, 1):
        reading.notes.append(f"{name}: the ids are in columns {source} and {target}, counted from 0 ({separator})")
    elif options.header is None and not _numeric_share([header]):
        reading.notes.append(f"{name}: no header found, so {header.line.text[:60]!r} is an edge; else pass --header")

    if has_header or titles:
        skip = header.line.end if has_header else header.line.start
        return Dialect(layout, skip, 1 + sum(line.end <= skip for line in sample.lines))
    return Dialect(layout, skip, first_line, tuple(header.cells) if options.header is None else ())
