"""The reader's rules for matrices, whatever held them. A cell that is 0 or missing is no edge."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.decoded import CHUNK_ROWS, Decoding, Edges, Entries, Matrix, Vertices
from trustkit.io.detection.lookalikes import AS_TWO_KINDS, rectangular
from trustkit.io.ids.conversion import columns_to_chunk, exact_column
from trustkit.io.objects.libraries import host_column, is_on_device
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import Reading
from trustkit.io.sides import declare_sides
from trustkit.io.tables import table_of
from trustkit.wording import flag


def declare_matrix(where: str, shape: Sequence[int], reading: Reading, first: int = 0) -> None:
    if len(shape) != 2:
        raise InputError(f"{where}: a matrix has two dimensions, and this has {len(shape)}")
    rows, columns = map(int, shape)
    if reading.options.bipartite:
        declare_sides(where, first, rows, columns, reading)
    elif rows == columns:
        reading.declare(where, range(first, first + rows))
    else:
        raise rectangular(where, rows, columns)


def tell_of_cells(where: str, cells: Counter[str], reading: Reading) -> None:
    if cells["blank"]:
        reading.warnings.append(f"{where}: {cells['blank']:,} cells are empty, NA or NaN, and so are no edges")
    if cells["zero"] and reading.options.drop_zeros:
        reading.notes.append(f"{where}: dropped {cells['zero']:,} stored zeros")
    elif cells["zero"] and not reading.options.where:
        reading.warnings.append(
            f"{where}: {cells['zero']:,} stored zeros count as edges; {flag('drop_zeros', True)} leaves them out"
        )


def read_dense(matrix: Matrix, reading: Reading) -> Decoding:
    where, options = matrix.where, reading.options
    names, sides = options.value_names(where), (dict[Any, None](), dict[Any, None]())
    if matrix.shape:
        declare_matrix(where, matrix.shape, reading)
    for *labels, cells in matrix.blocks:
        if cells.dtype.kind not in "biuf":
            raise InputError(f"{where}: a cell of the matrix is not a number")
        is_blank = cells != cells
        reading.count(tell_of_cells, where, blank=np.count_nonzero(is_blank))
        places = np.nonzero((cells != 0) & ~is_blank)
        ends = (exact_column(where, each, 0).take(at) for each, at in zip(labels, places, strict=True))
        yield Edges(where, columns_to_chunk(where, *ends), dict.fromkeys(names, cells[places]))
        for side, each in zip(sides, () if matrix.shape else labels, strict=False):
            side |= dict.fromkeys(each.tolist() if hasattr(each, "tolist") else each)
    left, right = sides
    if not options.bipartite and left.keys() != right.keys():
        message = f"{where}: the matrix's rows and columns have other names"
        if left.keys().isdisjoint(right):
            raise InputError(f"{message}; {AS_TWO_KINDS}")
        reading.warnings.append(f"{message} in part, and equal ones were taken for one vertex; {AS_TWO_KINDS}")
    for at, side in enumerate(sides if options.bipartite else [left | right]):
        yield from [Vertices(where, list(side), at)] if side else ()


def _summed(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """Adds up the entries of each cell, which is what they mean to SciPy."""
    order = np.lexsort((columns, rows))
    rows, columns = rows[order], columns[order]
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])])
    with np.errstate(over="ignore", invalid="ignore"):
        return [rows[starts], columns[starts], np.add.reduceat(values[order], starts, dtype=values.dtype)]


def read_sparse(matrix: Entries, reading: Reading) -> Decoding:
    where, shape, *arrays, may_repeat = matrix
    options = reading.options
    options.allow_only("a sparse matrix", "format", "bipartite", *VALUE_OPTIONS)
    declare_matrix(where, shape, reading)
    if len(set(map(len, arrays))) > 1:
        raise InputError(f"{where}: the matrix's arrays differ in length")
    for ids, size in zip(arrays, shape, strict=False):
        if len(ids) and (int(ids.min()) < 0 or int(ids.max()) >= size):
            raise InputError(f"{where}: an index is outside the declared range 0 to {size - 1}")
    names, values = options.value_names(where), arrays[2]
    if may_repeat and len(values) and (names or not bool((values.real > 0).all())):
        arrays = _summed(*map(host_column, arrays))
    is_zero, is_blank = arrays[2] == 0, arrays[2] != arrays[2]
    reading.count(tell_of_cells, where, zero=int(is_zero.sum()), blank=int(is_blank.sum()))
    if bool((is_dropped := is_blank | is_zero if options.drop_zeros else is_blank).any()):
        arrays = [array[~is_dropped] for array in arrays]
    names = [name for name in names if name]
    if is_on_device(arrays[0]) and not options.drop_zeros:
        yield table_of(where, None, arrays)._replace(ends=(0, 1))
        return
    for start in range(0, len(arrays[0]), CHUNK_ROWS):
        rows, columns, values = (host_column(array[start : start + CHUNK_ROWS]) for array in arrays)
        yield Edges(where, columns_to_chunk(where, rows, columns), dict.fromkeys(names, values))
