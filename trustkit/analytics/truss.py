"""Trusses. In the k-truss each edge is in k - 2 triangles; an edge's trussness is the largest such k."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.analytics.support import whole_support
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.engine import Engine
from trustkit.engines.kernel import Kernel
from trustkit.errors import CapacityError
from trustkit.results import TrussFigures
from trustkit.run.run import Run
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block, row_of_each_entry
from trustkit.system import progress
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.engines.gpu.device import Device

_UNQUEUED = 2**31 - 1
_BYTES_PER_EDGE = 100
_STEPS_BETWEEN_READS = 30
MOST_COLUMN_ROWS = 2**31 - 1
_CUDA = CudaFile("truss", "algorithms/truss.cu", ("peel_step",), (("unqueued", _UNQUEUED),))


def _peel_on_cpu(engine: Engine, block: Block, support: Array) -> None:
    if block.entries >= 2**32 - 1:
        raise CapacityError(f"a truss numbers edges in 32 bits, and this graph has {block.entries:,}")
    _native.peel_trusses(engine.pool, block, support)


class Step(NamedTuple):
    begin: int = 0
    end: int = 0
    level: int = 0
    added: int = 0
    lowest: int = _UNQUEUED


def _links(device: Device, block: Block, sources: Array, edges: Array) -> tuple[Array, Array, Array]:
    """Both directions of these edges: the offsets, the sorted neighbours, and each link's edge."""
    xp = device.xp
    a, b = sources[edges], block.ids[edges]
    keys = xp.concatenate([a, b]).astype(np.int64) << 32 | xp.concatenate([b, a])
    links = device.frame(key=keys, edge=xp.concatenate([edges, edges])).sort_values("key", ignore_index=True)
    keys = links["key"].to_cupy()
    offsets = xp.searchsorted(keys, xp.arange(block.rows + 1, dtype=np.int64) << 32)
    return offsets, (keys & 0xFFFFFFFF).astype(np.int32), xp.ascontiguousarray(links["edge"].to_cupy())


def _peel_on_gpu(device: Device, block: Block, support: Array) -> None:
    xp, threads = device.xp, device.tuning.kernels.warp_kernel_threads
    if 2 * block.entries > MOST_COLUMN_ROWS:
        raise CapacityError(f"{block.entries:,} edges are too many to peel on a GPU; use {flag('engine', 'cpu')}")
    device.require(_BYTES_PER_EDGE * block.entries, "the truss decomposition")
    sources = row_of_each_entry(xp, block)
    places = xp.where(support > 0, _UNQUEUED, -1).astype(np.int32)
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
        grid = device.grid(_CUDA, "peel_step", threads, len(alive))
        for step in range(_STEPS_BETWEEN_READS):
            device.launch(_CUDA, "peel_step", grid, threads, *links, *edges, records, np.int32(step % 3))
        gone = Step(*device.runtime.to_host(records).reshape(3, -1)[2].tolist()).end


PEEL = Kernel(cpu=_peel_on_cpu, gpu=_peel_on_gpu)


def decompose(run: Run, k: int) -> tuple[Array, TrussFigures]:
    """Each entry's trussness, on the device, and the figures of the k-truss."""
    trussness, triangles = whole_support(run)
    progress.begin("peeling")
    with run.timing():
        run.engine.run(PEEL, run.whole.table, trussness)
        trussness += 2
    figures: TrussFigures = {
        "triangles": triangles,
        "max_truss_k": int(trussness.max()) if len(trussness) else 0,
        "truss_edges": int((trussness >= k).sum()),
    }
    return trussness, figures
