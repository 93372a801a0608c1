"""Edges from other libraries' graphs, whose vertices may be any objects."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import EdgeChunk, IdChunks, Valued
from trustkit.io.objects.frames import read_frame
from trustkit.io.read_options import VALUE_NAMES
from trustkit.io.reading import Reading
from trustkit.io.values import finite_values

if TYPE_CHECKING:
    import igraph
    import networkit as nk
    import networkx as nx

E = TypeVar("E")


def _in_order(vertices: list[Hashable]) -> list[int]:
    """Returns the positions in sorted order, or as they are where the vertices cannot be compared."""
    try:
        return sorted(range(len(vertices)), key=cast("list[int]", vertices).__getitem__)
    except (TypeError, ValueError):
        return list(range(len(vertices)))


def _name_vertices(vertices: list[Hashable], reading: Reading) -> np.ndarray:
    """Declares the vertices, and returns each one's number. Edges refer to those numbers, and tables follow them."""
    reading.declare("the graph", range(len(vertices)))
    order = _in_order(vertices)
    table = np.fromiter(vertices, object, len(vertices))[order]
    if all(type(vertex) is int and -(2**63) <= vertex < 2**63 for vertex in vertices):
        table = table.astype(np.int64)
    reading.names = table.take
    return np.argsort(order).astype(np.int32)


def _with(pairs: np.ndarray, values: np.ndarray | None) -> EdgeChunk:
    return pairs if values is None else Valued(pairs, values)


def read_named(
    vertices: Iterable[Hashable],
    edges: Iterable[Iterable[Hashable]],
    reading: Reading,
    values: np.ndarray | None = None,
) -> IdChunks:
    listed = list(vertices)
    number = dict(zip(listed, _name_vertices(listed, reading).tolist(), strict=True))
    yield _with(np.fromiter((number[end] for edge in edges for end in edge), np.int32), values)


def _selected(
    edges: Iterable[E], attribute: Callable[[str], list[object]], is_directed: bool, reading: Reading
) -> tuple[Iterable[E], np.ndarray | None]:
    """Returns the edges that are kept, and their values if asked for. ``attribute`` gives each edge's under a name."""
    options, kept, values = reading.options, None, None
    if not is_directed:
        reading.mark_undirected("the graph")
    if not options.attributes:
        return edges, None
    listed = list(edges)

    def fault(row: int, cause: str) -> InputError:
        return InputError(f"the graph, edge {row:,} (counted from 0), {listed[row]!r:.80}: {cause}")

    if conditions := options.conditions:
        from trustkit.io.filtering import kept_rows

        kept = kept_rows("the graph", conditions, [attribute(each.column) for each in conditions], reading)
    if options.weight is not None:
        values = finite_values(attribute(options.weight), fault, kept)
    return listed if kept is None else list(compress(listed, kept)), values


def read_networkx(graph: nx.Graph, reading: Reading) -> IdChunks:
    reading.options.allow_only("a NetworkX graph", "where", "weight")
    edges, values = _selected(
        graph.edges(), lambda name: [value for *_, value in graph.edges(data=name)], graph.is_directed(), reading
    )
    return read_named(graph, edges, reading, values)


def read_igraph(graph: igraph.Graph, reading: Reading) -> IdChunks:
    def attribute(name: str) -> list[object]:
        return graph.es[name] if name in graph.es.attributes() else [None] * graph.ecount()

    reading.options.allow_only("an igraph graph", "where", "weight")
    reading.declare("the graph", range(graph.vcount()))
    edges, values = _selected(graph.get_edgelist(), attribute, graph.is_directed(), reading)
    pairs = np.array(edges, np.int32).reshape(-1)
    yield _with(_name_vertices(graph.vs["name"], reading)[pairs] if graph.is_named() else pairs, values)


def read_networkit(graph: nk.Graph, reading: Reading) -> IdChunks:
    reading.options.allow_only("a NetworKit graph", "where", "weight")
    reading.options.conditions_on_value("the graph")
    edges, values = _selected(
        graph.iterEdges(), lambda _: [weight for *_, weight in graph.iterEdgesWeights()], graph.isDirected(), reading
    )
    return read_named(graph.iterNodes(), edges, reading, values)


def read_rustworkx(graph: Any, reading: Reading) -> IdChunks:
    """Reads a rustworkx graph, whose vertices are known by their indices."""

    def attribute(name: str) -> list[object]:
        return [
            data.get(name) if isinstance(data, Mapping) else data if name in VALUE_NAMES else None
            for data in graph.edges()
        ]

    reading.options.allow_only("a rustworkx graph", "where", "weight")
    edges, values = _selected(graph.edge_list(), attribute, hasattr(graph, "in_degree"), reading)
    return read_named(graph.node_indices(), edges, reading, values)


def read_cugraph(graph: Any, reading: Reading) -> IdChunks:
    reading.options.allow_only("a cuGraph graph", "where", "weight")
    if reading.options.directed and not graph.is_directed():
        reading.mark_undirected("the cuGraph graph")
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
    has_names = all(name in list(frame.columns) for name in names)
    return read_frame(frame, reading.part(source=names[0], target=names[1]) if has_names else reading)
