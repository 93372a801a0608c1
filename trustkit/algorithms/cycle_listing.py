"""Each cycle once, with a row for each of its legs, in batches of bounded size. cycle_walks.py has the method."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.cycle_arcs import ArcLists, by_degree_and_key
from trustkit.algorithms.cycle_counts import arc_walker
from trustkit.algorithms.cycles import MANY_PATHS, ThroughChosen
from trustkit.algorithms.kit import Columns, Outcome, Result, Run, SortedIds, flag, progress

if TYPE_CHECKING:
    import pandas as pd

# It makes the further columns from each leg's number, that of the leg after it, and its cycle's ways.
Describe = Callable[[np.ndarray, np.ndarray, np.ndarray], Columns]


class _Legs:
    """Turns a walker's cycles into rows. It outlives its run."""

    def __init__(self, run: Run, cycles: Iterator[np.ndarray], describe: Describe, limit: int | None) -> None:
        self._run, self._cycles, self._describe, self._limit = run, cycles, describe, limit

    def _columns(self, cycles: np.ndarray, first: int) -> Columns:
        ways, legs = cycles[:, 0], cycles[:, 1:]
        numbers, steps = np.nonzero(is_leg := legs >= 0)
        taken = legs[is_leg]
        starts = np.flatnonzero(steps == 0)
        following = np.roll(taken, -1)
        following[starts - 1] = np.roll(taken[starts], 1)
        return {"cycle": numbers + first, "step": steps.copy(), **self._describe(taken, following, ways[numbers])}

    def batches(self) -> Iterator[Columns]:
        """Yields at least one."""
        engine, listed = self._run.engine, 0
        while listed != self._limit:
            progress.begin(f"listing cycles ({listed:,} so far)")
            with self._run.timing(), engine.session():
                cycles = next(self._cycles, None)
            if cycles is None:
                break
            cycles = cycles[: None if self._limit is None else self._limit - listed]
            yield self._columns(cycles, listed)
            listed += len(cycles)
        if not listed:
            yield self._columns(np.empty((0, 2), np.int64), 0)

    def frames(self) -> Iterator[pd.DataFrame]:
        for batch in self.batches():
            with self._run.engine.session():
                frame = self._run.engine.frame(batch)
            yield frame


@dataclass(eq=False)
class CycleListing(ThroughChosen):
    """List each cycle once, with a row for each of its edges, streamed."""

    function = "list_cycles"
    takes = ("values",)
    result = Result.table(
        "There is at least one frame. Each is of bounded size, and has whole cycles.",
        {
            "cycle, step": "The cycle's number and the edge's place in it, both from 0.",
            "source, target": "Your ids. A cycle starts at its lowest.",
        },
        "Iterator[pd.DataFrame]",
    )
    command_example = "list-cycles edges.csv --directed --max-length 6 -o rings.csv"
    python_example = """
        >>> next(list_cycles([(1, 2), (2, 3), (3, 1)], 3)).values.tolist()
        [[0, 0, 1, 2], [0, 1, 2, 3], [0, 2, 3, 1]]
    """

    def _without_time(self, run: Run) -> _Legs:
        engine, ids, lengths = run.engine, SortedIds.of(run, on_device=False), self.lengths(run.options)
        lists = self.lists(run, keys := engine.to_device(ids.positions))
        lists = by_degree_and_key(engine, lists, keys) if lists.inner is None else lists
        assert lists.inner is not None
        keys, out = engine.keep(keys.take(lists.inner)), lists.out.map(engine.keep)
        lists = ArcLists(out, lists.into.map(engine.keep) if lists.is_directed else out, lists.starts)
        walker = arc_walker(engine, lists, lengths, keys)
        found = walker.forecast(min(large_results.MANY_ROWS, MANY_PATHS))
        advice = f"{flag('only')} keeps to some vertices"
        large_results.tell_if_many(run, found.cycles, "cycles, each with a row for each edge", advice)

        def describe(sources: np.ndarray, targets: np.ndarray, _: np.ndarray) -> Columns:
            return {"source": ids.ids.take(sources), "target": ids.ids.take(targets)}

        return _Legs(run, map(engine.to_host, walker.cycles()), describe, None)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        with run.timing():
            return Outcome(run, {}, stream=self._without_time(run))
