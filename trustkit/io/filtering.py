"""Says which rows meet the conditions. A condition takes its column's type, or is an error."""

import re
from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Text, rows_in
from trustkit.io.conditions import NUMBER, OPERATORS, Condition
from trustkit.io.dates import DAY, day_of, span_of
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import arrow_mask, arrow_numbers, ordered_categories, text_of, valid_strings
from trustkit.io.numbers import (
    MISSING,
    NO_NUMBER,
    as_numbers,
    cell_at,
    decimal_mark,
    parse_one,
    parse_text,
    read_numbers,
    typed,
)
from trustkit.io.read_options import ZEROS
from trustkit.io.reading import InputPass
from trustkit.io.times import read_times
from trustkit.structures.times import DATES, WHOLE
from trustkit.system.deferred import pc

KEPT_ROWS = "kept {kept:,} of {seen:,} rows"
# Levels, months, amounts with a unit and hours past noon are not in the order of the alphabet.
_UNORDERED = r"(?i)^\D*$|[$€£¥%]|\d ?[ap]m$|^[-+]?[\d.,]+(?!st|nd|rd|th)( \D+|\D{2,})$"
Outcome = tuple[np.ndarray, np.ndarray]  # These are the cells that meet a condition, and those that are missing.


def directions_in(column: Any) -> tuple[np.ndarray, np.ndarray]:
    """Returns which rows are undirected, and which run from their second end to their first."""
    if not isinstance(cells := typed(column), Text):
        return np.asarray(cells, bool), np.zeros(len(cells), bool)
    patterns = r"(?i)^(undirected|mutual|<[-=]+>|--?|↔)$", r"^(<[-=]+|←)$"
    is_undirected, points_back = (arrow_mask(pc.match_substring_regex(valid_strings(cells), each)) for each in patterns)
    return is_undirected, points_back


def _by_date(cells: Any, condition: Condition, rows: Edges, reading: InputPass) -> Outcome:
    """Compares times with the month, the day or the instant that the condition names."""
    is_missing = as_numbers(cells).kinds == MISSING
    places = np.zeros(len(is_missing), np.int8)  # A time is before that span, within it, or after it.
    if len(given := np.flatnonzero(~is_missing)):
        whole, fraction, clock = read_times(rows, condition.column, given, reading)
        if clock.kind != DATES:
            raise ValueError("it holds no dates")
        nanos = 0 if fraction is None else fraction // (WHOLE // 10**9)
        for second, nano in (divmod(bound, 10**9) for bound in span_of(condition.value)):
            places[given] += (whole > second) | ((whole == second) & (nanos >= nano))
    return condition.compare(places, 1), is_missing


def _by_number(cells: Any, condition: Condition, rows: Edges, reading: InputPass) -> Outcome:
    """Compares numbers. Large integers are compared exactly, and a float32 with the nearest float32."""
    name, compare = condition.column or "value", condition.compare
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
        for row in np.flatnonzero(values == value).tolist():
            if not isinstance(cell := cell_at(cells, row), float) and re.fullmatch(NUMBER, str(cell)):
                met[row] = compare(Decimal(str(cell)), Decimal(condition.value))
    return met, kinds == MISSING


def _judge_words(condition: Condition, cells: Counter[str], reading: InputPass) -> None:
    column, operator, value, _ = condition
    is_unlike = not (cells["words"] or cells["alike"])
    if cells["filled"] and (is_unlike or (condition.is_ordering and re.search(_UNORDERED, value))):
        unlike = f"it holds numbers or dates, and {value!r} is none"
        cause = unlike if is_unlike else f"text such as {value!r} has no order of its own"
        as_text = {"where": f"{column} {operator} '{value}'"}, "to compare them as text"
        raise reading.doubt(f"column {column!r}", cause, as_text)


def _by_text(cells: Any, condition: Condition, reading: InputPass) -> Outcome:
    """Compares text. Unless the value is quoted, the numbers within it go by their size, so W9 comes before W10."""
    if not isinstance(cells, Text):
        raise ValueError(f"its type is {cells.dtype if isinstance(cells, np.ndarray) else cells.type}")
    is_missing, sides = np.diff(cells.offsets) == 0, [valid_strings(cells), valid_strings(text_of([condition.value]))]
    if condition.kind == "word" and condition.operator != "!=":
        is_word = cells.data[cells.offsets[:-1][~is_missing]] > ord("9")
        words = is_word.any() and (parse_text(cells).kinds[~is_missing][is_word] != MISSING).any()
        pattern = re.sub(r"\d+", r"\\d+", re.escape(condition.value))
        alike = words or pc.any(pc.match_substring_regex(sides[0], rf"^{pattern}(\D|$)")).as_py() or 0
        reading.count(_judge_words, condition, filled=len(is_word), words=words, alike=alike)
    if condition.kind == "word" and condition.is_ordering:
        padded = (pc.replace_substring_regex(each, r"\d+", "0" * 20 + r"\0") for each in sides)
        sides = [pc.replace_substring_regex(each, r"0*(\d{20})", r"\1") for each in padded]
    return arrow_mask(pc.call_function(OPERATORS[condition.operator], [sides[0], sides[1][0]])), is_missing


def _by_category(cells: Any, condition: Condition) -> Outcome:
    if condition.value not in (names := list(map(str, cells.dictionary.tolist()))):
        raise ValueError(f"its categories are {', '.join(names):.200}")
    return condition.compare(arrow_numbers(cells.indices), names.index(condition.value)), arrow_mask(cells.is_null())


def _outcome(condition: Condition, rows: Edges, reading: InputPass) -> Outcome:
    column = rows.columns[condition.column]
    try:
        if condition.kind in ("word", "text") and (categories := ordered_categories(column)):
            return _by_category(categories, condition)
        cells = typed(column)
        if condition.kind == "date":
            return _by_date(cells, condition, rows, reading)
        if condition.kind != "text" and not parse_one(condition.value)[1] & (MISSING | NO_NUMBER):
            return _by_number(cells, condition, rows, reading)
        is_boolean = condition.value.lower() in ("true", "false") and not isinstance(cells, Text)
        return _by_number(cells, condition, rows, reading) if is_boolean else _by_text(cells, condition, reading)
    except (ValueError, OverflowError, NotImplementedError) as problem:
        kind = "text" if condition.kind == "word" else condition.kind
        cause = f"cannot be compared with the {kind} {condition.value!r:.60}: {problem}"
        raise InputError(f"{rows.where}: column {condition.column or 'value'!r} {cause}") from None


def judge_missing(column: str, cells: Counter[str], reading: InputPass) -> None:
    if cells["missing"] and cells["missing"] == cells["compared"]:
        raise InputError(f"no row has a value for {column!r}, which a condition compares")
    if cells["missing"]:
        reading.notes.append(f"{cells['missing']:,} rows have no value for {column!r}, and were left out")


def meets(condition: Condition, rows: Edges, reading: InputPass) -> np.ndarray:
    met, is_missing = _outcome(condition, rows, reading)
    reading.count(judge_missing, condition.column, missing=np.count_nonzero(is_missing), compared=len(met))
    return met & ~is_missing


def meets_conditions(rows: Edges, reading: InputPass) -> np.ndarray:
    """Returns a mask of the rows that --where and --drop-zeros keep."""
    options = reading.options
    masks = [meets(condition, rows, reading) for condition in options.conditions]
    if options.drop_zeros and (column := options.weight or ZEROS) in rows.columns:
        is_nonzero, is_missing = _outcome(Condition(column, "!=", "0", "number"), rows, reading)
        # An edge that a format declares needs no value, and --default-weight gives one.
        needs_value = options.default_weight is None and rows.watched is not None
        masks.append(is_nonzero & ~is_missing if needs_value else is_nonzero | is_missing)
    if not masks:
        return np.ones(rows_in(rows.ids), bool)
    kept = np.logical_and.reduce(masks)
    reading.count(KEPT_ROWS, kept=np.count_nonzero(kept), seen=len(kept))
    return kept


def bounds_of(condition: Condition, column: int) -> tuple[int, str, float, float, str, str] | None:
    """Returns bounds outside which no cell meets a condition, if kernels/io/sieve.hpp can test any."""
    has_floor, has_ceiling = condition.operator in ("==", ">", ">="), condition.operator in ("==", "<", "<=")
    if column < 0 or condition.operator == "!=" or not condition.value.isascii():
        return None
    if condition.kind == "date":  # A cell's zone may put it on the day before or after.
        (start, end), never = span_of(condition.value), 10**30
        first, last = day_of(start - DAY if has_floor else -never), day_of(end + DAY if has_ceiling else never)
        return column, "d", 0, 0, first, last
    values = [parse_one(condition.value, mark)[0] for mark in ".,"]
    if condition.kind != "text" and not np.isnan(values).any():
        return column, "n", min(values) if has_floor else -np.inf, max(values) if has_ceiling else np.inf, "", ""
    return None if condition.is_ordering else (column, "t", 0, 0, condition.value, "")
