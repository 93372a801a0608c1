"""GraphML, GEXF and XGMML, streamed through Expat. Nothing is fetched, and no entity may be defined."""

import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding
from trustkit.io.documents import Link, read_elements
from trustkit.io.opening.streams import CHUNK_BYTES, Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass
from trustkit.wording import flag

_DEEPEST = 1000
_UNDIRECTED = ("undirected", "mutual", "false", "0")


class _Document:
    """Gathers the elements. The formats name nodes and edges alike, and differ in how an edge has attributes."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self._name, self.elements, self.has_doctype = name, list[object](), False
        self._path: list[str] = []
        self._titles: dict[str, str] = {}  # of the edges' attributes, by key
        self._defaults: dict[str, object] = {}
        self._open_edges: list[Link] = []  # An edge may hold a graph.
        self._are_undirected = [False]  # the default in each graph that is open
        self._key, self._text, self._graphs, self._are_for_edges = "", list[str](), 0, False
        self.parser = parser = expat.ParserCreate(encoding)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = lambda *_: self._refuse("it defines an XML entity, which trustkit never expands")
        # Expat would drop an unknown entity in silence if a DTD that it does not fetch might define it.
        parser.StartDoctypeDeclHandler = lambda *_: setattr(self, "has_doctype", True)

    def _refuse(self, cause: str) -> NoReturn:
        raise LineError(self._name, self.parser.CurrentLineNumber, cause)

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag, parent = qualified.rpartition(":")[2], self._path[-1] if self._path else ""
        self._path.append(tag)
        if len(self._path) > _DEEPEST:
            self._refuse(f"the XML is nested deeper than the limit of {_DEEPEST:,} levels")
        if not parent and tag not in ("graphml", "gexf", "graph"):
            self._refuse("this XML is not GraphML, GEXF or XGMML")
        if "data" in self._path[:-1]:  # Another program's elements may have any names.
            return
        if tag == "node" and parent in ("graph", "nodes"):
            self.elements.append(attributes.get("id") or attributes.get("xlink:href", "")[1:])
        elif tag == "edge" and parent in ("graph", "edges"):
            kind = attributes.get("type" if self._path[0] == "gexf" else "directed")
            is_undirected = kind in _UNDIRECTED if kind else self._are_undirected[-1]
            ends = attributes.get("source"), attributes.get("target")
            self._open_edges.append(Link(*ends, self._defaults | attributes, is_undirected))
        elif tag == "hyperedge":
            self._refuse("a hyperedge joins more than two vertices")
        elif tag == "graph":
            is_gexf = self._path[0] == "gexf"
            kind = attributes.get("defaultedgetype", "undirected") if is_gexf else attributes.get("edgedefault", "")
            kind = attributes.get("directed", "0") if self._path[0] == "graph" else kind
            self._are_undirected.append(kind in _UNDIRECTED)
            self._defaults |= {"weight": "1"} if is_gexf else {}  # Its writers leave that out.
            self._graphs += parent in ("graphml", "gexf")
            if self._graphs > 1:
                self._refuse("a second graph starts here; save each in a file of its own")
        else:
            self._start_attribute(tag, parent, attributes)

    def _start_attribute(self, tag: str, parent: str, attributes: dict[str, str]) -> None:
        if tag == "attributes":
            self._are_for_edges = attributes.get("class") == "edge"
        elif tag in ("key", "attribute"):
            self._key = attributes.get("id", "")
            if attributes.get("for", "all") in ("edge", "all") if tag == "key" else self._are_for_edges:
                self._titles[self._key] = attributes.get("attr.name") or attributes.get("title") or self._key
                if self._titles[self._key].casefold() == "weight":
                    self._defaults.pop("weight", None)
            else:
                self._key = ""
        elif tag == "attvalue" and self._path[-3:-2] == ["edge"] and self._open_edges:
            key = attributes.get("for") or attributes.get("id", "")
            self._open_edges[-1].attributes[self._titles.get(key, key)] = attributes.get("value")
        elif tag == "att" and parent == "edge" and self._open_edges:
            self._open_edges[-1].attributes[attributes.get("name", "")] = attributes.get("value")
        elif tag == "default" or (tag == "data" and parent == "edge"):
            self._key, self._text = attributes.get("key", self._key), []

    def _characters(self, text: str) -> None:
        if self._path[-1] == "default" or self._path[-2:] == ["edge", "data"]:
            self._text.append(text)

    def _end(self, qualified: str) -> None:
        tag, parent = self._path.pop(), self._path[-1] if self._path else ""
        if "data" in self._path:
            return
        if tag == "edge" and parent in ("graph", "edges"):
            self.elements.append(self._open_edges.pop())
        elif tag == "graph":
            self._are_undirected.pop()
        elif tag == "default" or (tag == "data" and parent == "edge" and self._open_edges):
            values = self._defaults if tag == "default" else self._open_edges[-1].attributes
            values[self._titles.get(self._key, self._key)] = "".join(self._text).strip()


def _elements(stream: Stream, reading: InputPass) -> Iterator[object]:
    was_transcoded = reading.options.encoding or re.search(rb"(?i)encoding=.utf-?(16|32)", stream.peek(100))
    document, tail = _Document(stream.name, "utf-8" if was_transcoded else None), b""
    try:
        while data := stream.read(CHUNK_BYTES // 4):
            document.parser.Parse(data, False)
            if document.has_doctype and re.search(rb"&(?!(amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,60};", tail + data):
                raise InputError(f"{stream.name}: it uses an XML entity from a DTD, which trustkit never fetches")
            yield from document.elements
            tail, document.elements = data[-64:], []
        document.parser.Parse(b"", True)
    except expat.ExpatError as problem:
        cause = f"the XML is damaged or incomplete ({expat.ErrorString(problem.code)})"
        raise LineError(stream.name, problem.lineno, cause) from None
    except InputError:
        raise
    except (LookupError, ValueError) as problem:
        cause = f"the XML's encoding is not known ({problem}); pass {flag('encoding', 'utf-8')} or another"
        raise InputError(f"{stream.name}: {cause}") from None
    yield from document.elements


def read_graphml(stream: Stream, reading: InputPass) -> Decoding:
    return read_elements(stream.name, "an XML graph", _elements(stream, reading), reading)


read_gexf = read_xgmml = read_graphml
