"""Lists a task's triangles, a window of its walk at a time.

An entry closes at most one triangle for each entry of its list in the table, or for each earlier one if the walk is the
table. So a window has a known bound before it is listed. It may end inside a list, which keeps that even around a hub.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    NUMPY, TRIANGLES, Array, Block, CpuEngine, CudaFile, Device, Engine, Family, Finding, Kernel, Task, TaskId,
    distinct, running_total,
)  # fmt: skip
from trustkit.algorithms.listed_links import Links


Window = tuple[int, int]  # These are its first entry and the one after its last.
Rows = dict[str, Array]

_WEDGES_PER_TILE = 256
_CUDA = CudaFile(
    "listing",
    "algorithms/listing.cu",
    ("count_entry_wedges", "close_wedges", "write_triangles<i32>", "write_triangles<i64>"),
    (("wedges_per_tile", _WEDGES_PER_TILE),),
)


def _list_on_cpu(engine: CpuEngine, task: Task, keys: Sequence[Array], first: int, last: int) -> list[Array]:
    return np.split(_native.list_triangles(engine.pool, engine.simd, task, keys[0], keys[1], keys[2], first, last), 3)


def _list_on_gpu(device: Device, task: Task, keys: Sequence[Array], first: int, last: int) -> list[Array]:
    xp, entries, table, walk, scan = device.xp, last - first, task.table, task.walk, task.scan
    window = walk.ids, np.int64(first), np.int32(entries), table.offsets, table.ids, np.int32(table is walk)
    owners, before = xp.empty(entries, dtype=np.int32), xp.empty(entries + 1, dtype=np.int64)
    rows = walk.offsets, np.int32(walk.vertices), np.int32(task.diagonal)
    device.launch_over(_CUDA, "count_entry_wedges", entries + 1, *window, *rows, owners, before)
    before = xp.cumsum(before, dtype=np.int64)
    tiles = -(-(count := int(before[-1])) // _WEDGES_PER_TILE)
    closed, places = xp.empty(tiles * _WEDGES_PER_TILE // 32, dtype=np.uint32), xp.empty(tiles + 1, dtype=np.int64)
    wedges = *window, owners, before, np.int64(count), closed
    device.launch_over(_CUDA, "close_wedges", max(32 * tiles, 1), *wedges, scan.offsets, scan.ids, places)
    places = xp.cumsum(places, dtype=np.int64)
    found = int(places[-1])
    ends = [xp.empty(found, dtype=keys[0].dtype.type) for _ in range(3)]
    device.launch_over(_CUDA, f"write_triangles<i{8 * keys[0].itemsize}>", 32 * tiles, *wedges, places, *keys, *ends)
    return ends


# It is given int32 or int64 keys for a task's u, v and w. It lists the triangles whose edge u->v is in the window, in
# order of (u, v, w). Each comes as the keys of its vertices, ascending, in three arrays.
_LIST_WINDOW = Kernel(cpu=_list_on_cpu, gpu=_list_on_gpu)


def _windows_of_table(offsets: np.ndarray, wedges: int) -> Iterator[Window]:
    lengths = np.diff(offsets)
    before = running_total(NUMPY, lengths * (lengths - 1) // 2)
    del lengths
    first, edges = 0, int(offsets[-1])
    for target in range(wedges, int(before[-1]) + wedges, wedges):
        vertex = int(np.searchsorted(before, target, side="right")) - 1
        last = min(int(offsets[vertex]) + (1 + isqrt(1 + 8 * (target - int(before[vertex])))) // 2, edges)
        for start in range(first, last, wedges):  # Entries that close nothing are bounded too.
            yield start, min(start + wedges, last)
        first = max(first, last)


def windows(wedges: int, engine: Engine, task: Task) -> Iterable[Window]:
    """Returns windows of about so many wedges at most."""
    offsets = engine.to_host(task.walk.offsets)
    if task.table is task.walk:
        return _windows_of_table(offsets, wedges)
    costs = np.diff(engine.to_host(task.table.offsets)) + 1
    before = running_total(NUMPY, costs * np.diff(offsets))
    rows = np.searchsorted(before, targets := np.arange(0, before[-1], wedges), side="right") - 1
    cuts = offsets[rows] + (targets - before[rows]) // costs[rows]
    return pairwise(map(int, distinct(np.append(cuts, offsets[-1]))))


class Lister(NamedTuple):
    """Holds what turns a window into rows of numbers."""

    keys: Array  # They stand for the vertices, and have a row for each residue of the inner ids.
    inner: Array  # With links, each key has its inner id.
    links: Links | None

    def map(self, move: Callable[[Array], Array]) -> Lister:
        return Lister(move(self.keys), move(self.inner), self.links)

    def rows(self, engine: Engine, name: TaskId, task: Task, window: Window | None) -> Rows:
        """Returns the triangles that are kept. Without a window there are none, in columns of the right types."""
        keys = [self.keys[residue] for residue in name.residues]
        ends = engine.run(_LIST_WINDOW, task, keys, *window) if window else [keys[0][:0]] * 3
        rows = dict(zip("abc", ends, strict=True))
        if not self.links:
            return rows
        kept, columns = self.links.of(engine, task, len(self.keys), [self.inner.take(end) for end in ends])
        return (rows if kept is None else {name: end.take(kept) for name, end in rows.items()}) | columns


def _check_listing(engine: Engine, block: Block) -> Iterator[Finding]:
    keys = [engine.xp.arange(block.vertices, dtype=np.int32)] * 3
    for task in Task.whole(block), Task(block.map(lambda array: array.copy()), block, block):
        yield "the listing", len(engine.run(_LIST_WINDOW, task, keys, 0, block.entries)[0]), TRIANGLES


LISTING = Family("listing", (_CUDA,), _check_listing)
