"""What to do with a table's columns, from its names and its first rows. Text files and frames share it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from trustkit.errors import InputError
from trustkit.io.decoded import DIRECTION
from trustkit.io.detection import columns as named
from trustkit.io.detection.endpoints import Column, choose_ends, describe, first_rows
from trustkit.io.detection.lookalikes import Head
from trustkit.io.detection.survey import ColumnSurvey
from trustkit.io.layout import ATTRIBUTES
from trustkit.io.read_options import VALUE_NAMES, ZEROS
from trustkit.io.reading import Reading
from trustkit.wording import flag

GIVEN_ARRAY = -2  # This is the position of a column that came as an array.
_MOST_CANDIDATES = 8
_SAYS_DIRECTION = re.compile(r"(?i)(un)?directed|mutual|<?[-=]{1,2}>?|[→↔]")
_ZERO = re.compile(r"[+-]?0*[.,]?0+([eE][+-]?\d+)?|0\.|(?i:false)")


class ColumnPlan(NamedTuple):
    source: int
    target: int
    columns: Mapping[str, int] = {}  # These are the positions of the options' attributes.
    candidates: tuple[Column, ...] = ()  # for a survey, if the choice needs one
    where: str = ""
    first_rows: str = ""

    def survey(self, reading: Reading) -> ColumnSurvey | None:
        """Returns the survey of these columns, which the parts of a graph share."""
        if not self.candidates:
            return None
        key = tuple(each[:2] for each in self.candidates)
        survey = reading.surveys.setdefault(key, ColumnSurvey(self.where, self.candidates, self.first_rows))
        return cast(ColumnSurvey, survey)


def _candidates(others: list[Column], names: Sequence[str] | None, head: Head) -> list[Column]:
    """Returns the further columns that could hold ids, with those whose names make a pair first."""

    def could_be_ids(column: Column) -> bool:
        is_remark = any(cell.startswith("#") for row in head for cell in row[2 : column.position + 1])
        is_other = column.is_measure or column.kind == "stamp" or named.is_attribute(column.name or "")
        return 2 * len(column.cells) > len(head) and not is_remark and not is_other

    paired = {at for pair in named.paired_columns((names or ())[:64]) for at in pair[:2]}
    return sorted(filter(could_be_ids, others), key=lambda column: column.position not in paired)


def _value_columns(others: list[Column]) -> list[Column]:
    """Returns the further columns of numbers, or if some are named like an edge's value, only those."""
    numeric = [each for each in others if each.kind in ("small", "integer", "fraction")]
    return [each for each in others if named.is_value(each.name or "")] or numeric


def _lists_all_pairs(ends: list[Column]) -> bool:
    """Tells whether one column stays while the other runs through nearly all the ids."""
    ids, pairs = ends[0].ids | ends[1].ids, set(zip(ends[0].cells, ends[1].cells, strict=False))
    return len(ids) > 2 and len(pairs) >= 0.45 * min(len(each.ids) for each in ends) * len(ids)


def _warn_of_zeros(plan: ColumnPlan, ends: list[Column], values: list[Column], reading: Reading) -> None:
    """Warns where 0 may mean no edge, unless an option already deals with that column."""
    options = reading.options
    compared = {plan.columns[each.column] for each in options.conditions}
    dropped = plan.columns.get(options.weight or ZEROS)
    for column in values:
        zeros = sum(map(bool, map(_ZERO.fullmatch, column.cells)))
        is_dealt_with = column.position in compared or (options.drop_zeros and column.position == dropped)
        is_melted = 5 * zeros >= len(column.cells) and _lists_all_pairs(ends)
        if zeros and not is_dealt_with and (named.is_value(column.name or "") or is_melted):
            can_drop = column.position == dropped or (dropped is None and len(values) == 1)
            remedy = flag("drop_zeros", True) if can_drop else flag("where", f"{column.choice} != 0")
            reading.warnings.append(
                f"{plan.where}: rows with a zero in column {column.label} count as edges; {remedy} leaves them out"
            )
            return


def _attribute_column(plan: ColumnPlan, name: str, names: Sequence[str] | None, width: int, reading: Reading) -> int:
    """Returns the position of a column that an option names. Without a header, the third column is the value."""
    options, ends = reading.options, (plan.source, plan.target)
    if name in (options.arrays or ()):
        return GIVEN_ARRAY
    is_third = not names and width > 2 and name.casefold() in VALUE_NAMES and ends == (0, 1)
    column = 2 if is_third else named.chosen_column(plan.where, name, names, width)
    if column in ends and (name == options.weight or (name == options.by and options.source is None)):
        raise InputError(
            f"{plan.where}: {flag('weight' if name == options.weight else 'by')} names a column of ids; "
            f"if it is none, name the two that are with {flag('source')} and {flag('target')}"
        )
    return column


def plan_columns(
    where: str,
    names: Sequence[str] | None,
    width: int,
    head: Head,
    reading: Reading,
    ends: tuple[int, int] | None = None,
    has_dictionaries: bool = False,
) -> ColumnPlan:
    """Returns the plan. The input may declare its ``ends``, and its rows may end in dictionaries of attributes."""
    options, columns = reading.options, dict[str, int]()
    source, target, is_settled = (*ends, True) if ends else choose_ends(where, names, width, head, reading)
    plan = ColumnPlan(source, target, columns, (), where, first_rows(names, head))
    chosen = [describe(names, head, at) for at in (source, target)]
    others = [describe(names, head, at) for at in range(min(width, 64)) if at not in (source, target)]
    if names and not ends:
        named.check_id_spaces(where, str(chosen[0].name), str(chosen[1].name), reading)
    values = _value_columns(others)
    for name in options.attributes:
        if has_dictionaries and not name.isdecimal():
            columns[name] = ATTRIBUTES
        elif name != ZEROS:
            columns[name] = _attribute_column(plan, name, names, width, reading)
        elif len(values) == 1:
            columns[name] = values[0].position
        elif head or width == 2:
            advice = f"name it with {flag('where', f'{values[0].choice} != 0')}" if values else "leave it out"
            raise InputError(
                f"{where}: {flag('drop_zeros')} needs one column of values, and there are {len(values)}; {advice}"
            )
    _warn_of_zeros(plan, chosen, values, reading)
    for column in others if options.directed else ():
        is_named = (column.name or "type").casefold() in ("type", "direction", "interaction") or column.position == 1
        if is_named and column.cells and all(map(_SAYS_DIRECTION.fullmatch, column.cells)) and column.ids != {"-"}:
            columns[DIRECTION] = column.position
    if is_settled:
        return plan
    taken = {columns.get(str(name)) for name in (options.weight, options.by)}
    free = (each for each in _candidates(others, names, head) if each.position not in taken)
    candidates = (*chosen, *free)[:_MOST_CANDIDATES]
    is_doubtful = len(candidates) > 2 or any(each.is_measure for each in chosen) or chosen[0].cells == chosen[1].cells
    return plan._replace(candidates=candidates if is_doubtful else ())
