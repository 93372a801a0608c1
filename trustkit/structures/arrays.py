"""The types of arrays and ids, and the small operations on them that all engines share.

CuPy and the emulator mirror NumPy's interface, so the type checker sees their arrays as NumPy's.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol, cast

import numpy as np

from trustkit import _native

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

Array = np.ndarray  # on the engine's device

# CuPy 13.6 holds the length of a scatter's target in 32 bits.
MOST_SCATTERED_CELLS = 2**31 - 1


class Ufunc(Protocol):
    def __call__(self, a: Array, b: Array | int, /) -> Array: ...
    def at(self, array: Array, indices: Array, values: Array | np.integer | int, /) -> None: ...


class ArrayModule(Protocol):
    """Describes all that is asked of NumPy and CuPy alike.

    Sorting is left to the engine, since CuPy's can fail in silence.
    """

    add: Ufunc
    maximum: Ufunc
    minimum: Ufunc

    def arange(self, start: int, stop: int = ..., /, *, dtype: type) -> Array: ...
    def asarray(self, array: Array, /, *, blocking: bool) -> Array: ...
    def ascontiguousarray(self, array: Array, /) -> Array: ...
    def cbrt(self, array: Array, /) -> Array: ...
    def clip(self, array: Array, low: int, high: int, /) -> Array: ...
    def concatenate(self, arrays: list[Array], /) -> Array: ...
    def cumsum(self, array: Array, /, *, dtype: type) -> Array: ...
    def empty(self, shape: int | tuple[int, ...], /, *, dtype: type) -> Array: ...
    def count_nonzero(self, array: Array, /) -> Array: ...
    def flatnonzero(self, array: Array, /) -> Array: ...
    def full(self, shape: int | tuple[int, ...], value: float, /, *, dtype: type = ...) -> Array: ...
    def isfinite(self, array: Array, /) -> Array: ...
    def searchsorted(self, array: Array, needles: Array, /, *, side: Literal["left", "right"] = ...) -> Array: ...
    def sqrt(self, array: Array, /) -> Array: ...
    def where(self, condition: Array, a: Array | float, b: Array | float, /) -> Array: ...
    def zeros(self, size: int, /, *, dtype: type) -> Array: ...


NUMPY = cast(ArrayModule, np)


class ArrowArray(Protocol):
    """Describes what is asked of a ``pyarrow.Array``, whose library has no types."""

    offset: int
    null_count: int
    nbytes: int

    @property
    def type(self) -> object: ...
    def __len__(self) -> int: ...
    def __getitem__(self, part: slice) -> ArrowArray: ...
    def take(self, indices: np.ndarray | ArrowArray) -> ArrowArray: ...
    def filter(self, mask: ArrowArray) -> ArrowArray: ...
    def cast(self, to: object) -> ArrowArray: ...
    def view(self, to: object) -> ArrowArray: ...
    def buffers(self) -> list[memoryview]: ...
    def validate(self, *, full: bool) -> None: ...
    def tolist(self) -> list[str]: ...
    def to_numpy(self) -> np.ndarray: ...
    def to_pandas(self) -> object: ...


Ids = np.ndarray | ArrowArray  # the user's, on the host: Arrow holds text, and NumPy all else
Columns = dict[str, Ids]  # some rows of a result table


class Taken(NamedTuple):
    """Holds a column of text, as positions on the device among ids on the host."""

    ids: ArrowArray
    positions: Array


DeviceColumns = dict[str, Array | Taken]


def zeros(size: int, dtype: DTypeLike) -> np.ndarray:
    """Returns zeros on huge pages, which go back to the system when the array dies."""
    return _native.zeroed_bytes(size * np.dtype(dtype).itemsize).view(dtype)


def interleave(sources: Array, targets: Array, dtype: type | None = None, xp: ArrayModule = NUMPY) -> Array:
    """Returns source, target, source, target and so on. Without a ``dtype``, they have 32 bits if their types allow."""
    narrow = np.can_cast(sources.dtype, np.int32) and np.can_cast(targets.dtype, np.int32)
    pairs: Array = xp.empty(2 * len(sources), dtype=dtype or (np.int32 if narrow else np.int64))
    pairs[0::2], pairs[1::2] = sources, targets
    return pairs


def without_repeats(xp: ArrayModule, ordered: Array) -> Array:
    return ordered[xp.concatenate([xp.full(1, True), ordered[1:] != ordered[:-1]])] if len(ordered) else ordered


def distinct(values: np.ndarray) -> np.ndarray:
    """Returns the sorted distinct values, several times sooner than np.unique, which hashes."""
    return without_repeats(NUMPY, np.sort(values))


def scatter_into(target: Array, indices: Array, values: Array | int, combine: Ufunc | None = None) -> None:
    """Sets ``target[indices]`` to the values, or combines them with it, however long the target is."""
    for start in range(0, len(target), MOST_SCATTERED_CELLS):
        window, places, given = target[start : start + MOST_SCATTERED_CELLS], indices, values
        if len(window) < len(target):
            is_inside = (indices >= start) & (indices < start + len(window))
            places = indices[is_inside] - start
            given = values if isinstance(values, int) else values[is_inside]
        if combine:
            combine.at(window, places, given)
        else:
            window[places] = given


def running_total(xp: ArrayModule, values: Array) -> Array:
    """Returns the int64 prefix sums of ``values``, starting with 0."""
    return xp.concatenate([xp.zeros(1, dtype=np.int64), xp.cumsum(values, dtype=np.int64)])


def sum_by_row(xp: ArrayModule, offsets: Array, values: Array) -> Array:
    totals = running_total(xp, values)[offsets]
    return totals[1:] - totals[:-1]


def ratio(xp: ArrayModule, a: Array, b: Array) -> Array:
    """Returns a / b, or 0 where b is 0."""
    return a / xp.where(b != 0, b, np.inf) + 0.0  # Adding 0 turns -0 into 0.


def exact_sum(values: Array) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def positions_in(xp: ArrayModule, order: Array, size: int | None = None) -> Array:
    """Returns where each number stands in an order, as int32s. With ``size``, it is an order of some of so many."""
    positions = xp.empty(len(order), dtype=np.int32) if size is None else xp.zeros(size, dtype=np.int32)
    positions[order] = xp.arange(len(order), dtype=np.int32)
    return positions
