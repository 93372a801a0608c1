"""A transform for PyTorch Geometric, which gives nodes and edges their structure as features."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data, Dataset, HeteroData, InMemoryDataset
from torch_geometric.transforms import BaseTransform

from trustkit.algorithms.features import is_offered
from trustkit.algorithms.structure import EDGE_NAMES, Structure
from trustkit.api.calls import answer_of, called_as
from trustkit.errors import InputError, UsageError
from trustkit.io.objects.geometric_sets import edges_of, joined, joined_storage
from trustkit.run.small import small_run
from trustkit.structures.option import names_in

__all__ = ["AddStructure"]

_PREFIXES = {"x": "", "edge_attr": "edge_"}  # Nodes and edges each have their features, and a prefix for attributes.
Columns = Mapping[str, Tensor]  # Each name has a matrix.


def _with_edge_index(data: Data) -> Data:
    """A graph without edges may lack its edge_index. One that has them in another form is left to be refused."""
    if isinstance(data, HeteroData) or any(name in data for name in ("edge_index", "adj_t", "adj", "face")):
        return data
    no_edges = torch.empty((2, 0), dtype=torch.int64, device=getattr(data.x, "device", None))
    return Data(edge_index=no_edges, num_nodes=data.num_nodes or 0)


def _tensor(array: Any, device: torch.device) -> Tensor:
    return (torch.from_numpy(array) if isinstance(array, np.ndarray) else torch.from_dlpack(array)).to(device)


def _within_graphs(components: Tensor, batch: Tensor) -> Tensor:
    """Numbers each graph's components from 0 again, in the order that they have."""
    keys, places = torch.unique(batch * len(batch) + components[:, 0], return_inverse=True)
    return (places - torch.searchsorted(keys, batch * len(batch))).unsqueeze(1)


def _appended(name: str, old: object, columns: Columns) -> Tensor:
    """Returns the features with the columns after them, in a type that neither cuts off a fraction nor overflows."""
    new = list(columns.values())
    if old is None:
        return torch.cat(new, 1).to(torch.get_default_dtype())
    if not isinstance(old, Tensor) or old.layout != torch.strided or old.ndim > 2 or old.shape[:1] != new[0].shape[:1]:
        raise InputError(
            f"{name} is not a dense tensor of {len(new[0]):,} rows, so it takes no columns; pass as_attributes=True"
        )
    if old.is_floating_point() or old.is_complex():
        kind = torch.promote_types(old.dtype, torch.float32)
    else:
        kind = torch.get_default_dtype() if any(each.is_floating_point() for each in new) else torch.int64
    return torch.cat([(old if old.ndim == 2 else old.unsqueeze(1)).to(kind), torch.cat(new, 1).to(old.device, kind)], 1)


def _as_attribute(matrix: Tensor) -> Tensor:
    return matrix.squeeze(1).to(torch.get_default_dtype() if matrix.is_floating_point() else torch.int64)


def _can_be_joined(olds: list[Any], sizes: list[int]) -> bool:
    kinds = {(each.dtype, each.shape[1:], each.layout, each.device) if torch.is_tensor(each) else 0 for each in olds}
    return len(kinds) == 1 and 0 not in kinds and [len(each) for each in olds] == sizes


def _slices(node_counts: Tensor, edge_counts: Tensor, names: list[list[str]]) -> dict[str, Tensor]:
    """Returns where each graph's part starts, for these attributes of the nodes and of the edges."""
    starts = (torch.nn.functional.pad(each.cumsum(0), (1, 0)).cpu() for each in (node_counts, edge_counts))
    return {name: bounds for some, bounds in zip(names, starts, strict=True) for name in some}


class AddStructure(BaseTransform):
    """Add the columns of ``vertex_triangles`` to ``x``, and those of ``edge_triangles`` to ``edge_attr``.

    This is a transform for PyTorch Geometric, from the extra ``pyg``. Call it on a ``Data`` or a ``Batch``, or on a
    list of graphs or a dataset, which it does in one run. A graph without an ``edge_index`` has no edges.

    Parameters
    ----------
    add
        The nodes' columns: degree, triangles, clustering, and whatever :func:`vertex_triangles` can add, except
        strength and motifs.
    edges
        The edges' columns: triangles, trussness, squares, cliques4, cycles5 and so on. The default is each name in
        ``add`` that edges have too. Pass ``[]`` for none.
    as_attributes
        Leave ``x`` and ``edge_attr`` alone, and set attributes such as ``cycles5`` and ``edge_cycles5``.
    directed, engine, threads, progress
        As for :func:`trustkit.load`.

    Raises
    ------
    UsageError
        A name or a keyword is invalid.
    """

    def __init__(
        self,
        add: str | Iterable[str] = ("degree", "triangles", "clustering"),
        *,
        edges: str | Iterable[str] | None = None,
        as_attributes: bool = False,
        directed: bool = False,
        engine: str = "auto",
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        self.add, self.as_attributes, self.directed = names_in(add), as_attributes, directed
        self.edges = [name for name in self.add if is_offered(name, EDGE_NAMES)] if edges is None else names_in(edges)
        given = {"add": self.add, "edges": self.edges, "order": "input" if self.edges else None}
        run = {"directed": directed or None, "engine": engine, "threads": threads, "progress": progress}
        with called_as(Structure.function):
            if not (self.add or self.edges):
                raise UsageError("add and edges name no column")
            self._algorithm, self._options = Structure.request(given | run)
            self._algorithm.settled(None, self._options)

    def __repr__(self) -> str:
        """A dataset compares this with that of the pre_transform which made its files."""
        switches = "".join(f", {name}=True" for name in ("as_attributes", "directed") if getattr(self, name))
        return f"{type(self).__name__}({self.add}, edges={self.edges}{switches})"

    def _columns(self, ends: Tensor, vertices: int, batch: Tensor | None) -> list[dict[str, Tensor]]:
        """Returns those of the nodes and those of the edges, on the device that the edges are on."""
        if ends.is_cpu and (run := small_run(ends.numpy(), vertices, self._options)):
            found = self._algorithm.compute(run).figures["arrays"]
        else:
            found = answer_of(self._algorithm, Data(edge_index=ends, num_nodes=vertices), self._options)
        nodes, edges = ({name: _tensor(array, ends.device) for name, array in part.items()} for part in found)
        if "component" in nodes and batch is not None:
            nodes["component"] = _within_graphs(nodes["component"], batch)
        return [nodes, edges]

    def _changes(self, features: str, old: object, columns: Columns) -> dict[str, Tensor]:
        """Returns the attributes to set, for the nodes or for the edges."""
        if self.as_attributes or not columns:
            return {_PREFIXES[features] + name: _as_attribute(matrix) for name, matrix in columns.items()}
        return {features: _appended(features, old, columns)}

    def _attach(self, data: Data, parts: Iterable[Columns]) -> list[list[str]]:
        """Sets the columns, and returns the names of the attributes that it set for nodes and for edges."""
        names = []
        for features, columns in zip(_PREFIXES, parts, strict=True):
            for name, values in (changed := self._changes(features, getattr(data, features), columns)).items():
                data[name] = values
            names.append(list(changed))
        return names

    def _of_list(self, graphs: list[Data]) -> list[Data]:
        if not graphs:
            return []
        whole, graphs = joined(list(map(_with_edge_index, graphs))), list(map(copy, graphs))
        counts = whole.node_counts.tolist(), whole.edge_counts.tolist()
        parts = self._columns(whole.edge_index, whole.num_nodes, whole.batch)
        for features, columns, sizes in zip(_PREFIXES, parts, counts, strict=True):
            olds = [getattr(data, features) for data in graphs] if columns and not self.as_attributes else []
            if olds and not _can_be_joined(olds, sizes):
                for data, old, new in zip(graphs, olds, torch.cat([*columns.values()], 1).split(sizes), strict=True):
                    data[features] = _appended(features, old, {"": new})
                continue
            for name, values in self._changes(features, torch.cat(olds) if olds else None, columns).items():
                for data, piece in zip(graphs, values.split(sizes), strict=True):
                    data[name] = piece.clone()  # A view would drag all the others into a saved file.
        return graphs

    def _of_dataset(self, dataset: Dataset) -> Dataset | list[Data]:
        if whole := joined_storage(dataset):
            dataset = copy(dataset)
            dataset.data = data = copy(dataset._data)
            names = self._attach(data, self._columns(whole.edge_index, whole.num_nodes, whole.batch))
            dataset.slices = dataset.slices | _slices(whole.node_counts, whole.edge_counts, names)
            return dataset
        graphs = self._of_list(list(dataset))
        if not isinstance(dataset, InMemoryDataset) or type(dataset).get is not InMemoryDataset.get or not graphs:
            return graphs
        dataset = copy(dataset)
        dataset.transform = dataset._indices = None  # The graphs have been through both.
        dataset.data, dataset.slices = dataset.collate(graphs)
        return dataset

    def __call__(self, data: Any) -> Any:
        if isinstance(data, Data | HeteroData):
            return self.forward(copy(data))
        if isinstance(data, Dataset):
            return self._of_dataset(data)
        is_several = not isinstance(data, Mapping) and (isinstance(data, Iterable) or hasattr(data, "__getitem__"))
        graphs = list(data) if is_several else [data]
        if strangers := [each for each in graphs if not isinstance(each, Data | HeteroData)]:
            raise InputError(f"AddStructure takes a Data, or a list or a dataset of them, not {strangers[0]!r:.60}")
        return self._of_list(graphs)

    def forward(self, data: Data) -> Data:
        ends = edges_of(graph := _with_edge_index(data))[0]
        names = self._attach(data, self._columns(ends, graph.num_nodes, data.batch))
        if hasattr(data, "_slice_dict") and data.batch is not None:  # A Batch needs these to be taken apart again.
            edges = torch.bincount(data.batch[ends[0]], minlength=data.num_graphs)
            slices = _slices(data.ptr.diff(), edges, names)
            data._slice_dict = data._slice_dict | slices
            data._inc_dict = data._inc_dict | dict.fromkeys(slices, torch.zeros(data.num_graphs, dtype=torch.int64))
        return data
