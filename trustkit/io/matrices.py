"""The reader's rules for matrices, whatever held them. A cell that is 0 or missing is no edge."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.decoded import CHUNK_ROWS, Decoding, Edges, Entries, Matrix, Vertices
from trustkit.io.detection.lookalikes import rectangular
from trustkit.io.detection.shape import TOTAL
from trustkit.io.detection.verdicts import note_cells
from trustkit.io.ids.conversion import columns_to_chunk, exact_column
from trustkit.io.objects.libraries import is_on_device
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.sides import check_indices, declare_sides
from trustkit.io.tables import on_host, table_of


def declare_matrix(where: str, shape: Sequence[int], reading: InputPass, first: int = 0) -> None:
    if len(shape) != 2:
        raise InputError(f"{where}: a matrix has two dimensions, and this has {len(shape)}")
    rows, columns = map(int, shape)
    if reading.options.bipartite:
        declare_sides(where, first, rows, columns, reading)
    elif rows == columns:
        reading.declare(where, range(first, first + rows))
    else:
        raise rectangular(where, rows, columns)


def _are_totals(labels: Iterable[object]) -> np.ndarray:
    if isinstance(labels, np.ndarray) and labels.dtype != object:
        return np.zeros(1, bool)
    return np.array([bool(re.fullmatch(TOTAL, str(each))) for each in labels])


def read_dense(matrix: Matrix, reading: InputPass) -> Decoding:
    where, options = matrix.where, reading.options
    names, sides = options.value_names(where), (dict[Any, None](), dict[Any, None]())
    whole = margins = 0.0
    if matrix.shape:
        declare_matrix(where, matrix.shape, reading)
    for *labels, cells in matrix.blocks:
        if cells.dtype.kind not in "biuf":
            raise InputError(f"{where}: a cell of the matrix is not a number")
        is_blank = cells != cells
        reading.count(note_cells, where, blank=np.count_nonzero(is_blank))
        places = np.nonzero((cells != 0) & ~is_blank)
        if not matrix.shape:
            whole += np.nansum(cells)
            margins += max(np.nansum(cells.T * _are_totals(labels[0])), np.nansum(cells * _are_totals(labels[1])))
        ends = (exact_column(where, each, 0).take(at) for each, at in zip(labels, places, strict=True))
        yield Edges(where, columns_to_chunk(where, *ends), dict.fromkeys(names, cells[places]))
        for side, each in zip(sides, () if matrix.shape else labels, strict=False):
            side |= dict.fromkeys(each.tolist() if hasattr(each, "tolist") else each)
    left, right = sides
    ends_in_totals = any(_are_totals(list(side)[-1:]).any() for side in sides)
    if margins and (np.isclose(2 * margins, whole) or (ends_in_totals and 2 * margins > whole)):
        raise InputError(f"{where}: the matrix's last row or column holds the totals of the others; take it out")
    if options.bipartite is None and 2 * len(left.keys() & right) <= min(len(left), len(right)) and left:
        ways = ({"bipartite": True}, "if they are two kinds of thing"), ({"bipartite": False}, "if they are one")
        raise reading.doubt(where, "the matrix's rows and columns have other names", *ways)
    for at, side in enumerate(sides if options.bipartite else [left | right]):
        yield from [Vertices(where, list(side), at)] if side else ()


def _summed(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """Adds up the entries of each cell, which is what they mean to SciPy."""
    order = np.lexsort((columns, rows))
    rows, columns = rows[order], columns[order]
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])])
    with np.errstate(over="ignore", invalid="ignore"):
        return [rows[starts], columns[starts], np.add.reduceat(values[order], starts, dtype=values.dtype)]


def read_sparse(matrix: Entries, reading: InputPass) -> Decoding:
    where, shape, *arrays, may_repeat = matrix
    options = reading.options
    options.allow_only("a sparse matrix", "format", "bipartite", *VALUE_OPTIONS)
    declare_matrix(where, shape, reading)
    if len(set(map(len, arrays))) > 1:
        raise InputError(f"{where}: the matrix's arrays differ in length")
    check_indices(where, arrays, shape)
    names, values = options.value_names(where), arrays[2]
    if may_repeat and len(values) and (names or not bool((values.real > 0).all())):
        arrays = _summed(*(on_host(array, reading) for array in arrays))
    is_zero, is_blank = arrays[2] == 0, arrays[2] != arrays[2]
    reading.count(note_cells, where, zeros=int(is_zero.sum()), blank=int(is_blank.sum()))
    if bool((is_dropped := is_blank | is_zero if options.drop_zeros else is_blank).any()):
        arrays = [array[~is_dropped] for array in arrays]
    names = [name for name in names if name]
    if is_on_device(arrays[0]) and not (options.drop_zeros or options.adds_repeats):
        yield table_of(where, None, arrays[: 2 + bool(names)])._replace(ends=(0, 1))
        return
    for start in range(0, len(arrays[0]), CHUNK_ROWS):
        rows, columns, values = (on_host(array[start : start + CHUNK_ROWS], reading) for array in arrays)
        yield Edges(where, columns_to_chunk(where, rows, columns), dict.fromkeys(names, values))
