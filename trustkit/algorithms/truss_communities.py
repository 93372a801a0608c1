"""The communities of a k-truss whose edges are joined by triangles (Huang and others, SIGMOD 2014).

Two edges are in one community if a chain of the truss's triangles, each sharing an edge with the next, leads from one
to the other. So every edge has one community, and a vertex may have several. It is the union-find of components.py,
over edges: the truss is cut out of the graph, and each of its triangles joins its three edges.
"""

from collections.abc import Iterator

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    Array, ArrayModule, Block, CapacityError, CudaFile, Device, EdgeColumns, Engine, Family, Finding, Kernel, Run,
    SortedIds, Table, by_edge, entry_owners, interleave, positions_in, progress, scatter_into, stays_on_device,
)  # fmt: skip
from trustkit.engines.edge_order import pair_keys


_GROUP_LANES = 8
_CUDA = CudaFile(
    "truss-communities",
    "algorithms/truss_communities.cu",
    ("join_by_triangles", "flatten_communities"),
    (("group_lanes", _GROUP_LANES),),
)


def _roots_on_gpu(device: Device, block: Block) -> Array:
    parents, entries = device.xp.arange(block.entries, dtype=np.int32), np.int32(block.entries)
    edges = block.offsets, block.ids, entry_owners(device.xp, block), entries
    device.launch_over(_CUDA, "join_by_triangles", _GROUP_LANES * block.entries, *edges, parents)
    device.launch_over(_CUDA, "flatten_communities", block.entries, parents, entries)
    return parents


# It gives the lowest entry in each entry's community.
_ROOTS = Kernel(
    cpu=lambda engine, block: _native.join_by_triangles(engine.pool, block), gpu=_roots_on_gpu, takes_reordered=True
)


def _numbered(engine: Engine, truss: Block, ids: SortedIds) -> tuple[Array, Array]:
    """Returns each entry's community, and each community's number of vertices."""
    xp, roots = engine.xp, engine.run(_ROOTS, truss)
    heads = xp.flatnonzero(roots == xp.arange(truss.entries, dtype=np.int32))
    found = positions_in(xp, heads, truss.entries).take(roots)
    ends, positions = (entry_owners(xp, truss), truss.ids), engine.to_device(ids.positions)
    # A block drops repeats, so each community's list has each of its vertices once.
    members = engine.sort([interleave(found, end, xp=xp) for end in ends], None, max(len(heads), truss.vertices))
    sizes, firsts = members.lengths()[: len(heads)], xp.full(len(heads), 2**62, dtype=np.uint64)
    keys = pair_keys(xp, positions.take(ends[0]), positions.take(ends[1]), ids.bits)
    scatter_into(firsts, found, keys.view(np.uint64), xp.minimum)
    order = engine.order_of(firsts.view(np.int64))
    order = order.take(engine.order_of(-sizes.take(order)))
    return positions_in(xp, order).take(found), sizes.take(order)


def by_triangles(run: Run, trussness: Array, least: int) -> tuple[Table, np.ndarray]:
    """Returns the table of the truss's edges with their communities, and how many vertices each of those has.

    Those with most vertices come first, and equals go by their first row.
    """
    engine, xp, block = run.engine, run.engine.xp, run.graph.block
    progress.begin("joining triangles")
    with run.timing():
        if len(kept := xp.flatnonzero(trussness >= least)) >= 2**31:
            raise CapacityError(f"communities number their edges in 31 bits, and this truss has {len(kept):,}")
        numbers = sizes = xp.empty(0, dtype=np.int32)
        if len(kept):
            truss = Block(xp.searchsorted(kept, block.offsets), block.ids.take(kept))
            numbers, sizes = _numbered(engine, truss, SortedIds.of(run, stays_on_device(run)))
        # The table carries one number for each edge. That is its place in the truss, from 1, which gives both columns.
        places = engine.zeros(block.entries, np.int32)
        scatter_into(places, kept, xp.arange(1, len(kept) + 1, dtype=np.int32))
        held = [each if stays_on_device(run) else run.on_host(each) for each in (trussness.take(kept), numbers)]

    def columns(_: ArrayModule, some: Array) -> dict[str, Array]:
        return {"trussness": held[0].take(some - 1).astype(np.int64), "community": held[1].take(some - 1)}

    return by_edge(run, places, EdgeColumns(columns), at_least=1), run.on_host(sizes)


def _check_joining(engine: Engine, block: Block) -> Iterator[Finding]:
    yield "communities joined by triangles", len(set(engine.to_host(engine.run(_ROOTS, block)).tolist())), 2


JOINING = Family("truss-communities", (_CUDA,), _check_joining)
