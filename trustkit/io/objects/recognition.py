"""Finds the decoder for a Python object."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Chunks
from trustkit.io.decoded import Decoding, Table
from trustkit.io.matrices import read_entries, read_sparse
from trustkit.io.objects.arrays import read_array
from trustkit.io.objects.frames import aligned, lists_neighbours, read_frame
from trustkit.io.objects.geometric import read_geometric
from trustkit.io.objects.graphs import GRAPH_MARKS, read_graph
from trustkit.io.objects.libraries import are_columns, as_array, is_geometric, is_tensor, libraries_of, unproxied
from trustkit.io.objects.mappings import as_elements, member_of, read_mapping
from trustkit.io.objects.rows import read_pairs, read_records
from trustkit.io.opening.parts import refuse_member
from trustkit.io.read_options import ID_OPTIONS, VALUE_OPTIONS
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass
from trustkit.io.tables import table_of
from trustkit.system.deferred import pa

_FRAME_LIBRARIES = {"pandas", "cudf"}  # Their frames have an index. All others are Arrow's streams.


def _is_table(value: Any) -> bool:
    has_columns = any(hasattr(type(value), key) for key in ("columns", "schema", "collect"))
    return (has_columns and not hasattr(value, "_fields")) or getattr(value, "ndim", 0) == 2


def _arrow_table(where: str, value: Any) -> Table:
    try:
        reader = pa.RecordBatchReader.from_stream(value)
    except pa.ArrowException as problem:
        cause = f"which is not a table ({problem})"
        raise InputError(f"cannot read a graph from a {type(value).__name__}, {cause}") from None
    return Table.of_arrow(where, reader.schema, reader)


def _read_tensor(where: str, value: Any, reading: InputPass) -> Decoding:
    if "sparse" not in str(getattr(value, "layout", "")):
        return read_array(where, as_array(value), reading)
    matrix = value.to_sparse_coo().coalesce()
    ends = as_array(matrix.indices())
    return read_entries(where, matrix.shape, [ends[0], ends[-1], as_array(matrix.values())], reading, False)


def _read_tables(where: str, tables: Iterable[Any], first: Any, reading: InputPass) -> Chunks:
    for number, item in enumerate(tables):
        if not _is_table(item):
            raise InputError(f"{where}: item {number:,} is not a table like the first")
        # A short last part must not be taken for a matrix, or for two rows of ends.
        is_like_first = number and len(getattr(first, "shape", ())) == 2 and first.shape[0] > 2
        part = reading.part(format=reading.options.format or ("edgelist" if is_like_first else None))
        yield from read_edges(decode_object(f"table {number:,}", item, part), part)
        reading.absorb(part, f"table {number:,}", number > 0)


def _read_items(where: str, value: Iterable[Any], reading: InputPass) -> Decoding:
    if isinstance(value, list) and len(value) == 2 and all(isinstance(row, list) and len(row) > 2 for row in value):
        raise InputError("two lists could be two edges or two columns; pass edges as tuples, or (sources, targets)")
    items = iter(value)
    first: Any = next(items, items)
    if first is items:
        if isinstance(value, Iterator) and where == "the edges":
            raise InputError("the iterator has nothing left; it may be used up, or a pattern have matched no file")
    elif reading.lists_vertices and isinstance(first, str | int):
        yield table_of(where, None, [[first, *items]])
    elif isinstance(first, Mapping) and (elements := as_elements(first, items)):
        yield from read_mapping(where, elements, reading)
    elif isinstance(first, Mapping):
        yield read_records(where, chain([first], items), reading)
    elif _is_table(first):
        yield from _read_tables(where, chain([first], items), first, reading)
    elif reading.options.format == "adjlist":
        yield from read_mapping(where, dict(enumerate(chain([first], items))), reading)
    else:
        yield from read_pairs(where, first, items, reading)


def _align_series(value: Any, reading: InputPass) -> Any:
    """Puts each pandas Series that goes with the rows in the order of the frame, or of the first Series."""
    index = getattr(value[0] if are_columns(value) else value, "index", None)
    if reading.options.arrays:
        arrays = {name: aligned(f"the {name}s", each, index) for name, each in reading.options.arrays.items()}
        reading.assume(arrays=arrays)
    return tuple(aligned("a column", each, index) for each in value) if are_columns(value) else value


def decode_object(where: str | None, value: Any, reading: InputPass) -> Decoding:
    value = _align_series(unproxied(value), reading)
    value = value.collect() if "polars" in libraries_of(value) and hasattr(type(value), "collect") else value
    libraries, kind = libraries_of(value), type(value)
    if hasattr(kind, "__dask_graph__"):
        parts = np.ravel(value.to_delayed())
        return chain.from_iterable(decode_object(where, part.compute(), reading) for part in parts)
    for library, mark in GRAPH_MARKS.items():
        if library in libraries and hasattr(value, mark):
            return read_graph(library, value, reading)
    if libraries & _FRAME_LIBRARIES and _is_table(value) and not isinstance(value, Iterator):
        return read_frame(value, reading)
    is_series = libraries & _FRAME_LIBRARIES and hasattr(kind, "to_frame") and hasattr(kind, "index")
    if is_series and value.index.nlevels > 1:
        # This Series has the ids in its index and a value for each pair, as a group-by or ``stack`` leaves it.
        return read_frame(value.to_frame("value" if value.name in (None, *value.index.names) else value.name), reading)
    if is_series and "pandas" in libraries and lists_neighbours(value, reading):
        return read_mapping(where or "the Series", value.to_dict(), reading)
    if are_columns(value):
        reading.options.allow_only("a pair of arrays", "bipartite", "arrays", *ID_OPTIONS, *VALUE_OPTIONS)
        return iter([table_of(where or "the columns", None, [*map(as_array, value)])._replace(ends=(0, 1))])
    if hasattr(value, "tocoo"):
        return read_sparse(where or "the matrix", value, reading)
    if libraries & {"numpy", "cupy"} and hasattr(value, "ndim"):
        return read_array(where or "the array", value, reading)
    if hasattr(kind, "__arrow_c_stream__") and not libraries & _FRAME_LIBRARIES:
        return iter([_arrow_table(where or "the table", value)])
    if is_geometric(value) or (isinstance(value, Mapping) and "edge_index" in value):
        return read_geometric(where or "the edge_index", value, reading)
    if is_tensor(value):
        return _read_tensor(where or "the array", value, reading)
    if isinstance(value, Mapping) and not kind.__name__.endswith("EdgeView"):
        return read_mapping(where or "the dict", value, reading)
    if isinstance(value, Iterable) and not isinstance(value, bytes | bytearray):
        return _read_items(where or "the edges", value, reading)
    raise InputError(f"cannot read a graph from a {kind.__name__}")


def read_object(value: Any, reading: InputPass) -> Chunks:
    if reading.options.member and isinstance(value, Mapping):
        value = member_of("the dict", value, reading.options.member)
    else:
        refuse_member(f"a {type(value).__name__}", reading.options.member)
    part = reading.part()
    yield from read_edges(decode_object(None, value, part), part)
    reading.absorb(part, "the object", False)
