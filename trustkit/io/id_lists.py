"""Vertices and pairs that a question is about, in the order given and with their repeats."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunk, Text, ids_in
from trustkit.io.detection.endpoints import note_given_columns
from trustkit.io.ids.conversion import ids_as_column, integers_to_text
from trustkit.io.objects.libraries import as_array, host_column, is_geometric, unproxied
from trustkit.io.opening.containers import open_streams
from trustkit.io.opening.parts import Part
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import Reading
from trustkit.io.source import Source
from trustkit.io.vertex_lists import read_vertex_list
from trustkit.structures.arrays import Ids
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

_NOT_PLAIN_TEXT = re.compile(r"(?i)\.(parquet|pq|arrow|feather|ipc|np[yz]|jsonl?|ndjson)(\.\w+)?$")


class IdList(NamedTuple):
    subject: str  # for messages
    ids: Ids  # pairs are interleaved
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    took_columns: bool = False  # The options' source and target were found among its columns.


def _objects(items: Iterable[object]) -> np.ndarray:
    listed = list(items)
    return np.fromiter(listed, object, len(listed))


def _joined(chunks: list[IdChunk]) -> Ids:
    if not any(isinstance(chunk, Text) for chunk in chunks):
        return np.concatenate([np.empty(0, np.int32), *chunks])
    import pyarrow as pa

    return pa.concat_arrays(
        [ids_as_column(each if isinstance(each, Text) else integers_to_text(each)) for each in chunks]
    )


def _reading(graph: ReadOptions, pool: ThreadPool, format: str | None = None) -> Reading:
    """Starts a reading of a file of ids. A file is taken to be written like the graph's."""
    options = ReadOptions(format, encoding=graph.encoding, comments=graph.comments, quotes=graph.quotes)
    return Reading(options, pool, keeps_every_row=True)


def _listed(subject: str, ids: Ids, reading: Reading) -> IdList:
    if reading.skipped_comments:
        reading.notes.append(f"{subject}: blank lines and comments were skipped")
    return IdList(subject, ids, tuple(reading.notes), tuple(reading.warnings))


def read_vertices(given: object, graph: ReadOptions, pool: ThreadPool) -> IdList:
    """Reads a list of vertices from a file's path, or from any collection of ids."""
    given = unproxied(given)
    if isinstance(given, str | os.PathLike):
        path, reading = os.path.expanduser(given), _reading(graph, pool)
        if path != "-" and not os.path.exists(path):
            raise InputError(f"{path}: no such file; {flag('only')} takes a file of ids, or in Python a list of them")
        loops = [ids_in(read_vertex_list(stream, reading)) for stream, _ in open_streams(Part(path), reading)]
        return _listed(path, _joined(loops), reading)
    if getattr(given, "ndim", 1) > 1 or isinstance(given, bytes | bool):
        raise UsageError(f"{flag('only')} takes a list of ids or the path of a file, not a {type(given).__name__}")
    column = host_column(given) if hasattr(given := as_array(given), "dtype") or hasattr(given, "null_count") else given
    if type(column) is np.ndarray and column.dtype.kind in "iu":
        return IdList("the chosen vertices", column.reshape(-1))
    column = column.tolist() if hasattr(column, "tolist") else column
    return IdList("the chosen vertices", _objects(column if isinstance(column, Iterable) else [column]))


def _plain_pairs(given: object) -> np.ndarray | None:
    """Returns the ends of a list of pairs, or None for anything else.

    The ids of a list of tuples stay the objects that they are.
    """
    if type(given) is not list or not all(type(pair) is tuple and len(pair) == 2 for pair in given):
        return None
    return _objects(end for pair in given for end in pair)


def is_edge_index(value: Any) -> bool:
    """Tells whether an object has a column for each edge."""
    shape = tuple(getattr(value, "shape", ())) if not hasattr(type(value), "columns") else ()
    return is_geometric(value) or (len(shape) == 2 and shape[0] == 2 != shape[1])


def read_pairs(given: Any, graph: ReadOptions, pool: ThreadPool, by_columns: bool = False) -> IdList:
    """Reads pairs from an edge list's path, or from any table of edges.

    The graph's source and target apply if they can. With ``by_columns``, a 2 by 2 array has a column for each pair.
    """
    given = unproxied(given)
    if by_columns and not hasattr(type(given), "columns") and tuple(getattr(given, "shape", ())) == (2, 2):
        given = tuple(as_array(given))
    given = (
        list(given)
        if isinstance(given, Iterator | set) and not hasattr(given, "read") and not hasattr(given, "schema")
        else given
    )
    if (ends := _plain_pairs(given)) is not None:
        return IdList("the pairs", ends)
    if hasattr(given, "adj") or (
        isinstance(given, Mapping) and any(isinstance(each, Mapping) for each in given.values())
    ):
        raise UsageError(f"{flag('pairs')} takes a table or a list of pairs, not a graph; pass its edges")
    if isinstance(given, str | os.PathLike):
        subject = os.fspath(given)
        is_text = os.path.isfile(subject) and not _NOT_PLAIN_TEXT.search(subject)
        reading = _reading(graph, pool, "edgelist") if is_text or subject == "-" else _reading(ReadOptions(), pool)
    else:
        subject, reading = "the pairs", _reading(ReadOptions(), pool)
    reading.options = replace(reading.options, source=graph.source, target=graph.target, columns_are_optional=True)
    ids = _joined(list(map(ids_in, Source.of(given, reading.options).chunks(reading))))
    reading.conclude()
    if reading.lone_vertices:
        raise InputError(f"{subject}: it lists vertices too, and {flag('pairs')} takes only pairs")
    listed = _listed(subject, reading.names(np.asarray(ids)) if reading.names else ids, reading)
    return listed._replace(took_columns=bool(reading.counts(note_given_columns)["taken"]))
