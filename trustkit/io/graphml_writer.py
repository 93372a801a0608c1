"""A table of edges as GraphML, for Gephi and Cytoscape. Ids are text, and other columns are the edges' data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from trustkit.errors import InputError

_ENDS = ("source", "target")
_HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
# A parser would turn a bare tab or line break in an attribute into a space.
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


def _as_attribute(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_integer(ids.type):
        return ids.cast("large_string")
    if len(unfit := ids.filter(pc.match_substring_regex(ids, _NOT_XML))):
        raise InputError(f"XML cannot hold the id {unfit[0].as_py()!r:.80}; Parquet can")
    for mark, escape in _ESCAPES.items():
        ids = pc.replace_substring(ids, mark, escape)
    return ids


def _lines(*parts: str | pa.ChunkedArray) -> bytes:
    *texts, nothing = (pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, ""))
    return "".join(pc.binary_join_element_wise(*texts, nothing).to_pylist()).encode()


def write_graphml(file: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table], is_directed: bool) -> int:
    """Returns the number of edges. A vertex is declared before its first edge."""
    data = [field for field in schema if field.name not in _ENDS]
    keys = (
        f'<key id="{field.name}" for="edge" attr.name="{field.name}" '
        f'attr.type="{"long" if pa.types.is_integer(field.type) else "double"}"/>\n'
        for field in data
    )
    file.write(f'{_HEAD}{"".join(keys)}<graph edgedefault="{"directed" if is_directed else "undirected"}">\n'.encode())
    declared, edges = set[str](), 0
    for table in tables:
        sources, targets = (_as_attribute(table[end]) for end in _ENDS)
        ids = pc.unique(pa.chunked_array([*sources.chunks, *targets.chunks], pa.large_string())).to_pylist()
        file.write("".join(f'<node id="{name}"/>\n' for name in ids if name not in declared).encode())
        declared.update(ids)
        cells = ((f'<data key="{field.name}">', table[field.name].cast("large_string"), "</data>") for field in data)
        file.write(_lines('<edge source="', sources, '" target="', targets, '">', *sum(cells, ()), "</edge>\n"))
        edges += len(table)
    file.write(b"</graph>\n</graphml>\n")
    return edges
