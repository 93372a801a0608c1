"""A graph that has been prepared once, to be asked many things."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.engines import create_engine
from trustkit.engines.engine import Engine
from trustkit.graph.kept_views import KeptViews, V
from trustkit.structures.arrays import Array, Ids
from trustkit.structures.block import Block
from trustkit.structures.columns import take
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    import cugraph
    import scipy.sparse

    from trustkit.graph.events.log import EventLog


class Graph:
    """This is a cleaned graph on an engine, as :func:`trustkit.load` returns it.

    It can be pickled, and comes back on the same kind of engine.

    Attributes
    ----------
    report
        It has ``vertices``, ``isolated_vertices``, ``edges``, ``self_loops`` and ``duplicate_edges``, and the
        reader's ``notes`` and ``warnings``.
    ids
        A NumPy array of every vertex's id, in the order of :func:`vertex_triangles`.
    to_scipy()
        The adjacency matrix as a ``csr_array``, whose rows and columns are in the order of ``ids``. It has the values
        that were loaded, or else ones. Without directions it is symmetric.
    to_cugraph(drop_isolated=False)
        A ``cugraph.Graph`` under your ids, with the directions and values that were loaded. cuGraph cannot hold an
        isolated vertex whose id is text or past 2^63. That is an error, unless ``drop_isolated`` leaves them all out.
    """

    def __init__(
        self,
        block: Block,
        labels: Labels,
        report: Report,
        engine: Engine,
        views: KeptViews | None = None,
        engine_was_named: bool = True,
        events: EventLog | None = None,
    ) -> None:
        self.block = block  # It has each edge once, from its higher inner id to its lower.
        self.labels, self.report, self.engine = labels, report, engine
        self.views = KeptViews() if views is None else views  # These hold for this block and these labels alone.
        self.engine_was_named = engine_was_named  # Then it never falls back to another.
        self.events = events

    def derived(self, block: Block, old_ids: np.ndarray | None = None, keeps_isolated: bool = True) -> Graph:
        """Returns a graph of other edges, with views of its own.

        Its vertices are this graph's, or else each has the inner id here that ``old_ids`` gives.
        """
        old, labels = self.labels, self.labels
        if old_ids is not None or not keeps_isolated:
            connected = np.arange(block.vertices) if old_ids is None else old_ids

            def fetch() -> Ids:
                isolated = np.arange(self.block.vertices, len(old.seen) if keeps_isolated else 0)
                return take(old.seen, np.concatenate([connected, isolated]))

            labels = Labels(fetch, old.declared if keeps_isolated else (), old.names)
        isolated = self.report.isolated_vertices if keeps_isolated else 0
        report = replace(
            self.report,
            vertices=block.vertices + isolated,
            isolated_vertices=isolated,
            edges=block.entries,
            payload=None if block.payload is None else self.report.payload,
            events=None,
        )
        return Graph(block, labels, report, self.engine)

    def with_engine(self, engine: Engine) -> Graph:
        """Returns the graph on an engine of the same kind, which has other threads or other limits."""
        return Graph(self.block, self.labels, self.report, engine, self.views, self.engine_was_named, self.events)

    def _moved(self, move: Callable[[Array], Array], engine: Engine, views: KeptViews | None = None) -> Graph:
        events = None if self.events is None else self.events.map(move)
        return Graph(self.block.map(move), self.labels, self.report, engine, views, events=events)

    def outliving_run(self, report: Report, engine_was_named: bool) -> Graph:
        """Returns the graph in memory of its own, to be handed to the user."""
        kept = self._moved(self.engine.keep, self.engine, self.views.outliving_run(self.engine))
        kept.report, kept.engine_was_named = report, engine_was_named
        return kept

    def view(self, key: Hashable, make: Callable[[], V]) -> V:
        """Returns something that is derived from the graph alone. It is made at most once, while there is room."""
        return self.views.get(self.engine, key, make)

    @property
    def is_on_device(self) -> bool:
        return self.engine.traits.has_device

    @property
    def ids(self) -> np.ndarray:
        from trustkit.graph.hand_over import ids_of

        return ids_of(self)

    def to_scipy(self) -> scipy.sparse.csr_array:
        from trustkit.graph.hand_over import as_scipy

        return as_scipy(self)

    def to_cugraph(self, drop_isolated: bool = False) -> cugraph.Graph:
        from trustkit.graph.hand_over import as_cugraph

        return as_cugraph(self, drop_isolated)

    def on_cpu(self) -> Graph:
        return self._moved(self.engine.to_host, create_engine("cpu", self.engine.pool))

    def __repr__(self) -> str:
        sizes = f"{self.report.vertices:,} vertices, {self.report.edges:,} edges"
        return f"<trustkit.Graph: {sizes}, {self.engine.traits.name}>"

    def __getstate__(self) -> tuple[object, ...]:
        graph, labels, engine = self.on_cpu(), self.labels, self.engine
        ids = labels.seen, labels.declared, labels.names
        return graph.block, graph.events, self.report, ids, engine.traits.name, engine.pool.size

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.block, self.events, self.report, (seen, declared, names), engine_name, threads = state
        self.labels = Labels(lambda: seen, declared, names)
        engine = create_engine(engine_name, ThreadPool(min(threads, usable_cpus())))
        with engine.session():
            moved = self._moved(
                lambda array: engine.keep(engine.to_device(array)), engine, KeptViews(outlives_run=True)
            )
        vars(self).update(vars(moved))
