"""NetworKit's contenders."""

from collections.abc import Callable
from functools import partial

import networkit as nk
import numpy as np

from trustkit.bench import totals
from trustkit.bench.contenders import TRIALS_PER_EDGE, Answer, Problem, Steps


def _graph(problem: Problem, is_indexed: bool = False) -> nk.Graph:
    nk.setNumberOfThreads(problem.threads)
    graph = nk.Graph(problem.vertices)
    graph.addEdges(problem.simple_edges())
    if is_indexed:
        graph.indexEdges()
    return graph


def _degrees(graph: nk.Graph) -> np.ndarray:
    return np.array([graph.degree(vertex) for vertex in graph.iterNodes()])


def _scoring(problem: Problem, algorithm: Callable, total: Callable[..., int], is_indexed: bool = False) -> Steps:
    def answer(graph: nk.Graph) -> Answer:
        found = algorithm(graph).run()
        return lambda: total(found.scores())

    return Steps(partial(_graph, problem, is_indexed), answer)


def edges(problem: Problem) -> Steps:
    return _scoring(problem, nk.sparsification.TriangleEdgeScore, totals.triangles_in, is_indexed=True)


def vertices(problem: Problem) -> Steps:
    def total(graph: nk.Graph, found: nk.base.Algorithm) -> int:
        degrees = _degrees(graph)
        return totals.triangles_in(np.rint(np.array(found.scores()) * degrees * (degrees - 1) / 2))

    clustering = partial(nk.centrality.LocalClusteringCoefficient, turbo=True)
    return Steps(partial(_graph, problem), lambda graph: partial(total, graph, clustering(graph).run()))


def jaccard(problem: Problem) -> Steps:
    def total(graph: nk.Graph, scores: list[float]) -> int:
        ends = np.array([(a, b, graph.edgeId(a, b)) for a, b in graph.iterEdges()]).reshape(-1, 3).astype(np.int64)
        return totals.triangles_behind(ends[:, 0], ends[:, 1], np.array(scores)[ends[:, 2]])

    def score(graph: nk.Graph) -> Answer:
        triangles = nk.sparsification.TriangleEdgeScore(graph).run().scores()
        return partial(total, graph, nk.distance.JaccardSimilarityAttributizer(graph, triangles).getAttribute())

    return Steps(partial(_graph, problem, is_indexed=True), score)


def cores(problem: Problem) -> Steps:
    return _scoring(problem, nk.centrality.CoreDecomposition, totals.whole_sum)


def components(problem: Problem) -> Steps:
    kind = nk.components.ConnectedComponents if problem.threads == 1 else nk.components.ParallelConnectedComponents
    return Steps(partial(_graph, problem), lambda graph: problem.vertices - kind(graph).run().numberOfComponents())


def square_clustering(problem: Problem) -> Steps:
    total = partial(totals.steps_in, step=totals.CLUSTERING_STEP)
    return _scoring(problem, nk.centrality.LocalSquareClusteringCoefficient, total)


def rewire(problem: Problem) -> Steps:
    """Leaves out NetworKit's shuffle of names, which only a directed graph needs."""

    def answer(graph: nk.Graph) -> Answer:
        nk.randomization.EdgeSwitchingInPlace(graph, TRIALS_PER_EDGE).run()
        return lambda: totals.wedges(_degrees(graph))

    return Steps(partial(_graph, problem), answer)
