"""What the formats that describe vertices and edges one by one share: GraphML, GEXF, GML, Pajek and others."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import IdChunks
from trustkit.io.conditions import Condition
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.mirroring import reversed_rows
from trustkit.io.opening.streams import CHUNK_BYTES, LineTooLong, Stream, whole_lines
from trustkit.io.parsing import LineError, too_long
from trustkit.io.reading import MIRRORED, Reading
from trustkit.io.values import with_values
from trustkit.wording import flag

_NOT_UTF8 = f"the text is not UTF-8; name its code page with {flag('encoding')}"
_CHUNK_ROWS = 1 << 15
_NO_ATTRIBUTES: Mapping[str, object] = {}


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
        raise LineError(stream.name, number, _NOT_UTF8) from None


def whole_text(stream: Stream, cost: Callable[[bytes], int]) -> str:
    """Reads all of a text. ``cost`` is the memory that a piece of it will come to take."""
    pieces = iter(lambda: stream.read(CHUNK_BYTES) or b"", b"")
    try:
        return b"".join(allowance.gathered(pieces, cost, f"{stream.name}: loading it whole")).decode()
    except UnicodeDecodeError as problem:
        line = problem.object.count(b"\n", 0, problem.start) + 1
        raise LineError(stream.name, line, _NOT_UTF8) from None


class EdgeCollector:
    """Gathers vertices and edges into chunks. A column is an edge's attribute."""

    def __init__(self, where: str, subject: str, reading: Reading, *also_allowed: str) -> None:
        reading.options.allow_only(subject, "where", "drop_zeros", "weight", *also_allowed)
        self._where, self._reading, self._rows = where, reading, 0
        self._conditions = reading.options.conditions
        weight = reading.options.weight
        if reading.options.drop_zeros:
            self._conditions.append(Condition(weight or "weight", "!=", "0", "number", True))
        self._columns = [each.column for each in self._conditions] + ([] if weight is None else [weight])
        self.is_undirected = False  # of the edges that follow
        self._clear()

    def _clear(self) -> None:
        self._vertices, self._sources, self._targets = list[object](), list[object](), list[object]()
        self._cells: list[list[object]] = [[] for _ in self._columns]
        self._are_undirected: list[bool] = []

    @property
    def is_full(self) -> bool:
        return len(self._sources) + len(self._vertices) >= _CHUNK_ROWS

    def vertex(self, name: object) -> None:
        if name is None or name == "":
            raise InputError(f"{self._where}: a vertex has no id")
        self._vertices.append(name)

    def edge(self, source: object, target: object, attributes: Mapping[str, object] = _NO_ATTRIBUTES) -> None:
        self._sources.append(source)
        self._targets.append(target)
        self._are_undirected.append(self.is_undirected)
        for column, cells in zip(self._columns, self._cells, strict=True):
            synonym = {"weight": "value", "value": "weight"}.get(column, "")
            cells.append(attributes.get(column, attributes.get(synonym)))

    def _fault(self, row: int, cause: str) -> InputError:
        ends = self._sources[row], self._targets[row]
        return InputError(f"{self._where}, edge {self._rows + row:,} (counted from 0), {ends!r:.80}: {cause}")

    def _edges(self) -> IdChunks:
        reading, conditions, kept = self._reading, self._conditions, np.ones(len(self._sources), bool)
        ids = columns_to_chunk(self._where, self._sources, self._targets, self._rows)
        if conditions:
            from trustkit.io.filtering import kept_rows, take_rows

            kept = kept_rows(self._where, conditions, self._cells[: len(conditions)], reading)
            ids = take_rows(ids, kept)
        yield (chunk := ids if reading.options.weight is None else with_values(ids, self._cells[-1], self._fault, kept))
        if reading.options.directed and any(self._are_undirected):
            reading.notes.append(f"{self._where}: {MIRRORED}")
            yield reversed_rows(chunk, np.array(self._are_undirected)[kept])

    def drain(self) -> IdChunks:
        if vertices := self._vertices:
            self._reading.lone_vertices += len(vertices)
            yield columns_to_chunk(self._where, vertices, vertices)
        if self._sources:
            yield from self._edges()
        self._rows += len(self._sources)
        self._clear()
