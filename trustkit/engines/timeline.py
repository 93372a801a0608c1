"""The third primitive: events in order of time, and the lists of them that kernels walk.

An event is known by its place in that order. So once each event knows where its own moment and its window begin and
end, no kernel looks at a time again. Event j is strictly later than event i if j >= moment_end[i], and within its
window if j < window_end[i].
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.engine import Engine
from trustkit.engines.kernel import Kernel
from trustkit.structures.arrays import Array, interleave
from trustkit.structures.block import Block
from trustkit.structures.times import WHOLE, Window

if TYPE_CHECKING:
    from trustkit.engines.gpu.device import Device

TIMELINE_CUDA = CudaFile("timeline", "graph/timeline.cu", ("find_bounds",))

# These name the columns of events. Those of fractions and of values may be absent.
SOURCES, TARGETS = "sources", "targets"  # int32 inner ids
WHOLES, FRACTIONS = "wholes", "fractions"  # the two parts of Times
VALUES = "values"  # float64 weights
ROWS = "rows"  # each event's int64 position among all the rows of the input
PLACES = "places"  # its int64 position among the rows that were kept, loops included
STARTS_MOMENT = "starts moment"  # a uint8 that is 1 if it is strictly later than the event before


def _bounds_on_cpu(_: Engine, wholes: Array, fractions: Array, starts: Array, whole: int, fraction: int) -> Array:
    return _native.event_bounds(wholes, fractions, starts, whole, fraction).reshape(4, -1)


def _bounds_on_gpu(device: Device, wholes: Array, fractions: Array, starts: Array, whole: int, fraction: int) -> Array:
    bounds, moments = device.xp.empty((4, len(wholes)), dtype=np.int32), device.xp.cumsum(starts, dtype=np.int32)
    times = wholes, fractions, np.int32(len(fractions) > 0), moments, np.int32(len(wholes))
    device.launch_over(TIMELINE_CUDA, "find_bounds", len(wholes), *times, np.uint64(whole), np.int64(fraction), bounds)
    return bounds


def _grouped_on_gpu(device: Device, keys: Array, lists: int) -> Block:
    from trustkit.engines.gpu.sorting import order_by

    order = order_by(device, keys)
    return Block(device.xp.searchsorted(keys[order], device.xp.arange(lists + 1, dtype=np.int32)), order)


def _tied_on_gpu(device: Device, sources: Array, targets: Array, starts: Array, vertices: int) -> int:
    from trustkit.engines.gpu.sorting import order_by

    xp = device.xp
    moments = xp.cumsum(starts, dtype=np.int64) * vertices
    order = order_by(device, keys := interleave(moments + sources, moments + targets, xp=xp))
    keys, is_tied = keys[order], xp.zeros(len(sources), dtype=np.uint8)
    repeats = xp.flatnonzero(keys[1:] == keys[:-1])
    is_tied[order[xp.concatenate([repeats, repeats + 1])] // 2] = 1
    return int(xp.count_nonzero(is_tied))


def _pairs_on_cpu(_: Engine, timeline: Timeline) -> Pairs:
    offsets, ids, starts, events, list_of = _native.list_pairs(timeline.sources, timeline.targets, timeline.vertices)
    return Pairs(Block(offsets, ids), Block(starts, events), list_of)


def _pairs_on_gpu(device: Device, timeline: Timeline) -> Pairs:
    engine, xp, sources, targets = timeline.engine, device.xp, timeline.sources, timeline.targets
    higher, lower = xp.maximum(sources, targets), xp.minimum(sources, targets)
    block = engine.sort([interleave(higher, lower, xp=xp)], None, timeline.vertices)
    list_of = 2 * engine.locate(block, higher, lower).astype(np.int32) + (sources == lower)
    return Pairs(block, _grouped_on_gpu(device, list_of, 2 * block.entries), list_of)


_PAIRS = Kernel(cpu=_pairs_on_cpu, gpu=_pairs_on_gpu)
_BOUNDS = Kernel(cpu=_bounds_on_cpu, gpu=_bounds_on_gpu)
# It returns a list for each int32 key, of the places that have that key, in order.
_GROUPED = Kernel(cpu=lambda _, keys, lists: Block(*_native.group_by_key(keys, lists)), gpu=_grouped_on_gpu)
# It counts the events that share their moment with another event at one of their ends.
COUNT_TIED = Kernel(cpu=lambda _, *events: _native.count_tied(*events), gpu=_tied_on_gpu)


class Slice(NamedTuple):
    """Holds a stretch of events. Those that it owns are in no other slice's, and the rest are their context."""

    columns: Mapping[str, Array]
    owned: range
    vertices: int
    window: Window

    def timeline(self, engine: Engine) -> Timeline:
        columns = {name: engine.to_device(column) for name, column in self.columns.items()}
        times = columns[WHOLES], columns.get(FRACTIONS, columns[WHOLES][:0]), columns[STARTS_MOMENT]
        bounds = engine.run(_BOUNDS, *times, *divmod(self.window.parts, WHOLE))
        ends = columns[SOURCES], columns[TARGETS]
        return Timeline(engine, self.vertices, *ends, bounds[0], bounds[1], bounds[2], bounds[3], self.owned, columns)


class Pairs(NamedTuple):
    """Holds the pairs of vertices that have an event, and the events of each."""

    block: Block  # It has each pair once, from its higher id to its lower.
    # Entry k has two lists: 2k for the events from its higher id to its lower, and 2k + 1 for those the other way.
    events: Block
    list_of: Array  # Each event has the int32 number of its list.

    def arguments(self) -> tuple[Array, ...]:
        """Returns the PAIRS_PARAMETERS of kernels/engines/gpu/timeline.cuh."""
        return self.block.offsets, self.block.ids, self.events.offsets, self.events.ids, self.list_of


@dataclass(eq=False)
class Timeline:
    """Holds events without loops, on an engine, as int32s. kernels/engines/timeline.cuh is the kernels' view of it."""

    engine: Engine
    vertices: int
    sources: Array
    targets: Array
    window_start: Array  # This is the first event that is at most a window earlier.
    moment_start: Array  # The events of the same time, and the same tie-break, run from here
    moment_end: Array  # up to, and without, this one.
    window_end: Array  # This is the first event that is more than a window later.
    owned: range
    columns: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.sources)

    @cached_property
    def leaving(self) -> Block:
        """Returns for each vertex a list of the events that start at it."""
        return self.engine.run(_GROUPED, self.sources, self.vertices)

    @cached_property
    def arriving(self) -> Block:
        return self.engine.run(_GROUPED, self.targets, self.vertices)

    @cached_property
    def pairs(self) -> Pairs:
        return self.engine.run(_PAIRS, self)

    def arguments(self) -> tuple[Array | np.integer, ...]:
        """Returns the TIMELINE_PARAMETERS of kernels/engines/gpu/timeline.cuh."""
        return self.sources, self.targets, *self._bounds, np.int32(len(self))

    @property
    def _bounds(self) -> tuple[Array, Array, Array, Array]:
        return self.window_start, self.moment_start, self.moment_end, self.window_end

    def after_owned(self) -> Timeline:
        """Returns the context that follows the owned events, as a timeline of its own."""
        xp, first = self.engine.xp, self.owned.stop
        a, b, c, d = (xp.maximum(bound[first:] - np.int32(first), 0) for bound in self._bounds)
        ends = self.sources[first:], self.targets[first:]
        columns = {name: column[first:] for name, column in self.columns.items()}
        return Timeline(self.engine, self.vertices, *ends, a, b, c, d, range(len(self) - first), columns)
