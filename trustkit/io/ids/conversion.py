"""The user's ids: which ones are integers, and how columns of them become chunks."""

import re
import sys
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Text
from trustkit.io.reading import NOT_UTF8
from trustkit.structures.arrays import ArrowArray, Ids, interleave
from trustkit.structures.columns import arrow_array, arrow_text, as_arrow, filled, inferred
from trustkit.system.deferred import pa, pc
from trustkit.wording import flag

DROP_ADVICE = f"{flag('drop_missing', True)} skips such rows"
_WHOLE = r"^(0|-?[1-9][0-9]{0,19})(\.0+)?$"
_SCIENTIFIC = r"^-?[0-9](\.[0-9]{1,30})?[eE][+-][0-9]{1,2}$"


def text_of(strings: list[str]) -> Text:
    encoded = [each.encode(errors="replace") for each in strings]
    return Text(np.cumsum([0, *map(len, encoded)]), np.frombuffer(b"".join(encoded), np.uint8))


def text_to_arrow(text: Text) -> ArrowArray:
    return pa.LargeStringArray.from_buffers(len(text.offsets) - 1, pa.py_buffer(text.offsets), pa.py_buffer(text.data))


def arrow_numbers(column: ArrowArray) -> np.ndarray:
    """Returns a column without nulls as an array. Its ``to_numpy`` would import pandas, at 0.3 s and 50 MB."""
    dtype = np.dtype({"float": "float32", "halffloat": "float16"}.get(str(column.type), str(column.type)))
    return np.frombuffer(column.buffers()[1] or b"", dtype, len(column), column.offset * dtype.itemsize)


def arrow_mask(booleans: ArrowArray) -> np.ndarray:
    return arrow_numbers(booleans.cast("uint8")).view(bool)


def valid_strings(text: Text) -> Any:
    try:
        (strings := text_to_arrow(text)).validate(full=True)
    except ValueError:
        raise InputError(NOT_UTF8) from None
    return strings


def arrow_to_text(column: ArrowArray) -> Text:
    column = column.cast(pa.large_string())
    _, offsets, data = column.buffers()
    starts = np.frombuffer(offsets, np.int64)[column.offset : column.offset + len(column) + 1]
    return Text(starts, np.frombuffer(data or b"", np.uint8))


def integers_to_text(ids: np.ndarray) -> Text:
    return arrow_to_text(arrow_array(ids))


def whole_numbers(strings: ArrowArray) -> np.ndarray | None:
    """Returns the strings as int64 or uint64, if every one is a whole number that fits. None passes through a float."""
    scientific = pc.match_substring_regex(strings, _SCIENTIFIC)
    if pc.any(pc.invert(pc.or_(pc.match_substring_regex(strings, _WHOLE), scientific))).as_py():
        return None
    could_be_thousands = pc.any(pc.match_substring_regex(strings, r"^-?[1-9][0-9]{0,2}\.000$")).as_py()
    if could_be_thousands and not pc.all(pc.ends_with(strings, ".000")).as_py():
        return None  # 4.000 beside 4 is how much of Europe writes 4000
    digits = pc.replace_substring_regex(strings, r"\.0+$", "")
    if pc.any(scientific).as_py():
        numbers = [Decimal(text) for text in strings.filter(scientific).tolist()]
        if any(number != int(number) for number in numbers):
            return None
        digits = pc.replace_with_mask(digits, scientific, arrow_text(map(int, numbers)).cast(digits.type))
    for kind in (pa.int64(), pa.uint64()):
        with suppress(pa.ArrowInvalid):
            return arrow_numbers(digits.cast(kind))
    return None


def sort_order(ids: Ids) -> np.ndarray:
    """Returns the ids' positions in ascending order. Integers sort by value, and text by its UTF-8 bytes."""
    if isinstance(ids, np.ndarray):
        return np.argsort(ids)
    return arrow_numbers(pc.sort_indices(ids)).view(np.int64)


def order_of_distinct(ids: Ids) -> np.ndarray:
    """Returns the sort_order of ids without repeats. Integers with few gaps are put in their places, unsorted."""
    if not isinstance(ids, np.ndarray) or ids.dtype != np.int64 or not len(ids):
        return sort_order(ids)
    if (span := int(ids.max()) - (lowest := int(ids.min())) + 1) > 2 * len(ids):
        return sort_order(ids)
    places = np.full(span, -1, np.int32)
    places[ids - lowest if lowest else ids] = np.arange(len(ids), dtype=np.int32)
    return places if span == len(ids) else places[places >= 0]


def ids_as_column(ids: IdChunk) -> Ids:
    """Returns a chunk's ids in order: source, target, source and so on."""
    if not isinstance(ids, Text):
        return ids
    return text_to_arrow(ids) if ids.pairs is None else text_to_arrow(ids).take(arrow_array(ids.pairs))


def take_ids(ids: IdChunk, positions: np.ndarray) -> IdChunk:
    """Returns some of a chunk's ids. The others go, and so have no say in whether ids are integers."""
    if not len(positions):
        return np.empty(0, np.int32)
    if not isinstance(ids, Text):
        return ids[positions]
    chosen = arrow_array(positions if ids.pairs is None else ids.pairs[positions])
    return arrow_to_text(text_to_arrow(ids).take(chosen))


def keys_of(ids: IdChunk) -> np.ndarray:
    """Returns an int64 for each id, by which columns can be compared. kernels/io/keys.hpp explains them."""
    if not isinstance(ids, Text):
        return ids.astype(np.int64)
    keys = _native.cell_keys(ids.offsets, ids.data)
    return keys if ids.pairs is None else keys[ids.pairs]


def joined_ids(ids: IdChunk, further: list[list[Any]]) -> IdChunk:
    """Returns ids of several columns, such as 10|501, given each end's further ones. A bar within them is escaped."""
    first, ends = cells_to_text(ids_as_column(ids)), []
    for side, columns in enumerate(further):
        parts = [first[side::2], *map(cells_to_text, columns)]
        escaped = (pc.replace_substring_regex(part, r"[|\\]", r"\\\0") for part in parts)
        ends.append(pc.binary_join_element_wise(*escaped, arrow_text("|")[0]))
    return columns_to_chunk("the ids", *ends)


def row_fault(where: str, row: int, cause: str) -> InputError:
    return InputError(f"{where}, row {row:,} (counted from 0): {cause}")


class _MissingId(InputError):
    """A column of ids has a gap."""


def _require_ids(where: str, is_gap: np.ndarray, first_row: int) -> None:
    if is_gap.any():
        raise _MissingId(str(row_fault(where, first_row + int(is_gap.argmax()), "an endpoint is missing or null")))


def _from_floats(where: str, values: np.ndarray, first_row: int) -> np.ndarray:
    _require_ids(where, np.isnan(values), first_row)
    exact_below = 2.0 ** min(np.finfo(values.dtype).nmant + 1, 63)
    if (bad := (values != np.floor(values)) | (np.abs(values) >= exact_below)).any():
        cause = "is a float that is fractional or too large to be exact; store ids as integers or text"
        raise row_fault(where, first_row + int(bad.argmax()), f"the id {values[bad.argmax()]} {cause}")
    return values.astype(np.int64)


def _plain_arrow(column: Any) -> Any:
    """Returns one array, without a dictionary."""
    column = text_to_arrow(column) if isinstance(column, Text) else column
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        column = inferred(column)
    if pa.types.is_dictionary(column.type):
        plain = pa.large_string() if "string" in str(column.type.value_type) else column.type.value_type
        column = column.cast(pa.dictionary(column.type.index_type, plain)).cast(plain)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def ordered_categories(column: Any) -> Any:
    """Returns Arrow's dictionary array if the column declares an order, such as low, medium, high, and else None."""
    if not getattr(getattr(column, "type", column), "ordered", False):
        return None
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else pa.array(column)


def cells_to_arrow(column: Any) -> Any:
    """Returns any column, with mixed cells as text."""
    try:
        cells = _plain_arrow(column)
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        spelled = (None if is_missing(cell) else str(cell).encode(errors="replace") for cell in column)
        cells = pa.array(list(spelled), pa.large_string())
    return cells.cast(pa.large_string()) if str(cells.type) in ("string", "string_view") else cells


def cells_to_text(column: Any) -> Any:
    """Returns any column as text, so that columns of different types can be compared. A missing cell is empty."""
    cells = cells_to_arrow(column)
    try:
        cells = cells.cast(pa.large_string())
    except pa.ArrowException:
        cells = pa.array([None if cell is None else str(cell) for cell in cells.tolist()], pa.large_string())
    return filled(cells, arrow_text([""]))


def is_missing(value: object) -> bool:
    is_nan = isinstance(value, float | np.floating) and value != value
    return value is None or bool(is_nan) or type(value).__name__ in ("NAType", "NaTType")


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list | np.ndarray):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def exact_column(where: str, column: Any, first_row: int) -> Any:
    """Returns a NumPy array of integers or an Arrow array of text."""
    if "numpy.ma" in sys.modules and isinstance(column, np.ma.MaskedArray):
        _require_ids(where, np.ma.getmaskarray(column), first_row)
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        return _from_floats(where, column, first_row) if column.dtype.kind == "f" else column
    try:
        given, column = column, _plain_arrow(column)
    except (pa.ArrowException, OverflowError, TypeError):
        return exact_column(where, _spell_out(where, column, first_row), first_row)
    except UnicodeEncodeError as problem:
        raise InputError(f"{where}: the id {problem.object!a:.60} holds half of a character") from None
    if column.null_count:
        _require_ids(where, arrow_mask(column.is_null()), first_row)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return exact_column(where, arrow_numbers(column), first_row)
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        naive = column.cast(pa.timestamp(getattr(column.type, "unit", "s")))  # As text in UTC, all units are alike.
        return pc.replace_substring_regex(naive.cast(pa.large_string()), r"( 00:00:00)?(\.0+)?$|(\.\d*[1-9])0+$", r"\3")
    if pa.types.is_nested(column.type) or "uuid" in str(column.type):
        values = column.tolist() if isinstance(given, pa.Array | pa.ChunkedArray) else given
        return exact_column(where, _spell_out(where, values, first_row), first_row)
    if not any(kind in str(column.type).split("<")[0] for kind in ("string", "binary", "decimal")):
        raise InputError(f"{where}: ids must be integers or text, not {column.type}")
    if pa.types.is_decimal(column.type):
        column = pc.replace_substring_regex(column.cast(pa.large_string()), r"^0E.*|^(-?\d+)\.0+$", r"\1")
        return pc.replace_substring_regex(column, "^$", "0")
    try:
        column = column.cast(pa.large_string())
    except pa.ArrowInvalid:
        raise InputError(f"{where}: the ids are bytes that are not UTF-8 text") from None
    _require_ids(where, np.diff(arrow_to_text(column).offsets) == 0, first_row)
    return column


def _spell_out(where: str, column: Any, first_row: int) -> list[str]:
    """Returns mixed integers and strings, integers past 64 bits, UUIDs or tuples, as a file would hold them."""
    from uuid import UUID

    _require_ids(where, np.fromiter(map(is_missing, column), bool), first_row)
    for row, value in enumerate(column, first_row):
        has_attributes = isinstance(value, tuple) and any(isinstance(each, dict) for each in value)
        if has_attributes or not isinstance(value, str | int | np.integer | UUID | tuple | list):
            raise row_fault(where, row, f"ids must be integers or text, not {value!r:.60}")
    return [str(_plain(value)) for value in column]


def columns_to_chunk(where: str, sources: Any, targets: Any, first_row: int = 0) -> IdChunk:
    if not len(sources):
        return np.empty(0, np.int32)
    columns = [exact_column(where, column, first_row) for column in (sources, targets)]
    if all(isinstance(c, np.ndarray) and (np.can_cast(c.dtype, np.int64) or c.max() < 2**63) for c in columns):
        fit = (np.can_cast(c.dtype, np.int32) or (int(c.min()) >= -(2**31) and int(c.max()) < 2**31) for c in columns)
        return interleave(columns[0], columns[1], np.int32 if all(fit) else np.int64)
    strings = pa.concat_arrays([as_arrow(each).cast(pa.large_string()) for each in columns])
    rows = np.arange(len(sources))
    return arrow_to_text(strings)._replace(pairs=interleave(rows, rows + len(rows)))


def _list_lengths(column: Any) -> set[int]:
    """Returns the lengths of the lists among a column's first cells."""
    if not re.search("object|list", str(getattr(column, "dtype", None) or getattr(column, "type", "object"))):
        return set()
    cells = column[:200].tolist() if hasattr(column, "tolist") else column[:200]
    return {len(cell) for cell in cells if isinstance(cell, list | set | np.ndarray)}


def _with_gaps_filled(column: Any) -> tuple[Any, np.ndarray]:
    """Returns the column with another of its ids in the place of each missing one, and the rows of those."""
    cells = column.tolist() if hasattr(column, "tolist") else list(column)
    is_gap = np.array([is_missing(cell) or cell == "" for cell in cells])
    if is_gap.all():
        return np.zeros(len(cells), np.int32), np.flatnonzero(is_gap)
    rows = np.where(is_gap, is_gap.argmin(), np.arange(len(cells)))
    return column.take(rows) if hasattr(column, "take") else [cells[row] for row in rows], np.flatnonzero(is_gap)


def ends_to_chunk(where: str, sources: Any, targets: Any, first_row: int, drops: bool) -> tuple[IdChunk, np.ndarray]:
    """Returns the ids of edges, and the positions of those that are missing, if ``drops`` allows any."""
    # A vertex of a grid may be a list of its coordinates, but then both ends are, and of one length.
    lengths = _list_lengths(sources), _list_lengths(targets)
    if lengths[0] != lengths[1] or len(lengths[0]) > 1:
        raise InputError(f"{where}: its cells hold lists, which are not ids; give each edge a row, as explode() does")
    try:
        return columns_to_chunk(where, sources, targets, first_row), np.empty(0, np.int64)
    except _MissingId as problem:
        if not drops:
            raise InputError(f"{problem}; {DROP_ADVICE}") from None
    (sources, left), (targets, right) = _with_gaps_filled(sources), _with_gaps_filled(targets)
    return columns_to_chunk(where, sources, targets, first_row), np.concatenate([2 * left, 2 * right + 1])
