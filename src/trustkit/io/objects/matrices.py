"""Edges from dense arrays and sparse matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trustkit.arrays import interleave
from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunks
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.objects.libraries import host_column, is_on_device
from trustkit.io.objects.tables import CHUNK_ROWS, read_columns
from trustkit.io.reading import TABLE_OPTIONS, Reading
from trustkit.io.sides import declare_sides, name_sides, on_sides


def _declare(where: str, shape: Any, reading: Reading) -> None:
    if len(shape) == 2 and reading.options.bipartite:
        declare_sides(where, 0, int(shape[0]), int(shape[1]), reading)
    elif len(shape) == 2 and shape[0] == shape[1]:
        reading.declare(where, range(int(shape[0])))
    else:
        raise InputError(
            f"{where}: the matrix is rectangular {tuple(map(int, shape))}; an adjacency matrix is square, "
            "and --bipartite reads rows and columns as two kinds"
        )


def _nonzero(where: str, band: np.ndarray, first_row: int = 0) -> np.ndarray:
    if band.dtype.kind not in "biuf" or np.isnan(band).any():
        raise InputError(f"{where}: a cell of the matrix is not a number")
    rows, columns = np.nonzero(band)
    return interleave(rows + first_row, columns)


def _read_dense(where: str, array: np.ndarray, reading: Reading) -> IdChunks:
    reading.options.allow_only("a dense matrix", "format", "bipartite")
    _declare(where, array.shape, reading)
    for start in range(0, len(array), step := max(CHUNK_ROWS // max(array.shape[1], 1), 1)):
        pairs = _nonzero(where, array[start : start + step], start)
        yield on_sides(pairs) if reading.options.bipartite else pairs


def read_labelled(
    where: str, array: np.ndarray, left: Sequence[str], right: Sequence[str], reading: Reading
) -> IdChunks:
    """A dense matrix whose rows and columns have names."""
    pairs = _nonzero(where, array)
    if reading.options.bipartite:
        yield name_sides(left, right, pairs, reading)
        return
    if sorted(left) != sorted(right):
        raise InputError(
            f"{where}: the matrix's rows and columns have other names; --bipartite reads them as two kinds"
        )
    rows, columns = np.array(left, object), np.array(right, object)
    reading.lone_vertices += len(rows)
    yield columns_to_chunk(where, np.append(rows[pairs[0::2]], rows), np.append(columns[pairs[1::2]], rows))


def _edge_columns(where: str, array: Any, reading: Reading) -> list[Any]:
    """Of an array with a row or a column for each edge, on whichever device it is."""
    options = reading.options
    if array.ndim != 2 or max(array.shape) < 2:
        raise InputError(f"{where}: an array of edges has shape (edges, 2) or (2, edges), not {array.shape}")
    rows, width = array.shape
    if options.format != "edgelist" and options.source is None:
        if rows == 2 and width != 2:
            reading.notes.append(f"{where}: the two rows are the sources and the targets")
            return [array[0], array[1]]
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
    return [array[:, at] for at in range(width)]


def read_array(where: str, array: Any, reading: Reading) -> IdChunks:
    if reading.options.format not in (None, "dense", "edgelist", "npy", "npz"):
        raise UsageError(f"--format {reading.options.format} does not apply to an array")
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    if reading.options.format == "dense":
        yield from _read_dense(where, host_column(array), reading)
    elif names := array.dtype.names:
        yield from read_columns(where, names, [array[name] for name in names], reading)
    else:
        reading.options.allow_only("an array", "format", *TABLE_OPTIONS)
        if array.size:
            yield from read_columns(where, None, _edge_columns(where, array, reading), reading, is_on_device(array))


def read_sparse(where: str, shape: Any, rows: Any, columns: Any, values: Any, reading: Reading) -> IdChunks:
    """The entries of a matrix in coordinate form, on whichever device it is."""
    options = reading.options
    options.allow_only("a sparse matrix", "format", "drop_zeros", "where", "bipartite")
    _declare(where, shape, reading)
    if not len(rows) == len(columns) == len(values):
        raise InputError(f"{where}: the matrix's arrays differ in length")
    for ids, size in zip((rows, columns), shape, strict=True):
        if len(ids) and (int(ids.min()) < 0 or int(ids.max()) >= size):
            raise InputError(f"{where}: an index is outside the declared range 0 to {size - 1}")
    kept = values != 0
    if conditions := options.conditions_on_value(where):
        from trustkit.io.filtering import kept_rows

        rows, columns, values, kept = map(host_column, (rows, columns, values, kept))
        met = kept_rows(where, conditions, [values] * len(conditions), reading)
        rows, columns, kept = rows[met], columns[met], kept[met]
    reading.count_zeros(where, len(kept) - int(kept.sum()))
    ends = [rows[kept], columns[kept]] if options.drop_zeros else [rows, columns]
    for pairs in read_columns(where, None, ends, reading.part(drop_zeros=None, where=None), is_on_device(rows)):
        yield on_sides(np.asarray(pairs)) if options.bipartite else pairs
