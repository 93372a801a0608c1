"""The one reader. It turns whatever a format has decoded into chunks of the rows that the options ask for."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import GROUP, KEPT, ROW, TIE_BREAK, TIME, WEIGHT, Chunks, IdChunk, Rows, Text, rows_in
from trustkit.io.decoded import DIRECTION, Decoded, Edges, Table
from trustkit.io.detection.column_plan import folder_columns, id_part
from trustkit.io.detection.shape import TOTAL
from trustkit.io.detection.spellings import placeholders_in
from trustkit.io.detection.verdicts import judge_mirrors, judge_zeros
from trustkit.io.filtering import directions_in, meets_conditions
from trustkit.io.group_values import group_cells
from trustkit.io.ids.conversion import (
    arrow_numbers,
    cells_to_arrow,
    ids_as_column,
    joined_ids,
    keys_of,
    take_ids,
)
from trustkit.io.matrices import read_table_as_matrix
from trustkit.io.numbers import MISSING, as_numbers, edge_values, typed
from trustkit.io.read_options import ZEROS
from trustkit.io.reading import MIRRORED, InputPass
from trustkit.io.sides import with_sides
from trustkit.io.tables import read_table
from trustkit.io.times import read_times
from trustkit.structures.arrays import interleave
from trustkit.structures.columns import take
from trustkit.system.deferred import pa

_Side = int | np.ndarray  # It is 0 for a row's source and 1 for its target, in all rows or in each.


def _as_rows(decoded: Iterable[Decoded], reading: InputPass) -> Iterator[Edges | Rows]:
    """Takes tables apart, and counts the rows."""
    for each in decoded:
        if isinstance(each, Table):
            read = read_table_as_matrix if reading.options.format == "dense" else read_table
            yield from _as_rows(read(each, reading), reading)
        elif isinstance(each, Edges):
            rows = each._replace(first_row=reading.facts["rows"])
            reading.learn(rows=(count := rows_in(rows.ids)))
            for name, cell in folder_columns(rows.where, reading.options).items():
                rows = rows._replace(columns={name: pa.repeat(pa.scalar(cell, "large_string"), count), **rows.columns})
            yield reading.device.select(rows, reading) if rows.is_on_device and reading.device else rows
        else:
            yield each


def _ends_of(rows: np.ndarray, side: _Side = 0) -> np.ndarray:
    """Returns where the rows' ids stand, with the end on ``side`` first."""
    return interleave(2 * rows + side, 2 * rows + 1 - side)


def _fault_at_ends(where: str, ids: IdChunk, reading: InputPass, row: int, cause: str) -> InputError:
    ends = ids_as_column(take_ids(ids, _ends_of(np.array([row]))))
    ends = reading.names(np.asarray(ends)) if reading.names else ends
    return InputError(f"{where}, edge {tuple(ends.tolist())!r:.80}: {cause}")


def note_directions(counts: Counter[str], reading: InputPass) -> None:
    if counts["undirected"]:
        reading.notes.append(MIRRORED)
        reading.is_mixed = bool(counts["directed"]) or reading.options.adds_repeats


def _with_whole_ids(rows: Edges, reading: InputPass) -> Edges:
    """Returns the rows with ids of several columns joined, and with what stands for no id among the absent ends."""
    ids, options = rows.ids, reading.options
    absent = np.union1d(rows.absent, placeholders_in(ids, reading)) if options.drop_missing else rows.absent
    if id_part(0, 1) in rows.columns:
        parts = range(1, len(options.source or ()))
        ids = joined_ids(ids, [[rows.columns[id_part(side, number)] for number in parts] for side in (0, 1)])
    return rows._replace(ids=with_sides(ids, reading), absent=absent)


def _count_directions(rows: Edges, kept: np.ndarray, values: np.ndarray | None, reading: InputPass) -> None:
    """Adds a hash of each row that runs one way, and takes away that of each that runs the other."""
    keys = keys_of(rows.ids).view(np.uint64)
    a, b = keys[0::2][kept], keys[1::2][kept]
    hashes = np.minimum(a, b) * np.uint64(0x9E3779B97F4A7C15) ^ np.maximum(a, b)
    hashes = (hashes ^ hashes >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    hashes *= np.uint64(1) if values is None else values[kept].astype(np.float32).view(np.uint32) << 1 | 1
    balance = int(hashes[a < b].sum()) - int(hashes[a > b].sum())
    reading.count(judge_mirrors, rows.where, all=np.count_nonzero(a != b), balance=balance)


def labels_of(rows: Edges, chosen: np.ndarray, reading: InputPass) -> dict[str, Any]:
    """Returns the columns that order, group or go along with some of the rows."""
    options, columns, kept = reading.options, dict[str, Any](), dict[str, object]()
    if options.time is not None and len(chosen):
        for name in options.keep or ():
            cells = rows.columns[name]
            kept[name] = take_ids(cells, chosen) if isinstance(cells, Text) else take(cells_to_arrow(cells), chosen)
        named = {TIME: options.time, TIE_BREAK: options.tie_break}
        columns = {key: read_times(rows, name, chosen, reading) for key, name in named.items() if name is not None}
        columns |= {ROW: chosen + rows.first_row, KEPT: kept}
    return columns if options.by is None else columns | {GROUP: group_cells(rows, options.by, chosen, reading)}


def _taken(rows: Edges, values: np.ndarray | None, chosen: np.ndarray, side: _Side, reading: InputPass) -> Rows:
    """Returns some of the rows, each with the end on its ``side`` first."""
    is_whole = len(chosen) == rows_in(rows.ids) and not np.any(side)
    weights = {} if values is None else {WEIGHT: values if is_whole else values[chosen]}
    ids = rows.ids if is_whole else take_ids(rows.ids, _ends_of(chosen, side))
    return Rows(ids, weights | labels_of(rows, chosen, reading))


def _directed(rows: Edges, values: np.ndarray | None, kept: np.ndarray, reading: InputPass) -> list[Rows]:
    """Returns the rows as arcs. An arrow may point back, and an undirected edge gets a second row."""
    is_undirected, side = kept & reading.is_undirected, np.zeros(len(kept), bool)
    if DIRECTION in rows.columns:
        is_undirected, side = (each & kept for each in directions_in(rows.columns[DIRECTION]))
    if reading.options.time is not None and is_undirected.any() and rows.fault:
        raise rows.fault(int(is_undirected.argmax()), "this edge is undirected, and an event needs a direction")
    reading.count(note_directions, undirected=is_undirected.sum(), directed=kept.sum() - is_undirected.sum())
    chunks = [_taken(rows, values, np.flatnonzero(kept), side[kept], reading)]
    if is_undirected.any():
        ends: Any = ids_as_column(rows.ids)
        codes = ends if isinstance(ends, np.ndarray) else arrow_numbers(ends.dictionary_encode().indices)
        mirrored = np.flatnonzero(is_undirected & (codes[0::2] != codes[1::2]))
        chunks.append(_taken(rows, values, mirrored, 1, reading)._replace(are_given=False))
    return chunks


def _selected(reading: InputPass, rows: Edges | Rows) -> list[Rows]:
    """Returns the rows that are kept, with their columns, their mirrors and the ends of incomplete ones."""
    if isinstance(rows, Rows):
        return [rows]
    options, rows, values, chunks = reading.options, _with_whole_ids(rows, reading), None, list[Rows]()
    is_directed = options.follows_directions and (reading.is_undirected or DIRECTION in rows.columns)
    could_double = options.adds_repeats and reading.may_list_twice and not options.directed
    if options.directed and not is_directed:
        reading.count(note_directions, directed=1)
    if not (rows.columns or len(rows.absent) or is_directed or could_double):
        return [Rows(rows.ids)]
    rows = rows._replace(fault=rows.fault or partial(_fault_at_ends, rows.where, rows.ids, reading))
    kept = meets_conditions(rows, reading)
    if len(absent := rows.absent[kept[rows.absent // 2]]):
        kept[absent // 2], present = False, np.setdiff1d(absent ^ 1, absent)
        reading.count("skipped {rows:,} rows that lack an end", rows=len(np.unique(absent // 2)))
        labels = ids_as_column(take_ids(rows.ids, present)).tolist()
        # The word that heads a row of totals is no vertex.
        present = present[np.array([not re.fullmatch(TOTAL, str(label)) for label in labels], bool)]
        groups = None if options.by is None else group_cells(rows, options.by, present // 2, reading)
        chunks.append(reading.lone(take_ids(rows.ids, present.repeat(2)), groups))
    if options.weight in rows.columns:
        values = edge_values(rows, kept, reading)
    if rows.watched and not options.drop_zeros:
        cells, kinds = as_numbers(typed(rows.columns[ZEROS]))
        zeros, missing = np.count_nonzero((cells == 0) & kept), np.count_nonzero((kinds == MISSING) & kept)
        reading.count(judge_zeros, rows.where, rows.watched, zeros=zeros, missing=missing)
    if could_double:
        _count_directions(rows, kept, values, reading)
    if is_directed:
        return chunks + _directed(rows, values, kept, reading)
    if kept.all() and not options.other_roles:
        return [*chunks, Rows(rows.ids, {} if values is None else {WEIGHT: values})]
    return [*chunks, _taken(rows, values, np.flatnonzero(kept), 0, reading)]


def read_edges(decoded: Iterable[Decoded], reading: InputPass) -> Chunks:
    """Yields the chunks of one part of the input. Cells are parsed on all threads, unless memory is limited."""
    run = reading.pool.map if reading.options.attributes and not allowance.is_limited() else map
    return chain.from_iterable(run(partial(_selected, reading), _as_rows(decoded, reading)))
