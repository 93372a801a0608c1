"""A graph under one of TRUST's renumberings, and the way back to its ranks."""

from trustkit.engines.engine import Engine
from trustkit.graph.graph import Graph
from trustkit.structures.arrays import NUMPY, Array, positions_in
from trustkit.structures.block import ReorderedBlock, entry_owners


def reordered(graph: Graph, how: str) -> Graph:
    block = graph.engine.reorder(graph.block, how)
    return graph.derived(block, graph.engine.to_host(block.ranks)) if isinstance(block, ReorderedBlock) else graph


def as_ranked(graph: Graph, block: ReorderedBlock) -> Graph:
    """Returns the graph of a reordered block as it was before."""
    return graph.derived(block.ranked, positions_in(NUMPY, graph.engine.to_host(block.ranks)))


def ranked_entries(engine: Engine, block: ReorderedBlock) -> Array:
    """Returns where each entry was before. Every edge has kept its direction."""
    return engine.locate(block.ranked, block.ranks[entry_owners(engine.xp, block)], block.ranks[block.ids])


def in_new_order(engine: Engine, values: Array, places: Array) -> Array:
    """Returns the values at these places. Any that follow are for isolated vertices, which have not moved."""
    values = engine.to_device(values)
    return engine.xp.concatenate([values[places], values[len(places) :]])
