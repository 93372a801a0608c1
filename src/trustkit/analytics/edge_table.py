"""A value for each edge, under the user's ids: source before target, and rows in that order."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from trustkit.arrays import Array, ArrayModule, Columns
from trustkit.graph import Labels, row_of_each_entry
from trustkit.io.ids.conversion import sort_order
from trustkit.run.state import Run

_BATCH_ROWS = 1 << 16

Batches = Iterator[Columns]


class SortedIds:
    """The ids of the connected vertices in their own order, and each inner id's position among them."""

    def __init__(self, labels: Labels, connected: int) -> None:
        seen = labels.seen[:connected]
        order = sort_order(seen)
        self.ids = labels.shown(seen.take(order))
        self.positions = np.empty(connected, np.int32)
        self.positions[order] = np.arange(connected, dtype=np.int32)
        self.bits = max(connected.bit_length(), 1)

    def keys(self, xp: ArrayModule, a: Array, b: Array) -> Array:
        """One sortable number for each pair of positions."""
        keys = xp.minimum(a, b).astype(np.int64)
        keys <<= self.bits
        keys |= xp.maximum(a, b)
        return keys

    def batches(
        self, xp: ArrayModule, to_host: Callable[[Array], np.ndarray], keys: Array, values: Array, name: str
    ) -> Batches:
        """Sorts ``keys`` in place where it can. Gives at least one batch."""
        value_bits = int(values.max()).bit_length() if len(values) else 0
        packed = 2 * self.bits + value_bits < 64  # sorting one array is several times faster than argsort
        if packed:
            keys <<= value_bits
            keys |= values
            keys.sort()
        else:
            order = xp.argsort(keys)
            keys, values = keys[order], values[order]
        for start in range(0, max(len(keys), 1), _BATCH_ROWS):
            key = to_host(keys[start : start + _BATCH_ROWS])
            if packed:
                key, value = key >> value_bits, key & (1 << value_bits) - 1
            else:
                value = to_host(values[start : start + _BATCH_ROWS]).astype(np.int64)
            yield {
                "source": self.ids.take(key >> self.bits),
                "target": self.ids.take(key & (1 << self.bits) - 1),
                name: value,
            }


def whole_edge_table(run: Run, values: Array, name: str, at_least: int = 0) -> Batches:
    """For a graph in one block, with its values on the device."""
    engine, block = run.engine, run.whole.table
    ids = SortedIds(run.partition.labels, block.rows)
    positions = engine.to_device(ids.positions)
    keys = ids.keys(engine.xp, positions[row_of_each_entry(engine.xp, block)], positions[block.ids])
    if at_least:
        keys, values = keys[values >= at_least], values[values >= at_least]
    return ids.batches(engine.xp, engine.to_host, keys, values, name)
