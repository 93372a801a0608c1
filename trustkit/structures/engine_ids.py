"""The user's integer ids by inner id, where the build left them. A table on a device then uploads none."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from trustkit.structures.arrays import Array

VIEW = "ids on the engine"  # It is their key among a graph's views.


class EngineIds(NamedTuple):
    """Holds each id less ``start``. Ids without large gaps are int32s that way, which sort twice as fast."""

    offsets: Array
    start: int = 0

    @property
    def nbytes(self) -> int:
        return self.offsets.nbytes

    def map(self, move: Callable[[Array], Array]) -> EngineIds:
        return EngineIds(move(self.offsets), self.start)
