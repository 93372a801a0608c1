"""Edges from other libraries' graphs, whose vertices may be any objects."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.documents import attribute_columns, matching_keys
from trustkit.io.objects.frames import read_frame
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass

_WHERE = "the graph"
# These give whether a graph is directed, its vertices, its edges, and what each edge holds.
_PARTS: dict[str, Callable[[Any], tuple[bool, Any, Any, Iterable[object]]]] = {
    "networkx": lambda g: (g.is_directed(), g, g.edges(), (data for *_, data in g.edges(data=True))),
    "networkit": lambda g: (g.isDirected(), g.iterNodes(), g.iterEdges(), (w for *_, w in g.iterEdgesWeights())),
    "rustworkx": lambda g: (hasattr(g, "in_degree"), g.node_indices(), g.edge_list(), g.edges()),
}
# A library's graphs have this, and its other objects lack it.
GRAPH_MARKS = {
    "networkx": "adj",
    "networkit": "iterEdges",
    "rustworkx": "edge_list",
    "igraph": "get_edgelist",
    "cugraph": "view_edge_list",
}


def _name_vertices(vertices: list[Any], reading: InputPass) -> np.ndarray:
    """Declares the vertices, and returns each one's number. Edges refer to those numbers, and tables follow them."""
    reading.declare(_WHERE, range(len(vertices)))
    order = list(range(len(vertices)))
    with suppress(TypeError, ValueError):  # Vertices that cannot be compared stay in their order.
        order = sorted(order, key=vertices.__getitem__)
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


def _igraph_edges(graph: Any, reading: InputPass) -> Edges:
    keys = {name: matching_keys(graph.es.attributes(), name) for name in reading.options.attributes}
    columns = {name: graph.es[found[0]] if found else [None] * graph.ecount() for name, found in keys.items()}
    reading.declare(_WHERE, range(graph.vcount()))
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1)
    return Edges(_WHERE, _name_vertices(graph.vs["name"], reading)[pairs] if graph.is_named() else pairs, columns)


def _read_cugraph(graph: Any, reading: InputPass) -> Decoding:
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


def read_graph(library: str, graph: Any, reading: InputPass) -> Decoding:
    reading.options.allow_only(f"a graph of {library}", *VALUE_OPTIONS)
    parts, names = _PARTS[library](graph) if library in _PARTS else None, reading.options.attributes
    if reading.options.follows_directions and not (parts[0] if parts else graph.is_directed()):
        reading.mark_undirected()
    if parts:
        columns = attribute_columns(as_attributes(parts[3]), names) if names else {}
        yield Edges(_WHERE, numbered_ends(parts[1], parts[2], reading), columns)
    else:
        yield from [_igraph_edges(graph, reading)] if library == "igraph" else _read_cugraph(graph, reading)
