"""Builds in memory, and remembers what a table needs to know of the rows: their order, and their groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trustkit.errors import InputError
from trustkit.graph.building.buffers import joined
from trustkit.graph.building.executor import Ranked
from trustkit.graph.building.memory_executor import MemoryExecutor, read_dense
from trustkit.graph.partition import Partition, ResidentPartition
from trustkit.io.chunks import IdChunks, Traced, rows_in
from trustkit.io.ids.conversion import sort_order
from trustkit.structures.arrays import NUMPY, Array, ArrowArray, Ids, positions_in
from trustkit.structures.chunk import Chunk
from trustkit.structures.groups import Groups
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report


class TracingExecutor(MemoryExecutor):
    _groups: Groups | None = None

    def _rows(self) -> IdChunks:
        for chunk in super()._rows():
            rows, are_given, groups = chunk if isinstance(chunk, Traced) else Traced(chunk)
            if self.reading.options.by is not None and are_given and groups is None and rows_in(rows):
                raise InputError(f"the rows have no column {self.reading.options.by!r} to group them by")
            self._traces.append((rows_in(rows), are_given, groups))
            yield rows

    def _by_row(self, of_chunks: list[bool]) -> np.ndarray:
        return np.repeat(np.array(of_chunks, bool), [size for size, _, _ in self._traces])

    def _names(self, used: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], Ids]]:
        """Returns the place of each dense number among the ids in their order, and the way back from a code."""
        ids, names = self._numbering.ids_of(used)(), self.reading.names
        ids = ids.take(order := sort_order(ids))

        def shown(codes: np.ndarray) -> Ids:
            found = ids.take(codes % max(len(ids), 1))
            return names(np.asarray(found)) if names else found

        return positions_in(NUMPY, used[order], self._numbering.size), shown

    def _used_numbers(self, pairs: Array) -> np.ndarray:
        """Returns the dense numbers that occur, and warns of the vertices that do not."""
        xp, reading = self.engine.xp, self.reading
        is_used = xp.zeros(self._numbering.size, dtype=np.bool_)
        is_used[pairs] = True
        used = self.engine.to_host(xp.flatnonzero(is_used))
        for chunk in self._chunks:
            is_used[chunk.pairs] = True
        if left_out := (sum(map(len, reading.declared)) or int(is_used.sum())) - len(used):
            reading.warnings.append(f"{left_out:,} vertices are in no row, and so in no group")
        return used

    def _separate_groups(self, whole: Chunk, are_given: np.ndarray, column: str) -> tuple[Chunk, np.ndarray]:
        """Numbers the vertices again, each once for every group that names it. Rows without a group go."""
        from trustkit.io.group_values import numbered_groups

        engine, xp, reading = self.engine, self.engine.xp, self.reading
        values, numbers = numbered_groups([cells for _, _, cells in self._traces if cells is not None], column)
        if len(kept := np.flatnonzero(self._by_row([cells is not None for _, _, cells in self._traces]))) < whole.rows:
            whole, are_given = whole.taken(engine.to_device(kept)), are_given[kept]
        used = self._used_numbers(whole.pairs)
        places, names = self._names(used)
        is_loop = engine.to_host(whole.pairs[0::2] == whole.pairs[1::2])
        links, loops = (np.bincount(numbers[each], minlength=len(values)) for each in (~is_loop, is_loop & are_given))
        self._groups = Groups(column, values, span := max(len(used), 1), links, loops)
        codes = engine.to_device(places).take(whole.pairs).astype(np.int64)
        starts = engine.to_device(numbers).astype(np.int64) * span
        codes[0::2] += starts
        codes[1::2] += starts
        reading.declared, reading.names, reading.listed_vertices = (), names, None
        reading.lone_vertices = int((is_loop & ~are_given).sum())
        step = 2 * engine.chunk_rows()
        parts = (codes[at : at + step] for at in range(0, len(codes), step))
        chunks, self._numbering = read_dense(engine, parts, reading)
        return Chunk(joined(xp, chunks).pairs if chunks else whole.pairs, whole.payload), are_given

    def number(self) -> int:
        self._traces: list[tuple[int, bool, ArrowArray | None]] = []
        rows, options, xp = super().number(), self.reading.options, self.engine.xp
        whole = joined(xp, self._chunks) if self._chunks else Chunk(xp.empty(0, dtype=np.int32))
        are_given = self._by_row([are_given for _, are_given, _ in self._traces])
        if options.by is not None:
            whole, are_given = self._separate_groups(whole, are_given, options.by)
            rows, step = whole.rows, self.engine.chunk_rows()
            self._chunks = [whole.part(at, at + step) for at in range(0, rows, step)]
        self._given = None
        if options.order == "input":
            self._given = whole if are_given.all() else whole.taken(self.engine.to_device(np.flatnonzero(are_given)))
        return rows

    def _ranks_of(self, numbers: Array) -> Array:
        """Works in pieces, since NumPy takes on one thread and first copies every index to 64 bits."""
        ranks, step = self.engine.xp.empty(len(numbers), dtype=self._rank.dtype.type), 2 * self.engine.chunk_rows()

        def fill(at: int) -> None:
            self._rank.take(numbers[at : at + step], out=ranks[at : at + step])

        list(self.engine.map(fill, range(0, len(numbers), step)))
        return ranks

    def rank(self, degrees: Array) -> Ranked:
        ranked = super().rank(degrees)
        self._given_rows = None if self._given is None else self._ranks_of(self._given.pairs)
        del self._given
        return ranked

    def partition(self, entries: np.ndarray, labels: Labels, report: Report) -> Partition:
        labels = replace(labels, groups=self._groups)
        return ResidentPartition(self.engine, entries, labels, report, self._blocks, self._views, self._given_rows)
