"""The column that says which graph each row belongs to. Its values keep their type."""

import re
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.dates import nanoseconds
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import (
    arrow_mask,
    arrow_numbers,
    arrow_to_text,
    cells_to_arrow,
    cells_to_text,
    is_missing,
    ordered_categories,
    sort_order,
    valid_strings,
    whole_numbers,
)
from trustkit.io.reading import InputPass
from trustkit.io.times import read_times
from trustkit.structures.arrays import NUMPY, ArrowArray, Ids, positions_in
from trustkit.structures.columns import arrow_array, take
from trustkit.system.deferred import pa

_DAY = r"(?!\d+\.\d+\.\d\d$)(\d\d?[-/. ]\w{1,9}[-/. ]|[A-Za-z]{3,9} \d\d?, )(\d\d|\d{4})"  # 1.2.10 is a version.
_SPREADSHEET_DATE = rf"{_DAY}( \d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?)?"


def group_cells(edges: Edges, name: str, rows: np.ndarray, reading: InputPass) -> ArrowArray:
    """Returns these rows' cells, none of which may be missing. Dates that would not sort as text become dates."""
    cells: Any = ordered_categories(edges.columns[name]) or cells_to_arrow(edges.columns[name])
    if isinstance(cells.type, pa.BaseExtensionType):  # Periods and UUIDs are known by their text.
        given = cells.to_pandas() if "pandas" in str(cells.type) else cells.tolist()
        cells = pa.array([None if is_missing(cell) else str(cell) for cell in given], pa.large_string())
    is_gap, first = arrow_mask((cells := cells.take(arrow_array(rows))).is_null()), ""
    if pa.types.is_large_string(cells.type) and len(cells):
        is_gap, first = is_gap | (np.diff((text := arrow_to_text(cells)).offsets) == 0), text.string(0)
    if is_gap.any() and edges.fault:
        raise edges.fault(int(rows[is_gap.argmax()]), f"there is no value for {name!r}, so the row is in no group")
    if not (re.fullmatch(_SPREADSHEET_DATE, first) and (nanoseconds(first) or nanoseconds(first, False))):
        return cells
    moments = arrow_array(seconds := read_times(edges, name, rows, reading).whole).cast(pa.timestamp("s"))
    return moments if ":" in first or (seconds % 86_400).any() else moments.cast(pa.date32())


def _as_numbers(values: Any) -> Ids:
    """Returns numbers as an array, even if they were read as text. Anything else stays in Arrow."""
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return arrow_numbers(values)
    numbers = whole_numbers(valid_strings(arrow_to_text(values))) if pa.types.is_large_string(values.type) else None
    return values if numbers is None or len(np.unique(numbers)) < len(numbers) else numbers


def numbered_groups(parts: list[ArrowArray], name: str) -> tuple[Ids, np.ndarray]:
    """Returns the distinct values in ascending order, and each row's place among them."""
    if not (parts := [part for part in parts if len(part)]):
        return np.empty(0, np.int64), np.empty(0, np.int32)
    cells = pa.concat_arrays(parts if len({part.type for part in parts}) == 1 else list(map(cells_to_text, parts)))
    if pa.types.is_floating(cells.type):
        cells = arrow_array(arrow_numbers(cells) + 0.0)  # Adding 0 turns -0 into 0, which it equals.
    if pa.types.is_dictionary(cells.type):
        used, places = np.unique(arrow_numbers(cells.indices), return_inverse=True)
        return _as_numbers(take(cells_to_arrow(cells.dictionary), used)), places
    try:
        coded = cells.dictionary_encode()
        order = sort_order(values := _as_numbers(coded.dictionary))
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError):
        raise InputError(f"{name!r} holds {cells.type}, and a group is a number, a text or a date") from None
    return take(values, order), positions_in(NUMPY, order).take(arrow_numbers(coded.indices))
