"""Builds a partition without ever holding all the edges.

The source is read once, into a spill file. Further passes over that file weigh the vertices and shuffle the edges
into blocks. Each block is then cleaned alone, since the repeats of an edge all fall in the same one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from trustkit import _native, progress
from trustkit.engines.base import Engine
from trustkit.graph import Block, block_bytes, row_of_each_entry
from trustkit.io.edges import Reading, interleave
from trustkit.io.numbering import Batch, Numbering, distinct
from trustkit.io.slabs import zeros
from trustkit.io.source import Source
from trustkit.machine import Crew
from trustkit.scale.partition import Partition, Place
from trustkit.scale.plan import Budget, Footprint, candidates, nothing_fits
from trustkit.scale.spill import Bins, Spill, Ticket

_BYTES_PER_READER = 48_000_000
_SLAB_IDS = 1 << 18
_DEVICE_SLAB_ROWS = 1 << 23
_PER_VERTEX = "keeping one entry for each vertex"

SpilledBlock = tuple[Ticket, Ticket]


@dataclass
class SpilledPartition(Partition):
    spill: Spill
    blocks: list[SpilledBlock]

    def host_block(self, place: Place) -> Block:
        return Block(*map(self.spill.get, self.blocks[place[0] * self.n + place[1]]))


class _SpilledRows:
    """The input's rows on disk, ready to be replayed."""

    def __init__(self, source: Source, reading: Reading, spill: Spill, budget: Budget) -> None:
        self._spill, self._crew = spill, reading.crew
        self.numbering = numbering = Numbering(reading)
        self._batches: list[tuple[Ticket, bool]] = []
        held = 0
        for chunk in source.chunks(reading):
            ids, is_text = numbering.add(chunk)
            ticket = spill.put(ids)
            self._batches += [
                (ticket.part(at, min(at + _SLAB_IDS, len(ids))), is_text) for at in range(0, len(ids), _SLAB_IDS)
            ]
            if numbering.bytes_held > held:  # it grows by doubling
                budget.require(2 * (held := numbering.bytes_held), f"{_PER_VERTEX}, with more perhaps to come,")
        numbering.close(self._replay, budget.left() // 32, lambda count: budget.require(48 * count, _PER_VERTEX))

    def _replay(self) -> Iterator[Batch]:
        for done, (ticket, is_text) in enumerate(self._batches):
            progress.report(done / len(self._batches))
            yield Batch(self._spill.get(ticket), is_text)

    def slabs(self) -> Iterator[np.ndarray]:
        return self._crew.map(self.numbering.dense, self._replay())


def _regrouped(slabs: Iterator[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """A device wants fewer and larger slabs than the threads do, but none larger than it can hold."""
    held: list[np.ndarray] = []
    for slab in slabs:
        for start in range(0, len(slab), size):
            piece = slab[start : start + size]
            if sum(map(len, held)) + len(piece) > size:
                yield np.concatenate(held)
                held = []
            held.append(piece)
    if held:
        yield np.concatenate(held)


def _build_block(engine: Engine, spill: Spill, tickets: list[Ticket], rows: int, most_rows: int) -> Block | None:
    """None if it does not fit. A block with many repeats is cleaned in instalments."""
    slabs: list[np.ndarray] = []
    while True:
        room = 2 * most_rows - sum(map(len, slabs))
        taken = []
        while tickets and room > 0:
            ticket = tickets.pop()
            taken.append(ticket.part(0, min(ticket.size, room)))
            tickets += [ticket.part(room, ticket.size)] if ticket.size > room else []
            room -= ticket.size
        slabs += [spill.get(*taken)] if taken else []
        block = engine.build_block(slabs, rows).map(engine.to_host)
        if not tickets:
            return block
        if block.entries > 0.7 * most_rows:
            return None
        slabs = [interleave(row_of_each_entry(np, block), block.ids)]
        del block


def _build_blocks(
    engine: Engine, crew: Crew, rows: _SpilledRows, rank: np.ndarray, n: int, block_rows: int, room: int, out: Spill
) -> list[SpilledBlock] | None:
    most_rows = min((room - 2 * block_bytes(block_rows, 0)) // engine.build_bytes_per_row, engine.most_block_entries)
    if most_rows < 1:
        return None
    with closing(Spill()) as spill:
        progress.begin(f"shuffling into {n} by {n} blocks")
        bins, device_rank = Bins(spill), engine.to_device(rank)
        slabs = rows.slabs() if engine.is_reentrant else _regrouped(rows.slabs(), 2 * min(most_rows, _DEVICE_SLAB_ROWS))
        spread = crew.map if engine.is_reentrant else map
        for parts in spread(lambda slab: engine.shuffle(slab, device_rank, n), slabs):
            bins.add(parts)
        blocks = []
        for number in progress.track(range(n * n), n * n, "cleaning block"):
            if not (block := _build_block(engine, spill, bins.tickets(number), block_rows, most_rows)):
                return None
            blocks.append((out.put(block.offsets), out.put(block.ids)))
            del block
        return blocks


def _distinct_rows(rows: _SpilledRows) -> int:
    """A low estimate of the cleaned edges, from the distinct ones among those whose hash is small."""
    shift, sample = max(rows.numbering.rows.bit_length() - 16, 0), [np.empty(0, np.int64)]
    for slab in rows.slabs():
        a, b = slab[0::2], slab[1::2]
        hashes = ((a + b).view(np.uint32) * np.uint32(0x9E3779B1) + (a ^ b).view(np.uint32)) * np.uint32(0x85EBCA6B)
        picked = np.flatnonzero(hashes <= (2**32 - 1) >> shift)
        a, b = a[picked].astype(np.int64), b[picked].astype(np.int64)
        sample.append(distinct((np.maximum(a, b) << 32 | np.minimum(a, b))[a != b]))
    return min(int(0.95 * len(distinct(np.concatenate(sample)))) << shift, rows.numbering.rows)


def partition_out_of_core(
    source: Source, engine: Engine, budget: Budget, footprint: Footprint, fixed_n: int | None, stack: ExitStack
) -> tuple[Partition, dict[str, float]]:
    started = perf_counter()
    budget.require(_BYTES_PER_READER // 4, "reading")
    crew = Crew(min(max(budget.left() // _BYTES_PER_READER, 1), engine.crew.threads))
    reading = Reading(source.options, crew)
    with closing(Spill()) as spill:
        rows = _SpilledRows(source, reading, spill, budget)
        read = perf_counter()
        progress.begin("ranking the vertices")
        budget.require(8 * rows.numbering.size + _BYTES_PER_READER // 4, _PER_VERTEX)
        weights = zeros(rows.numbering.size, np.uint32)
        loops = sum(_native.add_weights(crew, [slab], weights) for slab in rows.slabs())
        order, connected = _native.rank_by_weight(crew, weights)
        edges = 0 if fixed_n else _distinct_rows(rows)
        room = budget.left_on(engine)
        for n in candidates(connected, edges, footprint, room, fixed_n):
            block_rows = -(-connected // n)
            if not fixed_n and edges * engine.build_bytes_per_row > room * n * n:
                continue
            out = stack.enter_context(closing(Spill()))
            if blocks := _build_blocks(engine, crew, rows, weights.view(np.int32), n, block_rows, room, out):
                entries = np.array([ids.size for _, ids in blocks]).reshape(n, n)
                if footprint.task_bytes(entries, block_rows) <= room:
                    break
            out.close()
        else:
            raise nothing_fits(room, fixed_n)
    numbering = rows.numbering
    report = reading.report(
        rows=numbering.rows, loops=loops, edges=int(entries.sum()), seen=len(order), connected=connected
    )
    partition = SpilledPartition(engine, entries, reading.labels(numbering.ids_of(order)), report, out, blocks)
    return partition, {"read": read - started, "prepare": perf_counter() - read}
