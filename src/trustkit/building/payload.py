"""What a row can carry into its edge."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trustkit.arrays import Array, ArrayModule
from trustkit.errors import InputError

_MERGES = {"sum": ("add", 0), "min": ("minimum", np.inf), "max": ("maximum", -np.inf), None: ("maximum", 0)}


@dataclass(frozen=True)
class Payload:
    """A float64 value, which repeats ``merge``, or without that an int32 1.

    If ``directed``, an edge has two: for its rows from the higher inner id to the lower, and for those the other
    way. A direction without a row has ``absent``.
    """

    directed: bool = False
    merge: Literal["sum", "min", "max"] | None = None

    @property
    def absent(self) -> float:
        return _MERGES[self.merge][1]

    def _blank(self, xp: ArrayModule, rows: int) -> Array:
        return xp.full((rows, 1 + self.directed), self.absent, dtype=np.float64 if self.merge else np.int32)

    def of_rows(self, xp: ArrayModule, rows: int, values: Array | None) -> Array:
        if self.merge and values is None and rows:
            raise InputError("the edges have no values")
        payload = self._blank(xp, rows)
        payload[:, 0] = values if self.merge and values is not None else 1
        return payload

    def turned(self, xp: ArrayModule, payload: Array, is_turned: Array) -> Array:
        """After some rows have had their ends exchanged."""
        return xp.where(is_turned[:, None], payload[:, ::-1], payload) if self.directed else payload

    def merged(self, xp: ArrayModule, entries: int, parts: Iterable[tuple[Array, Array]]) -> Array:
        """From rows' entries and their payloads."""
        merged = self._blank(xp, entries)
        for at, payload in parts:
            getattr(xp, _MERGES[self.merge][0]).at(merged, at, payload)
        return merged
