"""Each step of a build, on whichever engine and wherever it runs.

Rows without a payload go straight to the engine's kernels.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trustkit.arrays import NUMPY, Array, ArrayModule, interleave, running_total
from trustkit.building.payload import Payload
from trustkit.engines.base import Engine
from trustkit.graph import Block, Chunk, row_of_each_entry
from trustkit.io.ids.numbering import CodedChunk, Numbering


class Scattered(NamedTuple):
    """A chunk in order of its blocks."""

    chunk: Chunk
    bounds: np.ndarray

    def part(self, block: int) -> Chunk:
        return self.chunk.part(int(self.bounds[block]), int(self.bounds[block + 1]))


def dense(engine: Engine, numbering: Numbering, coded: CodedChunk, payload: Payload | None) -> Chunk:
    pairs = numbering.dense(coded)
    return Chunk(pairs, payload.of_rows(engine.xp, len(pairs) // 2, coded.values) if payload else None)


def count_degrees(engine: Engine, groups: Iterable[list[Chunk]], size: int) -> tuple[Array, int]:
    """The degrees, and the number of loops."""
    degrees = engine.zeros(size, np.uint32)
    return degrees, sum(engine.add_degrees([chunk.pairs for chunk in group], degrees) for group in groups)


def _orient(xp: ArrayModule, chunk: Chunk, rank: Array | None, payload: Payload) -> tuple[Array, Array, Array]:
    """The rows' higher and lower ends, and their payloads."""
    assert chunk.payload is not None
    a, b = chunk.pairs[0::2], chunk.pairs[1::2]
    if rank is None:
        return a, b, chunk.payload
    a, b = rank[a], rank[b]
    is_edge = a != b
    return xp.maximum(a, b)[is_edge], xp.minimum(a, b)[is_edge], payload.turned(xp, chunk.payload, a < b)[is_edge]


def scatter(engine: Engine, chunk: Chunk, rank: Array | None, n: int, payload: Payload | None) -> Scattered:
    """Orients the rows, unless ``rank`` is None, and groups them by block. The chunk may be overwritten."""
    xp = engine.xp
    if not payload:
        pairs, sizes = engine.scatter(chunk.pairs, rank, n)
        return Scattered(Chunk(pairs), running_total(NUMPY, sizes))
    u, v, carried = _orient(xp, chunk, rank, payload)
    blocks = u % n * n + v % n
    order = xp.argsort(blocks)
    bounds = xp.searchsorted(blocks[order], xp.arange(n * n + 1, dtype=np.int32))
    return Scattered(Chunk(interleave(u[order] // n, v[order] // n, xp=xp), carried[order]), engine.to_host(bounds))


def sort(engine: Engine, chunks: list[Chunk], rank: Array | None, rows: int, payload: Payload | None) -> Block:
    """Orients the rows, unless ``rank`` is None, and makes a block of them. Empties ``chunks``."""
    xp = engine.xp
    if not payload:
        return engine.sort([chunks.pop().pairs for _ in range(len(chunks))], rank, rows)
    oriented = [_orient(xp, chunks.pop(0), rank, payload) for _ in range(len(chunks))]
    block = engine.sort([interleave(u, v, xp=xp) for u, v, _ in oriented], None, rows)
    located = ((engine.locate(block, u, v), carried) for u, v, carried in oriented)
    return Block(block.offsets, block.ids, payload.merged(xp, block.entries, located))


def rows_of(xp: ArrayModule, block: Block) -> Chunk:
    """A block as oriented rows again."""
    return Chunk(interleave(row_of_each_entry(xp, block), block.ids, xp=xp), block.payload)
