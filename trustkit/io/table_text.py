"""A table as CSV or TSV. Text is quoted and defused, and a float always looks like one."""

import csv
import io
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from trustkit.errors import InputError, printable
from trustkit.io.defusing import FORMULA, HARMLESS, defused

_UNREADABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f]|^#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)"
_END = 2**31 - 1  # As a position in a cell, this is past its last byte.
_BARE = b"\xff"  # No UTF-8 holds this byte, so it can mark the cells that are to lose their quotes.


class Written(NamedTuple):
    rows: int = 0
    escaped: int = 0
    unreadable: int = 0  # ids that trustkit would not read from such a file


def header_line(names: list[str], delimiter: str, escape: bool) -> bytes:
    """Returns the first line. A name may be the user's own, and is then defused as an id is."""
    cells = (defused(name) if escape else name for name in map(printable, names))
    csv.writer(line := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()


def _with_points(floats: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spells floats. Arrow would write 0.0 as 0, and a reader that saw only such cells at first rounds the rest."""
    text = floats.cast(pa.string())
    is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
    text = pc.if_else(is_whole, pc.binary_replace_slice(text, _END, _END, ".0"), text)
    return pc.binary_replace_slice(pc.binary_replace_slice(text, _END, _END, _BARE), 0, 0, _BARE)


def as_text(table: pa.Table, delimiter: str, escape: bool) -> tuple[bytes, Written]:
    columns, escaped, unreadable = [], 0, 0
    unfit = _UNREADABLE if delimiter == "," else rf"{_UNREADABLE}|[\r\n]"
    for column in table.columns:
        if pa.types.is_floating(column.type):
            column = _with_points(column)
        elif not (pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type)):
            try:
                column = column.cast(pa.large_string())
            except pa.ArrowInvalid:
                raise InputError("a column holds bytes that are not text, so write the table as Parquet") from None
            if escape and pc.any(risky := pc.match_substring_regex(column, FORMULA)).as_py():
                risky = pc.and_not(risky, pc.match_substring_regex(column, HARMLESS))
                column = pc.if_else(risky, pc.utf8_replace_slice(column, 0, 0, "'"), column)
                escaped += pc.sum(risky).as_py()
            unreadable += pc.sum(pc.match_substring_regex(column, unfit), min_count=0).as_py()
        columns.append(column)
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, batch_size=1 << 14)
    pyarrow.csv.write_csv(pa.Table.from_arrays(columns, table.column_names), buffer := io.BytesIO(), options)
    text = buffer.getvalue().replace(b'"' + _BARE, b"").replace(_BARE + b'"', b"")
    return text, Written(table.num_rows, escaped, unreadable)
