"""What every reader gives: chunks of rows, under the user's ids."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustkit.structures.arrays import Array


class Text(NamedTuple):
    """Holds strings in Arrow's layout. ``pairs`` indexes them; without it they are the pairs, in order."""

    offsets: np.ndarray
    data: np.ndarray
    pairs: np.ndarray | None = None


# Integer ids come as a flat int32 or int64 array: source, target, source, target and so on.
# A device's reader leaves them, and a Text's pairs, on the device.
IdChunk = Array | Text


class Valued(NamedTuple):
    """Holds rows that each have a value."""

    ids: IdChunk
    values: np.ndarray


EdgeChunk = IdChunk | Valued
IdChunks = Iterator[EdgeChunk]


def ids_in(rows: EdgeChunk) -> IdChunk:
    return rows.ids if isinstance(rows, Valued) else rows
