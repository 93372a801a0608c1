"""Finds the reader for a Python object."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunks
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.objects import matrices
from trustkit.io.objects.graphs import read_igraph, read_named, read_pairs
from trustkit.io.objects.libraries import host_column, is_column_pair, is_on_device, libraries_of
from trustkit.io.objects.tables import id_columns, read_table
from trustkit.io.reading import DeviceReader, Reading


def device_columns(value: Any, reading: Reading) -> tuple[Any, Any]:
    """The two id columns of a cuDF, CuPy or cuGraph object, still on the device."""
    if is_column_pair(value):
        reading.options.allow_only("a pair of arrays")
        if any(getattr(column, "ndim", 1) != 1 for column in value):
            raise InputError("the arrays: the sources and the targets must each be one-dimensional")
        if len(value[0]) != len(value[1]):
            raise InputError(f"the arrays: there are {len(value[0]):,} sources but {len(value[1]):,} targets")
        return value[0], value[1]
    if hasattr(value, "view_edge_list"):
        return _cugraph_columns(value, reading)
    if hasattr(value, "tocoo"):
        matrix = value.tocoo()
        return matrices.sparse_columns("the matrix", matrix.shape, matrix.row, matrix.col, matrix.data, reading)
    if hasattr(value, "columns"):
        names = list(value.columns)
        source, target = id_columns("the frame", names, reading)
        return value[names[source]], value[names[target]]
    return matrices.array_columns("the array", value, reading)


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


def _read_on_device(device: DeviceReader, sources: Any, targets: Any) -> IdChunks:
    step = device.chunk_rows
    for start in range(0, len(sources), step):
        columns = sources[start : start + step], targets[start : start + step]
        chunk = device.take_columns(*columns)
        yield (
            columns_to_chunk("the columns", host_column(columns[0]), host_column(columns[1]), start)
            if chunk is None
            else chunk
        )


def read_object(value: Any, reading: Reading) -> IdChunks:
    libraries = libraries_of(value)
    if hasattr(type(value), "__dask_graph__"):
        for part in value.to_delayed():
            yield from read_object(part.compute(), reading)
    elif is_on_device(value) and reading.device:
        yield from _read_on_device(reading.device, *device_columns(value, reading))
    elif is_on_device(value) or is_column_pair(value) or hasattr(value, "tocoo"):
        yield from matrices.read_columns("the columns", *map(host_column, device_columns(value, reading)))
    elif isinstance(value, np.ndarray):
        yield from matrices.read_array("the array", value, reading)
    elif libraries & {"pandas", "polars", "pyarrow"} and any(
        hasattr(type(value), key) for key in ("schema", "columns")
    ):
        yield from read_table(value, libraries, reading)
    elif "igraph" in libraries:
        reading.options.allow_only("an igraph graph")
        yield from read_igraph(value, reading)
    elif "networkx" in libraries and hasattr(value, "adj"):
        reading.options.allow_only("a NetworkX graph")
        yield from read_named(value, value.edges(), reading)
    elif (
        isinstance(value, Iterable)
        and not isinstance(value, bytes)
        and (not isinstance(value, Mapping) or "networkx" in libraries)
    ):
        reading.options.allow_only("an iterable of pairs")
        if isinstance(value, list) and len(value) == 2 and all(isinstance(row, list) and len(row) > 2 for row in value):
            raise InputError("two lists could be two edges or two columns; pass edges as tuples, or (sources, targets)")
        yield from read_pairs(value, reading)
    else:
        raise InputError(f"cannot read a graph from a {type(value).__name__}")
