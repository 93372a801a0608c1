"""The building steps on a device. A library counts and sorts, by chunks, and kernels/graph/build.cu does the rest.

A pair is packed into one int64 key, its row above its id, since one column is sorted by radix and two by merging.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from trustkit.engines.engine import Ranking
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.gpu.sorting import order_by, sorted_values
from trustkit.engines.gpu.tuning import LANES
from trustkit.engines.shared_files import BUILD
from trustkit.structures.arrays import Array, ArrayModule, interleave, positions_in, without_repeats
from trustkit.structures.block import Block

_SAMPLES_PER_RANGE = 16


def sorted_distinct(device: Device, values: Array) -> Array:
    return without_repeats(device.xp, sorted_values(device, values))


def _slices(device: Device, pairs: Array) -> Iterator[Array]:
    step = 2 * device.chunk_rows()
    return (pairs[start : start + step] for start in range(0, len(pairs), step))


def add_degrees(device: Device, chunks: list[Array], degrees: Array) -> int:
    loops = device.counter()
    for pairs in (part for chunk in chunks for part in _slices(device, chunk)):
        vertices, counts = device.runtime.sorter.tally(pairs, len(degrees))
        device.launch_over(BUILD, "add_counts", len(counts), vertices, counts, np.int64(len(counts)), degrees)
        rows = len(pairs) // 2
        device.launch_resident(BUILD, "discount_loops", rows, pairs, np.int64(rows), degrees, loops)
    return int(loops[0])


def rank(device: Device, degrees: Array) -> Ranking:
    size = len(degrees)
    keys, totals = device.xp.empty(size, dtype=np.int32), device.xp.zeros(2, dtype=np.uint64)
    device.launch_resident(BUILD, "make_rank_keys", size, degrees, np.int64(size), keys, totals)
    seen, connected = device.runtime.to_host(totals).tolist()
    order = order_by(device, keys)[:seen]
    return Ranking(order, positions_in(device.xp, order, size), connected)


def _oriented(xp: ArrayModule, pairs: Array, rank: Array | None) -> tuple[Array, Array]:
    if rank is None:
        return pairs[0::2], pairs[1::2]
    ranks = rank[pairs[0::2]], rank[pairs[1::2]]
    is_edge = ranks[0] != ranks[1]
    return xp.maximum(*ranks)[is_edge], xp.minimum(*ranks)[is_edge]


def scatter(device: Device, pairs: Array, rank: Array | None, n: int) -> tuple[Array, np.ndarray]:
    xp = device.xp
    u, v = _oriented(xp, pairs, rank)
    if not len(u):
        return pairs[:0], np.zeros(n * n, np.int64)
    order = order_by(device, blocks := u % n * n + v % n)
    bounds = xp.searchsorted(blocks[order], xp.arange(n * n + 1, dtype=np.int32))
    grouped = interleave(u[order] // n, v[order] // n, np.int32, xp)
    return grouped, np.diff(device.runtime.to_host(bounds))


class _SortedKeys:
    """Sorts some keys, and counts the distinct ones tile by tile, so that one more pass can put each in its place."""

    def __init__(self, device: Device, keys: Array) -> None:
        self._device, self._keys = device, sorted_values(device, keys)
        self._tiles = -(-len(keys) // device.tuning.kernels.keys_per_tile)
        counts = device.xp.zeros(self._tiles + 1, dtype=np.int64)
        self._launch("count_distinct", (counts,))
        self._starts = device.xp.cumsum(counts, dtype=np.int64)
        self.count = int(self._starts[-1])

    def _launch(self, kernel: str, arguments: Arguments) -> None:
        self._device.launch_over(BUILD, kernel, LANES * self._tiles, self._keys, np.int64(len(self._keys)), *arguments)

    def distinct(self) -> Array:
        kept = self._device.xp.empty(self.count, dtype=np.int64)
        self._launch("keep_distinct", (self._starts, kept))
        return kept

    def append_to(self, offsets: Array, ids: Array, filled: int, next_row: int) -> int:
        """Adds the keys to a block's arrays, and returns the first row that is still without its offset."""
        self._launch("append_entries", (self._starts, np.int64(filled), np.int32(next_row), offsets, ids))
        return max((int(self._keys[-1]) >> 32) + 1, next_row)


def _sorted_keys(device: Device, chunks: list[Array], rank: Array | None) -> _SortedKeys:
    """Lets go of each chunk once it has its keys."""
    keys = device.xp.empty(end := sum(map(len, chunks)) // 2, dtype=np.int64)
    ranks = (device.xp.empty(0, dtype=np.int32), np.int32(0)) if rank is None else (rank, np.int32(1))
    while chunks:
        end -= (rows := len(chunks[-1]) // 2)
        device.launch_over(BUILD, "make_keys", rows, chunks.pop(), np.int64(rows), *ranks, keys[end : end + rows])
    return _SortedKeys(device, keys)


def _sorts_at_once(device: Device, rows: int) -> bool:
    needed = rows * device.tuning.free_bytes_per_sorted_row
    return rows <= device.chunk_rows() or (
        rows <= device.tuning.most_sorted_rows and needed <= device.runtime.free_memory(needed)
    )


def _merged(device: Device, runs: list[Array]) -> Iterator[_SortedKeys]:
    """Yields the keys of sorted runs, in consecutive ranges of a few chunks at most.

    Regular samples cut them.
    """
    xp, size = device.xp, device.chunk_rows()
    if not runs:
        return
    stride = max(size // (_SAMPLES_PER_RANGE * len(runs)), 1)
    samples = np.sort(np.concatenate([device.runtime.to_host(run[::stride]) for run in runs]))
    limits = device.upload(np.append(samples[:: size // stride], 2**63 - 1))
    cuts = [device.runtime.to_host(xp.searchsorted(run, limits)) for run in runs]
    for at in range(len(limits) - 1):
        keys = xp.concatenate([run[int(cut[at]) : int(cut[at + 1])] for run, cut in zip(runs, cuts, strict=True)])
        if len(keys):
            yield _SortedKeys(device, keys)


def sort(device: Device, chunks: list[Array], rank: Array | None, rows: int) -> Block:
    """Sorts the pairs into a block.

    Where memory is short, it sorts chunks and merges them. That holds only the keys and the block: 12 bytes a row.
    """
    xp, runs = device.xp, list[Array]()
    parts: Iterable[_SortedKeys]
    if (given := sum(map(len, chunks)) // 2) and _sorts_at_once(device, given):
        parts = [whole := _sorted_keys(device, chunks, rank)]
        most_entries = whole.count
    else:
        while chunks:
            sliced = _slices(device, chunks.pop())
            runs += [run for pairs in sliced if len(run := _sorted_keys(device, [pairs], rank).distinct())]
        parts, most_entries = _merged(device, runs), sum(map(len, runs))
    offsets, ids = xp.empty(rows + 1, dtype=np.int64), xp.empty(most_entries, dtype=np.int32)
    next_row = filled = 0
    for part in parts:
        next_row = part.append_to(offsets, ids, filled, next_row)
        filled += part.count
    offsets[next_row:] = filled
    runs.clear()
    return Block(offsets, ids if filled == len(ids) else ids[:filled].copy())
