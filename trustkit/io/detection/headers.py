"""Tells a table's titles, sizes and header from its rows. A line is set aside only on evidence that it is no row."""

import re
from collections.abc import Iterable

from trustkit.io.detection.columns import Named, are_kinds, id_column, paired_columns, usual_columns
from trustkit.io.detection.lookalikes import has_digit, is_number
from trustkit.io.detection.sample import Line, Sample
from trustkit.io.detection.shape import MOST_TITLE_ROWS, Row, numeric_share, split_rows, usual_width
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import InputPass

_DATE_OR_AMOUNT = r"-?\d[\d,./:+ TZ-]*"


def _pattern_of(cell: str) -> str:
    return re.sub(r"\d+|\b[^\W\d]\b|(?<=_)\w\b", lambda part: "0" if part[0].isdigit() else "x", cell)


def are_alike(cells: Iterable[str], ids: Iterable[str]) -> bool:
    """Tells whether a cell is like an id but for its numbers and single letters, as node1 is like node7."""
    return not set(map(_pattern_of, cells)).isdisjoint(map(_pattern_of, ids))


def recurs(row: Row, below: list[Row]) -> bool:
    return any(end in each.ends for end in row.ends for each in below if end in each.cells)


def _names_columns(row: Row, below: list[Row], reading: InputPass) -> bool:
    """Tells whether the row has the names that the user gave, or else the usual ones."""
    options, cells = reading.options, row.cells
    asked = *(options.source or ()), *(options.target or ()), *options.other_roles
    chosen = {name.casefold() for name in asked if not name.isdecimal()}
    if not chosen.isdisjoint(map(str.casefold, cells)):
        return True
    if reading.lists_vertices:
        strictly = reading.role == "only" and len(cells) == 1
        return id_column(cells, strictly) is not None and not recurs(row, below)
    if (usual := usual_columns(cells)) and usual.clear:
        return True
    if not usual and len(set(cells)) == len(cells) and not (recurs(row, below) or any(map(is_number, cells))):
        is_apart = are_kinds(cells) and not any(are_kinds(each.cells) for each in below[:5])  # Ids may be such words.
        usual = next(iter(paired_columns(cells[:64])), Named(0, 1, False) if is_apart else None)
    if not usual:
        return False
    # u, v and node1, node2 are also ids that people use, so the ids below must look different.
    ids = [each.cells[at] for each in below for at in usual[:2] if at < len(each.cells)]
    return bool(ids) and not are_alike((cells[at] for at in usual[:2]), ids)


def _is_unlike_its_columns(row: Row, below: list[Row]) -> bool:
    """Tells whether the row is all words, above numbers or dates, or above ids that all have digits."""
    if any(re.fullmatch(_DATE_OR_AMOUNT, cell) or is_number(cell) for cell in row.cells) or recurs(row, below):
        return False
    for at, name in enumerate(row.cells[:64]):
        filled = [each.cells[at] for each in below if at < len(each.cells) and each.cells[at]]
        are_numbers = all(is_number(cell) or re.fullmatch(_DATE_OR_AMOUNT, cell) for cell in filled)
        if filled and are_numbers and name and (at < 2 or name not in ("NA", "NaN", "nan", "null")):
            return True
    ids = (cell for each in below for cell in each.ends)
    return len(below) > 2 and not any(map(has_digit, row.ends)) and all(map(has_digit, ids))


def counts_from_zero(cells: list[str]) -> bool:
    """Tells whether these are the names that pandas gives to an array's columns."""
    return len(cells) > 0 and cells == [str(at) for at in range(len(cells))]


def is_header(row: Row, below: list[Row], reading: InputPass) -> bool:
    is_pandas = counts_from_zero(row.cells) and below and not any(any(map(is_number, each.ends)) for each in below)
    has_index = not row.cells[0] and counts_from_zero(row.cells[1:])
    is_wide_enough = len(row.cells) > 1 + has_index or reading.lists_vertices
    is_unlike = is_wide_enough and (is_pandas or has_index or _is_unlike_its_columns(row, below))
    return bool(is_unlike or _names_columns(row, below, reading))


def lacks_name_for_row_names(row: Row, below: list[Row]) -> bool:
    """Tells whether a header is one name short, as R writes it and pandas prints it above the rows' own names."""
    widths = {each.width if each.line.text.endswith(' ""') else len(each.cells) for each in below}
    if len(row.cells) < 2 or widths != {len(row.cells) + 1}:
        return False
    row_names = [each.cells[0] for each in below]
    are_quoted = all(each.line.text.startswith('"') for each in (row, *below)) and len(set(row_names)) == len(below)
    is_indented = row.line.text.startswith("  ") and not any(each.line.text.startswith(" ") for each in below)
    is_aligned = is_indented and all(len(each.line.text) == len(row.line.text) for each in below)
    count_up = len(below) > 2 and row_names == [str(at + 1) for at in range(len(below))]
    return not any(map(is_number, row.cells)) and (are_quoted or count_up or is_aligned)


def count_size_rows(rows: list[Row], sample: Sample, options: ReadOptions) -> int:
    """Returns how many of the first rows could give the graph's size. Their figures are checked after reading."""
    for count in (1, 2):
        figures, below = [cell for row in rows[:count] for cell in row.cells], rows[count:]
        if sample.is_konect or not below or not all(cell.isdecimal() and len(cell) < 19 for cell in figures):
            return 0
        if len(figures) <= 2 and max(len(row.cells) for row in rows[:count]) < min(len(row.cells) for row in below):
            return count
        is_short = count == 1 and 1 < len(figures) < 4 and options.time is None
        if is_short and _could_be_sizes(list(map(int, figures)), below, sample):
            return 1
    return 0


def sizes_in(figures: list[int]) -> list[tuple[int, int]]:
    """Returns the numbers of vertices and edges that a line may give: as "n m" or "n n m", and then as "m n"."""
    return [(figures[0], figures[-1 if figures[0] == figures[1] else 1]), (figures[1], figures[0])]


def looks_cut_short(figures: list[int], rows: int, highest: int) -> bool:
    """Tells whether "n m" has the highest id, and then more edges than there are, which is also far too high an id."""
    return len(figures) == 2 and 0 <= figures[0] - highest < 2 and figures[1] > max(2 * highest, rows) and rows > 9


def _could_be_sizes(figures: list[int], below: list[Row], sample: Sample) -> bool:
    pairs, rows = {tuple(row.ends) for row in below}, len(sample.rows) - 1
    numbers = [int(end[:20]) for pair in pairs for end in pair if end.isdecimal()]
    if rows < 2 and len(numbers) != len(figures):
        return False
    highest = max(numbers, default=0)
    counts = rows, rows / 2 if any(pair[::-1] in pairs for pair in pairs) else rows
    if looks_cut_short(figures, rows, highest):
        return True
    return any(n >= highest and (m in counts if sample.complete else 2 * m >= rows) for n, m in sizes_in(figures))


def count_titles(rows: list[Row], sample: Sample, reading: InputPass) -> int:
    """Returns how many rows stand above the table. They have another shape, or a gap parts them from it."""
    width, starts = usual_width(rows), [(0, 0)]  # Each row that could start the table has the strength of its claim.
    if _names_columns(rows[0], rows[1:], reading) and rows[0].width >= width - 1:
        return 0
    for at, row in enumerate(rows[1:MOST_TITLE_ROWS], 1):
        above, last, below = rows[:at], rows[at - 1].line, rows[at + 1 :]
        if rows[at - 1].is_numeric or recurs(rows[at - 1], rows[at:]):
            break
        lines = (line for line in sample.rows if last.number < line.number < row.line.number)
        between = sum(any(map(str.isalnum, line.text)) for line in lines)
        has_gap = row.line.number - last.number - 1 > between + row.line.comments_above - last.comments_above
        are_unlike = all(each.width != width or "" in [*each.cells, ""][:2] for each in above)
        is_word_enough = row.is_numeric and rows[0].width == 1 and not reading.lists_vertices
        is_prose = all(each.width != width and (is_word_enough or " " in each.line.text.strip()) for each in above)
        is_prose &= not any(is_number(cell) for each in above for cell in each.cells[:2] if len(each.cells) <= width)
        if (are_unlike or has_gap or numeric_share(below[:20]) > 0.5) and _names_columns(row, below, reading):
            return at
        if (has_gap or (are_unlike and row.width == width)) and is_header(row, below, reading):
            starts.append((1 + has_gap, -at))
        is_plain_row = row.is_numeric or (row.width == width and (has_gap or rows[0].width == 1))
        if is_plain_row and (is_prose or (has_gap and are_unlike)):
            starts.append((1, -at))
    return -max(starts)[1]


def commented_header(sample: Sample, delimiter: str, width: int, reading: InputPass) -> list[str] | None:
    """Returns a comment with a name for each column. Between blanks, words are names only if some are known ones."""
    asked = [*(reading.options.source or ()), *(reading.options.target or ()), *reading.options.attributes]
    names = {name.casefold() for name in asked if name and not name.isdecimal()}
    for at, comment in enumerate(reversed(sample.leading_comments[-20:])):
        for mark in dict.fromkeys((delimiter, "\t")):
            for _, cells, _ in split_rows([Line(0, 0, 0, comment.lstrip("#% \t"))], mark, True):
                is_usual = (usual := usual_columns(cells)) and usual.clear
                is_split = mark == "\t" or usual or paired_columns(cells[:64]) or (mark and f"{mark} " not in comment)
                is_named = is_usual or (is_split and width > 2 and not any(map(is_number, cells)))
                if len(cells) == width and ((is_named and not at) or not names.isdisjoint(map(str.casefold, cells))):
                    return cells
    return None
