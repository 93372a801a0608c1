"""The triangles at each edge, and sums over them."""

from __future__ import annotations

from contextlib import closing
from itertools import chain, count

import numpy as np

from trustkit.analytics.edge_table import Batches, EdgeColumns, SortedIds
from trustkit.analytics.passes import run_whole, sum_at_vertices, task_outputs
from trustkit.engines import create_engine
from trustkit.engines.edge_order import SortedEdges, pair_keys
from trustkit.engines.sink import SUPPORT, Sink
from trustkit.graph.tasks import Place
from trustkit.run.run import Needs, Run
from trustkit.scale.demand import WRITER_BYTES, Demand
from trustkit.scale.spill import Bins, Extent, Spill
from trustkit.structures.arrays import NUMPY, Array, distinct
from trustkit.system import progress
from trustkit.system.thread_pool import ThreadPool

NEEDS = Needs(per_entry=8, per_row=16, demand=Demand(computing=60, showing=36, id_copies=2, fixed=WRITER_BYTES))
_SORT_BYTES_PER_EDGE = 56
_STEP = 1 << 17


def _triangles(values: Array) -> int:
    return int((values if values.ndim == 1 else values[:, 0]).sum(dtype=np.int64))


def _shaped(sink: Sink, values: Array) -> Array:
    return values.reshape(-1, sink.width) if sink.width > 1 else values


def whole_support(run: Run, sink: Sink = SUPPORT, at_vertices: Array | None = None) -> tuple[Array, int]:
    """The sink's cell for each entry of the one block, on the device, and the number of triangles."""
    with run.timing():
        support = _shaped(sink, run_whole(run, sink, at_vertices))
        return support, _triangles(support) // 3


def _spilled_support(run: Run, spill: Spill, sink: Sink, at_vertices: Array | None) -> tuple[dict[Place, Extent], int]:
    partition, triangles = run.partition, 0
    extents = {
        place: spill.put(_shaped(sink, np.zeros(sink.width * partition.entries[place], sink.dtype)))
        for place in partition.places
    }
    with run.timing():
        for task, found in task_outputs(run, sink, at_vertices=at_vertices):
            triangles += _triangles(_shaped(sink, found[0]))
            for place in task.places:
                total = spill.get(extents[place])
                total += _shaped(sink, found.pop(0))
                spill.replace(extents[place], total)
                del total
    return extents, triangles


def _first_keys(degrees: np.ndarray, ids: SortedIds, per_bin: int) -> np.ndarray:
    """Of every bin but the first. Bins go by ranges of sources, and those of a hub by ranges of its targets too."""
    hubs, targets = ids.positions[degrees > per_bin // 2].astype(np.int64), np.arange(0, len(degrees), per_bin)
    totals = np.zeros(len(degrees) + 1, np.int64)
    totals[:-1][ids.positions] = degrees
    np.cumsum(totals, out=totals)
    sources = np.searchsorted(totals, np.arange(per_bin // 2, totals[-1], per_bin // 2))
    of_hubs = (hubs[:, None] << ids.bits | targets).ravel()
    return distinct(np.concatenate([sources << ids.bits, of_hubs, (hubs + 1) << ids.bits]))


def _external_edge_table(run: Run, spill: Spill, support: dict[Place, Extent], columns: EdgeColumns) -> Batches:
    """A distribution sort: edges go to bins by ranges of their keys, and each bin is sorted alone."""
    degrees = sum_at_vertices(run).astype(np.int32)
    partition, ids = run.partition, SortedIds(run)
    columns = columns.placed(run, NUMPY, ids.positions)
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

    def sorted_bin(number: int) -> Batches:
        keys, values = (spill.get(*bins.extents(number)) for bins in (key_bins, value_bins))
        return ids.batches(SortedEdges(host, keys, values, ids.bits), columns, host.pool)

    return chain.from_iterable(map(sorted_bin, range(len(firsts) + 1)))


def partitioned_edge_table(
    run: Run, columns: EdgeColumns, sink: Sink = SUPPORT, at_vertices: Array | None = None
) -> tuple[Batches, int]:
    """The table, and the number of triangles."""
    spill = run.stack.enter_context(closing(Spill()))
    extents, triangles = _spilled_support(run, spill, sink, at_vertices)
    return _external_edge_table(run, spill, extents, columns), triangles
