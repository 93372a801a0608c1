"""The edges' values, for --weight. Each must be a finite number."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Valued
from trustkit.io.conditions import NUMBER

Fault = Callable[[int, str], InputError]  # from a row of the chunk and a cause


def _row_fault(where: str, first_row: int, row: int, cause: str) -> InputError:
    return InputError(f"{where}, row {first_row + row:,} (counted from 0): {cause}")


def in_rows_from(where: str, first_row: int = 0) -> Fault:
    return partial(_row_fault, where, first_row)


def _numbers(column: Any, has_decimal_commas: bool) -> np.ndarray:
    """Returns a column as float64s, with NaN for a cell that is no number."""
    if type(column) is np.ndarray and column.dtype.kind in "biuf":
        return column.astype(np.float64)
    import pyarrow as pa
    import pyarrow.compute as pc

    from trustkit.io.ids.conversion import cells_to_arrow

    cells = cells_to_arrow(column)
    if pa.types.is_large_string(cells.type):
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
        cells = pc.ascii_trim_whitespace(pc.replace_substring(cells, ",", ".") if has_decimal_commas else cells)
        cells = pc.ascii_ltrim(pc.if_else(pc.match_substring_regex(cells, f"^{NUMBER}$"), cells, None), "+")
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        return np.full(len(cells), np.nan)


def finite_values(
    column: Any, fault: Fault, kept: np.ndarray | None = None, has_decimal_commas: bool = False
) -> np.ndarray:
    """Returns the values of the rows that are kept, and refuses one that is not finite. The other rows need none."""
    values = _numbers(column, has_decimal_commas)
    is_bad = ~np.isfinite(values) if kept is None else ~np.isfinite(values) & kept
    if is_bad.any():
        cell = column[row := int(is_bad.argmax())]
        cell = cell.as_py() if hasattr(cell, "as_py") else cell.item() if isinstance(cell, np.generic) else cell
        is_missing = cell is None or str(cell) in ("", "<NA>", "--")
        raise fault(
            row, "the edge's value is missing" if is_missing else f"the value {cell!r:.60} is not a finite number"
        )
    return values if kept is None else values[kept]


def with_values(ids: IdChunk, column: object, fault: Fault, kept: np.ndarray | None = None) -> Valued:
    """Adds values to a chunk. ``ids`` are of the rows that are kept, and ``column`` of all."""
    return Valued(ids, finite_values(column, fault, kept))
