"""Takes edges from arrays that are on the device already, so that they never visit the host."""

from __future__ import annotations

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.io.chunks import IdChunk
from trustkit.structures.arrays import Array, interleave


class ArrayReader:
    """This is all the reading that a device does without cuDF."""

    reads_files = False

    def __init__(self, device: Device) -> None:
        self._device = device
        self._array_types = np.ndarray, type(device.xp.empty(0, dtype=np.int32))

    @property
    def chunk_rows(self) -> int:
        return self._device.chunk_rows()

    def _array(self, given: object) -> Array | None:
        """Returns a column as an array of numbers on the device, or None if the host must look at it."""
        if not isinstance(given, self._array_types) or given.dtype.kind not in "iuf":
            return None
        return self._device.upload(given) if isinstance(given, np.ndarray) else given

    def take_columns(self, sources: object, targets: object) -> IdChunk | None:
        first, second = self._array(sources), self._array(targets)
        if first is None or second is None or not len(first):
            return None
        is_whole = all(np.can_cast(end.dtype, np.int64) for end in (first, second))
        return interleave(first, second, xp=self._device.xp) if is_whole else None

    def take_values(self, column: object) -> Array | None:
        if (numbers := self._array(column)) is None:
            return None
        values = numbers.astype(np.float64)
        return values if bool(self._device.xp.isfinite(values).all()) else None
