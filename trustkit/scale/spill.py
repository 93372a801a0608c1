"""Arrays put aside in a temporary file. The file has no name, so no failure can leave it behind."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np

from trustkit.errors import TrustkitError
from trustkit.structures.arrays import zeros


class Extent(NamedTuple):
    """Says where an array lies in the file. Its items may be rows of ``width`` values."""

    offset: int
    size: int
    dtype: np.dtype
    width: tuple[int, ...] = ()

    @property
    def item_bytes(self) -> int:
        return self.dtype.itemsize * prod(self.width)

    def part(self, start: int, stop: int) -> Extent:
        return self._replace(offset=self.offset + start * self.item_bytes, size=stop - start)


class Spill:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._end = 0

    def close(self) -> None:
        self._file.close()

    def closer(self) -> Callable[[], None]:
        """Returns a function that closes the file, and does not keep this object alive."""
        return self._file.close

    def put(self, array: np.ndarray) -> Extent:
        extent = Extent(self._end, len(array), array.dtype, array.shape[1:])
        self._end += array.nbytes
        self.replace(extent, array)
        return extent

    def replace(self, extent: Extent, array: np.ndarray) -> None:
        data, done = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data, 0
        try:
            while done < len(data):
                done += os.pwrite(self._file.fileno(), data[done:], extent.offset + done)
        except OSError as problem:
            raise TrustkitError(
                f"cannot spill to {tempfile.gettempdir()}: {problem.strerror}; set TMPDIR to a disk with more room"
            ) from None

    def get(self, *extents: Extent) -> np.ndarray:
        """Returns the extents' arrays, joined."""
        first = extents[0]
        array = zeros(sum(extent.size for extent in extents) * first.item_bytes, np.uint8)
        rest = array.data
        for offset, size, *_ in extents:
            end = offset + size * first.item_bytes
            while offset < end:
                if not (count := os.preadv(self._file.fileno(), [rest[: end - offset]], offset)):
                    raise TrustkitError("the spill file was cut short")
                offset, rest = offset + count, rest[count:]
        return array.view(first.dtype).reshape(-1, *first.width)


class Bins:
    """Holds spilled arrays, grouped into numbered bins."""

    def __init__(self, spill: Spill) -> None:
        self._spill = spill
        self._rounds: list[tuple[Extent, np.ndarray]] = []

    def add(self, array: np.ndarray, bounds: np.ndarray) -> None:
        """Spills an array. ``bounds`` are where each bin's part of the array starts, and then its end."""
        self._rounds.append((self._spill.put(array), bounds))

    def extents(self, number: int) -> list[Extent]:
        return [extent.part(int(bounds[number]), int(bounds[number + 1])) for extent, bounds in self._rounds]
