"""GML: nested lists of keys and values. Vertices get their labels if each has one of its own."""

import re
from collections.abc import Iterator
from html import unescape
from itertools import count, filterfalse

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding
from trustkit.io.documents import Link, read_elements, whole_text
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass

_ITEM = re.compile(r'(?:\s++|#.*+)*+(?:(\])|([A-Za-z_][\w.-]*+)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\S))')


def _lists(name: str, text: str, wanted: str, about: dict[str, str]) -> Iterator[dict[str, str]]:
    """Returns the plain values of each node, or of each edge. Those of the graph go to ``about``."""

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


def _elements(stream: Stream, reading: InputPass) -> Iterator[object]:
    text, about = whole_text(stream, lambda piece: 3 * len(piece) + 450 * piece.count(b"node")), dict[str, str]()
    described = _lists(stream.name, text, "node", about)
    nodes = [(node.get("id"), node.get("label") or node.get("name")) for node in described]
    # No edge can name a node that has no id, but it is a vertex all the same.
    unused = filterfalse({key for key, _ in nodes}.__contains__, map(str, count()))
    has_labels = len({label for _, label in nodes if label}) == len(nodes)
    names = {(key := given or next(unused)): label if has_labels else key for given, label in nodes}
    if len(names) < len(nodes):
        raise InputError(f"{stream.name}: two nodes have the same id")
    if not has_labels and any(label for _, label in nodes):
        reading.notes.append(f"{stream.name}: not every node has a label of its own, so their ids are used")
    yield from names.values()
    for number, edge in enumerate(_lists(stream.name, text, "edge", about), 1):
        ends = edge.get("source", ""), edge.get("target", "")
        if any(end and end not in names for end in ends):
            raise InputError(f"{stream.name}: an endpoint of edge {number:,} is no node's id")
        yield Link(names.get(ends[0]), names.get(ends[1]), edge, about.get("directed", "0") == "0")


def read_gml(stream: Stream, reading: InputPass) -> Decoding:
    return read_elements(stream.name, "a GML file", _elements(stream, reading), reading)
