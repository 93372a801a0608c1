"""Tells the libraries apart by name, so that none is imported for the asking."""

from __future__ import annotations

from typing import Any

import numpy as np

_DEVICE_LIBRARIES = {"cudf", "cupy", "cupyx", "cugraph"}


def libraries_of(value: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def is_column_pair(value: object) -> bool:
    if not isinstance(value, tuple | list) or len(value) != 2:
        return False
    columns = all(hasattr(item, "dtype") or "pyarrow" in libraries_of(item) for item in value)
    lists = isinstance(value, tuple) and all(isinstance(item, list | range) for item in value)
    return lists or (columns and all(hasattr(item, "__len__") and not isinstance(item, str) for item in value))


def is_on_device(value: Any) -> bool:
    if hasattr(type(value), "__dask_graph__"):
        return False
    return any(libraries_of(item) & _DEVICE_LIBRARIES for item in (value if is_column_pair(value) else [value]))


def host_column(column: Any) -> Any:
    libraries = libraries_of(column)
    if libraries & {"cudf", "polars"}:
        return column.to_arrow()
    if "cupy" in libraries:
        return column.get()
    if "pandas" in libraries:
        return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    return np.fromiter(column, object, len(column)) if isinstance(column, list | range) else column
