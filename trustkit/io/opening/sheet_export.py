"""A program that saves a workbook's sheets as CSV, within so many bytes of memory.

calamine holds every cell up to a sheet's farthest, and aborts if it cannot. So this runs in a process of its own.
It takes the workbook on standard input, and as arguments the bytes, a folder, and the positions of the sheets.
It prints the titles of all sheets.
"""

import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

from python_calamine import CalamineSheet, CalamineWorkbook, CellError, MergedCellsNotSupported

# Libraries write formulas without their values. calamine shows those as empty, so a row of them would vanish.
_UNSAVED = re.compile(
    rb'<((?:\w+:)?)c(?![^>]* t="str")[^>]*?( r="\w+")[^>]*>'
    rb"<\1f\b[^>]*(?:/>|>[^<]*</\1f>)(?:<\1v */>|<\1v></\1v>)?</\1c>"
)
_NEVER_CALCULATED = "#N/A (a formula that was never calculated)"


def _with_unsaved_formulas_marked(workbook: IO[bytes], copy: str) -> IO[bytes]:
    marked = rb'<c\2 t="str"><v>%s</v></c>' % _NEVER_CALCULATED.encode()
    with zipfile.ZipFile(workbook) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, _UNSAVED.sub(marked, old.read(name)) if name.endswith(".xml") else old.read(name))
    return open(copy, "rb")


def _spelled(cell: object) -> str:
    if isinstance(cell, CellError) or cell == _NEVER_CALCULATED:
        return cell if isinstance(cell, str) else "#N/A"
    if isinstance(cell, str):
        return '"' + text.replace('"', '""') + '"' if (text := cell.strip(" \t\xa0")) else ""
    if isinstance(cell, float) and cell.is_integer():
        # A spreadsheet keeps 15 digits. Past that, the notation tells the reader that an id was rounded.
        return f"{cell:.0f}" if abs(cell) < 1e15 else f"{cell:.14e}"
    return str(cell)


def _rows(sheet: CalamineSheet, merged: list[tuple[tuple[int, int], tuple[int, int]]]) -> Iterator[list[Any]]:
    """Yields the rows. A cell that is merged down its column stands in each of them, as it does on the screen."""
    spans = sorted(((top, left, bottom) for (top, left), (bottom, right) in merged if left == right), reverse=True)
    carried: dict[int, tuple[int, object]] = {}
    rows: Iterable[list[Any]] = sheet.iter_rows(preserve_errors=True) if sheet.start else []
    first_column = sheet.start[1] if sheet.start else 0
    for number, row in enumerate(rows):
        while spans and spans[-1][0] <= number:
            _, column, bottom = spans.pop()
            if 0 <= (at := column - first_column) < len(row):
                carried[at] = bottom, row[at]
        for at, (bottom, cell) in carried.items() if row.count("") < len(row) else ():  # An empty row stays so.
            row[at] = cell if number <= bottom else row[at]
        yield row


def _export(room: str, folder: str, *positions: str) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (int(room), int(room)))
    file: IO[bytes] = sys.stdin.buffer
    file.seek(0)
    if positions and file.read(2) == b"PK":
        file = _with_unsaved_formulas_marked(file, f"{folder}/workbook")
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)
    for position in positions:
        try:
            sheet = workbook.get_sheet_by_index(int(position), load_merged_cells=True)
            rows = _rows(sheet, sheet.merged_cell_ranges)
        except MergedCellsNotSupported:  # calamine does not read those of .ods.
            rows = _rows(workbook.get_sheet_by_index(int(position), load_merged_cells=False), [])
        with open(f"{folder}/{position}", "w", encoding="utf-8") as text:
            for row in rows:
                text.write("\n" if row.count("") == len(row) else ",".join(map(_spelled, row)) + "\n")
    print(json.dumps(workbook.sheet_names))


if __name__ == "__main__":
    _export(*sys.argv[1:])
