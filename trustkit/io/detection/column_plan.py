"""What to do with a table's columns, from its names and its first rows. Text files and frames share it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from trustkit.errors import InputError
from trustkit.io.conditions import Condition
from trustkit.io.detection.columns import choose_columns, chosen_column, is_attribute, is_value, usual_columns
from trustkit.io.detection.lookalikes import Table, is_number
from trustkit.io.detection.survey import Candidate, ColumnSurvey
from trustkit.io.read_options import VALUE_NAMES
from trustkit.io.reading import Reading
from trustkit.wording import flag

_MOST_CANDIDATES = 8
_ARROWS = frozenset(("->", "-->", "--", "<->", "=>", "-", "→"))
_TIME = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*|(9|1\d)\d{8}(\d{3})?")


class ColumnPlan(NamedTuple):
    source: int
    target: int
    conditions: tuple[Condition, ...] = ()
    compared: tuple[int, ...] = ()  # each condition's column
    candidates: tuple[Candidate, ...] = ()  # for a survey, if the choice needs one
    where: str = ""
    first_rows: str = ""
    weight: tuple[int, ...] = ()  # its column, if one is asked for

    def survey(self, reading: Reading) -> ColumnSurvey | None:
        """Returns the survey of these columns, which the parts of a graph share."""
        if not self.candidates:
            return None
        key = tuple(each[:2] for each in self.candidates)
        if key not in reading.surveys:
            reading.surveys[key] = ColumnSurvey(self.where, self.candidates, self.first_rows)
        return reading.surveys[key]


def _filled(head: Table, at: int) -> list[str]:
    return [cells[at] for cells in head if len(cells) > at and cells[at]]


def _kind(cells: list[str]) -> str:
    if not cells:
        return "empty"
    if all(map(_TIME.fullmatch, cells)):
        return "time"
    if not all(is_number(cell.replace(",", ".")) for cell in cells):
        return "text"
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    return "fraction" if any(number % 1 for number in numbers) else "small" if max(numbers) <= 100 else "integer"


def _rises(cells: list[str]) -> bool:
    """Tells whether the cells rise as a clock does. Sorted ids rise too, but by about one at a time."""
    numbers = [float(cell) for cell in cells if is_number(cell)]
    return len(numbers) > 1 and numbers == sorted(numbers) and numbers[-1] > 4 * len(set(numbers)) + 10


def _candidates(names: Sequence[str] | None, width: int, head: Table, chosen: tuple[int, int]) -> list[Candidate]:
    def described(at: int) -> Candidate:
        kind = _kind(cells := _filled(head, at))
        return Candidate(at, repr(names[at]) if names and at < len(names) else str(at), kind, _rises(cells))

    def could_be_ids(at: int) -> bool:
        cells = _filled(head, at)
        is_remark = any(cell.startswith("#") for row in head for cell in row[2 : at + 1])
        is_named_otherwise = bool(names and at < len(names) and is_attribute(names[at]))
        return 2 * len(cells) > len(head) and not is_remark and not is_named_otherwise

    others = (described(at) for at in range(min(width, 64)) if at not in chosen and could_be_ids(at))
    return [*map(described, chosen), *(each for each in others if each.kind not in ("time", "fraction"))]


def _value_columns(names: Sequence[str] | None, width: int, head: Table, chosen: tuple[int, int]) -> list[int]:
    """Returns the further columns of numbers, or if some are named like an edge's value, only those."""
    kinds = {at: _kind(_filled(head, at)) for at in range(min(width, 64)) if at not in chosen}
    numeric = [at for at, kind in kinds.items() if kind in ("small", "integer", "fraction")]
    return [at for at in kinds if names and at < len(names) and is_value(names[at])] or numeric


def _lists_all_pairs(head: Table, chosen: tuple[int, int]) -> bool:
    """Tells whether one column stays while the other runs through nearly all the ids."""
    pairs = {(cells[chosen[0]], cells[chosen[1]]) for cells in head if len(cells) > max(chosen)}
    ids = {end for pair in pairs for end in pair}
    fewest = min(len({pair[side] for pair in pairs}) for side in (0, 1))
    return len(ids) > 2 and len(pairs) >= 0.45 * fewest * len(ids)


def _zeros(
    where: str, names: Sequence[str] | None, width: int, head: Table, chosen: tuple[int, int], reading: Reading
) -> list[tuple[Condition, int]]:
    """Returns the condition that --drop-zeros stands for. Without it, a warning where 0 may mean no edge."""
    columns = _value_columns(names, width, head, chosen)
    labels = [names[at] if names and at < len(names) else str(at) for at in columns]
    if reading.options.drop_zeros:
        if len(columns) != 1 and head:
            raise InputError(
                f"{where}: {flag('drop_zeros', True)} needs one column of values, and there are {len(columns)}; "
                f"name it with {flag('where', 'COLUMN != 0')}"
            )
        return [(Condition(label, "!=", "0", "number", True), at) for label, at in zip(labels, columns, strict=True)]
    for label, at in zip(labels, columns, strict=True):
        cells = _filled(head, at)
        zeros = sum(is_number(cell) and not float(cell) for cell in cells)
        if zeros and (is_value(label) or (5 * zeros >= len(cells) and _lists_all_pairs(head, chosen))):
            remedy = flag("drop_zeros", True) if len(columns) == 1 else flag("where", f"{label} != 0")
            reading.warnings.append(
                f"{where}: rows with a zero in column {label!r} count as edges; {remedy} leaves them out"
            )
            break
    return []


def weight_column(where: str, names: Sequence[str] | None, width: int, chosen: tuple[int, int], name: str) -> int:
    """Returns the position of the column of values. Without a header, the third column is the value."""
    is_third = not names and width > 2 and name.casefold() in VALUE_NAMES and chosen == (0, 1)
    if (column := 2 if is_third else chosen_column(where, name, names, width)) in chosen:
        raise InputError(
            f"{where}: {flag('weight')} names a column of ids; "
            f"if it is none, pass {flag('source')} and {flag('target')}"
        )
    return column


def plan_columns(where: str, names: Sequence[str] | None, width: int, head: Table, reading: Reading) -> ColumnPlan:
    options = reading.options
    is_given = options.source is not None
    chosen = choose_columns(where, names, width, reading)
    if not is_given and head and all(len(cells) > 2 and cells[1] in _ARROWS for cells in head):
        chosen, is_given = (0, 2), True
    compared = [(each, chosen_column(where, each.column, names, width)) for each in options.conditions]
    weight = () if options.weight is None else (weight_column(where, names, width, chosen, options.weight),)
    if options.drop_zeros and weight:
        compared.append((Condition(str(options.weight), "!=", "0", "number", True), weight[0]))
    elif options.drop_zeros or (width > 2 and not compared and not weight):
        compared += _zeros(where, names, width, head, chosen, reading)
    needs_survey = width > 2 and not is_given and not (names and usual_columns(names))
    candidates = _candidates(names, width, head, chosen) if needs_survey else []
    candidates = [each for each in candidates if each.position not in weight][:_MOST_CANDIDATES]
    return ColumnPlan(
        *chosen,
        tuple(condition for condition, _ in compared),
        tuple(at for _, at in compared),
        tuple(candidates) if len(candidates) > 2 else (),
        where,
        ", ".join(f"{' | '.join(cells[:_MOST_CANDIDATES]):.100}".join("[]") for cells in head[:3]),
        weight,
    )
