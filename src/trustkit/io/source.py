"""Whatever the user passed as a graph, behind one interface."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from trustkit import progress
from trustkit.io.chunks import IdChunks
from trustkit.io.files import read_files
from trustkit.io.generators import Generator
from trustkit.io.reading import Reading, ReadOptions

_BYTES_PER_ROW = 14
_COMPRESSION_RATIO = 3


class Source(NamedTuple):
    """Exactly one of ``paths``, ``generator`` and ``value`` is set."""

    options: ReadOptions
    paths: list[str] | None = None
    generator: Generator | None = None
    value: Any = None  # a user's object, known only by what it has

    @classmethod
    def of(cls, graph: object, options: ReadOptions) -> Source:
        items: Sequence[Any] = graph if isinstance(graph, list | tuple) else [graph]
        if not items or not all(isinstance(item, str | os.PathLike) for item in items):
            return cls(options, value=graph)
        spec = items[0]
        if (
            len(items) == 1
            and isinstance(spec, str)
            and not os.path.exists(spec)
            and (generator := Generator.parse(spec))
        ):
            options.allow_only("a generator")
            return cls(options, generator=generator)
        return cls(options, paths=[os.path.expanduser(item) for item in items])

    @property
    def can_reread(self) -> bool:
        if self.paths:
            return all(path != "-" and (os.path.isfile(path) or os.path.isdir(path)) for path in self.paths)
        return not isinstance(self.value, Iterator)

    @property
    def is_dask_frame(self) -> bool:
        return hasattr(type(self.value), "__dask_graph__")

    @property
    def is_on_device(self) -> bool:
        if self.value is None:
            return False
        from trustkit.io.objects.libraries import is_on_device

        return is_on_device(self.value)

    def estimated_rows(self) -> int | None:
        """A rough size, for choosing an engine. None where nothing can be known without reading."""
        if self.generator:
            return self.generator.rows
        if self.paths:
            if not self.can_reread:
                return None
            walked = [
                os.path.join(folder, name)
                for path in self.paths
                for folder, _, names in os.walk(path)
                for name in names
            ]
            files = [path for path in (*self.paths, *walked) if os.path.isfile(path)]
            packed = (".gz", ".bz2", ".xz", ".zst", ".zip", ".parquet", ".npz")
            sizes = (os.path.getsize(path) * (_COMPRESSION_RATIO if path.endswith(packed) else 1) for path in files)
            return sum(sizes) // _BYTES_PER_ROW
        if self.is_dask_frame:
            return None
        value = self.value[0] if isinstance(self.value, tuple) and len(self.value) == 2 else self.value
        for measure in ("nnz", "ecount", "number_of_edges", "shape", "__len__"):
            if hasattr(type(value), measure):
                size = getattr(value, measure)
                return max(size, default=0) if measure == "shape" else size() if callable(size) else size
        return None

    def chunks(self, reading: Reading) -> IdChunks:
        if self.paths:
            return read_files(self.paths, reading)
        if self.generator:
            progress.begin("generating")
            return self.generator.chunks(reading.pool)
        from trustkit.io.objects.recognition import read_object

        return read_object(self.value, reading)
