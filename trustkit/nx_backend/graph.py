"""A NetworkX graph as the backend holds it, with the answers that have been worked out so far."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import networkx as nx
import numpy as np

import trustkit
from trustkit.algorithms.algorithm import Algorithm
from trustkit.algorithms.edges import Edges
from trustkit.algorithms.similarity import Similarity
from trustkit.algorithms.vertices import Vertices
from trustkit.errors import InputError
from trustkit.io.read_options import ReadOptions
from trustkit.options import RunOptions
from trustkit.structures.arrays import Columns

Nodes = Hashable | Iterable[Hashable] | None
ByNode = dict[Hashable, Any]


def _batches_of(algorithm: Algorithm, graph: object, read: ReadOptions | None) -> Iterator[Columns]:
    """The graph is whole, so they can still be taken once the run is closed."""
    with algorithm.run(graph, RunOptions(read or ReadOptions(), wants_figures=False)) as outcome:
        return outcome.batches()


def rows_of(algorithm: Algorithm, graph: object, read: ReadOptions | None = None) -> Iterator[tuple[Any, ...]]:
    """Returns an algorithm's table as tuples."""
    batches = _batches_of(algorithm, graph, read)
    return (row for batch in batches for row in zip(*(column.tolist() for column in batch.values()), strict=True))


def lists_of(
    algorithm: Algorithm, graph: object, number: str, member: str, read: ReadOptions | None = None
) -> Iterator[list[Hashable]]:
    """Yields a list of one column's values for each run of equal numbers in another. No run spans two batches."""
    for batch in _batches_of(algorithm, graph, read):
        members: list[Any] = batch[member].tolist()
        bounds = np.flatnonzero(np.diff(np.asarray(batch[number]), prepend=-1, append=-1)).tolist()
        yield from (members[begin:end] for begin, end in pairwise(bounds))


class BackendGraph:
    """It is prepared when it is first asked something. NetworkX caches it until the graph changes."""

    __networkx_backend__ = "trustkit"

    def __init__(self, original: nx.Graph) -> None:
        self.original = original
        self._weighted: dict[Hashable, ByNode] = {}
        self._columns: dict[str, ByNode] = {}

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    @cached_property
    def prepared(self) -> trustkit.Graph:
        return trustkit.load(self.original, directed=self.is_directed())

    @cached_property
    def _vertices(self) -> tuple[ByNode, ByNode]:
        """Returns the triangles and the clustering, in the graph's own order."""
        table = rows_of(Vertices(), self.prepared, ReadOptions(directed=self.is_directed()))
        rows = {node: (triangles, clustering) for node, _, triangles, clustering in table}
        triangles, clustering = ({node: rows[node][at] or 0 for node in self.original} for at in (0, 1))
        return triangles, clustering

    def column(self, name: str) -> ByNode:
        """Returns one of the columns that can be added, in the graph's own order."""
        if name not in self._columns:
            found = {node: value for node, *_, value in rows_of(Vertices(add=[name]), self.prepared)}
            self._columns[name] = {node: found[node] or 0 for node in self.original}
        return self._columns[name]

    @cached_property
    def transitivity(self) -> float:
        return trustkit.stats(self.prepared, directed=self.is_directed())["transitivity"]

    @property
    def triangles(self) -> ByNode:
        return self._vertices[0]

    def _weighted_clustering(self, weight: Hashable) -> ByNode:
        """Returns each node's weighted clustering.

        In NetworkX an edge without the attribute has 1, and the largest value may be a loop's.
        """
        number = {node: at for at, node in enumerate(self.original)}
        edges = [(number[a], number[b], data.get(weight, 1)) for a, b, data in self.original.edges(data=True)]
        if not (proper := [edge for edge in edges if edge[0] != edge[1]]):
            return dict.fromkeys(number, 0)
        read = ReadOptions(source=("0",), target=("1",), weight="2", directed=self.is_directed())
        try:
            scale = max(value for *_, value in proper) / max(value for *_, value in edges)
            columns = {
                str(at): np.array(cells, float if at == 2 else int)
                for at, cells in enumerate(zip(*proper, strict=True))
            }
            found = {at: float(scale * clustering) for at, *_, clustering in rows_of(Vertices(), columns, read)}
        except (InputError, TypeError, ValueError, ArithmeticError) as problem:
            raise NotImplementedError(f"the weights are not ordinary numbers: {problem}") from None
        return {node: found.get(at) or 0 for node, at in number.items()}

    def clustering(self, weight: Hashable) -> ByNode:
        if weight is not None and weight not in self._weighted:
            self._weighted[weight] = self._weighted_clustering(weight)
        return self._vertices[1] if weight is None else self._weighted[weight]

    @cached_property
    def edge_triangles(self) -> ByNode:
        """Counts, for each node, how many of its edges are in each number of triangles."""
        counts: ByNode = {node: Counter() for node in self.original}
        for source, target, triangles in rows_of(Edges(), self.prepared):
            counts[source][triangles] += 1
            counts[target][triangles] += 1
        return counts

    def some(self, values: ByNode, nodes: Nodes) -> ByNode:
        return dict(values) if nodes is None else {node: values[node] for node in self.original.nbunch_iter(nodes)}

    def one_or_many(self, values: ByNode, nodes: Nodes) -> object:
        """Returns a dict, or as NetworkX does one value where ``nodes`` is a single node."""
        found = self.some(values, nodes)
        return next(iter(found.values())) if nodes in self.original else found

    def scores(
        self, pairs: list[tuple[Hashable, Hashable]], measure: str
    ) -> Iterator[tuple[Hashable, Hashable, float]]:
        batches = _batches_of(Similarity(pairs, [measure]), self.prepared, None)
        values = chain.from_iterable(np.asarray(batch[measure]).tolist() for batch in batches)
        return ((a, b, value) for (a, b), value in zip(pairs, values, strict=True))
