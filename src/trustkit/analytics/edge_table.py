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


def pair_keys(xp: ArrayModule, a: Array, b: Array, bits: int) -> Array:
    """One sortable number for each pair of positions."""
    keys = xp.minimum(a, b).astype(np.int64)
    keys <<= bits
    keys |= xp.maximum(a, b)
    return keys


class SortedEdges:
    """Sorts ``keys`` in place where it can."""

    def __init__(self, xp: ArrayModule, keys: Array, values: Array, bits: int) -> None:
        self._bits, self._value_bits = bits, int(values.max()).bit_length() if len(values) else 0
        self._keys, self._values = keys, None
        if 2 * bits + self._value_bits < 64:  # sorting one array is several times faster than argsort
            keys <<= self._value_bits
            keys |= values
            keys.sort()
        else:
            order = xp.argsort(keys)
            self._keys, self._values = keys[order], values[order]

    def __len__(self) -> int:
        return len(self._keys)

    def columns(self, rows: slice, move: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
        """The positions of the sources and of the targets, and the values."""
        keys = move(self._keys[rows])
        if self._values is None:
            keys, values = keys >> self._value_bits, keys & (1 << self._value_bits) - 1
        else:
            values = move(self._values[rows]).astype(np.int64)
        return keys >> self._bits, keys & (1 << self._bits) - 1, values


def sorted_whole_edges(run: Run, positions: Array, values: Array, at_least: int) -> SortedEdges:
    """For a graph in one block, with its values and its ids' positions on the device."""
    xp, block = run.engine.xp, run.whole.table
    bits = max(block.rows.bit_length(), 1)
    keys = pair_keys(xp, positions[row_of_each_entry(xp, block)], positions[block.ids], bits)
    if at_least:
        keys, values = keys[values >= at_least], values[values >= at_least]
    return SortedEdges(xp, keys, values, bits)


class SortedIds:
    """The ids of the connected vertices in their own order, and each inner id's position among them."""

    def __init__(self, labels: Labels, connected: int) -> None:
        seen = labels.seen[:connected]
        order = sort_order(seen)
        self.ids = labels.shown(seen.take(order))
        self.positions = np.empty(connected, np.int32)
        self.positions[order] = np.arange(connected, dtype=np.int32)
        self.bits = max(connected.bit_length(), 1)

    def batches(self, edges: SortedEdges, to_host: Callable[[Array], np.ndarray], name: str) -> Batches:
        """Gives at least one batch."""
        for start in range(0, max(len(edges), 1), _BATCH_ROWS):
            sources, targets, values = edges.columns(slice(start, start + _BATCH_ROWS), to_host)
            yield {"source": self.ids.take(sources), "target": self.ids.take(targets), name: values}


def whole_edge_table(run: Run, values: Array, name: str, at_least: int = 0) -> Batches:
    ids = SortedIds(run.partition.labels, run.whole.table.rows)
    edges = sorted_whole_edges(run, run.engine.to_device(ids.positions), values, at_least)
    return ids.batches(edges, run.engine.to_host, name)
