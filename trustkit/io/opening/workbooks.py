"""A workbook's sheet as CSV text, so that its titles, header and columns are found like any table's."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import count, islice
from typing import IO

from trustkit.errors import CapacityError, InputError, install_hint
from trustkit.io import allowance
from trustkit.io.opening.parts import matching
from trustkit.io.opening.streams import CHUNK_BYTES, Joined, Stream
from trustkit.io.reading import Reading
from trustkit.system.machine import free_memory
from trustkit.wording import flag

_USUAL_SHEETS = ("edges", "links", "edgelist", "edge list", "ties")
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_BYTES_PER_CELL = 72  # calamine keeps every cell up to the farthest, and so does its copy for the rows.

Faults = dict[int, dict[int, str]]  # By row and column, this is what stands for a cell that has no value.


def _look_through(name: str, file: IO[bytes], position: int) -> Faults:
    """Returns an .xlsx sheet's errors and unsaved formulas, which calamine shows as empty, and claims its memory."""
    with zipfile.ZipFile(file) as book:
        tag = re.findall(rb"<(?:\w+:)?sheet\s[^>]*>", book.read("xl/workbook.xml"))[position]
        links = re.findall(rb"<(?:\w+:)?Relationship\s[^>]*>", book.read("xl/_rels/workbook.xml.rels"))
        link = next(each for each in links if b'Id="%s"' % re.findall(rb':id="([^"]*)"', tag)[0] in each)
        path = "xl/" + re.findall(rb'Target="(?:/xl/)?([^"]*)"', link)[0].decode()
        faults, letters, rows, rest = Faults(), set[bytes](), 0, b""
        with book.open(path) as sheet:
            while more := sheet.read(CHUNK_BYTES):
                text, _, rest = (rest + more).rpartition(b"row>")
                for about, column, row, content in _FILLED_CELL.findall(text):
                    letters.add(column)
                    is_unsaved = (
                        b"f" in content
                        and re.search(rb"<(\w+:)?f\b", content)
                        and b't="str"' not in about
                        and not re.search(rb"v>[^<]", content)
                    )
                    if is_unsaved or b't="e"' in about:
                        cause = "#N/A (a formula that was never calculated)" if is_unsaved else "#N/A"
                        faults.setdefault(int(row) - 1, {})[_column_number(column) - 1] = cause
                    rows = max(rows, int(row))
    size = _BYTES_PER_CELL * rows * (width := max(map(_column_number, letters), default=0))
    allowance.claim(
        size, purpose := f"{name}: a sheet with cells as far as row {rows:,} and column {width:,}", 2 * rows
    )
    if size > free_memory():
        raise CapacityError(f"{purpose} does not fit in memory; delete any stray cells")
    return faults


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)


def _spelled(cell: object) -> str:
    if isinstance(cell, str):
        return '"' + cell.strip(" \t\xa0").replace('"', '""') + '"' if cell else ""
    is_whole = isinstance(cell, float) and cell.is_integer()
    # A spreadsheet keeps 15 digits. Past that, the notation gets the reader's warning about rounded ids.
    return f"{cell:.0f}" if is_whole and abs(cell) < 1e15 else f"{cell:.14e}" if is_whole else str(cell)  # type: ignore[arg-type]


def _lines(rows: Iterable[Iterable[object]], first_column: int, faults: Faults) -> Iterator[str]:
    """Yields a line for each row from the first on, so that a line's number is its row's."""
    rows, last = iter(rows), max(faults, default=-1)
    for number in count():
        if (row := next(rows, None)) is None and number > last:
            return
        cells = list(map(_spelled, row or ()))
        for column, cause in faults.get(number, {}).items():
            cells += [""] * ((at := max(column - first_column, 0)) + 1 - len(cells))
            cells[at] = cells[at] or cause
        yield ",".join(cells) + "\n" if any(cells) else "\n"


def sheet_as_csv(name: str, file: IO[bytes], member: str | None, reading: Reading) -> Stream:
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError(f"{name}: an Excel or Office file needs python-calamine; {install_hint('excel')}") from None
    file.seek(0)
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(file)
        titles, is_xlsx = (
            workbook.sheet_names,
            zipfile.is_zipfile(file) and "xl/workbook.xml" in zipfile.ZipFile(file).namelist(),
        )
        asked = matching(titles, member) if member else [title for title in titles if title.casefold() in _USUAL_SHEETS]
        faults, sheets = {}, {}
        for title in asked if asked or member else titles:
            faults[title] = _look_through(name, file, titles.index(title)) if is_xlsx else {}
            sheets[title] = workbook.get_sheet_by_name(title)
    except (calamine.CalamineError, LookupError, StopIteration) as problem:
        raise InputError(f"{name}: not a whole Excel workbook; it is damaged or truncated ({problem})") from None
    filled = [title for title, sheet in sheets.items() if sheet.start is not None] or list(sheets)[:1]
    if len(filled) != 1:
        advice = f"as in {flag('member', [*filled, *titles, ''][0])}"
        raise InputError(f"{name}: choose one of the workbook's sheets ({', '.join(titles)}), {advice}")
    sheet, name = sheets[filled[0]], f"{name}:{filled[0]}"
    if len(titles) > 1:
        reading.notes.append(f"{name}: read this one of the workbook's sheets")
    if (
        not is_xlsx
        and sheet.start
        and (
            empty := sum(
                not any(cell != "" for cell in row) for row in islice(sheet.iter_rows(), sheet.start[0] + 4, None)
            )
        )
    ):
        reading.warnings.append(f"{name}: {empty:,} rows are empty or hold only errors, and were skipped")
    lines = _lines(sheet.iter_rows() if sheet.start else (), sheet.start[1] if sheet.start else 0, faults[filled[0]])
    return Stream(
        name, Joined("".join(some).encode() for some in allowance.in_batches(lines, lambda line: 8 * len(line) + 400))
    )
