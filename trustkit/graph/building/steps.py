"""Each step of a build, on whichever engine and wherever it runs.

Rows without a payload go straight to the engine's kernels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.errors import InputError
from trustkit.graph.building.buffers import drained, in_groups
from trustkit.graph.numbering import CodedChunk, Numbering
from trustkit.io.chunks import Chunks
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, interleave, running_total
from trustkit.structures.block import Block, entry_owners
from trustkit.structures.chunk import Chunk
from trustkit.structures.payload import ROW_COUNT, Payload
from trustkit.wording import flag


class Scattered(NamedTuple):
    """Holds a chunk in order of its blocks."""

    chunk: Chunk
    bounds: np.ndarray

    def parts(self) -> Iterator[tuple[int, Chunk]]:
        """Yields the number and the rows of each block that has any."""
        for block in np.flatnonzero(np.diff(self.bounds)).tolist():
            yield block, self.chunk.part(int(self.bounds[block]), int(self.bounds[block + 1]))


def by_block(scattered: Iterable[Scattered]) -> dict[int, list[Chunk]]:
    groups = defaultdict(list)
    for each in scattered:
        for block, part in each.parts():
            groups[block].append(part)
    return groups


def numbered(engine: Engine, numbering: Numbering, rows: Chunks) -> Iterator[CodedChunk]:
    return map(numbering.add, engine.map(numbering.examine, rows if engine.traits.has_device else in_groups(rows)))


def dense(engine: Engine, numbering: Numbering, coded: CodedChunk, payload: Payload | None) -> Chunk:
    pairs = numbering.dense(coded)
    if not payload or payload.weight is None:
        return Chunk(pairs)
    if coded.values is None:
        # A vertex without edges travels as a loop, and needs no value.
        if payload.weight != ROW_COUNT and bool((pairs[0::2] != pairs[1::2]).any()):
            raise InputError(f"the edges have no values, which {flag('weight')} asks for")
        return Chunk(pairs, engine.xp.full(len(pairs) // 2, 1, dtype=np.float64))
    return Chunk(pairs, coded.values)


def count_degrees(engine: Engine, groups: Iterable[list[Chunk]], size: int) -> tuple[Array, int]:
    """Returns the degrees, and the number of loops."""
    degrees = engine.zeros(size, np.uint32)
    return degrees, sum(engine.add_degrees([chunk.pairs for chunk in group], degrees) for group in groups)


def _orient(xp: ArrayModule, chunk: Chunk, rank: Array | None, payload: Payload) -> tuple[Array, Array, Array]:
    """Returns the rows' higher and lower ends, and their payloads."""
    a, b = chunk.pairs[0::2], chunk.pairs[1::2]
    if rank is None:
        assert chunk.payload is not None
        return a, b, chunk.payload
    a, b, cells = rank.take(a), rank.take(b), payload.of_rows(xp, chunk.rows, chunk.payload)
    if len(edges := xp.flatnonzero(a != b)) < len(a):
        a, b, cells = a.take(edges), b.take(edges), cells.take(edges, axis=0)
    return xp.maximum(a, b), xp.minimum(a, b), payload.turned(xp, cells, a < b)


def scatter(engine: Engine, chunk: Chunk, rank: Array | None, n: int, payload: Payload | None) -> Scattered:
    """Orients the rows, unless ``rank`` is None, and groups them by block. The chunk may be overwritten."""
    xp = engine.xp
    if not payload:
        pairs, sizes = engine.scatter(chunk.pairs, rank, n)
        return Scattered(Chunk(pairs), running_total(NUMPY, sizes))
    u, v, carried = _orient(xp, chunk, rank, payload)
    blocks = u % n * n + v % n
    order = engine.order_of(blocks.astype(np.uint16))  # NumPy sorts 16 bits by radix.
    bounds = xp.searchsorted(blocks[order], xp.arange(n * n + 1, dtype=np.int32))
    return Scattered(
        Chunk(interleave(u[order] // n, v[order] // n, xp=xp), carried.take(order, axis=0)), engine.to_host(bounds)
    )


def sort(engine: Engine, chunks: list[Chunk], rank: Array | None, rows: int, payload: Payload | None) -> Block:
    """Orients the rows, unless ``rank`` is None, and makes a block of them. Empties ``chunks``."""
    xp = engine.xp
    if not payload:
        return engine.sort([chunks.pop().pairs for _ in range(len(chunks))], rank, rows)
    if rank is not None and (block := engine.sort_with_payload(chunks, rank, rows, payload)):
        return block
    step = engine.chunk_rows()
    parts = (chunk.part(at, at + step) for chunk in drained(chunks) for at in range(0, chunk.rows, step))
    oriented = list(engine.map(lambda part: _orient(xp, part, rank, payload), parts))
    block = engine.sort(list(engine.map(lambda part: interleave(part[0], part[1], xp=xp), oriented)), None, rows)
    return Block(block.offsets, block.ids, engine.merge_payloads(block, drained(oriented), payload))


def rows_of(xp: ArrayModule, block: Block) -> Chunk:
    """Returns a block's entries as oriented rows again."""
    return Chunk(interleave(entry_owners(xp, block), block.ids, xp=xp), block.payload)
