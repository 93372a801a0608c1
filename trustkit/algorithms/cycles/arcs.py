"""A graph as the search for cycles wants it: lists of arcs, numbered so that a cycle starts at its lowest vertex."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trustkit.algorithms.kit import (
    Arcs, Array, ArrayModule, Block, Engine, Graph, arcs_of, entry_owners, positions_in, running_total, views,
    wedge_views, without_repeats,
)  # fmt: skip


class ArcLists(NamedTuple):
    out: Block
    into: Block  # Without directions, it is ``out`` itself.
    starts: int  # Only the cycles through the first so many vertices are wanted.
    inner: Array | None = None  # Each vertex has this inner id in the graph, unless it has its own number.

    @property
    def is_directed(self) -> bool:
        return self.into is not self.out

    def map(self, move: Callable[[Array], Array]) -> ArcLists:
        """Moves the lists, and leaves ``inner`` behind."""
        out = self.out.map(move)
        return ArcLists(out, self.into.map(move) if self.is_directed else out, self.starts)


def arc_lists(graph: Graph, is_directed: bool) -> ArcLists:
    """Returns the whole graph. Its ids are ranks by degree, so a cycle starts at its heaviest vertex."""
    if not is_directed:
        return ArcLists(both := views.neighbours(graph), both, both.vertices)
    engine, vertices = graph.engine, graph.block.vertices
    out = graph.view("heads", lambda: _lists(engine, *arcs_of(graph, True, False)[:2], vertices))
    into = graph.view("tails", lambda: _lists(engine, out.ids, entry_owners(engine.xp, out), vertices))
    return ArcLists(out, into, vertices)


def _lists(engine: Engine, owners: Array, ids: Array, vertices: int) -> Block:
    return wedge_views.lists_of(engine, Arcs(owners, ids, None, True), vertices)[0]


def _renumbered(engine: Engine, tails: Array, heads: Array, is_directed: bool, starts: int, inner: Array) -> ArcLists:
    arcs = Arcs(tails, heads, None, not is_directed)
    return ArcLists(*wedge_views.lists_of(engine, arcs, len(inner)), starts, inner)


def by_degree_and_key(engine: Engine, lists: ArcLists, keys: Array) -> ArcLists:
    """Numbers a whole graph afresh, so that neither the engine nor the order of its rows shows in a listing."""
    xp, degrees = engine.xp, lists.out.lengths() + lists.into.lengths()
    order = engine.order_of(keys.astype(np.int64) - (degrees << 31))
    places = positions_in(xp, order)
    tails, heads = places.take(entry_owners(xp, lists.out)), places.take(lists.out.ids)
    return _renumbered(engine, tails, heads, lists.is_directed, lists.starts, order)


def entries_in(xp: ArrayModule, begins: Array, ends: Array) -> tuple[Array, Array]:
    """Returns the numbers in all these ranges, and for each the range that it is from."""
    starts = running_total(xp, ends - begins)
    numbers = xp.arange(int(starts[-1]), dtype=np.int64)
    owners = entry_owners(xp, Block(starts, numbers))
    return numbers + (begins - starts[:-1]).take(owners), owners


def _spread(engine: Engine, lists: Block, vertices: Array, hops: int) -> tuple[Array, Array]:
    """Returns the two ends of each entry that a path of so many hops from these vertices can take."""
    xp = engine.xp
    while True:
        entries, owners = entries_in(xp, lists.offsets.take(vertices), lists.offsets.take(vertices + 1))
        ends, hops = lists.ids.take(entries), hops - 1
        wider = without_repeats(xp, engine.sorted_values(xp.concatenate([vertices, ends]))) if hops else vertices
        if len(wider) == len(vertices):
            return vertices.take(owners), ends
        vertices = wider


def around(engine: Engine, lists: ArcLists, chosen: Array, longest: int, keys: Array | None = None) -> ArcLists:
    """Cuts out the arcs that a cycle through these distinct inner ids could take, and puts those vertices first.

    Each arc of such a cycle is in the half that leaves a chosen vertex, or in the half that returns to it. The other
    vertices follow in the order of their inner ids, or of their keys.
    """
    xp = engine.xp
    tails, heads = _spread(engine, lists.out, chosen, (longest + 1) // 2)
    later, earlier = _spread(engine, lists.into, chosen, longest // 2) if lists.is_directed else (tails, heads)
    tails, heads = xp.concatenate([tails, earlier]), xp.concatenate([heads, later])
    members = without_repeats(xp, engine.sorted_values(xp.concatenate([chosen, tails, heads])))
    ranks = (members if keys is None else keys.take(members)).astype(np.int64)
    ranks[xp.searchsorted(members, chosen)] -= 1 << 31
    places = positions_in(xp, order := engine.order_of(ranks))
    tails, heads = (places.take(xp.searchsorted(members, ends)) for ends in (tails, heads))
    return _renumbered(engine, tails, heads, lists.is_directed, len(chosen), members.take(order))
