"""The steps of a build, as Dask's workers run them.

Each leaves its inputs as they were, and gives the same result if a lost worker's share is made again. Rows stay on
the engine's device from step to step.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from trustkit.engines import create_engine
from trustkit.engines.engine import Engine, Ranking, sum_of_degrees
from trustkit.graph.building import steps
from trustkit.graph.building.buffers import joined, regrouped
from trustkit.graph.numbering import CodedChunk, IdRange, Numbering, distinct_strings
from trustkit.io.chunks import Rows, Text
from trustkit.io.objects.recognition import read_object
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import InputPass
from trustkit.io.segments import Segment, read_segment
from trustkit.scale.cluster import WorkerEngine
from trustkit.structures.arrays import NUMPY, Array, Ids, distinct
from trustkit.structures.block import Block
from trustkit.structures.chunk import Chunk
from trustkit.structures.generated import Generated
from trustkit.structures.payload import Payload
from trustkit.system.thread_pool import ThreadPool


@dataclass(frozen=True)
class GeneratedRows:
    generator: Generated
    first: int
    last: int


class IdTable(NamedTuple):
    """Holds distinct ids, on the host."""

    integers: np.ndarray
    strings: Text
    are_kept_apart: bool  # Then 1 and 1.0 stay two.
    spellings: str  # This is the option ids.


class Summary(NamedTuple):
    """Holds what the client learns of a segment."""

    range: IdRange
    has_text: bool
    reading: InputPass


class ReadSegment(NamedTuple):
    chunks: list[CodedChunk]  # with codes for ``strings``
    strings: Text
    summary: Summary


def read(make_engine: WorkerEngine, options: ReadOptions, segment: object) -> ReadSegment:
    """Reads one segment. ``segment`` is a file's Segment, GeneratedRows, or one partition of a Dask frame."""
    with make_engine.session() as engine:
        reading = InputPass(options, engine.pool, engine.reader())
        if isinstance(segment, Segment):
            chunks = read_segment(segment, reading)
        elif isinstance(segment, GeneratedRows):
            chunks = iter([Rows(segment.generator.pairs(segment.first, segment.last))])
        else:
            chunks = read_object(segment, reading)
        numbering = Numbering(reading, engine)
        coded = [
            CodedChunk(engine.keep(ids), coding, None if values is None else engine.keep(values))
            for ids, coding, values in steps.numbered(engine, numbering, chunks)
        ]
        strings = Text(*numbering.dictionary.take_strings())
        return ReadSegment(
            coded, strings, Summary(numbering.range, len(strings.offsets) > 1, replace(reading, device=None))
        )


def list_ids(make_engine: WorkerEngine, segment: ReadSegment) -> IdTable:
    with make_engine.session() as engine:
        reading = segment.summary.reading
        integers = Numbering(reading, engine).distinct_integers(segment.chunks)
        return IdTable(integers, segment.strings, reading.keeps_ids_apart, reading.options.ids or "exact")


def join_ids(*tables: IdTable) -> IdTable:
    return IdTable(
        distinct(np.concatenate([table.integers for table in tables])),
        distinct_strings(table.strings for table in tables),
        any(table.are_kept_apart for table in tables),
        tables[0].spellings,
    )


def _numbering(
    engine: Engine, ids: range | IdTable, *local: Text, judge: InputPass | None = None
) -> tuple[Numbering, list[Array]]:
    """Returns the numbering that every worker has, with the codes that it gives to each of some segments' strings.

    The ids are judged only once, for the reading that is given.
    """
    settled = ReadOptions(ids=None if isinstance(ids, range) else ids.spellings, keep_missing=True)
    numbering = Numbering(reading := judge or InputPass(settled, engine.pool), engine)
    if not isinstance(ids, range):
        reading.keeps_ids_apart = ids.are_kept_apart
        numbering.add(Rows(ids.strings))
    codes = [numbering.add(Rows(strings)).ids for strings in local]
    numbering.close_as(ids if isinstance(ids, range) else ids.integers)
    return numbering, codes


def settle_ids(reading: InputPass, ids: range | IdTable) -> tuple[int, list[str]]:
    """Returns the number of dense ids, and the notes about them."""
    reading = replace(reading, notes=[])
    return _numbering(create_engine("cpu", ThreadPool(1)), ids, judge=reading)[0].size, reading.notes


def user_ids(ids: range | IdTable, ranking: Ranking) -> Ids:
    host = create_engine("cpu", ThreadPool(1))
    return _numbering(host, ids)[0].ids_of(ranking.order)()


def dense(
    make_engine: WorkerEngine, ids: range | IdTable, payload: Payload | None, *segments: ReadSegment
) -> list[Chunk]:
    with make_engine.session() as engine:
        numbering, codes = _numbering(engine, ids, *(segment.strings for segment in segments))
        coded = (
            chunk._replace(ids=own_codes[chunk.ids]) if chunk.coding else chunk
            for segment, own_codes in zip(segments, codes, strict=True)
            for chunk in segment.chunks
        )
        chunks: Iterator[Chunk] = (steps.dense(engine, numbering, chunk, payload) for chunk in coded)
        if engine.traits.has_device:
            chunks = regrouped(engine.xp, chunks, engine.chunk_rows())
        return [chunk.map(engine.keep) for chunk in chunks]


def count_degrees(make_engine: WorkerEngine, chunks: list[Chunk], size: int) -> tuple[np.ndarray, int]:
    with make_engine.session() as engine:
        degrees, loops = steps.count_degrees(engine, [chunks], size)
        return engine.to_host(degrees), loops


def add_degrees(*counted: tuple[np.ndarray, int]) -> tuple[np.ndarray, int]:
    return reduce(partial(sum_of_degrees, NUMPY), (degrees for degrees, _ in counted)), sum(
        loops for _, loops in counted
    )


def rank(make_engine: WorkerEngine, counted: tuple[np.ndarray, int]) -> Ranking:
    with make_engine.session() as engine:
        order, rank, connected = engine.rank(engine.to_device(counted[0].copy()))
        return Ranking(engine.to_host(order), engine.to_host(rank), connected)


def ranked_sizes(counted: tuple[np.ndarray, int], ranking: Ranking) -> tuple[int, int, int]:
    """Returns the numbers of loops, of vertices, and of those with an edge."""
    return counted[1], len(ranking.order), ranking.connected


def scatter(
    make_engine: WorkerEngine, chunks: list[Chunk], rank: np.ndarray, n: int, payload: Payload | None, joins: bool
) -> dict[int, list[Chunk]]:
    """Returns the rows of each block that has any, in pieces or joined into one."""
    with make_engine.session() as engine:
        rank, step = engine.to_device(rank), engine.chunk_rows()
        pieces = (chunk.part(at, at + step) for chunk in chunks for at in range(0, chunk.rows, step))
        parts = steps.by_block(
            engine.map(lambda piece: steps.scatter(engine, joined(engine.xp, [piece]), rank, n, payload), pieces)
        )
        if joins or engine.traits.has_device:
            return {block: [joined(engine.xp, own).map(engine.keep)] for block, own in parts.items()}
        return dict(parts)


def share_of(scattered: dict[int, list[Chunk]], block: int) -> list[Chunk]:
    return scattered.get(block, [])


def sort(make_engine: WorkerEngine, rows: int, payload: Payload | None, *shares: list[Chunk]) -> Block:
    """Sorts one block. Blocks wait in host memory, where Dask can spill them, and visit the device for each task."""
    with make_engine.session() as engine:
        copies = [joined(engine.xp, share) for share in shares if share]
        return steps.sort(engine, copies, None, rows, payload).map(engine.to_host)
