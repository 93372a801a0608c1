"""What the counts of cliques, squares and graphlets share. Each needs whole lists, so a cluster works on copies."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from trustkit.algorithms.kit import Algorithm, Array, Block, CapacityError, Engine, Graph, Group, Run, progress, views

R = TypeVar("R")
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


def _on_worker(engine: Engine, job: tuple[Callable[..., R], list[Block]], share: Share) -> R:
    count, blocks = job
    return count(engine, [block.map(engine.to_device) for block in blocks], share)


def in_shares(run: Run, count: Callable[[Engine, list[Block], Share], R], blocks: list[Block]) -> Iterable[R]:
    """Returns the count of each share of a cluster's workers, or else the one that is made whole in this process."""
    if not run.cluster:
        return [count(run.engine, blocks, Share())]
    splits = _SHARES_PER_WORKER * run.cluster.slots
    job = count, [Block(block.offsets, block.ids).map(run.engine.to_host) for block in blocks]
    counts = run.cluster.map_on_copies(_on_worker, job, (Share(split, splits) for split in range(splits)))
    return progress.track(counts, splits, f"{progress.status.activity}, share")


def shared_out(run: Run, count: Callable[[Engine, list[Block], Share], int], blocks: list[Block]) -> int:
    return sum(in_shares(run, count, blocks))


def require_room_for_counts(graph: Graph) -> None:
    """Checks a bound on one vertex's paths of three edges, and so on its squares. Only billions of edges fail it."""
    twice = 2 * graph.block.entries
    if twice * graph.block.vertices >= 2**63 and twice * int(views.degrees(graph).max()) >= 2**63:
        raise CapacityError("one vertex's counts could pass 2^63, with so many edges and so large a hub")


class PatternCount(Algorithm):
    takes: ClassVar[tuple[Group, ...]] = ("scale",)
