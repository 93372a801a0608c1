"""The NetworkX backend. Use it with ``backend="trustkit"``, or NETWORKX_BACKEND_PRIORITY=trustkit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sized
from functools import cached_property
from typing import Any

import networkx as nx

from trustkit import api, commands
from trustkit.options import Options

Nodes = Hashable | Iterable[Hashable] | None
_FEW_NODES = 0.02  # of the graph's. NetworkX looks only at their neighbours, while trustkit would read every edge


class BackendGraph:
    """A NetworkX graph, prepared when it is first asked something. NetworkX caches it until the graph changes."""

    __networkx_backend__ = "trustkit"

    def __init__(self, original: nx.Graph) -> None:
        self.original = original

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    @cached_property
    def prepared(self) -> api.Graph:
        return api.load(self.original)

    @cached_property
    def _vertices(self) -> tuple[float, dict[str, dict[Hashable, float]]]:
        """The transitivity, and each column by node, in the graph's own order."""
        with commands.vertices(self.prepared, Options()) as outcome:
            rows = {node: (triangles, clustering) for node, _, triangles, clustering in _rows(outcome.table())}
        columns = {
            name: {node: rows[node][at] or 0 for node in self.original}
            for at, name in enumerate(("triangles", "clustering"))
        }
        return outcome.figures["transitivity"], columns

    @property
    def transitivity(self) -> float:
        return self._vertices[0]

    def per_node(self, column: str, nodes: Nodes) -> dict[Hashable, float]:
        values = self._vertices[1][column]
        return dict(values) if nodes is None else {node: values[node] for node in self.original.nbunch_iter(nodes)}

    def one_or_many(self, column: str, nodes: Nodes) -> float | dict[Hashable, float]:
        """NetworkX's convention: a dict, or one value where ``nodes`` is a single node."""
        found = self.per_node(column, nodes)
        return next(iter(found.values())) if nodes in self.original else found


def _rows(batches: commands.Batches) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        yield from zip(*(column.tolist() for column in batch.values()), strict=True)


class Backend:
    @staticmethod
    def convert_from_nx(graph: nx.Graph, *args: object, **kwargs: object) -> BackendGraph:
        return BackendGraph(graph)

    @staticmethod
    def convert_to_nx(value: object, *, name: str | None = None) -> object:
        return value.original if isinstance(value, BackendGraph) else value

    @staticmethod
    def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        graph = args[0] if args else kwargs["G"]
        if graph.is_directed():
            return "directed graphs are not supported"
        if graph.is_multigraph() and name not in ("triangles", "all_triangles"):
            return "multigraphs are not supported"
        if "clustering" in name and kwargs.get("weight", args[2] if len(args) > 2 else None) is not None:
            return "weights are not supported"
        return True

    @staticmethod
    def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        """Asked only when the backend was not named in the call."""
        graph = args[0] if args else kwargs["G"]
        nodes = args[1] if len(args) > 1 else kwargs.get("nodes", kwargs.get("nbunch"))
        if name == "k_truss" or nodes is None:
            return True
        is_few = nodes in graph or (isinstance(nodes, Sized) and len(nodes) <= _FEW_NODES * len(graph))
        return "NetworkX is faster for a few nodes" if is_few else True

    @staticmethod
    def triangles(G: BackendGraph, nodes: Nodes = None) -> float | dict[Hashable, float]:
        return G.one_or_many("triangles", nodes)

    @staticmethod
    def clustering(G: BackendGraph, nodes: Nodes = None, weight: None = None) -> float | dict[Hashable, float]:
        return G.one_or_many("clustering", nodes)

    @staticmethod
    def average_clustering(
        G: BackendGraph, nodes: Nodes = None, weight: None = None, count_zeros: bool = True
    ) -> float:
        values = [value for value in G.per_node("clustering", nodes).values() if count_zeros or value]
        return sum(values) / len(values)

    @staticmethod
    def transitivity(G: BackendGraph) -> float:
        return G.transitivity or 0

    @staticmethod
    def all_triangles(G: BackendGraph, nbunch: Nodes = None) -> Iterator[tuple[Hashable, ...]]:
        with commands.listing(G.prepared, Options(), None) as outcome:
            triangles = _rows(outcome.table())
        if nbunch is None:
            return triangles
        wanted = {node: at for at, node in enumerate(dict.fromkeys(G.original.nbunch_iter(nbunch)))}
        touching = (triangle for triangle in triangles if not wanted.keys().isdisjoint(triangle))
        return (tuple(sorted(triangle, key=lambda node: wanted.get(node, len(wanted)))) for triangle in touching)

    @staticmethod
    def k_truss(G: BackendGraph, k: int) -> nx.Graph:
        if nx.number_of_selfloops(G.original):
            raise nx.NetworkXNotImplemented("Input graph has self loops, for which k_truss is not defined")
        with commands.truss(G.prepared, Options(), None) as outcome:
            weak = [(a, b) for a, b, trussness in _rows(outcome.table()) if trussness < k]
        truss = G.original.copy()
        truss.remove_edges_from(weak)
        truss.remove_nodes_from([node for node, degree in truss.degree if not degree])
        return truss
