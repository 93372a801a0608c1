"""What a kernel is given to intersect."""

from __future__ import annotations

from dataclasses import dataclass

from trustkit.structures.arrays import Array
from trustkit.structures.block import Block


@dataclass(eq=False)
class Task:
    """Asks for the sum, over each (u, v) in ``walk``, of the size of ``table[u] ∩ scan[v]``.

    Only the rows with ``u % splits == split`` take part, whichever engine and method run the task.
    ``diagonal`` is 1 if ``scan`` may have entries on its diagonal. An entry of ``scan[v]`` is thus below
    ``v + diagonal``, which lets the pivot cut its lists.
    """

    table: Block
    walk: Block
    scan: Block
    diagonal: int = 0
    split: int = 0
    splits: int = 1
    inputs: tuple[Array, ...] = ()  # what a sink reads: for the entries of the three blocks, or for u, v and w

    @classmethod
    def whole(cls, block: Block, values: Array | None = None) -> Task:
        return cls(block, block, block, inputs=() if values is None else (values,) * 3)
