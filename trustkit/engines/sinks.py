"""What a task's triangles are added to.

A new analytic is a new sink: a line here, a struct of that name in kernels/cuda, and its kernel in the CPU engine's
table. Partitions and clusters then come for free.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from trustkit.arrays import Array
from trustkit.graph import Task


class Sink(NamedTuple):
    name: str
    per: Literal["task", "entry", "walk entry", "vertex"]  # what has a cell in the outputs
    dtype: type = np.int32
    width: int = 1  # of a cell
    reads_inputs: bool = False

    def sizes(self, task: Task) -> list[int]:
        """Of the three outputs, which are flat."""
        cells = {
            "task": [1] * 3,
            "entry": [task.table.entries, task.walk.entries, task.scan.entries],
            "walk entry": [0, task.walk.entries, 0],
            "vertex": [task.table.rows] * 3,
        }
        return [self.width * count for count in cells[self.per]]


class Credits(NamedTuple):
    """A task's outputs, on the device.

    Per entry, they are for the entries of the three blocks. Per vertex, they are for a triangle's u, v and w.
    """

    total: int  # only from COUNT
    table: Array
    walk: Array
    scan: Array


COUNT = Sink("Count", "task", width=0)
SUPPORT = Sink("Support", "entry")
PER_VERTEX = Sink("PerVertex", "vertex", np.int64)

# From a uint8 code of 1, 2 or 3 on each entry: the triangles by table code + 4 * walk code + 16 * scan code.
CENSUS = Sink("Census", "task", np.int64, 64, True)
# From a float64 on each entry: at each vertex of a triangle the product of the three, or the opposite edge's.
PRODUCT = Sink("Product", "vertex", np.float64, 1, True)
OPPOSITE = Sink("Opposite", "vertex", np.float64, 1, True)
# From a float64 on each u, v and w: at each edge of a triangle 1, and the opposite vertex's.
COMMON = Sink("Common", "entry", np.float64, 2, True)
# The same only for the walk, which with the method ``trust`` may hold any pairs, and the other blocks any lists.
COMMON_OF_PAIRS = Sink("CommonOfPairs", "walk entry", np.float64, 2, True)
