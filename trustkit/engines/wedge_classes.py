"""Gives each vertex the table of kernels/engines/gpu/wedge_tables.cuh that suits its wedges, on a device.

A warp or a block hashes a few wedges at once. A block takes more in tiles, which fill the card's shared memory. Each
tile costs a search of every list, so a vertex with many short lists gets larger tiles, in global memory.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit.engines.cuda_file import CudaFile
from trustkit.structures.arrays import NUMPY, Array, ArrayModule

if TYPE_CHECKING:
    from trustkit.engines.gpu.device import Device

TABLES = "FewWedges", "SomeWedges", "ManyWedges", "ManyLists"
# A warp's and a block's hash tables have so many slots, and are at most three quarters full.
WARP_SLOTS, BLOCK_SLOTS = 256, 2048
_HASHED_WARPS, HASHED_THREADS, TILED_THREADS = 4, 256, 256
_THREADS = 32 * _HASHED_WARPS, HASHED_THREADS, TILED_THREADS, TILED_THREADS
_FEWEST_TILE_BYTES = 1 << 12
_WEDGES_PER_SEARCH = 4  # Searching a list for a tile costs about as much as so many wedges.
_SCRATCH_SHARE = 4  # The blocks' scratch takes at most one part in so many of the free memory.
CUDA_CONSTANTS = (
    ("warp_slots", WARP_SLOTS),
    ("block_slots", BLOCK_SLOTS),
    ("hashed_warps", _HASHED_WARPS),
    ("hashed_block_threads", HASHED_THREADS),
    ("tiled_threads", TILED_THREADS),
    ("cells_per_wedge", 4),  # With more, a tile is hashed.
    ("most_shared_bytes", 112 << 10),  # Only the emulator needs this in advance.
)


class SumKind(NamedTuple):
    """Describes a table's cells, as Cell does in kernels/engines/gpu/wedge_cells.cuh."""

    name: str
    word: type
    words: int
    tiled_blocks: int  # The registers of a multiprocessor hold so many blocks with tiles.
    bytes_beside_tile: int  # Each takes at most this much other shared memory, with what the driver keeps.

    @property
    def word_bytes(self) -> int:
        return np.dtype(self.word).itemsize

    @property
    def bytes(self) -> int:
        return self.words * self.word_bytes

    @property
    def slot_bytes(self) -> int:
        """A hashed tile keeps an id beside each cell."""
        return self.bytes + self.word_bytes

    def tile_bytes(self, shared_bytes: int) -> int:
        """Returns a tile's share of a multiprocessor's shared memory."""
        return max((shared_bytes // self.tiled_blocks - self.bytes_beside_tile) >> 10 << 10, _FEWEST_TILE_BYTES)


COUNTS = SumKind("u32", np.uint32, 1, 3, 9 << 10)
SCALED = SumKind("u64", np.uint64, 1, 2, 11 << 10)
WEIGHTED = SumKind("double", np.uint64, 2, 2, 11 << 10)


class Rows(NamedTuple):
    """Describes the vertices to take, on the host or on the device. Those without work are left out."""

    work: Array
    degrees: Array
    ids: int  # Wedges end at ids below this.
    ends_below_own: bool = False  # If so, they also end below the row's own place.


def blocks_with_room(device: Device, grid: int, size: int) -> int:
    """Returns how many of the blocks can each have so many bytes of scratch."""
    return max(min(grid, device.runtime.free_memory(_SCRATCH_SHARE * grid * size) // (_SCRATCH_SHARE * size)), 1)


def _has_many_lists(xp: ArrayModule, kind: SumKind, rows: Rows, shared: int) -> Array:
    """Tells for which rows the searches of so many tiles would cost more than the wedges."""
    ids = xp.arange(len(rows.work), dtype=np.int64) if rows.ends_below_own else rows.ids
    tiles = xp.minimum(rows.work // (shared // kind.slot_bytes // 2), ids // (shared // kind.bytes + 1))
    return (rows.degrees > TILED_THREADS) & (_WEDGES_PER_SEARCH * rows.degrees * tiles > rows.work)


def launch_by_class(
    device: Device, file: CudaFile, kernels: Sequence[str], kind: SumKind, rows: Rows, *arguments: Array | np.integer
) -> None:
    """Launches kernels that end in CLASS_PARAMETERS. They are for all of TABLES, or for the two with tiles."""
    work, card, all_cells = rows.work, device.runtime.limits, max(rows.ids * kind.bytes, _FEWEST_TILE_BYTES)
    xp = NUMPY if (is_on_host := isinstance(work, np.ndarray)) else device.xp
    shared, skipped = min(kind.tile_bytes(card.shared_bytes), all_cells), len(TABLES) - len(kernels)
    bounds = np.array([0, WARP_SLOTS * 3 // 4, BLOCK_SLOTS * 3 // kind.bytes]) * (not skipped)
    classes = xp.searchsorted(bounds if is_on_host else device.upload(bounds), work)  # They count from 1.
    if shared < all_cells:
        classes += (classes == 3) & _has_many_lists(xp, kind, rows, shared)
    works = device.upload(work) if is_on_host else work
    for at, kernel in enumerate(kernels[: None if shared < all_cells else -1], skipped):
        if not len(chosen := xp.flatnonzero(classes == at + 1)):
            continue
        threads, size, scratch = _THREADS[at], shared * (at == 2), 0
        grid = device.grid(file, kernel, threads, len(chosen), threads if at else 32, shared=size)
        if at == 3:  # Together these tiles fill the L2 cache, unless the row of most lists needs more.
            needed = 4 * _WEDGES_PER_SEARCH * int(rows.degrees[chosen].max()) * kind.slot_bytes
            size = min(max(card.cache_bytes // grid, needed), all_cells)
            scratch = grid = blocks_with_room(device, grid, size)
        if is_on_host:  # The longest start first, so that all end together.
            chosen = device.upload(chosen[np.argsort(-work[chosen])] if at >= 2 else chosen)
        words = size // kind.word_bytes
        own = works, chosen, np.int64(len(chosen)), device.counter(), device.xp.empty(scratch * words, dtype=kind.word)
        device.launch(file, kernel, grid, threads, *arguments, *own, np.int64(words), shared=size * (at == 2))
