"""What every reader gives: chunks of rows, under the user's ids."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from trustkit.structures.arrays import Array

WEIGHT, GROUP = "weight", "group"  # These name the columns that --weight and --by choose.
# Each event has Times under the first two, and under the third its position among the input's rows.
TIME, TIE_BREAK, ROW = "time", "tie-break", "row"
KEPT = "kept"  # This maps each name of --keep to an Arrow array, or to the Text of a file.


class Text(NamedTuple):
    """Holds strings in Arrow's layout. ``pairs`` indexes them; without it they are the pairs, in order."""

    offsets: np.ndarray
    data: np.ndarray
    pairs: np.ndarray | None = None

    def string(self, at: int) -> str:
        return self.data[self.offsets[at] : self.offsets[at + 1]].tobytes().decode(errors="replace")


class NumberCells:
    """Holds a column that the parser has read as numbers with a decimal point. Its text costs a second parse."""

    def __init__(self, values: np.ndarray, kinds: np.ndarray, text: Callable[[], Text]) -> None:
        self.values, self.kinds, self.text = values, kinds, text


# Integer ids come as a flat int32 or int64 array: source, target, source, target and so on.
# A device's reader leaves them, and a Text's pairs, on the device.
IdChunk = Array | Text


class Rows(NamedTuple):
    """Holds a chunk of rows: their ids, and by name the columns that the options ask for.

    A column keeps its type. Weights are float64s, on any device, and groups are an Arrow array.
    """

    ids: IdChunk
    columns: Mapping[str, Any] = {}
    are_given: bool = True  # Mirrors are not, nor the loops that stand for vertices.


Chunks = Iterator[Rows]


def rows_in(ids: IdChunk) -> int:
    if isinstance(ids, Text):
        return (len(ids.offsets) - 1 if ids.pairs is None else len(ids.pairs)) // 2
    return len(ids) // 2
