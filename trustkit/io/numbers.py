"""Numbers from any column. In text, the column as a whole decides what a point and a comma mean."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import NumberCells, Text
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import arrow_mask, arrow_numbers, arrow_to_text, cells_to_arrow, cells_to_text, text_of
from trustkit.io.reading import InputPass, Way
from trustkit.structures.columns import arrow_array, filled
from trustkit.wording import flag

# kernels/io/numbers.hpp explains these flags.
PLAIN, MISSING, NO_NUMBER, SHOWS_POINT, SHOWS_COMMA, EITHER, HAS_COMMA = (1 << bit for bit in range(7))


class Numbers(NamedTuple):
    values: np.ndarray  # A cell that holds no number is NaN.
    kinds: np.ndarray


def cell_at(column: Any, row: int) -> Any:
    if isinstance(column, NumberCells):
        column = column.text()
    if isinstance(column, Text):
        return column.string(row)
    cell = column[row]
    return cell.as_py() if hasattr(cell, "as_py") else cell.item() if isinstance(cell, np.generic) else cell


def typed(column: Any) -> Any:
    """Returns a column as the parser gives it, as an array of numbers, or as an Arrow array of any other type."""
    if isinstance(column, Text | NumberCells) or (type(column) is np.ndarray and column.dtype.kind in "biuf"):
        return column
    cells = cells_to_arrow(column)
    is_text = str(cells.type).startswith(("large_string", "null", "decimal"))
    return arrow_to_text(cells_to_text(cells)) if is_text else cells


def parse_text(cells: Text | NumberCells, decimal_mark: str = ".") -> Numbers:
    if isinstance(cells, NumberCells):
        return Numbers(cells.values, cells.kinds) if decimal_mark == "." else parse_text(cells.text(), decimal_mark)
    return Numbers(*_native.read_numbers(cells.offsets, cells.data, decimal_mark))


def parse_one(text: str, decimal_mark: str = ".") -> tuple[float, int]:
    values, kinds = parse_text(text_of([text]), decimal_mark)
    return float(values[0]), int(kinds[0])


def judge_notation(where: str, name: str, seen: Counter[str], reading: InputPass) -> None:
    """Stops unless its column bears out how a cell such as 1,234 was read. A point may go without that, in English."""
    shown, taken = ({mark for mark in ".," if seen[f"{fact} {mark}"]} for fact in ("shows", "took"))
    if taken and (len(shown | taken) > 1 or (not shown and seen["doubtful"])):
        ways: list[Way] = [({"decimal": "."}, "if 1,234 is over a thousand"), ({"decimal": ","}, "if 1.234 is")]
        raise reading.doubt(where, f"in {name!r}, a comma or a point could be the decimal mark", *ways)


def decimal_mark(where: str, name: str, reading: InputPass, shows: int = 0, default: str = ".") -> str:
    """Returns a column's decimal mark, going by its cells so far, and by the flags of some more."""
    seen = reading.counts(judge_notation, where, name)
    has_point, has_comma = shows & SHOWS_POINT or seen["shows ."], shows & SHOWS_COMMA or seen["shows ,"]
    return reading.options.decimal or ("." if has_point else "," if has_comma or seen["took ,"] else default)


def as_numbers(cells: Any) -> Numbers:
    """Reads cells that ``typed`` has returned. In text, it takes the point for the decimal mark."""
    if isinstance(cells, Text | NumberCells):
        return parse_text(cells)
    if isinstance(cells, np.ndarray):
        values = cells.astype(np.float64)
    elif str(cells.type).startswith(("int", "uint", "float", "double", "halffloat", "bool")):
        values = arrow_numbers(filled(cells.cast("float64", safe=False), arrow_array(np.array([np.nan]))))
    else:
        return Numbers(np.full(len(cells), np.nan), np.where(arrow_mask(cells.is_null()), MISSING, NO_NUMBER))
    return Numbers(values, np.isnan(values).view(np.uint8) * np.uint8(MISSING))


def read_numbers(column: Any, where: str, name: str, reading: InputPass, usual_mark: str = ".") -> Numbers:
    """Reads some of a column's cells. Whether its decimal mark was right is judged once all have been read."""
    if not isinstance(cells := typed(column), Text | NumberCells):
        return as_numbers(cells)
    numbers = parse_text(cells, first_mark := decimal_mark(where, name, reading))
    shows = int(np.bitwise_or.reduce(numbers.kinds, initial=0))
    mark = decimal_mark(where, name, reading, shows, usual_mark if shows & HAS_COMMA else ".")
    if not reading.options.decimal:
        doubtful = HAS_COMMA if usual_mark == "." else EITHER
        facts = {"shows .": SHOWS_POINT, "shows ,": SHOWS_COMMA, "doubtful": doubtful, f"took {mark}": EITHER}
        reading.count(judge_notation, where, name, **{fact: shows & bit for fact, bit in facts.items()})
    return parse_text(cells, mark) if shows & EITHER and mark != first_mark else numbers


def judge_defaults(name: str, rows: Counter[str], reading: InputPass) -> None:
    if rows["missing"] and not rows["given"]:
        raise InputError(f"no edge has a value for {name!r}")
    if rows["missing"]:
        reading.notes.append(f"{rows['missing']:,} rows have no value for {name!r}, and got the default")


def edge_values(rows: Edges, kept: np.ndarray, reading: InputPass) -> np.ndarray:
    """Returns each row's value, which must be finite in the rows that are kept."""
    name, default = str(reading.options.weight), reading.options.default_weight
    values, kinds = read_numbers(column := rows.columns[name], rows.where, name, reading, rows.decimal_mark)
    if default is not None:
        values = np.where(is_missing := kinds == MISSING, default, values)
        reading.count(judge_defaults, name, missing=(is_missing & kept).sum(), given=(~is_missing).sum())
    if not (is_bad := ~np.isfinite(values) & kept).any():
        return values
    assert rows.fault
    if kinds[row := int(is_bad.argmax())] != MISSING:
        raise rows.fault(row, f"the value {cell_at(column, row)!r:.60} is not a finite number")
    if (kinds == MISSING).all():
        raise rows.fault(row, f"the edge's value is missing, and none of those around it has one for {name!r}")
    usual = int(reading.options.time is None)  # An event without an amount adds nothing to a sum.
    raise rows.fault(row, f"the edge's value is missing; {flag('default_weight', usual)} gives such edges one")
