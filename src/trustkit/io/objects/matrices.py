"""Edges from dense arrays and sparse matrices."""

from typing import Any

import numpy as np

from trustkit.arrays import interleave
from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.columns import choose_columns
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.reading import Reading

CHUNK_ROWS = 1 << 17


def read_columns(where: str, sources: Any, targets: Any) -> IdChunks:
    if any(getattr(column, "ndim", 1) != 1 for column in (sources, targets)):
        raise InputError(f"{where}: the sources and the targets must each be one-dimensional")
    if len(sources) != len(targets):
        raise InputError(f"{where}: there are {len(sources):,} sources but {len(targets):,} targets")
    for start in range(0, len(sources), CHUNK_ROWS):
        yield columns_to_chunk(where, sources[start : start + CHUNK_ROWS], targets[start : start + CHUNK_ROWS], start)


def _declare_square(where: str, shape: Any, reading: Reading) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"{where}: the matrix is rectangular {tuple(map(int, shape))}; an adjacency matrix is square")
    reading.declare(where, range(int(shape[0])))
    return int(shape[0])


def array_columns(where: str, array: Any, reading: Reading) -> tuple[Any, Any]:
    """The two id columns of an array with a row or a column for each edge, on whichever device it is."""
    options = reading.options
    options.allow_only("an array", "format", "source", "target")
    if array.ndim != 2 or max(array.shape) < 2:
        raise InputError(f"{where}: an array of edges has shape (edges, 2) or (2, edges), not {array.shape}")
    rows, width = array.shape
    if options.format != "edgelist" and options.source is None:
        if rows == 2 and width != 2:
            reading.notes.append(f"{where}: the two rows are the sources and the targets")
            return array[0], array[1]
        if rows == width > 2:
            raise InputError(
                f"{where}: a square array looks like an adjacency matrix; "
                "say which it is with --format dense or --format edgelist"
            )
        if width > 4:
            raise InputError(
                f"{where}: with {width:,} columns this may not be an edge list; pass --source and --target"
            )
    if width < 2:
        raise InputError(f"{where}: an array of edges needs two columns")
    source, target = choose_columns(where, None, width, reading)
    return array[:, source], array[:, target]


def read_array(where: str, array: np.ndarray, reading: Reading) -> IdChunks:
    if reading.options.format not in (None, "dense", "edgelist", "npy", "npz"):
        raise UsageError(f"--format {reading.options.format} does not apply to an array")
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    if reading.options.format == "dense":
        reading.options.allow_only("a dense matrix", "format")
        step = max(CHUNK_ROWS // max(_declare_square(where, array.shape, reading), 1), 1)
        for start in range(0, len(array), step):
            band = array[start : start + step]
            if band.dtype.kind not in "biuf" or np.isnan(band).any():
                raise InputError(f"{where}: a cell of the matrix is not a number")
            rows, columns = np.nonzero(band)
            yield interleave(rows + start, columns)
    elif names := array.dtype.names:
        source, target = choose_columns(where, names, len(names), reading)
        yield from read_columns(where, array[names[source]], array[names[target]])
    elif array.size:
        yield from read_columns(where, *array_columns(where, array, reading))


def sparse_columns(where: str, shape: Any, rows: Any, columns: Any, values: Any, reading: Reading) -> tuple[Any, Any]:
    """The entries of a matrix in coordinate form, on whichever device it is."""
    reading.options.allow_only("a sparse matrix", "format", "drop_zeros")
    size = _declare_square(where, shape, reading)
    if not len(rows) == len(columns) == len(values):
        raise InputError(f"{where}: the matrix's arrays differ in length")
    if len(rows) and any(int(ids.min()) < 0 or int(ids.max()) >= size for ids in (rows, columns)):
        raise InputError(f"{where}: an index is outside the declared range 0 to {size - 1}")
    stored = values != 0
    reading.count_zeros(where, len(values) - int(stored.sum()))
    return (rows[stored], columns[stored]) if reading.options.drop_zeros else (rows, columns)
