"""A value for each edge, under the user's ids: source before target, and rows in that order."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from trustkit.engines.edge_order import OrderedEdges
from trustkit.io.ids.conversion import arrow_to_text, sort_order
from trustkit.run.run import Run
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, Columns, Ids
from trustkit.system.thread_pool import ThreadPool

BATCH_ROWS = 1 << 16
_FEWEST_BATCH_ROWS, _BATCH_TEXT_BYTES = 64, 1 << 19

Batches = Iterator[Columns]


def batch_rows(run: Run, ids: Ids) -> int:
    """Under a memory limit, long ids make for short batches."""
    if isinstance(ids, np.ndarray) or not len(ids) or not run.budget.is_explicit:
        return BATCH_ROWS
    longest = int(np.diff(arrow_to_text(ids).offsets).max())
    return min(max(_BATCH_TEXT_BYTES // max(longest, 1), _FEWEST_BATCH_ROWS), BATCH_ROWS)


class EdgeColumns(ABC):
    """What a table shows of the edges' values."""

    def placed(self, run: Run, xp: ArrayModule, positions: Array) -> EdgeColumns:
        """Once each inner id has its position in the order of the user's ids."""
        return self

    @abstractmethod
    def of(self, sources: Array, targets: Array, values: Array) -> dict[str, Array]: ...


class Named(EdgeColumns):
    def __init__(self, name: str) -> None:
        self._name = name

    def of(self, sources: Array, targets: Array, values: Array) -> dict[str, Array]:
        return {self._name: values}


class BatchedTable(Iterator[Columns]):
    """Its batches can also be made in any order, from their first rows. There is at least one."""

    def __init__(self, batch: Callable[[int], Columns], rows: int, pool: ThreadPool, step: int = BATCH_ROWS) -> None:
        self.batch, self.starts, self.pool = batch, range(0, max(rows, 1), step), pool
        self._in_order = pool.map(batch, self.starts)

    def __next__(self) -> Columns:
        return next(self._in_order)


class SortedIds:
    """The ids of the connected vertices in their own order, and each inner id's position among them."""

    def __init__(self, run: Run) -> None:
        labels, connected = run.partition.labels, run.report.connected_vertices
        seen = labels.seen[:connected]
        order = sort_order(seen)
        self.ids = labels.shown(seen.take(order))
        self.positions = np.empty(connected, np.int32)
        self.positions[order] = np.arange(connected, dtype=np.int32)
        self.bits, self._step = max(connected.bit_length(), 1), batch_rows(run, self.ids)

    def batches(self, edges: OrderedEdges, columns: EdgeColumns, pool: ThreadPool) -> Batches:
        def batch(start: int) -> Columns:
            sources, targets, values = edges.columns(slice(start, start + self._step))
            return {
                "source": self.ids.take(sources),
                "target": self.ids.take(targets),
                **columns.of(sources, targets, values),
            }

        return BatchedTable(batch, len(edges), pool, self._step)


def whole_edge_table(run: Run, values: Array, columns: EdgeColumns, at_least: int = 0) -> Batches:
    engine, ids = run.engine, SortedIds(run)
    edges = engine.order_edges(run.whole.table, engine.to_device(ids.positions), values, at_least).on_host(
        engine.to_host
    )
    return ids.batches(edges, columns.placed(run, NUMPY, ids.positions), engine.pool)
