"""Moves columns into Arrow, and picks their cells, without importing pandas.

Arrow imports it whenever it converts a NumPy array or a Python value itself, even an index or a single text. That takes
0.3 s and 50 MB. So whatever goes into one of its functions is made here, straight from the bytes.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from trustkit.structures.arrays import NUMPY, ArrowArray, Ids, running_total
from trustkit.system.deferred import pa

Column = TypeVar("Column", bound=Ids)


def arrow_array(values: np.ndarray, is_present: np.ndarray | None = None) -> ArrowArray:
    """Returns an array in Arrow. Numbers that lie side by side are not copied."""
    cells = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    present = None if is_present is None else pa.py_buffer(np.packbits(is_present, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [present, pa.py_buffer(cells)])


def arrow_text(cells: Iterable[object]) -> ArrowArray:
    """Returns any values as text."""
    encoded = [str(cell).encode(errors="backslashreplace") for cell in cells]
    offsets = running_total(NUMPY, np.fromiter(map(len, encoded), np.int64, len(encoded)))
    return pa.LargeStringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def as_arrow(column: Ids) -> ArrowArray:
    """Returns any column in Arrow. Python's objects become text, as they do in a file."""
    if not isinstance(column, np.ndarray):
        return column
    return arrow_text(column) if column.dtype == object else arrow_array(column)


def take(column: Column, positions: np.ndarray) -> Column:
    """Returns some cells of a column of Arrow's, or of any engine's array."""
    is_arrow = not hasattr(column, "dtype")
    return column.take(arrow_array(positions) if is_arrow else positions)  # type: ignore[arg-type, return-value]
