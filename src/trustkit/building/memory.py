"""Builds with every row in the engine's own memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from trustkit.arrays import Array
from trustkit.building import steps
from trustkit.building.buffers import drained, in_buffers, regrouped
from trustkit.building.sequence import Executor, Ranked, build
from trustkit.engines.base import Engine
from trustkit.errors import CapacityError
from trustkit.graph import Block, Chunk, Labels, Report
from trustkit.io.ids.numbering import CodedChunk, Numbering
from trustkit.io.reading import Reading
from trustkit.io.source import Source
from trustkit.loaded import Graph
from trustkit.machine import format_size
from trustkit.payload import Payload
from trustkit.tasks import Partition, ResidentPartition


def read_dense(
    engine: Engine, source: Source, reading: Reading, payload: Payload | None = None
) -> tuple[list[Chunk], Numbering]:
    """Raises CapacityError as soon as there are more rows than a build has room for."""
    numbering = Numbering(reading, engine)
    most_rows = engine.traits.rows_that_fit(free := engine.free_memory(), payload)

    def coded() -> Iterator[CodedChunk]:
        for chunk in source.chunks(reading):
            yield numbering.add(chunk)
            if numbering.rows > most_rows:
                raise CapacityError(
                    f"the {format_size(free)} of free memory holds only {most_rows:,} rows; "
                    "pass --memory-limit to work from disk"
                )

    kept = list(coded()) if engine.traits.has_device else in_buffers(coded())
    numbering.close(lambda: kept)
    chunks = engine.map(lambda chunk: steps.dense(engine, numbering, chunk, payload), drained(kept))
    return list(regrouped(engine.xp, chunks, engine.chunk_rows()) if engine.traits.has_device else chunks), numbering


def _scatter(
    engine: Engine, chunks: Iterable[Chunk], rank: Array | None, n: int, payload: Payload | None
) -> list[list[Chunk]]:
    scattered = list(engine.map(lambda chunk: steps.scatter(engine, chunk, rank, n, payload), chunks))
    return [[part for each in scattered if (part := each.part(block)).rows] for block in range(n * n)]


def _entries(blocks: list[Block], n: int) -> np.ndarray:
    return np.array([block.entries for block in blocks]).reshape(n, n)


class MemoryExecutor(Executor[Array, list[list[Chunk]]]):
    def __init__(self, engine: Engine, source: Source, n: int = 1, payload: Payload | None = None) -> None:
        self.engine, self.reading = engine, Reading(source.options, engine.pool, engine.reader())
        self._source, self._n, self.payload = source, n, payload

    def number(self) -> int:
        self._chunks, self._numbering = read_dense(self.engine, self._source, self.reading, self.payload)
        return self._numbering.rows

    def count_degrees(self) -> tuple[Array, int]:
        return steps.count_degrees(self.engine, [self._chunks], self._numbering.size)

    def rank(self, degrees: Array) -> Ranked:
        order, self._rank, connected = self.engine.rank(degrees)
        return Ranked(len(order), connected, self._numbering.ids_of(self.engine.to_host(order)))

    def sizes(self, vertices: int, rows: int) -> Iterator[int]:
        yield self._n

    def scatter(self, n: int) -> list[list[Chunk]]:
        """For a single block, sorting orients the rows, which saves a pass."""
        return [self._chunks] if n == 1 else _scatter(self.engine, drained(self._chunks), self._rank, n, self.payload)

    def sort(self, groups: list[list[Chunk]], n: int, block_rows: int) -> np.ndarray:
        rank = self._rank if n == 1 else None
        self._blocks = [steps.sort(self.engine, chunks, rank, block_rows, self.payload) for chunks in groups]
        return _entries(self._blocks, n)

    def partition(self, entries: np.ndarray, labels: Labels, report: Report) -> Partition:
        return ResidentPartition(self.engine, entries, labels, report, self._blocks)


def as_graph(partition: Partition) -> Graph:
    """From a partition of one block."""
    return Graph(partition.block((0, 0)), partition.labels, partition.report, partition.engine)


def build_graph(engine: Engine, source: Source) -> Graph:
    return as_graph(build(MemoryExecutor(engine, source))[0])


def split_graph(graph: Graph, n: int, payload: Payload | None = None) -> ResidentPartition:
    """The last two steps again, for a graph that is built already. ``payload`` is its own, if that is to be kept."""
    engine, blocks = graph.engine, [graph.block]
    if n > 1:
        rows, step = steps.rows_of(engine.xp, graph.block), engine.chunk_rows()
        groups = _scatter(engine, (rows.part(at, at + step) for at in range(0, rows.rows, step)), None, n, payload)
        blocks = [steps.sort(engine, chunks, None, -(-graph.block.rows // n), payload) for chunks in groups]
    return ResidentPartition(engine, _entries(blocks, n), graph.labels, graph.report, blocks)
