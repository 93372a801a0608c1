"""Decodes PyTorch Geometric's graphs and batches, and anything else that has an edge_index."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.group_values import group_cells
from trustkit.io.objects.libraries import as_array, host_column
from trustkit.io.read_options import VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.sides import check_indices, declare_sides, declared_vertices
from trustkit.io.tables import on_host, table_of


def _field(value: Any, name: str) -> Any:
    return value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)


def _array(field: Any) -> Any:
    return np.array(field) if isinstance(field, list) else as_array(field)


def _groups_by_vertex(value: Any, reading: InputPass) -> np.ndarray | None:
    """Returns each vertex's graph, if --by names a batch's own list of those."""
    options, batch = reading.options, _field(value, "batch")
    arrays = dict(options.arrays or {})
    if batch is None and options.by == "batch":
        raise InputError("there is no attribute 'batch' with each node's graph; pass a Batch, a list or a dataset")
    if batch is None or not (options.by == "batch" or (options.by in arrays and arrays.pop(options.by) is batch)):
        return None
    reading.assume(arrays=arrays or None)
    reading.learn(graphs=_field(value, "num_graphs") or 0)
    return host_column(_array(batch))


def _declare_vertices(where: str, value: Any, ends: Any, batch: np.ndarray | None, reading: InputPass) -> None:
    """Declares the nodes, which have a row of x each. An edge type between two kinds of node has two id spaces."""
    features = next((each for name in ("x", "pos") if (each := _field(value, name)) is not None), None)
    size = _field(value, "num_nodes") if batch is None else len(batch)
    sizes = [size if size is not None or features is None else len(features)] * 2
    if callable(is_bipartite := _field(value, "is_bipartite")) and is_bipartite():
        reading.assume(bipartite=True)
        sizes = list(value.size())
    if None in sizes:
        return
    check_indices(where, (ends[0], ends[1]), sizes)
    if reading.options.bipartite:
        declare_sides(where, 0, int(sizes[0]), int(sizes[1]), reading)
    else:
        reading.declare(where, range(int(sizes[0])))


def read_geometric(where: str, value: Any, reading: InputPass) -> Decoding:
    """Decodes an edge_index, which has a column for each edge even if there are only two, and its attributes."""
    reading.options.allow_only("an object with an edge_index", "arrays", "bipartite", *VALUE_OPTIONS)
    if _field(value, "slices") is not None and len(value) > 1:
        raise InputError(f"{where}: each graph of a dataset numbers its nodes from 0; pass its Batch.from_data_list")
    if len(ends := _array(_field(value, "edge_index"))) != 2:
        raise InputError(f"{where}: edge_index has two rows, not {len(ends):,}")
    batch, columns = _groups_by_vertex(value, reading), {}
    _declare_vertices(where, value, ends, batch, reading)
    if batch is not None:
        name, vertices = str(reading.options.by), np.arange(len(batch))
        nodes = Edges(where, vertices, {name: batch}, lambda row, cause: InputError(f"{where}, vertex {row}: {cause}"))
        yield declared_vertices(where, vertices, reading, groups=group_cells(nodes, name, vertices, reading))
        columns[name], others = (batch.take(on_host(end, reading).astype(np.int64, copy=False)) for end in ends)
        if (is_crossing := columns[name] != others).any():
            raise InputError(f"{where}: edge {is_crossing.argmax():,} joins two graphs of the batch")
    for name in (each or "edge_weight" for each in reading.options.attributes):
        if name not in (*columns, *(reading.options.arrays or ())):
            values = _array(_field(value, name))
            if getattr(values, "shape", None) not in ((len(ends[0]),), (len(ends[0]), 1)):
                raise InputError(f"{where}: there is no attribute {name!r} with one number for each edge")
            columns[name] = values.reshape(-1)
    reading.assume(keep_zeros=not reading.options.drop_zeros)  # These edges are declared.
    reading.may_list_twice = True
    yield table_of(where, ["", "", *columns], [ends[0], ends[1], *columns.values()])._replace(ends=(0, 1))
