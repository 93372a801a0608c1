"""Finds the reader for a Python object."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.mirroring import with_mirrors
from trustkit.io.objects import graphs, matrices
from trustkit.io.objects.frames import read_frame, read_series
from trustkit.io.objects.libraries import as_array, is_column_pair, is_geometric, is_tensor, libraries_of, unproxied
from trustkit.io.objects.mappings import read_mapping
from trustkit.io.objects.rows import read_pairs, read_records
from trustkit.io.objects.tables import read_arrow, read_columns
from trustkit.io.opening.parts import refuse_member
from trustkit.io.reading import Reading
from trustkit.io.sides import with_sides

_FRAME_LIBRARIES = {"pandas", "cudf", "polars"}
# Each library's reader, and what its graphs have and its other objects lack.
_GRAPHS: dict[str, tuple[str, Callable[[Any, Reading], IdChunks]]] = {
    "igraph": ("get_edgelist", graphs.read_igraph),
    "networkx": ("adj", graphs.read_networkx),
    "networkit": ("iterEdges", graphs.read_networkit),
    "rustworkx": ("edge_list", graphs.read_rustworkx),
    "cugraph": ("view_edge_list", graphs.read_cugraph),
}


def _is_table(value: Any) -> bool:
    has_columns = any(hasattr(type(value), key) for key in ("columns", "schema", "collect"))
    return (has_columns and not hasattr(value, "_fields")) or getattr(value, "ndim", 0) == 2


def _read_arrow_stream(where: str, value: Any, reading: Reading) -> IdChunks:
    import pyarrow as pa

    try:
        reader = pa.RecordBatchReader.from_stream(value)
    except pa.ArrowException as problem:
        raise InputError(
            f"cannot read a graph from a {type(value).__name__}, which is not a table ({problem})"
        ) from None
    return read_arrow(where, reader.schema.names, reader, reading)


def _read_geometric(where: str, value: Any, reading: Reading) -> IdChunks:
    """Reads an object whose edge_index has a column for each edge, even if there are only two."""
    reading.options.allow_only("an object with an edge_index", "weight")
    ends, size, name = as_array(value.edge_index), getattr(value, "num_nodes", None), reading.options.weight
    if len(ends) != 2:
        raise InputError(f"{where}: edge_index has two rows, not {len(ends):,}")
    values = ends[0] >= 0 if name is None else as_array(getattr(value, name, None))
    if getattr(values, "shape", None) not in ((len(ends[0]),), (len(ends[0]), 1)):
        raise InputError(f"{where}: there is no attribute {name!r} with one number for each edge")
    if size is None and name is None:
        return read_columns(where, None, [ends[0], ends[1]], reading)
    reading.options = replace(reading.options, weight=name and "value")
    if size is None:
        return read_columns(where, ("source", "target", "value"), [*ends, values.reshape(-1)], reading)
    return matrices.read_sparse(where, (size, size), ends[0], ends[1], values.reshape(-1), reading)


def _read_tensor(where: str, value: Any, reading: Reading) -> IdChunks:
    if "sparse" not in str(getattr(value, "layout", "")):
        return matrices.read_array(where, as_array(value), reading)
    matrix = value.to_sparse_coo().coalesce()
    ends = as_array(matrix.indices())
    return matrices.read_sparse(where, tuple(matrix.shape), ends[0], ends[-1], as_array(matrix.values()), reading)


def _read_items(where: str, value: Iterable[Any], reading: Reading) -> IdChunks:
    if isinstance(value, list) and len(value) == 2 and all(isinstance(row, list) and len(row) > 2 for row in value):
        raise InputError("two lists could be two edges or two columns; pass edges as tuples, or (sources, targets)")
    items = iter(value)
    first: Any = next(items, items)
    if first is items:
        reading.warnings.append(
            f"{where}: there are none. A pattern may have matched no file, or an iterator been used up"
        )
    elif isinstance(first, Mapping):
        yield from read_records(where, chain([first], items), reading)
    elif _is_table(first):
        for number, item in enumerate(chain([first], items)):
            if not _is_table(item):
                raise InputError(f"{where}: item {number:,} is not a table like the first")
            # A short last part must not be taken for a matrix, or for two rows of ends.
            is_like_first = number and len(getattr(first, "shape", ())) == 2 and first.shape[0] > 2
            part = reading.part(format=reading.options.format or ("edgelist" if is_like_first else None))
            yield from _read(f"table {number:,}", item, part)
            reading.absorb(part, f"table {number:,}", number > 0)
    else:
        yield from read_pairs(where, first, items, reading)


def _read(where: str | None, value: Any, reading: Reading) -> IdChunks:
    value = unproxied(value)
    libraries, kind = libraries_of(value), type(value)
    if hasattr(kind, "__dask_graph__"):
        return chain.from_iterable(_read(where, part.compute(), reading) for part in np.ravel(value.to_delayed()))
    for library, (method, read) in _GRAPHS.items():
        if library in libraries and hasattr(value, method):
            return read(value, reading)
    if libraries & _FRAME_LIBRARIES and _is_table(value) and not isinstance(value, Iterator):
        return read_frame(value.collect() if hasattr(kind, "collect") else value, reading)
    if (
        libraries & {"pandas", "cudf"}
        and hasattr(kind, "to_frame")
        and hasattr(kind, "index")
        and (found := read_series(value, reading))
    ):
        return found
    if is_column_pair(value):
        reading.options.allow_only("a pair of arrays", "bipartite")
        return read_columns(where or "the columns", None, [*map(as_array, value)], reading)
    if hasattr(value, "tocoo"):
        matrix = value.tocoo()
        return matrices.read_sparse(where or "the matrix", matrix.shape, matrix.row, matrix.col, matrix.data, reading)
    if libraries & {"numpy", "cupy"} and hasattr(value, "ndim"):
        return matrices.read_array(where or "the array", value, reading)
    if hasattr(kind, "__arrow_c_stream__") and not libraries & _FRAME_LIBRARIES:
        return _read_arrow_stream(where or "the table", value, reading)
    if is_geometric(value):
        return _read_geometric("the edge_index", value, reading)
    if is_tensor(value):
        return _read_tensor(where or "the array", value, reading)
    if isinstance(value, Mapping) and not kind.__name__.endswith("EdgeView"):
        return read_mapping(where or "the dict", value, reading)
    if isinstance(value, Iterable) and not isinstance(value, bytes | bytearray):
        return _read_items(where or "the edges", value, reading)
    raise InputError(f"cannot read a graph from a {kind.__name__}")


def read_object(value: Any, reading: Reading) -> IdChunks:
    refuse_member(f"a {type(value).__name__}", reading.options.member)
    part = reading.part()
    yield from with_mirrors(with_sides(_read(None, value, part), part), part)
    reading.absorb(part, "the object", False)


def read_inner_object(where: str, value: Any, reading: Reading) -> IdChunks:
    """Reads an object that a file held. The options that found it there do not concern it."""
    given = reading.options
    reading.options = replace(given, format=None, encoding=None)
    yield from _read(where, value, reading)
    reading.options = given
