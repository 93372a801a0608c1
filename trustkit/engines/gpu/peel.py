"""Truss peeling on the device: the host queues steps, and looks up now and then (kernels/cuda/analytics.cu)."""

from typing import NamedTuple

import numpy as np

from trustkit import progress
from trustkit.arrays import Array
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.tuning import MOST_COLUMN_ROWS, UNQUEUED
from trustkit.errors import CapacityError
from trustkit.graph import Block, row_of_each_entry

_BYTES_PER_EDGE = 100
_STEPS_BETWEEN_READS = 30  # whole turns of the ring of records


class Step(NamedTuple):
    begin: int = 0
    end: int = 0
    level: int = 0
    added: int = 0
    lowest: int = UNQUEUED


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
    places = xp.where(support > 0, UNQUEUED, -1).astype(np.int32)
    alive = xp.flatnonzero(support).astype(np.int32)
    total, gone = len(alive), 0
    queue, records = (
        xp.empty(total, dtype=np.int32),
        device.upload(np.array([*Step(), *Step(), *Step(lowest=1)], np.int32)),
    )
    links: tuple[Array, ...] = ()
    while gone < total:
        progress.report(gone / total)
        if not links or 2 * (total - gone) <= len(alive):  # the lists are rebuilt once half of their edges have gone
            links, alive = (), alive[places[alive] >= gone]
            links = _links(device, block, sources, alive)
        edges = sources, block.ids, alive, np.int64(len(alive)), support, queue, places, np.int32(total)
        grid = device.grid("analytics", "peel_step", threads, len(alive))
        for step in range(_STEPS_BETWEEN_READS):
            device.launch("analytics", "peel_step", grid, threads, *links, *edges, records, np.int32(step % 3))
        gone = Step(*device.runtime.to_host(records).reshape(3, -1)[2].tolist()).end
