"""Runs work on slices of time, which overlap by a window. They are to events what partitions are to a graph."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from threading import Event
from typing import NamedTuple

from trustkit.engines.engine import Engine
from trustkit.engines.timeline import Slice, Timeline
from trustkit.errors import CapacityError
from trustkit.graph.events.log import EventLog, part_of
from trustkit.run.run import Run
from trustkit.structures.arrays import Array
from trustkit.structures.times import Window
from trustkit.system import progress
from trustkit.system.machine import format_size
from trustkit.system.thread_pool import ThreadPool, in_background
from trustkit.wording import flag

Work = Callable[[Timeline], Mapping[str, Array]]  # For a cluster, it must be something that can be pickled.

_USUAL_EVENTS = 1 << 17  # A CPU's slice of so many stays in its caches.
_LEAST_OWNED_FOR_EACH_OF_CONTEXT = 8
_MOST_EVENTS = 2**30 - 1  # Both ends of each, and both directions of each pair, are numbered by int32s.
_TIMELINE_BYTES_PER_EVENT, _TIMELINE_BYTES_PER_VERTEX = 140, 40


class SliceNeeds(NamedTuple):
    """Says which context some work needs, and the bytes that it takes beside the timeline and its lists."""

    before: bool = False  # It sees the window before its first event,
    after: bool = False  # and the window after its last.
    per_event: int = 0
    per_vertex: int = 0


class _Cut(NamedTuple):
    first: int  # The context starts here,
    owned: range
    end: int  # and ends here.


def _window_of(run: Run) -> Window:
    assert run.options.window is not None
    return run.options.window


def _cut(events: EventLog, owned: range, window: Window, needs: SliceNeeds) -> _Cut:
    first, end, everything = owned.start, owned.stop, range(len(events))
    if needs.before and first:
        first = bisect_left(everything, events.time_of(first) - window.parts, hi=first, key=events.time_of)
    if needs.after and end < len(events):
        end = bisect_right(everything, events.time_of(end - 1) + window.parts, lo=end, key=events.time_of)
    return _Cut(first, owned, end)


def _room(run: Run) -> int:
    return run.cluster.room if run.cluster else run.budget.left_on(run.engine)


def _bytes_for(run: Run, needs: SliceNeeds, events: int) -> int:
    vertices = run.report.connected_vertices
    return (needs.per_event + _TIMELINE_BYTES_PER_EVENT) * events + (
        needs.per_vertex + _TIMELINE_BYTES_PER_VERTEX
    ) * vertices


def _refusal(run: Run, needs: SliceNeeds, cut: _Cut, room: int) -> CapacityError:
    purpose, size = (
        f"a window of about {cut.end - cut.first:,} events",
        _bytes_for(run, needs, 2 * (cut.end - cut.first)),
    )
    if run.budget.is_explicit and size > run.budget.left():
        return run.budget.refusal(purpose, run.budget.taken() + size)
    return CapacityError(
        f"{purpose} needs {format_size(size)}, and {format_size(max(room, 0))} is left. "
        f"Choose a shorter {flag('window')}"
    )


def _cuts(run: Run, needs: SliceNeeds, room: int) -> Iterator[_Cut]:
    """Yields slices that own most of their events, unless only smaller ones fit. There is at least one."""
    events, window, start = run.events, _window_of(run), 0
    fixed = _bytes_for(run, needs, 0)
    most = min((room - fixed) // (_bytes_for(run, needs, 1) - fixed), _MOST_EVENTS)
    # Each slice has arrays for all the vertices, which should not cost more than its events do.
    usual = most if run.traits.has_device else min(max(_USUAL_EVENTS, run.report.connected_vertices), most)
    usual = min(usual, len(events) // run.cluster.slots + 1) if run.cluster else usual

    def of_size(size: int) -> _Cut:
        return _cut(events, range(start, min(start + max(size, 1), len(events))), window, needs)

    while True:
        cut = of_size(usual)
        while len(cut.owned) < _LEAST_OWNED_FOR_EACH_OF_CONTEXT * (cut.end - cut.first - len(cut.owned)):
            if (wider := of_size(2 * len(cut.owned))) == cut or wider.end - wider.first > most:
                break
            cut = wider
        while cut.end - cut.first > max(most, 0):
            if _LEAST_OWNED_FOR_EACH_OF_CONTEXT * len(cut.owned) <= cut.end - cut.first or len(cut.owned) == 1:
                raise _refusal(run, needs, cut, room)
            cut = of_size(len(cut.owned) * 3 // 4)
        yield cut
        if (start := cut.owned.stop) == len(events):
            return


def _slice(run: Run, cut: _Cut) -> Slice:
    owned = range(cut.owned.start - cut.first, cut.owned.stop - cut.first)
    columns = part_of(run.events.ordered, cut.first, cut.end)
    return Slice(columns, owned, run.report.connected_vertices, _window_of(run))


def whole_timeline(run: Run) -> Timeline:
    """Returns all the events as one timeline."""
    cut = _Cut(0, range(len(run.events)), len(run.events))
    if cut.end > _MOST_EVENTS:
        raise CapacityError(f"this needs all {cut.end:,} events at once, and the limit for that is {_MOST_EVENTS:,}")
    return _slice(run, cut).timeline(run.engine)


def timelines(run: Run, needs: SliceNeeds) -> Iterator[Timeline]:
    """Yields each slice in turn, on this process's engine."""
    for cut in _cuts(run._replace(cluster=None), needs, run.budget.left_on(run.engine)):
        yield _slice(run, cut).timeline(run.engine)


def _on_worker(engine: Engine, work: Work, piece: Slice) -> Mapping[str, Array]:
    return {name: engine.to_host(array) for name, array in work(piece.timeline(engine)).items()}


def _on_threads(run: Run, work: Work, cuts: list[_Cut], at_once: int) -> Iterator[Mapping[str, Array]]:
    """Gives threads whole slices, which spares them all waiting. Any that are left over share a slice's work."""
    stop = Event()
    engine = run.engine.with_pool(ThreadPool(-(-run.engine.pool.size // at_once), stop))
    return in_background(lambda cut: work(_slice(run, cut).timeline(engine)), cuts, at_once, at_once, stop)


def over_slices(run: Run, work: Work, needs: SliceNeeds, activity: str) -> Iterator[Mapping[str, Array]]:
    """Yields the work's arrays for each slice, in order of time. They belong to ``run.xp``."""
    room = _room(run)
    cuts = list(_cuts(run, needs, room))
    largest = _bytes_for(run, needs, max(cut.end - cut.first for cut in cuts))
    at_once = 1 if run.traits.has_device else min(run.engine.pool.size, len(cuts), room // max(2 * largest, 1))
    results: Iterator[Mapping[str, Array]]
    if run.cluster:
        pieces = map(partial(_slice, run), cuts)
        on_host = (each._replace(columns={k: run.on_host(v) for k, v in each.columns.items()}) for each in pieces)
        results = run.cluster.map_on_copies(_on_worker, work, on_host)
    elif at_once > 1:
        results = _on_threads(run, work, cuts, at_once)
    else:
        results = (work(_slice(run, cut).timeline(run.engine)) for cut in cuts)
    move = run.engine.to_device if run.is_one_task else run.on_host
    progress.begin(activity)
    with progress.counting(len(cuts), f"{activity}, slice") as show:
        for done, result in enumerate(results, 1):
            show(done)
            yield {name: move(array) for name, array in result.items()}
