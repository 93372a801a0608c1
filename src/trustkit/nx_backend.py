"""The NetworkX backend. Use it with ``backend="trustkit"``, or NETWORKX_BACKEND_PRIORITY=trustkit."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import networkx as nx

from trustkit import api, commands


class BackendGraph:
    """A NetworkX graph, prepared when it is first asked something. NetworkX caches it until the graph changes."""

    __networkx_backend__ = "trustkit"

    def __init__(self, original: Any) -> None:
        self.original = original

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    @cached_property
    def prepared(self) -> api.Graph:
        return api.load(self.original)

    @cached_property
    def _vertices(self) -> tuple[dict[str, Any], dict[str, list[Any]]]:
        with commands.vertices(self.prepared, {}) as outcome:
            batches = list(outcome.table())
        return outcome.figures, {
            name: [value for batch in batches for value in batch[name].tolist()] for name in batches[0]
        }

    @property
    def figures(self) -> dict[str, Any]:
        return self._vertices[0]

    def per_node(self, column: str, nodes: Any) -> Any:
        """NetworkX's convention: a dict, or one value where ``nodes`` is a single node."""
        values = dict(zip(self.original, (value or 0 for value in self._vertices[1][column]), strict=True))
        if nodes is None:
            return values
        return (
            values[nodes]
            if nodes in self.original
            else {node: values[node] for node in self.original.nbunch_iter(nodes)}
        )


def _rows(batches: commands.Batches) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        yield from zip(*(column.tolist() for column in batch.values()), strict=True)


class Backend:
    @staticmethod
    def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> BackendGraph:
        return BackendGraph(graph)

    @staticmethod
    def convert_to_nx(value: Any, *, name: str | None = None) -> Any:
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
    def triangles(G: BackendGraph, nodes: Any = None) -> Any:
        return G.per_node("triangles", nodes)

    @staticmethod
    def clustering(G: BackendGraph, nodes: Any = None, weight: None = None) -> Any:
        return G.per_node("clustering", nodes)

    @staticmethod
    def average_clustering(G: BackendGraph, nodes: Any = None, weight: None = None, count_zeros: bool = True) -> float:
        values = [value for value in G.per_node("clustering", nodes).values() if count_zeros or value]
        return sum(values) / len(values)

    @staticmethod
    def transitivity(G: BackendGraph) -> float:
        return G.figures["transitivity"] or 0

    @staticmethod
    def all_triangles(G: BackendGraph, nbunch: Any = None) -> Iterator[tuple[Any, ...]]:
        with commands.listing(G.prepared, {}, None) as outcome:
            triangles = _rows(outcome.table())
        if nbunch is None:
            return triangles
        wanted = {node: at for at, node in enumerate(dict.fromkeys(G.original.nbunch_iter(nbunch)))}
        touching = (triangle for triangle in triangles if not wanted.keys().isdisjoint(triangle))
        return (tuple(sorted(triangle, key=lambda node: wanted.get(node, len(wanted)))) for triangle in touching)

    @staticmethod
    def k_truss(G: BackendGraph, k: int) -> Any:
        if nx.number_of_selfloops(G.original):
            raise nx.NetworkXNotImplemented("Input graph has self loops, for which k_truss is not defined")
        with commands.truss(G.prepared, {}, None) as outcome:
            weak = [(a, b) for a, b, trussness in _rows(outcome.table()) if trussness < k]
        truss = G.original.copy()
        truss.remove_edges_from(weak)
        truss.remove_nodes_from([node for node, degree in truss.degree if not degree])
        return truss
