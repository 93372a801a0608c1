"""Edges from dense arrays and sparse matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import EdgeChunk, IdChunk, IdChunks, Valued, ids_in, with_ids
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.objects.libraries import host_column
from trustkit.io.objects.tables import CHUNK_ROWS, read_columns
from trustkit.io.reading import TABLE_OPTIONS, Reading
from trustkit.io.sides import declare_sides, name_sides, on_sides
from trustkit.io.values import finite_values
from trustkit.structures.arrays import interleave
from trustkit.wording import flag


def _declare(where: str, shape: Any, reading: Reading) -> None:
    if len(shape) == 2 and reading.options.bipartite:
        declare_sides(where, 0, int(shape[0]), int(shape[1]), reading)
    elif len(shape) == 2 and shape[0] == shape[1]:
        reading.declare(where, range(int(shape[0])))
    else:
        raise InputError(
            f"{where}: the matrix is rectangular {tuple(map(int, shape))}; an adjacency matrix is square, "
            f"and {flag('bipartite', True)} reads rows and columns as two kinds"
        )


def _nonzero(where: str, band: np.ndarray, first_row: int = 0) -> np.ndarray:
    if band.dtype.kind not in "biuf" or np.isnan(band).any():
        raise InputError(f"{where}: a cell of the matrix is not a number")
    rows, columns = np.nonzero(band)
    return interleave(rows + first_row, columns)


def _entry_values(where: str, rows: Any, columns: Any, values: Any, kept: np.ndarray | None = None) -> np.ndarray:
    def fault(at: int, cause: str) -> InputError:
        return InputError(f"{where}, row {rows[at]:,}, column {columns[at]:,} (counted from 0): {cause}")

    return finite_values(values, fault, kept)


def _with_cells(where: str, ids: IdChunk, array: np.ndarray, pairs: np.ndarray, reading: Reading) -> EdgeChunk:
    """Adds the matrix's values to a chunk, if they are asked for. ``pairs`` are the rows' places in a dense matrix."""
    if not reading.options.value_columns(where, 0):
        return ids
    return Valued(ids, _entry_values(where, pairs[0::2], pairs[1::2], array[pairs[0::2], pairs[1::2]]))


def _read_dense(where: str, array: np.ndarray, reading: Reading) -> IdChunks:
    reading.options.allow_only("a dense matrix", "format", "bipartite", "weight")
    _declare(where, array.shape, reading)
    for start in range(0, len(array), step := max(CHUNK_ROWS // max(array.shape[1], 1), 1)):
        pairs = _nonzero(where, array[start : start + step], start)
        yield _with_cells(where, on_sides(pairs) if reading.options.bipartite else pairs, array, pairs, reading)


def read_labelled(
    where: str, array: np.ndarray, left: Sequence[str], right: Sequence[str], reading: Reading
) -> IdChunks:
    """Reads a dense matrix whose rows and columns have names."""
    pairs = _nonzero(where, array)
    if reading.options.bipartite:
        reading.options.allow_only("a matrix of two kinds", "format", "bipartite")
        yield name_sides(left, right, pairs, reading)
        return
    if sorted(left) != sorted(right):
        raise InputError(
            f"{where}: the matrix's rows and columns have other names; "
            f"{flag('bipartite', True)} reads them as two kinds"
        )
    rows, columns = np.array(left, object), np.array(right, object)
    reading.lone_vertices += len(rows)
    yield _with_cells(where, columns_to_chunk(where, rows[pairs[0::2]], columns[pairs[1::2]]), array, pairs, reading)
    yield columns_to_chunk(where, rows, rows)


def _edge_columns(where: str, array: Any, reading: Reading) -> list[Any]:
    """Returns the columns of an array that has a row or a column for each edge, on whichever device it is."""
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
                f"say which it is with {flag('format', 'dense')} or {flag('format', 'edgelist')}"
            )
        if width > 4:
            raise InputError(
                f"{where}: with {width:,} columns this may not be an edge list; "
                f"pass {flag('source')} and {flag('target')}"
            )
    if width < 2:
        raise InputError(f"{where}: an array of edges needs two columns")
    return [array[:, at] for at in range(width)]


def read_array(where: str, array: Any, reading: Reading) -> IdChunks:
    if reading.options.format not in (None, "dense", "edgelist", "npy", "npz"):
        raise UsageError(f"{flag('format', reading.options.format)} does not apply to an array")
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    if reading.options.format == "dense":
        yield from _read_dense(where, host_column(array), reading)
    elif names := array.dtype.names:
        yield from read_columns(where, names, [array[name] for name in names], reading)
    else:
        reading.options.allow_only("an array", "format", *TABLE_OPTIONS)
        if array.size:
            yield from read_columns(where, None, _edge_columns(where, array, reading), reading)


def read_sparse(where: str, shape: Any, rows: Any, columns: Any, values: Any, reading: Reading) -> IdChunks:
    """Reads the entries of a matrix in coordinate form, on whichever device it is."""
    options = reading.options
    options.allow_only("a sparse matrix", "format", "drop_zeros", "where", "bipartite", "weight")
    _declare(where, shape, reading)
    if not len(rows) == len(columns) == len(values):
        raise InputError(f"{where}: the matrix's arrays differ in length")
    for ids, size in zip((rows, columns), shape, strict=True):
        if len(ids) and (int(ids.min()) < 0 or int(ids.max()) >= size):
            raise InputError(f"{where}: an index is outside the declared range 0 to {size - 1}")
    ends = [rows, columns]
    if options.value_columns(where, 0):
        *ends, values = map(host_column, (rows, columns, values))
        met = np.ones(len(values), bool)
        if conditions := options.conditions:
            from trustkit.io.filtering import kept_rows

            met = kept_rows(where, conditions, [values] * len(conditions), reading)
        values = values[met] if options.weight is None else _entry_values(where, ends[0], ends[1], values, met)
        ends = [end[met] for end in ends]
        if options.weight is not None:
            ends.append(values)
    kept = values != 0
    reading.count_zeros(where, len(kept) - int(kept.sum()))
    ends = [end[kept] for end in ends] if options.drop_zeros else ends
    table = reading.part(drop_zeros=None, where=None, source=0, target=1)
    for chunk in read_columns(where, None, ends, table):
        yield with_ids(chunk, on_sides(np.asarray(ids_in(chunk)))) if options.bipartite else chunk
