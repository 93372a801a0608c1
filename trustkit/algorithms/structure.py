"""The columns of both vertices and edges from one build, as arrays that stay on the engine. trustkit.pyg uses it.

The vertices must be numbered from 0 and declared, as those of an edge_index are.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trustkit.algorithms import EDGE_FEATURES, VERTEX_FEATURES
from trustkit.algorithms.clustering import Formula, PerVertex, by_formula
from trustkit.algorithms.kit import (
    BY_EDGE, EDGE_TRIANGLES, Algorithm, Array, Family, Outcome, Result, Rule, Run, RunOptions, SortedIds, Workings,
    add_option, edge_support, feature_columns, feature_families, feature_rules,
)  # fmt: skip

_NEED_MORE_THAN_EDGES = ("strength", "motifs")
VERTEX_NAMES = (*PerVertex._fields, *(name for name in VERTEX_FEATURES if name not in _NEED_MORE_THAN_EDGES))
EDGE_NAMES = ("triangles", *EDGE_FEATURES)


class Arrays(NamedTuple):
    """Each name has a matrix, with a row for each vertex, or for each row of the input."""

    vertices: dict[str, Array]
    edges: dict[str, Array]


def _added(names: Iterable[str] | None) -> list[str]:
    return [name for name in names or () if name not in PerVertex._fields]


def _placed(run: Run, columns: Sequence[Array], places: Array, rows: int) -> Array:
    """Returns a matrix with the columns' cells in these rows, and zeros in all others."""
    kind = np.float64 if columns[0].dtype.kind == "f" else np.int64
    cells = run.xp.empty((len(columns[0]), len(columns)), dtype=kind)
    for at, column in enumerate(columns):
        cells[:, at] = column
    matrix = run.xp.zeros(rows * len(columns), dtype=kind).reshape(rows, len(columns))
    matrix[places[: len(cells)]] = cells
    return run.engine.keep(matrix)


@dataclass(eq=False)
class Structure(Algorithm):
    """Give the columns of vertices and of edges."""

    add: Sequence[str] | None = add_option(VERTEX_NAMES)
    edges: Sequence[str] | None = add_option(EDGE_NAMES)

    function = "AddStructure"
    takes = ("values", "order")
    result = Result("Arrays", figure="arrays")

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        return feature_rules(_added(added), VERTEX_FEATURES)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        of_vertices = feature_families(_added(self.add), VERTEX_FEATURES)
        of_edges = *EDGE_TRIANGLES, BY_EDGE, *feature_families(_added(self.edges), EDGE_FEATURES)
        return *Formula.families, *of_vertices, *(of_edges if self.edges else ())

    def _of_vertices(self, workings: Workings) -> dict[str, Array]:
        run, found = workings.run, {}
        if run.traits.has_device and run.report.edges:
            places = SortedIds.of(run, on_device=True, with_isolated=True).positions
        else:
            places = run.engine.to_device(np.asarray(run.partition.labels.everyone()))
        usual = by_formula(workings, None)._asdict() if set(self.add or ()) & set(PerVertex._fields) else {}
        for name in self.add or ():
            columns = [usual[name]] if name in usual else [*feature_columns([name], VERTEX_FEATURES, workings).values()]
            found[name] = _placed(run, columns, places, run.report.vertices)
        return found

    def _of_edges(self, workings: Workings) -> dict[str, Array]:
        run, pairs = workings.run, workings.run.given_rows
        assert pairs is not None
        xp, rows = run.xp, run.xp.flatnonzero(pairs[0::2] != pairs[1::2])
        ends = pairs[0::2].take(rows), pairs[1::2].take(rows)
        entries, found = run.engine.locate(run.graph.block, xp.maximum(*ends), xp.minimum(*ends)), {}
        for name in self.edges or ():
            is_usual = name == "triangles"
            cells = workings.of(edge_support)[0] if is_usual else feature_columns([name], EDGE_FEATURES, workings)[name]
            found[name] = _placed(run, [cells.take(entries)], rows, len(pairs) // 2)
        return found

    def compute(self, run: Run) -> Outcome[Mapping[str, Arrays]]:
        workings = Workings(run)
        edges = self._of_edges(workings) if self.edges else {}
        found = Arrays(self._of_vertices(workings), edges)
        if run.traits.is_emulated:
            found = Arrays(*({name: run.on_host(each) for name, each in part.items()} for part in found))
        run.engine.synchronize()
        return Outcome(run, {"arrays": found})
