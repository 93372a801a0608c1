"""Trusses. In the k-truss each edge is in k - 2 triangles, and an edge's trussness is the largest such k.

Each edge starts with its support, the number of its triangles. Edges are then peeled level by level: those whose
support has fallen to the level leave together, and each triangle that they break lowers the support of its other
edges. An edge's trussness is 2 more than the level at which it leaves. Peeling wanders over the whole graph, so it
does not run on partitions.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.algorithm import Algorithm, Result, TriangleFigures
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.engine import Engine
from trustkit.engines.kernel import Kernel
from trustkit.engines.sink import SUPPORT
from trustkit.errors import CapacityError
from trustkit.graph.selftest import CLIQUE, SPOKES, Finding
from trustkit.options import Options
from trustkit.run.outcome import Outcome
from trustkit.run.run import Run
from trustkit.run.tables.by_edge import EdgeColumns, by_edge, whole_support
from trustkit.scale.needs import Needs
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block, entry_owners
from trustkit.structures.option import LARGEST_WHOLE, option
from trustkit.system import progress
from trustkit.system.records import record
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.engines.gpu.device import Device

_UNQUEUED = 2**31 - 1  # This is the place of an edge that peeling has yet to reach.
_CUDA = CudaFile("truss", "algorithms/truss.cu", ("peel_step",), (("unqueued", _UNQUEUED),))
_GPU_BYTES_PER_EDGE = 100
_STEPS_BETWEEN_READS = 30  # This is a whole number of turns of the ring of records.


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
    """Returns both directions of these edges, as the offsets, the sorted neighbours, and each link's edge."""
    xp = device.xp
    a, b = sources[edges], block.ids[edges]
    keys = xp.concatenate([a, b]).astype(np.int64) << 32 | xp.concatenate([b, a])
    links = device.frame(key=keys, edge=xp.concatenate([edges, edges])).sort_values("key", ignore_index=True)
    keys = links["key"].to_cupy()
    offsets = xp.searchsorted(keys, xp.arange(block.vertices + 1, dtype=np.int64) << 32)
    return offsets, (keys & 0xFFFFFFFF).astype(np.int32), xp.ascontiguousarray(links["edge"].to_cupy())


def _peel_on_gpu(device: Device, block: Block, support: Array) -> None:
    xp, threads = device.xp, device.tuning.kernels.warp_kernel_threads
    if 2 * block.entries > 2**31 - 1:
        raise CapacityError(f"{block.entries:,} edges are too many to peel on a GPU; use {flag('engine', 'cpu')}")
    device.require(_GPU_BYTES_PER_EDGE * block.entries, "the truss decomposition")
    sources = entry_owners(xp, block)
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


# It turns each entry's support into its trussness - 2, in place.
_PEEL = Kernel(cpu=_peel_on_cpu, gpu=_peel_on_gpu)


class TrussFigures(TriangleFigures):
    max_truss_k: int
    truss_edges: int


@record
class Truss(Algorithm):
    """Give each edge's trussness, or the k-truss.

    In the k-truss, every edge is in at least k - 2 triangles.
    """

    k: int | None = option(
        "Give only the edges of the k-truss.", int, "K", bounds=(2, LARGEST_WHOLE), spelled="-k", is_positional=True
    )

    function = "truss"
    takes = ("method", "reorder")
    result = Result.table(
        "Each edge comes once, by source and then target.",
        {"source, target": "Your ids, the lower first.", "trussness": "The largest k whose k-truss has the edge."},
    )
    command_example = "truss edges.csv -k 5 -o dense.csv"
    python_example = """
        >>> truss([(1, 2), (2, 3), (3, 1), (3, 4)])["trussness"].tolist()
        [3, 3, 3, 2]
    """
    cuda_files = (_CUDA,)

    def needs(self, options: Options) -> Needs:
        return Needs(whole=True)

    def compute(self, run: Run) -> Outcome[TrussFigures]:
        least = min(self.k or 0, 2**31 - 1)
        trussness, triangles = whole_support(run)
        progress.begin("peeling")
        with run.timing():
            run.engine.run(_PEEL, run.graph.block, trussness)
            trussness += 2
        table = by_edge(run, trussness, EdgeColumns.named("trussness"), least)
        highest = int(trussness.max()) if len(trussness) else 0
        return Outcome(run, {"triangles": triangles, "max_truss_k": highest, "truss_edges": table.rows}, table)

    def figures_suffice(self) -> bool:
        return True

    @staticmethod
    def self_test(engine: Engine, block: Block) -> Iterator[Finding]:
        engine.run(_PEEL, block, support := engine.intersect_whole(block, SUPPORT, "pivot"))
        yield "peeling", int(support.sum()), comb(CLIQUE, 2) * (CLIQUE - 2) + 2 * SPOKES
