"""WebGraph's BV format: a .graph file beside its .properties. kernels/io/webgraph.hpp decodes it."""

import os
import re
from typing import IO

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.decoded import CHUNK_ROWS, Decoding, Edges
from trustkit.io.opening.guard import check_input
from trustkit.io.opening.streams import CHUNK_BYTES, Stream, unreadable
from trustkit.io.parsing import check_entries
from trustkit.io.reading import InputPass

_CODES = {"UNARY": "u", "GAMMA": "g", "DELTA": "d", "ZETA": "z"}
_USUAL_CODES = {"OUTDEGREES": "g", "REFERENCES": "u", "BLOCK_COUNT": "g", "BLOCKS": "g", "RESIDUALS": "z"}


def _properties(name: str) -> dict[str, str]:
    if not os.path.isfile(path := name.rpartition(".graph")[0] + ".properties"):
        raise InputError(f"{name}: a WebGraph file is named NAME.graph, and needs NAME.properties beside it")
    check_input(path)
    try:
        with open(path, encoding="latin-1") as file:
            return dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t]*$", file.read(CHUNK_BYTES)))
    except OSError as problem:
        raise unreadable(path, problem) from None


def _codes(name: str, properties: dict[str, str]) -> str:
    kind = properties.get("graphclass", "BVGraph").rpartition(".")[2], properties.get("version", "0")
    if kind != ("BVGraph", "0") or properties.get("endianness", "big") != "big":
        raise InputError(f"{name}: of WebGraph's formats, trustkit reads only BVGraph, version 0, big-endian")
    codes = dict(_USUAL_CODES)
    for flag in re.findall(r"\w+", properties.get("compressionflags", "")):
        part, _, code = flag.rpartition("_")
        if part != "OFFSETS":
            if part not in codes or code not in _CODES:
                raise InputError(f"{name}: trustkit does not decode WebGraph's {flag}")
            codes[part] = _CODES[code]
    return "".join(codes.values())


def read_webgraph(stream: Stream, file: IO[bytes], reading: InputPass) -> Decoding:
    reading.options.allow_only("a WebGraph file", "format")
    properties = {"zetak": "3"} | _properties(stream.name)
    codes, keys = _codes(stream.name, properties), ("nodes", "arcs", "windowsize", "minintervallength", "zetak")
    for key in keys:
        if not re.fullmatch(r"[0-9]{1,18}" if key in keys[:2] else r"[0-9]{1,9}", properties.get(key, "")):
            raise InputError(f"{stream.name}: its .properties file has no whole number for {key!r}")
    nodes, arcs, window, shortest_interval, zeta_k = (int(properties[key]) for key in keys)
    reading.may_list_twice = True
    reading.declare(stream.name, range(nodes))
    decoder, found = _native.WebGraphDecoder(nodes, arcs, window, shortest_interval, zeta_k, codes), 0
    while not decoder.is_finished and (data := file.read(CHUNK_BYTES)):
        decoder.feed(data)
        while len(pairs := decoder.pairs(CHUNK_ROWS)):
            found += len(pairs) // 2
            yield Edges(stream.name, pairs)
    check_entries(stream.name, decoder.node, nodes, "nodes")
    check_entries(stream.name, found, arcs, "arcs")
