"""Dense adjacency matrices in text, with or without labels. They are read only when asked for."""

from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding
from trustkit.io.detection.lookalikes import AS_TWO_KINDS, has_matrix_labels, rectangular
from trustkit.io.detection.sample import Sample
from trustkit.io.detection.shape import split_rows, table_layout
from trustkit.io.ids.conversion import ids_as_column, take_ids
from trustkit.io.matrices import Blocks, read_blocks
from trustkit.io.numbers import MISSING, NO_NUMBER, parse_one, read_numbers
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, parse_rows
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass


def _is_word(cell: str) -> bool:
    return parse_one(cell)[1] == NO_NUMBER


def _labels(head: list[list[str]], is_two_mode: bool) -> tuple[bool, list[str] | None]:
    """Returns whether each row starts with its name, and the columns' names if the first row has them."""
    if len(head) < 2:
        return bool(head) and _is_word(head[0][0]), None
    first, widest = head[0], max(map(len, head[1:]))
    has_corner = not first[0] and (all(cells[0] for cells in head[1:]) or any(map(_is_word, first)))
    is_labelled = any(_is_word(cells[0]) for cells in head[1:]) or has_matrix_labels(head)
    is_labelled |= has_corner and (is_two_mode or len(set(first)) == len(first) > 2)
    if not (any(map(_is_word, first[1:])) or (is_labelled and (has_corner or has_matrix_labels(head)))):
        return is_labelled, None
    return (True, first) if widest > len(first) else (is_labelled, first[is_labelled:])


def _blocks(stream: Stream, reading: InputPass) -> Blocks:
    name, is_two_mode, done = stream.name, bool(reading.options.bipartite), 0
    sample = Sample.of(stream, reading.options)
    layout = table_layout(name, sample, reading, "a dense matrix", "bipartite", *VALUE_OPTIONS)
    head = split_rows(sample.rows[:50], layout.delimiter, layout.quotes)
    is_labelled, columns = _labels([row.cells for row in head], is_two_mode)
    width = len(columns) if columns else max((len(row.cells) for row in head), default=0) - is_labelled
    labels: Any = np.array(columns, object) if columns else np.arange(width)
    has_one_set_of_names = not is_two_mode and not (is_labelled and columns)
    if is_labelled and has_one_set_of_names:
        raise InputError(f"{name}: the matrix's rows have names, and its columns have none; {AS_TWO_KINDS}")
    header = head[0].line if columns else None
    for rows in parse_rows(stream, layout._replace(counts_empty_cells=True), reading.pool, header):
        values, kinds = read_numbers(rows.fields, name, "value", reading, ".,"[layout.delimiter == ";"])
        place, is_short = rows.places - is_labelled, rows.widths[rows.rows] < width + is_labelled
        # A delimiter at the end of each row leaves an empty cell too many.
        if (is_uneven := is_short | ((place >= width) & (kinds != MISSING))).any():
            cause = f"the matrix is not square, or this row does not have the {width:,} cells of the others"
            raise LineError(name, rows.lines[rows.rows[is_uneven.argmax()]], cause)
        if (is_odd := (kinds == NO_NUMBER) & (place >= 0)).any():
            raise LineError(name, rows.lines[rows.rows[is_odd.argmax()]], "a cell of the matrix is not a number")
        cells = values[(place >= 0) & (place < width)].reshape(-1, max(width, 1))
        done += len(cells)
        own = np.arange(done - len(cells), done)
        if is_labelled:
            names = ids_as_column(take_ids(rows.fields, np.flatnonzero(place < 0)))
            own = np.array(list(map(str, names.tolist())), object)
        if not has_one_set_of_names or done <= width:
            yield labels[own] if has_one_set_of_names else own, labels, cells
    if has_one_set_of_names and done != width:
        raise rectangular(name, done, width)


def read_dense(stream: Stream, reading: InputPass) -> Decoding:
    return read_blocks(stream.name, _blocks(stream, reading), reading)
