"""Edges from other libraries' graphs, whose vertices may be any objects."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.documents import attribute_columns, matching_keys
from trustkit.io.objects.frames import read_frame
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass

if TYPE_CHECKING:
    import igraph
    import networkit as nk
    import networkx as nx

_WHERE = "the graph"


def _in_order(vertices: list[Hashable]) -> list[int]:
    """Returns the positions in sorted order, or as they are where the vertices cannot be compared."""
    try:
        return sorted(range(len(vertices)), key=cast("list[int]", vertices).__getitem__)
    except (TypeError, ValueError):
        return list(range(len(vertices)))


def _name_vertices(vertices: list[Hashable], reading: InputPass) -> np.ndarray:
    """Declares the vertices, and returns each one's number. Edges refer to those numbers, and tables follow them."""
    reading.declare(_WHERE, range(len(vertices)))
    order = _in_order(vertices)
    table = np.fromiter(vertices, object, len(vertices))[order]
    if all(type(vertex) is int and -(2**63) <= vertex < 2**63 for vertex in vertices):
        table = table.astype(np.int64)
    reading.names = table.take
    return np.argsort(order).astype(np.int32)


def numbered_ends(vertices: Iterable[Hashable], edges: Iterable[Iterable[Hashable]], reading: InputPass) -> np.ndarray:
    listed = list(vertices)
    number = dict(zip(listed, _name_vertices(listed, reading).tolist(), strict=True))
    return np.fromiter((number[end] for edge in edges for end in edge), np.int32)


def as_attributes(data: Iterable[object]) -> list[Mapping[Any, object]]:
    """Returns each edge's attributes. Where an edge holds something else, that is its value."""
    return [each if isinstance(each, Mapping) else {"weight": each} for each in data]


def _begin(subject: str, is_directed: bool, reading: InputPass) -> Sequence[str]:
    """Returns the names of the attributes that are wanted."""
    reading.options.allow_only(subject, *VALUE_OPTIONS)
    if not is_directed:
        reading.mark_undirected()
    return reading.options.attributes


def read_networkx(graph: nx.Graph, reading: InputPass) -> Decoding:
    names = _begin("a NetworkX graph", graph.is_directed(), reading)
    columns = attribute_columns([data for *_, data in graph.edges(data=True)], names) if names else {}
    yield Edges(_WHERE, numbered_ends(graph, graph.edges(), reading), columns)


def read_igraph(graph: igraph.Graph, reading: InputPass) -> Decoding:
    names = _begin("an igraph graph", graph.is_directed(), reading)
    keys = {name: matching_keys(graph.es.attributes(), name) for name in names}
    columns = {name: graph.es[found[0]] if found else [None] * graph.ecount() for name, found in keys.items()}
    reading.declare(_WHERE, range(graph.vcount()))
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1)
    yield Edges(_WHERE, _name_vertices(graph.vs["name"], reading)[pairs] if graph.is_named() else pairs, columns)


def read_networkit(graph: nk.Graph, reading: InputPass) -> Decoding:
    _begin("a NetworKit graph", graph.isDirected(), reading)
    columns = {
        name: [weight for *_, weight in graph.iterEdgesWeights()] for name in reading.options.value_names(_WHERE)
    }
    yield Edges(_WHERE, numbered_ends(graph.iterNodes(), graph.iterEdges(), reading), columns)


def read_rustworkx(graph: Any, reading: InputPass) -> Decoding:
    """Reads a rustworkx graph, whose vertices are known by their indices."""
    names = _begin("a rustworkx graph", hasattr(graph, "in_degree"), reading)
    columns = attribute_columns(as_attributes(graph.edges()), names) if names else {}
    yield Edges(_WHERE, numbered_ends(graph.node_indices(), graph.edge_list(), reading), columns)


def read_cugraph(graph: Any, reading: InputPass) -> Decoding:
    _begin("a cuGraph graph", not reading.options.directed or graph.is_directed(), reading)
    if hasattr(graph.input_df, "compute"):
        raise UsageError("for a distributed cuGraph graph, pass graph.input_df together with client=")
    frame, own_name = graph.view_edge_list(), graph.weight_column
    # An undirected graph calls its values "weight", whatever the user called them.
    if own_name in reading.options.attributes and own_name not in list(frame.columns) and "weight" in frame.columns:
        frame = frame.assign(**{own_name: frame["weight"]})
    chosen = [getattr(graph, side, None) for side in ("source_columns", "destination_columns")]
    names = [name[0] if isinstance(name, list) and len(name) == 1 else name for name in chosen]
    if any(isinstance(name, list) for name in names):
        raise InputError("the cuGraph graph: vertices with several id columns are not supported")
    if all(name in list(frame.columns) for name in names):
        reading.assume(source=(str(names[0]),), target=(str(names[1]),), bipartite=False)
    reading.assume(keep_zeros=not reading.options.drop_zeros)  # These edges are declared.
    return read_frame(frame, reading)
