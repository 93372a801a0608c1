"""MATLAB's .mat files, through SciPy, or for version 7.3 through h5py."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from inspect import signature
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING
from warnings import catch_warnings, filterwarnings

import numpy as np

from trustkit.errors import InputError, install_hint
from trustkit.io import allowance
from trustkit.io.decoded import Decoding
from trustkit.io.matrices import read_array_as_matrix, read_sparse
from trustkit.io.objects.arrays import read_array
from trustkit.io.opening.parts import one_member
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import InputPass

if TYPE_CHECKING:
    import h5py
    from scipy.sparse import sparray

    Variables = Iterator[tuple[str, np.ndarray | sparray]]

_USUAL_COMPRESSION = 5  # SciPy does not tell the size of a sparse matrix or a struct before it loads one.
_USUAL_NAMES = ("a", "adj", "adjacency", "network", "problem.a")


def _in_struct(fields: dict[str, object], prefix: str = "") -> Variables:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _in_struct(value, f"{prefix}{name}.")
        elif getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biufc":  # type: ignore[attr-defined]
            yield prefix + name, value


def _in_group(group: h5py.Group, prefix: str = "") -> Variables:
    """Finds the variables in an HDF5 group. Links are never followed, since they may lead to other files."""
    import h5py
    from scipy.sparse import csc_array

    for name in group:
        is_link = not isinstance(group.get(name, getlink=True), h5py.HardLink)
        if name.startswith("#") or is_link or prefix.count(".") > 4:
            continue
        item = group[name]
        if "MATLAB_sparse" in item.attrs:
            offsets, rows = item["jc"][:], item["ir"][:] if "ir" in item else np.empty(0, int)
            shape = int(item.attrs["MATLAB_sparse"]), len(offsets) - 1
            yield prefix + name, csc_array((item["data"][:] if len(rows) else rows, rows, offsets), shape)
        elif isinstance(item, h5py.Group):
            yield from _in_group(item, f"{prefix}{name}.")
        elif item.ndim == 2 and min(item.shape) > 1 and item.dtype.kind in "biuf" and not item.external:
            yield prefix + name, item[:].T


def _claim(name: str, size: int) -> None:
    allowance.claim(4 * size, f"{name}: loading it whole", size // 4)


def _variables(name: str, file: IO[bytes]) -> dict[str, np.ndarray | sparray]:
    is_hdf5, stored = file.read(10) == b"MATLAB 7.3", file.seek(0, os.SEEK_END)
    file.seek(0)
    try:
        if not is_hdf5:
            import scipy.io

            # To see a variable's shape, SciPy inflates all that one read gives it.
            sips = SimpleNamespace(read=lambda size: file.read(min(size, 4096)), seek=file.seek, tell=file.tell)
            dense = 0
            with suppress(TypeError):  # It lists no shapes if a variable is an object, such as a string or a table.
                dense = sum(8 * math.prod(shape) for _, shape, kind in scipy.io.whosmat(sips) if kind != "sparse")
            _claim(name, max(dense, _USUAL_COMPRESSION * stored))
            # A recent SciPy warns unless it is told which sparse type to give. An old one cannot be told.
            as_arrays = {"spmatrix": False} if "spmatrix" in signature(scipy.io.loadmat).parameters else {}
            with catch_warnings():
                filterwarnings("ignore", 'Duplicate variable name "None"')  # It calls every object so.
                return dict(_in_struct(scipy.io.loadmat(file, simplify_cells=True, **as_arrays)))
        import h5py

        with h5py.File(file) as root:
            sizes: list[int] = []
            root.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
            _claim(name, sum(sizes))
            return dict(_in_group(root))
    except ImportError:
        raise InputError(f"{name}: a MATLAB file needs SciPy and h5py; {install_hint('matlab')}") from None
    except MemoryError:
        raise
    except Exception as problem:  # these libraries raise many kinds for a damaged file
        raise ValueError(problem) from None


def read_matlab(stream: Stream, file: IO[bytes], reading: InputPass) -> Decoding:
    """Reads a matrix. Vertices are numbered from 0, as for any matrix in Python."""
    variables = _variables(stream.name, file)
    square = [key for key, value in variables.items() if value.shape[0] == value.shape[1]]
    usual = [key for key in square if key.lower() in _USUAL_NAMES]
    matrix = variables[key := one_member(stream.name, list(variables), stream.member, square, usual)]
    reading.notes.append(f"{stream.name}: read the variable {key}")
    is_edge_list = reading.options.format == "edgelist" or reading.options.source is not None
    if not isinstance(matrix, np.ndarray):
        matrix = matrix.tocsc() if matrix.format != "csc" else matrix
        matrix.check_format(full_check=True)
        yield from read_sparse(stream.name, matrix, reading)
    elif not is_edge_list and (matrix.shape[0] == matrix.shape[1] or reading.options.bipartite):
        yield from read_array_as_matrix(stream.name, np.abs(matrix) if matrix.dtype.kind == "c" else matrix, reading)
    else:
        yield from read_array(stream.name, matrix, reading)
