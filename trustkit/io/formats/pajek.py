"""Pajek networks and projects. Vertices get their labels if each has one of its own."""

import re
from collections.abc import Iterator
from itertools import chain, groupby, islice

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.decoded import Decoding
from trustkit.io.detection.verdicts import note_cells
from trustkit.io.documents import Link, numbered_lines, read_elements
from trustkit.io.numbers import NO_NUMBER, parse_one
from trustkit.io.opening.parts import matching
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError, check_entries
from trustkit.io.reading import InputPass
from trustkit.wording import flag

_VERTEX = re.compile(r'\s*(\S+)\s*(?:"([^"]*)"|(\S*))')
_HEADING = re.compile(r"\s*(\*[^\s:]*)\s*(?:(?::\s*|(?=\d+\s*:))(\d+)\s*:?)?\s*(.*?)\s*")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_EDGES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_BYTES_PER_LABEL = 320

Lines = Iterator[tuple[int, str]]


def _sections(stream: Stream) -> Iterator[tuple[int, str, str | None, str, Lines]]:
    """Yields each heading's line, keyword, number of a relation and title, and the lines under it."""
    heading = 0

    def section(line: tuple[int, str]) -> int:
        nonlocal heading
        heading = line[0] if line[1].lstrip().startswith("*") else heading
        return heading

    rows = (line for line in numbered_lines(stream) if not line[1].lstrip().startswith("%"))
    for _, lines in groupby(rows, section):
        number, text = next(lines)
        keyword, relation, title = found.groups() if (found := _HEADING.fullmatch(text)) else (text, None, "")
        yield number, keyword.lower(), relation, title.strip('"'), lines  # noqa: B031


class _Network:
    """Reads the edges that --member chooses, by their network's name, or by their relation's name or number."""

    def __init__(self, stream: Stream, title: str, sizes: list[int], lines: Lines) -> None:
        self._name, self._member, self.title = stream.name, stream.member, title
        self.size, self._first_mode = sizes[0], sizes[1] if len(sizes) > 1 else 0
        self.relations, self.chosen = dict[str, str](), set[str | None]()
        self.is_whole = not self._member or bool(matching([title], self._member))
        found = ((line, vertex) for line, text in lines if (vertex := _VERTEX.match(text)))
        named = ((self._index(line, vertex[1]), vertex[2] or vertex[3]) for line, vertex in found)
        batches, purpose = iter(lambda: list(islice(named, 4096)), []), f"{self._name}: keeping its labels"
        labels = dict(chain(*allowance.gathered(batches, lambda some: _BYTES_PER_LABEL * len(some), purpose)))
        self.labels = labels if len(set(filter(None, labels.values()))) == self.size else {}

    def _index(self, line: int, word: str) -> int:
        if not (word.isdecimal() and len(word) < 19 and 0 < int(word) <= self.size):
            raise LineError(self._name, line, f"{word[:40]!r} is not a vertex from 1 to {self.size}")
        return int(word)

    def _takes(self, relation: str | None, title: str = "") -> bool:
        if relation and relation not in self.relations:
            self.relations[relation] = title or relation
            self.chosen |= {relation} if self._member and matching([relation, title], self._member) else set()
        return self.is_whole or relation in self.chosen

    def _link(self, is_undirected: bool, line: int, source: str, target: str, value: str = "1") -> Link:
        a, b = self._index(line, source), self._index(line, target)
        return Link(self.labels.get(a, a), self.labels.get(b, b), {"value": value}, is_undirected)

    def _cells(self, lines: Lines, reading: InputPass) -> Iterator[Link]:
        reading.may_list_twice = True
        rows, columns, at = self._first_mode or self.size, self.size - self._first_mode, -1
        for at, (line, cell) in enumerate((line, cell) for line, text in lines for cell in text.split()):
            value, kind = (0, 0) if cell == "0" else parse_one(cell)
            if kind == NO_NUMBER or at == rows * columns:
                raise LineError(self._name, line, f"{cell[:40]!r} is not a cell of the matrix")
            if value != value:
                reading.count(note_cells, self._name, blank=1)
            elif value:
                yield self._link(False, line, str(at // columns + 1), str(at % columns + self._first_mode + 1), cell)
        check_entries(self._name, at + 1, rows * columns, "cells")

    def links(self, keyword: str, relation: str | None, title: str, lines: Lines, reading: InputPass) -> Iterator[Link]:
        is_undirected, is_taken = keyword.startswith("*edges"), self._takes(relation, title)
        if keyword == "*matrix":
            yield from self._cells(lines, reading) if is_taken else ()
            return
        for line, text in lines:
            source, *rest = text.split()
            own = source[:-1] if rest and source.endswith(":") else None  # A row may name its own relation.
            source, *rest = rest if own else (source, *rest)
            ends = ([each.removeprefix("-")] for each in rest) if keyword.endswith("list") else [rest[:2] or [""]]
            if self._takes(own) if own else is_taken:
                yield from (self._link(is_undirected, line, source, *end) for end in ends)


def _elements(stream: Stream, reading: InputPass) -> Iterator[object]:
    networks, title, is_other_data = list[_Network](), "", False
    for line, keyword, relation, text, lines in _sections(stream):
        sizes = text.split()[:2]
        if keyword == "*network" or keyword in _OTHER_DATA:
            title, is_other_data = text, keyword != "*network"
        elif keyword == "*vertices" and sizes and all(word.isdecimal() and len(word) < 19 for word in sizes):
            if not is_other_data:
                networks.append(_Network(stream, title or str(len(networks) + 1), list(map(int, sizes)), lines))
            title, is_other_data = "", False
        elif networks and keyword in _EDGES:
            yield from networks[-1].links(keyword, relation, text, lines, reading)
        elif keyword not in ("*description", "*info") and (keyword == "*vertices" or next(lines, None)):
            raise LineError(stream.name, line, f"{keyword[:40]!r} is not a section that a Pajek network has here")
    if not networks:
        raise InputError(f"{stream.name}: a Pajek network needs a line such as '*Vertices 7'")
    if len(chosen := [network for network in networks if network.is_whole or network.chosen]) != 1:
        names = [name for network in networks for name in (network.title, *network.relations.values())]
        advice = f"choose one network, or relations of one, as in {flag('member', names[0])}"
        raise InputError(f"{stream.name}: {advice}; there are {', '.join(map(repr, names[:20]))}")
    if len(relations := chosen[0].relations) > 1 and chosen[0].is_whole:
        reading.notes.append(f"{stream.name}: its {len(relations):,} relations were read as one")
    if not chosen[0].labels:
        reading.declare(stream.name, range(1, chosen[0].size + 1))
    yield from chosen[0].labels.values()


def read_pajek(stream: Stream, reading: InputPass) -> Decoding:
    return read_elements(stream.name, "a Pajek network", _elements(stream, reading), reading)
