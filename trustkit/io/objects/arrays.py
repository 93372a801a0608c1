"""Decodes arrays, which may hold edges or a dense matrix, and sparse matrices."""

import re
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Decoding
from trustkit.io.matrices import read_array_as_matrix
from trustkit.io.read_options import TABLE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.tables import table_of
from trustkit.wording import flag


def _edge_columns(where: str, array: Any, name: str, reading: InputPass) -> list[Any]:
    """Returns the columns of an array that has a row or a column for each edge, on whichever device it is."""
    options = reading.options
    if array.ndim != 2 or max(array.shape) < 2:
        raise InputError(f"{where}: an array of edges has shape (edges, 2) or (2, edges), not {array.shape}")
    rows, width = array.shape
    if options.format != "edgelist" and not options.describes_table:
        if rows == 2 and (width != 2 or "index" in name):
            reading.notes.append(f"{where}: the two rows are the sources and the targets")
            return [array[0], array[1]]
        shown = array[:3, :8].tolist() if width > 4 or rows == width else []
        reading.first_rows[:] = [" ".join(map(str, row)) for row in shown]
        as_edges = {"format": "edgelist"}, "if each row is an edge"
        if rows == width == 2 and not name and array[0, 1] != array[1, 0]:
            raise reading.doubt(where, "this could be an edge_index, which goes as (sources, targets)", as_edges)
        if rows == width > 2:
            raise reading.doubt(where, "a square array could be a matrix", ({"format": "dense"}, "if it is"), as_edges)
        if width > 4 and options.source is None:
            as_matrix = {"format": "dense", "bipartite": True}, "if it is a two-mode matrix"
            raise reading.doubt(where, f"with {width:,} columns this may not be an edge list", as_edges, as_matrix)
    if width < 2:
        raise InputError(f"{where}: an array of edges needs two columns")
    return [array[:, at] for at in range(width)]


def read_array(where: str, array: Any, reading: InputPass, name: str = "") -> Decoding:
    """Decodes an array. Its ``name`` may say that it is an edge_index, or an adjacency matrix."""
    options = reading.options
    if options.format not in (None, "dense", "edgelist", "npy", "npz", "matlab"):
        raise UsageError(f"{flag('format', options.format)} does not apply to an array")
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    is_named_matrix = re.match(r"(?i)adj|a$", name) and array.ndim == 2 and array.shape[0] == array.shape[1] > 2
    if options.format == "dense" or (is_named_matrix and options.format != "edgelist" and options.source is None):
        yield from read_array_as_matrix(where, array, reading)
    elif reading.lists_vertices and array.ndim == 1 and not array.dtype.names:
        yield table_of(where, None, [array])
    elif names := array.dtype.names:
        yield table_of(where, names, [array[name] for name in names])
    else:
        options.allow_only("an array", "format", "arrays", *TABLE_OPTIONS)
        yield from [table_of(where, None, _edge_columns(where, array, name, reading))] if array.size else ()
