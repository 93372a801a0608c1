"""Each triangle once, in batches of bounded size.

The k-th entry of a row closes at most k triangles, so a window of entries has a known bound before it is listed.
A window may end inside a row, which keeps the bound even around a hub.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import isqrt
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from trustkit import _native
from trustkit.analytics.edge_table import Batches, SortedIds
from trustkit.analytics.frames import stays_on_device
from trustkit.engines import create_engine
from trustkit.engines.kernel import Kernel
from trustkit.errors import DeviceMemoryError
from trustkit.run.fallback import LEANER, ON_CPU
from trustkit.run.run import Run
from trustkit.structures.arrays import NUMPY, Array, Columns, Taken, running_total
from trustkit.structures.block import Block, rows_of_entries
from trustkit.structures.task import Task
from trustkit.system import progress

if TYPE_CHECKING:
    import pandas as pd

    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

B = TypeVar("B")

BATCH_WEDGES = 1 << 20
_FEWEST_WEDGES = 1 << 12


def _list_on_cpu(engine: CpuEngine, block: Block, keys: Array, first: int, last: int) -> list[Array]:
    return np.split(_native.list_triangles(engine.pool, engine.simd, block, keys, first, last), 3)


def _list_on_gpu(device: Device, block: Block, keys: Array, first: int, last: int) -> list[Array]:
    from trustkit.engines.gpu import sorting, trust

    xp = device.xp
    entries = xp.arange(first, last, dtype=np.int64)
    u = rows_of_entries(xp, block, entries)
    most = int((entries - block.offsets[u]).sum())
    # Only the window's own lists are given as the table and the walk, to keep planning small.
    offsets = block.offsets[int(u[0]) : int(u[-1]) + 2]
    window = Block(xp.clip(offsets, first, last) - first, block.ids[first:last])
    task, outputs = Task(Block(offsets, block.ids), window, block), device.outputs(0, most, most)
    trust.run_trust(device, task, trust.plan_trust(device, task), "List", outputs)
    found = int(outputs.total[0])
    hits = sorting.sorted_values(device, outputs.walk[:found].astype(np.int64) << 32 | outputs.scan[:found])
    a, b, c = keys[u[hits >> 32]], keys[window.ids[hits >> 32]], keys[hits & 0xFFFFFFFF]
    low, high = xp.minimum(a, b), xp.maximum(a, b)
    return [xp.minimum(low, c), xp.maximum(low, xp.minimum(high, c)), xp.maximum(high, c)]


# Lists the triangles whose edge u->v is one of the entries first to last - 1, in order of (u, v, w). Each comes as the
# int32 or int64 keys of its vertices, ascending, in three arrays.
LIST_WINDOW = Kernel(cpu=_list_on_cpu, gpu=_list_on_gpu)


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


class Listing:
    """It outlives its run, and cannot start again once a batch has gone out, so each window falls back alone."""

    def __init__(self, run: Run, may_take_cpu: bool) -> None:
        self._run, self._may_take_cpu = run, may_take_cpu
        engine, labels = run.engine, run.partition.labels
        self._engine, self._block = engine, run.whole.table.map(engine.keep)
        # Signed integers sort themselves. Other ids go through their positions in sorted order.
        is_direct = not labels.names and getattr(labels.seen, "dtype", None) == np.int64
        self._ids = None if is_direct else SortedIds(run)
        self._host_keys = self._ids.positions if self._ids else _narrowed(np.asarray(labels.seen))
        self._keys = engine.keep(engine.to_device(self._host_keys))
        self._wedges = max(BATCH_WEDGES, min(self._block.rows, 16 * BATCH_WEDGES))  # a batch pays for a bit per vertex
        self._stays_on_device = stays_on_device(run)
        run.log.method = "trust"

    def _columns(self, ends: list[Array]) -> Columns:
        ids, on_host = self._ids, map(self._engine.to_host, ends)
        return {name: ids.ids.take(end) if ids else end for name, end in zip("abc", on_host, strict=True)}

    def _frame(self, ends: list[Array]) -> pd.DataFrame:
        engine, ids = self._engine, self._ids.ids if self._ids else None
        if not (self._stays_on_device and engine.traits.has_device):
            return engine.frame(self._columns(ends))
        columns: list[Array | Taken] = [*ends]
        if isinstance(ids, np.ndarray):
            columns = [*map(engine.to_device(ids).__getitem__, ends)]
        elif ids is not None:
            columns = [Taken(ids, end) for end in ends]
        return engine.frame_on_device(dict(zip("abc", columns, strict=True)))

    def _fall_back(self) -> bool:
        """To smaller windows, and then to the CPU."""
        log, engine = self._run.log, self._engine
        if self._wedges > _FEWEST_WEDGES:
            self._engine, self._wedges = engine.with_lean_memory(True), max(self._wedges // 16, _FEWEST_WEDGES)
            log.fell_back(LEANER)
        elif self._may_take_cpu:
            self._block, self._keys = self._block.map(engine.to_host), self._host_keys
            self._engine, self._wedges = create_engine("cpu", engine.pool), BATCH_WEDGES
            log.fell_back(ON_CPU)
        return self._engine is not engine

    def _batches(self, limit: int | None, finish: Callable[[list[Array]], B]) -> Iterator[B]:
        offsets, entries, done, listed = self._engine.to_host(self._block.offsets), self._block.entries, 0, 0
        waiting = windows(offsets, self._wedges)
        while listed != limit and (window := next(waiting, None)):
            if window[1] <= done:
                continue
            progress.begin(f"listing ({done / entries:.0%} of the edges done)")
            try:
                with self._run.timing(), self._engine.session():
                    ends = self._engine.run(LIST_WINDOW, self._block, self._keys, max(window[0], done), window[1])
                    size = len(ends[0]) if limit is None else min(len(ends[0]), limit - listed)
                    batch = finish([end[:size] for end in ends]) if size else None
                    del ends
            except DeviceMemoryError:
                if not self._fall_back():
                    raise
                waiting = windows(offsets, self._wedges)
                continue
            done, listed = window[1], listed + size
            if batch is not None:
                yield batch

    def _empty(self) -> Columns:
        return dict.fromkeys("abc", (self._ids.ids if self._ids else self._host_keys)[:0])

    def batches(self, limit: int | None) -> Batches:
        """Gives at least one. Within a row the ids ascend."""
        return _at_least_one(self._batches(limit, self._columns), self._empty)

    def frames(self, limit: int | None) -> Iterator[pd.DataFrame]:
        return _at_least_one(self._batches(limit, self._frame), lambda: self._engine.frame(self._empty()))


def _at_least_one(batches: Iterator[B], empty: Callable[[], B]) -> Iterator[B]:
    first = next(batches, None)
    yield empty() if first is None else first
    del first
    yield from batches
