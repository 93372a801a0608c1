"""The triangles at each edge."""

from __future__ import annotations

from contextlib import closing
from itertools import chain

import numpy as np

from trustkit import progress
from trustkit.analytics.clustering import degrees
from trustkit.analytics.count import run_tasks, run_whole
from trustkit.analytics.edge_table import Batches, SortedEdges, SortedIds, pair_keys
from trustkit.arrays import NUMPY, Array
from trustkit.engines.base import Engine
from trustkit.engines.sinks import SUPPORT
from trustkit.graph import Task
from trustkit.run.state import Needs, Run
from trustkit.scale.spill import Bins, Extent, Spill
from trustkit.tasks import Place

NEEDS = Needs(per_entry=8, per_row=16)
_SORT_BYTES_PER_EDGE = 64
_WRITER_BYTES = 24_000_000  # Arrow's buffers, and the code that it loads once rows are written
_STEP = 1 << 18


def whole_support(run: Run) -> tuple[Array, int]:
    """The support of each entry of the one block, on the device, and the number of triangles."""
    with run.timing():
        support = run_whole(run, SUPPORT)
        return support, int(support.sum(dtype=np.int64)) // 3


def _support_task(engine: Engine, task: Task, method: str) -> list[np.ndarray]:
    return [engine.to_host(found) for found in engine.intersect(task, SUPPORT, method)[1:]]


def _spilled_support(run: Run, spill: Spill) -> tuple[dict[Place, Extent], int]:
    partition, triangles = run.partition, 0
    extents = {place: spill.put(np.zeros(partition.entries[place], np.int32)) for place in partition.places}
    with run.timing():
        for task, found in run_tasks(run, run.tasks(), _support_task):
            triangles += int(found[0].sum(dtype=np.int64))
            for place in task.places:
                total = spill.get(extents[place])
                total += found.pop(0)
                spill.replace(extents[place], total)
                del total
    return extents, triangles


def _external_edge_table(run: Run, spill: Spill, support: dict[Place, Extent]) -> Batches:
    """A distribution sort: edges go to bins by ranges of their source, and each bin is sorted alone."""
    partition = run.partition
    run.budget.require(48 * run.report.connected_vertices + _WRITER_BYTES, "keeping one entry for each vertex")
    ids = SortedIds(partition.labels, run.report.connected_vertices)
    most_edges = np.zeros(len(ids.positions), np.int64)
    most_edges[ids.positions] = degrees(run)
    per_bin = max((run.budget.left() - _WRITER_BYTES) // _SORT_BYTES_PER_EDGE, _STEP // 4)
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
        return ids.batches(SortedEdges(NUMPY, keys, values, ids.bits), np.asarray, "triangles")

    return chain.from_iterable(map(sorted_bin, range(len(firsts) + 1)))


def partitioned_edge_table(run: Run) -> tuple[Batches, int]:
    """The table, and the number of triangles."""
    spill = run.stack.enter_context(closing(Spill()))
    extents, triangles = _spilled_support(run, spill)
    return _external_edge_table(run, spill, extents), triangles
