"""The contenders for cores and components. Each ends in one whole number, as those in analytics.py do."""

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


def _sum(values: Sequence[float] | np.ndarray) -> int:
    return int(np.sum(values, dtype=np.float64))


def _joining_edges(labels: Sequence[int] | np.ndarray) -> int:
    """Returns the edges of a spanning forest, which isolated vertices do not change."""
    return len(labels) - len(np.unique(labels))


def _added(name: str, total: Callable[[np.ndarray], int], problem: Problem, graph: Graph) -> Answer:
    import trustkit

    column = trustkit.vertex_triangles(graph, add=[name])[name]
    return lambda: total(column.to_numpy())


cores, components = partial(_added, "core", _sum), partial(_added, "component", _joining_edges)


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
