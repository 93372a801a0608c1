"""Where CuPy and cuDF differ from NumPy and pandas, in every supported release."""

from __future__ import annotations

import re
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trustkit.engines.emulator import ledger

POISON = 0xA5

_HAZARDS: dict[str, tuple[Callable[..., bool], str]] = {
    "repeat": (
        lambda *args, **kwargs: isinstance(kwargs.get("repeats", args[-1] if args else 0), np.ndarray),
        "repeat with an array needs CuPy 14.1",
    ),
    "at": (
        lambda array, *rest: array.dtype == np.int64 or array.dtype.itemsize < 4,
        "ufunc.at takes int64 only from CuPy 14.1, and nothing under 32 bits",
    ),
    "bincount": (lambda *args, **kwargs: True, "bincount takes gigabytes of scratch, and overflows in CuPy 14.1.1"),
    "str": (lambda: True, "string patterns take up to 1,824 bytes of scratch a line"),
    "sort_values": (
        lambda by=None, **kwargs: isinstance(by, list) and len(by) > 1,
        "a sort on two columns is a merge sort; pack them into one key",
    ),
}


def refuse_hazards(name: str, args: tuple[object, ...], kwargs: dict[str, object]) -> None:
    if name in _HAZARDS and _HAZARDS[name][0](*args, **kwargs):
        raise TypeError(_HAZARDS[name][1])


def _to_cupy(column: Any) -> np.ndarray:
    if column.isna().any() or column.dtype.kind not in "biuf":
        raise TypeError("only numbers without nulls can go to CuPy unchanged")
    return column.to_numpy(getattr(column.dtype, "numpy_dtype", column.dtype), copy=True)


def _to_arrow(column: Any) -> Any:
    array = pa.array(column)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


# What CuPy and cuDF have, and NumPy and pandas lack.
DEVICE_METHODS: dict[str, Callable[..., Any]] = {
    "get": np.copy,
    "to_cupy": _to_cupy,
    "to_arrow": _to_arrow,
    "to_pandas": lambda frame: frame.copy(),
}


def _poisoned(size: int, dtype: Any) -> np.ndarray:
    return np.full(size * np.dtype(dtype).itemsize, POISON, np.uint8).view(dtype)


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
    file: BytesIO, sep: str, names: list[str], usecols: list[str], dtype: dict[str, str], **options: object
) -> pd.DataFrame:
    """A separator is one character, and a row's missing cells are null."""
    if options != {"header": None, "quoting": 3, "na_filter": False, "compression": None}:
        raise NotImplementedError(f"read_csv is not emulated with {options}")
    ledger.current.uploaded += len(text := file.getvalue())
    ledger.current.borrow(len(text))
    lines = text.decode(errors="surrogateescape").replace("\r\n", "\n").split("\n")
    rows = [line.split(sep) for line in lines if line]
    columns = {}
    for name in usecols:
        at = names.index(name)
        cells = [row[at] if at < len(row) else None for row in rows]
        if dtype[name] == "str":
            columns[name] = pd.array(cells, dtype="string[pyarrow]")
        else:
            columns[name] = pd.array([_as_cudf_parses(cell, dtype[name]) for cell in cells], dtype=dtype[name].title())
    return pd.DataFrame(columns)


def _read_parquet(path: str, columns: list[str], row_groups: list[list[int]]) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(path).read_row_groups(row_groups[0], columns).to_pandas()


def _series(data: Any) -> pd.Series:
    if isinstance(data, pa.Array):
        ledger.current.uploaded += data.nbytes
        return data.to_pandas()
    return pd.Series(data)


REPLACED_ARRAYS: dict[str, Callable[..., Any]] = {"empty": _poisoned, "searchsorted": _searchsorted}
REPLACED_FRAMES: dict[str, Callable[..., Any]] = {
    "read_csv": _read_csv,
    "read_parquet": _read_parquet,
    "Series": _series,
}
