"""Triangles and clustering for each vertex, with NetworkX's conventions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustkit.analytics.passes import sum_at_vertices, total, xp_of
from trustkit.arrays import NUMPY, Array, ArrayModule, Columns, Ids, exact_sum
from trustkit.engines.base import Engine
from trustkit.engines.sinks import PER_VERTEX
from trustkit.io.ids.conversion import sort_order
from trustkit.results import ClusteringFigures
from trustkit.run.state import Needs, Run

NEEDS = Needs(per_entry=9, per_row=64)
_BATCH_ROWS = 1 << 16


class PerVertex(NamedTuple):
    """By inner id, for the vertices that have an edge."""

    degrees: Array
    triangles: Array
    clustering: Array
    xp: ArrayModule = NUMPY  # says where they are

    def on_host(self, engine: Engine) -> PerVertex:
        return (
            self
            if self.xp is NUMPY
            else PerVertex(
                engine.to_host(self.degrees), engine.to_host(self.triangles), engine.to_host(self.clustering)
            )
        )

    def columns(self, rows: np.ndarray) -> Columns:
        """On the host. A row that is outside the arrays is a vertex without edges."""
        connected = (rows >= 0) & (rows < len(self.degrees))
        columns: Columns = {}
        for name, values in zip(("degree", "triangles", "clustering"), self[:3], strict=True):
            columns[name] = column = np.zeros(len(rows), values.dtype)
            column[connected] = values[rows[connected]]
        return columns


def per_vertex(run: Run) -> PerVertex:
    xp, triangles = xp_of(run), total(run, PER_VERTEX)
    if not run.is_one_task:
        run.budget.require(48 * run.report.connected_vertices, "keeping one entry for each vertex")
    degrees = sum_at_vertices(run)
    return PerVertex(degrees, triangles, 2 * triangles / xp.maximum(degrees * (degrees - 1), 1), xp)


def summarize(run: Run, found: PerVertex, exclude_low_degree: bool) -> ClusteringFigures:
    report, closed_wedges = run.report, exact_sum(found.triangles)
    wedges = exact_sum(found.degrees * (found.degrees - 1) // 2)
    averaged = int((found.degrees >= 2).sum()) if exclude_low_degree else report.vertices
    return {
        "triangles": closed_wedges // 3,
        "transitivity": closed_wedges / wedges if wedges else 0.0,
        "average_clustering": float(found.clustering.sum()) / max(averaged, 1),
        "min_degree": int(found.degrees.min()) if report.edges and not report.isolated_vertices else 0,
        "mean_degree": 2 * report.edges / max(report.vertices, 1),
        "max_degree": int(found.degrees.max()) if report.edges else 0,
    }


def _columns(run: Run, found: PerVertex, ids: Ids, rows: np.ndarray) -> Columns:
    return {"vertex": run.partition.labels.shown(ids.take(rows)), **found.columns(rows)}


def vertex_table(run: Run, found: PerVertex) -> Iterator[Columns]:
    """Every vertex, in order of id."""
    found = found.on_host(run.engine)
    run.budget.require(40 * run.report.vertices, "keeping one entry for each vertex")
    ids = run.partition.labels.everyone()
    order = sort_order(ids)
    for start in range(0, max(len(order), 1), _BATCH_ROWS):
        yield _columns(run, found, ids, order[start : start + _BATCH_ROWS])


def top_vertices(run: Run, found: PerVertex, count: int) -> Columns:
    """The vertices with the most triangles. Ties go to the higher degree, and then to the lower id."""
    found, labels, connected = found.on_host(run.engine), run.partition.labels, len(found.degrees)
    ids = labels.everyone() if count > connected else labels.seen[:connected]
    order = sort_order(ids)
    degree, triangles = (
        np.pad(values, (0, len(ids) - connected))[order] for values in (found.degrees, found.triangles)
    )
    return _columns(run, found, ids, order[np.lexsort((-degree, -triangles))[:count]])
