"""Each cycle once, with a row for each of its legs, in batches of bounded size. walks.py has the method."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.cycles.arcs import by_degree_and_key
from trustkit.algorithms.cycles.untimed import arc_walker
from trustkit.algorithms.cycles.walks import Forecast, Walker
from trustkit.algorithms.cycles.counting import ThroughChosen
from trustkit.algorithms.kit import (
    IN_TIME, LARGEST_WHOLE, WRITER_BYTES, CapacityError, Columns, Frame, MemoryNeeds, Outcome, Result, Run, RunOptions,
    SortedIds, flag, option, progress, take,
)  # fmt: skip
from trustkit.algorithms.cycles.timed import TOO_MANY_WAYS, route_walker, search_of, tell_forecast
from trustkit.engines.timeline import FRACTIONS, PLACES, ROWS, SOURCES, TARGETS, WHOLES, Timeline
from trustkit.run.slices import timelines
from trustkit.run.tables.event_columns import EventColumns


# It makes the further columns from each leg's number, that of the leg after it, and its cycle's ways.
Describe = Callable[[np.ndarray, np.ndarray, np.ndarray], Columns]

_BATCH_BYTES = 48_000_000  # The tasks that wait, and one batch on its way to becoming columns.
_ADVICE = f"{flag('limit')} stops sooner, and {flag('only')} keeps to some vertices"


def _columns(cycles: np.ndarray, first: int, describe: Describe) -> Columns:
    """Gives each leg of a walker's cycles a row. The cycles are numbered from ``first``."""
    ways, legs = cycles[:, 0], cycles[:, 1:]
    numbers, steps = np.nonzero(is_leg := legs >= 0)
    taken, starts = legs[is_leg], np.flatnonzero(steps == 0)
    following = np.roll(taken, -1)
    following[starts - 1] = np.roll(taken[starts], 1)  # A cycle's last leg leads to its own first.
    return {"cycle": numbers + first, "step": steps.copy(), **describe(taken, following, ways[numbers])}


class _Legs:
    """Turns the cycles of one walker or more into rows. It outlives its run."""

    def __init__(self, run: Run, parts: Iterable[tuple[Walker, Describe]], limit: int | None) -> None:
        self._run, self._parts, self._limit = run, parts, LARGEST_WHOLE if limit is None else limit

    def _computed(self) -> Iterator[Columns]:
        """Yields at least one."""
        progress.begin("listing cycles")
        listed = 0
        for walker, describe in self._parts:
            if not self._limit:
                break
            for found in walker.cycles():
                cycles = self._run.engine.to_host(found[: self._limit - listed])
                yield _columns(cycles, listed, describe)
                if (listed := listed + len(cycles)) == self._limit:
                    return
                progress.begin(f"listing cycles ({listed:,} so far)")
        if not listed:
            yield _columns(np.empty((0, 2), np.int64), 0, describe)

    def batches(self) -> Iterator[Columns]:
        return self._run.in_sessions(self._computed())

    def frames(self) -> Iterator[Frame]:
        return self._run.in_sessions(map(self._run.engine.frame, self._computed()))


def _event_columns(run: Run, timeline: Timeline, legs: np.ndarray, _: np.ndarray, ways: np.ndarray) -> Columns:
    if not ways.all():
        raise CapacityError(TOO_MANY_WAYS)
    engine, labels, shown = run.engine, run.partition.labels, EventColumns(run)
    names = {SOURCES, TARGETS, WHOLES, FRACTIONS, ROWS, PLACES} & timeline.columns.keys()
    events = engine.to_device(legs)
    found = {name: engine.to_host(timeline.columns[name].take(events)) for name in names}
    source, target = (labels.shown(take(labels.seen, found[end])) for end in (SOURCES, TARGETS))
    time = shown.times(found[WHOLES], found.get(FRACTIONS))
    columns = {"source": source, "target": target, "time": time, "row": found[ROWS], "ways": ways}
    return columns | shown.kept(found[PLACES], ["cycle", "step", *columns])


@dataclass(eq=False)
class CycleListing(ThroughChosen):
    """List each cycle once, with a row for each of its edges, streamed.

    With times, the cycles that share their vertices and last event are one route, which is listed by its latest events.
    """

    limit: int | None = option("Stop after this many cycles.", int, "N", bounds=(0, LARGEST_WHOLE))

    function = "list_cycles"
    takes = ("values", *IN_TIME, "equal_times", "keep")
    omits = (*ThroughChosen.omits, "workers", "scheduler", "client")
    result = Result.table(
        "There is at least one frame. Each is of bounded size, and has whole cycles.",
        {
            "cycle, step": "The cycle's number and the edge's place in it, both from 0.",
            "source, target": "Your ids. A cycle starts at its lowest, or with times at its earliest event.",
            "time, row": "With times, the event's time, and its row of the input, from 0. Kept columns come last.",
            "ways": "With times, the number of cycles that the route stands for.",
        },
        "Iterator[pd.DataFrame]",
    )
    command_example = "list-cycles payments.csv --time when --window 7d --max-length 6 --keep amount -o rings.csv"
    python_example = """
        >>> next(list_cycles([(1, 2), (2, 3), (3, 1)], 3)).values.tolist()
        [[0, 0, 1, 2], [0, 1, 2, 3], [0, 2, 3, 1]]
    """

    def needs(self, options: RunOptions) -> MemoryNeeds:
        needs = super().needs(options)._replace(id_copies=1, buffers=WRITER_BYTES + _BATCH_BYTES)
        return needs if options.read.time else needs._replace(task_per_entry=needs.task_per_entry + 12)

    @property
    def _may_be_many(self) -> bool:
        return self.limit is None or self.limit > large_results.MANY_ROWS

    def _without_time(self, run: Run) -> Iterable[tuple[Walker, Describe]]:
        engine, ids = run.engine, SortedIds.of(run, on_device=False)
        lists = self.lists(run, keys := engine.to_device(ids.positions))
        lists = by_degree_and_key(engine, lists, keys) if lists.inner is None else lists
        assert lists.inner is not None
        keys, lists = engine.keep(keys.take(lists.inner)), lists.map(engine.keep)
        walker = arc_walker(engine, lists, self.lengths(run.options), keys)
        if self._may_be_many:
            cycles = walker.forecast(Forecast(large_results.MANY_ROWS, inf)).cycles
            large_results.tell_if_many(run, cycles, "cycles, each with a row for each edge", _ADVICE)
        return [
            (walker, lambda legs, following, _: {"source": take(ids.ids, legs), "target": take(ids.ids, following)})
        ]

    def _in_time(self, run: Run) -> Iterable[tuple[Walker, Describe]]:
        search = search_of(run, self.lengths(run.options), self.chosen(run))
        if self._may_be_many:
            tell_forecast(run, search, advice=_ADVICE, many=large_results.MANY_ROWS)
        _ = run.partition.labels.seen  # The ids may be on disk, and go when the run closes.

        def part(timeline: Timeline) -> tuple[Walker, Describe]:
            walker = route_walker(run.engine, search.space(timeline), search.lengths, timeline.owned)
            return walker, partial(_event_columns, run, timeline)

        return map(part, timelines(run, search.needs()))

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        with run.timing():
            parts = self._in_time(run) if run.options.read.time else self._without_time(run)
        return Outcome(run, {}, stream=_Legs(run, parts, self.limit))
