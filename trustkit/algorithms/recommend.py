"""Each vertex's best matches, for link prediction and for projecting a two-mode graph.

For one vertex at a time, the lists of its neighbours are added up, the best sums are kept, and the rest are forgotten
(Gustavson, ACM TOMS 4, 1978). So the pairs that are two steps apart are never stored.

Vertices are renumbered so that, among candidates with a single common neighbour, a lower number is a better match. A
list then starts with its best. The CPU leaves each list at the first such candidate that falls short. And where one
neighbour's list is far longer than all the others together, both engines cut it: only its start is added up, and the
rest is searched for the candidates that are known already. That keeps a hub's million leaves from costing its square.
Beside several hubs, or with values, hub_search.py does that. across.py gives candidates from the other side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.across import ACROSS, BYTES_PER_NEIGHBOUR, USUAL_NEIGHBOURS, items_of, question_across
from trustkit.algorithms.hub_search import SEARCHING, HubTree, searched_matches, with_searches
from trustkit.algorithms.kit import (
    BY_EDGE, LARGEST_WHOLE, MEASURE_WEDGES, NUMPY, SIDE_RULE, WRITER_BYTES, Algorithm, Array, Engine, Family,
    MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, SortedIds, Term, ThreadPool, arcs_of, before_run, distinct,
    find_listed, flag, option, positions_in, progress, running_total, side_option, stays_on_device, unknown_option,
    views, wedge_views,
)  # fmt: skip
from trustkit.algorithms.large_results import FrameRoom, tell_if_many
from trustkit.algorithms.levels import levels_of
from trustkit.algorithms.matching import (
    BEST_MATCHES, COUNT_MATCHES, FORMULAS, MATCHING, MOST_KEPT, Batch, Matches, Question, depths_for,
)  # fmt: skip
from trustkit.algorithms.measures import MEASURE_RULES, MEASURES, SUMS, term_of, whole_graph_needs
from trustkit.io.id_lists import read_vertices
from trustkit.io.read_options import finite_number
from trustkit.run.tables.one_side import sorted_side
from trustkit.run.tables.table import GrowingTable, Part

_USUAL_TOP, _MOST_NEIGHBOURS = 10, 2**31 - 1
# Rounding may leave a score short of the minimum that it equals, by this share. The two sums are rounded further.
_ROUNDING, _ROUNDING_OF_SUMS = 2.0**-49, 2.0**-39
_LEAST_SCORE = float(np.finfo(float).tiny)
_CUT_RATIO = 8  # A list is cut if it is so many times longer than what then remains to be added up.
BATCH_ROWS, _LIMITED_BATCH_ROWS, _BATCH_WEDGES = 1 << 21, 1 << 17, 1 << 32
_BYTES_PER_BATCH_ROW, _BYTES_PER_MATCH = 240, 20
_LOOSE_BATCHES = 4  # With room for more batches of candidates, counting the matches first pays.
LONG_WORK = 60 * 10**9  # So many wedges keep one thread busy for a minute or more.
_THREADS_IN_A_DEVICE = 50  # This is only a guess, and only decides when to warn.
_SAMPLED_VERTICES = 128
_BYTES_PER_FRAME_ROW = 48  # The rows are held as positions and under their ids at once.
_FOR_FEWER_ROWS = f"{flag('top')}, a higher {flag('min_score')} or {flag('only')} gives fewer"


class _Plan(NamedTuple):
    question: Question
    tree: HubTree | None

    def map(self, move: Callable[[Array], Array]) -> _Plan:
        return _Plan(self.question.map(move), self.tree and self.tree.map(move))

    def answer(self, engine: Engine, batch: Batch) -> Matches:
        question, tree = self
        if not tree or not batch.is_searched.any():
            return engine.run(BEST_MATCHES, question, batch)
        if batch.is_searched.all():
            return searched_matches(engine, question, tree, batch)
        parts = []
        for places in np.flatnonzero(batch.is_searched), np.flatnonzero(~batch.is_searched):
            within, *rest = self.answer(engine, batch.part(places))
            parts.append([engine.to_device(places.astype(np.int32)).take(within), *rest])
        columns = [engine.xp.concatenate(list(both)) for both in zip(*parts, strict=True)]
        order = engine.order_of(columns[0])
        return [column.take(order) for column in columns]


def _answer_on_worker(engine: Engine, plan: _Plan, batch: Batch) -> Matches:
    return list(map(engine.to_host, plan.map(engine.to_device).answer(engine, batch)))


def _with_cuts(engine: Engine, question: Question) -> tuple[Question, np.ndarray]:
    """Returns the question with its cuts, and on the host the wedges that each vertex then has."""
    xp, (first, second, term, *_) = engine.xp, question.wedges
    work, heaviest = engine.run(MEASURE_WEDGES, first, second)
    longest = second.lengths()[xp.maximum(heaviest, 0)]
    remaining = work - longest + first.lengths() + (question.top + 1)
    may_cut = question.lists_start_best and term <= Term.FIRST_VALUE
    is_cut = (_CUT_RATIO * remaining < longest) & (heaviest >= 0) & may_cut
    cuts = xp.where(is_cut, heaviest, -1).astype(np.int32, copy=False)
    return question._replace(cuts=cuts), engine.to_host(xp.where(is_cut, remaining, work))


def _batches(batch: Batch, rows: int, wedges: int) -> Iterator[slice]:
    """Yields runs of vertices with about so many matches, or so many wedges, whichever comes first."""
    totals, start = [running_total(NUMPY, each) for each in (batch.room, batch.work)], 0
    while start < len(batch.work):
        ends = (
            np.searchsorted(total, total[start] + most, "right")
            for total, most in zip(totals, (rows, wedges), strict=True)
        )
        yield slice(start, start := max(int(min(ends)) - 1, start + 1))


def _with_counted_room(engine: Engine, question: Question, batch: Batch) -> Batch:
    """Counts the matches first, so that a device's batches are sized by those and not by the candidates."""
    places, room = np.flatnonzero(~batch.is_searched), batch.room.copy()
    for span in _batches(batch.part(places), 2**62, _BATCH_WEDGES):
        progress.begin("counting the matches")
        found = engine.run(COUNT_MATCHES, question, batch.part(places[span]))
        room[places[span]] = np.where(found < question.top, found, room[places[span]])
    return batch._replace(room=room)


def _estimate_rows(engine: Engine, plan: _Plan, batch: Batch, batch_rows: int) -> tuple[float, float]:
    """Returns about how many matches there are, and a number that they nearly surely reach.

    It answers for a sample of the vertices, each drawn in proportion to the most matches that it could have.
    """
    before = running_total(NUMPY, most := np.minimum(batch.room, plan.question.top))
    drawn = np.searchsorted(before, np.random.default_rng(0).integers(before[-1], size=_SAMPLED_VERTICES), "right") - 1
    sample, found = batch.part(drawn), np.zeros(len(drawn))
    for span in _batches(sample, batch_rows, _BATCH_WEDGES):
        places = engine.to_host(plan.answer(engine, sample.part(span))[0])
        found[span] = np.bincount(places, minlength=span.stop - span.start)
    estimates = found / most[drawn] * before[-1]
    return estimates.mean(), estimates.mean() - 3 * estimates.std() / len(drawn) ** 0.5


@dataclass(eq=False)
class Recommend(Algorithm):
    """Find each vertex's best matches among the vertices that share a neighbour with it."""

    top: int | None = option(
        f"How many for each vertex. The default is {_USUAL_TOP}, or with {flag('min_score')} no limit.",
        int,
        "K",
        bounds=(1, LARGEST_WHOLE),
    )
    measure: str = option("What to rank by, as in similarity.", metavar="NAME", default="jaccard", choices=MEASURES)
    min_score: float | None = option("Leave out the matches that score less.", float, "S", tidy=finite_number)
    include_edges: bool = option("Let a vertex's own neighbours compete.", bool, default=False)
    only: object = option(
        "Give rows for these vertices alone. Any vertex may still be a candidate.",
        str,
        "FILE",
        accepts="Iterable[Hashable] | str | os.PathLike[str]",
        in_python="It may also be any collection of ids.",
    )
    unknown: str | None = unknown_option()
    side: str | None = side_option()
    min_common: int | None = option(
        f"A match needs so many common neighbours. With {flag('across', True)}, that holds for two alike items.",
        int,
        "N",
        bounds=(1, _MOST_NEIGHBOURS),
    )
    across: bool = option(
        "Give candidates from the other side, which the vertex lacks: items for a user. One scores the sum of its "
        "likeness to each of the vertex's own, times that edge's value.",
        bool,
        default=False,
    )
    neighbours: int | None = option(
        f"How many of each item's most alike items count towards a score. The default is {USUAL_NEIGHBOURS}.",
        int,
        "N",
        bounds=(1, _MOST_NEIGHBOURS),
    )

    function = "recommend"
    takes = ("values", "scale")
    result = Result.table(
        "Rows are by vertex and then by rank. A vertex without a match has none.",
        {
            "vertex, candidate": "Your ids.",
            "rank": "It counts from 1. Equal scores go by the candidate's id.",
            "score": "The measure, or across the sides its sum. It is above 0.",
        },
    )
    command_example = "recommend ratings.csv --bipartite --side right --top 5"
    python_example = """
        >>> recommend([(1, 2), (2, 3), (3, 1), (3, 4)], top=1).values.tolist()
        [[1.0, 4.0, 1.0, 0.5], [2.0, 4.0, 1.0, 0.5], [4.0, 1.0, 1.0, 0.5]]
    """
    families = (*MATCHING.values(), *SEARCHING.values(), *ACROSS.values(), BY_EDGE)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        most = self.top or (_USUAL_TOP if self.min_score is None else inf)
        across = [BY_EDGE, *(ACROSS[depth] for depth in depths_for(most))] if self.across else []
        within = (MATCHING[options.has_values, depth] for depth in depths_for(self._kept_neighbours or most))
        return *within, SEARCHING[options.has_values], *across

    @property
    def _kept_neighbours(self) -> int:
        return int(self.neighbours or USUAL_NEIGHBOURS) if self.across else 0

    def counts_triangles(self) -> bool:
        return False

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        return (
            *MEASURE_RULES,
            SIDE_RULE,
            Rule("unknown", needs="only"),
            Rule("across", needs="side", excludes="directed"),
            Rule("neighbours", needs="across"),
        )

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        if self.only is not None:
            with before_run(options):
                self._wanted = read_vertices(self.only, options.read, ThreadPool(1))
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        batch = _BYTES_PER_BATCH_ROW * _LIMITED_BATCH_ROWS
        return whole_graph_needs(options, self.measure in SUMS or self.across, WRITER_BYTES + batch)

    def _question(self, run: Run, keys: Array) -> tuple[Question, Array, Array | None]:
        """Returns the question, as yet without cuts, the new number of each inner id, and any values of its lists."""
        engine, graph, read = run.engine, run.graph, run.options.read
        xp, vertices, is_weighted = engine.xp, len(keys), run.options.has_values
        arcs = arcs_of(graph, bool(read.directed), is_weighted)
        if self.measure in ("common", *SUMS):
            places = keys
        else:
            degrees = views.degrees(graph) if arcs.is_symmetric else wedge_views.out_degrees(xp, arcs, vertices)
            places = positions_in(xp, engine.order_of(degrees << 32 | keys))
        first, second = wedge_views.lists_of(engine, arcs, vertices, places)
        del arcs
        at_middles = wedge_views.rarities(engine, second, self.measure) if self.measure in SUMS else None
        wedges, sizes = wedge_views.wedges_of(engine, first, second, term_of(self.measure, is_weighted), at_middles)
        top = min(self.top or (_USUAL_TOP if self.min_score is None else vertices), vertices)
        shortfall = _ROUNDING_OF_SUMS if self.measure in SUMS or self.across else _ROUNDING
        floor = max((self.min_score or 0) * (1 - shortfall), _LEAST_SCORE)
        question = Question(
            wedges,
            sizes,
            keys=keys[positions_in(xp, places)],
            cuts=keys[:0],
            formula=FORMULAS[self.measure],
            top=top,
            min_score=float(floor),
            includes_edges=self.include_edges,
            lists_start_best=self.measure != "overlap" and not is_weighted,
            min_common=int(self.min_common or 1),
            levels=levels_of(wedges, first, second) if is_weighted and not run.traits.has_device else None,
        )
        return question, places, first.payload if is_weighted and self.across else None

    def _asked_about(self, run: Run, ids: SortedIds) -> np.ndarray:
        """Returns the inner ids of the vertices that get rows, in the order of the user's ids."""
        positions = run.on_host(ids.positions)
        if self.only is None:
            return positions_in(NUMPY, positions)[: len(ids.ids)]
        inner = find_listed(run, self._wanted, self.unknown, self.side).inner
        return positions_in(NUMPY, positions)[distinct(positions[inner[inner >= 0]])]

    def _tell_if_long(self, run: Run, question: Question, wedges: int, workers: int) -> None:
        if wedges > LONG_WORK * workers * (_THREADS_IN_A_DEVICE if run.traits.has_device else run.engine.pool.size):
            if question.wedges.term == Term.PART_OF_FIRST_VALUE:
                saving = f"A lower {flag('neighbours')} saves in proportion"
            else:
                longest = int(question.wedges.second.lengths().max())
                saving = f"Leaving out the largest hubs saves most: one has {longest:,} neighbours"
            run.options.tell(
                f"this adds up {wedges:,} paths of two steps, and will take long. {flag('only')} asks about fewer "
                f"vertices, and {flag('workers')} or {flag('scheduler')} spreads them. {saving}"
            )

    def _matches(self, run: Run, ids: SortedIds, candidates: SortedIds, frame: FrameRoom) -> Iterator[Matches]:
        """Yields batches in which each match has its vertex's position among the ids, in place of that in its batch."""
        engine, inner = run.engine, self._asked_about(run, ids)
        if not len(inner):
            return
        with run.timing():
            question, places, ratings = self._question(run, engine.to_device(candidates.positions))
            vertices = engine.to_host(places)[inner]
            if self.across:
                items, most = items_of(engine, question.wedges.first, vertices), len(question.keys)
                alike = question._replace(top=min(self._kept_neighbours, most), min_score=_LEAST_SCORE)
                question = question_across(engine, question, ratings, self._answers(run, alike, items, items))
                del alike, ratings
        yield from self._answers(run, question, vertices, run.on_host(ids.positions)[inner], frame)

    def _answers(
        self, run: Run, question: Question, vertices: np.ndarray, keys: np.ndarray, frame: FrameRoom | None = None
    ) -> Iterator[Matches]:
        """Yields these vertices' matches, each under its vertex's key. Without a frame, they are not for the user."""
        engine, cluster = run.engine, run.cluster
        rows = _LIMITED_BATCH_ROWS if run.options.memory_limit or run.log.fallbacks else BATCH_ROWS
        workers = cluster.slots if cluster else 1
        with run.timing():
            question, work = _with_cuts(engine, question)
            degrees = np.diff(engine.to_host(question.wedges.first.offsets))
            asked = Batch.of(question, vertices, degrees[vertices], work[vertices], run.traits.has_device)
            tree, asked = with_searches(engine, question, asked, rows)
            self._tell_if_long(run, question, int(asked.work.sum()), workers)
            has_loose_room = question.top > MOST_KEPT and asked.room.sum() > _LOOSE_BATCHES * rows
            if question.min_score > _LEAST_SCORE and has_loose_room and engine.traits.has_device and not cluster:
                asked = _with_counted_room(engine, question, asked)
            plan, keys = _Plan(question, tree), keys[asked.room > 0]
            asked = asked.part(asked.room > 0)
            del vertices, degrees, work
        total, most, done, made = int(asked.work.sum()), int(np.minimum(asked.room, question.top).sum()), 0, 0
        if frame and most > min(large_results.MANY_ROWS, frame.rows):
            with run.timing():
                expected, least = _estimate_rows(engine, plan, asked, rows)
            frame.require(least, _FOR_FEWER_ROWS)
            tell_if_many(run, expected, "matches, each with a row", _FOR_FEWER_ROWS)
        wedges = min(_BATCH_WEDGES, total // (4 * workers) + 1) if cluster else _BATCH_WEDGES
        batches = map(asked.part, spans := list(_batches(asked, rows, wedges)))
        if cluster:
            answers = cluster.map_on_copies(_answer_on_worker, plan.map(engine.to_host), batches)
        else:
            answers = (plan.answer(engine, batch) for batch in batches)
        for span in spans:
            progress.begin(f"matching{'' if frame else ' the other side'} ({done / total:.0%} of the work done)")
            with run.timing():
                places, *rest = next(answers)
            done, made = done + int(asked.work[span].sum()), made + len(places)
            if frame:  # A sample can miss the vertices that have most.
                frame.require(made, _FOR_FEWER_ROWS)
            elif isinstance(places, np.ndarray) and not run.budget.has_room(BYTES_PER_NEIGHBOUR * made):
                needed = run.budget.taken() + (BYTES_PER_NEIGHBOUR + _BYTES_PER_MATCH) * most
                raise run.budget.refusal(f"keeping so many {flag('neighbours')}", needed)
            own_keys = keys[span] if isinstance(places, np.ndarray) else engine.to_device(keys[span])
            yield own_keys.take(places), *rest

    def compute(self, run: Run) -> Outcome[Mapping[str, int]]:
        on_device = stays_on_device(run)
        ids = sorted_side(run, self.side) if self.side else SortedIds.of(run, on_device)
        others = sorted_side(run, "right" if self.side == "left" else "left") if self.across else ids
        shown = offered = ids.on_device(run.engine) if on_device else ids
        if self.across:
            offered = others.on_device(run.engine) if on_device else others
        is_count = self.measure == "common" and not run.options.has_values

        def columns(vertices: Array, candidates: Array, ranks: Array, scores: Array) -> Part:
            scores = scores.astype(np.int64) if is_count else scores
            return {
                "vertex": shown.column(vertices),
                "candidate": offered.column(candidates),
                "rank": ranks,
                "score": scores,
            }

        kinds = np.int32, np.int32, np.int32, np.float64
        text_bytes = [each.ids.nbytes // max(len(each.ids), 1) * each.is_text for each in (ids, others)]
        matches = self._matches(run, ids, others, FrameRoom.of(run, _BYTES_PER_FRAME_ROW + sum(text_bytes), on_device))
        longer = ids if text_bytes[0] >= text_bytes[1] else others
        return Outcome(run, {}, GrowingTable(run, matches, kinds, columns, longer.ids, on_device))
