"""Triangles and clustering for each vertex, with NetworkX's conventions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustkit.analytics.edge_table import batch_rows
from trustkit.analytics.passes import sum_at_vertices, total, xp_of
from trustkit.engines.engine import Engine
from trustkit.engines.sink import PER_VERTEX
from trustkit.io.ids.conversion import sort_order
from trustkit.options import Options
from trustkit.results import ClusteringFigures
from trustkit.run.run import Needs, Run
from trustkit.scale.demand import Demand
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, Columns, Ids, exact_sum

_RANKED_ROWS = 1 << 16


def needs(options: Options, shown: Demand) -> Needs:
    """``shown`` is for what becomes of the counts."""
    beside_tasks, computing = (32, 88) if options.payload else (8, 48)
    return Needs(per_entry=9, per_row=64, demand=shown._replace(beside_tasks=beside_tasks, computing=computing))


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

    def columns(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """On the host. A row that is outside the arrays is a vertex without edges."""
        connected = (rows >= 0) & (rows < len(self.degrees))
        columns = {}
        for name, values in zip(("degree", "triangles", "clustering"), self[:3], strict=True):
            columns[name] = column = np.zeros(len(rows), values.dtype)
            column[connected] = values[rows[connected]]
        return columns


def per_vertex(run: Run) -> PerVertex:
    xp, triangles = xp_of(run), total(run, PER_VERTEX)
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
    ids = run.partition.labels.everyone()
    order, step = sort_order(ids), batch_rows(run, ids)
    for start in range(0, max(len(order), 1), step):
        yield _columns(run, found, ids, order[start : start + step])


def top_vertices(run: Run, found: PerVertex, count: int) -> Columns:
    """The vertices with the most triangles. Ties go to the higher degree, and then to the lower id."""
    found, labels, connected = found.on_host(run.engine), run.partition.labels, len(found.degrees)
    ids = labels.everyone(count - connected) if count > connected else labels.seen[:connected]
    best = np.empty(0, np.int64)
    for start in range(0, len(ids), step := max(_RANKED_ROWS, count)):
        rows = np.arange(start, min(start + step, len(ids)))
        if len(best) == count:
            rows = rows[found.columns(rows)["triangles"] >= found.columns(best[-1:])["triangles"]]
        rows = np.concatenate([best, rows])
        columns = found.columns(rows := rows[sort_order(ids.take(rows))])
        best = rows[np.lexsort((-columns["degree"], -columns["triangles"]))[:count]]
    return _columns(run, found, ids, best)
