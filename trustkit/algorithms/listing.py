"""Each triangle once, in batches of bounded size.

The k-th entry of a list closes at most k triangles, so a window of entries has a known bound before it is listed.
A window may end inside a list, which keeps the bound even around a hub.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import isqrt
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from trustkit import _native
from trustkit.algorithms import large_results
from trustkit.algorithms.kit import (
    LARGEST_WHOLE, NUMPY, TRIANGLES, Algorithm, Array, Block, Columns, CudaFile, Engine, Family, Finding, Ids, Kernel,
    Outcome, Result, Rule, Run, RunOptions, SortedIds, Table, Taken, UsageError, flag, option, positions_in, progress,
    running_total, stays_on_device,
)  # fmt: skip
from trustkit.algorithms.listed_links import Links, kind_labels, with_gaps
from trustkit.algorithms.triads import CLOSED
from trustkit.engines import create_engine
from trustkit.errors import DeviceMemoryError
from trustkit.run.driver import may_take_cpu
from trustkit.run.log import LEANER, ON_CPU
from trustkit.structures.option import names_in

if TYPE_CHECKING:
    import pandas as pd

    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

B = TypeVar("B")

BATCH_WEDGES = 1 << 20
_FEWEST_WEDGES = 1 << 12
_SAMPLED_WEDGES = 1 << 14
_NONE = np.empty(0, np.int32)
_WEDGES_PER_TILE = 256
_CUDA = CudaFile(
    "listing",
    "algorithms/listing.cu",
    ("count_entry_wedges", "close_wedges", "write_triangles<i32>", "write_triangles<i64>"),
    (("wedges_per_tile", _WEDGES_PER_TILE),),
)


def _list_on_cpu(engine: CpuEngine, block: Block, keys: Array, first: int, last: int) -> list[Array]:
    return np.split(_native.list_triangles(engine.pool, engine.simd, block, keys, first, last), 3)


def _list_on_gpu(device: Device, block: Block, keys: Array, first: int, last: int) -> list[Array]:
    xp, entries = device.xp, last - first
    window = np.int64(first), np.int32(entries)
    owners, before = xp.empty(entries, dtype=np.int32), xp.empty(entries + 1, dtype=np.int64)
    rows = block.offsets, np.int32(block.vertices)
    device.launch_over(_CUDA, "count_entry_wedges", entries + 1, *rows, *window, owners, before)
    before = xp.cumsum(before, dtype=np.int64)
    tiles = -(-(count := int(before[-1])) // _WEDGES_PER_TILE)
    closed, places = xp.empty(tiles * _WEDGES_PER_TILE // 32, dtype=np.uint32), xp.empty(tiles + 1, dtype=np.int64)
    wedges = block.ids, *window, before, np.int64(count), closed
    device.launch_over(_CUDA, "close_wedges", max(32 * tiles, 1), block.offsets, *wedges, places)
    places = xp.cumsum(places, dtype=np.int64)
    found = int(places[-1])
    ends = [xp.empty(found, dtype=keys.dtype.type) for _ in range(3)]
    device.launch_over(
        _CUDA, f"write_triangles<i{8 * keys.itemsize}>", 32 * tiles, *wedges, places, owners, keys, *ends
    )
    return ends


# It lists the triangles whose edge u->v is one of the entries first to last - 1, in order of (u, v, w). Each comes as
# the int32 or int64 keys of its vertices, ascending, in three arrays.
_LIST_WINDOW = Kernel(cpu=_list_on_cpu, gpu=_list_on_gpu)


def windows(offsets: np.ndarray, wedges: int) -> Iterator[tuple[int, int]]:
    lengths = np.diff(offsets)
    before = running_total(NUMPY, lengths * (lengths - 1) // 2)
    first, edges = 0, int(offsets[-1])
    for target in range(wedges, int(before[-1]) + wedges, wedges):
        vertex = int(np.searchsorted(before, target, side="right")) - 1
        last = min(int(offsets[vertex]) + (1 + isqrt(1 + 8 * (target - int(before[vertex])))) // 2, edges)
        for start in range(first, last, wedges):  # Entries that close nothing are bounded too.
            yield start, min(start + wedges, last)
        first = max(first, last)


def _narrowed(ids: np.ndarray) -> np.ndarray:
    """Returns the ids in 32 bits if they fit.

    A listing is bound by the bytes that it moves, so ids that fit in 32 bits get 32.
    """
    narrow = ids.astype(np.int32)
    return narrow if (narrow == ids).all() else ids


class _Triangles:
    """It outlives its run, and cannot start again once a batch has gone out, so each window falls back alone."""

    def __init__(self, run: Run, limit: int | None, links: Links | None, may_take_cpu: bool) -> None:
        self._run, self._limit, self._links, self._may_take_cpu = run, limit, links, may_take_cpu
        engine, labels = run.engine, run.partition.labels
        self._engine, self._block = engine, run.graph.block.map(engine.keep)
        # Signed integers sort themselves. Other ids go through their positions in sorted order.
        is_direct = not (labels.names or links) and getattr(labels.seen, "dtype", None) == np.int64
        self._ids = None if is_direct else SortedIds.of(run, on_device=False)
        self._host_keys = self._ids.positions if self._ids else _narrowed(np.asarray(labels.seen))
        self._keys = engine.keep(engine.to_device(self._host_keys))
        self._inner = engine.keep(engine.to_device(positions_in(NUMPY, self._host_keys if links else _NONE)))
        # Each window pays for a bit for each vertex, so a large graph has larger ones.
        self._wedges = max(BATCH_WEDGES, min(self._block.vertices, 16 * BATCH_WEDGES))
        if engine.traits.has_device and not run.options.memory_limit and limit is None:
            self._wedges = max(self._wedges, 8 * BATCH_WEDGES)  # A smaller window is over before a large card is full.
        self._stays_on_device = stays_on_device(run)
        run.log.method = "trust"

    def _rows(self, ends: list[Array]) -> dict[str, Array]:
        """Returns the triangles that are kept, with all their columns as numbers."""
        rows = dict(zip("abc", ends, strict=True))
        if not self._links:
            return rows
        kept, columns = self._links.of(self._engine, self._block, [self._inner.take(end) for end in ends])
        return (rows if kept is None else {name: end.take(kept) for name, end in rows.items()}) | columns

    def _table(self, rows: dict[str, Array], size: int) -> Table:
        engine, ids = self._engine, self._ids
        is_on_device = self._stays_on_device and engine.traits.has_device
        rows = {name: column[:size] if is_on_device else engine.to_host(column[:size]) for name, column in rows.items()}
        columns: dict[str, Ids | Taken] = dict(rows)
        if ids:
            ids = ids.on_device(engine) if is_on_device else ids
            columns |= {end: ids.column(rows[end]) for end in "abc"}
        if "kind" in rows:
            columns["kind"] = kind_labels(rows["kind"], is_on_device)
        return Table(engine, size, lambda _: columns, is_on_device, step=max(size, 1))

    def _fall_back(self) -> bool:
        """Turns to smaller windows, and then to the CPU. Returns False if there is nothing left to turn to."""
        log, engine = self._run.log, self._engine
        if self._wedges > _FEWEST_WEDGES:
            self._engine, self._wedges = engine.with_lean_memory(True), max(self._wedges // 16, _FEWEST_WEDGES)
            log.fell_back(LEANER)
        elif self._may_take_cpu:
            self._block, self._keys = self._block.map(engine.to_host), self._host_keys
            self._inner = engine.to_host(self._inner)
            self._engine, self._wedges = create_engine("cpu", engine.pool), BATCH_WEDGES
            log.fell_back(ON_CPU)
        return self._engine is not engine

    def _batches(self, finish: Callable[[Table], B]) -> Iterator[B]:
        """Yields at least one."""
        limit = self._limit
        offsets, entries, done, listed = self._engine.to_host(self._block.offsets), self._block.entries, 0, 0
        waiting = windows(offsets, self._wedges)
        while listed != limit and (window := next(waiting, None)):
            if window[1] <= done:
                continue
            progress.begin(f"listing ({done / entries:.0%} of the edges done)")
            try:
                with self._run.timing(), self._engine.session():
                    ends = self._engine.run(_LIST_WINDOW, self._block, self._keys, max(window[0], done), window[1])
                    rows = self._rows(ends)
                    size = len(rows["a"]) if limit is None else min(len(rows["a"]), limit - listed)
                    batch = finish(self._table(rows, size)) if size else None
                    del ends, rows
            except DeviceMemoryError:
                if not self._fall_back():
                    raise
                waiting = windows(offsets, self._wedges)
                continue
            done, listed = window[1], listed + size
            if batch is not None:
                yield batch
        if not listed:
            self._stays_on_device = False
            with self._engine.session():
                batch = finish(self._table(self._rows([self._keys[:0]] * 3), 0))
            yield batch

    def batches(self) -> Iterator[Columns]:
        return self._batches(lambda table: with_gaps(next(table.batches())))

    def frames(self) -> Iterator[pd.DataFrame]:
        return self._batches(Table.frame)


def _kinds(mention: str, given: object) -> list[str]:
    kinds = [name.upper() for name in names_in(given)]
    if not kinds or not set(kinds) <= set(CLOSED):
        raise UsageError(f"{mention} takes the kinds that are triangles, {', '.join(CLOSED)}, not {given!r:.60}")
    return kinds


def _check_listing(engine: Engine, block: Block) -> Iterator[Finding]:
    keys = engine.xp.arange(block.vertices, dtype=np.int32)
    yield "the listing", len(engine.run(_LIST_WINDOW, block, keys, 0, block.entries)[0]), TRIANGLES


_LISTING = Family("listing", (_CUDA,), _check_listing)


@dataclass(eq=False)
class Listing(Algorithm):
    """List each triangle once, streamed."""

    limit: int | None = option("Stop after so many triangles.", int, "N", bounds=(0, LARGEST_WHOLE))
    kind: Sequence[str] | None = option(
        f"Keep only these kinds of triad: {', '.join(CLOSED)}. Those with a cycle are 030C, 120C, 210 and 300. It "
        f"implies {flag('directed', True)}.",
        list[str],
        "LABEL,...",
        tidy=_kinds,
        accepts="Sequence[str]",
    )

    function = "list_triangles"
    takes = ("values", "method")
    families = (_LISTING,)
    result = Result.table(
        "There is at least one frame, and each is of bounded size.",
        {
            "a, b, c": "Your ids, ascending.",
            "kind": "With directions, NetworkX's label of the triad. A cycle runs through 030C, 120C, 210 and 300.",
            "ab, ac, bc": "With values, those of the three edges, or of the arcs from a to b and so on.",
            "ba, ca, cb": "With both, those of the arcs back. Where there is no arc, the value is missing.",
        },
        "Iterator[pd.DataFrame]",
    )
    command_example = "list edges.csv -o triangles.parquet"
    python_example = """
        >>> next(list_triangles([(1, 2), (2, 3), (3, 1)])).values.tolist()
        [[1, 2, 3]]
    """

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        return [Rule("", excludes="method=pivot", why="a listing follows the order of the edges")]

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        self._may_take_cpu = may_take_cpu(graph, options)
        if self.kind and options.read.directed is False:
            raise UsageError(
                f"{flag('kind')} tells triangles apart by their arcs, so {flag('directed', False)} cannot apply"
            )
        return replace(options, read=replace(options.read, directed=True)) if self.kind else options

    def _tell_if_many(self, run: Run) -> None:
        most = (2 * run.report.edges) ** 1.5 / 6  # No graph of so many edges has more triangles.
        if min(most, most if self.limit is None else self.limit) <= large_results.MANY_ROWS:
            return
        from trustkit.algorithms.estimate import WedgeSampler

        if (sampler := WedgeSampler(run, 0)).wedges > large_results.MANY_ROWS:
            triangles = sampler.wedges * sampler.closed(_SAMPLED_WEDGES) / _SAMPLED_WEDGES
            what = "triangles to choose rows from" if self.kind else "triangles, each with a row"
            large_results.tell_if_many(run, triangles, what, f"{flag('limit')} stops sooner")

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        self._tell_if_many(run)
        options = run.options
        links = (
            Links(run.payload, bool(options.read.directed), options.has_values, self.kind) if options.payload else None
        )
        return Outcome(run, {}, stream=_Triangles(run, self.limit, links, self._may_take_cpu))
