"""The reader's rules for matrices, whatever held them. A cell that is 0 or missing is no edge."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.decoded import CHUNK_ROWS, Decoding, Edges, Table
from trustkit.io.detection.lookalikes import rectangular
from trustkit.io.detection.shape import TOTAL
from trustkit.io.detection.verdicts import note_cells
from trustkit.io.ids.conversion import cells_to_text, columns_to_chunk, exact_column
from trustkit.io.numbers import NO_NUMBER, read_numbers
from trustkit.io.objects.libraries import host_column, is_on_device
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.sides import check_indices, declare_sides, declared_vertices
from trustkit.io.tables import HEAD_ROWS, LABELS, on_host, table_of

_MATRIX_OPTIONS = "format", "bipartite", *VALUE_OPTIONS

Blocks = Iterator[tuple[Any, Any, np.ndarray]]  # Each has its rows' labels, its columns' labels, and its cells.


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


def read_blocks(where: str, blocks: Blocks, reading: InputPass, are_declared: bool = False) -> Decoding:
    """Reads a dense matrix. Its labels become vertices, unless they are indices that have been declared."""
    options, reading.may_list_twice = reading.options, True
    names, sides = options.value_names(where), (dict[Any, None](), dict[Any, None]())
    whole = margins = 0.0
    for *labels, cells in blocks:
        if cells.dtype.kind not in "biuf":
            raise InputError(f"{where}: a cell of the matrix is not a number")
        is_blank = cells != cells
        reading.count(note_cells, where, blank=np.count_nonzero(is_blank))
        places = np.nonzero((cells != 0) & ~is_blank)
        ends = (exact_column(where, each, 0).take(at) for each, at in zip(labels, places, strict=True))
        yield Edges(where, columns_to_chunk(where, *ends), dict.fromkeys(names, cells[places]))
        if not are_declared:
            whole += np.nansum(cells)
            margins += max(np.nansum(cells.T * _are_totals(labels[0])), np.nansum(cells * _are_totals(labels[1])))
            for side, each in zip(sides, labels, strict=True):
                side |= dict.fromkeys(each.tolist() if hasattr(each, "tolist") else each)
    left, right = sides
    ends_in_totals = any(_are_totals(list(side)[-1:]).any() for side in sides)
    if margins and (np.isclose(2 * margins, whole) or (ends_in_totals and 2 * margins > whole)):
        raise InputError(f"{where}: the matrix's last row or column holds the totals of the others; take it out")
    if options.bipartite is None and 2 * len(left.keys() & right) <= min(len(left), len(right)) and left:
        ways = ({"bipartite": True}, "if they are two kinds of thing"), ({"bipartite": False}, "if they are one")
        raise reading.doubt(where, "the matrix's rows and columns have other names", *ways)
    for at, side in enumerate(sides if options.bipartite else [left | right]):
        yield from [declared_vertices(where, list(side), reading, at)] if side else ()


def _bands(array: np.ndarray) -> Blocks:
    """Yields a matrix in the order in which it lies in memory."""
    if array.flags.f_contiguous and not array.flags.c_contiguous:
        yield from ((columns, rows, cells.T) for rows, columns, cells in _bands(array.T))
        return
    for start in range(0, len(array), step := max(CHUNK_ROWS // max(array.shape[1], 1), 1)):
        yield np.arange(start, min(start + step, len(array))), np.arange(array.shape[1]), array[start : start + step]


def read_array_as_matrix(where: str, array: Any, reading: InputPass) -> Decoding:
    reading.options.allow_only("a dense matrix", *_MATRIX_OPTIONS)
    declare_matrix(where, (array := on_host(array, reading)).shape, reading)
    return read_blocks(where, _bands(array.filled(0) if hasattr(array, "filled") else array), reading, True)


def _columns_of(table: Table, reading: InputPass) -> Blocks:
    """Yields a matrix column by column. Its rows' labels are in pandas' index, or in a first column of their own."""
    where, names = table.where, [str(name) for name in table.names or range(table.width)]
    is_two_mode, first, done = reading.options.bipartite, table.first, 0
    labelled = names.index(LABELS) if LABELS in names else None
    if labelled is None and first.rows:
        corner = read_numbers(host_column(first.cells(0, slice(0, HEAD_ROWS))), where, names[0], reading)
        is_wider = table.width == first.rows + 1 and not is_two_mode
        labelled = 0 if is_wider or (corner.kinds == NO_NUMBER).any() else None
    for batch in table.batches(range(table.width)):
        everyone, done = slice(0, batch.rows), done + batch.rows
        if labelled is not None:
            labels = cells_to_text(host_column(batch.cells(labelled, everyone))).tolist()
        elif is_two_mode:
            labels = list(map(str, range(done - batch.rows, done)))
        else:
            labels = names[done - batch.rows : done]
        for at in (at for at in range(table.width) if at != labelled and len(labels) == batch.rows):
            values, kinds = read_numbers(host_column(batch.cells(at, everyone)), where, "value", reading)
            if (kinds == NO_NUMBER).any():
                raise InputError(f"{where}: a cell of the matrix is not a number")
            yield labels, names[at : at + 1], values[:, None]
    if labelled is None and not is_two_mode and done != table.width:
        raise rectangular(where, done, table.width)


def read_table_as_matrix(table: Table, reading: InputPass) -> Decoding:
    reading.options.allow_only("a dense matrix", *_MATRIX_OPTIONS)
    return read_blocks(table.where, _columns_of(table, reading), reading)


def _summed(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """Adds up the entries of each cell, which is what they mean to SciPy."""
    order = np.lexsort((columns, rows))
    rows, columns = rows[order], columns[order]
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])])
    with np.errstate(over="ignore", invalid="ignore"):
        return [rows[starts], columns[starts], np.add.reduceat(values[order], starts, dtype=values.dtype)]


def read_entries(where: str, shape: Any, arrays: list[Any], reading: InputPass, may_repeat: bool = True) -> Decoding:
    """Reads a sparse matrix's rows, columns and values, on any device. The entries of one cell add up."""
    options, reading.may_list_twice = reading.options, True
    options.allow_only("a sparse matrix", *_MATRIX_OPTIONS)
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


def read_sparse(where: str, matrix: Any, reading: InputPass) -> Decoding:
    """Reads one of SciPy's or CuPy's matrices. The zeros that fill a block are no entries."""
    entries = matrix.tocoo()
    kept = entries.data != 0 if getattr(matrix, "format", "") in ("bsr", "dia") else slice(None)
    arrays = [each[kept] for each in (entries.row, entries.col, entries.data)]
    return read_entries(where, entries.shape, arrays, reading, not getattr(matrix, "has_canonical_format", False))
