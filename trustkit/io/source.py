"""Whatever the user passed as a graph, behind one interface."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from trustkit.errors import InputError, UsageError
from trustkit.io import allowance
from trustkit.io.allowance import OBJECT_ROWS_BYTES
from trustkit.io.chunks import Chunks, Rows
from trustkit.io.files import PartReader, vertex_parts
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.objects.geometric_sets import as_one_graph
from trustkit.io.objects.libraries import are_columns, host_column, is_on_device, libraries_of, unproxied
from trustkit.io.opening.containers import file_stream, is_file, streams_in
from trustkit.io.opening.parts import Part, expand
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import InputPass
from trustkit.structures.generated import Generated
from trustkit.system import progress

_BYTES_PER_ROW = 14
_COMPRESSION_RATIO = 3
_SIZES = ("nnz", "ecount", "number_of_edges", "numberOfEdges", "num_edges", "shape", "__len__")


def _are_paths(items: Sequence[object]) -> bool:
    return bool(items) and all(isinstance(item, str | os.PathLike) for item in items)


def _size_measure(value: object) -> str | None:
    """Returns the attribute that gives an object's size. Types are asked, since a frame's column may have any name."""
    # A cuGraph graph passes every question on to an inner object.
    kind = type(getattr(value, "_Impl", value) if type(value).__module__.startswith("cugraph") else value)
    return next((measure for measure in _SIZES if hasattr(kind, measure)), None)


def _matches(path: str) -> list[str]:
    """Returns the files that a path or a pattern names. A file's own name comes before a pattern."""
    if not any(mark in path for mark in "*?[") or os.path.lexists(path):
        return [path]
    import glob

    if not (found := sorted(glob.glob(path, recursive=True))):
        raise InputError(f"{path}: no such file, and none matches it as a pattern")
    return [each for each in found if "**" not in path or not os.path.isdir(each)]


def _gathered(graph: object) -> object:
    """Makes one input of several paths, or of several of PyG's graphs. An iterator is used up: read only the result."""
    if isinstance(graph, Iterator) and not is_file(graph) and not hasattr(graph, "schema"):
        first = list(islice(graph, 1))
        is_geometric = any("torch_geometric" in libraries_of(each) for each in first)
        graph = [*first, *graph] if _are_paths(first) or is_geometric else chain(first, graph)
    if isinstance(graph, set | frozenset) and _are_paths(list(graph)):
        return sorted(graph, key=os.fspath)
    return as_one_graph(graph)


class Source(NamedTuple):
    """Holds whatever the user passed as a graph. Exactly one of ``paths``, ``generator`` and ``value`` is set."""

    options: ReadOptions
    paths: list[str] | None = None
    generator: Generated | None = None
    value: Any = None  # a user's object, known only by what it has

    @classmethod
    def of(cls, graph: object, options: ReadOptions) -> Source:
        graph = _gathered(unproxied(graph))
        items: Sequence[Any] = graph if isinstance(graph, list | tuple) else [graph]
        is_generated = isinstance(graph, Generated)
        if options.arrays and (is_generated or _are_paths(items) or hasattr(type(graph), "__dask_graph__")):
            raise UsageError(f"{options.array_mention} goes with edges that are in memory; name a column")
        if isinstance(graph, Generated):
            options.allow_only("a generator", "vertex_file")
            return cls(options, generator=graph)
        if not _are_paths(items):
            return cls(options, value=graph)
        return cls(options, paths=[path for item in items for path in _matches(os.path.expanduser(item))])

    @property
    def can_reread(self) -> bool:
        """Tells whether the rows can be read twice. An object must have a size, or be a recipe for them."""
        files = [*(self.paths or ()), *filter(None, [self.options.vertex_path])]
        if not all(path != "-" and (os.path.isfile(path) or os.path.isdir(path)) for path in files):
            return False
        has_size = bool(_size_measure(self.value)) or hasattr(type(self.value), "collect") or self.is_dask_frame
        return self.value is None or (has_size and not isinstance(self.value, Iterator) and not is_file(self.value))

    @property
    def is_dask_frame(self) -> bool:
        return hasattr(type(self.value), "__dask_graph__")

    @property
    def lists_vertices_in_memory(self) -> bool:
        return self.options.vertex_file is not None and not self.options.vertex_path

    @property
    def is_on_device(self) -> bool:
        return self.value is not None and is_on_device(self.value)

    def estimated_rows(self) -> int | None:
        """Returns a rough size, for choosing an engine. None where nothing can be known without reading."""
        if self.generator:
            return self.generator.rows
        if self.paths:
            if not self.can_reread:
                return None
            walks = chain.from_iterable(map(os.walk, self.paths))
            walked = (os.path.join(folder, name) for folder, _, names in walks for name in names)
            files = [path for path in (*self.paths, *walked) if os.path.isfile(path)]
            packed = (".gz", ".bz2", ".xz", ".zst", ".zip", ".parquet", ".npz")
            sizes = (os.path.getsize(path) * (_COMPRESSION_RATIO if path.endswith(packed) else 1) for path in files)
            return sum(sizes) // _BYTES_PER_ROW
        if self.is_dask_frame:
            return None
        value = self.value[0] if isinstance(self.value, tuple) and are_columns(self.value) else self.value
        # Asking a DuckDB relation its size would run its query.
        if "duckdb" in type(value).__module__ or not (measure := _size_measure(value)):
            return None
        size = getattr(value, measure)
        return max(size, default=0) if measure == "shape" else size() if callable(size) else size

    def _edges(self, reading: InputPass) -> Chunks:
        if self.paths:
            return PartReader(reading).parts(expand(self.paths, reading))
        if self.generator:
            progress.begin("generating")
            return map(Rows, self.generator.chunks(reading.pool))
        if is_file(self.value):
            stream = file_stream(self.value, reading)
            return PartReader(reading).streams(streams_in(stream, Part(stream.name, self.options.member), reading))
        from trustkit.io.objects.recognition import read_object

        return read_object(self.value, reading)

    def chunks(self, reading: InputPass) -> Chunks:
        """Yields the rows, and then judges what can be judged only of them all."""
        if self.options.attributes or self.options.bipartite:
            allowance.reserve(OBJECT_ROWS_BYTES)  # cells go through Arrow
        yield from self._edges(reading)
        yield from PartReader(reading).parts(vertex_parts(reading))
        if self.lists_vertices_in_memory:
            reading.check_vertex_list_applies()
            yield reading.lone(columns_to_chunk("the vertices", ids := host_column(self.options.vertex_file), ids))
        reading.conclude()
