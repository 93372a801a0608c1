"""Other views of a graph, which algorithms share. Each is made on demand, on the graph's engine, and kept with it."""

from __future__ import annotations

import numpy as np

from trustkit.graph.graph import Graph
from trustkit.structures.arrays import Array, ArrayModule, interleave, running_total, scatter_into
from trustkit.structures.block import Block, entry_owners, owners_of, require_ranked

# Beyond this share of the entries, cutting a part out of a graph costs more than it saves.
_LARGEST_SHARE = 0.5


def degrees(graph: Graph) -> Array:
    """Returns each vertex's exact number of neighbours, as int64s."""
    return graph.view("degrees", lambda: graph.engine.count_ids(graph.block, with_rows=True))


def upward(graph: Graph) -> Block:
    """Returns the other orientation, in which each edge goes from its lower inner id to its higher."""
    return graph.view("upward", lambda: graph.engine.turned(graph.block))


def neighbours(graph: Graph) -> Block:
    """Returns each vertex's whole list of neighbours, sorted."""

    def make() -> Block:
        require_ranked(graph.block)
        xp, lower, higher = graph.engine.xp, graph.block, upward(graph)
        ids = xp.empty(2 * lower.entries, dtype=np.int32)
        # A list is its lower neighbours and then its higher ones, so each entry moves past some of the other half's.
        for half, passed in ((lower, higher.offsets[:-1]), (higher, lower.offsets[1:])):
            places = passed[entry_owners(xp, half)]
            places += xp.arange(half.entries, dtype=np.int64)
            scatter_into(ids, places, half.ids)
        return Block(lower.offsets + higher.offsets, ids)

    return graph.view("neighbours", make)


def _entries_of(xp: ArrayModule, block: Block, vertices: Array) -> tuple[Array, Array]:
    """Returns the entries of these vertices' lists, and where each list starts among them."""
    begins, ends = block.offsets[vertices], block.offsets[vertices + 1]
    starts = running_total(xp, ends - begins)
    filled = xp.flatnonzero(ends > begins)
    steps = xp.full(int(starts[-1]), 1, dtype=np.int64)
    jumps = begins[filled] - xp.concatenate([xp.zeros(1, dtype=np.int64), ends[filled] - 1])[:-1]
    scatter_into(steps, starts[filled], jumps)
    return xp.cumsum(steps, dtype=np.int64), starts


def neighbours_of(graph: Graph, vertices: Array) -> Block:
    """Returns a block in which at least these sorted int32s have their whole lists."""
    engine, xp, block = graph.engine, graph.engine.xp, graph.block
    if "neighbours" in graph.views or int(degrees(graph)[vertices].sum()) > _LARGEST_SHARE * 2 * block.entries:
        return neighbours(graph)
    own, theirs = _entries_of(xp, block, vertices)[0], engine.entries_to(block, vertices)
    lower = interleave(owners_of(xp, block, own), block.ids[own], xp=xp)
    higher = interleave(block.ids[theirs], owners_of(xp, block, theirs), xp=xp)
    return engine.sort([lower, higher], None, block.vertices)


def subgraph(graph: Graph, members: np.ndarray) -> Graph:
    """Returns the graph among these sorted inner ids, which keep their order and become 0, 1 and so on."""
    from hashlib import blake2b

    engine, xp, block = graph.engine, graph.engine.xp, graph.block

    def make() -> Block:
        chosen, places = engine.to_device(members), xp.full(block.vertices, -1, dtype=np.int32)
        places[chosen] = xp.arange(len(members), dtype=np.int32)
        entries, starts = _entries_of(xp, block, chosen)
        kept = xp.flatnonzero(places[block.ids[entries]] >= 0)
        entries = entries[kept]
        payload = None if block.payload is None else block.payload[entries]
        return Block(xp.searchsorted(kept, starts), places[block.ids[entries]], payload)

    # Its key is a digest, because the members themselves would count against no limit.
    part = graph.view(("subgraph", blake2b(members.astype(np.int64).data).digest()), make)
    return graph.derived(part, members, keeps_isolated=False)


def surroundings(graph: Graph, vertices: np.ndarray) -> np.ndarray | None:
    """Returns these sorted int32s with their neighbours, in order, or None if that is most of the graph."""
    engine, xp, block = graph.engine, graph.engine.xp, graph.block
    chosen, is_member = engine.to_device(vertices), xp.zeros(block.vertices, dtype=np.bool_)
    is_member[chosen] = True
    is_member[block.ids[_entries_of(xp, block, chosen)[0]]] = True
    is_member[owners_of(xp, block, engine.entries_to(block, chosen))] = True
    members = xp.flatnonzero(is_member)
    entries = int((block.offsets[members + 1] - block.offsets[members]).sum())
    return None if entries > _LARGEST_SHARE * block.entries else engine.to_host(members)
