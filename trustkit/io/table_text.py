"""A table's header, and short tables of numbers, as text. These do not repay the time that Arrow takes to load."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from trustkit.errors import printable
from trustkit.structures.arrays import Columns, Ids

FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_MOST_CELLS = 40_000
_PLAIN_FLOATS = 1e-4, 1e10  # Between these, neither Python nor Arrow writes an exponent.


class Written(NamedTuple):
    rows: int = 0
    escaped: int = 0
    unreadable: int = 0  # ids that trustkit would not read from such a file


def header_line(names: list[str], delimiter: str, escape: bool) -> bytes:
    """Returns the first line. A name may be the user's own, and is then quoted and escaped as an id is."""
    cells = ("'" + name if escape and re.match(FORMULA, name) else name for name in map(printable, names))
    quoted = ('"' + cell.replace('"', '""') + '"' if {delimiter, '"'} & set(cell) else cell for cell in cells)
    return (delimiter.join(quoted) + "\n").encode()


def _is_plain(column: Ids) -> bool:
    if not isinstance(column, np.ndarray) or column.dtype != np.float64:
        return isinstance(column, np.ndarray) and column.dtype.kind in "iu"
    sizes = np.abs(column[column != 0])
    return bool(((sizes >= _PLAIN_FLOATS[0]) & (sizes < _PLAIN_FLOATS[1])).all())


def short_text(batch: Columns, delimiter: str) -> bytes | None:
    """Returns the rows just as Arrow would write them, or None if they are many or not plain numbers."""
    if sum(map(len, batch.values())) > _MOST_CELLS or not all(map(_is_plain, batch.values())):
        return None
    columns = ([str(cell).removesuffix(".0") for cell in column.tolist()] for column in batch.values())
    return "".join(delimiter.join(row) + "\n" for row in zip(*columns, strict=True)).encode()
