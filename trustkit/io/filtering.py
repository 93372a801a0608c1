"""Says which rows meet the conditions. A condition takes its column's type, or is an error."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Text
from trustkit.io.conditions import NUMBER, OPERATORS, Condition, as_iso
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import arrow_numbers, text_to_arrow
from trustkit.io.numbers import MISSING, NO_NUMBER, cell_at, decimal_mark, parse_one, parse_text, read_numbers, typed
from trustkit.io.read_options import ZEROS
from trustkit.io.reading import NOT_UTF8, Reading
from trustkit.wording import flag

_UNDIRECTED = r"(?i)^(undirected|mutual|<->|<-->|<=>|--|-|↔)$"
_STARTS_A_NUMBER = np.isin(np.arange(256), np.frombuffer(b"0123456789+-.$", np.uint8))

Outcome = tuple[np.ndarray, np.ndarray]  # These are the cells that meet a condition, and those that are missing.


def _mask(booleans: Any) -> np.ndarray:
    return arrow_numbers(booleans.cast("uint8")).view(bool)


def _strings(cells: Text) -> Any:
    try:
        (strings := text_to_arrow(cells)).validate(full=True)
    except ValueError:
        raise ValueError(NOT_UTF8) from None
    return strings


def _matches(cells: Text, pattern: str) -> np.ndarray:
    import pyarrow.compute as pc

    return _mask(pc.match_substring_regex(_strings(cells), pattern))


def says_undirected(column: Any) -> np.ndarray:
    return _matches(cells, _UNDIRECTED) if isinstance(cells := typed(column), Text) else np.asarray(cells, bool)


def _moment(text: str) -> datetime:
    """Parses a time into UTC, which one without a zone is taken to be in."""
    moment = datetime.fromisoformat(as_iso(text))
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _by_date(cells: Any, condition: Condition) -> Outcome:
    import pyarrow as pa

    if isinstance(cells, Text):
        is_given = pa.py_buffer(np.packbits(parse_text(cells).kinds != MISSING, bitorder="little"))
        cells = pa.Array.from_buffers(
            pa.large_string(), len(cells.offsets) - 1, [is_given, *_strings(cells).buffers()[1:]]
        )
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                cells = cells.cast(pa.timestamp("us", zone))
                break
        else:
            cells = pa.array([cell and _moment(cell) for cell in cells.tolist()], pa.timestamp("us"))
    elif not (kind := str(cells.dtype if isinstance(cells, np.ndarray) else cells.type)).startswith(("timest", "date")):
        raise ValueError(f"its type is {kind}")
    moments = arrow_numbers(cells.cast(pa.timestamp("us"), safe=False).cast(pa.int64()))
    value = np.datetime64(_moment(condition.value), "us").astype(np.int64)
    return getattr(np, OPERATORS[condition.operator])(moments, value), _mask(cells.is_null())


def _by_number(cells: Any, condition: Condition, rows: Edges, reading: Reading) -> Outcome:
    """Compares numbers. Large integers are compared exactly, and a float32 with the nearest float32."""
    name, compare = condition.column or "value", getattr(np, OPERATORS[condition.operator])
    values, kinds = read_numbers(cells, rows.where, name, reading, rows.decimal_mark)
    # A value such as 1,2 may also be text, and is then simply unequal to a cell that is no number.
    if (condition.kind == "number" or condition.is_ordering) and (is_odd := kinds == NO_NUMBER).any():
        raise ValueError(f"it holds {str(cell_at(cells, int(is_odd.argmax())))[:60]!r}")
    mark = "." if condition.kind == "number" else decimal_mark(rows.where, name, reading)
    value = parse_one(condition.value, mark)[0]
    if str(getattr(cells, "dtype", None) or getattr(cells, "type", "")) in ("float32", "float"):
        with np.errstate(over="ignore"):
            value = float(np.float32(value))
    met = compare(values, value)
    if 2**53 <= abs(value) < np.inf and condition.kind == "number":
        from decimal import Decimal

        for row in np.flatnonzero(values == value).tolist():
            if not isinstance(cell := cell_at(cells, row), float) and re.fullmatch(NUMBER, str(cell)):
                met[row] = compare(Decimal(str(cell)), Decimal(condition.value))
    return met, kinds == MISSING


def _judge_words(condition: Condition, cells: Counter[str], reading: Reading) -> None:
    column, operator, value, _ = condition
    as_text = flag("where", f"{column} {operator} '{value}'")
    if cells["unlike"] and not cells["words"] and (condition.is_ordering or not cells["like"]):
        raise InputError(
            f"column {column!r} holds numbers or dates, and {value!r} is none; to compare as text, pass {as_text}"
        )
    if cells["unlike"] and condition.is_ordering and re.search(r"\d", value):
        reading.warnings.append(
            f"column {column!r} was compared as text, in which 10 is less than 9; {as_text} says so"
        )


def _by_text(cells: Any, condition: Condition, reading: Reading) -> Outcome:
    import pyarrow.compute as pc

    if not isinstance(cells, Text):
        raise ValueError(f"its type is {cells.dtype if isinstance(cells, np.ndarray) else cells.type}")
    is_missing = np.diff(cells.offsets) == 0
    if condition.kind == "word" and condition.operator != "!=":
        words = np.count_nonzero(~_STARTS_A_NUMBER[cells.data[cells.offsets[:-1][~is_missing]]])
        words = words and words - np.count_nonzero((parse_text(cells).kinds == MISSING) & ~is_missing)
        like = unlike = 0
        if condition.is_ordering or not words:  # Spellings sort as their numbers do only if the digits line up.
            shape = re.sub(r"\d", r"\\d", re.escape(condition.value))
            like = int(_matches(cells, rf"^{shape}(\D|$)").sum())
            unlike = int((~is_missing).sum()) - like
        reading.count(_judge_words, condition, words=words, like=like, unlike=unlike)
    value = np.frombuffer(condition.value.encode(errors="replace"), np.uint8)
    other = text_to_arrow(Text(np.array([0, len(value)]), value))[0]  # type: ignore[index]
    return _mask(pc.call_function(OPERATORS[condition.operator], [_strings(cells), other])), is_missing


def _outcome(condition: Condition, rows: Edges, reading: Reading) -> Outcome:
    try:
        cells = typed(rows.columns[condition.column])
        if condition.kind == "date":
            return _by_date(cells, condition)
        if condition.kind != "text" and not parse_one(condition.value)[1] & (MISSING | NO_NUMBER):
            return _by_number(cells, condition, rows, reading)
        is_boolean = condition.value.lower() in ("true", "false") and not isinstance(cells, Text)
        return _by_number(cells, condition, rows, reading) if is_boolean else _by_text(cells, condition, reading)
    except (ValueError, OverflowError, NotImplementedError) as problem:
        kind = "text" if condition.kind == "word" else condition.kind
        raise InputError(
            f"{rows.where}: column {condition.column or 'value'!r} cannot be compared with the {kind} "
            f"{condition.value!r:.60}: {problem}"
        ) from None


def _judge_missing(column: str, cells: Counter[str], reading: Reading) -> None:
    if cells["missing"] and cells["missing"] == cells["compared"]:
        raise InputError(f"no row has a value for {column!r}, which a condition compares")
    if cells["missing"]:
        reading.warnings.append(f"{cells['missing']:,} rows have no value for {column!r}, and were left out")


def meets(condition: Condition, rows: Edges, reading: Reading) -> np.ndarray:
    met, is_missing = _outcome(condition, rows, reading)
    reading.count(_judge_missing, condition.column, missing=np.count_nonzero(is_missing), compared=len(met))
    return met & ~is_missing


def tell_of_rows(rows: Counter[str], reading: Reading) -> None:
    if rows["seen"]:
        (reading.notes if rows["kept"] else reading.warnings).append(f"kept {rows['kept']:,} of {rows['seen']:,} rows")


def meets_conditions(rows: Edges, reading: Reading) -> np.ndarray | bool:
    """Returns a mask of the rows that --where and --drop-zeros keep."""
    options = reading.options
    masks = [meets(condition, rows, reading) for condition in options.conditions]
    if options.drop_zeros and (column := options.weight or ZEROS) in rows.columns:
        masks.append(np.logical_or(*_outcome(Condition(column, "!=", "0", "number"), rows, reading)))
    if not masks:
        return True
    kept = np.logical_and.reduce(masks)
    reading.count(tell_of_rows, kept=np.count_nonzero(kept), seen=len(kept))
    return kept


def bounds_of(condition: Condition, column: int) -> tuple[int, str, float, float, str, str] | None:
    """Returns bounds outside which no cell meets a condition, if kernels/io/sieve.hpp can test any."""
    has_floor, has_ceiling = condition.operator in ("==", ">", ">="), condition.operator in ("==", "<", "<=")
    if column < 0 or condition.operator == "!=" or not condition.value.isascii():
        return None
    if condition.kind == "date":  # A cell's zone may put it on the day before or after.
        day, most = _moment(condition.value).toordinal(), date.max.toordinal()
        first, last = max(day - 1, 1) if has_floor else 1, min(day + 1, most) if has_ceiling else most
        return column, "d", 0, 0, str(date.fromordinal(first)), str(date.fromordinal(last))
    values = [parse_one(condition.value, mark)[0] for mark in ".,"]
    if condition.kind != "text" and not np.isnan(values).any():
        return column, "n", min(values) if has_floor else -np.inf, max(values) if has_ceiling else np.inf, "", ""
    return None if condition.is_ordering else (column, "t", 0, 0, condition.value, "")
