"""Edges from a dict: node-link data, columns, or each vertex's neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from typing import Any

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.columns import usual_columns
from trustkit.io.documents import EdgeCollector
from trustkit.io.objects.graphs import read_named
from trustkit.io.objects.libraries import as_array
from trustkit.io.objects.tables import read_columns
from trustkit.io.reading import Reading
from trustkit.io.values import finite_values
from trustkit.wording import flag


def _flattened(where: str, items: Any, kind: str) -> list[Mapping[str, Any]]:
    """Returns the elements as flat records.

    Cytoscape keeps an element's fields under "data", and graphology under "attributes".
    """
    if isinstance(items, Mapping) and kind == "node":
        items = [{"id": key} for key in items]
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


def _node_names(where: str, nodes: list[Mapping[str, Any]], ends: set[Any]) -> dict[Any, Any]:
    """Maps what links call the nodes, which is an id or in D3's older way a position, to their ids."""
    columns = ([_hashable(node.get(key)) for node in nodes] for key in ("id", "key", "name", "label"))
    unique = [ids for ids in columns if None not in ids and len(set(ids)) == len(ids)]
    if ids := next((ids for ids in unique if ends.issubset(ids)), None):
        return dict(zip(ids, ids, strict=True))
    if all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        return dict(enumerate(unique[0] if unique else range(len(nodes))))
    if spelled := next((ids for ids in unique if set(map(str, ends)).issubset(map(str, ids))), None):
        return {name: str(name) for name in (*spelled, *ends)}
    if not nodes:
        return {end: end for end in ends}
    stray = next(end for end in ends if not unique or end not in unique[0])
    raise InputError(f"{where}: a link names {stray!r:.60}, which is no node's id or position")


def _read_node_link(where: str, data: Mapping[str, Any], reading: Reading) -> IdChunks:
    edges = EdgeCollector(where, "node-link data", reading, "source", "target")
    nodes = _flattened(where, data.get("nodes", data.get("vertices", [])), "node")
    edges.is_undirected = data.get("directed", True) in (False, 0) and "adjacency" not in data  # which lists both ways
    if "adjacency" in data:
        if not isinstance(data["adjacency"], list) or len(data["adjacency"]) != len(nodes):
            raise InputError(f"{where}: it does not have one list of neighbours for each node")
        lists = zip(nodes, (_flattened(where, row, "neighbour") for row in data["adjacency"]), strict=True)
        links: list[Any] = [
            {**each, "source": node.get("id"), "target": each.get("id")} for node, row in lists for each in row
        ]
    else:
        links = _flattened(where, data["links"] if "links" in data else data["edges"], "edge")
    keys, fields = [reading.options.source, reading.options.target], [str(key) for link in links[:1] for key in link]
    if keys[0] is None and links:
        if not (usual := usual_columns(fields)):
            raise InputError(
                f"{where}: its links have {', '.join(fields[:8])}; "
                f"name their ends with {flag('source')} and {flag('target')}"
            )
        keys = [fields[usual.source], fields[usual.target]]
    pairs = [[_hashable(link.get(key)) for key in keys] for link in links]
    if (row := next((row for row, pair in enumerate(pairs) if None in pair), None)) is not None:
        raise InputError(f"{where}, link {row:,} (counted from 0): an endpoint is missing or null")
    names = _node_names(where, nodes, {end for pair in pairs for end in pair})
    for name in dict.fromkeys(names.values()):
        edges.vertex(name)
    for (source, target), link in zip(pairs, links, strict=True):
        edges.edge(names[source], names[target], link)
        yield from edges.drain() if edges.is_full else ()
    yield from edges.drain()


def _node_link_data(data: Mapping[Any, Any]) -> Mapping[str, Any] | None:
    if isinstance(elements := data.get("elements"), list):
        records = [each.get("data", {}) for each in elements if isinstance(each, Mapping)]
        return {
            "nodes": [each for each in records if "source" not in each],
            "edges": [each for each in records if "source" in each],
        }
    for candidate in (data, elements, data.get("graph")):
        if isinstance(candidate, Mapping):
            links = next((candidate[key] for key in ("links", "edges", "adjacency") if key in candidate), None)
            if isinstance(links, list) and all(isinstance(link, Mapping | list | tuple) for link in links[:1]):
                return candidate
    return None


def _are_columns(where: str, data: Mapping[Any, Any], reading: Reading) -> bool:
    options, names = reading.options, [str(key) for key in data]
    if options.format or options.source is not None:
        return options.format != "adjlist"
    usual, lengths = (
        usual_columns(names),
        {len(values) if isinstance(values, Sized) else -1 for values in data.values()},
    )
    if usual and usual.clear:
        return True
    if len(lengths) != 1 or len(data) < 2 or any(isinstance(values, Mapping | set) for values in data.values()):
        return False
    keys = set(names)
    lists_keys = any(str(cell) in keys for values in data.values() for cell in list(values[:200]))
    if lists_keys and lengths.pop() < len(data) + (0 if all(map(str.isdecimal, names)) else 1):
        return False
    if usual and not lists_keys and names[:2] != ["a", "b"]:  # which are as likely vertices
        return True
    raise InputError(
        f"{where}: its values could be columns or neighbours; "
        f"pass {flag('source')} and {flag('target')}, or {flag('format', 'adjlist')}"
    )


def _read_neighbours(where: str, data: Mapping[Any, Any], reading: Reading) -> IdChunks:
    pairs = [
        (vertex, _hashable(other))
        for vertex, others in data.items()
        for other in (others.tolist() if hasattr(others, "tolist") else others)
    ]
    if all(isinstance(vertex, str) for vertex in data) and all(isinstance(other, str | int) for _, other in pairs):
        # JSON's keys are always text, though the neighbours may be numbers.
        edges = EdgeCollector(where, "a dict of neighbours", reading, "format")
        for vertex in data:
            edges.vertex(vertex)
        for vertex, other in pairs:
            attributes = data[vertex][other] if isinstance(data[vertex], Mapping) else None
            edges.edge(vertex, str(other), attributes if isinstance(attributes, Mapping) else {"weight": attributes})
        return edges.drain()
    reading.options.allow_only("a dict of neighbours", "format", "weight")
    if any(other is None or (isinstance(other, tuple) and not isinstance(vertex, tuple)) for vertex, other in pairs):
        raise InputError(f"{where}: a neighbour is missing, or is not an id like the keys")
    values = None
    if (name := reading.options.weight) is not None:
        cells = [data[vertex][other] if isinstance(data[vertex], Mapping) else None for vertex, other in pairs]
        cells = [cell.get(name) if isinstance(cell, Mapping) else cell for cell in cells]
        values = finite_values(cells, lambda row, cause: InputError(f"{where}, edge {pairs[row]!r:.80}: {cause}"))
    return read_named(dict.fromkeys([*data, *(other for _, other in pairs)]), pairs, reading, values)


def read_mapping(where: str, data: Mapping[Any, Any], reading: Reading) -> IdChunks:
    if reading.options.format not in (None, "adjlist", "edgelist"):
        raise UsageError(f"{flag('format', reading.options.format)} does not apply to a dict")
    if not reading.options.format and (node_link := _node_link_data(data)) is not None:
        return _read_node_link(where, node_link, reading)
    for key, values in data.items():
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise InputError(
                f"{where}: cannot read a graph from it, since {key!r:.40} has neither a column nor neighbours"
            )
    if not _are_columns(where, data, reading):
        return _read_neighbours(where, data, reading)
    columns = [list(each.values()) if isinstance(each, Mapping) else as_array(each) for each in data.values()]
    return read_columns(where, list(data), columns, reading)
