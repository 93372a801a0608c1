"""The functions that NetworkX dispatches, with its signatures and its conventions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence, Sized
from itertools import chain, islice
from numbers import Integral
from typing import Any

import networkx as nx

import trustkit
from trustkit.algorithms.clique_listing import CliqueListing
from trustkit.algorithms.cycles.listing import CycleListing
from trustkit.algorithms.cycles.walks import LONGEST
from trustkit.algorithms.listing import Listing
from trustkit.algorithms.truss import Truss
from trustkit.io.read_options import ReadOptions
from trustkit.nx_backend.graph import BackendGraph, ByNode, Nodes, lists_of, rows_of

Pairs = Iterable[tuple[Hashable, Hashable]] | None
Scores = Iterator[tuple[Hashable, Hashable, float]]

_FEW_NODES = 0.02  # of the graph's. NetworkX looks only at their neighbours, while trustkit would read every edge
_PAIRS_AT_ONCE = 1 << 20
_OF_PAIRS = ("jaccard_coefficient", "adamic_adar_index", "resource_allocation_index")
_OF_DIGRAPHS = ("clustering", "average_clustering", "transitivity", "triadic_census", "simple_cycles")
_OF_MULTIGRAPHS = ("triangles", "all_triangles", "triadic_census", "find_cliques", "simple_cycles")


def _subject(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[nx.Graph, Any]:
    """Returns a call's graph, and the nodes, pairs or length that it asks about."""
    graph = args[0] if args else kwargs["G"]
    named = (kwargs[name] for name in ("nodes", "nbunch", "nodelist", "ebunch", "length_bound") if name in kwargs)
    return getattr(graph, "original", graph), args[1] if len(args) > 1 else next(named, None)


def _is_within_reach(graph: nx.Graph, length_bound: object) -> bool:
    return isinstance(length_bound, Integral) and min(int(length_bound), len(graph)) <= LONGEST


def _scores(graph: BackendGraph, given: Pairs, measure: str) -> Scores:
    if given is None:
        rest = nx.non_edges(graph.original)
        batches = iter(lambda: list(islice(rest, _PAIRS_AT_ONCE)), [])
        return chain.from_iterable(graph.scores(pairs, measure) for pairs in batches)
    pairs = [(a, b) for a, b in given]
    for node in chain.from_iterable(pairs):
        if node not in graph.original:
            raise nx.NodeNotFound(f"Node {node} not in G.")
    return graph.scores(pairs, measure)


class Backend:
    @staticmethod
    def convert_from_nx(graph: nx.Graph, *args: object, **kwargs: object) -> BackendGraph:
        return BackendGraph(graph)

    @staticmethod
    def convert_to_nx(value: object, *, name: str | None = None) -> object:
        return value.original if isinstance(value, BackendGraph) else value

    @staticmethod
    def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        graph, nodes = _subject(args, kwargs)
        if graph.is_directed() and name not in _OF_DIGRAPHS:
            return "directed graphs are not supported"
        if graph.is_multigraph() and name not in _OF_MULTIGRAPHS:
            return "multigraphs are not supported"
        if name == "triadic_census" and nodes is not None:
            return "only the whole graph's census is supported"
        if name == "simple_cycles" and not _is_within_reach(graph, length_bound=nodes):
            return f"only a length bound of at most {LONGEST} is supported"
        if name in (*_OF_PAIRS, "butterflies") and nx.number_of_selfloops(graph):
            return "NetworkX counts a self-loop as a neighbour here, and trustkit does not"
        return True

    @staticmethod
    def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        """Tells whether trustkit is the faster. NetworkX asks only when the backend was not named in the call."""
        graph, nodes = _subject(args, kwargs)
        if name in ("k_truss", "k_core", "simple_cycles") or nodes is None:
            return True
        is_few = nodes in graph or (isinstance(nodes, Sized) and len(nodes) <= _FEW_NODES * len(graph))
        return "NetworkX is faster for a few nodes" if is_few else True

    @staticmethod
    def triangles(G: BackendGraph, nodes: Nodes = None) -> object:
        return G.one_or_many(G.triangles, nodes)

    @staticmethod
    def clustering(G: BackendGraph, nodes: Nodes = None, weight: Hashable = None) -> object:
        return G.one_or_many(G.clustering(weight), nodes)

    @staticmethod
    def average_clustering(
        G: BackendGraph, nodes: Nodes = None, weight: Hashable = None, count_zeros: bool = True
    ) -> float:
        values = [value for value in G.some(G.clustering(weight), nodes).values() if count_zeros or value]
        return sum(values) / len(values)

    @staticmethod
    def transitivity(G: BackendGraph) -> float:
        return G.transitivity or 0

    @staticmethod
    def generalized_degree(G: BackendGraph, nodes: Nodes = None) -> object:
        copies = {node: counts.copy() for node, counts in G.some(G.edge_triangles, nodes).items()}
        return next(iter(copies.values())) if nodes in G.original else copies

    @staticmethod
    def square_clustering(G: BackendGraph, nodes: Nodes = None) -> object:
        return G.one_or_many(G.column("square_clustering"), nodes)

    @staticmethod
    def butterflies(G: BackendGraph, nodes: Nodes = None) -> ByNode:
        return G.some(G.column("squares"), nodes)

    @staticmethod
    def triadic_census(G: BackendGraph, nodelist: None = None) -> dict[str, int]:
        return trustkit.triad_census(G.prepared)

    @staticmethod
    def jaccard_coefficient(G: BackendGraph, ebunch: Pairs = None) -> Scores:
        return _scores(G, ebunch, "jaccard")

    @staticmethod
    def adamic_adar_index(G: BackendGraph, ebunch: Pairs = None) -> Scores:
        return _scores(G, ebunch, "adamic_adar")

    @staticmethod
    def resource_allocation_index(G: BackendGraph, ebunch: Pairs = None) -> Scores:
        return _scores(G, ebunch, "resource_allocation")

    @staticmethod
    def all_triangles(G: BackendGraph, nbunch: Nodes = None) -> Iterator[tuple[Hashable, ...]]:
        triangles = rows_of(Listing(), G.prepared)
        if nbunch is None:
            return triangles
        wanted = {node: at for at, node in enumerate(dict.fromkeys(G.original.nbunch_iter(nbunch)))}
        touching = (triangle for triangle in triangles if not wanted.keys().isdisjoint(triangle))
        return (tuple(sorted(triangle, key=lambda node: wanted.get(node, len(wanted)))) for triangle in touching)

    @staticmethod
    def find_cliques(G: BackendGraph, nodes: Sequence[Hashable] | None = None) -> Iterator[list[Hashable]]:
        graph, given = G.original, list(nodes or ())
        if not len(graph):
            return
        common = set(graph)
        for node in given:
            if node not in common:
                raise ValueError(f"The given `nodes` {nodes} do not form a clique")
            common = common.intersection(graph[node]) - {node}
        if not common:
            yield given
            return
        around = graph.subgraph(common) if given else graph
        yield from ([*given, node] for node, others in around.adj.items() if all(each == node for each in others))
        cliques = lists_of(CliqueListing(min_size=2), around if given else G.prepared, "clique", "vertex")
        yield from (given + clique for clique in cliques) if given else cliques

    @staticmethod
    def simple_cycles(G: BackendGraph, length_bound: int) -> Iterator[list[Hashable]]:
        if length_bound < 0:
            raise ValueError(f"the length bound must be non-negative, not {length_bound}")
        graph, longest, is_directed = G.original, min(int(length_bound), len(G.original)), G.is_directed()
        if longest >= 1:
            yield from ([node] for node in nx.nodes_with_selfloops(graph))
        if longest >= 2 and graph.is_multigraph() and not is_directed:  # Two edges between two nodes are a cycle.
            yield from ([a, b] for a, b in nx.Graph(graph.edges()).edges if a != b and len(graph[a][b]) > 1)
        if longest >= (2 if is_directed else 3):
            yield from lists_of(CycleListing(longest), G.prepared, "cycle", "source", ReadOptions(directed=is_directed))

    @staticmethod
    def core_number(G: BackendGraph) -> ByNode:
        if nx.number_of_selfloops(G.original):
            raise nx.NetworkXNotImplemented("Input graph has self loops, for which core_number is not defined")
        return dict(G.column("core"))

    @staticmethod
    def k_core(G: BackendGraph, k: int | None = None, core_number: ByNode | None = None) -> nx.Graph:
        cores = Backend.core_number(G) if core_number is None else core_number
        least = max(cores.values()) if k is None else k
        return G.original.subgraph(node for node, core in cores.items() if core >= least).copy()

    @staticmethod
    def k_truss(G: BackendGraph, k: int) -> nx.Graph:
        if nx.number_of_selfloops(G.original):
            raise nx.NetworkXNotImplemented("Input graph has self loops, for which k_truss is not defined")
        weak = [(a, b) for a, b, trussness in rows_of(Truss(), G.prepared) if trussness < k]
        truss = G.original.copy()
        truss.remove_edges_from(weak)
        truss.remove_nodes_from([node for node, degree in truss.degree if not degree])
        return truss
