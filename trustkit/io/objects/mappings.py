"""Decodes a dict: node-link data, columns, or each vertex's neighbours. Any other shape is refused."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import chain, compress
from numbers import Real
from typing import Any

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.columns import chosen_column, is_clear_header, paired_columns, usual_columns
from trustkit.io.detection.verdicts import note_cells
from trustkit.io.documents import Link, attribute_columns, read_elements
from trustkit.io.matrices import read_blocks
from trustkit.io.objects.graphs import as_attributes, numbered_ends
from trustkit.io.objects.libraries import as_array
from trustkit.io.objects.rows import read_pairs, read_records
from trustkit.io.opening.parts import one_member
from trustkit.io.read_options import ID_OPTIONS, VALUE_OPTIONS
from trustkit.io.reading import InputPass
from trustkit.io.tables import AS_EDGES, table_of
from trustkit.wording import flag

_AS_NEIGHBOURS = {"format": "adjlist"}, "if each key is a vertex with its neighbours"
_PARTS = frozenset(("nodes", "vertices", "edges", "links", "graph", "graphs", "elements", "data", "relationships"))


def _members(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yields the lists and dicts within a document, each with its path. A long list or dict holds data."""
    for key, each in (value.items() if isinstance(value, Mapping) else enumerate(value)) if len(value) <= 100 else ():
        if isinstance(each, Mapping | list) and each:
            yield from [(f"{path}{key}", each), *_members(each, f"{path}{key}/")]


def member_of(where: str, document: Any, member: str) -> Any:
    members = dict(_members(document))
    return members[one_member(where, sorted(members, key=lambda name: isinstance(members[name], Mapping)), member)]


def _is_link(path: str, item: object) -> bool:
    keys = list(map(str, item))[:64] if isinstance(item, Mapping) else []
    is_named = path.rpartition("/")[2] in ("edges", "links", "arcs") and isinstance(item, Mapping | list)
    return bool(is_named or usual_columns(keys) or paired_columns(keys))


def _refuse_document(where: str, data: Mapping[Any, Any], reading: InputPass) -> None:
    """Stops at a document that has a list of links somewhere within, and names that list."""
    lists = ((name, each[0]) for name, each in _members(data) if isinstance(each, list))
    if links := [name for name, first in lists if _is_link(name, first)]:
        ways = (({"member": name}, "if that list has the edges") for name in links[:3])
        raise reading.doubt(where, "this shape of document is unknown", *ways)


def as_elements(first: Mapping[str, Any], rest: Iterator[Any]) -> Mapping[str, Any] | None:
    """Returns node-link data for a list that mixes nodes and edges, as Cytoscape, NDEx's CX and Neo4j export one."""
    if isinstance(first.get("data"), Mapping) and not usual_columns(list(map(str, first))):
        return {"elements": [first, *rest]}
    if first.keys() & {"numberVerification", "CXVersion", "metaData"}:
        aspects = [first, *rest]
        nodes, edges = ([each for aspect in aspects for each in aspect.get(key, ())] for key in ("nodes", "edges"))
        links = [{**each.get("v", {}), "source": each.get("s"), "target": each.get("t")} for each in edges]
        return {"nodes": [{"id": each.get("@id", each.get("id"))} for each in nodes], "links": links}
    if (first.get("type") == "node" and "id" in first) or (first.get("type") == "relationship" and "start" in first):
        items = [first, *rest]
        edges = [(each, each.get("properties", {})) for each in items if each.get("type") == "relationship"]
        links = [{**fields, "source": each.get("start"), "target": each.get("end")} for each, fields in edges]
        return {"nodes": [{"id": each.get("id")} for each in items if each.get("type") == "node"], "links": links}
    return None


def _flattened(where: str, items: Any, kind: str) -> list[Mapping[str, Any]]:
    """Returns the elements as flat records. Cytoscape has their fields in "data", and graphology in "attributes"."""
    if isinstance(items, Mapping):
        items = [{"id": key} for key in items] if kind == "node" else list(items.values())
    if not isinstance(items, list | tuple):
        raise InputError(f"{where}: its {kind}s are not a list")
    flat = []
    for item in items:
        if not isinstance(item, Mapping):
            is_pair = kind == "edge" and isinstance(item, list | tuple) and len(item) in (2, 3)
            item = dict(zip(("source", "target", "weight"), item, strict=False)) if is_pair else {"id": item}
        inner = [item[key] for key in ("attributes", "data") if isinstance(item.get(key), Mapping)]
        flat.append({key: value for fields in (*inner, item) for key, value in fields.items()} if inner else item)
    return flat


def _hashable(value: Any) -> Any:
    if isinstance(value, Mapping):  # D3 leaves whole nodes in its links
        return _hashable(value.get("id"))
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _node_names(where: str, nodes: list[Mapping[str, Any]], ends: list[Any]) -> tuple[list[Any], list[Any]]:
    """Returns the nodes' ids, and those of the links' ends. An end is an id, or else, in D3's older way, a position."""
    columns = {key: [_hashable(node.get(key)) for node in nodes] for key in ("id", "key", "name", "label")}
    unique = {key: ids for key, ids in columns.items() if None not in ids and len(set(map(repr, ids))) == len(ids)}
    named = set(ends) - {None}
    if "id" not in unique and None not in columns["id"] and named.issubset(columns["id"]):
        raise InputError(f"{where}: two of its nodes have the same id")
    are_positions = all(type(end) is int and 0 <= end < len(nodes) for end in named)
    for key, ids in unique.items():
        if len(spelled := set(map(str, ids))) < len(ids):
            raise InputError(f"{where}: two of its nodes have ids that are spelled alike, as 1 and '1' are")
        if named.issubset(ids) and len(set(ids)) == len(ids):
            return ids, ends
        if spelled.issuperset(map(str, named)) and (key in ("id", "key") or not are_positions):
            return list(map(str, ids)), [None if end is None else str(end) for end in ends]
    ids = next(iter(unique.values()), list(range(len(nodes))))
    # Where some links name a node's id, the others have lost their node, and are no positions.
    if nodes and (not are_positions or ("id" in unique and not set(map(str, ids)).isdisjoint(map(str, named)))):
        stray = min(set(map(str, named)) - set(map(str, ids)), default=None)
        raise InputError(f"{where}: a link names {stray!r:.60}, which is no node's id")
    return ids, [end if end is None or not nodes else ids[end] for end in ends]


def _adjacency(where: str, nodes: list[Mapping[str, Any]], rows: Any) -> list[Any] | np.ndarray:
    """Returns the links of each node's list of neighbours, or else the matrix that those lists are."""
    if not isinstance(rows, list) or len(rows) != len(nodes):
        raise InputError(f"{where}: it does not have one list of neighbours for each node")
    is_square = all(isinstance(row, list) and len(row) == len(rows) for row in rows)
    if is_square and rows and all(cell is None or isinstance(cell, Real) for row in rows for cell in row):
        return np.array(rows, float)
    lists = zip(nodes, (_flattened(where, row, "neighbour") for row in rows), strict=True)
    return [{**each, "source": node.get("id"), "target": each.get("id")} for node, row in lists for each in row]


def _is_undirected(data: Mapping[str, Any]) -> bool:
    """Tells whether node-link data says so, as NetworkX, graphology and the JSON Graph Format do."""
    about = {**inner, **data} if isinstance(inner := data.get("options"), Mapping) else data
    return about.get("directed", True) in (False, 0) or about.get("type") == "undirected"


def _read_node_link(where: str, data: Mapping[str, Any], reading: InputPass) -> Decoding:
    options = reading.options
    nodes = _flattened(where, data.get("nodes", data.get("vertices", [])), "node")
    is_undirected, given = _is_undirected(data), data.get("links") or data.get("edges", [])
    if data.get("links") and data.get("edges") and data["links"] != data["edges"]:
        ways = (({"member": name}, "for that list") for name in ("links", "edges"))
        raise reading.doubt(where, "it has both links and edges", *ways)
    if "adjacency" in data:  # It lists each edge both ways.
        reading.may_list_twice = True
        is_undirected, given = False, _adjacency(where, nodes, data["adjacency"])
    if isinstance(given, np.ndarray):
        labels = _node_names(where, nodes, [])[0]
        yield from read_blocks(where, iter([(labels, labels, given)]), reading)
        return
    if not nodes and isinstance(given, list) and given and not isinstance(given[0], Mapping):
        if is_undirected:
            reading.mark_undirected()
        yield from read_pairs(where, given[0], iter(given[1:]), reading)
        return
    links = _flattened(where, given, "edge")
    fields = list(dict.fromkeys(str(key) for link in links[:200] for key in link))
    if options.source is not None and links and (options.source[0] in fields or not options.columns_are_optional):
        chosen = (end[0] for end in (options.source, options.target) if end)
        keys = [fields[chosen_column(where, each, fields, len(fields))] for each in chosen]
    elif usual := usual_columns(fields if links else ["source", "target"]):
        keys = [fields[at] for at in usual[:2] if links]
    else:
        advice = f"; name their ends, as in {flag('source', 0)} {flag('target', 1)}" * (len(fields) > 1)
        raise InputError(f"{where}: its links have {', '.join(fields[:8])}{advice}")
    vertices, ends = _node_names(where, nodes, [_hashable(link.get(key)) for link in links for key in keys])
    kinds = (bool(link.get("undirected", not link.get("directed", not is_undirected))) for link in links)
    elements = chain(vertices, map(Link, ends[0::2], ends[1::2], links, kinds))
    yield from read_elements(where, "node-link data", elements, reading, "source", "target")


def _are_links(links: object) -> bool:
    if isinstance(links, Mapping):  # They may be kept by their ids.
        first = next(iter(links.values()), None)
        return isinstance(first, Mapping) and bool(usual_columns([*map(str, first)]))
    return isinstance(links, list) and all(isinstance(link, Mapping | list | tuple) for link in links[:1])


def _node_link_data(data: Mapping[Any, Any]) -> Mapping[str, Any] | None:
    elements = data.get("elements")
    if isinstance(elements, list) and all(isinstance(each, Mapping) and "data" in each for each in elements):
        records = _flattened("the elements", elements, "element")
        edges = [each for each in records if "source" in each]
        return {"nodes": [each for each in records if "source" not in each], "edges": edges}
    if isinstance(elements, Mapping):
        elements = {"directed": data.get("directed", True), **elements}
    candidates = (each for each in (data, elements, data.get("graph")) if isinstance(each, Mapping))
    linked = (each for each in candidates if _are_links(each.get("links", each.get("edges", each.get("adjacency")))))
    return next(linked, None)


def _frame_columns(data: Mapping[Any, Any]) -> Mapping[Any, Any] | None:
    """Returns the columns, if a dict is as pandas makes one of a frame: by column, by row, or split."""
    if {"columns", "data"} <= data.keys() <= {"columns", "data", "index", "index_names", "column_names"}:
        names, rows = list(map(str, data["columns"])), data["data"]
        fits = all(isinstance(row, list) and len(row) == len(set(names)) == len(names) for row in rows)
        return {name: [row[at] for row in rows] for at, name in enumerate(names)} if fits else None
    first = next(iter(data.values()), None)
    if not isinstance(first, Mapping) or any(isinstance(cell, Mapping) for cell in first.values()):
        return None
    is_matrix = set(map(str, first)) == set(map(str, data)) or min(len(first), len(data)) < 2
    if is_matrix or not all(isinstance(each, Mapping) and each.keys() == first.keys() for each in data.values()):
        return None
    inner_are_rows, outer_are_rows = (all(str(key).isdecimal() for key in keys) for keys in (first, data))
    if inner_are_rows and not (outer_are_rows and len(data) > len(first)):
        return {name: [cells[row] for row in first] for name, cells in data.items()}
    return {name: [cells[name] for cells in data.values()] for name in first} if outer_are_rows else None


def _are_columns(data: Mapping[Any, Any]) -> bool | None:
    """Tells columns from each vertex's neighbours, or returns None if they could be either."""
    names = [str(key) for key in data]
    usual, lengths = usual_columns(names), set(map(len, data.values()))
    if len(lengths) != 1 or len(data) < 2 or any(isinstance(values, Mapping | set) for values in data.values()):
        return False
    keys = set(names)
    lists_keys = any(str(cell) in keys for values in data.values() for cell in list(values[:200]))
    if lists_keys and lengths.pop() < len(data) + (0 if all(map(str.isdecimal, names)) else 1):
        return False
    return True if usual and not lists_keys and names[:2] != ["a", "b"] else None  # Those are as likely vertices.


def _columns_in(where: str, data: Mapping[Any, Any], reading: InputPass) -> Mapping[Any, Any] | None:
    """Returns the columns of a dict, or None if it has each vertex's neighbours."""
    options, columns = reading.options, _frame_columns(data) or data
    if options.format or options.describes_table or is_clear_header(list(map(str, columns))):
        return None if options.format == "adjlist" else columns
    if columns is not data or (are_columns := _are_columns(data)) is None:
        raise reading.doubt(where, "its values could be columns or neighbours", AS_EDGES, _AS_NEIGHBOURS)
    return data if are_columns else None


def _read_neighbours(where: str, data: Mapping[Any, Any], reading: InputPass) -> Decoding:
    options = reading.options
    options.allow_only("a dict of neighbours", "format", *ID_OPTIONS, *VALUE_OPTIONS)
    reading.may_list_twice = True
    lists = ((vertex, each.tolist() if hasattr(each, "tolist") else each) for vertex, each in data.items())
    pairs = [(vertex, _hashable(other)) for vertex, others in lists for other in others]
    values = (each.values() if isinstance(each, Mapping) else [None] * len(each) for each in data.values())
    cells = [cell for each in values for cell in each]
    is_document = not _PARTS.isdisjoint(data) or any(isinstance(cell, list | str) for cell in cells)
    if is_document and set(map(str, data)).isdisjoint(str(other) for _, other in pairs) and options.format != "adjlist":
        cause = f"this shape of document is unknown; it has {', '.join(map(str, list(data)[:8])):.200}"
        raise reading.doubt(where, cause, _AS_NEIGHBOURS)
    if any(other is None or (isinstance(other, tuple) and not isinstance(vertex, tuple)) for vertex, other in pairs):
        raise InputError(f"{where}: a neighbour is missing, or is not an id like the keys")
    zeros = sum(isinstance(cell, Real) and not cell for cell in cells)
    is_full = len(pairs) == len(data) ** 2 and all(isinstance(each, Mapping) for each in data.values())
    if is_full and all(cell is None or isinstance(cell, Real) for cell in cells):
        # Every vertex has a cell for every other, as in a frame's to_dict(). Those that are 0 or empty are no edges.
        is_edge = [bool(cell) and cell == cell for cell in cells]
        pairs, cells = list(compress(pairs, is_edge)), list(compress(cells, is_edge))
    elif zeros:
        reading.count(note_cells, where, zeros=zeros)
    if all(isinstance(vertex, str) for vertex in data) and all(isinstance(other, str | int) for _, other in pairs):
        # JSON's keys are always text, though the neighbours may be numbers.
        links = (Link(a, str(b), each) for (a, b), each in zip(pairs, as_attributes(cells), strict=True))
        yield from read_elements(where, "a dict of neighbours", chain(data, links), reading)
    else:
        ids = numbered_ends(dict.fromkeys([*data, *(other for _, other in pairs)]), pairs, reading)
        yield Edges(where, ids, attribute_columns(as_attributes(cells), options.attributes))


def read_mapping(where: str, data: Mapping[Any, Any], reading: InputPass) -> Decoding:
    if reading.options.format not in (None, "adjlist", "edgelist"):
        raise UsageError(f"{flag('format', reading.options.format)} does not apply to a dict")
    if not reading.options.format:
        if (node_link := _node_link_data(data)) is not None:
            return _read_node_link(where, node_link, reading)
        _refuse_document(where, data, reading)
        first = next(iter(data.values()), None)
        if isinstance(first, Mapping) and len(data) == 1 and _PARTS.issuperset(data):
            return read_mapping(where, first, reading)
        if isinstance(first, Mapping) and is_clear_header(list(map(str, first))[:64]):
            return iter([read_records(where, iter(data.values()), reading)])  # They are kept by their numbers.
    for key, values in data.items():
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise InputError(f"{where}: cannot read a graph from it, as {key!r:.40} has no column and no neighbours")
    data = {key: values if isinstance(values, Sized) else list(values) for key, values in data.items()}
    if (named := _columns_in(where, data, reading)) is None:
        return _read_neighbours(where, data, reading)
    columns = [list(each.values()) if isinstance(each, Mapping) else as_array(each) for each in named.values()]
    return iter([table_of(where, list(named), columns)])
