"""NumPy and pandas, made to behave like CuPy and cuDF where those are less forgiving.

Device values never mix with host arrays, and never turn into them unasked. Results whose order cuDF does not
promise come back shuffled. Every call can be watched, which is how the contract check learns what the pipeline
asks of RAPIDS.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

POISON = 0xA5
_UNORDERED = {"merge", "value_counts"}
_OPERATORS = "add sub mul floordiv truediv mod and or xor lshift rshift"
_COMPARISONS = "lt le gt ge eq ne neg invert"

# Each is called with (owner, attribute, args, kwargs); the last two are None for a plain attribute.
watchers: list[Callable[[str, str, Any, Any], None]] = []
random = np.random.default_rng(0)


def _announce(owner: str, name: str, args: Any = None, kwargs: Any = None) -> None:
    for watcher in watchers:
        watcher(owner, name, args, kwargs)


def unwrap(value: Any) -> Any:
    if isinstance(value, DeviceValue):
        return value._host
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        raise TypeError(f"a host {type(value).__name__} was mixed with device data")
    if isinstance(value, dict):
        return {key: unwrap(item) for key, item in value.items()}
    return type(value)(map(unwrap, value)) if type(value) in (list, tuple) else value


def wrap(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):  # CuPy's reductions give arrays too
        return DeviceArray(np.asarray(value))
    if type(value).__module__.startswith("pandas") and not isinstance(value, pd.api.extensions.ExtensionDtype):
        return DeviceFrame(value)
    return type(value)(map(wrap, value)) if type(value) in (list, tuple) else value


def _shuffled(frame: Any, keep_index: bool) -> Any:
    frame = frame.take(random.permutation(len(frame)))
    return frame if keep_index else frame.reset_index(drop=True)


def _device_call(owner: str, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        _announce(owner, name, args, kwargs)
        kwargs |= {"kind": "stable"} if name == "sort_values" else {}  # as cuDF's always is
        result = function(*unwrap(args), **unwrap(kwargs))
        if (name in _UNORDERED or owner.endswith("GroupBy")) and isinstance(result, pd.Series | pd.DataFrame):
            result = _shuffled(result, keep_index=name != "merge")
        is_frame_scalar = not owner.startswith("cupy") and isinstance(result, np.generic)
        return result if name in ("get", "to_numpy", "to_pandas") or is_frame_scalar else wrap(result)

    return call


def _to_cupy(column: Any) -> np.ndarray:
    if column.isna().any() or column.dtype.kind not in "biuf":
        raise TypeError("only numbers without nulls can go to CuPy unchanged")
    return column.to_numpy(getattr(column.dtype, "numpy_dtype", column.dtype), copy=True)


def _to_arrow(column: Any) -> Any:
    array = pa.array(column)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


# What CuPy and cuDF have, and NumPy and pandas lack.
_DEVICE_METHODS: dict[str, Callable[..., Any]] = {
    "get": np.copy,
    "to_cupy": _to_cupy,
    "to_arrow": _to_arrow,
    "to_pandas": lambda frame: frame.copy(),
}


class DeviceValue:
    __array_ufunc__ = None
    _host: Any

    def __init__(self, host: Any) -> None:
        object.__setattr__(self, "_host", host)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return type(self), (self._host,)

    def _owner(self) -> str:
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in _DEVICE_METHODS:
            return _device_call(self._owner(), name, lambda *a, **k: _DEVICE_METHODS[name](self._host, *a, **k))
        found = getattr(self._host, name)
        if callable(found) and name not in ("iloc", "loc"):
            return _device_call(self._owner(), name, found)
        _announce(self._owner(), name)
        return found if name in ("columns", "dtypes") else wrap(found)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot set {name} on device data")

    def __array__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("device data cannot become a host array implicitly")

    def __iter__(self) -> None:
        raise TypeError("a Python loop over device data")

    def __len__(self) -> int:
        return len(self._host)

    def __bool__(self) -> bool:
        return bool(self._host)

    def __int__(self) -> int:
        return int(self._host)

    def __float__(self) -> float:
        return float(self._host)

    def __getitem__(self, key: Any) -> Any:
        return wrap(self._host[unwrap(key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        self._host[unwrap(key)] = unwrap(value)


def _add_operator(dunder: str, function: str, reflected: bool = False) -> None:
    apply = getattr(operator, f"__{function}__")
    setattr(DeviceValue, f"__{dunder}__", lambda *operands: wrap(apply(*unwrap(operands[:: -1 if reflected else 1]))))


for _name in _COMPARISONS.split():
    _add_operator(_name, _name)
for _name in _OPERATORS.split():
    _add_operator(_name, _name)
    _add_operator(f"i{_name}", f"i{_name}")
    _add_operator(f"r{_name}", _name, reflected=True)


class DeviceArray(DeviceValue):
    def _owner(self) -> str:
        return "cupy.ndarray"


class DeviceFrame(DeviceValue):
    def _owner(self) -> str:
        return f"cudf.{type(self._host).__name__}"


class DeviceModule:
    """A module whose functions take and give device values."""

    def __init__(self, owner: str, host: Any, **replacements: Callable[..., Any]) -> None:
        self._name, self._host, self._replacements = owner, host, replacements

    def __getattr__(self, name: str) -> Any:
        found = self._replacements.get(name) or getattr(self._host, name)
        if not callable(found) or (isinstance(found, np.ufunc) and name == "add"):
            return DeviceModule(f"{self._name}.{name}", found)
        if isinstance(found, np.ufunc):
            call = _device_call(self._name, name, found)
            vars(call)["at"] = _device_call(f"{self._name}.{name}", "at", found.at)
            return call
        if name != "asarray":
            return _device_call(self._name, name, found)

        def upload(array: Any) -> DeviceArray:
            _announce(self._name, name, (array,), {})
            return array if isinstance(array, DeviceArray) else DeviceArray(np.array(array))

        return upload


def poisoned(size: int, dtype: Any) -> np.ndarray:
    return np.full(size * np.dtype(dtype).itemsize, POISON, np.uint8).view(dtype)


def _searchsorted(array: np.ndarray, needle: Any, side: Any = "left") -> Any:
    if isinstance(needle, np.generic):
        raise TypeError("CuPy's searchsorted takes no NumPy scalar")
    return np.searchsorted(array, needle, side)


def _as_cudf_parses(cell: str | None, dtype: str) -> int | None:
    """It refuses nothing. Signs are skipped, a fraction or an exponent is dropped, and overflow wraps."""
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
    lines = file.getvalue().decode(errors="surrogateescape").replace("\r\n", "\n").split("\n")
    rows = [line.split(sep) for line in lines if line]
    columns = {}
    for name in usecols:
        at = names.index(name)
        cells = [row[at] if at < len(row) else None for row in rows]
        if dtype[name] == "str":
            columns[name] = pd.array(cells, dtype="str")
        else:
            columns[name] = pd.array([_as_cudf_parses(cell, dtype[name]) for cell in cells], dtype=dtype[name].title())
    return pd.DataFrame(columns)


def _read_parquet(path: str, columns: list[str], row_groups: list[list[int]]) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(path).read_row_groups(row_groups[0], columns).to_pandas()


arrays = DeviceModule("cupy", np, empty=poisoned, searchsorted=_searchsorted)
frames = DeviceModule("cudf", pd, read_csv=_read_csv, read_parquet=_read_parquet)
