"""A table of edges as GraphML, for Gephi and Cytoscape. Ids are text, and other columns are the edges' data."""

from __future__ import annotations

import re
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


def _as_text(cells: pa.ChunkedArray, what: str = "id") -> pa.ChunkedArray:
    """Spells cells for an attribute or an element. A missing one stays missing."""
    try:
        text = cells.cast("large_string")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(f"XML cannot hold a {what} that is neither text nor a number; Parquet can") from None
    if pa.types.is_floating(cells.type):  # Java, and so Gephi and Cytoscape, reads only these spellings.
        return pc.replace_substring(pc.replace_substring(text, "inf", "Infinity"), "nan", "NaN")
    if pa.types.is_primitive(cells.type):
        return text
    if len(unfit := text.filter(pc.match_substring_regex(text, _NOT_XML))):
        raise InputError(f"XML cannot hold the {what} {unfit[0].as_py()!r:.80}; Parquet can")
    for mark, escape in _ESCAPES.items():
        text = pc.replace_substring(text, mark, escape)
    return text


def _joined(*parts: str | pa.ChunkedArray) -> pa.ChunkedArray:
    *texts, nothing = (pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, ""))
    return pc.binary_join_element_wise(*texts, nothing)


def _type_of(kind: pa.DataType) -> str:
    """Dates, decimals and numbers that may pass a long are text, which keeps them exact."""
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return "long"
    return "double" if pa.types.is_floating(kind) else "boolean" if pa.types.is_boolean(kind) else "string"


def write_graphml(file: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table], is_directed: bool) -> int:
    """Returns the number of edges. A vertex is declared before its first edge."""
    data = [field for field in schema if field.name not in _ENDS]
    names = _as_text(pa.chunked_array([[field.name for field in data]], pa.large_string()), "name").to_pylist()
    # A key's id is a name token, which a kept column's own name need not be.
    keys = [name if re.fullmatch(r"\w+", name, re.ASCII) else f"key.{at}" for at, name in enumerate(names)]
    declarations = "".join(
        f'<key id="{key}" for="edge" attr.name="{name}" attr.type="{_type_of(field.type)}"/>\n'
        for key, name, field in zip(keys, names, data, strict=True)
    )
    file.write(f'{_HEAD}{declarations}<graph edgedefault="{"directed" if is_directed else "undirected"}">\n'.encode())
    declared, edges = set[str](), 0
    for table in tables:
        sources, targets = (_as_text(table[end]) for end in _ENDS)
        ids = pc.unique(pa.chunked_array([*sources.chunks, *targets.chunks], pa.large_string())).to_pylist()
        file.write("".join(f'<node id="{name}"/>\n' for name in ids if name not in declared).encode())
        declared.update(ids)
        cells = (
            pc.fill_null(_joined(f'<data key="{key}">', _as_text(table[field.name], "cell"), "</data>"), "")
            for key, field in zip(keys, data, strict=True)
        )
        lines = _joined('<edge source="', sources, '" target="', targets, '">', *cells, "</edge>\n")
        file.write("".join(lines.to_pylist()).encode())
        edges += len(table)
    file.write(b"</graph>\n</graphml>\n")
    return edges
