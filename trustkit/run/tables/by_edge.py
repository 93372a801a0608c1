"""Tables with a row for each edge: its source before its target, and the rows in that order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import count
from typing import NamedTuple, cast

import numpy as np

from trustkit.engines import create_engine
from trustkit.engines.edge_order import OrderedEdges, SortedEdges, pair_keys
from trustkit.engines.sink import SUPPORT, Sink
from trustkit.graph.tasks import Place
from trustkit.run.passes import degrees_in, task_outputs, whole_outputs
from trustkit.run.run import Run
from trustkit.run.tables.id_columns import decoder
from trustkit.run.tables.sorted_ids import SortedIds
from trustkit.run.tables.table import Part, Table, TableInPieces, batch_rows, stays_on_device
from trustkit.scale.needs import WRITER_BYTES, MemoryNeeds
from trustkit.scale.spill import Bins, Extent, Spill
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, distinct
from trustkit.system import progress
from trustkit.system.thread_pool import ThreadPool

# These are the needs of a table of each edge's support.
EDGE_NEEDS = MemoryNeeds(
    task_per_entry=8, task_per_vertex=16, computing=60, showing=36, id_copies=2, buffers=WRITER_BYTES
)
_SORT_BYTES_PER_EDGE = 56
_STEP = 1 << 17


class EdgeColumns(NamedTuple):
    """Describes what a table shows of the edges' values."""

    # It is given the array module and some edges' values, and with ``at_vertices`` those of their two ends.
    of: Callable[..., dict[str, Array]]
    at_vertices: Array | None = None  # These are by inner id, and are passed on as float64s.

    @classmethod
    def named(cls, name: str) -> EdgeColumns:
        return cls(lambda xp, values: {name: values})


def _tabulator(run: Run, ids: SortedIds, columns: EdgeColumns) -> Callable[[OrderedEdges, ThreadPool | None], Table]:
    """Returns a function that makes a table of some edges."""
    xp: ArrayModule = run.engine.xp if ids.is_on_device else NUMPY
    step, by_position = batch_rows(run, ids.ids), None
    if columns.at_vertices is not None:
        by_position = xp.empty(len(ids.positions), dtype=np.float64)
        by_position[ids.positions] = columns.at_vertices if ids.is_on_device else run.on_host(columns.at_vertices)

    decoded = decoder(run, ids.is_on_device, "source", "target")

    def tabulate(edges: OrderedEdges, pool: ThreadPool | None) -> Table:
        def part(rows: slice) -> Part:
            if by_position is None and not ids.is_text:
                sources, targets, values = edges.columns_under(cast(Array, ids.ids), rows)
                return decoded({"source": sources, "target": targets, **columns.of(xp, values)})
            sources, targets, values = edges.columns(rows)
            ends = () if by_position is None else (by_position.take(sources), by_position.take(targets))
            table = {"source": ids.column(sources), "target": ids.column(targets), **columns.of(xp, values, *ends)}
            return decoded(table)

        return Table(run.engine, len(edges), part, ids.is_on_device, step, pool, edges.spare_words())

    return tabulate


def by_edge(run: Run, values: Array, columns: EdgeColumns, at_least: int = 0) -> Table:
    """Tabulates a graph of one block, from a value for each entry. Those below ``at_least`` are left out."""
    if run.given_rows is not None:
        from trustkit.run.tables.by_row import by_row

        return by_row(run, run.given_rows, values, *columns)
    engine, ids = run.engine, SortedIds.of(run, stays_on_device(run))
    edges = engine.order_edges(run.graph.block, engine.to_device(ids.positions), values, at_least)
    return _tabulator(run, ids, columns)(edges if ids.is_on_device else edges.on_host(engine.to_host), None)


def by_edge_from(run: Run, columns: Mapping[str, Array]) -> Table:
    """Tabulates two or more columns, each with a whole number for each entry."""
    kinds, rows = {name: values.dtype for name, values in columns.items()}, run.graph.block.entries
    cells = run.engine.xp.empty(rows * len(kinds), dtype=np.int64).reshape(rows, len(kinds))
    for at, values in enumerate(columns.values()):
        cells[:, at] = values

    def apart(xp: ArrayModule, some: Array) -> dict[str, Array]:
        return {name: some[:, at].astype(kind) for at, (name, kind) in enumerate(kinds.items())}

    return by_edge(run, cells, EdgeColumns(apart))


def _triangles(values: Array) -> int:
    return int((values if values.ndim == 1 else values[:, 0]).sum(dtype=np.int64))


def _shaped(sink: Sink, values: Array) -> Array:
    return values.reshape(-1, sink.width) if sink.width > 1 else values


def whole_support(run: Run, sink: Sink = SUPPORT, at_vertices: Array | None = None) -> tuple[Array, int]:
    """Returns the sink's cell for each entry of the one block, on the device, and the number of triangles."""
    with run.timing():
        support = _shaped(sink, whole_outputs(run, sink, at_vertices))
        return support, _triangles(support) // 3


def _support_of_passes(run: Run, sink: Sink, passes: Sequence[Array | None]) -> tuple[Array, int]:
    """Returns what ``whole_support`` does, with the cells of all the passes side by side."""
    if len(passes) == 1:
        return whole_support(run, sink, passes[0])
    cells = run.engine.xp.empty((run.graph.block.entries, sink.width * len(passes)), dtype=sink.dtype)
    for at, at_vertices in enumerate(passes):
        cells[:, at * sink.width : (at + 1) * sink.width], triangles = whole_support(run, sink, at_vertices)
    return cells, triangles


def _spilled_support(
    run: Run, spill: Spill, sink: Sink, passes: Sequence[Array | None]
) -> tuple[dict[Place, Extent], int]:
    partition, wide = run.partition, sink._replace(width=sink.width * len(passes))
    extents = {
        place: spill.put(_shaped(wide, np.zeros(wide.width * partition.entries[place], sink.dtype)))
        for place in partition.places
    }
    with run.timing():
        for at, at_vertices in enumerate(passes):
            triangles = 0
            for task, found in task_outputs(run, sink, at_vertices=at_vertices):
                triangles += _triangles(_shaped(sink, found[0]))
                for place in task.places:
                    total = spill.get(extents[place])
                    total.reshape(-1, len(passes), sink.width)[:, at] += found.pop(0).reshape(-1, sink.width)
                    spill.replace(extents[place], total)
                    del total
    return extents, triangles


def _first_keys(degrees: np.ndarray, ids: SortedIds, per_bin: int) -> np.ndarray:
    """Returns the first key of each bin after the first. Bins are ranges of sources, or of one hub's targets."""
    hubs, targets = ids.positions[degrees > per_bin // 2].astype(np.int64), np.arange(0, len(degrees), per_bin)
    totals = np.zeros(len(degrees) + 1, np.int64)
    totals[:-1][ids.positions] = degrees
    np.cumsum(totals, out=totals)
    sources = np.searchsorted(totals, np.arange(per_bin // 2, totals[-1], per_bin // 2))
    of_hubs = (hubs[:, None] << ids.bits | targets).ravel()
    return distinct(np.concatenate([sources << ids.bits, of_hubs, (hubs + 1) << ids.bits]))


def _from_disk(run: Run, spill: Spill, support: dict[Place, Extent], columns: EdgeColumns) -> TableInPieces:
    """Sorts by distribution: edges go to bins by ranges of their keys, and each bin is sorted alone."""
    degrees = degrees_in(run).astype(np.int32)
    partition, ids = run.partition, SortedIds.of(run, on_device=False)
    tabulate = _tabulator(run, ids, columns)
    edge_bytes = _SORT_BYTES_PER_EDGE + 2 * next(iter(support.values())).item_bytes
    firsts = _first_keys(degrees, ids, max((run.budget.left() - WRITER_BYTES) // edge_bytes, _STEP // 2))
    del degrees
    key_bins, value_bins = Bins(spill), Bins(spill)
    for place in progress.track(partition.places, len(support), "sorting block"):
        for start, (u, v) in zip(count(0, _STEP), partition.host_edges(place, _STEP), strict=False):
            keys = pair_keys(NUMPY, ids.positions[u], ids.positions[v], ids.bits)
            keys = keys[order := np.argsort(keys)]
            bounds = np.concatenate([[0], np.searchsorted(keys, firsts), [len(keys)]]).astype(np.int32)
            key_bins.add(keys, bounds)
            value_bins.add(spill.get(support[place].part(start, start + len(u)))[order], bounds)

    host = create_engine("cpu", ThreadPool(1))

    def sorted_bin(number: int) -> Table:
        keys, values = (spill.get(*bins.extents(number)) for bins in (key_bins, value_bins))
        return tabulate(SortedEdges(host, keys, values, ids.bits), host.pool)

    return TableInPieces(run.engine, run.report.edges, map(sorted_bin, range(len(firsts) + 1)))


def sink_by_edge(
    run: Run, columns: EdgeColumns, sink: Sink = SUPPORT, passes: Sequence[Array | None] = (None,)
) -> tuple[Table | TableInPieces, int]:
    """Runs a sink whose first number is each edge's triangles. Returns its table, and the number of triangles.

    It runs once for each of ``passes``, which is what it reads at the vertices. An entry's cells lie side by side.
    """
    if run.is_one_task:
        values, triangles = _support_of_passes(run, sink, passes)
        return by_edge(run, values, columns), triangles
    spill = run.stack.enter_context(closing(Spill()))
    extents, triangles = _spilled_support(run, spill, sink, passes)
    return _from_disk(run, spill, extents, columns), triangles
