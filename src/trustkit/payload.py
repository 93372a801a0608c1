"""What rows carry into their edges: a direction, a value, or both."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trustkit.arrays import Array, ArrayModule, ratio
from trustkit.errors import UsageError

MERGES = ("sum", "mean", "min", "max")
DOWN, UP, MUTUAL = 1, 2, 3  # an entry's rows run from the higher inner id to the lower, the other way, or both


class Payload(NamedTuple):
    """Each row and each entry has cells of the shape (directions, numbers), in a form that can be merged again.

    The directions are down and up, or only one. Without a ``weight`` the number is a byte that says whether there is
    a row. A sum or a mean keeps the sum and the number of rows. Repeats that should agree, and do not, leave infinity.
    """

    directed: bool = False
    weight: str | None = None  # the column
    merge: str | None = None

    @property
    def _is_summed(self) -> bool:
        return self.merge in ("sum", "mean")

    @property
    def _absent(self) -> float:
        return 0 if self.weight is None or self._is_summed else np.inf if self.merge == "min" else -np.inf

    @property
    def shape(self) -> tuple[int, int]:
        return 1 + self.directed, 1 + self._is_summed

    @property
    def dtype(self) -> type:
        return np.uint8 if self.weight is None else np.float64

    @property
    def entry_bytes(self) -> int:
        return self.shape[0] * self.shape[1] * np.dtype(self.dtype).itemsize

    @property
    def build_bytes(self) -> int:
        """For each row: its cells and its entry's, a copy of its ends, and the entry's number."""
        return 3 * self.entry_bytes + 16

    def _blank(self, xp: ArrayModule, rows: int) -> Array:
        return xp.full((rows, *self.shape), self._absent, dtype=self.dtype)

    def of_rows(self, xp: ArrayModule, rows: int, values: Array | None) -> Array:
        cells = self._blank(xp, rows)
        cells[:, 0, -1] = 1
        if values is not None:
            cells[:, 0, 0] = values
        return cells

    def turned(self, xp: ArrayModule, cells: Array, is_turned: Array) -> Array:
        """After some rows have had their ends exchanged."""
        if not self.directed:
            return cells
        result = self._blank(xp, len(cells))
        for side, number in np.ndindex(self.shape):
            result[:, side, number] = xp.where(is_turned, cells[:, 1 - side, number], cells[:, side, number])
        return result

    def merged(self, xp: ArrayModule, entries: int, parts: Iterable[tuple[Array, Array]]) -> Array:
        """From rows' entries and their cells."""
        merged, (sides, numbers), must_agree = self._blank(xp, entries), self.shape, []
        flat = merged.reshape(-1)  # NumPy's ufunc.at is quick only in one dimension
        combine = xp.add if self._is_summed else xp.minimum if self.merge == "min" else xp.maximum
        for at, cells in parts:
            for side in range(sides):
                rows = xp.flatnonzero(cells[:, side, -1] != self._absent) if self.directed else slice(None)
                first = (at[rows] * sides + side) * numbers
                if self.weight is None:
                    flat[first] = 1
                    continue
                for number in range(numbers):
                    with np.errstate(over="ignore", invalid="ignore"):  # which the check of the edges reports
                        combine.at(flat, first + number, values := cells[:, side, number][rows])
                must_agree += [(first, values)] * (self.merge is None)
        for first, values in must_agree:
            flat[first[flat[first] != values]] = np.inf
        return merged

    def directions(self, cells: Array) -> Array:
        """DOWN, UP or MUTUAL for each entry, as uint8s."""
        down, up = ((cells[:, side, -1] != self._absent).view(np.uint8) for side in (0, 1))
        return down + up + up

    def _value(self, xp: ArrayModule, cells: Array) -> Array:
        return ratio(xp, cells[:, 0], cells[:, 1]) if self.merge == "mean" else cells[:, 0]

    def arc_values(self, xp: ArrayModule, cells: Array, absent: float = 0) -> list[Array]:
        """Down and up."""
        sides = cells[:, 0], cells[:, 1]
        return [xp.where(side[:, -1] != self._absent, self._value(xp, side), absent) for side in sides]

    def edge_values(self, xp: ArrayModule, cells: Array) -> Array:
        """With direction ignored."""
        if not self.directed:
            return self._value(xp, cells[:, 0])
        down, up = cells[:, 0], cells[:, 1]
        if self._is_summed or self.merge == "min":
            return self._value(xp, down + up if self._is_summed else xp.minimum(down, up))
        highest = xp.maximum(down, up)
        differ = (down != up) & (xp.minimum(down, up) != self._absent)
        return (highest if self.merge else xp.where(differ, np.inf, highest))[:, 0]


def require(held: Payload | None, asked: Payload | None, subject: str, remedy: str) -> None:
    """That a graph which is built already has what is asked of it."""
    held, asked = held or Payload(), asked or Payload()
    if asked.directed and not held.directed:
        raise UsageError(f"{subject} holds no directions; {remedy} with --directed")
    if asked.weight is not None and held.weight is None:
        raise UsageError(f"{subject} holds no values; {remedy} with --weight")
    if asked.weight is not None and asked.weight.casefold() not in (str(held.weight).casefold(), "value"):
        raise UsageError(f"{subject} holds the values of {held.weight!r}, not of {asked.weight!r}")
    if asked.merge not in (None, held.merge):
        raise UsageError(f"the repeats of {subject} are merged already; {remedy} with --merge {asked.merge}")
