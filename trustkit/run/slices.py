"""Runs work on slices of time, which overlap by a window. They are to events what partitions are to a graph."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.timeline import FRACTIONS, SOURCES, STARTS_MOMENT, TARGETS, WHOLES, Slice, Timeline
from trustkit.errors import CapacityError
from trustkit.graph.events.log import EventLog, part_of
from trustkit.run.run import Run
from trustkit.structures.arrays import Array
from trustkit.structures.times import WHOLE, Window
from trustkit.system import progress
from trustkit.system.machine import format_size
from trustkit.system.thread_pool import ThreadPool, in_background
from trustkit.wording import flag

Work = Callable[[Timeline], Mapping[str, Array]]  # For a cluster, it must be something that can be pickled.

_USUAL_EVENTS = 1 << 17  # A CPU's slice of so many stays in its caches.
_LEAST_OWNED_FOR_EACH_OF_CONTEXT = 8  # Slices grow to this, where there is room.
_MOST_CONTEXT_FOR_EACH_OWNED = 7  # Beyond this, nearly all the work would be repeated, so the run is refused.
_MOST_EVENTS = 2**30 - 1  # Both ends of each, and both directions of each pair, are numbered by int32s.
_TIMELINE_BYTES_PER_EVENT, _TIMELINE_BYTES_PER_VERTEX = 140, 40
_GAUGED_TIMES = 1 << 12  # So many evenly spread events tell how dense the densest window is.
_STRETCHES, _STRETCH_EVENTS, _MOST_STRETCH_CONTEXT = 32, 128, 1 << 13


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

    @property
    def size(self) -> int:
        return self.end - self.first

    @property
    def context(self) -> int:
        return self.size - len(self.owned)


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


def _bytes_for(run: Run, needs: SliceNeeds, events: int) -> int:
    per_event, per_vertex = needs.per_event + _TIMELINE_BYTES_PER_EVENT, needs.per_vertex + _TIMELINE_BYTES_PER_VERTEX
    return per_event * events + per_vertex * run.report.connected_vertices


def _most_in_a_window(events: EventLog, window: Window) -> int:
    """Returns an upper bound that is near the truth, without reading all the events."""
    step = len(events) // _GAUGED_TIMES + 1
    times = list(map(events.time_of, range(0, len(events), step)))
    gauged = max(bisect_right(times, time + window.parts) - at for at, time in enumerate(times))
    return min((gauged + 1) * step - 1, len(events))


def _refusal(run: Run, needs: SliceNeeds, room: int) -> CapacityError:
    """Names a size that is enough for every slice, wherever the first one failed."""
    densest = _most_in_a_window(run.events, _window_of(run))
    context = densest * (needs.before + needs.after)
    # A slice must own a seventh as many events as its context has. Asking for a quarter leaves some slack.
    size = _bytes_for(run, needs, min(context + context // 4 + 1, len(run.events)))
    purpose = f"the densest window, of about {densest:,} events,"
    if run.budget.is_explicit and size > run.budget.left():
        return run.budget.refusal(purpose, run.budget.taken() + size)
    return CapacityError(
        f"{purpose} needs {format_size(size)}, and {format_size(max(room, 0))} is left. "
        f"Choose a shorter {flag('window')}"
    )


def _cuts(run: Run, needs: SliceNeeds, room: int) -> list[_Cut]:
    """Returns slices that own most of their events, unless only smaller ones fit. There is at least one."""
    events, window = run.events, _window_of(run)
    fixed = _bytes_for(run, needs, 0)
    most = min(max(room - fixed, 0) // (_bytes_for(run, needs, 1) - fixed), _MOST_EVENTS)
    # Each slice has arrays for all the vertices, which should not cost more than its events do.
    usual = most if run.traits.has_device else min(max(_USUAL_EVENTS, run.report.connected_vertices), most)
    usual = min(usual, len(events) // run.cluster.slots + 1) if run.cluster else usual

    def owning(start: int, size: int) -> _Cut:
        return _cut(events, range(start, min(start + max(size, 1), len(events))), window, needs)

    def best_from(start: int) -> _Cut:
        cut = owning(start, usual)
        while len(cut.owned) < _LEAST_OWNED_FOR_EACH_OF_CONTEXT * cut.context:
            if (wider := owning(start, 2 * len(cut.owned))) == cut or wider.size > most:
                break
            cut = wider
        while cut.size > most:
            if _MOST_CONTEXT_FOR_EACH_OWNED * len(cut.owned) <= cut.context or len(cut.owned) == 1:
                raise _refusal(run, needs, room)
            cut = owning(start, len(cut.owned) * 3 // 4)
        return cut

    cuts = [best_from(0)]
    while cuts[-1].owned.stop < len(events):
        cuts.append(best_from(cuts[-1].owned.stop))
    return cuts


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
    """Yields each slice in turn, on this process's engine. Any refusal comes at once."""
    cuts = _cuts(run._replace(cluster=None), needs, run.budget.left_on(run.engine))
    return (_slice(run, cut).timeline(run.engine) for cut in cuts)


def sample_of(run: Run, needs: SliceNeeds) -> tuple[Timeline, Array] | None:
    """Returns evenly spread stretches of events, each after its window, as one timeline, and where they are in it.

    Returns None if the events are too few for that to save work, or their windows too long.
    """
    events, window, engine = run.events, _window_of(run), run.engine
    if (spacing := len(events) // _STRETCHES) < _MOST_STRETCH_CONTEXT + _STRETCH_EVENTS:
        return None
    stretches, window_in_wholes = list[range](), -(-window.parts // WHOLE)
    for end in range(spacing, spacing * _STRETCHES + 1, spacing):
        start = end - _STRETCH_EVENTS
        times = run.on_host(events.ordered[WHOLES][start - _MOST_STRETCH_CONTEXT : start + 1])
        if (earliest := int(times[-1]) - window_in_wholes) <= int(times[0]):
            return None
        stretches.append(range(start - int(np.count_nonzero(times[:-1] >= earliest)), end))
    ends = np.cumsum([len(each) for each in stretches])
    if run.budget.is_explicit and not run.budget.has_room(_bytes_for(run, needs, int(ends[-1]))):
        return None
    columns = {
        name: engine.xp.concatenate([engine.to_device(column[each.start : each.stop]) for each in stretches])
        for name, column in events.ordered.items()
        if name in (SOURCES, TARGETS, WHOLES, FRACTIONS, STARTS_MOMENT)
    }
    timeline = Slice(columns, range(ends[-1]), run.report.connected_vertices, window).timeline(engine)
    return timeline, engine.to_device((ends[:, None] - 1 - np.arange(_STRETCH_EVENTS)).ravel())


def _on_worker(engine: Engine, work: Work, piece: Slice) -> Mapping[str, Array]:
    return {name: engine.to_host(array) for name, array in work(piece.timeline(engine)).items()}


def _on_threads(run: Run, work: Work, cuts: list[_Cut], at_once: int) -> Iterator[Mapping[str, Array]]:
    """Gives threads whole slices, which spares them all waiting. Any that are left over share a slice's work."""
    stop = Event()
    engine = run.engine.with_pool(ThreadPool(-(-run.engine.pool.size // at_once), stop))
    return in_background(lambda cut: work(_slice(run, cut).timeline(engine)), cuts, at_once, at_once, stop)


def over_slices(run: Run, work: Work, needs: SliceNeeds, activity: str) -> Iterator[Mapping[str, Array]]:
    """Yields the work's arrays for each slice, in order of time. They belong to ``run.xp``."""
    room = run.cluster.room if run.cluster else run.budget.left_on(run.engine)
    cuts = _cuts(run, needs, room)
    largest = _bytes_for(run, needs, max(cut.size for cut in cuts))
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
