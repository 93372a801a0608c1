"""The contenders for listing the maximal cliques of two or more vertices. Each ends in the sum of their sizes."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from trustkit.bench import contenders
from trustkit.bench.contenders import Answer, Problem, Steps

if TYPE_CHECKING:
    import igraph

    from trustkit.graph.graph import Graph


def listed(problem: Problem, graph: Graph) -> Answer:
    """It keeps every frame, as igraph keeps every clique."""
    import trustkit

    frames = list(trustkit.list_cliques(graph, maximal=True, min_size=2))
    return lambda: sum(map(len, frames))


def igraph_listed(problem: Problem) -> Steps:
    def count(graph: igraph.Graph) -> Answer:
        cliques = graph.maximal_cliques(min=2)
        return lambda: sum(map(len, cliques))

    return Steps(partial(contenders.igraph_graph, problem), count)
