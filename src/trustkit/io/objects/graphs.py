"""Edges from NetworkX and igraph graphs, and from iterables of pairs. Their vertices may be any objects."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, cast

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.ids.conversion import missing_id
from trustkit.io.objects import matrices
from trustkit.io.reading import Reading

if TYPE_CHECKING:
    import igraph


def _in_order(vertices: list[Hashable]) -> list[int]:
    """The positions in sorted order, or as they are where the vertices cannot be compared."""
    try:
        return sorted(range(len(vertices)), key=cast("list[int]", vertices).__getitem__)
    except (TypeError, ValueError):
        return list(range(len(vertices)))


def _name_vertices(vertices: list[Hashable], reading: Reading) -> np.ndarray:
    """Edges refer to vertices by number, and tables follow those numbers. Returns each vertex's."""
    reading.declare("the graph", range(len(vertices)))
    order = _in_order(vertices)
    table = np.fromiter(vertices, object, len(vertices))[order]
    if all(type(vertex) is int and -(2**63) <= vertex < 2**63 for vertex in vertices):
        table = table.astype(np.int64)
    reading.names = table.take
    return np.argsort(order).astype(np.int32)


def read_named(vertices: Iterable[Hashable], edges: Iterable[Iterable[Hashable]], reading: Reading) -> IdChunks:
    listed = list(vertices)
    number = dict(zip(listed, _name_vertices(listed, reading).tolist(), strict=True))
    yield np.fromiter((number[end] for edge in edges for end in edge), np.int32)


def read_igraph(graph: igraph.Graph, reading: Reading) -> IdChunks:
    reading.declare("the graph", range(graph.vcount()))
    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1)
    yield _name_vertices(graph.vs["name"], reading)[pairs] if graph.is_named() else pairs


def read_pairs(pairs: Iterable[object], reading: Reading) -> IdChunks:
    ends: list[Hashable] = []
    for row, pair in enumerate(pairs):
        items = [] if isinstance(pair, str | bytes) or not isinstance(pair, Iterable) else list(pair)
        if len(items) not in (2, 3):
            raise InputError(f"the edges, row {row:,} (counted from 0): {pair!r:.60} is not a pair of ids")
        if any(end is None or (isinstance(end, float) and end != end) for end in items[:2]):
            raise missing_id("the edges", row)
        ends += items[:2]
    if all(isinstance(end, str) for end in ends) or all(isinstance(end, int | np.integer) for end in ends):
        column = np.fromiter(ends, object, len(ends))
        yield from matrices.read_columns("the edges", column[0::2], column[1::2])
        return
    try:
        vertices = dict.fromkeys(ends)
    except TypeError as problem:
        raise InputError(f"the edges: an id is not hashable ({problem})") from None
    yield from read_named(vertices, zip(ends[0::2], ends[1::2], strict=True), reading)
