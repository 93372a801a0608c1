"""Many graphs that are held as one, with no edge between any two."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trustkit.structures.arrays import Ids


class Groups(NamedTuple):
    """Describes the groups. A vertex's code is its group's number times ``span``, plus its id's place among all ids.

    So codes sort by group and then by id, which is the order of every table.
    """

    column: str
    values: Ids  # Each group has its own, and they are in ascending order.
    span: int
    links: np.ndarray  # Each group has so many rows that are no loops, repeats included.
    loops: np.ndarray

    def numbers_of(self, codes: Ids) -> np.ndarray:
        return np.asarray(codes) // self.span
