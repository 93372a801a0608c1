"""The one reader. It turns whatever a format has decoded into chunks of the rows that the options ask for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import cast

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import EdgeChunk, IdChunk, IdChunks, Traced, Valued, rows_in
from trustkit.io.decoded import DIRECTION, Decoded, Decoding, Edges, Entries, Matrix, Table, Vertices
from trustkit.io.ids.conversion import columns_to_chunk, ids_as_column, take_ids
from trustkit.io.reading import MIRRORED, MIXED, Reading
from trustkit.io.sides import with_sides
from trustkit.structures.arrays import ArrowArray, interleave


def _as_rows(decoded: Iterable[Decoded], reading: Reading) -> Decoding:
    """Takes tables and matrices apart into edges and vertices."""
    for each in decoded:
        if isinstance(each, Table):
            from trustkit.io.tables import read_table

            yield from _as_rows(read_table(each, reading), reading)
        elif isinstance(each, Matrix | Entries):
            from trustkit.io.matrices import read_dense, read_sparse

            parts = read_dense(each, reading) if isinstance(each, Matrix) else read_sparse(each, reading)
            yield from _as_rows(parts, reading)
        else:
            yield each


def _ends_of(rows: np.ndarray, side: int = 0) -> np.ndarray:
    """Returns where the rows' ids stand, with the end on ``side`` first."""
    return interleave(2 * rows + side, 2 * rows + 1 - side)


def _fault_at_ends(where: str, ids: IdChunk, reading: Reading, row: int, cause: str) -> InputError:
    ends = ids_as_column(take_ids(ids, _ends_of(np.array([row]))))
    ends = reading.names(np.asarray(ends)) if reading.names else ends
    return InputError(f"{where}, edge {tuple(ends.tolist())!r:.80}: {cause}")


def _tell_of_incomplete_rows(counts: Counter[str], reading: Reading) -> None:
    reading.notes.append(f"skipped {counts['rows']:,} rows that lack an end")


def _tell_of_directions(counts: Counter[str], reading: Reading) -> None:
    if counts["undirected"]:
        reading.notes += [MIRRORED, MIXED] if counts["directed"] else [MIRRORED]


def _mirrors(rows: Edges, ids: IdChunk, kept: np.ndarray, reading: Reading) -> np.ndarray:
    """Returns the rows that stand for both their directions. Under --directed, each of those gets a second row."""
    is_undirected = rows.columns.get(DIRECTION, reading.is_undirected)
    if not isinstance(is_undirected, bool):
        from trustkit.io.filtering import says_undirected

        is_undirected = says_undirected(is_undirected)
    chosen = kept & is_undirected
    reading.count(_tell_of_directions, undirected=chosen.sum(), directed=kept.sum() - chosen.sum())
    if not chosen.any():
        return np.empty(0, np.int64)
    ends = ids_as_column(ids)
    codes = ends if isinstance(ends, np.ndarray) else ends.dictionary_encode().indices.to_numpy()  # type: ignore[attr-defined]
    return np.flatnonzero(chosen & (codes[0::2] != codes[1::2]))


def _groups(rows: Edges, chosen: np.ndarray, reading: Reading) -> ArrowArray | None:
    if (name := reading.options.by) is None:
        return None
    from trustkit.io.group_values import group_cells

    assert rows.fault
    return group_cells(rows.columns[name], chosen, name, rows.fault)


def _selected(rows: Edges, reading: Reading) -> list[EdgeChunk]:
    """Returns the rows that are kept, with their values, their mirrors and the ends of incomplete ones."""
    options, ids, values, chunks = reading.options, with_sides(rows.ids, reading), None, list[EdgeChunk]()
    if not (rows.columns or len(rows.absent) or options.directed):
        return [ids]
    rows = rows._replace(fault=rows.fault or partial(_fault_at_ends, rows.where, ids, reading))
    kept = np.ones(rows_in(ids), bool)
    if options.where or options.drop_zeros:
        from trustkit.io.filtering import meets_conditions

        kept &= meets_conditions(rows, reading)
    if len(absent := rows.absent[kept[rows.absent // 2]]):
        kept[absent // 2], present = False, np.setdiff1d(absent ^ 1, absent)
        reading.count(_tell_of_incomplete_rows, rows=len(np.unique(absent // 2)))
        chunks.append(reading.lone(take_ids(ids, present.repeat(2)), _groups(rows, present // 2, reading)))
    if options.weight in rows.columns:
        from trustkit.io.numbers import edge_values

        values = edge_values(rows, kept, reading)
    if is_whole := kept.all() and options.by is None:
        chunks.append(ids if values is None else Valued(ids, values))
    turns = [] if is_whole else [(np.flatnonzero(kept), 0)]
    if options.directed and (reading.is_undirected or DIRECTION in rows.columns):
        turns.append((_mirrors(rows, ids, kept, reading), 1))
    elif options.directed:
        reading.count(_tell_of_directions, directed=len(kept))
    for chosen, side in turns:
        taken = ids if len(chosen) == len(kept) and not side else take_ids(ids, _ends_of(chosen, side))
        chunk = taken if values is None else Valued(taken, values[chosen])
        chunks.append(Traced(chunk, not side, _groups(rows, chosen, reading)) if options.traces_rows else chunk)
    return chunks


def _as_loops(vertices: Vertices, reading: Reading) -> EdgeChunk:
    reading.keeps_ids_apart = True
    loops = columns_to_chunk(vertices.where, vertices.ids, vertices.ids)
    if reading.options.bipartite:
        loops = take_ids(with_sides(loops, reading), np.arange(vertices.side, 2 * len(vertices.ids), 2).repeat(2))
    return reading.lone(loops, vertices.groups)


def _finished(reading: Reading, decoded: Decoded) -> list[EdgeChunk]:
    if isinstance(decoded, Edges):
        return _selected(decoded, reading)
    return [_as_loops(decoded, reading) if isinstance(decoded, Vertices) else cast(EdgeChunk, decoded)]


def read_edges(decoded: Iterable[Decoded], reading: Reading) -> IdChunks:
    """Yields the chunks of one part of the input. Cells are parsed on all threads, unless memory is limited."""
    run = reading.pool.map if reading.options.attributes and not allowance.is_limited() else map
    return chain.from_iterable(run(partial(_finished, reading), _as_rows(decoded, reading)))
