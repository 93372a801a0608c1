"""The building steps on a device. cuDF counts and sorts, a chunk at a time.

A pair is packed into one int64 key, its row above its id, since cuDF sorts one column by radix and two by merging.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from trustkit.engines.engine import Ranking, sum_of_degrees
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.sorting import order_by, sorted_values
from trustkit.structures.arrays import Array, ArrayModule, interleave
from trustkit.structures.block import Block

_ID_MASK = 2**32 - 1
_SAMPLES_PER_RANGE = 16


def first_of_each(xp: ArrayModule, values: Array) -> Array:
    """Returns sorted values without their repeats."""
    return values[xp.concatenate([xp.full(1, True), values[1:] != values[:-1]])] if len(values) else values


def sorted_distinct(device: Device, values: Array) -> Array:
    return first_of_each(device.xp, sorted_values(device, values))


def positions_in(device: Device, order: Array, size: int) -> Array:
    """Returns the inverse of a permutation of some of ``size`` numbers."""
    positions = device.xp.zeros(size, dtype=np.int32)
    positions[order] = device.xp.arange(len(order), dtype=np.int32)
    return positions


def _slices(device: Device, pairs: Array) -> Iterator[Array]:
    step = 2 * device.chunk_rows()
    return (pairs[start : start + step] for start in range(0, len(pairs), step))


def add_degrees(device: Device, chunks: list[Array], degrees: Array) -> int:
    xp, loops = device.xp, 0
    for pairs in (part for chunk in chunks for part in _slices(device, chunk)):
        is_loop = pairs[0::2] == pairs[1::2]
        if len(looped := pairs[0::2][is_loop]):
            degrees[looped] |= 1
            loops += len(looped)
            pairs = xp.concatenate([pairs[0::2][~is_loop], pairs[1::2][~is_loop]])
        if len(pairs):
            counts = device.frame(vertex=pairs).groupby("vertex").size()
            vertices = counts.index.to_series().to_cupy()
            degrees[vertices] = sum_of_degrees(xp, degrees[vertices], (2 * counts.to_cupy()).astype(np.uint32))
    return loops


def rank(device: Device, degrees: Array) -> Ranking:
    seen = device.xp.flatnonzero(degrees).astype(np.int32)
    if not len(seen):
        return Ranking(seen, device.xp.zeros(len(degrees), dtype=np.int32), 0)
    rows = (degrees[seen] >> 1).astype(np.int32)
    order = seen[order_by(device, -rows)]
    return Ranking(order, positions_in(device, order, len(degrees)), int((rows > 0).sum()))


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
    placed = device.frame(block=u % n * n + v % n, row=u // n, id=v // n).sort_values("block", ignore_index=True)
    bounds = xp.searchsorted(placed["block"].to_cupy(), xp.arange(n * n + 1, dtype=np.int32))
    grouped = interleave(placed["row"].to_cupy(), placed["id"].to_cupy(), np.int32, xp)
    return grouped, np.diff(device.runtime.to_host(bounds))


def _sorted_keys(device: Device, pairs: Array, rank: Array | None) -> Array:
    rows, ids = _oriented(device.xp, pairs, rank)
    return sorted_distinct(device, rows.astype(np.int64) << 32 | ids)


def _merged(device: Device, runs: list[Array]) -> Iterator[Array]:
    """Yields the distinct keys of sorted runs, in consecutive ranges of a few chunks at most.

    Regular samples cut them.
    """
    xp, size = device.xp, device.chunk_rows()
    if len(runs) <= 1:
        yield from runs
        return
    stride = max(size // (_SAMPLES_PER_RANGE * len(runs)), 1)
    samples = np.sort(np.concatenate([device.runtime.to_host(run[::stride]) for run in runs]))
    limits = device.upload(np.append(samples[:: size // stride], 2**63 - 1))
    cuts = [device.runtime.to_host(xp.searchsorted(run, limits)) for run in runs]
    for at in range(len(limits) - 1):
        keys = xp.concatenate([run[int(cut[at]) : int(cut[at + 1])] for run, cut in zip(runs, cuts, strict=True)])
        if len(keys):
            yield sorted_distinct(device, keys)


def sort(device: Device, chunks: list[Array], rank: Array | None, rows: int) -> Block:
    """Sorts the pairs into a block. At the peak it holds the keys and the block: 12 bytes for each row."""
    xp, runs = device.xp, []
    while chunks:
        runs += [keys for pairs in _slices(device, chunks.pop()) if len(keys := _sorted_keys(device, pairs, rank))]
    offsets, ids = xp.empty(rows + 1, dtype=np.int64), xp.empty(sum(map(len, runs)), dtype=np.int32)
    next_row = filled = 0
    for keys in _merged(device, runs):
        last_row, step = int(keys[-1]) >> 32, device.chunk_rows()
        for first in range(next_row, last_row + 1, step):
            starts = xp.arange(first, min(first + step, last_row + 1), dtype=np.int64) << 32
            offsets[first : first + len(starts)] = xp.searchsorted(keys, starts) + filled
        ids[filled : filled + len(keys)] = (keys & _ID_MASK).astype(np.int32)
        next_row, filled = last_row + 1, filled + len(keys)
    offsets[next_row:] = filled
    runs.clear()
    return Block(offsets, ids if filled == len(ids) else ids[:filled].copy())
