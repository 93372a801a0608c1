"""The column that says which graph each row belongs to. Its values keep their type."""

from typing import Any

import numpy as np
import pyarrow as pa

from trustkit.errors import InputError
from trustkit.io.chunks import Text
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import (
    arrow_array,
    arrow_numbers,
    cells_to_arrow,
    cells_to_text,
    is_missing,
    sort_order,
    text_to_arrow,
    whole_numbers,
)
from trustkit.io.reading import NOT_UTF8
from trustkit.structures.arrays import NUMPY, ArrowArray, Ids, positions_in


def group_cells(edges: Edges, name: str, rows: np.ndarray) -> ArrowArray:
    """Returns these rows' cells, none of which may be missing."""
    column = edges.columns[name]
    cells: Any = text_to_arrow(column) if isinstance(column, Text) else cells_to_arrow(column)
    if isinstance(cells.type, pa.BaseExtensionType):  # Periods and UUIDs are known by their text.
        given = cells.to_pandas() if "pandas" in str(cells.type) else cells.tolist()
        cells = pa.array([None if is_missing(cell) else str(cell) for cell in given], pa.large_string())
    cells = cells.take(arrow_array(rows))
    is_gap = arrow_numbers(cells.is_null().cast("uint8")).view(bool)
    if pa.types.is_large_string(cells.type):
        is_gap = is_gap | (np.diff(np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1)) == 0)
    if is_gap.any() and edges.fault:
        raise edges.fault(int(rows[is_gap.argmax()]), f"there is no value for {name!r}, so the row is in no group")
    return cells


def _as_numbers(values: Any) -> Ids:
    """Returns numbers as an array, even if they were read as text. Anything else stays in Arrow."""
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return arrow_numbers(values)
    if not pa.types.is_large_string(values.type):
        return values
    try:
        values.validate(full=True)
    except ValueError:
        raise InputError(NOT_UTF8) from None
    numbers = whole_numbers(values)
    return values if numbers is None or len(np.unique(numbers)) < len(numbers) else numbers


def numbered_groups(parts: list[ArrowArray], name: str) -> tuple[Ids, np.ndarray]:
    """Returns the distinct values in ascending order, and each row's place among them."""
    if not (parts := [part for part in parts if len(part)]):
        return np.empty(0, np.int64), np.empty(0, np.int32)
    cells = pa.concat_arrays(parts if len({part.type for part in parts}) == 1 else list(map(cells_to_text, parts)))
    if pa.types.is_floating(cells.type):
        cells = arrow_array(arrow_numbers(cells) + 0.0)  # Adding 0 turns -0 into 0, which it equals.
    try:
        coded = cells.dictionary_encode()
        order = sort_order(values := _as_numbers(coded.dictionary))
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError):
        raise InputError(f"{name!r} holds {cells.type}, and a group is a number, a text or a date") from None
    return values.take(order), positions_in(NUMPY, order).take(arrow_numbers(coded.indices))
