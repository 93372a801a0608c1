"""A sink says what a kernel does with each triangle. Three are shared, and algorithms declare any others."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from trustkit.engines.cuda_file import CudaFile, pivot_kernels, trust_kernels
from trustkit.structures.arrays import Array
from trustkit.structures.task import Task


class Sink(NamedTuple):
    """It has three flat outputs. Whatever runs on a sink also runs on partitions and on clusters."""

    name: str  # Its struct in CUDA has this name.
    per: Literal["task", "entry", "walk entry", "vertex"]  # The outputs have a cell for each of these.
    dtype: type = np.int32
    width: int = 1  # A cell has so many numbers.
    # The rest is for a sink that reads the task's inputs.
    native: str = ""  # Its function in trustkit._native has this name.
    cuda: tuple[CudaFile, ...] = ()  # These are from sink_files.
    has_pivot: bool = True
    has_bundles: bool = False  # On the CPU, its pivot credits entries by bundles wherever those pay.

    @property
    def reads_inputs(self) -> bool:
        return bool(self.native)

    def sizes(self, task: Task) -> list[int]:
        """Returns the lengths of the three outputs."""
        cells = {
            "task": [1] * 3,
            "entry": [task.table.entries, task.walk.entries, task.scan.entries],
            "walk entry": [0, task.walk.entries, 0],
            "vertex": [task.table.vertices] * 3,
        }
        return [self.width * count for count in cells[self.per]]


def sink_files(algorithm: str, sink: str, has_pivot: bool = True, **constants: int) -> tuple[CudaFile, ...]:
    """Declares TRUST's kernels, and then the pivot's, for a sink that kernels/algorithms/ALGORITHM.cu defines."""
    kernels = {"trust": trust_kernels(sink)} | ({"pivot": pivot_kernels(sink)} if has_pivot else {})
    path = f"algorithms/{algorithm}.cu"
    return tuple(
        CudaFile(f"{method}-{sink.lower()}", path, names, (*constants.items(),)) for method, names in kernels.items()
    )


class Credits(NamedTuple):
    """Holds a task's outputs, on the device.

    Cells by entry are for the entries of the three blocks. Cells by vertex are for a triangle's u, v and w.
    """

    total: int  # Only COUNT sets it.
    table: Array
    walk: Array
    scan: Array


COUNT = Sink("Count", "task", width=0)
SUPPORT = Sink("Support", "entry", has_bundles=True)
PER_VERTEX = Sink("PerVertex", "vertex", np.int64)
