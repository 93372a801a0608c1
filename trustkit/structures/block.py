"""Rows of dense ids, the blocks that are built from them, and the tasks that the kernels run on those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from trustkit.structures.arrays import NUMPY, Array, ArrayModule, scatter_into

MOST_VERTICES = 2**31 - 1


@dataclass(eq=False)
class Block:
    """Holds a square sparse block in CSR form: int64 offsets, and int32 ids without repeats in a list.

    In a whole graph's block, the ids are ranks by degree, and a list holds only ids below its own.
    """

    offsets: Array
    ids: Array
    payload: Array | None = None  # a row for each entry

    @property
    def vertices(self) -> int:
        """Returns the number of lists, which is also a bound on the ids."""
        return len(self.offsets) - 1

    @property
    def entries(self) -> int:
        return len(self.ids)

    @property
    def nbytes(self) -> int:
        return block_bytes(self.vertices, self.entries) + (0 if self.payload is None else self.payload.nbytes)

    def __sizeof__(self) -> int:
        """Returns the block's bytes, by which Dask places and spills it."""
        return self.nbytes

    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def map(self, move: Callable[[Array], Array]) -> Block:
        return Block(move(self.offsets), move(self.ids), None if self.payload is None else move(self.payload))


@dataclass(eq=False)
class ReorderedBlock(Block):
    """Holds a graph under one of TRUST's renumberings, where a list may hold ids above its own.

    Only a kernel that says so is given one.
    """

    ranked: Block = field(kw_only=True)  # This is the graph as it was.
    ranks: Array = field(kw_only=True)  # ranks[id] is the id that it had there.


def block_bytes(vertices: int, entries: int) -> int:
    return 8 * (vertices + 1) + 4 * entries


def require_ranked(*given: object) -> None:
    """Guards code that counts on lists of lower ids, and would otherwise give wrong numbers or write out of bounds."""
    if any(isinstance(each, ReorderedBlock) for each in given):
        raise TypeError("this step needs lists of lower ids, and was given a reordered block")


def owners_of(xp: ArrayModule, block: Block, entries: Array) -> Array:
    return (xp.searchsorted(block.offsets, entries, side="right") - 1).astype(np.int32)


def entry_owners(xp: ArrayModule, block: Block) -> Array:
    if xp is NUMPY:
        return np.repeat(np.arange(block.vertices, dtype=np.int32), block.lengths())
    # CuPy repeats by an array only from 14.1. Each entry counts the rows that have started up to it.
    starts = xp.zeros(block.entries + 1, dtype=np.int32)
    scatter_into(starts, block.offsets[1:-1], 1, xp.add)
    return xp.cumsum(starts[:-1], dtype=np.int32)
