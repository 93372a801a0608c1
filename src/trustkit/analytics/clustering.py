"""Triangles and clustering for each vertex, with NetworkX's conventions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trustkit.analytics.count import run_tasks, run_whole
from trustkit.arrays import NUMPY, Array, ArrayModule, Columns, Ids
from trustkit.engines.base import Engine
from trustkit.engines.sinks import PER_VERTEX
from trustkit.graph import Block, Task
from trustkit.io.ids.conversion import sort_order
from trustkit.results import ClusteringFigures
from trustkit.run.state import Needs, Run

NEEDS = Needs(per_entry=9, per_row=64)
_BATCH_ROWS = 1 << 16


@dataclass(frozen=True)
class PerVertex:
    """By inner id, for the vertices that have an edge."""

    degrees: Array
    triangles: Array
    xp: ArrayModule = NUMPY  # says where they are

    def on_host(self, engine: Engine) -> PerVertex:
        return self if self.xp is NUMPY else PerVertex(engine.to_host(self.degrees), engine.to_host(self.triangles))


def clustering_of(degrees: Array, triangles: Array, xp: ArrayModule = NUMPY) -> Array:
    return 2 * triangles / xp.maximum(degrees * (degrees - 1), 1)


def _incoming(engine: Engine, block: Block) -> Array:
    # NumPy's add.at is quick only on 64 bits, and CuPy's takes those only unsigned before 14.1.
    incoming, step = engine.xp.zeros(block.rows, dtype=np.uint64), 2 * engine.chunk_rows()
    for start in range(0, block.entries, step):
        engine.xp.add.at(incoming, block.ids[start : start + step], np.uint64(1))
    return incoming.view(np.int64)


def _degrees_in(engine: Engine, block: Block) -> tuple[np.ndarray, np.ndarray]:
    return engine.to_host(block.lengths().astype(np.int32)), engine.to_host(_incoming(engine, block).astype(np.int32))


def _vertex_task(engine: Engine, task: Task, method: str) -> list[np.ndarray]:
    return [engine.to_host(counts) for counts in engine.intersect(task, PER_VERTEX, method)[1:]]


def degrees(run: Run) -> np.ndarray:
    partition = run.partition
    total = np.zeros((partition.rows, partition.n), np.int64)  # row-major order is the inner ids' order
    for (i, j), (outgoing, incoming) in zip(partition.places, partition.map_blocks_on_engine(_degrees_in), strict=True):
        total[:, i] += outgoing
        total[:, j] += incoming
    return total.reshape(-1)[: run.report.connected_vertices]


def per_vertex(run: Run) -> PerVertex:
    partition = run.partition
    if run.is_one_task:
        with run.timing():
            block, counts = run.whole.table, run_whole(run, PER_VERTEX)
            return PerVertex(_incoming(run.engine, block) + block.lengths(), counts, run.engine.xp)
    triangles = np.zeros((partition.rows, partition.n), np.int64)
    with run.timing():
        for task, credits in run_tasks(run, run.tasks(), _vertex_task):
            for residue, found in zip((task.i, task.k, task.j), credits, strict=True):
                triangles[:, residue] += found
        run.budget.require(48 * run.report.connected_vertices, "keeping one entry for each vertex")
        return PerVertex(degrees(run), triangles.reshape(-1)[: run.report.connected_vertices])


def exact_sum(values: np.ndarray) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def summarize(run: Run, found: PerVertex, exclude_low_degree: bool) -> ClusteringFigures:
    report, closed_wedges = run.report, exact_sum(found.triangles)
    wedges = exact_sum(found.degrees * (found.degrees - 1) // 2)
    averaged = int((found.degrees >= 2).sum()) if exclude_low_degree else report.vertices
    return {
        "triangles": closed_wedges // 3,
        "transitivity": closed_wedges / wedges if wedges else 0.0,
        "average_clustering": float(clustering_of(found.degrees, found.triangles, found.xp).sum()) / max(averaged, 1),
        "min_degree": int(found.degrees.min()) if report.edges and not report.isolated_vertices else 0,
        "mean_degree": 2 * report.edges / max(report.vertices, 1),
        "max_degree": int(found.degrees.max()) if report.edges else 0,
    }


def _columns(run: Run, found: PerVertex, ids: Ids, rows: np.ndarray) -> Columns:
    connected = rows < len(found.degrees)
    degree, triangles = np.zeros((2, len(rows)), np.int64)
    degree[connected], triangles[connected] = found.degrees[rows[connected]], found.triangles[rows[connected]]
    vertex = run.partition.labels.shown(ids.take(rows))
    return {"vertex": vertex, "degree": degree, "triangles": triangles, "clustering": clustering_of(degree, triangles)}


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
