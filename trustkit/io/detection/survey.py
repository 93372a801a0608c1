"""Checks, on the whole input, that the two chosen columns are the endpoints.

The two ends of a graph's edges share many ids. Each column that could hold ids keeps the lowest hashes of its
distinct cells, which tell how many any two share.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from trustkit.errors import InputError
from trustkit.structures.arrays import distinct
from trustkit.wording import flag

_HASHES = 4096
_ROWS_IN_FULL, _THEN_EVERY = 1 << 18, 32  # past so many rows, only some chunks are looked at
_FEW, _MANY = 0.1, 0.3  # shares of ids
_FEW_OF_WORDS = 0.05  # unlike numbers, words do not coincide by chance
_RATINGS = 10  # so many small numbers may be shared with a column of scores


class Candidate(NamedTuple):
    position: int
    label: str
    kind: str  # time, small (integers), integer or text
    rises: bool = False  # in steps, as a clock does


class Overlap(NamedTuple):
    shared: int
    of_either: float  # as a share of the ids in either column
    of_smaller: float


class ColumnSurvey:
    """Compares the columns that could hold ids. The first two candidates are the chosen columns."""

    def __init__(self, where: str, candidates: tuple[Candidate, ...], first_rows: str) -> None:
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
        self.is_settled = is_convincing and not self._has_record_id((0, 1))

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
        return candidate.kind in ("time", "text") or candidate.rises or is_few or self._has_record_id((at,))

    def _is_evident(self, chosen: Overlap, rival: Overlap, pair: tuple[int, int]) -> bool:
        """Tells whether the rival columns are plainly the endpoints.

        Ranges of integers overlap by chance, so for those the column that would go must be suspect too.
        """
        kinds = {self._candidates[at].kind for at in pair}
        is_sure = kinds == {"text"} or any(each.kind == "time" for each in self._candidates[:2])
        if is_sure:
            return chosen.of_smaller < _FEW
        if ("small" in kinds and rival.shared <= _RATINGS) or (self._has_record_id(pair) and self._rows > _RATINGS):
            return False
        is_suspect = all(self._is_unlike_ids(at, pair) for at in (0, 1) if at not in pair)
        return is_suspect and rival.of_either >= _MANY and (chosen.of_smaller < _FEW or self._has_record_id((0, 1)))

    def judge(self, warnings: list[str]) -> None:
        if self.is_settled or not self._rows:
            return
        chosen, (rival, pair) = self._overlap(0, 1), self._best_rival()
        first, second, *others = self._candidates
        taken = f"{self._where}: columns {first.label} and {second.label}"
        if rival.of_either >= max(_FEW_OF_WORDS, 2 * chosen.of_either) and (
            chosen.shared < 2 or rival.shared > _RATINGS
        ):
            a, b = (self._candidates[at] for at in pair)
            message = (
                f"{taken} share {'few' if chosen.shared else 'no'} ids, while {a.label} and {b.label} share many. "
                f"If those are the endpoints, pass {flag('source', a.position)} {flag('target', b.position)}; "
                f"otherwise {flag('source', first.position)} {flag('target', second.position)}"
            )
            if self._is_evident(chosen, rival, pair):
                raise InputError(f"{message}. The first rows are {self._first_rows}")
            warnings.append(message)
        elif chosen.of_smaller < _FEW:
            fewest = 0 if "time" in (first.kind, second.kind) else min(map(self._distinct, (0, 1)))
            if third := next((each for at, each in enumerate(others, 2) if self._distinct(at) > fewest), None):
                warnings.append(
                    f"{taken} were taken for the endpoints, though they share few ids and {third.label} could be one; "
                    f"{flag('source')} and {flag('target')} settle it"
                )
