"""Tells a table's titles and its header from its edges.

One rule guides it: a line is set aside only on evidence that it is not an edge.
"""

from __future__ import annotations

import re
from collections import Counter

from trustkit.io.detection.columns import usual_columns
from trustkit.io.detection.delimiter import MOST_TITLE_ROWS, Row, numeric_share, split_rows
from trustkit.io.detection.lookalikes import is_number
from trustkit.io.detection.sample import Line, Sample
from trustkit.io.reading import ReadOptions

_DATE_OR_AMOUNT = re.compile(r"-?\d[\d,./:+ TZ-]*")


def _shape(cell: str) -> str:
    """The cell with its numbers and single letters blanked, so that node1 and node7 are alike."""
    return re.sub(r"\d+|\b[^\W\d]\b|(?<=_)\w\b", lambda part: "0" if part[0].isdigit() else "x", cell)


def _names_columns(row: Row, below: list[Row], options: ReadOptions) -> bool:
    """Whether the row has the names that the user gave, or else the usual ones."""
    chosen = [str(choice).casefold() for choice in (options.source, options.target) if choice is not None]
    if any(not choice.isdecimal() for choice in chosen):
        return any(cell.casefold() in chosen and not cell.isdecimal() for cell in row.cells)
    if not (usual := usual_columns(row.cells)):
        return False
    if usual.clear:
        return True
    # u, v and node1, node2 are also ids that people use, so the ids below must look different.
    shapes = {_shape(row.cells[usual.source]), _shape(row.cells[usual.target])}
    ids = [cell for _, cells in below for at, cell in enumerate(cells) if at in (usual.source, usual.target)]
    return bool(ids) and not any(_shape(cell) in shapes for cell in ids)


def recurs(row: Row, below: list[Row]) -> bool:
    """Whether one of the row's first two cells is an id further down."""
    return not {cell for _, cells in below for cell in cells[:2]}.isdisjoint(filter(None, row.cells[:2]))


def _is_numeric_column(rows: list[Row], at: int) -> bool:
    """Past the two ids, dates and decimal commas will do as numbers."""
    filled = [cells[at] for _, cells in rows if len(cells) > at and cells[at]]
    return bool(filled) and all(is_number(cell) or (at > 1 and _DATE_OR_AMOUNT.fullmatch(cell)) for cell in filled)


def _heads_numbers(row: Row, below: list[Row]) -> bool:
    """Whether the row is all words that are no ids, with one of them above a column of numbers."""
    is_words = not any(is_number(cell) or _DATE_OR_AMOUNT.fullmatch(cell) for cell in row.cells)
    if len(row.cells) < 2 or not is_words or recurs(row, below):
        return False
    named = (at for at, cell in enumerate(row.cells) if cell and (at < 2 or cell not in ("NA", "NaN", "nan", "null")))
    return any(_is_numeric_column(below, at) for at in named)


def is_header(row: Row, below: list[Row], options: ReadOptions) -> bool:
    return _names_columns(row, below, options) or _heads_numbers(row, below)


def _is_mostly_numeric(rows: list[Row]) -> bool:
    return numeric_share(rows) > 0.5


def _is_unlike_table(row: Row, width: int) -> bool:
    could_be_an_edge = any(is_number(cell) for cell in row.cells[:2]) and len(row.cells) <= width
    return (len(row.cells) != width or "" in row.cells[:2]) and not could_be_an_edge


def _has_gap_after(row: Row, below: list[Row], sample: Sample) -> bool:
    between = sample.lines[row.line.number : below[0].line.number - 1] if below else []
    return any(not line.text.strip(" \t,;|") for line in between)


def count_titles(rows: list[Row], sample: Sample, options: ReadOptions) -> int:
    """How many rows stand above the table.

    It looks down the first rows for the table's start, which is its header or its first numeric row. The rows
    above that are titles if each stands apart from the table, by its shape or by a gap. Above usual column names
    and numeric ids, anything is a title.
    """
    width = Counter(len(cells) for _, cells in rows[len(rows) // 2 :]).most_common(1)[0][0]
    all_apart = True  # of the rows so far
    for at, row in enumerate(rows[:MOST_TITLE_ROWS]):
        below = rows[at + 1 :]
        if _names_columns(row, below, options) and (all_apart or _is_mostly_numeric(below)):
            return at
        if is_number(row.cells[0]):
            could_lack_an_id = any("" in title.cells[:2] for title in rows[:at])
            return at if all_apart and _is_mostly_numeric(rows[at:]) and not could_lack_an_id else 0
        if not all_apart:
            continue
        fills_the_width = len(row.cells) == width
        if at and fills_the_width and _heads_numbers(row, below):
            return at
        has_gap = _has_gap_after(row, below, sample)
        sits_on_numbers = len(row.cells) >= 2 and _is_mostly_numeric(below[:1])
        all_apart = (has_gap or _is_unlike_table(row, width)) and not (sits_on_numbers and fills_the_width)
        if all_apart and sits_on_numbers and not has_gap and usual_columns(row.cells):
            return at  # a header that names only some of the columns
    return 0


def commented_header(sample: Sample, delimiter: str, width: int) -> list[str] | None:
    for comment in sample.leading_comments()[-1:]:
        for _, cells in split_rows([Line(0, 0, 0, comment.lstrip("#% \t"))], delimiter, True):
            if len(cells) == width and (usual := usual_columns(cells)) and usual.clear:
                return cells
    return None
