"""Tells a table's titles and its header from its edges.

One rule guides it: a line is set aside only on evidence that it is not an edge.
"""

from __future__ import annotations

import re
from collections import Counter

from trustkit.io.detection.columns import paired_columns, usual_columns
from trustkit.io.detection.delimiter import MOST_TITLE_ROWS, Row, numeric_share, split_rows
from trustkit.io.detection.lookalikes import is_number
from trustkit.io.detection.sample import Line, Sample
from trustkit.io.read_options import ReadOptions

_DATE_OR_AMOUNT = re.compile(r"-?\d[\d,./:+ TZ-]*")


def _shape(cell: str) -> str:
    """Returns the cell with its numbers and single letters blanked, so that node1 and node7 are alike."""
    return re.sub(r"\d+|\b[^\W\d]\b|(?<=_)\w\b", lambda part: "0" if part[0].isdigit() else "x", cell)


def _names_columns(row: Row, below: list[Row], options: ReadOptions) -> bool:
    """Tells whether the row has the names that the user gave, or else the usual ones."""
    chosen = [str(choice).casefold() for choice in (options.source, options.target) if choice is not None]
    if any(not choice.isdecimal() for choice in chosen):
        return any(cell.casefold() in chosen and not cell.isdecimal() for cell in row.cells)
    if (usual := usual_columns(row.cells)) and usual.clear:
        return True
    if (
        not usual
        and len(set(row.cells)) == len(row.cells)
        and not (recurs(row, below) or any(map(is_number, row.cells)))
    ):
        usual = next(iter(paired_columns(row.cells[:64])), None)
    if not usual:
        return False
    # u, v and node1, node2 are also ids that people use, so the ids below must look different.
    shapes = {_shape(row.cells[usual.source]), _shape(row.cells[usual.target])}
    ids = [cell for _, cells in below for at, cell in enumerate(cells) if at in (usual.source, usual.target)]
    return bool(ids) and not any(_shape(cell) in shapes for cell in ids)


def recurs(row: Row, below: list[Row]) -> bool:
    """Tells whether one of the row's first two cells is an id further down."""
    return not {cell for _, cells in below for cell in cells[:2]}.isdisjoint(filter(None, row.cells[:2]))


def _is_numeric_column(rows: list[Row], at: int) -> bool:
    """Tells whether a column holds numbers. Past the two ids, dates and decimal commas will do as numbers."""
    filled = [cells[at] for _, cells in rows if len(cells) > at and cells[at]]
    return bool(filled) and all(is_number(cell) or (at > 1 and _DATE_OR_AMOUNT.fullmatch(cell)) for cell in filled)


def _heads_numbers(row: Row, below: list[Row]) -> bool:
    """Tells whether the row is all words that are no ids, with one of them above a column of numbers."""
    is_words = not any(is_number(cell) or _DATE_OR_AMOUNT.fullmatch(cell) for cell in row.cells)
    if len(row.cells) < 2 or not is_words or recurs(row, below):
        return False
    named = (at for at, cell in enumerate(row.cells) if cell and (at < 2 or cell not in ("NA", "NaN", "nan", "null")))
    return any(_is_numeric_column(below, at) for at in named)


def _is_pandas_default(row: Row, below: list[Row]) -> bool:
    """Tells whether a row is the header that pandas writes unasked.

    pandas names columns 0, 1 and so on, and leaves the index's name empty. Only the cells below can tell.
    """
    has_index = not row.cells[0]
    numbers = row.cells[has_index:]
    if len(numbers) < 2 or numbers != [str(at) for at in range(len(numbers))] or not below:
        return False
    return has_index or not any(is_number(cell) for _, cells in below for cell in cells[:2])


def lacks_name_for_row_names(row: Row, below: list[Row]) -> bool:
    """Tells whether a header is one name short.

    R's write.table has no name above the rows' own, which are quoted or count from 1.
    """
    if len(row.cells) < 2 or not below or any(len(cells) != len(row.cells) + 1 for _, cells in below):
        return False
    row_names = [cells[0] for _, cells in below]
    are_quoted = all(each.line.text.startswith('"') for each in (row, *below)) and len(set(row_names)) == len(below)
    count_up = len(below) > 2 and row_names == [str(at + 1) for at in range(len(below))]
    return not any(map(is_number, row.cells)) and (are_quoted or count_up)


def is_header(row: Row, below: list[Row], options: ReadOptions) -> bool:
    return _names_columns(row, below, options) or _heads_numbers(row, below) or _is_pandas_default(row, below)


def count_size_lines(rows: list[Row]) -> int:
    """Returns how many rows of whole numbers, narrower than all the rest, stand first.

    Their figures are checked later.
    """
    for count in (1, 2):
        above, below = [cell for _, cells in rows[:count] for cell in cells], rows[count:]
        is_narrower = bool(below) and max(len(cells) for _, cells in rows[:count]) < min(
            len(cells) for _, cells in below
        )
        if is_narrower and len(above) <= 2 and all(cell.isdecimal() and len(cell) < 19 for cell in above):
            return count
    return 0


def _are_edges(titles: list[Row], below: list[Row]) -> bool:
    """Tells whether supposed titles share ids, or several of them have two ids and then numbers."""
    valued = sum(len(cells) > 2 and all(map(is_number, cells[2:])) and all(cells[:2]) for _, cells in titles)
    return valued > 1 or (valued == 1 and any(recurs(row, below) for row in titles))


def _is_mostly_numeric(rows: list[Row]) -> bool:
    return numeric_share(rows) > 0.5


def _is_unlike_table(row: Row, width: int) -> bool:
    could_be_an_edge = any(is_number(cell) for cell in row.cells[:2]) and len(row.cells) <= width
    return (len(row.cells) != width or "" in row.cells[:2]) and not could_be_an_edge


def _has_gap_after(row: Row, below: list[Row], sample: Sample) -> bool:
    """Tells whether a blank line, or one of empty cells, follows the row."""
    if not below:
        return False
    first, last = row.line, below[0].line
    filled = sum(first.number < line.number < last.number and bool(line.text.strip(" \t,;|")) for line in sample.rows)
    return last.number - first.number - 1 > filled + last.comments_above - first.comments_above


def count_titles(rows: list[Row], sample: Sample, options: ReadOptions) -> int:
    """Returns how many rows stand above the table.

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
            are_titles = all_apart and not could_lack_an_id and not _are_edges(rows[:at], rows[at:])
            return at if are_titles and _is_mostly_numeric(rows[at:]) else 0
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


def commented_header(sample: Sample, delimiter: str, width: int, options: ReadOptions) -> list[str] | None:
    """Returns a comment with a name for each column. Between blanks, words are names only if some are known ones."""
    asked = [options.source, options.target, *options.attributes]
    names = {str(name).casefold() for name in asked if name and not str(name).isdecimal()}
    for at, comment in enumerate(reversed(sample.leading_comments()[-20:])):
        for mark in dict.fromkeys((delimiter, "\t")):
            for _, cells in split_rows([Line(0, 0, 0, comment.lstrip("#% \t"))], mark, True):
                is_usual = (usual := usual_columns(cells)) and usual.clear
                is_words = width > 2 and not any(map(is_number, cells))
                is_named = is_words and (
                    mark == "\t" or bool(usual or paired_columns(cells[:64])) or (mark and f"{mark} " not in comment)
                )
                if len(cells) == width and (
                    (not at and (is_usual or is_named)) or not names.isdisjoint(map(str.casefold, cells))
                ):
                    return cells
    return None
