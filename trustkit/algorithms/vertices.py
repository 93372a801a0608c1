"""Each vertex's degree, triangles and clustering, which clustering.py computes.

All the triangles of a vertex lie among its neighbours. So where only some vertices are wanted, the work is done on the
subgraph around them, for the price of one pass over the whole graph's ids.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trustkit.algorithms import VERTEX_FEATURES
from trustkit.algorithms.clustering import (
    Clustering, PerVertex, as_records, by_formula, largest_value, leaders, summarize,
)  # fmt: skip
from trustkit.algorithms.features import features_in
from trustkit.algorithms.kit import (
    WRITER_BYTES, ByInnerId, Family, Found, Ids, MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, Table, ThreadPool,
    Workings, add_option, before_run, by_vertex, distinct, feature_columns, feature_families, feature_rules,
    find_listed, option, read_vertices, some_vertices, take, unknown_option, views,
)  # fmt: skip
from trustkit.io.ids.conversion import arrow_numbers, sort_order
from trustkit.system.deferred import pc

_BYTES_PER_WANTED_ID = 160
_BYTES_PER_ADDED_CELL = 24


def _first_of_each(ids: Ids) -> np.ndarray:
    """Returns a position of each distinct id, in the order of the ids."""
    ordered = take(ids, order := sort_order(ids))
    codes = ordered if isinstance(ordered, np.ndarray) else arrow_numbers(pc.dictionary_encode(ordered).indices)
    return order[np.append(True, codes[1:] != codes[:-1])[: len(codes)]]


def _with_strangers(named: Found, chosen: np.ndarray, components: np.ndarray) -> tuple[Found, np.ndarray]:
    """Makes each chosen id that the graph lacks a further vertex, with a component of its own."""
    strangers, inner = chosen[named.inner[chosen] < 0], named.inner.copy()
    inner[strangers] = len(components) + np.arange(len(strangers))
    further = components.max(initial=-1) + 1 + np.arange(len(strangers), dtype=components.dtype)
    return named._replace(inner=inner), np.concatenate([components, further])


@dataclass(eq=False)
class Vertices(Clustering):
    """Give each vertex's degree, triangles and clustering."""

    only: object = option(
        "Give only the vertices that this file lists. An unknown id is an error.",
        str,
        "FILE",
        accepts="Iterable[Hashable] | str | os.PathLike[str]",
        in_python="It may also be any collection of ids.",
    )
    unknown: str | None = unknown_option()
    add: Sequence[str] | None = add_option(VERTEX_FEATURES)

    function = "vertex_triangles"
    takes = (*Clustering.takes, "by", "time", "window", "equal_times")
    features = VERTEX_FEATURES
    result = Result.table(
        "Rows are in order of id.",
        {
            "vertex": "Your id.",
            "degree, triangles": "Its neighbours, and the triangles that it is in.",
            "clustering": "The share of its neighbours' pairs that are linked, or 0 below degree 2.",
        },
    )
    command_example = "vertices edges.csv -o vertices.csv"
    python_example = """
        >>> vertex_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
        [1, 1, 1, 0]
    """
    constraints = (Rule("top", excludes="by"), Rule("only", excludes="by top reorder"), Rule("unknown", needs="only"))

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        return (*self.families, *feature_families(self.add, VERTEX_FEATURES))

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        return *super().rules(added), *feature_rules(added, VERTEX_FEATURES)

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        if self.only is not None:
            with before_run(options):
                self._wanted = read_vertices(self.only, options.read, ThreadPool(1))
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        features = [feature for _, feature in features_in(self.add, VERTEX_FEATURES)]
        needs, added = self._usual_needs(options), _BYTES_PER_ADDED_CELL * sum(each.columns for each in features)
        return needs._replace(
            task_per_vertex=needs.task_per_vertex + added,
            beside_tasks=needs.beside_tasks + added,
            computing=needs.computing + added,
            showing=needs.showing + added,
        )

    def _usual_needs(self, options: RunOptions) -> MemoryNeeds:
        needs = super().needs(options)._replace(buffers=WRITER_BYTES)
        if self.only is not None:
            buffers = WRITER_BYTES + _BYTES_PER_WANTED_ID * len(self._wanted.ids)
            return needs._replace(showing=48, id_copies=1, spells_all_codes=True, buffers=buffers)
        return needs if self.top else needs._replace(showing=40, id_copies=1, per_declared=32)

    def _around(self, run: Run, inner: np.ndarray) -> tuple[PerVertex, np.ndarray]:
        """Returns figures that include these vertices', and where in them each one is."""
        connected = distinct(inner[inner >= 0]).astype(np.int32)
        if not run.is_one_task or (members := views.surroundings(run.graph, connected)) is None:
            return by_formula(Workings(run), self.formula), inner
        is_scaled = run.options.has_values and self.formula != "barrat"
        part = run.on(views.subgraph(run.graph, members))
        found = by_formula(Workings(part), self.formula, largest_value(run) if is_scaled else None)
        return found, np.where(inner >= 0, np.searchsorted(members, inner), -1)

    def _wanted_vertices(self, workings: Workings, added: ByInnerId) -> Table:
        # In the column of components, vertices without edges differ from each other.
        named = find_listed(run := workings.run, self._wanted, self.unknown, places_isolated="component" in added)
        # Objects of several kinds have no order of their own.
        is_objects = getattr(ids := named.ids, "dtype", None) == np.dtype(object)
        keys = np.array(list(map(repr, ids.tolist()))) if is_objects else ids
        chosen = _first_of_each(keys)
        if "component" in added:
            named, parts = _with_strangers(named, chosen, run.on_host(added["component"]))
            added = {**added, "component": parts}
        found, places = (by_formula(workings, self.formula), named.inner) if added else self._around(run, named.inner)
        return some_vertices(run, {**found._asdict(), **added}, ids, chosen, named._replace(inner=places))

    def compute(self, run: Run) -> Outcome[Mapping[str, object]]:
        with run.timing():
            added = feature_columns(self.add, VERTEX_FEATURES, workings := Workings(run))
            if self.only is not None:
                return Outcome(run, {}, self._wanted_vertices(workings, added))
            found = by_formula(workings, self.formula)
        # With directions, the figures would take a pass of their own over the triangles.
        figures: dict[str, object] = dict(summarize(workings, found)) if run.options.wants_figures else {}
        if not self.top:
            return Outcome(run, figures, by_vertex(run, {**found._asdict(), **added}))
        top = leaders(run, found, self.top, added)
        if figures:
            figures["top"] = as_records(top)
        return Outcome(run, figures, top)

    def figures_suffice(self) -> bool:
        return bool(self.top) and self.only is None
