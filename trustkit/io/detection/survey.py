"""Checks, on the whole input, that the two chosen columns are the endpoints.

The two ends of a graph's edges share many ids. Each column that could hold ids keeps the lowest hashes of its
distinct cells, which tell how many any two share.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from trustkit.errors import InputError
from trustkit.io.detection.columns import paired_columns
from trustkit.io.detection.endpoints import Column, flags_for
from trustkit.structures.arrays import distinct

_HASHES = 4096
_ROWS_IN_FULL, _THEN_EVERY = 1 << 18, 32  # past so many rows, only some chunks are looked at
_FEW, _MANY = 0.1, 0.3  # shares of ids
_FEW_OF_WORDS = 0.05  # unlike numbers, words do not coincide by chance
_RATINGS = 10  # so many small numbers may be shared with a column of scores


class Overlap(NamedTuple):
    shared: int
    of_either: float  # as a share of the ids in either column
    of_smaller: float


class ColumnSurvey:
    """Compares the columns that could hold ids. The first two candidates are the chosen columns."""

    def __init__(self, where: str, candidates: tuple[Column, ...], first_rows: str) -> None:
        self._where, self._candidates, self._first_rows = where, candidates, first_rows
        self._lowest = [np.empty(0, np.uint64) for _ in candidates]
        self._equal_rows = dict.fromkeys(combinations(range(len(candidates)), 2), 0)
        self._rows = self._offered = 0
        self.is_settled = False

    def wants_chunk(self) -> bool:
        self._offered += 1
        return not self.is_settled and (self._rows < _ROWS_IN_FULL or self._offered % _THEN_EVERY == 0)

    def _absorb(self, columns: list[np.ndarray]) -> None:
        for at, (lowest, hashes) in enumerate(zip(self._lowest, columns, strict=True)):
            fresh = hashes[hashes < lowest[-1]] if len(lowest) == _HASHES else hashes
            self._lowest[at] = distinct(np.concatenate([lowest, fresh]))[:_HASHES].copy()

    def add(self, hashes: list[np.ndarray]) -> None:
        """Takes in the hashes of each candidate's cells, for the same rows."""
        self._absorb(hashes)
        self._rows += len(hashes[0])
        for a, b in self._equal_rows:
            self._equal_rows[a, b] += int((hashes[a] == hashes[b]).sum())
        chosen, (rival, _) = self._overlap(0, 1), self._best_rival()
        is_convincing = chosen.of_either >= max(_MANY, 0.7 * rival.of_either) and chosen.shared > 10 * _RATINGS
        self.is_settled = is_convincing and not self._has_record_id((0, 1)) and self._equal_rows[0, 1] < self._rows

    def merge(self, other: ColumnSurvey) -> None:
        self._absorb(other._lowest)
        self._rows += other._rows
        self.is_settled |= other.is_settled
        self._equal_rows = {pair: rows + other._equal_rows[pair] for pair, rows in self._equal_rows.items()}

    def _distinct(self, at: int) -> float:
        lowest = self._lowest[at]
        return len(lowest) if len(lowest) < _HASHES else _HASHES * 2.0**64 / float(lowest[-1])

    def _has_record_id(self, pair: tuple[int, ...]) -> bool:
        return any(self._distinct(at) > 0.93 * self._rows for at in pair)

    def _overlap(self, *pair: int) -> Overlap:
        lowest = [self._lowest[at] for at in pair]
        if limits := [hashes[-1] for hashes in lowest if len(hashes) == _HASHES]:
            lowest = [hashes[hashes <= min(limits)] for hashes in lowest]
        sizes, either = list(map(len, lowest)), len(distinct(np.concatenate(lowest)))
        shared = sum(sizes) - either
        return Overlap(shared, shared / max(either, 1), shared / max(min(sizes), 1))

    def _best_rival(self) -> tuple[Overlap, tuple[int, int]]:
        """Returns the likeliest other pair of columns. Columns that mostly repeat each other would give only loops."""
        pairs = [pair for pair, equal in self._equal_rows.items() if pair != (0, 1) and 2 * equal < self._rows]
        rivals = [(overlap, pair) for pair in pairs if (overlap := self._overlap(*pair)).shared >= 2]
        return max(rivals, key=lambda rival: round(rival[0].of_either, 1), default=(Overlap(0, 0, 0), (0, 1)))

    def _is_unlike_ids(self, at: int, pair: tuple[int, int]) -> bool:
        """Tells whether a column looks like a time, a record's id, or a relation, which has few values."""
        candidate, is_few = self._candidates[at], 1 < self._distinct(at) < min(map(self._distinct, pair)) / 4
        return (
            candidate.kind in ("stamp", "text", "fraction") or candidate.rises or is_few or self._has_record_id((at,))
        )

    def _is_evident(self, chosen: Overlap, rival: Overlap, pair: tuple[int, int]) -> bool:
        """Tells whether the rival columns are plainly the endpoints.

        Ranges of integers overlap by chance, so for those the column that would go must be suspect too.
        """
        kinds = {self._candidates[at].kind for at in pair}
        names = [self._candidates[at].name or "" for at in pair]
        are_named_ids = all(names) and (bool(paired_columns(names)) or rival.of_either >= 2 * _MANY)
        if kinds == {"text"} or any(each.kind == "stamp" for each in self._candidates[:2]):
            return chosen.of_smaller < _FEW
        if chosen.of_smaller < _FEW and are_named_ids and "small" not in kinds and not self._has_record_id(pair):
            return True
        if ("small" in kinds and rival.shared <= _RATINGS) or (self._has_record_id(pair) and self._rows > _RATINGS):
            return False
        is_suspect = all(self._is_unlike_ids(at, pair) for at in (0, 1) if at not in pair)
        return is_suspect and rival.of_either >= _MANY and (chosen.of_smaller < _FEW or self._has_record_id((0, 1)))

    def _cause_to_stop(self, chosen: Overlap) -> str | None:
        """Returns what speaks against the chosen columns, whatever the others hold."""
        if self._equal_rows[0, 1] == self._rows > 1:
            return "are equal in every row, which would leave no edge"
        for at, column in enumerate(self._candidates[:2]):
            is_clock = column.kind == "stamp" != self._candidates[1 - at].kind and column.rises
            if chosen.of_smaller < _FEW and (column.kind == "time" or is_clock):
                return f"share few ids, and {column.label} holds times"
            # In a tree, each child comes once too, but nearly every parent is also a child.
            is_record = column.could_number_records and self._has_record_id((at,)) and self._rows > _RATINGS
            rest = [other for other in range(2, len(self._candidates)) if not self._has_record_id((other,))]
            if is_record and not at and chosen.of_smaller < 0.7 and any(self._could_pair(1, other) for other in rest):
                return f"share few ids, and {column.label} numbers the records"
        return None

    def _could_pair(self, a: int, b: int) -> bool:
        return self._overlap(a, b).of_either >= _MANY or self._distinct(b) > max(_RATINGS, self._distinct(a) / 4)

    def judge(self, warnings: list[str]) -> None:
        if self.is_settled or not self._rows:
            return
        chosen, (rival, pair) = self._overlap(0, 1), self._best_rival()
        first, second, *others = self._candidates
        taken = f"{self._where}: columns {first.label} and {second.label}"
        a, b = (self._candidates[at] for at in pair)
        has_rival = rival.of_either >= max(_FEW_OF_WORDS, 2 * chosen.of_either)
        if cause := self._cause_to_stop(chosen):
            guess = (a, b) if has_rival else (second, *others[:1])
            advice = f"The endpoints are probably {flags_for(*guess)}; otherwise" if guess[1:] else "If they are right,"
            raise InputError(f"{taken} {cause}. {advice} pass {flags_for(first, second)}. {self._first_rows}")
        if has_rival and (chosen.shared < 2 or rival.shared > _RATINGS):
            message = (
                f"{taken} share {'few' if chosen.shared else 'no'} ids, while {a.label} and {b.label} share many. "
                f"If those are the endpoints, pass {flags_for(a, b)}; otherwise {flags_for(first, second)}"
            )
            if self._is_evident(chosen, rival, pair):
                raise InputError(f"{message}. {self._first_rows}")
            warnings.append(message)
        elif chosen.of_smaller < _FEW:
            fewest = 0 if "stamp" in (first.kind, second.kind) else min(map(self._distinct, (0, 1)))
            if third := next((each for at, each in enumerate(others, 2) if self._distinct(at) > fewest), None):
                warnings.append(
                    f"{taken} were taken for the endpoints, though they share few ids and {third.label} could be one; "
                    f"if they are right, pass {flags_for(first, second)}"
                )
