"""A timeline as the search for cycles wants it: each event linked to those that a walk would look at next.

With these links a walk never searches a list, and reads only events of one window, which lie together in memory.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import Arguments, Array, ArrayModule, Engine, Kernel, positions_in
from trustkit.engines.timeline import Timeline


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
    """Says where and how a walk adds its cycles up."""

    closed: Array  # Each length has ``slots`` cells, and an event's is its remainder by that.
    through: Array  # If legs are credited, each length has a cell for each place, with the change from the last one.
    overflows: Array  # Its one cell is not 0 if any count has reached 2^63.
    slots: int
    credits_legs: bool
    counts_routes: bool
    shortest: int


class EventSpace(NamedTuple):
    """Holds all that a walk along events reads and writes."""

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
        events = self.sources, self.targets, self.window_start, self.before, self.after, self.links
        others = np.int32(len(self.sources)), self.keys, self.marks, np.int32(len(self.marks) > 0)
        closed, through, overflows, *numbers = self.sums
        return *events, *others, closed, through, overflows, *map(np.int32, numbers)


def _joined(vertices: Array, events: Array) -> Array:
    """Returns int64 keys that sort by vertex, and then by time."""
    return vertices.astype(np.int64) << 32 | events


def _neighbours(xp: ArrayModule, listed: Array, owners: Array, others: Array, is_later: bool) -> Array:
    """Returns each listed event's neighbour in its owner's list, past those that share its other end."""
    owners, others = owners.take(listed), others.take(listed)
    starts_run = xp.full(len(listed), 1, dtype=np.uint8)
    starts_run[1:] = (owners[1:] != owners[:-1]) | (others[1:] != others[:-1])
    runs, firsts = xp.cumsum(starts_run, dtype=np.int32), xp.flatnonzero(starts_run)  # Runs are counted from 1.
    places = firsts.take(xp.minimum(runs, len(firsts) - 1)) if is_later else xp.maximum(firsts.take(runs - 1) - 1, 0)
    is_linked = (owners.take(places) == owners) & (runs.take(places) != runs)
    return xp.where(is_linked, listed.take(places), _NO_LATER if is_later else _NO_EARLIER)


def _nearest(xp: ArrayModule, keys: Array, vertices: Array, bounds: Array, is_later: bool) -> Array:
    """Returns each vertex's first event from its bound on, or its last before that, among these sorted keys."""
    places = xp.searchsorted(keys, _joined(vertices, bounds)) - (not is_later)
    found = keys.take(xp.clip(places, 0, len(keys) - 1))
    is_found = (places >= 0) & (places < len(keys)) & (found >> 32 == vertices)
    return xp.where(is_found, found & 0xFFFFFFFF, _NO_LATER if is_later else _NO_EARLIER)


def _link_on_gpu(_: object, engine: Engine, space: EventSpace) -> None:
    xp, links, sources, targets = engine.xp, space.links, space.sources, space.targets
    arriving, leaving = engine.order_of(targets), engine.order_of(sources)

    links[_ARRIVAL_BEFORE][arriving] = _neighbours(xp, arriving, targets, sources, is_later=False)
    links[_DEPARTURE_AFTER][leaving] = _neighbours(xp, leaving, sources, targets, is_later=True)

    keys = _joined(targets.take(arriving), arriving)
    links[_LAST_ARRIVAL] = _nearest(xp, keys, sources, space.before, is_later=False)
    keys = _joined(sources.take(leaving), leaving)
    links[_FIRST_DEPARTURE] = _nearest(xp, keys, targets, space.after, is_later=True)
    links[_OPENING] = _nearest(xp, keys, targets, space.window_start, is_later=True)

    by_pair = arriving.take(engine.order_of(sources.take(arriving)))
    links[_AT_PLACE], links[PLACE] = by_pair, positions_in(xp, by_pair)
    pairs = _joined(sources, targets).take(by_pair)
    earlier, later, are_twins = by_pair[:-1], by_pair[1:], pairs[:-1] == pairs[1:]
    links[_EARLIER_TWIN], links[_LATER_TWIN] = _NO_EARLIER, _NO_LATER
    links[_EARLIER_TWIN][later] = xp.where(are_twins, earlier, _NO_EARLIER)
    links[_LATER_TWIN][earlier] = xp.where(are_twins, later, _NO_LATER)


_LINK = Kernel(cpu=lambda _, engine, space: _native.link_events(space, space.links), gpu=_link_on_gpu)


def _touching(timeline: Timeline, ends: Array, vertices: Array) -> Array:
    """Returns the events that have one of these vertices at that end."""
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


def _no_sums(engine: Engine) -> EventSums:
    nothing = engine.xp.empty(0, dtype=np.uint64)
    return EventSums(nothing, nothing, nothing, 1, False, False, 0)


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
        _no_sums(engine),
        timeline.vertices,
    )
    if len(timeline):
        engine.run(_LINK, engine, space)
    return space
