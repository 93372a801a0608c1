"""The contenders for cores, components, cliques, squares and orbits. Each ends in one whole number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trustkit.bench import contenders
from trustkit.bench.contenders import Answer, Problem, Steps

if TYPE_CHECKING:
    import cugraph
    import networkit as nk

    from trustkit.graph.graph import Graph

_FGLT_COLUMNS = (*range(1, 9), 12, 9, 10, 11, 13, 14, 15)  # pyfglt puts the cycle after the paws.


def _sum(values: Sequence[float] | np.ndarray) -> int:
    return int(np.sum(values, dtype=np.float64))


def _joining_edges(labels: Sequence[int] | np.ndarray) -> int:
    """Returns the edges of a spanning forest, which isolated vertices do not change."""
    return len(labels) - len(np.unique(labels))


def _column(function: str, name: str, total: Callable[[np.ndarray], int], problem: Problem, graph: Graph) -> Answer:
    import trustkit

    column = getattr(trustkit, function)(graph, **({"add": name} if function == "vertex_triangles" else {}))[name]
    return lambda: total(column.to_numpy())


cores, components = (
    partial(_column, "core_numbers", "core", _sum),
    partial(_column, "components", "component", _joining_edges),
)


def _cugraph(function: str, column: str, total: Callable[[np.ndarray], int], problem: Problem) -> Steps:
    import cugraph

    def answer(graph: cugraph.Graph) -> Answer:
        found = getattr(cugraph, function)(graph)[column]
        return lambda: total(found.to_numpy())

    frame = contenders.device_frame(problem)
    build = partial(contenders.cugraph_graph, frame[frame["source"] != frame["destination"]])
    return Steps(build, answer, contenders.synchronize_gpu)


cugraph_cores = partial(_cugraph, "core_number", "core_number", _sum)
cugraph_components = partial(_cugraph, "weakly_connected_components", "labels", _joining_edges)


def networkit_cores(problem: Problem) -> Steps:
    import networkit as nk

    def answer(graph: nk.Graph) -> Answer:
        found = nk.centrality.CoreDecomposition(graph).run()
        return lambda: _sum(found.scores())

    return Steps(partial(contenders.networkit_graph, problem), answer)


def networkit_components(problem: Problem) -> Steps:
    import networkit as nk

    kind = nk.components.ConnectedComponents if problem.threads == 1 else nk.components.ParallelConnectedComponents
    return Steps(
        partial(contenders.networkit_graph, problem),
        lambda graph: graph.numberOfNodes() - kind(graph).run().numberOfComponents(),
    )


def igraph_cores(problem: Problem) -> Steps:
    return Steps(partial(contenders.igraph_graph, problem), lambda graph: partial(_sum, graph.coreness()))


def igraph_components(problem: Problem) -> Steps:
    """Asks for strong components, which are the same here. igraph remembers that a graph is weakly connected."""
    import igraph

    return Steps(
        partial(contenders.igraph_graph, problem),
        lambda graph: partial(_joining_edges, igraph.GraphBase.connected_components(graph, "strong")),
    )


def cliques(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    return trustkit.count_cliques(graph, problem.k)


def igraph_cliques(problem: Problem) -> Steps:
    return Steps(partial(contenders.igraph_graph, problem), lambda graph: len(graph.cliques(problem.k, problem.k)))


def squares(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    return trustkit.count_squares(graph)


def _square_clustering_total(scores: Sequence[float] | np.ndarray) -> int:
    """Adds up the scores in whole steps of a size that no fraction is a multiple of."""
    return _sum(np.floor(np.asarray(scores) * 1000 * np.pi))


square_clustering = partial(_column, "vertex_triangles", "square_clustering", _square_clustering_total)


def networkit_square_clustering(problem: Problem) -> Steps:
    import networkit as nk

    def answer(graph: nk.Graph) -> Answer:
        found = nk.centrality.LocalSquareClusteringCoefficient(graph).run()
        return lambda: _square_clustering_total(found.scores())

    return Steps(partial(contenders.networkit_graph, problem), answer)


def igraph_squares(problem: Problem) -> Steps:
    """Counts the motifs of four vertices. A cycle has one square, a diamond one, and a clique three."""

    def total(motifs: list[float]) -> int:
        return int(motifs[8]) + int(motifs[9]) + 3 * int(motifs[10])

    return Steps(partial(contenders.igraph_graph, problem), lambda graph: total(graph.motifs_randesu(4)))


def _weighted_orbits(columns: Sequence[np.ndarray]) -> int:
    """Gives each orbit its own weight, so that two which changed places would show."""
    return sum((number + 1) * sum(column.tolist()) for number, column in enumerate(columns))


def orbits(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    frame = trustkit.vertex_triangles(graph, add=["orbits"])
    return lambda: _weighted_orbits([frame[name].to_numpy() for name in list(frame.columns)[4:]])


def pyfglt_orbits(problem: Problem) -> Steps:
    from pyfglt import fglt
    from scipy.sparse import csc_matrix

    def answer(matrix: csc_matrix) -> Answer:
        found = fglt.compute(matrix).to_numpy()
        return lambda: _weighted_orbits([found[:, at] for at in _FGLT_COLUMNS])

    return Steps(lambda: csc_matrix(contenders.symmetric_matrix(problem, np.float64)), answer)
