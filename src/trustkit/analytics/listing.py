"""Each triangle once, in batches of bounded size.

The k-th entry of a row closes at most k triangles, so a window of entries has a known bound before it is listed.
A window may end inside a row, which keeps the bound even around a hub.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isqrt

import numpy as np

from trustkit import progress
from trustkit.analytics.edge_table import Batches, SortedIds
from trustkit.arrays import NUMPY, running_total
from trustkit.graph import Block
from trustkit.run.state import Run

BATCH_WEDGES = 1 << 20


def windows(offsets: np.ndarray, wedges: int) -> Iterator[tuple[int, int]]:
    lengths = np.diff(offsets)
    before = running_total(NUMPY, lengths * (lengths - 1) // 2)
    first, edges = 0, int(offsets[-1])
    for target in range(wedges, int(before[-1]) + wedges, wedges):
        row = int(np.searchsorted(before, target, side="right")) - 1
        last = min(int(offsets[row]) + (1 + isqrt(1 + 8 * (target - int(before[row])))) // 2, edges)
        for start in range(first, last, wedges):  # entries that close nothing must be bounded too
            yield start, min(start + wedges, last)
        first = max(first, last)


def _narrowed(ids: np.ndarray) -> np.ndarray:
    """A listing is bound by the bytes that it moves, so ids that fit in 32 bits get 32."""
    narrow = ids.astype(np.int32)
    return narrow if (narrow == ids).all() else ids


def list_triangles(run: Run, block: Block, limit: int | None) -> Batches:
    """Gives at least one batch. Within a row the ids ascend."""
    engine, labels = run.engine, run.partition.labels
    # Signed integers sort themselves. Other ids go through their positions in sorted order.
    is_direct = not labels.names and getattr(labels.seen, "dtype", None) == np.int64
    ids = None if is_direct else SortedIds(labels, block.rows)
    host_keys = ids.positions if ids else _narrowed(np.asarray(labels.seen))
    keys = engine.to_device(host_keys)
    wedges = max(BATCH_WEDGES, min(block.rows, 16 * BATCH_WEDGES))  # a batch also pays for a bit per vertex
    run.log.method, listed = "trust", 0
    for first, last in windows(engine.to_host(block.offsets), wedges):
        if listed == limit:
            break
        progress.begin(f"listing ({first / block.entries:.0%} of the edges done)")
        with run.timing(), engine.session():
            ends = [engine.to_host(end) for end in engine.triangles(block, keys, first, last)]
        if size := len(ends[0]) if limit is None else min(len(ends[0]), limit - listed):
            listed += size
            yield {name: ids.ids.take(end[:size]) if ids else end[:size] for name, end in zip("abc", ends, strict=True)}
    if not listed:
        yield dict.fromkeys("abc", (ids.ids if ids else host_keys)[:0])
