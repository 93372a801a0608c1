"""Edges from Python objects. Libraries are recognised by name, so none is imported for the asking."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io import arrays
from trustkit.io.binary import batches_to_chunks, id_columns
from trustkit.io.edges import Chunks, Reading
from trustkit.io.ids import missing_id

_DEVICE_LIBRARIES = {"cudf", "cupy", "cupyx", "cugraph"}


def libraries_of(value: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def is_column_pair(value: Any) -> bool:
    if not isinstance(value, tuple | list) or len(value) != 2:
        return False
    columns = all(hasattr(item, "dtype") or "pyarrow" in libraries_of(item) for item in value)
    lists = isinstance(value, tuple) and all(isinstance(item, list | range) for item in value)
    return lists or (columns and all(hasattr(item, "__len__") and not isinstance(item, str) for item in value))


def is_on_device(value: Any) -> bool:
    if hasattr(type(value), "__dask_graph__"):
        return False
    return any(libraries_of(item) & _DEVICE_LIBRARIES for item in (value if is_column_pair(value) else [value]))


def device_columns(value: Any, reading: Reading) -> tuple[Any, Any]:
    """The two id columns of a cuDF, CuPy or cuGraph object, still on the device."""
    if is_column_pair(value):
        reading.options.allow_only("a pair of arrays")
        if len(value[0]) != len(value[1]):
            raise InputError(f"the arrays: there are {len(value[0]):,} sources but {len(value[1]):,} targets")
        return value[0], value[1]
    if hasattr(value, "view_edge_list"):
        return _cugraph_columns(value, reading)
    if hasattr(value, "tocoo"):
        matrix = value.tocoo()
        return arrays.sparse_columns("the matrix", matrix.shape, matrix.row, matrix.col, matrix.data, reading)
    if hasattr(value, "columns"):
        names = list(value.columns)
        source, target = id_columns("the frame", names, reading)
        return value[names[source]], value[names[target]]
    return arrays.array_columns("the array", value, reading)


def _cugraph_columns(graph: Any, reading: Reading) -> tuple[Any, Any]:
    reading.options.allow_only("a cuGraph graph")
    frame = graph.view_edge_list()
    if hasattr(frame, "compute"):
        raise UsageError("for a distributed cuGraph graph, pass graph.view_edge_list() together with client=")
    chosen = [getattr(graph, side, None) for side in ("source_columns", "destination_columns")]
    names = [name[0] if isinstance(name, list) and len(name) == 1 else name for name in chosen]
    if any(isinstance(name, list) for name in names):
        raise InputError("the cuGraph graph: vertices with several id columns are not supported")
    if not all(name in list(frame.columns) for name in names):
        names = [frame.columns[at] for at in id_columns("the cuGraph graph", list(frame.columns), reading)]
    return frame[names[0]], frame[names[1]]


def _host_column(column: Any) -> Any:
    libraries = libraries_of(column)
    if libraries & {"cudf", "polars"}:
        return column.to_arrow()
    if "cupy" in libraries:
        return column.get()
    if "pandas" in libraries:
        return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    return np.fromiter(column, object, len(column)) if isinstance(column, list | range) else column


def _name_vertices(where: str, vertices: list[Any], reading: Reading) -> None:
    """The vertices may be any hashable objects, so edges refer to them by position."""
    reading.declare(where, range(len(vertices)))
    table = np.fromiter(vertices, object, len(vertices))
    if all(type(vertex) is int and -(2**63) <= vertex < 2**63 for vertex in vertices):
        table = table.astype(np.int64)
    reading.names = table.take


def _read_networkx(adjacency: Any, edges: Iterable[Any], reading: Reading) -> Chunks:
    position = {vertex: at for at, vertex in enumerate(adjacency)}
    _name_vertices("the graph", list(position), reading)
    yield np.fromiter((position[end] for edge in edges for end in edge), np.int32)


def _read_igraph(graph: Any, reading: Reading) -> Chunks:
    if graph.is_named():
        _name_vertices("the graph", graph.vs["name"], reading)
    reading.declare("the graph", range(graph.vcount()))
    yield np.array(graph.get_edgelist(), np.int32).reshape(-1)


def _read_pairs(pairs: Iterable[Any], reading: Reading) -> Chunks:
    ends: list[Any] = []
    for row, pair in enumerate(pairs):
        items = [] if isinstance(pair, str | bytes) or not isinstance(pair, Iterable) else list(pair)
        if len(items) not in (2, 3):
            raise InputError(f"the edges, row {row:,} (counted from 0): {pair!r:.60} is not a pair of ids")
        if any(end is None or (isinstance(end, float) and end != end) for end in items[:2]):
            raise missing_id("the edges", row)
        ends += items[:2]
    if all(isinstance(end, str) for end in ends) or all(isinstance(end, int | np.integer) for end in ends):
        column = np.fromiter(ends, object, len(ends))
        yield from arrays.read_columns("the edges", column[0::2], column[1::2])
        return
    try:
        vertices = dict.fromkeys(ends)
    except TypeError as problem:
        raise InputError(f"the edges: an id is not hashable ({problem})") from None
    yield from _read_networkx(vertices, zip(ends[0::2], ends[1::2], strict=True), reading)


def _read_table(table: Any, libraries: set[str], reading: Reading) -> Chunks:
    if "pyarrow" in libraries:
        batches = (
            table.to_batches() if hasattr(table, "to_batches") else [table] if hasattr(table, "num_rows") else table
        )
        yield from batches_to_chunks("the table", batches, *id_columns("the table", table.schema.names, reading))
        return
    table = table.collect() if "polars" in libraries and hasattr(table, "collect") else table
    positions = id_columns("the frame", list(table.columns), reading)
    columns = [table.iloc[:, at] if "pandas" in libraries else table.to_series(at) for at in positions]
    yield from arrays.read_columns("the frame", *map(_host_column, columns))


def read_object(value: Any, reading: Reading) -> Chunks:
    libraries = libraries_of(value)
    if hasattr(type(value), "__dask_graph__"):
        for part in value.to_delayed():
            yield from read_object(part.compute(), reading)
    elif is_on_device(value) or is_column_pair(value) or hasattr(value, "tocoo"):
        yield from arrays.read_columns("the columns", *map(_host_column, device_columns(value, reading)))
    elif isinstance(value, np.ndarray):
        yield from arrays.read_array("the array", value, reading)
    elif libraries & {"pandas", "polars", "pyarrow"} and any(
        hasattr(type(value), key) for key in ("schema", "columns")
    ):
        yield from _read_table(value, libraries, reading)
    elif "igraph" in libraries:
        reading.options.allow_only("an igraph graph")
        yield from _read_igraph(value, reading)
    elif "networkx" in libraries and hasattr(value, "adj"):
        reading.options.allow_only("a NetworkX graph")
        yield from _read_networkx(value, value.edges(), reading)
    elif (
        isinstance(value, Iterable)
        and not isinstance(value, bytes)
        and (not isinstance(value, Mapping) or "networkx" in libraries)
    ):
        reading.options.allow_only("an iterable of pairs")
        if isinstance(value, list) and len(value) == 2 and all(isinstance(row, list) and len(row) > 2 for row in value):
            raise InputError("two lists could be two edges or two columns; pass edges as tuples, or (sources, targets)")
        yield from _read_pairs(value, reading)
    else:
        raise InputError(f"cannot read a graph from a {type(value).__name__}")
