"""Each triangle once, in batches of bounded size.

The k-th entry of a row closes at most k triangles, so a window of entries has a known bound before it is listed.
A window may end inside a row, which keeps the bound even around a hub.
"""

from collections.abc import Iterator
from math import isqrt

import numpy as np

from trustkit import progress
from trustkit.analytics.edge_table import Batches, SortedIds
from trustkit.graph import running_total
from trustkit.scale.run import Run

BATCH_WEDGES = 1 << 22


def windows(offsets: np.ndarray, wedges: int) -> Iterator[tuple[int, int]]:
    lengths = np.diff(offsets)
    before = running_total(np, lengths * (lengths - 1) // 2)
    first, edges = 0, int(offsets[-1])
    for target in range(wedges, int(before[-1]) + wedges, wedges):
        row = int(np.searchsorted(before, target, side="right")) - 1
        last = min(int(offsets[row]) + (1 + isqrt(1 + 8 * (target - int(before[row])))) // 2, edges)
        for start in range(first, last, wedges):  # entries that close nothing must be bounded too
            yield start, min(start + wedges, last)
        first = max(first, last)


def list_triangles(run: Run, limit: int | None) -> Batches:
    """Gives at least one batch. Within a row the ids ascend."""
    engine, xp, block = run.engine, run.engine.xp, run.whole.table
    ids = SortedIds(run.partition.labels, block.rows)
    positions = engine.to_device(ids.positions)
    run.method, left = "trust", 2**63 if limit is None else limit
    found_any = False
    for first, last in windows(engine.to_host(block.offsets), BATCH_WEDGES):
        if not left:
            break
        progress.begin(f"listing ({first / block.entries:.0%} of the edges done)")
        with run.timing(), engine.session():
            u, v, w = (
                xp.take(positions, corner[: min(left, len(corner))]) for corner in engine.triangles(block, first, last)
            )
            low, high = xp.minimum(u, v), xp.maximum(u, v)
            corners = xp.minimum(low, w), xp.maximum(low, xp.minimum(high, w)), xp.maximum(high, w)
            batch = {name: ids.ids.take(engine.to_host(corner)) for name, corner in zip("abc", corners, strict=True)}
        left -= len(u)
        if len(u):
            found_any = True
            yield batch
    if not found_any:
        yield dict.fromkeys("abc", ids.ids[:0])
