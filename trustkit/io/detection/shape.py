"""A table's shape: the mark that splits all its rows alike, and the lines at its ends that are no rows."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from trustkit.io.detection.columns import is_clear_header
from trustkit.io.detection.lookalikes import has_digit, is_number
from trustkit.io.detection.sample import Line, Sample
from trustkit.io.layout import Layout
from trustkit.io.read_options import ID_OPTIONS, TEXT_OPTIONS
from trustkit.io.reading import InputPass

MOST_TITLE_ROWS = 10
TOTAL = r"(?i)((grand |sub)?totals?|sum|summe|gesamt|all|count)( rows)?:?( \d+)?"
RULE = r"[\s|+:]*[-=─]{2}[-=─┼+|:\s,;]*|```\w*"  # Markdown's fence is one too.
_ROW_COUNT = r"(?i)\s*\(?\d[\d,]* (rows?|records?|row\(s\))\b[^|;\t]*"
_BLANK_SEPARATED = r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)'
_REMARK = rf"{TOTAL}\b|(generated|exported|created|printed|updated|sources?|notes?|page|end of|copyright)\b|[^:]+:( |$)"
_EMPTY = " \t,;|\r\n"
_FOOTER_BYTES = 2048


class Row(NamedTuple):
    line: Line
    cells: list[str]  # These lack the empty ones at the end,
    width: int  # and this counts them.

    @property
    def ends(self) -> list[str]:
        """Returns the cells in which ids are likeliest."""
        return [cell for cell in self.cells[:3] if cell][:2]

    @property
    def is_numeric(self) -> bool:
        return bool(self.ends) and all(map(is_number, self.ends))


def _split_on_blanks(text: str, quotes: bool) -> list[str]:
    text = re.sub(r"^(\s*\S+\s+\S+)\s+\{.*", r"\1", text) if "{" in text else text
    if not quotes or '"' not in text:
        return re.findall(r"[^ \t]+", text)
    return [bare or quoted.replace('""', '"') for quoted, bare in re.findall(_BLANK_SEPARATED, text)]


def split_rows(lines: list[Line], delimiter: str, quotes: bool) -> list[Row]:
    """Returns the lines' cells. Rows with nothing in them are left out."""
    split, rows = [] if delimiter else [(line, _split_on_blanks(line.text, quotes)) for line in lines], []
    if delimiter:
        texts = (line.text[: csv.field_size_limit() // 2] + "\n" for line in lines)
        reader = csv.reader(texts, delimiter=delimiter, quotechar='"' if quotes else None, skipinitialspace=True)
        taken = 0
        try:
            for cells in reader:
                split.append((lines[taken]._replace(end=lines[reader.line_num - 1].end), cells))
                taken = reader.line_num
        except csv.Error:
            pass  # A quote is never closed, which the parser reports with its line.
    for line, raw in split:
        cells = [cell.strip(" \t\xa0") for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        rows += [Row(line, cells, len(raw))] if cells else []
    return rows


def numeric_share(rows: list[Row]) -> float:
    return sum(row.is_numeric and len(row.cells) > 1 for row in rows) / max(len(rows), 1)


def usual_width(rows: list[Row]) -> int:
    return Counter(row.width for row in rows[len(rows) // 2 :]).most_common(1)[0][0]


def _is_within_values(mark: str, rows: list[Row], by_blanks: list[Row]) -> bool:
    """Tells whether blanks part the ids, and the mark only stands in further cells, as in "1 2 0,5"."""
    decimals = (re.fullmatch(r"(\S+\s+){2,}-?\d+(,\d+)?\s*", row.line.text) for row in rows)
    has_decimal_commas = mark == "," and all(decimals)
    if ((share := numeric_share(by_blanks)) < 0.5 or share <= numeric_share(rows)) and not has_decimal_commas:
        return False
    if any(row.width < 2 for row in rows):
        return True
    # Phone numbers and IBANs have blanks of their own, as many in one id as in the other.
    are_alike = 3 * sum(len({len(cell.split()) for cell in row.cells[:2]}) == 1 for row in rows) > len(rows)
    return not are_alike and not (len(rows) > 2 and len({tuple(row.ends) for row in by_blanks[1:]}) == 1)


def _words_precede_arrows(texts: list[str]) -> bool:
    """Tells whether each line has an arrow, which is not always its second word, and not within a table's cell."""
    starts = [text.split(" -> ")[0] for text in texts if text.count(" -> ") == 1 and not re.search(r"[\t;|]", text)]
    is_table = all(start.count(",") > 1 for start in starts)
    return len(starts) == len(texts) and not is_table and any(start.split()[1:] for start in starts)


def _are_padded_names(texts: list[str]) -> bool:
    """Tells whether gaps of uneven length split all rows alike, and leave words together in the first cells."""
    if not any("  " in text for text in texts):
        return False
    rows, gaps = ([cut(r"  +", text.strip()) for text in texts] for cut in (re.split, re.findall))
    has_words = any(re.match(r"[^#]*[^\W\d] [^\W\d]", cell) for cells in rows for cell in cells[:2])
    has_values = all(re.match(r"[-+.\d#]", cells[1]) for cells in rows if cells[1:])  # The words are then two ids.
    return has_words and not has_values and len(set(map(len, rows))) == 1 and len(set(map(tuple, gaps))) > 1


def find_delimiter(name: str, lines: list[Line], quotes: bool, reading: InputPass) -> str:
    """Returns the mark that splits the rows most alike, or "" for runs of blanks."""
    plain = re.sub(r'(?<=[,;])"[^"]*"|"[^"\n]*"|[ \t]\{.*', "x", "\n".join(line.text for line in lines)).split("\n")
    late = plain[len(plain) // 3 :]  # Titles have no say.
    found = [mark for mark in "\t;|, " if any(mark in text for text in plain)]
    is_open, by_words = reading.role == "graph" and not reading.options.describes_table, {"delimiter": "blanks"}
    if is_open and _words_precede_arrows(plain):
        by_arrow = {"delimiter": "->"}, "if the ids hold blanks"
        raise reading.doubt(name, "words precede its arrows", by_arrow, (by_words, "if they are cells"))
    if is_open and found == [" "] and _are_padded_names(late):
        cause = "this looks like names in columns of fixed width, so save it with tabs or commas"
        raise reading.doubt(name, cause, (by_words, "if each word is a cell"))
    if len(found) == 1 and not reading.lists_vertices and all(found[0] in text for text in late):
        return found[0].strip(" ")
    splits = {mark: split_rows(lines, mark, quotes) for mark in found if mark != " "}
    for mark, rows in splits.items():
        is_spaced = mark == "\t" and any(re.match(r"\d+ ", row.cells[0]) and row.width < 2 for row in rows)
        if not is_spaced and any(is_clear_header(row.cells) for row in rows[:MOST_TITLE_ROWS]):
            return mark
    by_blanks = split_rows(lines, "", quotes)
    marks = [mark for mark in splits if 2 * sum(mark in text for text in late) >= len(late) and splits[mark]]
    if not (marks := [mark for mark in marks if not _is_within_values(mark, splits[mark], by_blanks)]):
        # A line of a list is one id, blanks and all, unless it has the look of a table.
        is_table = all(is_number(row.cells[0]) or is_number(row.cells[-1]) for row in by_blanks[1:] or by_blanks)
        return "" if is_table or not reading.lists_vertices else "\t"

    def fit(mark: str) -> tuple[float, float]:
        width = usual_width(rows := splits[mark])
        return round(sum(row.width == width for row in rows) / len(rows), 1), round(numeric_share(rows), 1)

    best = max(marks, key=lambda mark: fit(mark)[::-1] if mark != "\t" else (max(fit(mark)[1], 0.5), 2))
    rivals = [mark for mark in marks if mark != best and fit(mark) == fit(best) and all(mark in text for text in plain)]
    is_text = rivals == [","] and all(re.search(r"\d,\d|, ", text) for text in plain[1:])
    if rivals and best != "\t" and not is_text:
        ways = (({"delimiter": mark}, f"if {mark!r} parts the cells") for mark in (best, rivals[0]))
        raise reading.doubt(name, "two marks could be the delimiter", *ways)
    return best


def splits_at_double_colons(sample: Sample, lists_vertices: bool) -> bool:
    """Tells whether :: splits all rows alike, as in MovieLens. Names in C++ and addresses in IPv6 have it too."""
    texts = [row.text.strip() for row in sample.rows[len(sample.rows) // 3 :]]
    if len({text.count("::") for text in texts}) != 1 or "::" not in texts[0]:
        return False
    has_rival = lists_vertices or any(all(mark in text for text in texts) for mark in " \t;|,")
    return not has_rival or all(re.match(r"\d+::[^:\s;|,]*::", text) for text in texts)


def table_layout(name: str, sample: Sample, reading: InputPass, subject: str, *also_allowed: str) -> Layout:
    """Returns the layout of a format whose rows may have any width."""
    options = reading.options
    options.allow_only(subject, *TEXT_OPTIONS, *ID_OPTIONS, *also_allowed)
    quotes, delimiter = options.quotes is not False, options.separator
    if delimiter is None:
        delimiter = find_delimiter(name, sample.rows, quotes, reading)
    return Layout(delimiter, options.comment_marks, quotes=quotes)


def _ends_of(row: Row, layout: Layout) -> list[str]:
    return [row.cells[at] if at < len(row.cells) else "" for at in (layout.source, layout.target)]


def _is_footer(row: Row, follows_gap: bool, layout: Layout, has_numeric_ids: bool) -> bool:
    ends = _ends_of(row, layout)
    filled, numbers = list(filter(None, row.cells)), sum(map(is_number, ends))
    if re.fullmatch(RULE, row.line.text) or re.fullmatch(_ROW_COUNT, row.line.text):
        return True
    is_no_edge = has_numeric_ids or numbers or not all(ends) or len(set(ends)) == 1 < len(filled)
    if re.fullmatch(TOTAL, filled[0]) and is_no_edge:
        return True
    is_unlike = not all(ends) or (not layout.delimiter and len(row.cells) > layout.most_fields)
    is_prose = follows_gap and numbers == 1 and (":" in filled[0] or " " in filled[0])
    is_remark = is_unlike and not numbers and (follows_gap or (has_numeric_ids and " " in row.line.text))
    return is_prose or is_remark


def _has_number(text: str) -> bool:
    return any(word[:1].isdecimal() for word in text.split(" "))


def _is_unlike(cell: str, column: list[str], holds_ids: bool) -> bool:
    """Tells whether a cell lacks a look that all its column has. It takes many ids to show that none has a blank."""
    looks: list[Callable[[str], bool]] = [is_number]
    if holds_ids:  # Child2 may be one of the names, and a date is not.
        looks.append(_has_number if has_digit(cell) else has_digit)
    if holds_ids and len(column) > 9:
        looks.append(lambda text: " " in text)
    return any({look(each) for each in column} == {not look(cell)} for look in looks)


def _could_be_footer(row: Row, above: list[str], layout: Layout) -> bool:
    """Tells whether a last row of the table's shape starts with a new word, and stands apart from those above it."""
    if not row.ends or is_number(row.ends[0]) or any(row.ends[0].split()[0] in line for line in above):
        return False
    rows = split_rows([Line(0, 0, 0, line) for line in above], layout.delimiter, layout.quotes)
    if re.match(_REMARK, row.ends[0]):
        return len(rows) > 1
    if len(rows) < 3:
        return False
    is_unlike = any(
        _is_unlike(cell, [each.cells[at] for each in rows if each.cells[at:]], at in (layout.source, layout.target))
        for at, cell in enumerate(row.cells)
    )
    is_parted = len(above) > len(rows) > 6 and all(line.strip(_EMPTY) for line in above[:-3])
    return (is_unlike or is_parted) and len({*row.ends} - {end for each in rows for end in each.ends}) == 2


def footer_of(
    name: str, text: memoryview, layout: Layout, has_numeric_ids: bool, reading: InputPass
) -> tuple[int, str]:
    """Finds the rules, totals and remarks that follow a table. Returns where they start, and the first of them."""
    lines = bytes(text[-_FOOTER_BYTES:]).decode(errors="surrogateescape").splitlines(keepends=True)
    at, found, sums, options = len(text), (len(text), ""), 0, reading.options
    may_doubt = reading.role == "graph" and options.format is None and options.header is not False
    first = int(len(text) > _FOOTER_BYTES)  # The line before it may be cut.
    for number in reversed(range(first, len(lines))):
        at, line = at - len(lines[number].encode(errors="surrogateescape")), lines[number].rstrip("\r\n")
        follows_gap = any(not each.strip(_EMPTY) for each in lines[max(number - 3, 0) : number])
        for row in split_rows([Line(0, 0, 0, line)], layout.delimiter, layout.quotes):
            if line.startswith(tuple(f"{mark} " for mark in layout.comment_marks)):
                continue
            # One row of numbers without ends has the sums. Several are rows that lack their ids.
            is_sums = not any(_ends_of(row, layout)) and all(map(is_number, filter(None, row.cells)))
            sums += is_sums
            is_footer = sums == 1 if is_sums else _is_footer(row, follows_gap, layout, has_numeric_ids)
            if is_footer and not line.count('"') % 2:
                found = at, line
            elif may_doubt and _could_be_footer(row, lines[first:number], layout):
                cause = f"its last row, {line!r:.60}, could be a footer, so take that out"
                raise reading.doubt(name, cause, ({"format": "edgelist"}, "if it is an edge"))
            else:
                return found
    return found
