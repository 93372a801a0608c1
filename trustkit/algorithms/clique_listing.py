"""Cliques with a row for each of their vertices, in batches of bounded size. clique_walks.py has the method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.clique_forecast import watched
from trustkit.algorithms.clique_walks import CLIQUE_WALKS, Cliques, CliqueSearch, Goal, largest_size, ranked_by_key
from trustkit.algorithms.kit import (
    LARGEST_WHOLE, Algorithm, Array, Columns, Frame, MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, SortedIds,
    Table, flag, option, progress, stays_on_device,
)  # fmt: skip
from trustkit.algorithms.maximal_cliques import search_needs


_USUAL_K, _USUAL_MIN_SIZE = 4, 3
_HOST_ROWS, _DEVICE_ROWS = 1 << 17, 1 << 22


class _Members:
    """Turns a search's cliques into rows. It outlives its run."""

    def __init__(self, run: Run, search: CliqueSearch, ids: SortedIds, keys: Array, limit: int, advice: str) -> None:
        engine = run.engine
        self._run, self._search, self._keys, self._limit = run, search, engine.keep(keys), limit
        self._advice = advice if limit > large_results.MANY_ROWS // search.least else None
        self._ids = ids.on_device(engine) if stays_on_device(run) else ids
        if self._ids.is_on_device and not ids.is_text:
            self._ids = self._ids._replace(ids=engine.keep(cast(Array, self._ids.ids)))
        self.figures = {"cliques": 0}  # It is complete once all the rows have been taken.
        self._most_rows = _DEVICE_ROWS if self._ids.is_on_device else _HOST_ROWS

    def _joined(self, held: list[Cliques]) -> Cliques:
        engine = self._run.engine
        roots, items, sizes = zip(*held, strict=True)
        return Cliques(roots[0], engine.keep(engine.xp.concatenate(list(items))), np.concatenate(sizes))

    def _gathered(self) -> Iterator[Cliques]:
        """Joins a window's rounds until they fill a batch, and stops at the limit."""
        if not self._limit:
            return
        held, rows, left = list[Cliques](), 0, self._limit
        for cliques in watched(self._run, self._search, is_listing=True, advice=self._advice):
            if held and held[0].roots is not cliques.roots:
                yield self._joined(held)
                held, rows = [], 0
            if len(cliques.sizes):
                held.append(wanted := cliques.part(slice(min(left, len(cliques.sizes)))))
                rows, left = rows + int(wanted.sizes.sum()), left - len(wanted.sizes)
            if not left:
                break
            if 2 * rows >= self._most_rows:
                yield self._joined(held)
                held, rows = [], 0
        if held:
            yield self._joined(held)

    def _table(self, numbers: Array, members: Array) -> Table:
        run, ids = self._run, self._ids
        if not ids.is_on_device:
            numbers, members = run.on_host(numbers), run.on_host(members)
        columns = {"clique": numbers, "vertex": ids.column(members)}
        return Table(run.engine, len(numbers), lambda _: columns, ids.is_on_device, step=max(len(numbers), 1))

    def _tables(self) -> Iterator[Table]:
        """Yields at least one."""
        listed = 0
        for cliques in self._gathered():
            fits = cliques.sizes.sum() <= self._most_rows
            step = len(cliques.sizes) if fits else max(self._most_rows // int(cliques.sizes.max()), 1)
            for start in range(0, len(cliques.sizes), step):
                some = cliques.part(slice(start, start + step))
                yield self._table(*self._search.rows(some, self._keys, listed + start))
            self.figures["cliques"] = listed = listed + len(cliques.sizes)
        if not listed:
            yield self._table(*(self._run.engine.xp.empty(0, dtype=np.int64) for _ in range(2)))

    def batches(self) -> Iterator[Columns]:
        return self._run.in_sessions(next(table.batches()) for table in self._tables())

    def frames(self) -> Iterator[Frame]:
        return self._run.in_sessions(map(Table.frame, self._tables()))


@dataclass(eq=False)
class CliqueListing(Algorithm):
    """List the cliques of k vertices, the maximal ones or the largest, with a row for each vertex, streamed.

    Their order depends only on the graph and its ids. A dense graph can have exponentially many.
    """

    k: int | None = option(
        f"The vertices in a clique. The default is {_USUAL_K}.",
        int,
        "K",
        bounds=(2, LARGEST_WHOLE),
        spelled="-k",
        is_positional=True,
    )
    maximal: bool | None = option("List the cliques, of any size, that no further vertex could join.", bool)
    min_size: int | None = option(
        f"The fewest vertices in a maximal clique. The default is {_USUAL_MIN_SIZE}. It implies "
        f"{flag('maximal', True)}.",
        int,
        "N",
        bounds=(2, LARGEST_WHOLE),
    )
    largest: bool | None = option("List all the cliques that have the most vertices.", bool)
    limit: int | None = option("Stop after this many cliques.", int, "N", bounds=(0, LARGEST_WHOLE))

    function = "list_cliques"
    families = (CLIQUE_WALKS,)
    result = Result.table(
        "There is at least one frame. Each is of bounded size, and has whole cliques.",
        {"clique": "The clique's number, from 0.", "vertex": "Your id. Within a clique they ascend."},
        "Iterator[pd.DataFrame]",
    )
    command_example = "list-cliques edges.csv --maximal --min-size 5 -o cliques.csv"
    python_example = """
        >>> next(list_cliques([(1, 2), (2, 3), (3, 1), (3, 4)], largest=True)).values.tolist()
        [[0, 1], [0, 2], [0, 3]]
    """
    constraints = (
        Rule("k", excludes="maximal min_size largest"),
        Rule("largest", excludes="maximal min_size"),
        Rule("min_size", excludes="maximal=False"),
    )

    def counts_triangles(self) -> bool:
        """Tells whether every clique that is asked for has a triangle. Otherwise an edge may be one."""
        return not self.largest and 2 not in (self.k, self.min_size)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return search_needs(options)._replace(task_per_entry=12, id_copies=1)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        engine, advice = run.engine, f"{flag('limit')} stops sooner"
        with run.timing():
            ids = SortedIds.of(run, on_device=False)
            lower, keys = ranked_by_key(run.graph, engine.to_device(ids.positions))
            lower = lower.map(engine.keep)
            if self.largest:
                progress.begin("looking for the largest clique")
                search = CliqueSearch(engine, lower, Goal.OF_SIZE, largest_size(engine, lower))
            elif self.maximal or self.min_size:
                search = CliqueSearch(engine, lower, Goal.MAXIMAL, int(self.min_size or _USUAL_MIN_SIZE))
                advice += f", and {flag('min_size')} keeps to larger cliques"
            else:
                search = CliqueSearch(engine, lower, Goal.OF_SIZE, int(self.k or _USUAL_K))
        limit = LARGEST_WHOLE if self.limit is None else int(self.limit)
        members = _Members(run, search, ids, keys, limit, advice)
        return Outcome(run, members.figures, stream=members)
