"""Trusses. In the k-truss each edge is in k - 2 triangles, and an edge's trussness is the largest such k.

Each edge starts with its support, the number of its triangles. Edges are then peeled level by level: those whose
support has fallen to the level leave together, and each triangle that they break lowers the support of its other
edges. An edge's trussness is 2 more than the level at which it leaves. Peeling wanders over the whole graph, so it
does not run on partitions.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import comb
from typing import NamedTuple, NotRequired

import numpy as np

from trustkit import _native
from trustkit.algorithms import components, truss_communities
from trustkit.algorithms.kit import (
    BY_EDGE, CLIQUE, EDGE_TRIANGLES, LARGEST_WHOLE, SPOKES, SUPPORT, Algorithm, Array, ArrayModule, Block,
    CapacityError, CudaFile, Device, EdgeColumns, Engine, Family, Feature, Finding, Kernel, Outcome, Result, Rule, Run,
    RunOptions, Table, TriangleFigures, Workings, add_option, by_edge, edge_support, entry_owners, flag, option,
    progress, scatter_into, whole_support,
)  # fmt: skip


_SUPPORT_BITS = 29  # The rest of a GPU's cell is a tag.
_PEEL_THREADS = 512
_CUDA = CudaFile(
    "truss",
    "algorithms/truss.cu",
    ("start_peeling", "link_edges_both_ways", "compact_links", "compact_candidates", "peel_steps"),
    (("support_bits", _SUPPORT_BITS), ("peel_threads", _PEEL_THREADS), ("largest_team_bits", 8), ("few_edges", 4)),
)
# Beside the block and the support: an edge's source, its two links, and its key or its places in the queue and a list.
_GPU_BYTES_PER_EDGE, _GPU_BYTES_PER_VERTEX = 28, 32
# A launch has so many steps, by how many edges are left. Each is a whole number of turns of the ring of records.
_STEPS_OF_MANY, _STEPS_OF_FEW = 24, 72


def _peel_on_cpu(engine: Engine, block: Block, support: Array) -> None:
    _native.peel_trusses(engine.pool, block, support)


class Record(NamedTuple):
    """Holds what one step of peeling did."""

    begin: int = 0
    end: int = 0
    level: int = 0
    turn: int = 1
    first_added: int = 0
    added: int = 0
    lowest: int = 2**_SUPPORT_BITS - 1
    padding: int = 0  # A record is read as two vectors.


def _links(device: Device, block: Block, cells: Array, sources: Array) -> tuple[Array, Array, Array]:
    """Returns the LINK_PARAMETERS of truss.cu. On the way it tags the cells, and fills ``sources``."""
    from trustkit.engines.gpu.device import block_arguments
    from trustkit.engines.gpu.sorting import sorted_values

    xp, keys = device.xp, device.xp.empty(block.entries, dtype=np.int64)
    device.launch_over_entries(_CUDA, "start_peeling", block, cells, sources, keys, is_reordered := device.counter())
    keys = sorted_values(device, keys)
    key_offsets = xp.searchsorted(keys, xp.arange(block.vertices + 1, dtype=np.int64) << 32)
    bounds = xp.empty(2 * block.vertices, dtype=np.int64)
    links = bounds, xp.empty(2 * block.entries, dtype=np.int32), xp.empty(2 * block.entries, dtype=np.uint32)
    threads = max(block.entries, block.vertices)
    edges = *block_arguments(block), sources, keys, key_offsets, is_reordered
    device.launch_over(_CUDA, "link_edges_both_ways", threads, *edges, *links)
    return links


def _peel_on_gpu(device: Device, block: Block, support: Array) -> None:
    xp, total = device.xp, int(device.xp.count_nonzero(support))
    if not total:
        return
    if block.vertices >= 2**_SUPPORT_BITS and int(support.max()) >= 2**_SUPPORT_BITS - 1:
        raise CapacityError(f"an edge is in too many triangles to peel on a GPU; use {flag('engine', 'cpu')}")
    device.require(
        _GPU_BYTES_PER_EDGE * block.entries + _GPU_BYTES_PER_VERTEX * block.vertices, "the truss decomposition"
    )
    cells, sources = support.view(np.uint32), xp.empty(block.entries, dtype=np.int32)
    links = _links(device, block, cells, sources)
    queue, last = xp.empty(total, dtype=np.uint32), Record(lowest=1)
    records = device.upload(np.array([Record(), Record(), last], np.uint32))
    # These are CANDIDATE_PARAMETERS. At first every edge is a candidate, and has its links.
    candidates = xp.empty(0, dtype=np.uint32), np.int64(block.entries), np.int32(0)
    grid = device.grid(_CUDA, "peel_steps", _PEEL_THREADS, total)
    # A team has about half as many threads as the mean list has links.
    least_team_bits = np.int32(min(max((block.entries // block.vertices).bit_length(), 2), 5))
    while last.begin < total:
        progress.report(last.begin / total)
        unqueued = total - last.first_added - last.added
        if 0 < 2 * unqueued <= candidates[1]:
            kept = xp.empty(unqueued, dtype=np.uint32)
            device.launch_over(
                _CUDA, "compact_candidates", int(candidates[1]), *candidates, cells, kept, device.counter()
            )
            candidates = kept, np.int64(unqueued), np.int32(1)
            device.launch_resident(_CUDA, "compact_links", 32 * block.vertices, *links, np.int32(block.vertices), cells)
        edges = sources, block.ids, *candidates, cells, queue, np.uint32(total), least_team_bits
        # With few edges left, the wait costs more than compacting them sooner would save.
        steps = _STEPS_OF_MANY if candidates[1] > grid * _PEEL_THREADS else _STEPS_OF_FEW
        series = records, device.step_counters(), np.uint32(steps)
        device.launch(_CUDA, "peel_steps", grid, _PEEL_THREADS, *links, *edges, *series)
        last = Record(*device.runtime.to_host(records)[2].tolist())


# It turns each entry's support into its trussness - 2, in place.
_PEEL = Kernel(cpu=_peel_on_cpu, gpu=_peel_on_gpu, takes_reordered=True)


def _check_size(run: Run) -> None:
    if run.report.edges >= 2**32 - 1:
        raise CapacityError(f"a truss numbers edges in 32 bits, and this graph has {run.report.edges:,}")


def _peeled(run: Run, support: Array) -> Array:
    """Turns the support into trussness, in place."""
    progress.begin("peeling")
    run.engine.run(_PEEL, run.graph.block, support)
    support += 2
    return support


def _trussness(workings: Workings) -> Array:
    _check_size(run := workings.run)
    return _peeled(run, workings.of(edge_support)[0].copy())


def _largest_trussness(workings: Workings) -> Array:
    xp, block, trussness = workings.run.engine.xp, workings.run.graph.block, workings.of(_trussness)
    largest = xp.zeros(block.vertices, dtype=np.int32)
    for ends in (entry_owners(xp, block), block.ids):
        scatter_into(largest, ends, trussness, xp.maximum)
    return largest


def _check_peeling(engine: Engine, block: Block) -> Iterator[Finding]:
    engine.run(_PEEL, block, support := engine.intersect_whole(block, SUPPORT, "pivot"))
    yield "peeling", int(support.sum()), comb(CLIQUE, 2) * (CLIQUE - 2) + 2 * SPOKES


_PEELING = (*EDGE_TRIANGLES, Family("truss", (_CUDA,), _check_peeling))
EDGE_TRUSSNESS = Feature("the largest k whose k-truss has the edge", _trussness, families=_PEELING)
VERTEX_TRUSSNESS = Feature("the largest k whose k-truss has it", _largest_trussness, families=_PEELING)


def _with_community(xp: ArrayModule, trussness: Array, at_source: Array, at_target: Array) -> dict[str, Array]:
    return {"trussness": trussness, "community": at_source.astype(np.int32)}


class TrussFigures(TriangleFigures):
    max_truss_k: int
    truss_edges: int
    communities: NotRequired[int]


@dataclass(eq=False)
class Truss(Algorithm):
    """Give each edge's trussness, or the k-truss.

    In the k-truss, every edge is in at least k - 2 triangles. An edge's trussness is the largest such k.
    """

    k: int | None = option(
        "Give only the edges of the k-truss.", int, "K", bounds=(2, LARGEST_WHOLE), spelled="-k", is_positional=True
    )
    add: Sequence[str] | None = add_option(["community"])
    connect: str | None = option(
        "What joins two edges into one community: a shared vertex, which is the default, or a shared triangle, which "
        "lets communities overlap at a vertex. It adds the column community.",
        choices=("vertices", "triangles"),
    )

    function = "truss"
    has_summary = True
    takes = ("method", "reorder")
    result = Result.table(
        "Each edge comes once, by source and then target.",
        {
            "source, target": "Your ids, the lower first.",
            "trussness": "The largest k whose k-truss has the edge.",
            "community": "If added, its part of the k-truss, numbered from 0 for the one with most vertices.",
        },
    )
    command_example = "truss edges.csv -k 5 -o dense.csv"
    python_example = """
        >>> truss([(1, 2), (2, 3), (3, 1), (3, 4)])["trussness"].tolist()
        [3, 3, 3, 2]
    """
    families = (*_PEELING, BY_EDGE, components.UNION_FIND, truss_communities.JOINING)
    constraints = (Rule("add=community", needs="k"), Rule("connect", needs="k"))

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        joining = truss_communities.JOINING if self.connect == "triangles" else components.UNION_FIND
        return *_PEELING, BY_EDGE, *([joining] if self.add or self.connect else [])

    def _communities(self, run: Run, trussness: Array, least: int) -> tuple[Table, int]:
        """Returns the table and the number of communities, and notes their sizes."""
        if self.connect == "triangles":
            table, sizes = truss_communities.by_triangles(run, trussness, least)
        else:
            with run.timing():
                numbers, sizes = components.components(run, trussness >= least)
                sizes = run.on_host(sizes[sizes > 1])
            table = by_edge(run, trussness, EdgeColumns(_with_community, numbers), least)
        if len(sizes):
            run.log.notes.append(
                f"communities in the {self.k}-truss: {len(sizes):,}. The largest has {sizes[0]:,} vertices, the median "
                f"{sizes[len(sizes) // 2]:,} and the smallest {sizes[-1]:,}"
            )
        return table, len(sizes)

    def compute(self, run: Run) -> Outcome[TrussFigures]:
        least = min(self.k or 0, 2**31 - 1)
        _check_size(run)
        support, triangles = whole_support(run)
        with run.timing():
            trussness = _peeled(run, support)
        if self.add or self.connect:
            table, count = self._communities(run, trussness, least)
        else:
            table, count = by_edge(run, trussness, EdgeColumns.named("trussness"), least), None
        highest = int(trussness.max()) if len(trussness) else 0
        figures: TrussFigures = {"triangles": triangles, "max_truss_k": highest, "truss_edges": table.rows}
        if count is not None:
            figures["communities"] = count
        return Outcome(run, figures, table)
