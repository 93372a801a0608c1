"""What the counts of cliques, squares and graphlets share. Each needs whole lists, so a cluster works on copies."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import ClassVar, NamedTuple

import numpy as np

from trustkit.algorithms.kit import Algorithm, Array, Block, CapacityError, Engine, Graph, Group, Run, progress, views

_SHARES_PER_WORKER = 8


class Credit(IntEnum):
    """Says where a kernel adds what it finds. The kernels have the same numbers."""

    TOTAL = 0  # It has two cells: the sum of the counts' low 32 bits, and that of the rest.
    VERTICES = 1
    ENTRIES = 2

    def cells(self, engine: Engine, block: Block) -> Array:
        return engine.zeros((2, block.vertices, block.entries)[self], np.uint64)


def whole_number(engine: Engine, halves: Array) -> int:
    low, high = engine.to_host(halves).tolist()
    return low + (high << 32)


class Share(NamedTuple):
    """Names the vertices whose inner id leaves ``split`` when it is divided by ``splits``."""

    split: int = 0
    splits: int = 1


ShareCount = Callable[[Engine, list[Block], Share], int]


def _on_worker(engine: Engine, job: tuple[ShareCount, list[Block]], share: Share) -> int:
    count, blocks = job
    return count(engine, [block.map(engine.to_device) for block in blocks], share)


def shared_out(run: Run, count: ShareCount, blocks: list[Block]) -> int:
    """Adds up a count over the shares of a cluster's workers, or else makes it whole in this process."""
    if not run.cluster:
        return count(run.engine, blocks, Share())
    splits = _SHARES_PER_WORKER * run.cluster.slots
    job = count, [Block(block.offsets, block.ids).map(run.engine.to_host) for block in blocks]
    counts = run.cluster.map_on_copies(_on_worker, job, (Share(split, splits) for split in range(splits)))
    return sum(progress.track(counts, splits, f"{progress.status.activity}, share"))


def require_room_for_counts(graph: Graph) -> None:
    """Checks a bound on one vertex's paths of three edges, and so on its squares. Only billions of edges fail it."""
    twice = 2 * graph.block.entries
    if twice * graph.block.vertices >= 2**63 and twice * int(views.degrees(graph).max()) >= 2**63:
        raise CapacityError("one vertex's counts could pass 2^63, with so many edges and so large a hub")


class PatternCount(Algorithm):
    takes: ClassVar[tuple[Group, ...]] = ("scale",)
