"""A graph under one of TRUST's renumberings, and the way back to its ranks."""

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.graph.graph import Graph
from trustkit.structures.arrays import Array, Ids, positions_in
from trustkit.structures.block import Block, ReorderedBlock, entry_owners
from trustkit.structures.labels import Labels


def _renumbered(graph: Graph, block: Block, old_ids: Array) -> Graph:
    old, order = graph.labels, graph.engine.to_host(old_ids)

    def fetch() -> Ids:
        return old.seen.take(np.concatenate([order, np.arange(len(order), len(old.seen))]))

    return Graph(block, Labels(fetch, old.declared, old.names), graph.report, graph.engine)


def reordered(graph: Graph, how: str) -> Graph:
    block = graph.engine.reorder(graph.block, how)
    return _renumbered(graph, block, block.ranks) if isinstance(block, ReorderedBlock) else graph


def as_ranked(graph: Graph, block: ReorderedBlock) -> Graph:
    """Returns the graph of a reordered block as it was before."""
    return _renumbered(graph, block.ranked, positions_in(graph.engine.xp, block.ranks))


def ranked_entries(engine: Engine, block: ReorderedBlock) -> Array:
    """Returns where each entry was before. Every edge has kept its direction."""
    return engine.locate(block.ranked, block.ranks[entry_owners(engine.xp, block)], block.ranks[block.ids])


def in_new_order(engine: Engine, values: Array, places: Array) -> Array:
    """Returns the values at these places. Any that follow are for isolated vertices, which have not moved."""
    values = engine.to_device(values)
    return engine.xp.concatenate([values[places], values[len(places) :]])
