"""What the formats that describe vertices and edges one by one share: GraphML, GEXF, GML, Pajek and others."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.decoded import DIRECTION, Decoding, Edges
from trustkit.io.ids.conversion import ends_to_chunk
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, whole_lines
from trustkit.io.parsing import LineError
from trustkit.io.read_options import ID_OPTIONS, VALUE_NAMES, VALUE_OPTIONS
from trustkit.io.reading import NOT_UTF8, InputPass
from trustkit.io.sides import declared_vertices

_BYTES_PER_ROW = 120  # This is what Python's objects take beside their text.


def numbered_lines(stream: Stream) -> Iterator[tuple[int, str]]:
    """Yields the lines that are not blank."""
    lines = (line for chunk in whole_lines(stream, CHUNK_BYTES // 8) for line in bytes(chunk).splitlines())
    for number, line in enumerate(lines, 1):
        try:
            yield from [(number, line.decode())] if line.strip(b" \t\x1a") else ()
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


class Link(NamedTuple):
    source: object
    target: object
    attributes: Any  # This maps their names to their values.
    is_undirected: bool = False


def _bytes_of(element: object) -> int:
    parts = (*element[:3], *element.attributes.values()) if isinstance(element, Link) else [element]
    return _BYTES_PER_ROW + sum(map(sys.getsizeof, parts))


def read_elements(where: str, subject: str, elements: Iterable[Any], reading: InputPass, *allowed: str) -> Decoding:
    """Reads a document's elements in batches. Each is a Link, or else the id of a vertex."""
    options, done = reading.options, 0
    options.allow_only(subject, "format", "encoding", *ID_OPTIONS, *VALUE_OPTIONS, *allowed)
    for batch in allowance.in_batches(elements, _bytes_of):
        if vertices := [each for each in batch if not isinstance(each, Link)]:
            if None in vertices or "" in vertices:
                raise InputError(f"{where}: a vertex has no id")
            yield declared_vertices(where, vertices, reading)
        if links := [each for each in batch if isinstance(each, Link)]:
            sources, targets, attributes, are_undirected = map(list, zip(*links, strict=True))
            ids, absent = ends_to_chunk(where, sources, targets, done, bool(options.drop_missing))
            directions = {DIRECTION: np.array(are_undirected)} if options.follows_directions else {}
            yield Edges(where, ids, {**attribute_columns(attributes, options.attributes), **directions}, None, absent)
            done += len(links)
