"""The triangles at each edge, and sums over them."""

from __future__ import annotations

from contextlib import closing
from itertools import chain

import numpy as np

from trustkit import progress
from trustkit.analytics.edge_table import Batches, EdgeColumns, SortedIds
from trustkit.analytics.passes import run_whole, sum_at_vertices, task_outputs
from trustkit.arrays import NUMPY, Array
from trustkit.engines.edge_order import SortedEdges, pair_keys
from trustkit.engines.sinks import SUPPORT, Sink
from trustkit.run.state import Needs, Run
from trustkit.scale.spill import Bins, Extent, Spill
from trustkit.tasks import Place
from trustkit.threads import ThreadPool

NEEDS = Needs(per_entry=8, per_row=16)
_SORT_BYTES_PER_EDGE = 56
_WRITER_BYTES = 24_000_000  # Arrow's buffers, and the code that it loads once rows are written
_STEP = 1 << 18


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


def _external_edge_table(run: Run, spill: Spill, support: dict[Place, Extent], columns: EdgeColumns) -> Batches:
    """A distribution sort: edges go to bins by ranges of their source, and each bin is sorted alone."""
    partition = run.partition
    run.budget.require(48 * run.report.connected_vertices + _WRITER_BYTES, "keeping one entry for each vertex")
    ids = SortedIds(partition.labels, run.report.connected_vertices)
    most_edges = np.zeros(len(ids.positions), np.int64)
    most_edges[ids.positions] = sum_at_vertices(run)
    columns, edge_bytes = columns.placed(run, NUMPY, ids.positions), _SORT_BYTES_PER_EDGE + 2 * support[0, 0].item_bytes
    per_bin = max((run.budget.left() - _WRITER_BYTES) // edge_bytes, _STEP // 4)
    firsts = np.unique(np.cumsum(most_edges) // per_bin, return_index=True)[1][1:]
    del most_edges
    key_bins, value_bins = Bins(spill), Bins(spill)
    for place in progress.track(partition.places, partition.n**2, "sorting block"):
        u, v = partition.host_edges(place)
        for start in range(0, max(len(u), 1), _STEP):
            stop = min(start + _STEP, len(u))
            keys = pair_keys(NUMPY, ids.positions[u[start:stop]], ids.positions[v[start:stop]], ids.bits)
            order = np.argsort(keys)
            cuts = np.searchsorted(keys[order], firsts << ids.bits)
            key_bins.add(np.split(keys[order], cuts))
            value_bins.add(np.split(spill.get(support[place].part(start, stop))[order], cuts))
        del u, v

    def sorted_bin(number: int) -> Batches:
        keys, values = (spill.get(*bins.extents(number)) for bins in (key_bins, value_bins))
        return ids.batches(SortedEdges(NUMPY, keys, values, ids.bits), columns, ThreadPool(1))

    return chain.from_iterable(map(sorted_bin, range(len(firsts) + 1)))


def partitioned_edge_table(
    run: Run, columns: EdgeColumns, sink: Sink = SUPPORT, at_vertices: Array | None = None
) -> tuple[Batches, int]:
    """The table, and the number of triangles."""
    spill = run.stack.enter_context(closing(Spill()))
    extents, triangles = _spilled_support(run, spill, sink, at_vertices)
    return _external_edge_table(run, spill, extents, columns), triangles
