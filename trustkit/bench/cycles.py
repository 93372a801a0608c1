"""The contenders for cycles without time. Each ends in the number of cycles of up to k edges."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from trustkit.bench import contenders
from trustkit.bench.contenders import Answer, Problem, Steps

if TYPE_CHECKING:
    from trustkit.graph.graph import Graph


def cycles(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    return sum(trustkit.count_cycles(graph, problem.k).values())


def igraph_cycles(problem: Problem) -> Steps:
    """igraph can count cycles only by listing them."""
    return Steps(partial(contenders.igraph_graph, problem), lambda graph: len(graph.simple_cycles(max=problem.k)))
