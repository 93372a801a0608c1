"""NumPy and pandas, made to behave like CuPy and cuDF where those are less forgiving.

Device values never mix with host arrays, and never turn into them unasked. Results whose order cuDF does not
promise come back shuffled. What would crash or crawl on a real card is refused, and the rest is charged to the
ledger. Every call can be watched, which is how the contract check learns what the pipeline
asks of RAPIDS.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from trustkit.engines.emulator import ledger
from trustkit.engines.emulator.libraries import (
    DEVICE_METHODS,
    NEWEST_CUPY,
    REPLACED_ARRAYS,
    REPLACED_FRAMES,
    refuse_hazards,
)

_DOWNLOADS = ("get", "to_numpy", "to_pandas", "to_arrow")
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


def _device_call(owner: str, name: str, function: Callable[..., Any], subject: object = None) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        _announce(owner, name, args, kwargs)
        args, kwargs = unwrap(args), unwrap(kwargs)
        refuse_hazards(owner, name, args, kwargs)
        result = function(*args, **kwargs)
        if owner.endswith("GroupBy") and isinstance(result, pd.Series | pd.DataFrame):
            result = result.take(random.permutation(len(result)))
        ledger.current.charge_call(name, args[0] if subject is None and args else subject, result)
        is_frame_scalar = not owner.startswith("cupy") and isinstance(result, np.generic)
        ledger.current.waits += name in (*_DOWNLOADS, "flatnonzero") or is_frame_scalar
        ledger.current.downloaded += ledger.size_of(result) if name in _DOWNLOADS else 0
        return result if name in _DOWNLOADS or is_frame_scalar else wrap(result)

    return call


def _awaited(value: Any) -> Any:
    ledger.current.waits += 1
    return value


class DeviceValue:
    __array_ufunc__ = None
    _host: Any

    def __init__(self, host: Any) -> None:
        if isinstance(host, np.ndarray):
            ledger.current.hold_array(host)
        object.__setattr__(self, "_host", host)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return type(self), (self._host,)

    def _owner(self) -> str:
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in DEVICE_METHODS:
            return _device_call(self._owner(), name, lambda *a, **k: DEVICE_METHODS[name](self._host, *a, **k))
        found = getattr(self._host, name)
        if callable(found) and name not in ("iloc", "loc"):
            return _device_call(self._owner(), name, found, self._host)
        _announce(self._owner(), name)
        refuse_hazards(self._owner(), name, (), {})
        return found if name in ("columns", "dtypes", "names") else wrap(found)  # which are on the host

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot set {name} on device data")

    def __array__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("device data cannot become a host array implicitly")

    def __iter__(self) -> None:
        raise TypeError("a Python loop over device data")

    def __len__(self) -> int:
        return len(self._host)

    def __bool__(self) -> bool:
        return bool(_awaited(self._host))

    def __int__(self) -> int:
        return int(_awaited(self._host))

    def __float__(self) -> float:
        return float(_awaited(self._host))

    def __getitem__(self, key: Any) -> Any:
        key = unwrap(key)
        ledger.current.waits += isinstance(key, np.ndarray) and key.dtype == bool  # for the result's size
        return wrap(self._host[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        refuse_hazards(self._owner(), "__setitem__", (self._host, unwrap(key)), {})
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
    """This is a module whose functions take and give device values."""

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

        def upload(array: Any, **kwargs: Any) -> DeviceArray:
            _announce(self._name, name, (array,), kwargs)
            if isinstance(array, DeviceArray):
                return array
            refuse_hazards(self._name, name, (array,), kwargs)
            ledger.current.uploaded += array.nbytes
            return DeviceArray(np.array(array))

        return upload


arrays = DeviceModule("cupy", np, **REPLACED_ARRAYS)
newest_arrays = DeviceModule(NEWEST_CUPY, np, argsort=lambda keys: np.argsort(keys, kind="stable"))
frames = DeviceModule("cudf", pd, **REPLACED_FRAMES)
libcudf = DeviceModule("libcudf", np, argsort=lambda keys: np.argsort(keys, kind="stable").astype(np.int32))
