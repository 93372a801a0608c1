"""Chooses a table's two endpoint columns, from its names and its first rows. survey.py checks that on all rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from trustkit.errors import InputError, UsageError
from trustkit.io.detection import columns as named
from trustkit.io.detection.lookalikes import Head, is_number
from trustkit.io.reading import Reading
from trustkit.wording import flag

_ARROWS = frozenset(("->", "-->", "--", "<->", "<-->", "<=>", "=>", "-", "→", "↔"))
_TIME = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?|\d\d?[/.-]\d\d?[/.-]\d{4}.*|\d\d?:\d\d(:\d\d)?")
_UNIX_TIME = re.compile(r"(9|1\d)\d{8}(\d{3})?")
_AMOUNT = re.compile(r"[-+$€£]*\d([\d,.]|[' \xa0]\d{3})*(e[+-]?\d+)?", re.IGNORECASE)
_LIST = re.compile(r"\[.*\]|\{.*,.*\}")
_LABELS = frozenset("0 1 -1 true false True False".split())
_FEWEST_RECORDS = 8


class Column(NamedTuple):
    """Describes a column by its first cells."""

    position: int
    name: str | None
    choice: str | int  # This is what --source takes for it.
    cells: list[str]
    kind: str  # It is empty, time, stamp (a Unix time, or else a large id), fraction, small, integer or text.

    @property
    def label(self) -> str:
        return repr(self.name) if self.name else str(self.position)

    @property
    def ids(self) -> set[str]:
        return set(self.cells)

    @property
    def rises(self) -> bool:
        """Tells whether the cells rise as a clock does. Sorted ids rise too, but by about one at a time."""
        numbers = [float(cell) for cell in self.cells if is_number(cell)]
        return len(set(numbers)) > 2 and numbers == sorted(numbers) and numbers[-1] > 4 * len(set(numbers)) + 10

    @property
    def is_measure(self) -> bool:
        """Tells whether it holds times or amounts."""
        return self.kind in ("time", "fraction") or (self.kind != "text" and named.is_measure(self.name or ""))

    @property
    def could_number_records(self) -> bool:
        is_sorted = self.cells == sorted(self.cells, key=lambda cell: (len(cell), cell))
        is_named = named.is_record_number(self.name or "")
        return len(self.ids) == len(self.cells) and (is_named or (is_sorted and len(self.cells) >= _FEWEST_RECORDS))


def _kind(cells: list[str]) -> str:
    cells = [cell for cell in cells if cell not in ("NA", "NaN", "nan", "null")]
    if not cells or all(map(_TIME.fullmatch, cells)):
        return "time" if cells else "empty"
    if all(map(_UNIX_TIME.fullmatch, cells)):
        return "stamp"
    if all(is_number(cell) and not float(cell) % 1 for cell in cells):
        return "small" if max(map(float, cells)) <= 100 else "integer"
    is_amount = all(_AMOUNT.fullmatch(cell) and (cell.count(".") < 2 or "," in cell) for cell in cells)
    is_amount &= any(re.search(r"[.,$€£]", cell) is not None for cell in cells)
    return "fraction" if is_amount or all(map(is_number, cells)) else "text"


def describe(names: Sequence[str] | None, head: Head, at: int) -> Column:
    name = names[at] if names and at < len(names) else None
    is_clear = names and name and re.fullmatch(r"[^\W\d][\w .:()/-]*", name) and names.count(name) == 1
    cells = [row[at] for row in head if len(row) > at and row[at]]
    return Column(at, name, name if name and is_clear else at, cells, _kind(cells))


def flags_for(source: Column, target: Column) -> str:
    return f"{flag('source', source.choice)} {flag('target', target.choice)}"


def first_rows(names: Sequence[str] | None, head: Head) -> str:
    shown = ", ".join(f"[{' | '.join(cells[:8]):.100}]" for cells in head[:3])
    return f"The first rows are {shown}" + (f", under [{' | '.join(names[:20]):.300}]" if names else "")


def measures_among(ends: Sequence[Column]) -> list[Column]:
    """Returns the ends that hold times or amounts. Ids such as arXiv's look like those, but then in both columns."""
    are_alike = ends[0].kind == ends[1].kind or _shared(ends) > 1
    return [each for each in ends if each.is_measure and (not are_alike or named.is_measure(each.name or ""))]


def _shared(pair: Sequence[Column]) -> int:
    return len(pair[0].ids & pair[1].ids)


def _could_be_ends(a: Column, b: Column, head: Head) -> bool:
    loops = sum(row[a.position : a.position + 1] == row[b.position : b.position + 1] for row in head)
    are_alike = (a.kind == "text") == (b.kind == "text") and "empty" not in (a.kind, b.kind)
    are_measures = any(each.is_measure or named.mentions_measure(each.name or "") for each in (a, b))
    return are_alike and not are_measures and 2 * loops <= len(head)


def _describes(attribute: Column, end: Column, head: Head) -> bool:
    """Tells whether each id always comes with the same cell, as a person does with a town."""
    last = max(attribute.position, end.position)
    pairs = {(row[end.position], row[attribute.position]) for row in head if len(row) > last}
    return len(pairs) == len(dict(pairs))


def _better_named(names: Sequence[str], head: Head, plain: list[Column]) -> list[Column] | None:
    """Returns columns whose names make a pair, such as payer and payee, if their cells also fit better."""
    pairs = {(pair.source, pair.target): pair for pair in named.paired_columns(names[:64])}
    if (plain[0].position, plain[1].position) in pairs and _could_be_ends(plain[0], plain[1], head):
        return None
    found = [[describe(names, head, at) for at in ends] for ends in pairs]
    sizes = {len(a.ids | b.ids): [a, b] for a, b in reversed(found) if _could_be_ends(a, b, head)}
    if not sizes:
        return None
    # Of several such pairs, the one with the most ids names the things themselves, and the others describe them.
    best = min((pair for size, pair in sizes.items() if size >= 0.9 * max(sizes)), key=lambda pair: pair[0].position)
    # In a tree each child comes once, as a record's number does, but the parents are children too.
    is_record = plain[0].could_number_records and (best[0].position == 1 or 2 * _shared(plain) < len(plain[1].ids))
    is_clock = plain[0].kind == "stamp" != plain[1].kind
    is_unfit = [plain[0] in (odd := measures_among(plain)) or is_record or is_clock, plain[1] in odd]
    has_ids_enough = all(2 * max(sizes) >= len(each.ids) or unfit for each, unfit in zip(plain, is_unfit, strict=True))
    is_role = pairs[best[0].position, best[1].position].clear
    if any(is_unfit):
        return best if has_ids_enough or is_role else None
    if all(_describes(ours, theirs, head) for ours, theirs in zip(best, plain, strict=True)):
        return best if is_role and _shared(best) and not _shared(plain) else None
    is_richer = all(max(sizes) > max(len(each.ids), _FEWEST_RECORDS) for each in plain)
    is_better = _shared(best) >= _shared(plain) if is_role else _shared(best) > 2 * _shared(plain) and is_richer
    return best if is_better else None


def _refuse_measures(where: str, names: Sequence[str] | None, width: int, head: Head, ends: list[Column]) -> None:
    if not (odd := measures_among(ends)):
        return
    columns = (describe(names, head, at) for at in range(min(width, 64)))
    others = [each for each in columns if not each.is_measure and each.kind != "empty"]
    others = [each for each in others if not each.could_number_records][:2] if others[2:] else others
    guess = f"the endpoints are probably {flags_for(*others)}" if len(others) == 2 else "no other two look like ids"
    raise InputError(
        f"{where}: column {odd[0].label} holds times or amounts, and {guess}; "
        f"if it does hold ids, pass {flags_for(*ends)}. {first_rows(names, head)}"
    )


def _refuse_lists(where: str, ends: list[Column]) -> None:
    """Refuses a column of lists. Where both hold lists of one length, those are a vertex's coordinates."""
    lists = [cell for each in ends if all(map(_LIST.fullmatch, each.cells)) for cell in each.cells if "," in cell]
    if lists and len({(cell[0], cell.count(",")) for each in ends for cell in each.cells}) > 1:
        raise InputError(
            f"{where}: its cells hold lists, such as {lists[0]!r:.60}, which are not ids; "
            f"give each edge a row, or if they are names, pass {flags_for(*ends)}"
        )


def note_given_columns(tables: Counter[str], reading: Reading) -> None:
    if tables["passed over"]:
        reading.warnings.append("the source and target were taken for positions in the graph, and not in the pairs")


def _given(where: str, names: Sequence[str] | None, width: int, head: Head, reading: Reading) -> tuple[int, int] | None:
    """Returns the columns that the user named, unless those were meant for another input."""
    options = reading.options
    if options.source is None or options.target is None:
        return None
    try:
        source, target = (named.chosen_column(where, each, names, width) for each in (options.source, options.target))
    except InputError:
        if options.columns_are_optional:
            return None
        raise
    if source == target:
        raise UsageError(f"{flag('source')} and {flag('target')} name the same column")
    # Positions fit any table that is wide enough. They apply to a list of pairs if they pass over a label or a score.
    if reading.keeps_every_row and str(options.source).isdecimal() and (passed := {0, 1} - {source, target}):
        columns = [describe(names, head, at) for at in passed]
        if not all(each.is_measure or each.could_number_records or each.ids <= _LABELS for each in columns):
            reading.count(note_given_columns, **{"passed over": not named.usual_columns(names or ())})
            return None
    reading.count(note_given_columns, taken=1)
    return source, target


def choose_ends(
    where: str, names: Sequence[str] | None, width: int, head: Head, reading: Reading
) -> tuple[int, int, bool]:
    """Returns the two columns, and whether that choice is settled."""
    if given := _given(where, names, width, head, reading):
        return *given, True
    if head and all(len(cells) > 2 and cells[1] in _ARROWS for cells in head):
        return 0, 2, True
    usual = named.usual_columns(names or ())
    ends = [describe(names, head, at) for at in (usual[:2] if usual else named.plain_columns(where, names))]
    if names and not usual and names[0].casefold() == "id" and ends[0].position == 1:
        # That name may be a record's, or else the first end's.
        own = [describe(names, head, 0), ends[0]]
        is_better = not own[0].could_number_records and _shared(own) > _shared(ends)
        ends = own if _could_be_ends(own[0], own[1], head) and (is_better or ends[1] in measures_among(ends)) else ends
    _refuse_lists(where, ends)
    is_settled = width <= 2 or bool(usual and (usual.clear or _could_be_ends(ends[0], ends[1], head)))
    if not is_settled and head:
        ends = (_better_named(names, head, ends) if names else None) or ends
        _refuse_measures(where, names, width, head, ends)
    return ends[0].position, ends[1].position, is_settled
