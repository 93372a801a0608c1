"""The simple graphs that share a graph's degrees, and how to draw them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import comb

import numpy as np

from trustkit.algorithms.kit import (
    DOWN, MUTUAL, NUMPY, UP, Array, ArrayModule, Block, Engine, Graph, Payload, Run, SortedIds, UsageError,
    entry_owners, interleave, is_on_side, positions_in, views,
)  # fmt: skip
from trustkit.algorithms.nulls.switching import Chains, Start
from trustkit.graph.building import steps
from trustkit.structures.chunk import Chunk
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report

_ARCS = Payload(directed=True)
_DENSE = 0.25  # This share of all pairs is joined.


def id_orders(run: Run) -> tuple[Array, Array]:
    """Returns each vertex's position among the sorted ids, and one that cannot depend on the order of the rows.

    They differ only for Python's objects, which may have no order but that in which they came.
    """
    engine, labels = run.engine, run.partition.labels
    if getattr(labels.shown(labels.seen[:1]), "dtype", None) != np.dtype(object):
        positions = engine.to_device(SortedIds.of(run, engine.traits.has_device and run.is_one_task).positions)
        return positions, positions
    ids = SortedIds.of(run, on_device=False)
    by_text = positions_in(NUMPY, np.argsort(np.array(list(map(repr, ids.ids.tolist())), object)))
    return engine.to_device(ids.positions), engine.to_device(by_text[ids.positions])


def _arcs_and_links(xp: ArrayModule, block: Block, codes: Array | None, keeps_mutual: bool) -> tuple[Array, Array]:
    """Returns a block's entries as interleaved pairs. Any ``codes`` are their directions."""
    higher, lower = entry_owners(xp, block), block.ids
    if codes is None:
        return lower[:0], interleave(higher, lower, xp=xp)

    def chosen(is_chosen: Array, tails: Array, heads: Array) -> Array:
        entries = xp.flatnonzero(is_chosen)
        return interleave(tails[entries], heads[entries], xp=xp)

    down, up = (codes == DOWN, codes == UP) if keeps_mutual else (codes != UP, codes != DOWN)
    arcs = xp.concatenate([chosen(down, higher, lower), chosen(up, lower, higher)])
    return arcs, chosen(codes == MUTUAL, higher, lower) if keeps_mutual else lower[:0]


def _directions(payload: Payload | None, block: Block) -> Array | None:
    return payload.directions(block.payload) if payload and block.payload is not None else None


def _numbered(run: Run) -> tuple[Array, Array]:
    """Returns each vertex's number, and each number's place among the ids.

    Hubs come first, as the counts expect, and the ids break ties.
    """
    if not (size := run.graph.block.vertices):
        return (run.engine.zeros(0, np.int32),) * 2
    positions, steady_positions = id_orders(run)
    order = run.engine.order_of((size - views.degrees(run.graph)) << 31 | steady_positions)
    return positions_in(run.engine.xp, order), positions[order]


def _left_side(run: Run, codes: Array | None) -> Array | None:
    """Tells of each vertex whether it is on the left, if every edge runs from there to the right."""
    try:
        is_left = run.engine.to_device(np.ascontiguousarray(is_on_side(run, "left")))
    except UsageError:
        return None
    xp, block = run.engine.xp, run.graph.block
    higher, lower = is_left[entry_owners(xp, block)], is_left[block.ids]
    is_astray = higher == lower if codes is None else (higher == lower) | (codes != xp.where(higher, DOWN, UP))
    return None if not block.entries or int(xp.count_nonzero(is_astray)) else is_left


def _allow_one_graph(leaving: np.ndarray, arriving: np.ndarray) -> bool:
    """Tells whether a directed graph is the only one with its degrees. A link counts as two arcs.

    It is so just if, in order of degree, each vertex has its arcs from the first few of the others.
    """
    order = np.lexsort((-arriving, -leaving))
    arriving, size = arriving[order], len(order)
    passes_itself = arriving > np.arange(size)
    reaching = size - np.cumsum(np.bincount(arriving + passes_itself, minlength=size))[:size]
    return bool((reaching - passes_itself == leaving[order]).all())


@dataclass(eq=False)
class SameDegrees:
    """Describes the null model of a graph.

    Its vertices are numbered by degree and then by the user's ids, so nothing here depends on the order of the rows.
    """

    block: Block  # This is the graph itself.
    report: Report
    start: Start
    positions: Array  # Each vertex has its place among the user's sorted ids.
    is_two_mode: bool
    keeps_mutual: bool

    @classmethod
    def of(cls, run: Run, keeps_mutual: bool) -> SameDegrees:
        engine, xp, given, is_directed = run.engine, run.engine.xp, run.graph.block, run.options.read.directed
        payload, size = _ARCS if is_directed else None, given.vertices
        given_codes = _directions(run.payload if is_directed else None, given)
        numbers, positions = _numbered(run)
        rows = Chunk(xp.concatenate(list(_arcs_and_links(xp, given, given_codes, keeps_mutual=False))))
        block = steps.sort(engine, [rows], numbers, size, payload) if size else given
        if (is_left := _left_side(run, given_codes)) is None:
            codes = _directions(payload, block)
        else:  # As arcs from left to right, the edges keep their sides.
            sides = xp.empty(size, dtype=np.uint8)
            sides[numbers] = xp.where(is_left, DOWN, UP).astype(np.uint8)
            codes = sides[entry_owners(xp, block)]
        tells_directions = codes is not None and not keeps_mutual
        start = Start.of(engine, *_arcs_and_links(xp, block, codes, keeps_mutual), size, tells_directions)
        return cls(block, replace(run.report, payload=payload), start, positions, is_left is not None, keeps_mutual)

    def moved(self, move: Callable[[Array], Array]) -> SameDegrees:
        start = self.start._replace(slots=move(self.start.slots))
        return replace(self, block=self.block.map(move), start=start, positions=move(self.positions))

    @property
    def is_directed(self) -> bool:
        return self.report.payload is not None

    @property
    def kept(self) -> str:
        """Says what every sample has in common with the graph."""
        if self.is_two_mode:
            return "degrees and sides"
        if not self.is_directed:
            return "degrees"
        return "in-, out- and mutual degrees" if self.keeps_mutual else "in- and out-degrees"

    @property
    def remark(self) -> str:
        """Returns an ending for a note about the switches, where they may not reach every graph."""
        if self.start.is_redrawn:
            return ". Groups of five vertices were also redrawn"
        is_dense = self.block.entries >= _DENSE * comb(self.start.vertices, 2)
        if self.start.switches_suffice or self.is_two_mode or not is_dense:
            return ""
        return ". With mutual edges kept, switches may miss many graphs as dense as this"

    def degrees(self, engine: Engine) -> list[np.ndarray]:
        """Returns each vertex's arcs out, its arcs in, and its links, on the host."""
        xp, cut = engine.xp, self.start.arcs.slots
        tails, heads = (self.start.slots.view(np.int32)[end::2] for end in (0, 1))
        leaving, arriving, links = (engine.zeros(self.start.vertices, np.uint32) for _ in range(3))
        is_edge = (tails != heads).astype(np.uint32)
        for of_arcs, ends in ((leaving, tails), (arriving, heads)):
            xp.add.at(of_arcs, ends[:cut], is_edge[:cut])
            xp.add.at(links, ends[cut:], is_edge[cut:])
        return [engine.to_host(counts).astype(np.int64) for counts in (leaving, arriving, links)]

    def has_one_graph(self, engine: Engine) -> bool:
        leaving, arriving, links = self.degrees(engine)
        if _allow_one_graph(leaving + links, arriving + links):
            return True
        return self.keeps_mutual and _allow_one_graph(leaving, arriving) and _allow_one_graph(links, links)

    def rows(self, xp: ArrayModule, arcs: Array, links: Array) -> Array:
        """Returns some slots as the rows of an input: interleaved pairs, of which the loops are to be dropped."""
        parts = [deck.copy().reshape(-1).view(np.int32) for deck in (arcs, links) if deck.size]
        if self.is_directed and links.size:
            parts.append(interleave(parts[-1][1::2], parts[-1][0::2], xp=xp))
        return parts[0] if len(parts) == 1 else xp.concatenate(parts)

    def graph(self, engine: Engine, block: Block) -> Graph:
        """Wraps a sample for the algorithms. It has the isolated vertices too, which triads count."""
        vertices = block.vertices + self.report.isolated_vertices
        report = replace(self.report, vertices=vertices, edges=block.entries)
        return Graph(block, Labels(partial(np.arange, block.vertices)), report, engine)

    def together(self, engine: Engine, chains: Chains, count: int) -> Graph:
        """Returns the first so many chains as one graph, in which each has its own range of vertices."""
        xp, size = engine.xp, count * self.start.vertices
        rows = [Chunk(self.rows(xp, *(deck[:count] for deck in chains.decks())))]
        return self.graph(engine, steps.sort(engine, rows, xp.arange(size, dtype=np.int32), size, self.report.payload))

    def apart(self, together: Graph) -> Iterator[Graph]:
        """Undoes ``together``."""
        engine, whole, size = together.engine, together.block, self.start.vertices
        if whole.vertices == size:
            yield together
            return
        bounds = engine.to_host(engine.xp.ascontiguousarray(whole.offsets[::size])).tolist()
        for at, (begin, end) in enumerate(pairwise(bounds)):
            offsets = whole.offsets[at * size : (at + 1) * size + 1] - begin
            cells = None if whole.payload is None else whole.payload[begin:end].copy()
            yield self.graph(engine, Block(offsets, whole.ids[begin:end] - at * size, cells))

    def shared_rows(self, engine: Engine, pairs: Array) -> int:
        """Returns how many of these rows the graph itself has."""
        xp, tails, heads = engine.xp, pairs[0::2], pairs[1::2]
        entries = engine.locate(self.block, xp.maximum(tails, heads), xp.minimum(tails, heads))
        is_shared = entries >= 0
        if self.block.payload is not None:
            codes = _ARCS.directions(self.block.payload.take(xp.maximum(entries, 0), axis=0))
            is_shared &= codes != xp.where(tails > heads, UP, DOWN)
        return int(xp.count_nonzero(is_shared))
