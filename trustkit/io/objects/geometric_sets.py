"""Gives PyTorch Geometric's other forms of graphs an edge_index, as a Batch has: lists, datasets, and adj_t.

Neither that library nor torch is imported for the asking. Whoever has such an object has imported both.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from trustkit.errors import InputError

_MOST_TYPES_NAMED = 12


def _require_one_kind(data: Any, where: str) -> None:
    """Refuses a HeteroData, each of whose edge types is a graph of its own."""
    if not isinstance(data, sys.modules["torch_geometric.data"].HeteroData):
        return
    types = data.edge_types
    named = ", ".join(map(str, types[:_MOST_TYPES_NAMED])) + " and more" * (len(types) > _MOST_TYPES_NAMED)
    one = f", or give a function one type, such as data[{str(types[0])[1:-1]}]" if types else ""
    raise InputError(f"{where} is a HeteroData, with the edge types {named or 'none'}; pass its to_homogeneous(){one}")


def edges_of(data: Any, where: str = "the Data") -> tuple[Any, Any]:
    """Returns a graph's edge_index, and the values of its adj_t if it has only that."""
    _require_one_kind(data, where)
    torch = sys.modules["torch"]
    if (ends := getattr(data, "edge_index", None)) is not None:
        ends = ends.as_tensor() if hasattr(ends, "as_tensor") else torch.as_tensor(ends)
        if ends.ndim != 2 or len(ends) != 2 or ends.is_floating_point():
            raise InputError(f"{where}: edge_index is two rows of integers, not {list(ends.shape)} of {ends.dtype}")
        return ends, None
    if (matrix := getattr(data, "adj_t", None)) is None:
        raise InputError(f"{where} has neither an edge_index nor an adj_t")
    if hasattr(matrix, "coo"):  # It is from torch_sparse.
        targets, sources, values = matrix.coo()
        return torch.stack([sources, targets]), values
    matrix = matrix.to_sparse_coo().coalesce()
    return matrix.indices().flip(0), matrix.values()


def _attribute_of(data: Any, name: str, matrix_values: Any) -> Any:
    found = getattr(data, name, None)
    return matrix_values if found is None and name == "edge_weight" else found


class _Transposed:
    """Shows a graph that has only an adj_t as if it had an edge_index."""

    def __init__(self, data: Any) -> None:
        self._data, (self.edge_index, values) = data, edges_of(data)
        self.edge_weight = _attribute_of(data, "edge_weight", values)

    @property
    def num_edges(self) -> int:
        return self.edge_index.shape[1]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("_data"), name)


class _EdgeType(_Transposed):
    """Shows one edge type of a HeteroData as a graph. It is a mapping, but its nodes are not among its items."""

    def __init__(self, edges: Any) -> None:
        if (whole := edges._parent()) is None:
            raise InputError("this edge type's nodes went with its HeteroData; keep that in a variable")
        super().__init__(edges)
        self._whole, self.num_nodes = whole, None if edges.is_bipartite() else edges.size(0)
        if not edges.is_bipartite():
            self.batch, self.num_graphs = whole[edges._key[0]].get("batch"), getattr(whole, "num_graphs", 0)


class Joined:
    """Holds several graphs as one, in which each one's nodes are numbered on from those before it."""

    x = pos = slices = is_bipartite = None  # The reader asks for these, and has no need of them.

    def __init__(self, ends: Any, nodes: Any, edges: Any, attribute: Callable[[str], Any]) -> None:
        """Takes the graphs' own edge_index side by side, their numbers of nodes and edges, and their edges' values."""
        torch, self._attribute = sys.modules["torch"], attribute
        self.node_counts, self.edge_counts = (torch.as_tensor(each, device=ends.device) for each in (nodes, edges))
        self.num_graphs, self.num_nodes = len(nodes), int(self.node_counts.sum())
        owners = torch.repeat_interleave(self.edge_counts)
        if (is_outside := ((ends < 0) | (ends >= self.node_counts[owners])).any(0)).any():
            graph = int(owners[is_outside][0])
            raise InputError(f"graph {graph:,}: an index is outside the declared range 0 to {int(nodes[graph]) - 1}")
        self.edge_index = ends + (self.node_counts.cumsum(0) - self.node_counts)[owners]

    @property
    def num_edges(self) -> int:
        return self.edge_index.shape[1]

    @cached_property
    def batch(self) -> Any:
        return sys.modules["torch"].repeat_interleave(self.node_counts)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or (values := self._attribute(name)) is None:
            raise AttributeError(name)
        return values


def joined(graphs: Sequence[Any]) -> Joined:
    torch = sys.modules["torch"]
    ends, values = zip(*(edges_of(data, f"graph {at:,}") for at, data in enumerate(graphs)), strict=True)
    if len({each.device for each in ends}) > 1:
        raise InputError("the graphs are on several devices; move them to one")

    def attribute(name: str) -> Any:
        parts = []
        for data, own in zip(graphs, values, strict=True):
            parts.append(_attribute_of(data, name, own))
            if not torch.is_tensor(parts[-1]):
                return None
        return torch.cat([part.reshape(-1) for part in parts])

    return Joined(torch.cat(ends, 1), [data.num_nodes for data in graphs], [each.shape[1] for each in ends], attribute)


def joined_storage(dataset: Any) -> Joined | None:
    """Takes all that an InMemoryDataset holds without making each graph, or returns None if that cannot be done."""
    library, torch = sys.modules["torch_geometric.data"], sys.modules["torch"]
    if not isinstance(dataset, library.InMemoryDataset) or type(dataset).get is not library.InMemoryDataset.get:
        return None
    data, slices = dataset._data, dataset.slices or {}
    if dataset.transform or type(data) is not library.Data or "edge_index" not in slices:
        return None
    if (nodes := getattr(data, "_num_nodes", None)) is None:
        if "num_nodes" in data or not (bounds := [slices[name] for name in ("x", "pos", "z") if name in slices]):
            return None
        nodes = bounds[0].diff()
    if not torch.is_tensor(data.edge_index):
        return None
    return Joined(edges_of(data)[0], nodes, slices["edge_index"].diff(), lambda name: getattr(data, name, None))


def as_one_graph(value: Any) -> Any:
    """Returns any of those forms as one graph. Anything else stays as it is."""
    if not (library := sys.modules.get("torch_geometric.data")):
        return value
    graphs, datasets = (library.Data, library.HeteroData), sys.modules["torch.utils.data"]
    if type(value) is library.storage.EdgeStorage:
        return _EdgeType(value)
    if isinstance(value, graphs):
        return value if getattr(value, "edge_index", None) is not None else _Transposed(value)
    if isinstance(value, datasets.DataLoader):
        raise InputError("a DataLoader is no graph; pass its dataset, or one of its batches")
    if isinstance(value, library.Dataset) and value._indices is None and (whole := joined_storage(value)):
        return whole
    if isinstance(value, library.Dataset | datasets.Subset | datasets.ConcatDataset):
        value = [value[at] for at in range(len(value))]
    return joined(value) if isinstance(value, list | tuple) and value and isinstance(value[0], graphs) else value
