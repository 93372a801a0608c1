"""A row for each event, with features that a model can be trained on. past.py computes those of its past."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from trustkit.algorithms import declared_at
from trustkit.algorithms.cycles import timed
from trustkit.algorithms.events import past
from trustkit.algorithms.cycles.walks import LONGEST
from trustkit.algorithms.events.past import at_both_ends
from trustkit.algorithms.events.in_time import OfEvents
from trustkit.algorithms.kit import (
    IN_TIME, WRITER_BYTES, Array, Family, MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, add_option, flag, option,
)  # fmt: skip
from trustkit.algorithms.cycles.timed import Search
from trustkit.engines.timeline import PLACES, Timeline
from trustkit.run.slices import SliceNeeds, over_slices
from trustkit.run.tables.by_event import by_event

_Work = Callable[[Timeline], dict[str, Array]]
_BYTES_PER_EVENT, _BYTES_PER_CELL, _BYTES_PER_VERTEX = 48, 24, 32


class EventFeature(NamedTuple):
    about: str
    work: _Work | None = None  # Several features may share it. That of cycles depends on the request.
    columns: Sequence[str] = ()


FANS = EventFeature(
    "each end's distinct partners in the past, in source_fan_in, source_fan_out, target_fan_in and target_fan_out",
    past.counts_in_past,
    at_both_ends("fan"),
)
ACTIVITY = EventFeature(
    "each end's events in the past, in source_events_in, source_events_out and the same two for the target. With "
    "weights, their sums follow in source_sum_in and so on",
    past.counts_in_past,
    at_both_ends("events"),
)
_SUMS = EventFeature("", past.sums_in_past, at_both_ends("sum"))
REPEATS = EventFeature(
    "the past events from its source to its target, and in replies those the other way",
    past.counts_in_past,
    ["repeats", "replies"],
)
COMMON = EventFeature("the vertices that had an event with both ends in the past", past.common_in_past, ["common"])
SCATTER_GATHER = EventFeature(
    "the most go-betweens through which any one vertex has reached the target in order of time, where the event's "
    "source is one of them",
    past.gatherings_in_past,
    ["scatter_gather"],
)
CLOSED = EventFeature("the cycles of which it is the last event, by their length, in closed2 and so on")
THROUGH = EventFeature("the cycles that it is in, in through2 and so on. Only these columns depend on later events")
_OF_CYCLES = "closed", "through"
_OFFERED = {
    name: f"{__name__}:{name.upper()}"
    for name in ("fans", "activity", "repeats", "common", "scatter_gather", *_OF_CYCLES)
}
_USUAL_LONGEST = 6


def _columns(features: Sequence[EventFeature], timeline: Timeline) -> dict[str, Array]:
    works = dict.fromkeys(feature.work for feature in features if feature.work)
    found = {name: column for work in works for name, column in work(timeline).items()}
    places = timeline.columns[PLACES][timeline.owned.start : timeline.owned.stop]
    return {PLACES: places} | {name: found[name] for feature in features for name in feature.columns}


@dataclass(eq=False)
class Events(OfEvents):
    """Give each event features of its past, ready for a model.

    An event's past is the events that came strictly before it, by at most the window. So later rows never change its
    features, except for those of through.
    """

    add: Sequence[str] | None = add_option(_OFFERED)
    max_length: int | None = option(
        f"The most events in a cycle, for closed and through. The default is {_USUAL_LONGEST}.",
        int,
        "K",
        bounds=(2, LONGEST),
    )

    function = "event_features"
    takes = (*IN_TIME, "equal_times", "values", "keep")
    omits = ("directed", "merge")
    features = _OFFERED
    families = (*past.FAMILIES, *timed.FAMILIES)
    result = Result.table(
        "There is a row for each row that was read and kept, in the input's order. A loop has 0 for every feature.",
        {"source, target, time": "The event, as it was given. The columns of ``keep`` follow these."},
    )
    command_example = "events payments:12 --time time --window 1d --add fans,repeats -o features.parquet"
    python_example = """
        >>> event_features([(1, 2), (2, 1), (1, 2)], time=[1, 2, 3], window=5, add=["repeats"])["replies"].tolist()
        [0, 1, 1]
    """

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        yield from super().rules(added)
        if "activity" not in added:
            yield Rule("", excludes="values", why=f"only {flag('add', 'activity')} adds weights up")
        if set(added).isdisjoint(_OF_CYCLES):
            yield Rule("", excludes="max_length equal_times", why="only closed and through are about cycles")

    @property
    def _has_cycles(self) -> bool:
        return not set(self.add or ()).isdisjoint(_OF_CYCLES)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        return self.families if self._has_cycles else past.FAMILIES

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds(showing=16, id_copies=1, buffers=3 * WRITER_BYTES)  # Its table is wide.

    def _features(self, search: Search, has_values: bool) -> Iterator[EventFeature]:
        added = self.add or ()
        of_cycles = partial(timed.cycle_columns, search=search, closed="closed" in added, through="through" in added)
        for name in added:
            if name in _OF_CYCLES:
                yield EventFeature("", of_cycles, [f"{name}{length}" for length in search.lengths])
            else:
                yield declared_at(_OFFERED[name])
            if name == "activity" and has_values:
                yield _SUMS

    def _slice_needs(self, search: Search, columns: int) -> SliceNeeds:
        needs = search.needs("through" in (self.add or ())) if self._has_cycles else SliceNeeds(before=True)
        per_event = needs.per_event + _BYTES_PER_EVENT + _BYTES_PER_CELL * columns
        return needs._replace(per_event=per_event, per_vertex=_BYTES_PER_VERTEX)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        if not self.add:
            run.log.notes.append(f"{flag('add')} gives the features: {', '.join(_OFFERED)}")
        search = timed.search_of(run, range(2, (self.max_length or _USUAL_LONGEST) + 1))
        features = list(self._features(search, run.options.has_values))
        types = {name: np.float64 if each is _SUMS else np.int64 for each in features for name in each.columns}
        needs = self._slice_needs(search, len(types))
        with run.timing():
            if self._has_cycles and len(run.events):
                timed.tell_forecast(run, search, needs)
            parts = over_slices(run, partial(_columns, features), needs, "finding features") if len(run.events) else ()
            return Outcome(run, {}, by_event(run, types, parts))
