"""What the formats that describe vertices and edges one by one share: GraphML, GEXF, GML, Pajek and others."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.decoded import DIRECTION, Decoding, Edges, Vertices
from trustkit.io.ids.conversion import ends_to_chunk
from trustkit.io.opening.streams import CHUNK_BYTES, LineTooLong, Stream, whole_lines
from trustkit.io.parsing import LineError, too_long
from trustkit.io.read_options import ID_OPTIONS, VALUE_NAMES, VALUE_OPTIONS
from trustkit.io.reading import NOT_UTF8, InputPass

_BYTES_PER_ROW = 120  # This is what Python's objects take beside their text.


def numbered_lines(stream: Stream) -> Iterator[tuple[int, str]]:
    number = 0
    try:
        for chunk in whole_lines(stream, CHUNK_BYTES // 8):
            for line in bytes(chunk).splitlines():
                number += 1
                yield number, line.decode()
    except LineTooLong:
        raise too_long(stream.name, number + 1) from None
    except UnicodeDecodeError:
        raise LineError(stream.name, number, NOT_UTF8) from None


def whole_text(stream: Stream, cost: Callable[[bytes], int]) -> str:
    """Reads all of a text. ``cost`` is the memory that a piece of it will come to take."""
    pieces = iter(lambda: stream.read(CHUNK_BYTES) or b"", b"")
    try:
        return b"".join(allowance.gathered(pieces, cost, f"{stream.name}: loading it whole")).decode()
    except UnicodeDecodeError as problem:
        raise LineError(stream.name, problem.object.count(b"\n", 0, problem.start) + 1, NOT_UTF8) from None


def matching_keys(keys: Sequence[Any], name: str) -> list[Any]:
    """Returns the keys that spell a name in any case, the exact one first. If none does, value and weight are one."""
    for spellings in ([name.casefold()], VALUE_NAMES if name.casefold() in (*VALUE_NAMES, "") else ()):
        if found := [key for key in keys if str(key).casefold() in spellings]:
            return sorted(found, key=lambda key: key != (name or "weight"))
    return []


def attribute_columns(attributes: Sequence[Mapping[Any, object]], names: Sequence[str]) -> dict[str, list[object]]:
    """Returns a column for each name, given each edge's attributes."""
    keys = list(dict.fromkeys(key for each in attributes for key in each)) if names else []
    columns = {name: list[object]([None] * len(attributes)) for name in names}
    for name in names:
        for key in reversed(matching_keys(keys, name)):
            columns[name] = [each.get(key, cell) for each, cell in zip(attributes, columns[name], strict=True)]
    return columns


class EdgeCollector:
    """Gathers vertices and edges into batches. A column is an edge's attribute."""

    def __init__(self, where: str, subject: str, reading: InputPass, *also_allowed: str) -> None:
        reading.options.allow_only(subject, "format", "encoding", *ID_OPTIONS, *VALUE_OPTIONS, *also_allowed)
        self._where, self._options, self._names, self._rows = where, reading.options, reading.options.attributes, 0
        self.is_undirected = False  # of the edges that follow
        self._clear()

    def _clear(self) -> None:
        self._vertices, self._sources, self._targets = list[object](), list[object](), list[object]()
        self._attributes, self._are_undirected, self._bytes = list[Mapping[str, object]](), list[bool](), 0

    def vertex(self, name: object) -> None:
        if name is None or name == "":
            raise InputError(f"{self._where}: a vertex has no id")
        self._vertices.append(name)
        self._bytes += _BYTES_PER_ROW + name.__sizeof__()

    def edge(self, source: object, target: object, attributes: Mapping[str, object]) -> None:
        self._sources.append(source)
        self._targets.append(target)
        self._are_undirected.append(self.is_undirected)
        self._bytes += _BYTES_PER_ROW + source.__sizeof__() + target.__sizeof__()
        if self._names:
            self._attributes.append(attributes)
            self._bytes += attributes.__sizeof__() + sum(cell.__sizeof__() for cell in attributes.values())

    def drain(self, at_least: int = 0) -> Decoding:
        """Yields what has been gathered, if it takes so many bytes."""
        if self._bytes < at_least:
            return
        if self._vertices:
            yield Vertices(self._where, self._vertices)
        if self._sources:
            drops, columns = bool(self._options.drop_missing), dict[str, Any]()
            ids, absent = ends_to_chunk(self._where, self._sources, self._targets, self._rows, drops)
            columns |= attribute_columns(self._attributes, self._names)
            columns |= {DIRECTION: np.array(self._are_undirected)} if self._options.follows_directions else {}
            yield Edges(self._where, ids, columns, None, absent)
        self._rows += len(self._sources)
        self._clear()

    def drain_if_full(self) -> Decoding:
        return self.drain(2 * allowance.BATCH_BYTES)
