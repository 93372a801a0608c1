"""Tables with a row for each vertex, or for some of them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from trustkit.graph.lookup import Found
from trustkit.io.ids.conversion import order_of_distinct
from trustkit.run.run import Run
from trustkit.run.tables.id_columns import decoder
from trustkit.run.tables.sorted_ids import SortedIds
from trustkit.run.tables.table import Part, Table, batch_rows, stays_on_device
from trustkit.structures.arrays import Array, Ids
from trustkit.structures.columns import take
from trustkit.system.thread_pool import ThreadPool

ByInnerId = Mapping[str, Array]  # Each column has a value for each vertex that has an edge.


def values_at(columns: Mapping[str, np.ndarray], inner: np.ndarray) -> dict[str, np.ndarray]:
    """Returns these vertices' values. An inner id that is outside the columns has no edge, and gets 0."""
    found, inner = {}, inner.astype(np.intp, copy=False)
    lowest, highest = inner.min(initial=0), inner.max(initial=-1)
    for name, values in columns.items():
        found[name] = values.take(inner, mode="clip") if len(values) else np.zeros(len(inner), values.dtype)
        if lowest < 0 or highest >= len(values):
            found[name][(inner < 0) | (inner >= len(values))] = 0
    return found


def some_vertices(run: Run, columns: ByInnerId, ids: Ids, order: np.ndarray, found: Found | None = None) -> Table:
    """Returns a row for each of ``ids[order]``. An id's position is its inner id, unless ``found`` gives that."""
    on_host = {name: run.on_host(values) for name, values in columns.items()}
    shown, decoded = found.shown if found else run.partition.labels.shown, decoder(run, False, "vertex")

    def part(rows: slice) -> Part:
        codes = take(ids, chosen := order[rows])
        values = values_at(on_host, found.inner[chosen] if found else chosen)
        return decoded({"vertex": codes if run.groups else shown(codes), **values})

    pool = ThreadPool(1) if run.budget.is_explicit else None
    return Table(run.engine, len(order), part, step=batch_rows(run, ids), pool=pool)


def by_vertex(run: Run, columns: ByInnerId) -> Table:
    """Returns a row for every vertex, in order of id."""
    if not stays_on_device(run):
        ids = run.partition.labels.everyone()
        return some_vertices(run, columns, ids, order_of_distinct(ids))
    xp, sorted_ids = run.engine.xp, SortedIds.of(run, on_device=True, with_isolated=True)
    vertices, decoded = len(sorted_ids.ids), decoder(run, True, "vertex")

    def whole(_: slice) -> Part:
        placed = {name: xp.zeros(vertices, dtype=values.dtype.type) for name, values in columns.items()}
        for name, values in columns.items():
            placed[name][sorted_ids.positions[: len(values)]] = run.engine.to_device(values)
        return decoded({"vertex": sorted_ids.column(xp.arange(vertices, dtype=np.int32)), **placed})

    return Table(run.engine, vertices, whole, is_on_device=True)
