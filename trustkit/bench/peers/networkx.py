"""NetworkX's contenders, which name its own backend so that trustkit's cannot stand in."""

from functools import partial

import networkx as nx

from trustkit.bench.contenders import Problem, Steps


def _graph(problem: Problem) -> nx.Graph:
    pairs = zip(problem.sources.tolist(), problem.targets.tolist(), strict=True)
    return nx.Graph((source, target) for source, target in pairs if source != target)


def count(problem: Problem) -> Steps:
    return Steps(partial(_graph, problem), lambda graph: sum(nx.triangles(graph, backend="networkx").values()) // 3)


def truss(problem: Problem) -> Steps:
    return Steps(partial(_graph, problem), lambda graph: nx.k_truss(graph, problem.k, backend="networkx").size)
