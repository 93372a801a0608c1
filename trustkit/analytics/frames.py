"""Result tables as data frames. What was computed on a device stays there."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from trustkit.analytics.clustering import PerVertex
from trustkit.analytics.edge_table import BatchedTable, Batches, EdgeColumns
from trustkit.io.ids.conversion import sort_order
from trustkit.run.run import Run
from trustkit.structures.arrays import Array, Columns, DeviceColumns, Ids, Taken

if TYPE_CHECKING:
    import pandas as pd

Column = Callable[[Array], Array | Taken]


def _joined(batches: Batches, rows: int) -> Columns:
    """Numbers go straight into their final columns, so that no batch outlives its turn."""
    first = batches.batch(0) if isinstance(batches, BatchedTable) else next(batches, {})
    numbers = {name: np.empty(rows, values.dtype) for name, values in first.items() if isinstance(values, np.ndarray)}

    def place(start: int, batch: Columns) -> tuple[int, Columns]:
        """Where the batch ends, and its text."""
        end = start + max(map(len, batch.values()), default=0)
        for name, column in numbers.items():
            column[start:end] = batch[name]
        return end, {name: values for name, values in batch.items() if name not in numbers}

    placed, names = [place(0, first)], list(first)
    del first
    if isinstance(table := batches, BatchedTable):
        placed += table.pool.map(lambda start: place(start, table.batch(start)), table.starts[1:])
    else:
        for batch in batches:
            placed.append(place(placed[-1][0], batch))
    columns: Columns = {name: column[: placed[-1][0]] for name, column in numbers.items()}
    if text := placed[0][1]:
        import pyarrow as pa

        columns |= {name: pa.chunked_array([each[name] for _, each in placed]) for name in text}
    return {name: columns[name] for name in names}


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
        order = engine.order_of(numbers)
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
    columns: DeviceColumns = {"vertex": column(xp.arange(len(ids), dtype=np.int32))}
    for name, values in zip(("degree", "triangles", "clustering"), found[:3], strict=True):
        columns[name] = xp.concatenate([values, xp.zeros(len(ids) - len(values), dtype=values.dtype.type)])[order]
    return run.engine.frame_on_device(columns)


def edge_frame(run: Run, values: Array, columns: EdgeColumns, at_least: int) -> pd.DataFrame:
    positions, column = positions_on_device(run)
    sources, targets, values = run.engine.order_edges(run.whole.table, positions, values, at_least).columns(slice(None))
    shown = columns.placed(run, run.engine.xp, positions).of(sources, targets, values)
    return run.engine.frame_on_device({"source": column(sources), "target": column(targets), **shown})
