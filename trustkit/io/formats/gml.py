"""GML: nested lists of keys and values. Vertices get their labels if each has one of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import count

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding
from trustkit.io.detection.sample import Sample
from trustkit.io.documents import EdgeCollector, whole_text
from trustkit.io.formats.format import OBJECT_ROWS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass

_START = re.compile(
    r'(?:\s*+(?:#.*+|\]|(?!graph\b)[A-Za-z_]\w*+(?:\s*+\[|\s++(?:"[^"]*+"|[-+\d.][\w.+-]*+))))*+\s*+graph\s*+\['
)
_ITEM = re.compile(r'(?:\s++|#.*+)*+(?:(\])|([A-Za-z_][\w.-]*+)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\S))')


def _elements(name: str, text: str, wanted: str, about: dict[str, str]) -> Iterator[dict[str, str]]:
    """Returns the plain values of each node, or of each edge. Those of the graph go to ``about``."""
    from html import unescape

    def fault(at: int, cause: str) -> LineError:
        return LineError(name, text.count("\n", 0, at) + 1, cause)

    path, values, graphs, at = list[str](), dict[str, str](), 0, 0
    while item := _ITEM.match(text, at):
        at, (closes, key, opens, quoted, bare, stray) = item.end(), item.groups()
        is_inside = len(path) == 2 and path == ["graph", wanted]
        if stray or (closes and not path):
            raise fault(at, "this is not a key and a value, as GML has them")
        if opens:
            path.append(key)
            if path == ["graph"] and (graphs := graphs + 1) > 1:
                raise fault(at, "a second graph starts here; save each in a file of its own")
        elif closes:
            path.pop()
            if is_inside:
                yield values
                values = {}
        elif is_inside:
            is_index = key in ("id", "source", "target") and re.fullmatch(r"[+-]?\d{1,18}", bare or "")
            value = bare or re.sub(r"&#?\w+;", lambda entity: unescape(entity[0]), quoted)
            values[key] = str(int(value)) if is_index else value
        elif path == ["graph"]:
            about[key] = bare or quoted
    if path or not graphs:
        raise InputError(f"{name}: the GML is incomplete: it ends before its graph does")


def _cost(text: bytes) -> int:
    return 3 * len(text) + 450 * text.count(b"node")


def read_gml(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    edges, text = EdgeCollector(stream.name, "a GML file", reading), whole_text(stream, _cost)
    about: dict[str, str] = {}
    described = _elements(stream.name, text, "node", about)
    nodes = [(node.get("id"), node.get("label") or node.get("name")) for node in described]
    # No edge can name a node that has no id, but it is a vertex all the same.
    taken = {key for key, _ in nodes}
    unused = (key for key in map(str, count()) if key not in taken)
    nodes = [(key or next(unused), label) for key, label in nodes]
    edges.is_undirected = about.get("directed", "0") == "0"
    has_labels = len({label for _, label in nodes if label}) == len(nodes)
    names = {key: label if has_labels else key for key, label in nodes}
    if len(names) < len(nodes):
        raise InputError(f"{stream.name}: two nodes have the same id")
    if not has_labels and any(label for _, label in nodes):
        reading.notes.append(f"{stream.name}: not every node has a label of its own, so their ids are used")
    for name in names.values():
        edges.vertex(name)
        yield from edges.drain_if_full()
    for number, edge in enumerate(_elements(stream.name, text, "edge", about), 1):
        ends = edge.get("source", ""), edge.get("target", "")
        if any(end and end not in names for end in ends):
            raise InputError(f"{stream.name}: an endpoint of edge {number:,} is no node's id")
        edges.edge(names.get(ends[0]), names.get(ends[1]), edge)
        yield from edges.drain_if_full()
    yield from edges.drain()


FORMAT = TextFormat(
    "gml",
    read_gml,
    lambda sample, _: Evidence.DECLARED if _START.match(sample.start) else Evidence.NONE,
    working_bytes=OBJECT_ROWS_BYTES,
)
