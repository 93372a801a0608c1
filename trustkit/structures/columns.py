"""Moves columns into Arrow, and picks their cells, without importing pandas.

Arrow imports it whenever it converts a NumPy array or a Python value itself, even an index or a single text. That takes
0.3 s and 50 MB. So whatever goes into one of its functions is made here, straight from the bytes.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from trustkit.structures.arrays import NUMPY, ArrowArray, Ids, running_total
from trustkit.system.deferred import pa, pc

Column = TypeVar("Column", bound=Ids)


def arrow_array(values: np.ndarray, is_present: np.ndarray | None = None) -> ArrowArray:
    """Returns an array in Arrow. Numbers that lie side by side are not copied."""
    cells = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    present = None if is_present is None else pa.py_buffer(np.packbits(is_present, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [present, pa.py_buffer(cells)])


def arrow_text(cells: Iterable[object]) -> Any:  # noqa: ANN401
    """Returns any values as text."""
    encoded = list(map(str.encode, map(str, cells)))
    offsets = running_total(NUMPY, np.fromiter(map(len, encoded), np.int64, len(encoded)))
    return pa.LargeStringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def inferred(cells: Any) -> ArrowArray:  # noqa: ANN401
    """Returns an array or a list in Arrow, with NaN as missing. Only cells of unusual types need pandas."""
    if type(cells) is np.ndarray and cells.ndim == 1 and cells.dtype.char in "?bBhHiIlLqQfd" and cells.dtype.isnative:
        return arrow_array(cells, ~np.isnan(cells) if cells.dtype.kind == "f" else None)
    kinds = set() if "pandas" in sys.modules else set(map(type, cells))
    if kinds and kinds <= {str, np.str_}:
        return arrow_text(cells)
    if kinds in ({int}, {float}):
        return inferred(np.array(cells, kinds.pop()))
    return pa.array(cells, from_pandas=True)


def filled(column: ArrowArray, filler: Any) -> ArrowArray:  # noqa: ANN401
    """Returns the column with the one cell of ``filler`` in each gap."""
    return pc.coalesce(column, filler[0]) if column.null_count else column


def as_arrow(column: Ids) -> ArrowArray:
    """Returns any column in Arrow. Python's objects become text, as they do in a file."""
    if not isinstance(column, np.ndarray):
        return column
    return arrow_text(column) if column.dtype == object else arrow_array(column)


def take(column: Column, positions: np.ndarray) -> Column:
    """Returns some cells of a column of Arrow's, or of any engine's array."""
    is_arrow = not hasattr(column, "dtype")
    return column.take(arrow_array(positions) if is_arrow else positions)  # type: ignore[arg-type, return-value]
