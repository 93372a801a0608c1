"""Vertices and pairs that a question is about, in the order given and with their repeats."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.ids.conversion import cells_to_text, ids_as_column
from trustkit.io.objects.libraries import as_array, host_column, is_geometric, unproxied
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import InputPass
from trustkit.io.source import Source
from trustkit.structures.arrays import Ids
from trustkit.system.deferred import pa
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag


class IdList(NamedTuple):
    subject: str  # for messages
    ids: Ids  # Pairs are interleaved.
    notes: tuple[str, ...] = ()
    first_ids: tuple[str, ...] = ()  # The list starts with these, which are its header if the graph lacks them.
    took_columns: bool = False  # The options' source and target were found among its columns.


def _objects(items: Iterable[object]) -> np.ndarray:
    listed = list(items)
    return np.fromiter(listed, object, len(listed))


def _read(subject: str, given: object, reading: InputPass) -> IdList:
    step = 2 if reading.lists_vertices else 1  # A list of vertices comes as loops.
    chunks = [ids_as_column(rows.ids)[::step] for rows in Source.of(given, reading.options).chunks(reading)]
    if reading.lone_vertices:
        raise InputError(f"{subject}: it lists a graph's vertices and edges, and only a table will do")
    if all(isinstance(chunk, np.ndarray) for chunk in chunks):
        ids: Ids = np.concatenate([np.empty(0, np.int32), *chunks])
    else:
        ids = pa.concat_arrays(list(map(cells_to_text, chunks)))
    ids = reading.names(np.asarray(ids)) if reading.names else ids
    took_columns = bool(reading.facts["tables_with_given_ends"])
    return IdList(subject, ids, tuple(reading.notes), tuple(reading.first_ids), took_columns)


def read_vertices(given: object, graph: ReadOptions, pool: ThreadPool) -> IdList:
    """Reads a list of vertices from a file's path, or from any collection of ids."""
    if isinstance(given := unproxied(given), str | os.PathLike):
        if (path := os.path.expanduser(given)) != "-" and not os.path.exists(path):
            raise InputError(f"{path}: no such file; {flag('only')} takes a file of ids, or in Python a list of them")
        return _read(path, path, InputPass(graph, pool).of_list("only"))
    if getattr(given, "ndim", 1) > 1 or isinstance(given, bytes | bool):
        raise UsageError(f"{flag('only')} takes a list of ids or the path of a file, not a {type(given).__name__}")
    column = host_column(given) if hasattr(given := as_array(given), "dtype") or hasattr(given, "null_count") else given
    if type(column) is np.ndarray and column.dtype.kind in "iu":
        return IdList("the chosen vertices", column.reshape(-1))
    column = column.tolist() if hasattr(column, "tolist") else column
    return IdList("the chosen vertices", _objects(column if isinstance(column, Iterable) else [column]))


def is_edge_index(value: Any) -> bool:
    """Tells whether an object has a column for each edge."""
    shape = tuple(getattr(value, "shape", ())) if not hasattr(type(value), "columns") else ()
    return is_geometric(value) or (len(shape) == 2 and shape[0] == 2 != shape[1])


def read_pairs(given: Any, graph: ReadOptions, pool: ThreadPool, by_columns: bool = False) -> IdList:
    """Reads pairs from an edge list's path, or from any table of edges.

    The graph's source and target apply if they can. With ``by_columns``, a 2 by 2 array has a column for each pair.
    """
    given = unproxied(given)
    if not hasattr(type(given), "columns") and tuple(getattr(given, "shape", ())) == (2, 2):
        given = tuple(as_array(given) if by_columns else as_array(given).T)
    if isinstance(given, Iterator | set) and not hasattr(given, "read") and not hasattr(given, "schema"):
        given = list(given)
    if type(given) is list and all(type(pair) is tuple and len(pair) == 2 for pair in given):
        return IdList("the pairs", _objects(end for pair in given for end in pair))  # They stay the objects they are.
    has_neighbours = isinstance(given, Mapping) and any(isinstance(each, Mapping) for each in given.values())
    if hasattr(given, "adj") or has_neighbours:
        raise UsageError(f"{flag('pairs')} takes a table or a list of pairs, not a graph; pass its edges")
    is_path = isinstance(given, str | os.PathLike)
    reading = InputPass(graph if is_path else ReadOptions(), pool).of_list("pairs")
    reading.assume(source=graph.source, target=graph.target, columns_are_optional=True)
    return _read(os.fspath(given) if is_path else "the pairs", given, reading)
