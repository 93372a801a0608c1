"""A timeline as the search for cycles wants it: each event linked to those that a walk would look at next.

With these links a walk never searches a list, and reads only events of one window, which lie together in memory.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import Array, Engine, Kernel, positions_in
from trustkit.engines.timeline import Timeline

if TYPE_CHECKING:
    from trustkit.engines.gpu.device import Device
    from trustkit.engines.gpu.runtime import Arguments

# These are the rows of the links. kernels/algorithms/cycle_events.cuh has the same numbers.
_LAST_ARRIVAL = 0  # It is the latest event into this one's source that may come before this one.
_ARRIVAL_BEFORE = 1  # It is the previous event into the same target, from another source.
_LATER_TWIN = 2  # It is the next event of the same source and target. One outside the window may be left out.
_FIRST_DEPARTURE, _DEPARTURE_AFTER, _EARLIER_TWIN = 3, 4, 5  # These mirror those three.
_OPENING = 6  # It is the earliest event out of this one's target that is at most a window earlier.
PLACE, _AT_PLACE = 7, 8  # These go to and from an order in which each event is followed by its later twin.
LINKS = 9
_NO_EARLIER, _NO_LATER = -1, 2**31 - 1
_IS_NEAR, _LEAVES_CHOSEN = 1, 2


class EventSums(NamedTuple):
    closed: Array  # Each length has ``slots`` cells, and an event's is its remainder by that.
    through: Array  # If legs are credited, each length has a cell for each place, with the change from the last one.
    overflows: Array
    slots: int
    credits_legs: int
    counts_routes: int
    shortest: int


class EventSpace(NamedTuple):
    sources: Array
    targets: Array
    window_start: Array
    before: Array  # Event y may come before x in a cycle if y < before[x], which is the same as x >= after[y].
    after: Array
    links: Array
    keys: Array  # With equal times, each vertex has its position among the user's ids.
    marks: Array  # It is empty unless some vertices were chosen.
    sums: EventSums
    vertices: int

    def arguments(self) -> Arguments:
        """Returns the SPACE_PARAMETERS of kernels/algorithms/timed_cycles.cu."""
        marks, numbers = (self.marks, np.int32(len(self.marks) > 0)), (np.int32(each) for each in self.sums[3:])
        return *self[:6], np.int32(len(self.sources)), self.keys, *marks, *self.sums[:3], *numbers


def _joined(vertices: Array, events: Array) -> Array:
    return vertices.astype(np.int64) << 32 | events


def _link_on_gpu(device: Device, space: EventSpace) -> None:
    from trustkit.engines.gpu.sorting import order_by

    xp, links, sources, targets = device.xp, space.links, space.sources, space.targets

    def link(kind: int, order: Array, keys: Array, others: Array, none: int) -> None:
        """Links each event to its neighbour of the same key, in this order, past those that share its other end."""
        starts = xp.full(len(order), 1, dtype=np.uint8)
        own_keys, own_others = keys.take(order), others.take(order)
        starts[1:] = (own_keys[1:] != own_keys[:-1]) | (own_others[1:] != own_others[:-1])
        runs, firsts = xp.cumsum(starts, dtype=np.int32), xp.flatnonzero(starts)
        if none == _NO_EARLIER:
            places = xp.maximum(firsts.take(runs - 1) - 1, 0)
        else:
            places = firsts.take(xp.minimum(runs, len(firsts) - 1))
        is_linked = (own_keys.take(places) == own_keys) & (runs.take(places) != runs)
        links[kind][order] = xp.where(is_linked, order.take(places), none)

    def nearest(lists: Array, vertices: Array, bounds: Array, none: int) -> Array:
        places = xp.searchsorted(lists, _joined(vertices, bounds)) - (none == _NO_EARLIER)
        found = lists.take(xp.clip(places, 0, len(lists) - 1))
        return xp.where((places >= 0) & (places < len(lists)) & (found >> 32 == vertices), found & _NO_LATER, none)

    link(_ARRIVAL_BEFORE, order := order_by(device, targets), targets, sources, _NO_EARLIER)
    links[_LAST_ARRIVAL] = nearest(_joined(targets.take(order), order), sources, space.before, _NO_EARLIER)
    by_pair = order.take(order_by(device, sources.take(order)))
    link(_DEPARTURE_AFTER, order := order_by(device, sources), sources, targets, _NO_LATER)
    leaving = _joined(sources.take(order), order)
    links[_FIRST_DEPARTURE] = nearest(leaving, targets, space.after, _NO_LATER)
    links[_OPENING] = nearest(leaving, targets, space.window_start, _NO_LATER)
    links[_AT_PLACE], links[PLACE] = by_pair, positions_in(xp, by_pair)
    earlier, later = by_pair[:-1], by_pair[1:]
    are_twins = (pairs := _joined(sources, targets).take(by_pair))[:-1] == pairs[1:]
    links[_EARLIER_TWIN], links[_LATER_TWIN] = _NO_EARLIER, _NO_LATER
    links[_EARLIER_TWIN][later] = xp.where(are_twins, earlier, _NO_EARLIER)
    links[_LATER_TWIN][earlier] = xp.where(are_twins, later, _NO_LATER)


_LINK = Kernel(cpu=lambda _, space: _native.link_events(space, space.vertices, space.links), gpu=_link_on_gpu)


def _touching(timeline: Timeline, ends: Array, vertices: Array) -> Array:
    is_among = timeline.engine.xp.zeros(timeline.vertices, dtype=np.bool_)
    is_among[vertices] = True
    return timeline.engine.xp.flatnonzero(is_among.take(ends))


def _marks(timeline: Timeline, chosen: Array, longest: int) -> Array:
    """Marks the events that a cycle through these vertices could take.

    Each is in the half that leaves a chosen vertex, or in the half that returns, and within a window of its neighbours.
    """
    engine, xp = timeline.engine, timeline.engine.xp
    marks, ends = xp.zeros(len(timeline), dtype=np.uint8), (timeline.sources, timeline.targets)
    for (near, far), hops in (ends, (longest + 1) // 2), (ends[::-1], longest // 2):
        reached = _touching(timeline, near, chosen)
        for left in reversed(range(hops)):
            marks[reached] = _IS_NEAR
            if not (left and len(reached)):
                break
            known = engine.sorted_values(_joined(vertices := far.take(reached), reached))
            reached = _touching(timeline, near, vertices)
            bounds = timeline.window_start.take(reached), timeline.window_end.take(reached)
            first, last = (xp.searchsorted(known, _joined(near.take(reached), bound)) for bound in bounds)
            reached = reached.take(xp.flatnonzero(last > first))
    marks[_touching(timeline, timeline.sources, chosen)] = _IS_NEAR | _LEAVES_CHOSEN
    return marks


def no_sums(engine: Engine) -> EventSums:
    nothing = engine.xp.empty(0, dtype=np.uint64)
    return EventSums(nothing, nothing, nothing, 1, 0, 0, 0)


def event_space(timeline: Timeline, longest: int, keys: np.ndarray | None, chosen: np.ndarray | None) -> EventSpace:
    """Links the events. With ``keys``, those of one moment may follow each other."""
    engine, xp, moments = timeline.engine, timeline.engine.xp, (timeline.moment_start, timeline.moment_end)
    before, after = moments if keys is None else moments[::-1]
    space = EventSpace(
        timeline.sources,
        timeline.targets,
        timeline.window_start,
        before,
        after,
        xp.empty((LINKS, len(timeline)), dtype=np.int32),
        xp.empty(0, dtype=np.int32) if keys is None else engine.to_device(keys),
        xp.empty(0, dtype=np.uint8) if chosen is None else _marks(timeline, engine.to_device(chosen), longest),
        no_sums(engine),
        timeline.vertices,
    )
    if len(timeline):
        engine.run(_LINK, space)
    return space
