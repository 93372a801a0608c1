"""What a task's triangles are added to.

A new analytic is a new sink: a line here, a struct of that name in kernels/cuda/sinks.cuh, and its kernel in the
CPU engine's table. Partitions and clusters then come for free.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from trustkit.arrays import Array
from trustkit.graph import Block


class Sink(NamedTuple):
    name: str
    per: Literal["task", "entry", "vertex"]  # what has a cell in the outputs
    dtype: type = np.int32

    def cells(self, block: Block) -> int:
        return {"task": 0, "entry": block.entries, "vertex": block.rows}[self.per]


class Credits(NamedTuple):
    """A task's outputs, on the device.

    Per entry, they are for the entries of the three blocks. Per vertex, they are for a triangle's u, v and w.
    """

    total: int  # only from COUNT
    table: Array
    walk: Array
    scan: Array


COUNT = Sink("Count", "task")
SUPPORT = Sink("Support", "entry")
PER_VERTEX = Sink("PerVertex", "vertex", np.int64)
