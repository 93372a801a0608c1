"""Tells the libraries apart by name, so that none is imported for the asking."""

import sys
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import islice
from typing import Any

import numpy as np

from trustkit.errors import InputError

_DEVICE_LIBRARIES = {"cudf", "cupy", "cupyx", "cugraph"}
_KNOWN_LIBRARIES = {"numpy", "pandas", "polars", "pyarrow", "dask", *_DEVICE_LIBRARIES}
_CUDA_DEVICES = (2, 13)  # DLPack's codes for device and managed memory
_ITEMS_ASKED = 32


def libraries_of(value: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def unproxied(value: Any) -> Any:
    """Returns what an object of cudf.pandas holds now, on the device or on the host. Anything else stays as it is.

    A proxy has cuDF's classes among its bases but only pandas' methods, and its public ways out may move its data.
    """
    accelerator = sys.modules.get("cudf.pandas")
    return value._fsproxy_wrapped if accelerator and accelerator.is_proxy_object(value) else value


def _is_column(value: Any) -> bool:
    if is_tensor(value):
        return (value.ndim if hasattr(value, "ndim") else as_array(value).ndim) == 1
    is_array = (hasattr(value, "dtype") and getattr(value, "ndim", 1) == 1) or "pyarrow" in libraries_of(value)
    return is_array and hasattr(value, "__len__") and not isinstance(value, str) and not hasattr(type(value), "schema")


def are_columns(value: object) -> bool:
    """Tells whether this is (sources, targets) or (sources, targets, weights). Three short ones are three rows."""
    if not isinstance(value, tuple | list) or len(value) not in (2, 3):
        return False
    lists = isinstance(value, tuple) and all(isinstance(item, list | range) or _is_column(item) for item in value)
    if not (is_possible := lists or all(map(_is_column, value))) or len(value) == 2:
        return is_possible
    first, _, last = map(as_array, value)
    differ = str(getattr(first, "dtype", "")) != str(getattr(last, "dtype", ""))
    has_attributes = isinstance(first, list) and any(isinstance(cell, dict) for cell in first[3:4])
    return differ or (len(first) not in (2, 3) and not has_attributes)


def _is_device_tensor(value: Any) -> bool:
    if hasattr(type(value), "__dlpack_device__"):
        return value.__dlpack_device__()[0] in _CUDA_DEVICES
    return hasattr(type(value), "__cuda_array_interface__")


def is_on_device(value: Any, depth: int = 2) -> bool:
    """Tells whether the object, or one of the first things in a list or a dict, lies on a GPU."""
    if hasattr(type(value := unproxied(value)), "__dask_graph__"):
        return False
    if isinstance(value, list | tuple | Mapping):
        items = value.values() if isinstance(value, Mapping) else value
        return depth > 0 and any(is_on_device(item, depth - 1) for item in islice(items, _ITEMS_ASKED))
    value = value.edge_index if is_geometric(value) else value
    return bool(libraries_of(value) & _DEVICE_LIBRARIES) or _is_device_tensor(value)


def is_geometric(value: Any) -> bool:
    """Tells whether an object is like PyTorch Geometric's Data. A frame with a column edge_index is not."""
    return not hasattr(type(value), "columns") and getattr(getattr(value, "edge_index", None), "ndim", 0) == 2


def is_tensor(value: Any) -> bool:
    """Tells whether this is an array of a library that is known only by the protocols that it has."""
    has_protocol = any(hasattr(type(value), key) for key in ("__dlpack__", "__array__", "__cuda_array_interface__"))
    return has_protocol and not libraries_of(value) & _KNOWN_LIBRARIES


def as_array(value: Any) -> Any:
    """Returns a tensor as a NumPy array, or as a CuPy array if it is on a GPU. Anything else stays as it is."""
    if not is_tensor(value := unproxied(value)):
        return value
    value = value.detach() if hasattr(value, "detach") else value
    try:
        if not _is_device_tensor(value):
            return np.asarray(value) if hasattr(value, "__array__") else np.from_dlpack(value)
        if not find_spec("cupy") and hasattr(value, "cpu"):
            return np.asarray(value.cpu())
        import cupy

        return cupy.from_dlpack(value) if hasattr(value, "__dlpack__") else cupy.asarray(value)
    except (ImportError, TypeError, RuntimeError, BufferError, ValueError) as problem:
        raise InputError(f"cannot take an array from a {type(value).__name__}: {problem}") from None


def decoded(column: Any) -> Any:
    """Returns a cuDF column with its values in place of any categories, which cuDF cannot always export."""
    return column.astype(column.dtype.categories.dtype) if str(column.dtype) == "category" else column


def host_column(column: Any) -> Any:
    libraries = libraries_of(column := as_array(column))
    if "cudf" in libraries:
        return decoded(column).to_arrow()
    if "polars" in libraries:
        return column.to_arrow()
    if "cupy" in libraries:
        return column.get()
    if "pandas" in libraries and hasattr(column, "array"):
        return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    return np.fromiter(column, object, len(column)) if isinstance(column, list | tuple | range) else column
