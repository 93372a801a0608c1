"""Result tables as data frames. What was computed on a device stays there."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.analytics.clustering import PerVertex, clustering_of
from trustkit.analytics.edge_table import Batches, sorted_whole_edges
from trustkit.arrays import Array, Columns, DeviceColumns, Ids, Taken
from trustkit.io.ids.conversion import sort_order
from trustkit.run.state import Run

if TYPE_CHECKING:
    import pandas as pd

Column = Callable[[Array], Array | Taken]


def _joined(batches: Batches, rows: int) -> Columns:
    """Numbers go straight into their final columns, so that no batch outlives its turn."""
    columns: dict[str, Any] = {}
    filled = 0
    for batch in batches:
        for name, values in batch.items():
            if not isinstance(values, np.ndarray):
                columns.setdefault(name, []).append(values)
                continue
            if name not in columns:
                columns[name] = np.empty(rows, values.dtype)
            columns[name][filled : filled + len(values)] = values
        filled += len(values)
    if text := [name for name, column in columns.items() if isinstance(column, list)]:
        import pyarrow as pa

        columns |= {name: pa.chunked_array(columns[name]) for name in text}
    return {name: column[:filled] for name, column in columns.items()}


def host_frame(run: Run, batches: Batches, rows: int) -> pd.DataFrame:
    return run.engine.frame(_joined(batches, rows))


def stays_on_device(run: Run) -> bool:
    """Arbitrary Python objects, as ids, cannot go there."""
    if not (run.options.as_frames and run.engine.traits.has_device and run.is_one_task and run.report.edges):
        return False
    labels = run.partition.labels
    return getattr(labels.shown(labels.seen[:1]), "dtype", None) != np.dtype(object)


def sorted_on_device(run: Run, ids: Ids) -> tuple[Array, Column]:
    """The order of the ids, and a function from positions in that order to a column of them."""
    engine, labels = run.engine, run.partition.labels
    if isinstance(ids, np.ndarray) and not labels.names:
        numbers = engine.to_device(ids)
        order = engine.xp.argsort(numbers)
        return order, numbers[order].__getitem__
    order = sort_order(ids)
    shown = labels.shown(ids.take(order))
    if isinstance(shown, np.ndarray):
        return engine.to_device(order), engine.to_device(shown).__getitem__
    return engine.to_device(order), lambda positions: Taken(shown, positions)


def positions_on_device(run: Run) -> tuple[Array, Column]:
    """The same, with each connected vertex's position."""
    xp, connected = run.engine.xp, run.report.connected_vertices
    order, column = sorted_on_device(run, run.partition.labels.seen[:connected])
    positions = xp.empty(connected, dtype=np.int32)
    positions[order] = xp.arange(connected, dtype=np.int32)
    return positions, column


def vertex_frame(run: Run, found: PerVertex) -> pd.DataFrame:
    xp, ids = run.engine.xp, run.partition.labels.everyone()
    order, column = sorted_on_device(run, ids)
    isolated = xp.zeros(len(ids) - len(found.degrees), dtype=np.int64)
    degree, triangles = (xp.concatenate([values, isolated])[order] for values in (found.degrees, found.triangles))
    columns: DeviceColumns = {"vertex": column(xp.arange(len(ids), dtype=np.int32)), "degree": degree}
    return run.engine.frame_on_device(
        columns | {"triangles": triangles, "clustering": clustering_of(degree, triangles, xp)}
    )


def edge_frame(run: Run, values: Array, name: str, at_least: int) -> pd.DataFrame:
    positions, column = positions_on_device(run)
    sources, targets, values = sorted_whole_edges(run, positions, values, at_least).columns(
        slice(None), run.engine.to_device
    )
    return run.engine.frame_on_device({"source": column(sources), "target": column(targets), name: values})
