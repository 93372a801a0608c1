"""The CPU engine: NumPy arrays, and the C++ kernels in kernels/engines/cpu."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import partial
from math import prod
from typing import Self

import numpy as np

from trustkit import _native
from trustkit.engines.edge_order import EdgeWords, OrderedEdges
from trustkit.engines.engine import Engine, R, Ranking
from trustkit.engines.kernel import Kernel
from trustkit.engines.sink import COUNT, PER_VERTEX, SUPPORT, Credits, Sink
from trustkit.engines.traits import Traits
from trustkit.errors import UsageError
from trustkit.structures.arrays import NUMPY, Array, distinct, zeros
from trustkit.structures.block import Block
from trustkit.structures.chunk import Chunk
from trustkit.structures.payload import Payload
from trustkit.structures.task import Task
from trustkit.system import machine
from trustkit.system.thread_pool import ThreadPool

_COUNTS = {"pivot": _native.count_by_pivot, "trust": _native.count_by_traversal}
_SHARED_SINKS: dict[tuple[Sink, str], Callable[..., None]] = {
    (SUPPORT, "pivot"): _native.support_by_pivot,
    (SUPPORT, "trust"): _native.support_by_traversal,
    (PER_VERTEX, "pivot"): _native.vertex_counts_by_pivot,
    (PER_VERTEX, "trust"): _native.vertex_counts_by_traversal,
}
_BUILD_BYTES_PER_ROW = 16


def simd_path() -> str:
    supported = _native.simd_paths()
    chosen = os.environ.get("TRUSTKIT_SIMD") or supported[0]
    if chosen not in supported:
        raise UsageError(f"TRUSTKIT_SIMD={chosen!r}, but this processor runs only {', '.join(supported)}")
    return chosen


def _sink_kernel(sink: Sink, method: str) -> Callable[..., None]:
    return partial(getattr(_native, sink.native), method == "pivot") if sink.native else _SHARED_SINKS[sink, method]


def _scratch_bytes(threads: int, rows: int, walk_entries: int) -> int:
    """The sizes of the private ids and of the panels are those of kernels/engines/cpu/tuning.hpp."""
    private_ids = min(rows, walk_entries // (2 * threads) + (1 << 15))
    usual_panels = threads * max(_native.USUAL_PANEL, private_ids // 2)
    panels = 12 * min(walk_entries, max(usual_panels, walk_entries // _native.ENTRIES_PER_PANEL_ENTRY))
    bit_planes, bundles = min(140 * rows, 9 * walk_entries), 12 * rows + min(2 * rows * threads, 8 * walk_entries)
    return max(panels + (8 * private_ids + rows // 4) * threads, bit_planes, bundles)


class CpuEngine(Engine):
    xp = NUMPY

    def __init__(self, pool: ThreadPool) -> None:
        if (bundles := os.environ.get("TRUSTKIT_BATCHES")) not in (None, "", "none", "rank", "tree"):
            raise UsageError(f"TRUSTKIT_BATCHES={bundles!r}, but it takes none, rank or tree")
        self.pool, self.simd = pool, simd_path()
        self.traits = Traits("cpu", _BUILD_BYTES_PER_ROW, partial(_scratch_bytes, pool.size))

    def with_pool(self, pool: ThreadPool) -> Self:
        return type(self)(pool)

    def order_of(self, keys: Array) -> Array:
        """Sorts narrow integers together with their positions, which is several times sooner than a stable sort."""
        bits = len(keys).bit_length()
        if keys.dtype.kind != "i" or not len(keys) or (int(keys.max()) - (lowest := int(keys.min()))) >> (63 - bits):
            return super().order_of(keys)
        packed = (keys - np.int64(lowest)) << bits | np.arange(len(keys))
        return self.sorted_values(packed) & (2**bits - 1)

    def distinct(self, ids: Array) -> np.ndarray:
        return distinct(ids)

    def integer_lookup(self, table: Array) -> Callable[[Array], Array]:
        return _native.IntegerDictionary(table).number

    def add_degrees(self, chunks: list[Array], degrees: Array) -> int:
        return _native.add_degrees(self.pool, chunks, degrees)

    def keep_locality(self, chunks: list[Array], degrees: Array) -> None:
        _native.round_degrees_if_local(self.pool, chunks, degrees)

    def rank(self, degrees: Array) -> Ranking:
        order, connected = _native.rank_by_degree(self.pool, degrees)
        return Ranking(order, degrees.view(np.int32), connected)

    def scatter(self, pairs: Array, rank: Array | None, n: int) -> tuple[Array, np.ndarray]:
        grouped, sizes = _native.group_by_block(pairs, n, rank)
        return grouped[: 2 * sizes.sum()], sizes

    def sort(self, chunks: list[Array], rank: Array | None, rows: int) -> Block:
        block = Block(*_native.build_csr(self.pool, self.simd, chunks, rows, rank))
        chunks.clear()
        return block

    def sort_with_payload(self, chunks: list[Chunk], rank: Array, rows: int, payload: Payload) -> Block:
        pairs = [chunk.pairs for chunk in chunks]
        # The kernel reorders the values in place. Only those that Arrow lent are read-only, and they are copied.
        values = [np.require(each.payload, requirements=["C", "W"]) for each in chunks if each.payload is not None]
        chunks.clear()
        cells: np.ndarray
        if payload.weight is None:
            offsets, ids, cells = _native.build_with_directions(self.pool, self.simd, pairs, rows, rank)
        else:
            how = payload.directed, payload.merge or ""
            offsets, ids, cells = _native.build_with_values(self.pool, self.simd, pairs, values, rows, rank, *how)
        return Block(offsets, ids, cells.reshape(-1, *payload.shape))

    def locate(self, block: Block, rows: Array, ids: Array) -> Array:
        return _native.locate(self.pool, block, rows, ids)

    def merge_payloads(self, block: Block, rows: Iterable[tuple[Array, Array, Array]], payload: Payload) -> Array:
        alone, width = ThreadPool(1), prod(payload.shape)
        located = list(self.map(lambda part: (_native.locate(alone, block, part[0], part[1]), part[2]), rows))
        if payload.weight is None:
            return _native.merge_directions(self.pool, located, block.entries, width).reshape(-1, *payload.shape)
        cells = _native.merge_values(self.pool, located, block.entries, width, payload.merge or "")
        return cells.reshape(-1, *payload.shape)

    def choose_method(self, task: Task, sink: Sink = COUNT) -> str:
        # With its own counters, a thread credits vertices at little more than the cost of counting.
        is_cheap = sink == COUNT or (sink == PER_VERTEX and _native.has_room_for_counts(task, self.pool.size))
        return "pivot" if _native.pivot_pays(task, not is_cheap) else "trust"

    def has_kernel(self, sink: Sink, method: str) -> bool:
        return method == "trust" or sink.has_pivot

    def run_kernel(self, task: Task, sink: Sink, method: str) -> Credits:
        table, walk, scan = (zeros(size, sink.dtype) for size in sink.sizes(task))
        if sink == COUNT:
            return Credits(_COUNTS[method](self.pool, self.simd, task), table, walk, scan)
        _sink_kernel(sink, method)(self.pool, self.simd, task, table, walk, scan)
        return Credits(0, table, walk, scan)

    def intersect_whole(self, block: Block, sink: Sink, method: str, values: Array | None = None) -> Array:
        if sink.per != "entry":
            return super().intersect_whole(block, sink, method, values)
        # One thread owns a row's entries as the table and as the walk, so those two can share an array. Bundles lock
        # every row that they add to, and need only the one.
        task, owned = Task.whole(block, values), zeros(sink.width * block.entries, sink.dtype)
        is_bundled = method == "pivot" and sink.has_bundles and _native.takes_bundles(self.pool, task)
        shared = owned if is_bundled else zeros(len(owned), sink.dtype)
        _sink_kernel(sink, method)(self.pool, self.simd, task, owned, owned, shared)
        if shared is not owned:
            owned += shared
        return owned

    def count_ids(self, block: Block, with_rows: bool = False) -> Array:
        return _native.count_ids(self.pool, block, with_rows)

    def sum_at_ends(self, block: Block, values: Array) -> tuple[Array, Array]:
        return _native.sum_at_ends(self.pool, block, values)

    def turned(self, block: Block) -> Block:
        return Block(*_native.turn(self.pool, block))

    def entries_to(self, block: Block, vertices: Array) -> Array:
        return _native.entries_to(self.pool, block, vertices)

    def order_edges(self, block: Block, positions: Array, values: Array, at_least: int) -> OrderedEdges:
        if block.entries >= 2**32:
            return super().order_edges(block, positions, values, at_least)
        counts, rows = (values.view(np.uint32), None) if values.ndim == 1 else (None, values)
        return EdgeWords(_native.order_edges(self.pool, self.simd, block, positions, counts, at_least), rows)

    def run(self, kernel: Kernel[R], *arguments: object) -> R:
        assert kernel.cpu is not None
        return kernel.cpu(self, *arguments)

    def to_device(self, array: np.ndarray) -> Array:
        """Copies an array that Dask has left at an odd place in a message, since C++ may not read it there."""
        return array if array.flags.aligned else array.copy()

    def zeros(self, size: int, dtype: type) -> Array:
        return zeros(size, dtype)

    def free_memory(self) -> int:
        return machine.free_memory()
