"""Orders a table's edges on a device, with one pass before the sort and one after it."""

from __future__ import annotations

import numpy as np

from trustkit.engines.edge_order import SortedEdges
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.sorting import sorted_values
from trustkit.engines.shared_files import ENTRIES
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block


class PackedEdges(SortedEdges):
    """Holds edges whose two positions and count fit in one key together."""

    def __init__(
        self, device: Device, block: Block, positions: Array, counts: Array, bits: int, count_bits: int
    ) -> None:
        keys = device.xp.empty(block.entries, dtype=np.int64)
        device.launch_over_entries(
            ENTRIES, "pack_edges", block, positions, counts, np.int32(bits), np.int32(count_bits), keys
        )
        self._device, self._keys = device, sorted_values(device, keys)
        self._bits, self._small_bits, self._small, self._rows = bits, count_bits, None, None

    def columns_under(self, ids: Array, rows: slice) -> tuple[Array, Array, Array]:
        if isinstance(ids, np.ndarray) or ids.dtype != np.int64:  # A file's rows are made on the host.
            return super().columns_under(ids, rows)
        keys = self._keys[rows]
        sources, targets, counts = (self._device.xp.empty(len(keys), dtype=np.int64) for _ in range(3))
        packing = keys, np.int64(len(keys)), ids, np.int32(self._bits), np.int32(self._small_bits)
        self._device.launch_over(ENTRIES, "unpack_edges", len(keys), *packing, sources, targets, counts)
        return sources, targets, counts
