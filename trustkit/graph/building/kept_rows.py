"""What a table needs to know of the rows once they have become edges: their order, and their other columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.errors import InputError
from trustkit.graph.building.buffers import joined
from trustkit.graph.events.intake import Intake, Table
from trustkit.graph.events.log import EventLog
from trustkit.graph.numbering import Numbering
from trustkit.io.chunks import GROUP, WEIGHT, Chunks, Rows, rows_in
from trustkit.io.ids.conversion import sort_order
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import NUMPY, Array, Ids, positions_in, scatter_into
from trustkit.structures.chunk import Chunk
from trustkit.structures.columns import arrow_array, take
from trustkit.structures.groups import Groups

Numbered = tuple[list[Chunk], Numbering]


class KeptRows:
    """Keeps each row's columns while its ids are numbered, and afterwards the ends of each row."""

    def __init__(self, engine: Engine, reading: InputPass) -> None:
        self._engine, self._reading = engine, reading
        self._sizes, self._chunks = list[int](), list[Rows]()
        self._given: Chunk | None = None
        self.groups: Groups | None = None
        self._intake, self._events = Intake(reading.options), list[Table]()

    def keep(self, chunks: Chunks) -> Chunks:
        """Yields the chunks with only their weights, which is all that goes into edges."""
        for rows in chunks:
            ids, columns, are_given = rows
            if self._reading.options.time is not None and (table := self._intake.table_of(rows)):
                self._events.append(table)
            if (name := self._reading.options.by) is not None and are_given and GROUP not in columns and rows_in(ids):
                raise InputError(f"the rows have no column {name!r} to group them by")
            self._sizes.append(rows_in(ids))
            self._chunks.append(Rows(np.empty(0), {GROUP: columns[GROUP]} if GROUP in columns else {}, are_given))
            yield Rows(ids, {key: each for key, each in columns.items() if key == WEIGHT})

    def _by_row(self, test: Callable[[Rows], bool]) -> Array:
        """Tells of each row, on the engine, whether its chunk passes the test."""
        passes = self._engine.xp.full(sum(self._sizes), True)
        for chunk, size, end in zip(self._chunks, self._sizes, accumulate(self._sizes), strict=True):
            if not test(chunk):
                passes[end - size : end] = False
        return passes

    def _numbered_groups(self, column: str) -> tuple[Ids, Array]:
        """Returns the distinct values in ascending order, and on the engine each row's place among them."""
        from trustkit.io.group_values import numbered_groups

        engine, parts = self._engine, [each.columns[GROUP] for each in self._chunks if each.columns]
        # A device's reader leaves integers there. All other cells are in Arrow.
        if parts and all(hasattr(part, "dtype") for part in parts):
            integers = engine.distinct(cells := engine.xp.concatenate(parts))
            return integers, engine.integer_lookup(engine.to_device(integers.astype(np.int64)))(cells)
        parts = [arrow_array(engine.to_host(part)) if hasattr(part, "dtype") else part for part in parts]
        values, numbers = numbered_groups(parts, column)
        return values, engine.to_device(numbers)

    def _count_by_group(self, numbers: Array, groups: int, is_counted: Array) -> np.ndarray:
        counts = self._engine.zeros(groups, np.uint64)
        scatter_into(counts, numbers, is_counted.astype(np.uint64), self._engine.xp.add)
        return self._engine.to_host(counts).view(np.int64)

    def _names(self, numbering: Numbering, used: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], Ids]]:
        """Returns the place of each dense number among the ids in their order, and the way back from a code."""
        ids, names = numbering.ids_of(used)(), self._reading.names
        ids = take(ids, order := sort_order(ids))

        def shown(codes: np.ndarray) -> Ids:
            found = take(ids, codes % max(len(ids), 1))
            return names(np.asarray(found)) if names else found

        return positions_in(NUMPY, used[order], numbering.size), shown

    def _used_numbers(self, size: int, pairs: Array, all_pairs: Array) -> np.ndarray:
        """Returns the dense numbers that occur in a group, and tells of the vertices that do not."""
        xp, reading = self._engine.xp, self._reading
        is_used = xp.zeros(size, dtype=np.bool_)
        is_used[pairs] = True
        used = self._engine.to_host(xp.flatnonzero(is_used))
        is_used[all_pairs] = True
        if left_out := (sum(map(len, reading.declared)) or int(is_used.sum())) - len(used):
            reading.notes.append(f"{left_out:,} vertices are in no row, and so in no group")
        return used

    def _codes_in_groups(
        self, whole: Chunk, are_given: Array, numbering: Numbering, column: str
    ) -> tuple[Chunk, Array]:
        """Gives each vertex a code in every group that names it. Returns the rows in a group, and which are given."""
        engine, reading, all_pairs = self._engine, self._reading, whole.pairs
        values, numbers = self._numbered_groups(column)
        if len(values) < (graphs := reading.facts["graphs"]):  # A batch has a group even for a graph without nodes.
            values, numbers = np.arange(graphs), engine.to_device(np.asarray(values))[numbers]
        if len(numbers) < whole.rows:
            kept = engine.xp.flatnonzero(self._by_row(lambda chunk: GROUP in chunk.columns))
            whole, are_given = whole.taken(kept), are_given[kept]
        self._chunks.clear()  # Their groups may be on a device.
        places, names = self._names(numbering, used := self._used_numbers(numbering.size, whole.pairs, all_pairs))
        is_loop = whole.pairs[0::2] == whole.pairs[1::2]
        links, loops = (self._count_by_group(numbers, len(values), each) for each in (~is_loop, is_loop & are_given))
        self.groups = Groups(column, values, span := max(len(used), 1), links, loops)
        codes = engine.to_device(places).take(whole.pairs).astype(np.int64)
        starts = numbers.astype(np.int64) * span
        codes[0::2] += starts
        codes[1::2] += starts
        reading.declared, reading.names, reading.listed = (), names, None
        reading.lone_vertices = int((is_loop & ~are_given).sum())
        return Chunk(codes, whole.payload), are_given

    def settle(self, numbered: Numbered, number: Callable[[Iterator[Rows]], Numbered]) -> Numbered:
        """Takes the numbered rows. With groups it has them numbered again, so that each group has its own vertices."""
        (chunks, numbering), engine, options = numbered, self._engine, self._reading.options
        none, step = Chunk(engine.xp.empty(0, dtype=np.int32)), engine.chunk_rows()
        whole, are_given = joined(engine.xp, chunks) if chunks else none, self._by_row(lambda chunk: chunk.are_given)
        if options.by is not None:
            coded, are_given = self._codes_in_groups(whole, are_given, numbering, options.by)
            chunks, numbering = number(Rows(coded.part(at, at + step).pairs) for at in range(0, coded.rows, step))
            whole = Chunk((joined(engine.xp, chunks) if chunks else none).pairs, coded.payload)
            chunks = [whole.part(at, at + step) for at in range(0, whole.rows, step)]
        if options.order == "input" or options.time is not None:
            self._given = whole if are_given.all() else whole.taken(engine.xp.flatnonzero(are_given))
        return chunks, numbering

    def ranked_ends(self, rank: Array) -> Array | None:
        """Returns the given rows under inner ids, if their order is wanted, and lets go of them."""
        given, self._given, engine = self._given, None, self._engine
        if given is None:
            return None
        # It works in pieces, since NumPy takes on one thread and first copies every index to 64 bits.
        ranks, step = engine.xp.empty(len(given.pairs), dtype=rank.dtype.type), 2 * engine.chunk_rows()
        starts = range(0, len(ranks), step)
        list(engine.map(lambda at: rank.take(given.pairs[at : at + step], out=ranks[at : at + step]), starts))
        return ranks

    def event_log(self, ends: Array, vertices: int) -> EventLog:
        return self._intake.log_in_memory(self._engine, self._events, ends, vertices)
