"""What the pipeline asks of cuDF, and the types that it holds. tests/contract checks the calls against the library."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trustkit.structures.arrays import Array, ArrowArray, Columns, Ids

if TYPE_CHECKING:
    import pandas as pd


class Column(Protocol):
    @property
    def dtype(self) -> np.dtype: ...
    @property
    def index(self) -> Column: ...
    def __len__(self) -> int: ...
    def astype(self, dtype: object) -> Column: ...
    def to_series(self) -> Column: ...
    def to_cupy(self) -> Array: ...
    def to_arrow(self) -> ArrowArray: ...
    def isna(self) -> Column: ...
    def any(self) -> bool: ...
    def take(self, indices: Array) -> Column: ...
    def reset_index(self, *, drop: bool) -> Column: ...
    def factorize(self) -> tuple[Array, Column]: ...


class GroupBy(Protocol):
    def size(self) -> Column: ...


class Frame(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, name: str) -> Column: ...
    def groupby(self, by: str) -> GroupBy: ...
    def to_pandas(self) -> pd.DataFrame: ...


class DataTypes(Protocol):
    def is_string_dtype(self, dtype: object) -> bool: ...


class Api(Protocol):
    types: DataTypes


class FrameModule(Protocol):
    api: Api

    def DataFrame(self, data: object) -> Frame: ...
    def Series(self, data: object) -> Column: ...
    def concat(self, objs: list[Column], *, ignore_index: bool) -> Column: ...
    def read_csv(self, buffer: object, /, **options: object) -> Frame: ...
    def read_parquet(self, path: str, /, *, columns: list[str], row_groups: list[list[int]]) -> Frame: ...


def _in_a_type_of_cudfs(column: Ids) -> Ids | None:
    if isinstance(column, np.ndarray):
        if column.dtype == np.float16:
            return column.astype(np.float32)
        return column if column.dtype.kind in "biuf" else None
    kind = str(column.type)
    if kind.startswith("date"):
        return column.cast("timestamp[s]")
    is_held = kind.removeprefix("large_").startswith(
        ("string", "bool", "int", "uint", "double", "timestamp", "duration", "decimal128")
    )
    return column if is_held or kind.startswith("dictionary") else None


def held_by_cudf(columns: Columns) -> Columns | None:
    """Returns the columns in types that cuDF has, or None if one has no such type, as with times of day or objects."""
    held = {name: found for name, column in columns.items() if (found := _in_a_type_of_cudfs(column)) is not None}
    return held if len(held) == len(columns) else None
