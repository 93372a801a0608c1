"""Builds with every row in the engine's own memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.errors import CapacityError
from trustkit.graph.building import steps
from trustkit.graph.building.buffers import drained, regrouped
from trustkit.graph.building.executor import Executor, Ranked, build
from trustkit.graph.graph import Graph
from trustkit.graph.kept_views import KeptViews
from trustkit.graph.numbering import CodedChunk, Numbering
from trustkit.graph.partition import Partition, ResidentPartition
from trustkit.io.chunks import Chunks
from trustkit.io.reading import InputPass
from trustkit.io.source import Source
from trustkit.structures import engine_ids
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block
from trustkit.structures.chunk import Chunk
from trustkit.structures.labels import Labels
from trustkit.structures.payload import Payload
from trustkit.structures.report import Report
from trustkit.system.machine import format_size
from trustkit.wording import flag

_Groups = dict[int, list[Chunk]]  # by block


def read_dense(
    engine: Engine, rows: Chunks, reading: InputPass, payload: Payload | None = None
) -> tuple[list[Chunk], Numbering]:
    """Raises CapacityError as soon as there are more rows than a build has room for."""
    numbering = Numbering(reading, engine, hashes_integers=not engine.traits.has_device)
    most_rows = engine.traits.rows_that_fit(free := engine.free_memory(), payload)

    kept = list[CodedChunk]()
    for chunk in steps.numbered(engine, numbering, rows):
        kept.append(chunk)
        if numbering.rows > most_rows:
            raise CapacityError(
                f"the {format_size(free)} of free memory holds only {most_rows:,} rows; "
                f"pass {flag('memory_limit')} to work from disk"
            )
    kept = numbering.hash_if_sparse(drained(kept))
    numbering.close(lambda: kept)
    chunks = engine.map(lambda chunk: steps.dense(engine, numbering, chunk, payload), drained(kept))
    return list(regrouped(engine.xp, chunks, engine.chunk_rows()) if engine.traits.has_device else chunks), numbering


def _scatter(engine: Engine, chunks: Iterable[Chunk], rank: Array | None, n: int, payload: Payload | None) -> _Groups:
    return steps.by_block(engine.map(lambda chunk: steps.scatter(engine, chunk, rank, n, payload), chunks)) or {0: []}


def _sort(engine: Engine, groups: _Groups, rank: Array | None, rows: int, payload: Payload | None) -> dict[int, Block]:
    return {block: steps.sort(engine, chunks, rank, rows, payload) for block, chunks in groups.items()}


def _entries(blocks: dict[int, Block], n: int) -> np.ndarray:
    entries = np.zeros((n, n), np.int64)
    entries.flat[list(blocks)] = [block.entries for block in blocks.values()]
    return entries


class MemoryExecutor(Executor[Array, _Groups]):
    def __init__(self, engine: Engine, source: Source, n: int = 1, payload: Payload | None = None) -> None:
        self.engine, self.reading = engine, InputPass(source.options, engine.pool, engine.reader())
        self._source, self._n, self.payload = source, n, payload
        self._views = KeptViews()

    def number(self) -> int:
        engine, reading = self.engine, self.reading
        rows, self._kept = self._source.chunks(reading), None
        if reading.options.traces_rows or reading.options.time is not None:
            from trustkit.graph.building.kept_rows import KeptRows

            self._kept = KeptRows(engine, reading)
        numbered = read_dense(engine, self._kept.keep(rows) if self._kept else rows, reading, self.payload)
        if self._kept:
            numbered = self._kept.settle(numbered, lambda again: read_dense(engine, again, reading))
        self._chunks, self._numbering = numbered
        return self._numbering.rows

    def count_degrees(self) -> tuple[Array, int]:
        return steps.count_degrees(self.engine, [self._chunks], self._numbering.size)

    def rank(self, degrees: Array) -> Ranked:
        self.engine.keep_locality([chunk.pairs for chunk in self._chunks], degrees)
        order, self._rank, connected = self.engine.rank(degrees)
        if self.engine.traits.has_device and self._n == 1 and (ids := self._numbering.ids_on_engine(order)):
            self._views.put(self.engine, engine_ids.VIEW, ids)
        self._given_rows = self._kept.ranked_ends(self._rank) if self._kept else None
        if self._kept and self._given_rows is not None and self.reading.options.time is not None:
            self.events = self._kept.event_log(self._given_rows, connected)
            self._given_rows = self._given_rows if self.reading.options.order == "input" else None
        return Ranked(len(order), connected, self._numbering.ids_of(self.engine.to_host(order)))

    def sizes(self, vertices: int, rows: int) -> Iterator[int]:
        yield self._n

    def scatter(self, n: int) -> _Groups:
        """Groups the rows by block. For a single block, sorting orients the rows, which saves a pass."""
        return (
            {0: self._chunks} if n == 1 else _scatter(self.engine, drained(self._chunks), self._rank, n, self.payload)
        )

    def sort(self, groups: _Groups, n: int, block_vertices: int) -> np.ndarray:
        rank = self._rank if n == 1 else None
        self._blocks = _sort(self.engine, groups, rank, block_vertices, self.payload)
        return _entries(self._blocks, n)

    def partition(self, entries: np.ndarray, labels: Labels, report: Report) -> Partition:
        labels = replace(labels, groups=self._kept.groups) if self._kept else labels
        return ResidentPartition(self.engine, entries, labels, report, self._blocks, self._views, self._given_rows)


def build_graph(engine: Engine, source: Source) -> Graph:
    return build(MemoryExecutor(engine, source))[0].as_graph()


def split_graph(graph: Graph, n: int, payload: Payload | None = None) -> ResidentPartition:
    """Cuts a graph that is built already into n by n blocks. ``payload`` is its own, if that is to be kept."""
    engine = graph.engine
    if n == 1:
        entries = np.array([[graph.block.entries]], np.int64)
        blocks = {0: graph.block}
        return ResidentPartition(engine, entries, graph.labels, graph.report, blocks, graph.views, events=graph.events)
    rows, step = steps.rows_of(engine.xp, graph.block), engine.chunk_rows()
    groups = _scatter(engine, (rows.part(at, at + step) for at in range(0, rows.rows, step)), None, n, payload)
    blocks = _sort(engine, groups, None, -(-graph.block.vertices // n), payload)
    return ResidentPartition(engine, _entries(blocks, n), graph.labels, graph.report, blocks, events=graph.events)
