"""Builds a partition without ever holding all the edges.

The source is read once, into a spill file. Further passes over that file count the degrees and scatter the rows.
Each block is then sorted alone, since the repeats of an edge all fall in the same one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from trustkit.engines import create_engine
from trustkit.engines.engine import Engine
from trustkit.errors import CapacityError
from trustkit.graph.building import steps
from trustkit.graph.building.buffers import drained, regrouped
from trustkit.graph.building.executor import Executor, Ranked
from trustkit.graph.numbering import CodedChunk, Coding, Numbering
from trustkit.graph.partition import Partition
from trustkit.graph.tasks import Place
from trustkit.io import allowance
from trustkit.io.chunks import Chunks
from trustkit.io.reading import InputPass
from trustkit.io.source import Source
from trustkit.scale.forecast import (
    READER_BYTES,
    SPARSE_ID_BYTES,
    TABLE_ENTRY_BYTES,
    TEXT_ID_BYTES,
    Forecast,
    bookkeeping_bytes,
    rows_that_sort,
)
from trustkit.scale.id_sizes import IdSizes
from trustkit.scale.plan import NoRoomForTask, candidates
from trustkit.scale.spill import Extent, Spill
from trustkit.structures.arrays import NUMPY, Array, distinct
from trustkit.structures.block import Block, block_bytes
from trustkit.structures.chunk import Chunk
from trustkit.structures.labels import Labels
from trustkit.structures.payload import Payload
from trustkit.structures.report import Report
from trustkit.system import progress
from trustkit.system.thread_pool import ThreadPool

_BYTES_PER_READER = 48_000_000
_CHUNK_ROWS = 1 << 17


class _SpilledChunk(NamedTuple):
    pairs: Extent
    payload: Extent | None

    @classmethod
    def of(cls, spill: Spill, pairs: Array, payload: Array | None) -> _SpilledChunk:
        return cls(spill.put(pairs), None if payload is None else spill.put(payload))

    @property
    def rows(self) -> int:
        return self.pairs.size // 2

    def part(self, start: int, stop: int) -> _SpilledChunk:
        return _SpilledChunk(self.pairs.part(2 * start, 2 * stop), self.payload and self.payload.part(start, stop))


def _fetch(spill: Spill, chunks: list[_SpilledChunk]) -> Chunk:
    payloads = [chunk.payload for chunk in chunks if chunk.payload]
    return Chunk(spill.get(*(chunk.pairs for chunk in chunks)), spill.get(*payloads) if payloads else None)


_Scattered = tuple[Spill, list[tuple[_SpilledChunk, np.ndarray]]]


@dataclass
class SpilledPartition(Partition):
    spill: Spill
    blocks: dict[int, list[Extent]]

    def host_block(self, place: Place) -> Block:
        return Block(*map(self.spill.get, self.blocks[place[0] * self.n + place[1]]))


class DiskExecutor(Executor[Array, _Scattered]):
    """Builds on disk. Everything with an entry for each vertex stays on the host. ``engine`` scatters and sorts."""

    def __init__(
        self, engine: Engine, source: Source, forecast: Forecast, stack: ExitStack, payload: Payload | None = None
    ) -> None:
        pool = ThreadPool(min(max(forecast.budget.left() // _BYTES_PER_READER, 1), engine.pool.size))
        self.engine, self.reading = engine, InputPass(source.options, pool)
        self._source, self._forecast, self._budget = source, forecast, forecast.budget
        self._stack, self.payload, self._host = stack, payload, create_engine("cpu", pool)
        self._input, self._numbering = self._new_spill(), Numbering(self.reading, self._host)
        self._coded: list[tuple[_SpilledChunk, Coding]] = []
        self._timed = None
        if source.options.time is not None:
            from trustkit.scale.spilled_events import SpilledEvents

            self._timed = SpilledEvents(source.options, self._budget)

    def _new_spill(self) -> Spill:
        return self._stack.enter_context(closing(Spill()))

    def _replay(self) -> Iterator[CodedChunk]:
        for done, (spilled, coding) in enumerate(self._coded):
            progress.report(done / len(self._coded))
            ids, values = _fetch(self._input, [spilled])
            yield CodedChunk(ids, coding, values)

    def _chunks(self) -> Iterator[Chunk]:
        return self._host.map(
            lambda coded: steps.dense(self._host, self._numbering, coded, self.payload), self._replay()
        )

    def _refusal(self, unread: Chunks) -> CapacityError:
        """Returns the refusal for a run that is short of memory before its ids are numbered."""
        spilled = (chunk.ids for chunk in self._replay() if not chunk.coding)
        return self._forecast.surveyed_refusal(self._source, self.reading, self._numbering, spilled, unread)

    def _require(self, size: int) -> None:
        if not self._budget.has_room(size):
            raise self._refusal(iter(()))

    def _spill_input(self) -> None:
        numbering, chunks = self._numbering, self._source.chunks(self.reading)
        self._forecast.expect(self._source)
        for chunk in chunks:
            examined = numbering.examine(chunk)
            if self._forecast.is_short or not self._budget.has_room(numbering.bytes_to_add(examined)):
                raise self._refusal(chain([chunk], chunks))
            ids, coding, values = numbering.add(examined)
            spilled = _SpilledChunk.of(self._input, ids, values)
            starts = range(0, spilled.rows, _CHUNK_ROWS)
            self._coded += [(spilled.part(at, min(at + _CHUNK_ROWS, spilled.rows)), coding) for at in starts]
            if self._timed:
                self._timed.add(chunk, partial(self._dense_pairs, spilled.pairs, coding))

    def _dense_pairs(self, pairs: Extent, coding: Coding) -> Array:
        return self._numbering.dense(CodedChunk(self._input.get(pairs), coding))

    def number(self) -> int:
        numbering = self._numbering
        with allowance.granted(self._forecast):
            self._spill_input()
            per_integer = SPARSE_ID_BYTES + (2 * TEXT_ID_BYTES if numbering.is_text else 0)
            self._require(numbering.bytes_to_close())
            largest_table = (self._budget.left() - READER_BYTES) // TABLE_ENTRY_BYTES
            numbering.close(self._replay, largest_table, lambda count: self._require(per_integer * count))
        return numbering.rows

    def count_degrees(self) -> tuple[Array, int]:
        return steps.count_degrees(self._host, ([chunk] for chunk in self._chunks()), self._numbering.size)

    def rank(self, degrees: Array) -> Ranked:
        numbering, (order, self._rank, connected) = self._numbering, self._host.rank(degrees)
        table = numbering.table_bytes
        self._ids = IdSizes.of(self.reading, len(order), table if numbering.is_text else 0, table)
        if not self._budget.has_room(self._forecast.needs.result_bytes(self._ids) - self._rank.nbytes):
            raise self._late_refusal("this graph")
        if self._timed:
            self.events = self._timed.log(self.engine, self._rank, connected)
        return Ranked(len(order), connected, numbering.ids_of(order))

    def _late_refusal(self, purpose: str) -> CapacityError:
        return self._forecast.refusal(purpose, self._ids, self._numbering.range)

    def sizes(self, vertices: int, rows: int) -> Iterator[int]:
        forecast, traits = self._forecast, self.engine.traits
        edges = 0 if forecast.fixed_n else _distinct_rows(self._chunks(), self._numbering.rows)
        room = self._budget.left_on(self.engine)
        beside = 0 if traits.has_device else max(forecast.needs.beside_bytes(self._ids) - self._rank.nbytes, 0)

        def bookkeeping(n: int) -> int:
            return 0 if traits.has_device else bookkeeping_bytes(n, rows)

        needs, runner = forecast.needs, forecast.runner
        try:
            for n in candidates(vertices, edges, needs, runner, room - beside, forecast.fixed_n, bookkeeping):
                left = room - bookkeeping(n)
                self._room, for_rows = left - beside, left - 2 * block_bytes(-(-vertices // n), 0)
                self._most_rows = min(rows_that_sort(traits, for_rows, self.payload), traits.most_block_entries)
                if self._most_rows > 0 and edges <= rows_that_sort(traits, left * n * n, self.payload):
                    yield n
        except NoRoomForTask as problem:
            if traits.has_device and room < self._budget.left() - READER_BYTES:
                raise
            raise self._late_refusal(f"{problem.cause}; this graph") from None

    def scatter(self, n: int) -> _Scattered:
        progress.begin(f"shuffling into {n} by {n} blocks")
        engine, spill, chunks = self.engine, self._new_spill(), self._chunks()
        rank = engine.to_device(self._rank)

        def scattered(chunk: Chunk) -> tuple[Chunk, np.ndarray]:
            grouped, bounds = steps.scatter(engine, chunk.map(engine.to_device), rank, n, self.payload)
            return grouped.map(engine.to_host), bounds

        parts: Iterator[tuple[Chunk, np.ndarray]]
        if engine.traits.has_device:
            parts = map(scattered, regrouped(NUMPY, chunks, min(self._most_rows, engine.chunk_rows())))
        else:
            parts = self._host.map(scattered, chunks)
        return spill, [(_SpilledChunk.of(spill, *chunk), bounds) for chunk, bounds in parts]

    def _sort_block(self, spill: Spill, waiting: list[_SpilledChunk], rows: int) -> Block | None:
        """Sorts one block, or returns None if it does not fit. A block with many repeats is sorted in instalments."""
        engine, chunks = self.engine, list[Chunk]()
        while True:
            room, taken = self._most_rows - sum(chunk.rows for chunk in chunks), []
            while waiting and room > 0:
                spilled = waiting.pop()
                taken.append(spilled.part(0, min(spilled.rows, room)))
                waiting += [spilled.part(room, spilled.rows)] if spilled.rows > room else []
                room -= spilled.rows
            chunks += [_fetch(spill, taken)] if taken else []
            on_device = [chunk.map(engine.to_device) for chunk in drained(chunks)]
            block = steps.sort(engine, on_device, None, rows, self.payload).map(engine.to_host)
            if not waiting:
                return block
            if block.entries > 0.7 * self._most_rows:
                return None
            chunks = [steps.rows_of(NUMPY, block)]
            del block

    def sort(self, groups: _Scattered, n: int, block_vertices: int) -> np.ndarray | None:
        spill, scattered = groups
        self._output, self._blocks = self._new_spill(), dict[int, list[Extent]]()
        entries, sizes = (
            np.zeros((n, n), np.int64),
            sum((np.diff(bounds) for _, bounds in scattered), np.zeros(1, np.int64)),
        )
        filled = np.flatnonzero(sizes).tolist() or [0]
        with closing(spill), ExitStack() as unless_it_fits:
            unless_it_fits.callback(self._output.close)
            for at in progress.track(filled, len(filled), "cleaning block"):
                parts = [each.part(int(bounds[at]), int(bounds[at + 1])) for each, bounds in scattered]
                if not (block := self._sort_block(spill, parts, block_vertices)):
                    return None
                self._blocks[at] = [self._output.put(array) for array in vars(block).values() if array is not None]
                entries.flat[at] = block.entries
                del block
            if self._forecast.needs.task_bytes(self._forecast.runner, entries, block_vertices) > self._room:
                return None
            unless_it_fits.pop_all()
        return entries

    def partition(self, entries: np.ndarray, labels: Labels, report: Report) -> Partition:
        self._input.close()
        return SpilledPartition(self.engine, entries, labels, report, self._output, self._blocks)


def _distinct_rows(chunks: Iterator[Chunk], rows: int) -> int:
    """Returns a low estimate of the cleaned edges, from the distinct ones among those whose hash is small."""
    shift, sample = max(rows.bit_length() - 16, 0), [np.empty(0, np.int64)]
    for pairs, _ in chunks:
        a, b = pairs[0::2], pairs[1::2]
        hashes = ((a + b).view(np.uint32) * np.uint32(0x9E3779B1) + (a ^ b).view(np.uint32)) * np.uint32(0x85EBCA6B)
        picked = np.flatnonzero(hashes <= (2**32 - 1) >> shift)
        a, b = a[picked].astype(np.int64), b[picked].astype(np.int64)
        sample.append(distinct((np.maximum(a, b) << 32 | np.minimum(a, b))[a != b]))
    return min(int(0.95 * len(distinct(np.concatenate(sample)))) << shift, rows)
