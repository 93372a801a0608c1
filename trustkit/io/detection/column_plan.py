"""What to do with a table's columns, from its names and its first rows. Text files and frames share it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import DIRECTION
from trustkit.io.detection import columns as named
from trustkit.io.detection.endpoints import Choice, choose_ends
from trustkit.io.detection.first_cells import Column, ends_way
from trustkit.io.detection.lookalikes import Head, is_number
from trustkit.io.detection.spellings import learn_from_first_ids
from trustkit.io.detection.survey import Survey
from trustkit.io.detection.verdicts import Weights
from trustkit.io.layout import ATTRIBUTES
from trustkit.io.read_options import VALUE_NAMES, ZEROS, ReadOptions
from trustkit.io.reading import InputPass
from trustkit.wording import flag

GIVEN_ARRAY = -2  # This is the position of a column that came as an array.
MOST_COLUMNS = 16_384
HEAD_COLUMNS = 64  # Only so many are looked at, unless a name leads further.
_MADE_UP_NAMES = r"(V|X|column_?|_c|f|)\d+\1\d+"  # R, DuckDB, Polars, Spark, Arrow and pandas number nameless columns.
_SAYS_DIRECTION = r"(?i)(un)?directed|mutual|<?[-=]{1,2}>?|[→←↔]"


class ColumnPlan(NamedTuple):
    source: int
    target: int
    columns: Mapping[str, int] = {}  # These are the positions of what the reader needs beside the ids.
    watched: Weights | None = None  # A zero or a blank in the column ZEROS means something.
    survey: Survey | None = None  # It is still empty.

    def shared_survey(self, reading: InputPass) -> Survey | None:
        """Returns the survey of these columns, which the parts of a graph share."""
        return self.survey and cast(Survey, reading.surveys.setdefault(self.survey.key, replace(self.survey)))


def id_part(side: int, number: int) -> str:
    """Names a further column of an id that has several."""
    return f"<part {number} of end {side}>"


def check_width(where: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(f"{where}: it has at least {width:,} columns, and the limit is {MOST_COLUMNS:,}")


def folder_columns(where: str, options: ReadOptions) -> dict[str, str | None]:
    """Returns the cells that a file's folders give to the columns that group, order or go along with its rows."""
    if not (options.other_roles and (keys := named.folder_keys(where))):
        return {}
    compared = {options.weight, *(each.column for each in options.conditions)}
    asked = (name for name in options.attributes if name not in compared)
    return {name: keys[name.casefold()] for name in asked if name.casefold() in keys}


def _given(where: str, names: Sequence[str] | None, width: int, columns: list[Column], reading: InputPass) -> list[int]:
    """Returns the source's columns and then the target's, unless the user named none, or meant another input's."""
    options = reading.options
    asked = *(options.source or ()), *(options.target or ())
    try:
        given = [named.chosen_column(where, each, names, width) for each in asked]
    except InputError:
        if options.columns_are_optional:
            return []
        raise
    if given and given[: len(given) // 2] == given[len(given) // 2 :]:
        raise UsageError(f"{flag('source')} and {flag('target')} name the same column")
    # Positions fit any table that is wide enough. They apply to a list of pairs if they pass over a label or a score.
    passed = [each for each in columns[:2] if given and each.position not in given and not each.is_label]
    if reading.role == "pairs" and passed and asked[0].isdecimal():
        if named.usual_columns(names or ()):
            return []
        raise reading.doubt(where, "the positions of the graph's ids may not be those of the pairs", ends_way(columns))
    reading.learn(tables_with_given_ends=bool(given))
    return given


def _list_column(where: str, names: Sequence[str] | None, width: int, head: Head, reading: InputPass) -> int:
    at = named.id_column(names or ())
    if reading.role == "only" and width > 1 and not names and len(head) > 1:
        raise reading.doubt(where, "it has several columns, and each id needs a line of its own", ({"source": 0}, ""))
    if width > 1 and not names:
        reading.notes.append(f"{where}: the vertices are in its first column")
    reading.learn(wide_lists=width > 1, named_lists=named.id_column(names or (), strictly=True) is not None)
    return int(bool(names) and width > 1 and names[0] == "") if at is None else at  # type: ignore[index]


def _attribute_column(where: str, name: str, names: Sequence[str] | None, width: int, reading: InputPass) -> int:
    """Returns the position of a column that an option names. Without a header, the third column is the value."""
    if (array := (reading.options.arrays or {}).get(name)) is None:
        is_third = not names and width > 2 and name.casefold() in VALUE_NAMES
        return 2 if is_third else named.chosen_column(where, name, names, width)
    are_words = isinstance(array, list | tuple) and set(map(type, array)) == {str}
    if are_words and set(array) <= set(names or ()):
        raise UsageError(f"{reading.options.array_mention} has a value for each row, and cannot name several columns")
    return GIVEN_ARRAY


def _refuse_ends_as_values(where: str, columns: Mapping[str, int], ends: list[int], options: ReadOptions) -> None:
    roles = {options.weight: "weight", options.time: "time", None if options.source else options.by: "by"}
    for name, at in columns.items():
        if at in ends and (name in roles or (name in VALUE_NAMES and at == 2)):
            advice = f"if it is none, name the two that are with {flag('source')} and {flag('target')}"
            raise InputError(f"{where}: {flag(roles.get(name, 'where'))} names a column of ids; {advice}")


def _with_index_first(where: str, columns: list[Column], index: Sequence[object], reading: InputPass) -> list[Column]:
    """Puts first those columns of a saved index that may hold ends. One that is unique or unnamed numbers the rows."""
    levels = [each for each in columns if each.name in index and not str(each.name).startswith("__index_level_")]
    levels = [each for each in levels if not each.is_measure and (len(index) > 1 or not each.is_unique)]
    if not levels or named.usual_columns([each.name or "" for each in columns]):
        return columns
    rest = [each for each in columns if each not in levels]
    if len(ids := [each for each in rest if not (each.is_measure or each.is_attribute)]) > 1:
        ways = ends_way(levels + ids, "if so"), ends_way(ids, "if not")
        raise reading.doubt(where, "the ids could be in its index", *ways)
    return levels + rest


def _is_melted(column: Column, ends: list[Column]) -> bool:
    """Tells whether a table lists all pairs, as a matrix in long form does, and this column says which are edges."""
    ids, pairs = ends[0].ids | ends[1].ids, set(zip(ends[0].cells, ends[1].cells, strict=False))
    fewest = min(len(each.ids) for each in ends)
    is_dense = len(ids) > 4 and len(ends[0].cells) == len(pairs) >= 0.45 * fewest * len(ids)
    if not (is_dense and column.cells and (fewest > 2 or any(a == b for a, b in pairs))):
        return False
    filled = [cell for cell in column.cells if not re.fullmatch(r"(?i)0([.,]0*)?|false|no|nan?|null", cell)]
    return 5 * len(filled) <= 4 * len(pairs) and all(re.match(r"(?i)\d|true|yes", cell) for cell in filled)


def _plan_zeros(
    where: str, plan: ColumnPlan, ends: list[Column], others: list[Column], are_declared: bool, reading: InputPass
) -> ColumnPlan:
    """Finds the column of weights, in which --drop-zeros looks, and in which a zero otherwise stops the run."""
    options, columns = reading.options, dict(plan.columns)
    values = [each for each in others if named.is_weight(each.name or "")]
    melted = [each for each in others if _is_melted(each, ends)]
    values = values or melted or [each for each in others if each.kind in ("integer", "fraction")]
    if options.drop_zeros and options.weight is None and ZEROS not in columns:
        if len(values) != 1 and (ends[0].cells or not others):
            advice = f"name it with {flag('where', f'{values[0].choice} != 0')}" if values else "leave it out"
            cause = f"{flag('drop_zeros', True)} needs one column of values, and there are {len(values)}"
            raise InputError(f"{where}: {cause}; {advice}")
        columns |= {ZEROS: values[0].position} if values else {}
    if options.drop_zeros:
        return plan._replace(columns=columns, watched=Weights("") if columns else None)
    if options.keep_zeros or reading.role != "graph" or are_declared:
        return plan
    # With --weight, the user has said that the column holds the edges' values, of which 0 is one.
    compared = {columns.get(name) for name in options.attributes if name not in (options.keep or ())}
    is_third = len(others) == 1 and not others[0].name
    is_bare = is_third and (others[0].kind == "fraction" or others[0].ids in ({"1"}, {"0", "1"}))
    weights = [each for each in values if is_bare or each in melted or named.is_weight(each.name or "")]
    if not weights or not compared.isdisjoint(each.position for each in weights):
        return plan
    first, condition = weights[0], f"{weights[0].choice} != 0" if values[1:] else ""
    watched = Weights(f"column {first.label}", condition, not (first.name or melted))
    return plan._replace(columns=columns | {ZEROS: weights[0].position}, watched=watched)


def _says_direction(column: Column, source: int, target: int) -> bool:
    is_named = (column.name or "type").casefold() in ("type", "direction", "interaction")
    is_placed = is_named or source < column.position < target
    return is_placed and bool(column.ids - {"-"}) and all(re.fullmatch(_SAYS_DIRECTION, cell) for cell in column.ids)


def _survey(where: str, choice: Choice, is_text: bool, reading: InputPass) -> Survey | None:
    """Returns a survey, unless names, options and the first ids have settled all that it would judge."""
    (source, target), cells = (each.name for each in choice.ends), choice.ends[0].cells + choice.ends[1].cells
    if source and target:
        kinship: str = "unnamed" if re.fullmatch(_MADE_UP_NAMES, source + target) else named.kinship(source, target)
    else:  # An array or a list of pairs is a graph's edges, as it is to every other library.
        kinship = "unnamed" if is_text else "one kind"
    kinship = kinship if reading.options.bipartite is None and reading.role == "graph" else "one kind"
    are_words = cells and not any(map(is_number, cells))  # Only their names could make those two id spaces.
    is_open = choice.rivals or choice.namespaces or kinship == "two kinds" or (kinship != "one kind" and not are_words)
    return Survey(where, choice, kinship, tuple(reading.first_rows)) if is_open else None


def plan_columns(
    where: str,
    names: Sequence[str] | None,
    width: int,
    head: Head,
    reading: InputPass,
    *,
    declared: tuple[int, int] | None = None,
    index: Sequence[object] = (),
    is_text: bool = False,
    has_dictionaries: bool = False,
) -> ColumnPlan:
    """Returns the plan. The input may have ``declared`` its ends, and a row may end in a dictionary of attributes."""
    options, looked_at = reading.options, [Column(names, head, at) for at in range(min(max(width, 2), HEAD_COLUMNS))]
    if reading.lists_vertices:
        at = _list_column(where, names, width, head, reading)
        return ColumnPlan(at, at)
    own = {name.strip().casefold() for name in names or ()}
    in_folders = [name for name in folder_columns(where, options) if not (has_dictionaries or name.casefold() in own)]
    columns = {name: ATTRIBUTES for name in options.attributes if name != ZEROS and name not in in_folders}
    for name in (name for name in columns if name.isdecimal() or not has_dictionaries):
        columns[name] = _attribute_column(where, name, names, width, reading)
    # A column that orders or groups the rows has no say in which columns are the ends, or in what a zero means.
    free = [each for each in looked_at if each.position not in map(columns.get, options.other_roles)]
    given = list(declared or _given(where, names, width, looked_at, reading))
    if parts := len(given) // 2:
        choice = Choice([Column(names, head, at) for at in given[::parts]])
    else:
        candidates = _with_index_first(where, free if free[1:] else looked_at, index, reading)
        choice = choose_ends(where, names, head, candidates, reading)
    ends = list(choice.ends)
    _refuse_ends_as_values(where, columns, positions := [each.position for each in ends], options)
    reading.declare_id_spaces(tuple(re.findall(r":(?:START|END)_ID\((.+?)\)", f"{ends[0].name} {ends[1].name}")))
    learn_from_first_ids(ends[0].cells, ends[1].cells, reading)
    columns |= {id_part(at // parts, at % parts): position for at, position in enumerate(given) if at % parts}
    others = [each for each in free if each.position < width and each.position not in (*given, *positions)]
    if options.follows_directions and (arrows := [each for each in others if _says_direction(each, *positions)]):
        columns[DIRECTION] = arrows[-1].position
    rivals = [each for each in choice.rivals if each.position != columns.get(str(options.weight))]
    survey = None if declared or parts > 1 else _survey(where, choice._replace(rivals=rivals), is_text, reading)
    plan = ColumnPlan(positions[0], positions[1], columns, None, survey)
    return _plan_zeros(where, plan, ends, others, has_dictionaries or (is_text and bool(declared)), reading)
