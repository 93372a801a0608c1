"""Cycles in order of time, within a window.

Each event looks for the routes that it closes: paths from its target to its source, in its own past. A walk takes only
one event of each pair, the one that leaves the most time for the rest, so it meets each route once. It goes forward
or backward, whichever ends first in a short race, and a search from the other end tells it where to turn back.

A route's cycles are its ways to choose an event for each leg. One sweep through those events counts the ways, and a
sweep back credits each event. Both take a burst of one pair's events, which are twins, in one step. So the cost follows
the routes, however many cycles they stand for.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms import large_results
from trustkit.algorithms.cycles.event_links import LINKS, PLACE, EventSpace, EventSums, event_space
from trustkit.algorithms.cycles.walks import WALK_THREADS, Batch, Forecast, Walker, walk_kernels
from trustkit.algorithms.events.in_time import RING_EVENTS, TIMELINE, ring_timeline
from trustkit.algorithms.kit import (
    Array, Block, CapacityError, CpuEngine, CudaFile, Device, Engine, Family, Finding, Kernel, Run, SortedIds, flag,
)  # fmt: skip
from trustkit.engines.timeline import SOURCES, TARGETS, Timeline
from trustkit.run.slices import SliceNeeds, over_slices, sample_of, timelines


_CHOOSERS = "choose_sides<false>", "choose_sides<true>"
_CUDA = CudaFile(
    "timed-cycles",
    "algorithms/timed_cycles.cu",
    (*_CHOOSERS, *walk_kernels("walk_events")),
    (("walk_threads", WALK_THREADS),),
)
_BYTES_PER_VERTEX, _BYTES_PER_LINK, _BYTES_PER_LENGTH = 16, 4, 32  # The last two are for each event.
MANY_ROUTES = 10**9  # One thread takes a minute or so over so many.
_SPREAD_TOTALS = 256  # A total has so many cells, so that threads seldom meet.
_NEARLY_TOO_MANY = 0.99 * 2**63  # This leaves room for the rounding of a sum of floats.
_ADVICE = f"A shorter {flag('window')}, or shorter cycles, give fewer"
TOO_MANY_WAYS = f"a count of cycles would pass 2^63. {_ADVICE}"


class Search(NamedTuple):
    """Says which cycles are wanted. It can go to a worker."""

    lengths: range
    keys: np.ndarray | None = None  # With equal times, each inner id has its int32 position among the user's ids.
    chosen: np.ndarray | None = None  # A cycle must pass through one of these inner ids.

    def needs(self, looks_ahead: bool = False) -> SliceNeeds:
        """A slice may end within a moment, whose other events equal times need."""
        per_event = _BYTES_PER_LINK * (LINKS + 2) + _BYTES_PER_LENGTH * (self.lengths[-1] - 1)
        return SliceNeeds(True, looks_ahead or self.keys is not None, per_event, _BYTES_PER_VERTEX)

    def space(self, timeline: Timeline) -> EventSpace:
        return event_space(timeline, self.lengths[-1], self.keys, self.chosen)


def search_of(run: Run, lengths: range, chosen: np.ndarray | None = None) -> Search:
    return Search(lengths, SortedIds.of(run, on_device=False).positions if run.options.equal_times else None, chosen)


def _choose_on_cpu(engine: CpuEngine, space: EventSpace, lengths: range, roots: Array, sides: Array) -> None:
    _native.choose_sides(engine.pool, space, lengths[0], lengths[-1], roots, sides)


def _choose_on_gpu(device: Device, space: EventSpace, lengths: range, roots: Array, sides: Array) -> None:
    kernel = _CHOOSERS[len(space.sums.closed) > 0]
    own = np.int32(lengths[0]), np.int32(lengths[-1]), roots, np.int64(len(roots)), sides
    device.launch_for_each(_CUDA, kernel, len(roots), WALK_THREADS, *space.arguments(), *own)


_CHOOSE = Kernel(cpu=_choose_on_cpu, gpu=_choose_on_gpu)
_WALK = Kernel(
    cpu=lambda engine, space, batch: _native.walk_events(engine.pool, space, batch),
    gpu=lambda device, space, batch: Batch.launch(batch, device, _CUDA, "walk_events", *space.arguments()),
)


def route_walker(engine: Engine, space: EventSpace, lengths: range, roots: range | Array) -> Walker:
    """Returns a walker of the routes that these events close. It writes each leg as its latest event."""

    def rooted(numbers: Array) -> tuple[Array, Array]:
        events = numbers + roots.start if isinstance(roots, range) else roots.take(numbers)
        sides = engine.xp.empty(len(numbers), dtype=np.uint8)
        engine.run(_CHOOSE, space, lengths, events, sides)
        kept = engine.xp.flatnonzero(sides)
        return sides.take(kept), events.take(kept)

    return Walker(engine, _WALK, space, lengths, len(roots), rooted)


def _tally_on_cpu(engine: CpuEngine, _: Engine, space: EventSpace, lengths: range, roots: range) -> None:
    _native.tally_events(engine.pool, space, lengths[0], lengths[-1], roots.start, roots.stop)


_TALLY = Kernel(cpu=_tally_on_cpu, gpu=lambda _, *job: route_walker(*job).tally())


class _Tally(NamedTuple):
    """Holds int64s, with a row for each length and a column for each owned event."""

    closed: Array  # Unless it was asked for by event, only each row's sum has a meaning.
    through: Array  # It has no columns unless it was asked for.


def _tally(timeline: Timeline, search: Search, *, closed: bool, through: bool, counts_routes: bool = False) -> _Tally:
    """``closed`` and ``through`` say which of the two are wanted by event."""
    engine, xp, rows, owned = timeline.engine, timeline.engine.xp, len(search.lengths), timeline.owned
    if not owned:
        return _Tally(nothing := xp.empty((rows, 0), dtype=np.int64), nothing)
    slots, places = len(timeline) if closed else _SPREAD_TOTALS, len(timeline) if through else 0
    cells, changes, overflows = (engine.zeros(size, np.uint64) for size in (rows * slots, rows * places + 1, 1))
    sums = EventSums(cells, changes, overflows, slots, through, counts_routes, search.lengths[0])
    space = search.space(timeline)._replace(sums=sums)
    # An owned event may be in a cycle that any event from its own moment on closes.
    roots = range(int(timeline.moment_start[owned.start]), len(timeline)) if through else owned
    engine.run(_TALLY, engine, space, search.lengths, roots)
    # No event is in more cycles than there are.
    if int(overflows[0]) or (through and float(cells.sum(dtype=np.float64)) >= _NEARLY_TOO_MANY):
        raise CapacityError(TOO_MANY_WAYS)
    by_slot, own = cells.view(np.int64).reshape(rows, slots), slice(owned.start, owned.stop)
    by_place = xp.cumsum(changes[:-1].view(np.int64), dtype=np.int64).reshape(rows, places)
    return _Tally(by_slot[:, own] if closed else by_slot, by_place.take(space.links[PLACE][:places][own], axis=1))


def cycle_columns(timeline: Timeline, search: Search, *, closed: bool, through: bool) -> dict[str, Array]:
    """Returns columns such as closed2 and through2, for the owned events."""
    tally, columns = _tally(timeline, search, closed=closed, through=through), dict[str, Array]()
    for kind, is_wanted, cells in ("closed", closed, tally.closed), ("through", through, tally.through):
        columns |= {f"{kind}{length}": cells[row] for row, length in enumerate(search.lengths) if is_wanted}
    return columns


def _totals(search: Search, counts_routes: bool, timeline: Timeline) -> dict[str, Array]:
    return {"closed": _tally(timeline, search, closed=False, through=False, counts_routes=counts_routes).closed}


def timed_cycles_in(run: Run, search: Search, counts_routes: bool) -> list[int]:
    totals = np.zeros(len(search.lengths), object)
    for part in over_slices(run, partial(_totals, search, counts_routes), search.needs(), "counting cycles"):
        totals += run.on_host(part["closed"]).astype(object).sum(axis=1)
    return list(totals)


def _credits(search: Search, through: bool, counts_routes: bool, timeline: Timeline) -> dict[str, Array]:
    xp, owned = timeline.engine.xp, timeline.owned
    tally = _tally(timeline, search, closed=not through, through=through, counts_routes=counts_routes)
    cells = xp.ascontiguousarray(tally.through if through else tally.closed).reshape(-1)
    places, size = xp.flatnonzero(cells), max(len(owned), 1)
    events = places % size + owned.start
    ends = {SOURCES: timeline.sources.take(events), TARGETS: timeline.targets.take(events)}
    return {**ends, "lengths": places // size, "cycles": cells.take(places).view(np.uint64)}


def credited_events(
    run: Run, search: Search, *, through: bool, counts_routes: bool = False
) -> Iterator[Mapping[str, Array]]:
    """Yields the events that close any cycle, or are in any. Each has its ends, a length's place, and its cycles."""
    total, work = 0.0, partial(_credits, search, through, counts_routes)
    for part in over_slices(run, work, search.needs(through), "counting cycles"):
        # This bounds every sum that the caller can make.
        if (total := total + float(part["cycles"].astype(np.float64).sum())) >= _NEARLY_TOO_MANY:
            raise CapacityError(TOO_MANY_WAYS)
        yield part


def tell_forecast(
    run: Run, search: Search, needs: SliceNeeds | None = None, advice: str = _ADVICE, many: float | None = None
) -> None:
    """Says so if a sample suggests more than so many routes.

    ``needs`` are those of the work that follows, if it has more, so that a refusal names a limit which suits both.
    """
    events, needs, many = max(len(run.events), 1), needs or search.needs(), many or MANY_ROUTES

    def routes_of(timeline: Timeline, roots: range | Array) -> float:
        walker = route_walker(run.engine, search.space(timeline), search.lengths, roots)
        return walker.forecast(Forecast(many * len(roots) / events, inf)).cycles

    if sample := sample_of(run, needs):
        timeline, roots = sample
        routes = routes_of(timeline, roots) * events / len(roots)
    else:
        routes = sum(routes_of(timeline, timeline.owned) for timeline in timelines(run, needs))
    if routes > many:
        large_results.tell_if_many(run, routes, "routes, by a sample, so this may take long", advice)


def _check_cycles(engine: Engine, _: Block) -> Iterator[Finding]:
    """Goes once round a ring of five, with a burst of events for each leg."""
    burst = RING_EVENTS // 5
    timeline, search = ring_timeline(engine, corners=5, burst=burst), Search(range(5, 6))
    found = cycle_columns(timeline, search, closed=True, through=True)
    yield "cycles in time", int(found["closed5"].sum()), burst**5
    yield "their events", int(found["through5"].sum()), 5 * burst**5
    walker = route_walker(engine, search.space(timeline), search.lengths, timeline.owned)
    yield "their routes' ways", sum(int(routes[:, 0].sum()) for routes in walker.cycles()), burst**5


FAMILIES = TIMELINE, Family("timed-cycles", (_CUDA,), _check_cycles)
