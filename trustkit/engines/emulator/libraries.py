"""Where CuPy and cuDF differ from NumPy and pandas, in every supported release."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trustkit.engines.emulator import ledger
from trustkit.engines.gpu import tuning
from trustkit.structures import arrays

POISON = 0xA5
NEWEST_CUPY = "cupy 14.1"  # Only what runs without cuDF may count on it.

_CUPY_SORTS = ("sort", "argsort", "lexsort", "unique", "partition", "argpartition")


def _hazard(owner: str, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
    """Says what would go wrong with a call on some supported release, if anything would."""
    if name == "repeat" and isinstance(kwargs.get("repeats", args[-1] if args else 0), np.ndarray):
        return "repeat with an array needs CuPy 14.1"
    if name == "at" and (args[0].dtype == np.int64 or args[0].dtype.itemsize < 4):
        return "ufunc.at takes int64 only from CuPy 14.1, and nothing under 32 bits"
    if name == "at" and owner != "cupy.add" and args[0].dtype == np.float64:
        return "CuPy's minimum.at and maximum.at round doubles to floats"
    is_scatter = name == "at" or (name == "__setitem__" and isinstance(args[1], np.ndarray))
    if is_scatter and args[0].size > arrays.MOST_SCATTERED_CELLS:
        return "CuPy 13.6 scatters wrongly into 2^31 cells or more"
    if name in _CUPY_SORTS and owner in ("cupy", "cupy.ndarray"):
        return "before CuPy 14.1, a sort that runs out of memory gives a wrong order; sort through the engine"
    if name == "asarray" and args[0].nbytes > tuning.PIECE_BYTES:
        return "CuPy keeps a page-locked copy of all that is on its way to the device; upload in pieces"
    if name == "bincount":
        return "bincount takes gigabytes of scratch, and overflows in CuPy 14.1.1"
    if name == "str":
        return "string patterns take up to 1,824 bytes of scratch a line"
    return None


def refuse_hazards(owner: str, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    if hazard := _hazard(owner, name, args, kwargs):
        raise TypeError(hazard)


def _to_cupy(column: Any) -> np.ndarray:
    if not isinstance(column.dtype, np.dtype):
        raise TypeError(f"cuDF's to_cupy does not take {column.dtype}")
    if column.isna().any() or column.dtype.kind not in "biuf":
        raise TypeError("only numbers without nulls can go to CuPy unchanged")
    return column.to_numpy(copy=True)


def _to_arrow(column: Any) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise AssertionError("cuDF's to_arrow does not take a column that astype made categorical")
    array = pa.array(column)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


# What CuPy and cuDF have, and NumPy and pandas lack.
DEVICE_METHODS: dict[str, Callable[..., Any]] = {
    "get": np.copy,
    "to_cupy": _to_cupy,
    "to_arrow": _to_arrow,
    "to_pandas": lambda frame: frame.copy(),
}


def _poisoned(shape: int | tuple[int, ...], dtype: Any) -> np.ndarray:
    return np.full(np.prod(shape) * np.dtype(dtype).itemsize, POISON, np.uint8).view(dtype).reshape(shape)


def _searchsorted(array: np.ndarray, needle: Any, side: Any = "left") -> Any:
    if isinstance(needle, np.generic):
        raise TypeError("CuPy's searchsorted takes no NumPy scalar")
    return np.searchsorted(array, needle, side)


def _as_cudf_parses(cell: str | None, dtype: str) -> int | None:
    """It refuses nothing. Signs are skipped, a fraction or an exponent is dropped, and overflow wraps."""
    if cell and cell.isdecimal() and cell.isascii() and len(cell) < 10:
        return int(cell)
    if not cell or not (found := re.fullmatch(r"([-+0-9]+)([.eE][-+0-9]*)?", cell.strip(" \t"))):
        return {"true": 1, "false": 0}.get((cell or "").lower())
    value = int(re.sub(r"\D", "", found[1]) or 0) * (-1 if found[1][0] == "-" else 1)
    half = 2 ** (8 * np.dtype(dtype).itemsize - 1)
    return (value + half) % (2 * half) - half


def _read_csv(
    buffer: Any, sep: str, names: list[str], usecols: list[str], dtype: dict[str, str], **options: object
) -> pd.DataFrame:
    """Parses a device's text as cuDF does. A separator is one character, and a row's missing cells are null."""
    if options != {"header": None, "quoting": 3, "na_filter": False, "compression": None}:
        raise NotImplementedError(f"read_csv is not emulated with {options}")
    ledger.current.borrow(len(text := ctypes.string_at(buffer.ptr, buffer.size)))
    lines = text.decode(errors="surrogateescape").replace("\r\n", "\n").split("\n")
    rows = [line.split(sep) for line in lines if line]
    columns = {}
    for name in usecols:
        at = names.index(name)
        cells = [row[at] if at < len(row) else None for row in rows]
        if dtype[name] == "str":
            columns[name] = pd.array(cells, dtype="string[pyarrow]")
        elif dtype[name] in ("float64", "double"):  # cuDF adds up the digits, and so may miss the nearest double.
            columns[name] = np.array(cells, np.float64) * (1 + 2.0**-51)
        else:
            numbers = [_as_cudf_parses(cell, dtype[name]) for cell in cells]
            columns[name] = pd.array(numbers, dtype=dtype[name].title() if None in numbers else dtype[name])
    return pd.DataFrame(columns)


def _read_parquet(path: str, columns: list[str], row_groups: list[list[int]]) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(path).read_row_groups(row_groups[0], columns).to_pandas()


def _series(data: Any) -> pd.Series:
    if isinstance(data, pa.Array):
        ledger.current.uploaded += data.nbytes
        return data.to_pandas()
    if getattr(data, "dtype", None) == np.float16:
        raise TypeError("cuDF has no float16 columns")
    return pd.Series(data)


REPLACED_ARRAYS: dict[str, Callable[..., Any]] = {"empty": _poisoned, "searchsorted": _searchsorted}
REPLACED_FRAMES: dict[str, Callable[..., Any]] = {
    "read_csv": _read_csv,
    "read_parquet": _read_parquet,
    "Series": _series,
}
