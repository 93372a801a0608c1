"""A second move, for small graphs whose mutual edges are kept, where switches alone miss many graphs.

It takes five vertices at random, goes through all the graphs on them that give each the same arcs out, arcs in and
mutual edges, and puts in one of those at random. Each way back is as likely as the way there, so the chain stays
uniform. It reverses directed triangles, and exchanges edges of different kinds that stand in each other's way.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import Array, Block, CudaFile, Device, Engine, Family, Finding, Kernel
from trustkit.engines.gpu.tuning import LANES


GROUP_SIZE = 5  # It is kGroupSize in redrawing.cuh.
MOST_VERTICES = 64  # A group is a mask of 64 bits.
_CUDA = CudaFile("redrawing", "algorithms/redrawing.cu", ("redraw_groups",))


class Redrawing(NamedTuple):
    """Describes one round, for some samples in a row."""

    arc_slots: int
    all_slots: int
    vertices: int
    seed: int
    first_sample: int
    round: int


def _redraw_on_gpu(device: Device, edges: Array, asked: Redrawing) -> int:
    samples, changed = len(edges) // asked.all_slots, device.counter()
    sizes = map(np.uint32, (samples, asked.arc_slots, asked.all_slots, asked.vertices))
    keys = map(np.uint64, (asked.seed, asked.first_sample, asked.round))
    device.launch_over(_CUDA, "redraw_groups", LANES * samples, edges, *sizes, *keys, changed)
    return int(changed[0])


# It changes the edges in place, and returns how many groups changed.
REDRAW = Kernel(cpu=lambda engine, edges, asked: _native.redraw_groups(engine.pool, edges, *asked), gpu=_redraw_on_gpu)


def _check_redrawing(engine: Engine, block: Block) -> Iterator[Finding]:
    """A directed triangle can only be reversed, so it ends reversed just if it changed an odd number of times."""
    edges = engine.to_device(np.array([0, 1, 1, 2, 2, 0], np.int32).view(np.uint64))
    changed = sum(engine.run(REDRAW, edges, Redrawing(3, 3, 3, 1, 0, number)) for number in range(8))
    tails, heads = engine.to_host(edges).view(np.int32).reshape(3, 2).T
    yield "redrawn triangle", int(((heads - tails) % 3 == 1 + changed % 2).sum()) * (changed > 0), 3


REDRAWING = Family("redrawing", (_CUDA,), _check_redrawing)
