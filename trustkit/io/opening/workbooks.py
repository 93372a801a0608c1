"""A workbook's sheet as CSV text, so that its titles, header and columns are found like any table's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO

from trustkit.errors import InputError, install_hint
from trustkit.io.opening.streams import Joined, Stream
from trustkit.io.reading import Reading
from trustkit.wording import flag

_USUAL_SHEETS = ("edges", "links", "edgelist", "edge list", "ties")


def _spelled(cell: object) -> str:
    if isinstance(cell, str):
        return '"' + cell.strip(" \t\xa0").replace('"', '""') + '"' if cell else ""
    is_whole = isinstance(cell, float) and cell.is_integer()
    # A spreadsheet keeps 15 digits. Past that, the notation gets the reader's warning about rounded ids.
    return f"{cell:.0f}" if is_whole and abs(cell) < 1e15 else f"{cell:.14e}" if is_whole else str(cell)  # type: ignore[arg-type]


def _lines(rows: Iterable[Iterable[object]], first_row: int) -> Iterator[bytes]:
    yield b"\n" * first_row  # so that a line's number is its row's
    lines = (",".join(map(_spelled, row)) + "\n" for row in rows)
    while text := "".join(islice(lines, 4096)):
        yield text.encode()


def sheet_as_csv(name: str, file: IO[bytes], member: str | None, reading: Reading) -> Stream:
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError(f"{name}: an Excel or Office file needs python-calamine; {install_hint('excel')}") from None
    file.seek(0)
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(file)
        titles = workbook.sheet_names
        asked = [title for title in titles if title.casefold() in ([member.casefold()] if member else _USUAL_SHEETS)]
        sheets = {title: workbook.get_sheet_by_name(title) for title in (asked if asked or member else titles)}
    except calamine.CalamineError as problem:
        raise InputError(f"{name}: not a whole Excel workbook; it is damaged or truncated ({problem})") from None
    filled = [title for title, sheet in sheets.items() if sheet.start is not None] or list(sheets)[:1]
    if len(filled) != 1:
        raise InputError(f"{name}: pass {flag('member')} with one of the workbook's sheets: {', '.join(titles)}")
    sheet = sheets[filled[0]]
    if len(titles) > 1:
        reading.notes.append(f"{name}: read the sheet {filled[0]!r}")
    return Stream(f"{name}:{filled[0]}", Joined(_lines(sheet.to_python(), sheet.start[0] if sheet.start else 0)))
