"""What the formats that describe vertices and edges one by one share: GraphML, GEXF, GML, Pajek and others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.conditions import Condition
from trustkit.io.ids.conversion import columns_to_chunk
from trustkit.io.opening.streams import LineTooLong, Stream, whole_lines
from trustkit.io.parsing import LineError, too_long
from trustkit.io.reading import Reading

_NOT_UTF8 = "the text is not UTF-8; name its code page with --encoding"
_CHUNK_ROWS = 1 << 15
_NO_ATTRIBUTES: Mapping[str, object] = {}


def numbered_lines(stream: Stream) -> Iterator[tuple[int, str]]:
    number = 0
    try:
        for chunk in whole_lines(stream):
            for line in bytes(chunk).splitlines():
                number += 1
                yield number, line.decode()
    except LineTooLong:
        raise too_long(stream.name, number + 1) from None
    except UnicodeDecodeError:
        raise LineError(stream.name, number, _NOT_UTF8) from None


def whole_text(stream: Stream) -> str:
    try:
        return stream.readall().decode()
    except UnicodeDecodeError as problem:
        line = problem.object.count(b"\n", 0, problem.start) + 1
        raise LineError(stream.name, line, _NOT_UTF8) from None


class EdgeCollector:
    """Gathers vertices and edges into chunks. A condition's column is an edge's attribute."""

    def __init__(self, where: str, subject: str, reading: Reading, *also_allowed: str) -> None:
        reading.options.allow_only(subject, "where", "drop_zeros", *also_allowed)
        self._where, self._reading, self._rows = where, reading, 0
        self._conditions = reading.options.conditions
        self._conditions += [Condition("weight", "!=", "0", "number", True)] * bool(reading.options.drop_zeros)
        self._clear()

    def _clear(self) -> None:
        self._vertices, self._sources, self._targets = list[object](), list[object](), list[object]()
        self._cells: list[list[object]] = [[] for _ in self._conditions]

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
        for condition, cells in zip(self._conditions, self._cells, strict=True):
            synonym = {"weight": "value", "value": "weight"}.get(condition.column, "")
            cells.append(attributes.get(condition.column, attributes.get(synonym)))

    def drain(self) -> IdChunks:
        if vertices := self._vertices:
            self._reading.lone_vertices += len(vertices)
            yield columns_to_chunk(self._where, vertices, vertices)
        if self._sources:
            ids = columns_to_chunk(self._where, self._sources, self._targets, self._rows)
            if self._conditions:
                from trustkit.io.filtering import kept_rows, take_rows

                ids = take_rows(ids, kept_rows(self._where, self._conditions, self._cells, self._reading))
            yield ids
        self._rows += len(self._sources)
        self._clear()
