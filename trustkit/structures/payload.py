"""What rows carry into their edges: a direction, a value, or both."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trustkit.errors import UsageError
from trustkit.structures.arrays import Array, ArrayModule, ratio, scatter_into
from trustkit.wording import flag

MERGES = ("sum", "mean", "min", "max")
ROW_COUNT = "number of rows"  # As the column, this gives each row the value 1.
DOWN, UP, MUTUAL = 1, 2, 3  # an entry's rows run from the higher inner id to the lower, the other way, or both
_SIGN_BIT = np.uint64(1 << 63)
_ROUNDING = np.uint64(4096)  # Doubles that lie no more steps apart agree, as in kernels/graph/merges.hpp.


def _ordered_bits(xp: ArrayModule, values: Array) -> Array:
    """Maps doubles to uint64s that are in the same order. Adding 0 turns -0 into 0, which it equals."""
    bits = (values + 0.0).view(np.uint64)
    return xp.where(bits >= _SIGN_BIT, ~bits, bits | _SIGN_BIT)


def _doubles(xp: ArrayModule, bits: Array) -> Array:
    """Undoes ``_ordered_bits``."""
    return xp.where(bits >= _SIGN_BIT, bits ^ _SIGN_BIT, ~bits).view(np.float64)


class Payload(NamedTuple):
    """Says what rows carry.

    Each row and each entry has cells of the shape (directions, numbers), in a form that can be merged again.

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
        return 2 if self.directed else 1, 2 if self._is_summed else 1

    @property
    def dtype(self) -> type:
        return np.uint8 if self.weight is None else np.float64

    @property
    def entry_bytes(self) -> int:
        return self.shape[0] * self.shape[1] * np.dtype(self.dtype).itemsize

    @property
    def build_bytes(self) -> int:
        """Returns what a build takes for each row: its cells and its entry's, a copy of its ends, and the entry's
        number.
        """
        return 3 * self.entry_bytes + 16

    def _blank(self, xp: ArrayModule, rows: int) -> Array:
        return xp.full((rows, *self.shape), self._absent, dtype=self.dtype)

    def of_rows(self, xp: ArrayModule, rows: int, values: Array | None) -> Array:
        if values is not None and self.shape == (1, 1):
            return values.reshape(rows, 1, 1)
        cells = self._blank(xp, rows)
        cells[:, 0, -1] = 1
        if values is not None:
            cells[:, 0, 0] = values
        return cells

    def turned(self, xp: ArrayModule, cells: Array, is_turned: Array) -> Array:
        """Returns the cells after some rows have had their ends exchanged."""
        if not self.directed:
            return cells
        result = self._blank(xp, len(cells))
        for side, number in np.ndindex(self.shape):
            result[:, side, number] = xp.where(is_turned, cells[:, 1 - side, number], cells[:, side, number])
        return result

    def merged(self, xp: ArrayModule, entries: int, parts: Iterable[tuple[Array, Array]]) -> Array:
        """Returns the entries' cells, given each row's entry and its cells."""
        (sides, numbers), must_agree = self.shape, []
        flat = self._blank(xp, entries).reshape(-1)
        # CuPy's minimum.at and maximum.at round doubles to floats, so they are given integers of the same order.
        is_extreme = self.weight is not None and not self._is_summed
        extreme = xp.minimum if self.merge == "min" else xp.maximum
        flat = _ordered_bits(xp, flat) if is_extreme else flat
        for at, cells in parts:
            for side in range(sides):
                rows = xp.flatnonzero(cells[:, side, -1] != self._absent) if self.directed else slice(None)
                first = (at[rows] * sides + side) * numbers
                if self.weight is None:
                    scatter_into(flat, first, 1)
                elif self._is_summed:
                    with np.errstate(over="ignore", invalid="ignore"):  # The check of the edges reports these.
                        for number in range(numbers):
                            scatter_into(flat, first + number, cells[:, side, number][rows], xp.add)
                else:
                    bits = _ordered_bits(xp, cells[:, side, 0][rows])
                    scatter_into(flat, first, bits, extreme)
                    if self.merge is None:
                        must_agree.append((first, bits))
        for first, bits in must_agree:
            differing = first[flat[first] - bits > _ROUNDING]
            scatter_into(flat, differing, _ordered_bits(xp, xp.full(len(differing), np.inf)))
        return (_doubles(xp, flat) if is_extreme else flat).reshape(entries, sides, numbers)

    def directions(self, cells: Array) -> Array:
        """Returns DOWN, UP or MUTUAL for each entry, as uint8s."""
        down, up = ((cells[:, side, -1] != self._absent).view(np.uint8) for side in (0, 1))
        return down + up + up

    def arcs_in(self, xp: ArrayModule, cells: Array) -> int:
        """Returns the number of directions that have rows, over all the entries."""
        return int(xp.count_nonzero(cells[:, :, -1] != self._absent))

    def is_sound(self, cells: Array) -> bool:
        """Tells that no repeats have disagreed and no sum has overflowed, without making an array."""
        if self.merge in ("min", "max") or not len(cells):
            return True
        return float(cells.max()) < np.inf and not (self._is_summed and float(cells.min()) == -np.inf)

    def _value(self, xp: ArrayModule, cells: Array) -> Array:
        return ratio(xp, cells[:, 0], cells[:, 1]) if self.merge == "mean" else cells[:, 0]

    def arc_values(self, xp: ArrayModule, cells: Array, absent: float = 0) -> list[Array]:
        """Returns the values of each entry's arc down, and those of its arc up."""
        sides = cells[:, 0], cells[:, 1]
        return [xp.where(side[:, -1] != self._absent, self._value(xp, side), absent) for side in sides]

    def edge_values(self, xp: ArrayModule, cells: Array) -> Array:
        """Returns each entry's value, with direction ignored."""
        if not self.directed:
            return self._value(xp, cells[:, 0])
        down, up = cells[:, 0], cells[:, 1]
        if self._is_summed or self.merge == "min":
            return self._value(xp, down + up if self._is_summed else xp.minimum(down, up))
        highest, lowest = xp.maximum(down, up), xp.minimum(down, up)
        differ = (_ordered_bits(xp, highest) - _ordered_bits(xp, lowest) > _ROUNDING) & (lowest != self._absent)
        return (highest if self.merge else xp.where(differ, np.inf, highest))[:, 0]


def require(held: Payload | None, asked: Payload | None, subject: str, remedy: str) -> None:
    """Checks that a graph which is built already has what is asked of it."""
    held, asked = held or Payload(), asked or Payload()
    if asked.directed and not held.directed:
        raise UsageError(f"{subject} holds no directions; {remedy} with {flag('directed', True)}")
    if asked.weight is not None and held.weight is None:
        missing = flag("merge", "count") if asked.weight == ROW_COUNT else flag("weight")
        raise UsageError(f"{subject} holds no values; {remedy} with {missing}")
    if asked.weight is not None and asked.weight.casefold() not in (str(held.weight).casefold(), "value"):
        raise UsageError(f"{subject} holds the values of {held.weight!r}, not of {asked.weight!r}")
    if asked.merge not in (None, held.merge):
        raise UsageError(f"the repeats of {subject} are merged already; {remedy} with {flag('merge', asked.merge)}")
