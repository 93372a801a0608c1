"""Truss peeling on the device: the host only steps through the rounds (kernels/cuda/analytics.cu)."""

import numpy as np

from trustkit import progress
from trustkit.arrays import Array
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.tuning import EDGE_ALIVE, EDGE_GONE, EDGE_LEAVING, MOST_COLUMN_ROWS
from trustkit.errors import CapacityError
from trustkit.graph import Block, row_of_each_entry

_BYTES_PER_EDGE = 100


def _links(device: Device, block: Block, sources: Array, edges: Array) -> tuple[Array, Array, Array]:
    """Both directions of these edges: the offsets, the sorted neighbours, and each link's edge."""
    xp = device.xp
    a, b = sources[edges], block.ids[edges]
    keys = xp.concatenate([a, b]).astype(np.int64) << 32 | xp.concatenate([b, a])
    links = device.frame(key=keys, edge=xp.concatenate([edges, edges])).sort_values("key", ignore_index=True)
    keys = links["key"].to_cupy()
    offsets = xp.searchsorted(keys, xp.arange(block.rows + 1, dtype=np.int64) << 32)
    return offsets, (keys & 0xFFFFFFFF).astype(np.int32), xp.ascontiguousarray(links["edge"].to_cupy())


def peel(device: Device, block: Block, support: Array) -> None:
    xp, threads = device.xp, device.tuning.kernels.warp_kernel_threads
    if 2 * block.entries > MOST_COLUMN_ROWS:
        raise CapacityError(f"{block.entries:,} edges are too many to peel on a GPU; use --engine cpu")
    device.require(_BYTES_PER_EDGE * block.entries, "the truss decomposition")
    sources = row_of_each_entry(xp, block)
    states = xp.where(support > 0, EDGE_ALIVE, EDGE_GONE).astype(np.int32)
    alive = xp.flatnonzero(support).astype(np.int32)
    fallen = xp.empty(len(alive), dtype=np.int32)
    linked = 2 * len(alive)
    while len(alive):
        level = int(support[alive].min())
        progress.report(1 - len(alive) / block.entries)
        if 2 * len(alive) <= linked:  # the lists are rebuilt each time that half of their edges have gone
            links, linked = _links(device, block, sources, alive), len(alive)
        leaving = alive[support[alive] == level]
        while len(leaving):
            states[leaving] = EDGE_LEAVING
            count = device.counter()
            edges = sources, block.ids, states, leaving, np.int64(len(leaving)), np.int32(level)
            device.launch(
                "analytics",
                "peel_round",
                device.grid(threads, len(leaving)),
                threads,
                *links,
                *edges,
                support,
                fallen,
                count,
            )
            states[leaving] = EDGE_GONE
            leaving = fallen[: int(count[0])].copy()
        alive = alive[states[alive] == EDGE_ALIVE]
