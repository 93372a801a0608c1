"""The contenders for one random graph of the same degrees, at ten trials for each edge.

Their graphs differ, so each answers with the wedges of its own, which the degrees fix.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trustkit.bench import contenders
from trustkit.bench.contenders import Answer, Problem, Steps

if TYPE_CHECKING:
    import igraph
    import networkit as nk

    from trustkit.graph.graph import Graph

TRIALS_PER_EDGE = 10


def _wedges(degrees: Sequence[int] | np.ndarray) -> int:
    return sum(degree * (degree - 1) // 2 for degree in map(int, degrees))


def rewire(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    frame = trustkit.rewire(graph, rounds=2 * TRIALS_PER_EDGE)  # A trial takes two edges.
    return lambda: _wedges(np.bincount(frame.to_numpy().ravel()))


def igraph_rewire(problem: Problem) -> Steps:
    def answer(graph: igraph.Graph) -> Answer:
        graph.rewire(TRIALS_PER_EDGE * graph.ecount())
        return lambda: _wedges(graph.degree())

    return Steps(partial(contenders.igraph_graph, problem), answer)


def networkit_rewire(problem: Problem) -> Steps:
    """Leaves out NetworKit's shuffle of names, which only a directed graph needs."""
    import networkit as nk

    def answer(graph: nk.Graph) -> Answer:
        nk.randomization.EdgeSwitchingInPlace(graph, TRIALS_PER_EDGE).run()
        return lambda: _wedges([graph.degree(vertex) for vertex in graph.iterNodes()])

    return Steps(partial(contenders.networkit_graph, problem), answer)
