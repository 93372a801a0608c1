"""The seam between the pipeline and the libraries under it: cuDF where that is installed, and otherwise CuPy alone.

Every sort on a device comes here, as does the counting of degrees. Without cuDF, the host parses files and holds the
frames. Memory comes from rmm_memory.py, or without RMM from cupy_memory.py.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol, cast

import numpy as np

from trustkit.engines.gpu.frames import FrameModule
from trustkit.structures.arrays import Array

if TYPE_CHECKING:
    from types import ModuleType


class Sorter(Protocol):
    """Each method is given a contiguous array that is not empty, and would fit a cuDF column."""

    def sort(self, values: Array) -> Array:
        """Returns a sorted copy."""

    def argsort(self, keys: Array) -> Array:
        """Returns the int32 positions of the keys, in their stable order."""

    def tally(self, vertices: Array, size: int) -> tuple[Array, Array]:
        """Returns distinct int32 vertices, all below ``size``, and how often each occurs, as int64s."""


class Cudf:
    def __init__(self, frames: FrameModule) -> None:
        self._frames = frames

    def _by_libcudf(self, function: str, values: Array) -> Array:
        """Sorts without a Series, whose methods always sort positions and then gather, at twice the traffic."""
        import pylibcudf as plc

        table = plc.Table([plc.Column.from_cuda_array_interface(values)])
        found = getattr(plc.sorting, function)(table, [plc.types.Order.ASCENDING], [plc.types.NullOrder.AFTER])
        column = found.columns()[0] if isinstance(found, plc.Table) else found
        return cast(Array, cast("ModuleType", self._frames).Series.from_pylibcudf(column).to_cupy())

    def sort(self, values: Array) -> Array:
        return self._by_libcudf("sort", values)

    def argsort(self, keys: Array) -> Array:
        return self._by_libcudf("stable_sorted_order", keys)

    def tally(self, vertices: Array, size: int) -> tuple[Array, Array]:
        counts = self._frames.DataFrame({"vertex": vertices}).groupby("vertex").size()
        return counts.index.to_series().to_cupy(), counts.to_cupy().astype(np.int64, copy=False)


class CupyAlone:
    """It needs CuPy 14.1. An older sort that runs out of memory gives a wrong order, and no error."""

    def __init__(self, cupy: ModuleType) -> None:
        self._xp = cupy

    def sort(self, values: Array) -> Array:
        return cast(Array, self._xp.sort(values))

    def argsort(self, keys: Array) -> Array:
        return cast(Array, self._xp.argsort(keys).astype(np.int32))

    def tally(self, vertices: Array, size: int) -> tuple[Array, Array]:
        counts = self._xp.zeros(size, dtype=np.uint64)
        self._xp.add.at(counts, vertices, np.uint64(1))
        return self._xp.arange(size, dtype=np.int32), counts.view(np.int64)
