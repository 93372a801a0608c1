"""A graph's edges as arcs, with the directions and values that it holds."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block, entry_owners
from trustkit.structures.labels import Labels
from trustkit.structures.payload import DOWN, UP
from trustkit.structures.report import Report


class WholeGraph(Protocol):
    """Holds the parts of a Graph, for the modules that its own methods call."""

    engine: Engine
    block: Block
    labels: Labels
    report: Report


class Arcs(NamedTuple):
    """Holds a graph's arcs. An edge without a direction gives both."""

    tails: Array
    heads: Array
    values: Array | None
    is_symmetric: bool


def arcs_of(graph: WholeGraph, is_directed: bool, has_values: bool) -> Arcs:
    xp, block, held = graph.engine.xp, graph.block, graph.report.payload
    higher, lower = entry_owners(xp, block), block.ids
    arcs = Arcs(xp.concatenate([higher, lower]), xp.concatenate([lower, higher]), None, not is_directed)
    if not (held and block.payload is not None):
        return arcs._replace(values=xp.empty(0, dtype=np.float64) if has_values else None)
    if has_values:
        halves = held.arc_values(xp, block.payload) if is_directed else [held.edge_values(xp, block.payload)] * 2
        arcs = arcs._replace(values=xp.concatenate(halves))
    if not is_directed:
        return arcs
    directions = held.directions(block.payload)
    kept = xp.flatnonzero(xp.concatenate([directions != UP, directions != DOWN]))
    return Arcs(arcs.tails[kept], arcs.heads[kept], None if arcs.values is None else arcs.values[kept], False)
