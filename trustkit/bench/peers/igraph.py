"""igraph's contenders."""

from collections.abc import Callable
from functools import partial

import igraph
import numpy as np

from trustkit.bench import totals
from trustkit.bench.contenders import TRIALS_PER_EDGE, Answer, Problem, Steps


def _graph(problem: Problem) -> igraph.Graph:
    graph = igraph.Graph(problem.vertices)
    graph.add_edges(zip(*(ends.tolist() for ends in problem.simple_edges()), strict=True))
    return graph


def steps(problem: Problem, work: Callable[[igraph.Graph], object], total: Callable[..., int] = len) -> Steps:
    return Steps(partial(_graph, problem), lambda graph: partial(total, work(graph)))


def count(problem: Problem) -> Steps:
    """igraph has no count, but its transitivity gives one, exact below 2^50."""

    def answer(graph: igraph.Graph) -> Answer:
        transitivity = graph.transitivity_undirected(mode="zero")
        return lambda: round(transitivity * totals.wedges(graph.degree()) / 3)

    return Steps(partial(_graph, problem), answer)


def jaccard(problem: Problem) -> Steps:
    def total(scores: list[float]) -> int:
        return totals.triangles_behind(*problem.simple_edges(), np.array(scores))

    def build() -> Callable[[], list[float]]:
        graph = _graph(problem)
        return partial(graph.similarity_jaccard, pairs=graph.get_edgelist(), loops=False)

    return Steps(build, lambda score: partial(total, score()))


def cores(problem: Problem) -> Steps:
    return steps(problem, igraph.Graph.coreness, totals.whole_sum)


def components(problem: Problem) -> Steps:
    """Asks for strong components, which are the same here. igraph remembers that a graph is weakly connected."""
    return steps(problem, lambda graph: igraph.GraphBase.connected_components(graph, "strong"), totals.joining_edges)


def cliques(problem: Problem) -> Steps:
    return steps(problem, lambda graph: graph.cliques(problem.k, problem.k))


def maximal_cliques(problem: Problem) -> Steps:
    return steps(problem, lambda graph: graph.maximal_cliques(min=2), lambda found: sum(map(len, found)))


def squares(problem: Problem) -> Steps:
    """Counts the motifs of four vertices. A cycle has one square, a diamond one, and a clique three."""
    return steps(problem, lambda graph: graph.motifs_randesu(4)[8:], lambda found: int(np.dot(found, (1, 1, 3))))


def cycles(problem: Problem) -> Steps:
    """igraph can count cycles only by listing them."""
    return steps(problem, lambda graph: graph.simple_cycles(max=problem.k))


def rewire(problem: Problem) -> Steps:
    def answer(graph: igraph.Graph) -> Answer:
        graph.rewire(TRIALS_PER_EDGE * graph.ecount())
        return lambda: totals.wedges(graph.degree())

    return Steps(partial(_graph, problem), answer)
