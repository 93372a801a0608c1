"""Judges, after reading, whether the chosen columns are a graph's two ends, and whether they are one id space.

A survey keeps each cell as a key (kernels/io/keys.hpp). It has every row of a small table, and of a large one
rows at even steps from its start to its end.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from trustkit.io.detection import columns as named
from trustkit.io.detection.endpoints import CLASSES, Choice
from trustkit.io.detection.first_cells import Column, are_kin, ends_way
from trustkit.io.reading import InputPass, Way
from trustkit.structures.arrays import distinct

MOST_ROWS = 1 << 15
_MOST_RIVALS = 6
NO_KEY, FIRST_TEXT_KEY = -(2**63), 2**62
_FEW = 0.1  # This is a share of a column's ids.
_SIDE_WAYS = ({"bipartite": True}, "if they are two kinds of thing"), ({"bipartite": False}, "if equal ids are one")


def thinned(rows: np.ndarray, step: int) -> np.ndarray:
    """Returns one of every so many rows, as keys. Even steps could follow a period."""
    starts = np.arange(0, len(rows), step)
    return rows.take(starts + starts * 2654435761 % 1000003 % step, 0, mode="clip").astype(np.int64)


class _Seen:
    """Holds a column's keys. They are sorted only if a question needs that."""

    def __init__(self, column: Column, cells: np.ndarray) -> None:
        self.column, self.cells = column, cells
        self.span = int(cells.max()) - int(cells.min()) + 1

    @cached_property
    def ids(self) -> np.ndarray:
        return distinct(self.cells[self.cells != NO_KEY])

    @property
    def is_text(self) -> bool:
        return bool(len(self.ids) and self.ids[len(self.ids) // 2] >= FIRST_TEXT_KEY)

    @property
    def is_unique(self) -> bool:
        return len(self.ids) == len(self.cells)


def _overlap(a: _Seen, b: _Seen) -> tuple[int, float]:
    """Returns how many ids two columns share, and what share of all their ids that is."""
    either = len(distinct(np.concatenate([a.ids, b.ids])))
    return (shared := len(a.ids) + len(b.ids) - either), shared / max(either, 1)


def _is_ordered(a: _Seen, b: _Seen) -> bool:
    """Tells whether one end is always the lower, as in a tree or half a matrix. Two id spaces never fit so well."""
    is_one_way = not ((a.cells < b.cells).any() and (a.cells > b.cells).any())
    return is_one_way and 2 * _overlap(a, b)[0] >= min(len(a.ids), len(b.ids))


def _distinct_pairs(a: _Seen, b: _Seen) -> int:
    return len(distinct(a.cells * 1000003 + b.cells))


def _are_aliases(a: _Seen, b: _Seen, edges: int) -> bool:
    """Tells whether ids come again, and nearly always with the same partner, as a film's number does with its title."""
    return CLASSES < edges <= min(1.05 * len(a.ids), 1.05 * len(b.ids), 0.9 * len(a.cells))


def _are_split(ends: list[_Seen], spaces: list[_Seen]) -> bool:
    """Tells whether an id comes with two namespaces, as account 501 may with two banks."""
    rows = np.stack([np.concatenate([each.cells for each in pair]) for pair in (ends, spaces)])
    return np.unique(rows, axis=1).shape[1] > len(distinct(rows[0]))


def _are_two_ranges(a: _Seen, b: _Seen, kinship: str) -> bool:
    """Tells whether the columns may share ids only because both count things from the same start."""
    (short, long), rows = sorted((a, b), key=lambda each: each.span), len(a.cells)
    # In one id space, loops are either absent or common. Between two, they come by chance.
    loops, by_chance = np.count_nonzero(a.cells == b.cells), rows / long.span
    fits_chance = loops > 0 and abs(loops - by_chance) < 1 + 3 * by_chance**0.5
    is_longer = long.span > 1.25 * short.span
    if kinship == "unnamed":
        are_full = (0 <= each.ids[0] <= 1 and len(each.ids) > 0.6 * min(each.span, rows / 2) for each in (a, b))
        are_unlike = (rows >= 100 and long.span > 1.5 * short.span) or (is_longer and fits_chance and loops > 2)
        if not (are_unlike and all(are_full)) or long.is_unique:
            return False
    shared = _overlap(a, b)[0]
    if not shared or a.is_text or b.is_text or rows < 20:
        return shared > 0 and kinship == "two kinds" and (not a.is_text or 2 * shared < min(len(a.ids), len(b.ids)))
    low, high = max(int(a.ids[0]), int(b.ids[0])), min(int(a.ids[-1]), int(b.ids[-1]))
    inside = [np.count_nonzero((each.ids >= low) & (each.ids <= high)) for each in (a, b)]
    # Two registers of very different sizes crowd their ids in places, and so share a few more than chance would give.
    are_registers = long.span > 10 * short.span and shared < _FEW * min(len(a.ids), len(b.ids))
    if _is_ordered(a, b) or (shared > 2 * inside[0] * inside[1] / (high - low + 1) + 3 and not are_registers):
        return False
    is_counted = low - (10 ** int(np.log10(low)) if low > 9 else 0) <= 1 + long.span // 50  # from 1, or from 1001
    is_named_apart = kinship == "two kinds" and (loops > 0 or by_chance < 4)
    return bool(is_named_apart or is_longer or (is_counted and fits_chance))


@dataclass(eq=False)
class Survey:
    """Compares the chosen columns with each other, and with those that could hold ids too."""

    _where: str
    _choice: Choice
    _kinship: str
    _first_rows: tuple[str, ...]

    def __post_init__(self) -> None:
        ends, rivals, namespaces = self._choice
        self._columns = list(dict.fromkeys([*ends, *rivals[:_MOST_RIVALS], *namespaces]))
        self.positions = tuple(each.position for each in self._columns)
        self.key = self.positions, tuple(each.name for each in self._columns)
        self._keys, self._step, self._rows = list[np.ndarray](), 1, 0

    def expect(self, rows: int) -> None:
        """Takes the step that a table of so many rows needs, which spares the keys that would be thinned out later."""
        if (step := 1 << (rows // MOST_ROWS).bit_length()) > self._step:
            self._keys = [np.concatenate(self._keys)[:: step // self._step].copy()] if self._keys else []
            self._step = step

    def add(self, rows: int, keys_at: Callable[[int], np.ndarray]) -> None:
        """Takes in so many rows. ``keys_at`` is given a step, and returns the columns' keys in a row for each step."""
        self._rows += rows
        self.expect(self._rows)
        self._keys.append(keys_at(self._step).reshape(-1, len(self._columns)))

    def merge(self, other: Survey) -> None:
        self._rows += other._rows
        self.expect(max(self._rows, other._step // 2 * MOST_ROWS))
        self._keys += [keys[:: self._step // other._step] for keys in other._keys]

    def _is_record_number(self, seen: _Seen) -> bool:
        """Tells whether a column counts the rows. At long steps, a sorted column of ids rises too, but more slowly."""
        rises = bool((np.diff(seen.cells) > 0).all()) or named.is_record_number(seen.column.name or "")
        keeps_pace = self._step == 1 or 0 <= seen.span - 0.9 * self._rows < self._rows
        return seen.is_unique and rises and self._rows > 7 and keeps_pace

    def _better_columns(self, seen: list[_Seen]) -> tuple[str, _Seen, _Seen] | None:
        """Returns what speaks against the chosen columns, and two that may be the ends."""
        first, second, *others = seen
        (shared, fit), fewest = _overlap(first, second), min(len(first.ids), len(second.ids))
        if (is_kin := are_kin(self._choice.ends) and first.is_text == second.is_text) and shared:
            return None
        are_apart = shared < _FEW * fewest and (self._step == 1 or not shared)
        enough_ids = min(fewest / 2, CLASSES + 1 if are_apart and (first.is_unique or second.is_unique) else fewest)
        pairs = [(a, b) for a, b in list(combinations(seen, 2))[1:] if 2 * (a.cells == b.cells).sum() < len(a.cells)]
        if is_kin:  # Buyers and sellers need share no id. A name and its code have as many, and a class has few.
            describe_one = fewest <= CLASSES or len(first.ids) == len(second.ids) < len(first.cells)
            pairs = [(a, b) for a, b in pairs if (describe_one if a in others else a.is_text)]
        rich = {pair: _overlap(*pair) for pair in pairs if min(len(each.ids) for each in pair) >= enough_ids}
        for (a, b), (own, own_fit) in sorted(rich.items(), key=lambda each: -math.prod(each[1])):
            enough = 2 if a.is_text or first.is_text != second.is_text else 5
            if own >= enough and own_fit >= 2 * fit and (own_fit > 0.3 or own > 5 * shared):
                return f"share fewer ids than {a.column.label} and {b.column.label} do", a, b
        if (first.cells == second.cells).all():
            return "are equal in every row, which would leave no edge", second, others[0]
        edges = _distinct_pairs(first, second)
        if not is_kin and _are_aliases(first, second, edges):
            third = max(others, key=lambda each: (named.is_id(each.column.name or ""), len(each.ids)))
            return "could be two names for each thing", first, third
        is_record = self._is_record_number(first) and not self._is_record_number(second)
        counts_groups = first.column.name == "id" and np.isin(np.diff(second.cells), (0, 1)).all()
        text, figures = (first, second) if first.is_text else (second, first)
        are_figures = text.is_text and not (figures.is_text or named.is_id(figures.column.name or "id"))
        for third in (each for each in others if not (each.is_unique or is_kin)):
            is_alike = third.is_text == second.is_text and 4 * len(third.ids) >= len(second.ids) and len(third.ids) > 2
            if is_record and (counts_groups or (is_alike and (are_apart or not _is_ordered(first, second)))):
                return "could be a record's number and an id", second, third
            is_richer = len(third.ids) > max(fewest, 0 if third.is_text else CLASSES)
            if are_apart and is_richer and third.is_text in (first.is_text, second.is_text):
                richer = max(first, second, key=lambda each: len(each.ids))
                return f"share few ids, and {third.column.label} has more", richer, third
            if are_figures and third.is_text and _distinct_pairs(text, third) > edges:
                return f"repeat more rows than {text.column.label} and {third.column.label} do", text, third
        return None

    def _doubt(self, seen: dict[Column, _Seen]) -> tuple[str, list[Way]] | None:
        ends, rivals, spaces = ([seen[each] for each in columns if each in seen] for columns in self._choice)
        as_chosen = ends_way(self._columns, "if they are the ends")
        if rivals and (better := self._better_columns(ends + rivals)):
            return better[0], [ends_way([each.column for each in better[1:]]), as_chosen]
        if spaces and _are_split(ends, spaces):
            source, target = ([space.column.choice, end.column.choice] for space, end in zip(spaces, ends, strict=True))
            both = {"source": source, "target": target}, "if both make an id"
            return f"have ids that come with several of {spaces[0].column.label}", [both, as_chosen]
        if self._kinship != "one kind" and _are_two_ranges(ends[0], ends[1], self._kinship):
            return "have ids in common, but could be two id spaces", list(_SIDE_WAYS)
        return None

    def judge(self, reading: InputPass) -> None:
        keys = np.concatenate([np.empty((0, len(self._columns)), np.int64), *self._keys]).T
        if np.count_nonzero(is_whole := (keys[0] != NO_KEY) & (keys[1] != NO_KEY)) < 2:
            return
        columns = zip(self._columns, (cells[is_whole] for cells in keys), strict=True)
        if found := self._doubt({column: _Seen(column, cells) for column, cells in columns}):
            reading.first_rows[:], (first, second) = self._first_rows, self._columns[:2]
            raise reading.doubt(self._where, f"columns {first.label} and {second.label} {found[0]}", *found[1])
