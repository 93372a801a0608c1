"""Ranks that keep neighbours together, for graphs whose degrees do not call for another order.

A count reads each middle vertex's list. Where ids are scattered, each of those reads goes to DRAM. Ranking by exact
degree scatters them even if the input's ids were local, and gains nothing where degrees are even. So such degrees are
levelled, and the ties keep the input's order.

If the input's ids are not local either, clusters are grown as in Borůvka's algorithm: in each round every cluster
joins a neighbouring one. Clusters become several times fewer each time, so a smaller sample of the rows will do. The
vertices are then in order of their clusters. Nothing here depends on the order in which threads run.
"""

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.shared_files import LOCALITY
from trustkit.structures.arrays import Array

_MOST_CLUSTER_BITS = 24


def _sample(pairs: Array, stride: int, turn: int = 0) -> tuple[int, Arguments]:
    """Returns the size of a sample, and its SAMPLE_PARAMETERS. Each turn takes other rows."""
    rows, first = len(pairs) // 2, turn % stride
    return len(range(first, rows, stride)), (pairs, *map(np.int64, (rows, first, stride)))


def _shares(device: Device, totals: Array) -> list[float]:
    sampled, *counts = device.runtime.to_host(totals).tolist()
    return [count / max(sampled, 1) for count in counts]


def _grow_clusters(device: Device, chunks: list[Array], rows: int, size: int) -> tuple[Array, Array] | None:
    """Returns each vertex's cluster and path, or None once it is clear that the clusters hold too few edges."""
    xp, tuning = device.xp, device.tuning.locality
    parents, clusters, paths = (
        xp.arange(size, dtype=np.int32),
        xp.empty(size, dtype=np.int32),
        xp.empty(size, dtype=np.uint32),
    )
    # The second sample must share no row with the first, whose rows are inside their clusters in any graph.
    first_stride = max(round(rows / (tuning.sampled_rows_per_vertex * size)), 2)
    for turn, thinning in enumerate(tuning.thinning):
        is_first, totals = "true" if turn == 0 else "false", xp.zeros(2, dtype=np.uint64)
        stride = first_stride * thinning
        for pairs in chunks:
            count, sample = _sample(pairs, stride, turn)
            device.launch_resident(LOCALITY, f"hook_clusters<{is_first}>", count, *sample, clusters, parents, totals)
        if turn == 1 and _shares(device, totals)[0] < tuning.clustered_share:
            return None
        device.launch_over(LOCALITY, f"join_clusters<{is_first}>", size, parents, np.int64(size), clusters, paths)
    return clusters, paths


def keep_locality(device: Device, chunks: list[Array], degrees: Array) -> None:
    xp, tuning = device.xp, device.tuning.locality
    size, rows = len(degrees), sum(map(len, chunks)) // 2
    if size < tuning.fewest_vertices or not rows:
        return
    # CuPy comes with this sum compiled, where its count_nonzero would double the time of a first call.
    mean_degree = 4 * rows / int(xp.minimum(degrees, 1).view(np.int32).sum(dtype=np.int32))
    usual, totals = np.uint32(min(tuning.usual_degree * mean_degree, 2**31)), xp.zeros(3, dtype=np.uint64)
    for pairs in chunks:
        count, sample = _sample(pairs, max(rows // tuning.surveyed_rows, 1) | 1)
        reach = np.int32(size // tuning.near_parts)
        device.launch_over(LOCALITY, "survey_rows", count, *sample, degrees, usual, reach, totals)
    near, at_hubs = _shares(device, totals)
    if at_hubs > tuning.hub_share:
        return
    if near >= tuning.near_share:
        order, bits = (xp.empty(0, dtype=np.int32), xp.empty(0, dtype=np.uint32)), 0
    elif grown := _grow_clusters(device, chunks, rows, size):
        # The last clusters have hundreds of vertices, so these bits tell most of them apart.
        order, bits = grown, min(max(size.bit_length() - 5, 1), _MOST_CLUSTER_BITS)
    else:
        return
    device.launch_over(LOCALITY, "level_degrees", size, np.int64(size), usual, *order, np.int32(bits), degrees)
