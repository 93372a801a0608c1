"""Pajek networks. Vertices get their labels if each has one of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, groupby, islice

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.sample import Sample
from trustkit.io.documents import EdgeCollector, numbered_lines
from trustkit.io.formats.format import OBJECT_ROWS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, check_entries
from trustkit.io.reading import Reading

_VERTEX = re.compile(r'\s*(\S+)\s*(?:"([^"]*)"|(\S*))')
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_BYTES_PER_LABEL = 320

Lines = Iterator[tuple[int, str]]


def _sections(stream: Stream) -> Iterator[tuple[int, list[str], Lines]]:
    """Yields each heading's line and words, and the lines under it."""
    heading = 0

    def section(line: tuple[int, str]) -> int:
        nonlocal heading
        heading = line[0] if line[1].lstrip().startswith("*") else heading
        return heading

    rows = (
        line for line in numbered_lines(stream) if line[1].strip(" \t\x1a") and not line[1].lstrip().startswith("%")
    )
    for _, lines in groupby(rows, section):
        number, text = next(lines)
        yield number, text.lower().split(), lines  # noqa: B031


class _Network:
    def __init__(self, name: str, edges: EdgeCollector, sizes: list[int]) -> None:
        self._name, self._edges = name, edges
        self._size, self._first_mode = sizes[0], sizes[1] if len(sizes) > 1 else 0
        self._labels: dict[int, str] = {}

    def _index(self, line: int, word: str) -> int:
        if not (word.isdecimal() and len(word) < 19 and 0 < int(word) <= self._size):
            raise LineError(self._name, line, f"{word[:40]!r} is not a vertex from 1 to {self._size}")
        return int(word)

    def read_vertices(self, lines: Lines, reading: Reading) -> None:
        found = ((line, vertex) for line, text in lines if (vertex := _VERTEX.match(text)))
        if first := list(islice(found, 1)):
            allowance.claim(_BYTES_PER_LABEL * self._size, f"{self._name}: keeping its labels", self._size)
        labels = {self._index(line, vertex[1]): vertex[2] or vertex[3] for line, vertex in chain(first, found)}
        if len(set(filter(None, labels.values()))) == self._size:
            self._labels = labels
            for label in labels.values():
                self._edges.vertex(label)
        else:
            reading.declare(self._name, range(1, self._size + 1))

    def _add(self, line: int, source: str, target: str, value: str | None = None) -> None:
        a, b = self._index(line, source), self._index(line, target)
        self._edges.edge(self._labels.get(a, a), self._labels.get(b, b), {"value": value or "1"})

    def _read_matrix(self, lines: Lines) -> IdChunks:
        rows, columns = self._first_mode or self._size, self._size - self._first_mode
        at = 0
        for line, cell in chain.from_iterable(((line, cell) for cell in text.split()) for line, text in lines):
            if not re.fullmatch(r"[-+\d.eE]+", cell) or at == rows * columns:
                raise LineError(self._name, line, f"{cell[:40]!r} is not a cell of the matrix")
            if cell.strip("+-0."):
                self._add(line, str(at // columns + 1), str(at % columns + self._first_mode + 1), cell)
                yield from self._edges.drain() if self._edges.is_full else ()
            at += 1
        check_entries(self._name, at, rows * columns, "cells")

    def read_edges(self, heading: str, lines: Lines) -> IdChunks:
        self._edges.is_undirected = heading.startswith("*edges")
        if heading == "*matrix":
            yield from self._read_matrix(lines)
            return
        for line, text in lines:
            source, *rest = text.split()
            if rest and source.endswith(":"):  # the number of a relation
                source, *rest = rest
            if heading.endswith("list"):
                for target in rest:
                    self._add(line, source, target.removeprefix("-"))
            else:
                self._add(line, source, *[*rest, ""][:2])
            yield from self._edges.drain() if self._edges.is_full else ()


def read_pajek(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    edges = EdgeCollector(stream.name, "a Pajek network", reading, "format", "encoding")
    network, is_other_data = None, False
    for line, (heading, *words), lines in _sections(stream):
        if heading in ("*network", "*vertices") and network and not (is_other_data and heading == "*vertices"):
            raise LineError(stream.name, line, "a second network starts here; save each in a file of its own")
        if heading == "*network" or heading in _OTHER_DATA:
            is_other_data = heading != "*network"
        elif heading == "*vertices" and is_other_data:
            continue
        elif heading == "*vertices" and words and all(word.isdecimal() and len(word) < 19 for word in words[:2]):
            network = _Network(stream.name, edges, list(map(int, words[:2])))
            network.read_vertices(lines, reading)
        elif network and re.fullmatch(r"\*((arcs|edges)(list)?|matrix)", heading := heading.partition(":")[0]):
            yield from network.read_edges(heading, lines)
        else:
            raise LineError(stream.name, line, f"{heading[:40]!r} is not a section that a Pajek network has here")
    if not network:
        raise InputError(f"{stream.name}: a Pajek network needs a line such as '*Vertices 7'")
    yield from edges.drain()


def _recognise(sample: Sample, suffix: str) -> Evidence:
    is_pajek = sample.rows and re.match(r"(?i)\s*\*(vertices|network)\b", sample.rows[0].text)
    return Evidence.DECLARED if is_pajek else Evidence.NONE


FORMAT = TextFormat("pajek", read_pajek, _recognise, working_bytes=OBJECT_ROWS_BYTES)
