"""Keeps the rows that meet conditions, whether their cells are text or typed."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Text
from trustkit.io.conditions import NUMBER, OPERATORS, Condition
from trustkit.io.ids.conversion import arrow_to_text, cells_to_arrow, text_to_arrow
from trustkit.io.reading import Reading
from trustkit.wording import flag

_MISSING = ["", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "None"]
_MOMENT = pa.timestamp("us")


def _moment(text: str) -> datetime:
    """Parses a time into UTC, which one without a zone is taken to be in."""
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _as_dates(cells: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return cells.cast(_MOMENT, safe=False)
    if not pa.types.is_large_string(cells.type):
        raise ValueError(f"its type is {cells.type}")
    for kind in (_MOMENT, pa.timestamp("us", "UTC")):
        with suppress(pa.ArrowInvalid):
            return cells.cast(kind).cast(_MOMENT)
    return pa.array([cell and _moment(cell) for cell in cells.tolist()], _MOMENT)


def _as_numbers(cells: pa.Array, value: Decimal) -> tuple[pa.Array, pa.Scalar]:
    """Makes the cells and the value comparable as numbers.

    Integers are compared exactly, and a float32 with the nearest float32.
    """
    if pa.types.is_temporal(cells.type):
        raise ValueError(f"its type is {cells.type}")
    if pa.types.is_floating(cells.type):
        cells = cells.cast(pa.float32()) if pa.types.is_float16(cells.type) else cells
        return pc.if_else(pc.is_nan(cells), None, cells), pa.scalar(float(value), cells.type)
    for kind in (pa.int64(), pa.uint64()) if value.adjusted() < 20 and value == int(value) else ():
        with suppress(pa.ArrowInvalid, OverflowError):
            return cells.cast(kind), pa.scalar(int(value), kind)
    if pa.types.is_large_string(cells.type):
        odd = cells.filter(
            pc.invert(pc.match_substring_regex(cells, f"^({NUMBER}|[+-]?inf(inity)?)$", ignore_case=True))
        )
        if len(odd):
            raise ValueError(f"it holds {odd[0].as_py()[:60]!r}")
    return cells.cast(pa.float64(), safe=False), pa.scalar(float(value))


def _compared(cells: pa.Array, condition: Condition) -> pa.Array:
    """Returns whether each cell meets the condition, or null where a cell is missing."""
    is_text = pa.types.is_large_string(cells.type) or pa.types.is_null(cells.type)
    if is_text:
        cells = cells.cast(pa.large_string())
        missing = pa.array([""] if condition.kind == "text" else _MISSING, cells.type)
        cells = pc.if_else(pc.is_in(cells, missing), None, cells)
    if condition.kind == "number":
        cells, value = _as_numbers(cells, Decimal(condition.value))
    elif condition.kind == "date":
        cells, value = _as_dates(cells), pa.scalar(_moment(condition.value), _MOMENT)
    elif pa.types.is_boolean(cells.type) and condition.value.lower() in ("true", "false"):
        value = pa.scalar(condition.value.lower() == "true")
    elif is_text:
        value = pa.scalar(condition.value, cells.type)
    else:
        raise ValueError(f"its type is {cells.type}")
    return pc.call_function(OPERATORS[condition.operator], [cells, value])


def kept_rows(where: str, conditions: Sequence[Condition], columns: Sequence[object], reading: Reading) -> np.ndarray:
    """Returns a mask of the rows that meet all the conditions, given one column for each."""
    masks = []
    for condition, column in zip(conditions, columns, strict=True):
        try:
            met = _compared(cells_to_arrow(column), condition)
        except (ValueError, OverflowError, pa.ArrowException) as problem:
            raise InputError(
                f"{where}: column {condition.column!r} cannot be compared with the {condition.kind} "
                f"{condition.value!r}: {problem}"
            ) from None
        if not condition.keeps_missing:
            reading.missing_cells[condition.column] += met.null_count
            reading.compared_cells[condition.column] += len(met)
        masks.append(met.fill_null(condition.keeps_missing).to_numpy(zero_copy_only=False))
    kept = np.logical_and.reduce(masks)
    reading.filtered_rows.update(kept=int(kept.sum()), seen=len(kept))
    return kept


def take_rows(ids: IdChunk, kept: np.ndarray) -> IdChunk:
    """Returns the ids of the rows that are kept.

    The other rows' ids go too, and so have no say in whether ids are integers.
    """
    at = np.flatnonzero(np.repeat(kept, 2))
    if not isinstance(ids, Text):
        return ids[at]
    return arrow_to_text(text_to_arrow(ids).take(at if ids.pairs is None else ids.pairs[at]))


def parsed_columns(where: str, cells: Text, width: int) -> list[pa.Array]:
    """Returns the columns of cells that come row by row."""
    strings = text_to_arrow(cells)
    try:
        strings.validate(full=True)
    except ValueError:
        raise InputError(f"{where}: the text is not UTF-8; name its code page with {flag('encoding')}") from None
    return [strings.take(np.arange(at, len(strings), width)) if width > 1 else strings for at in range(width)]
