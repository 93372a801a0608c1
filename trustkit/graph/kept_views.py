"""Holds the views of one graph, within a share of its engine's memory."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from trustkit.engines.engine import Engine

V = TypeVar("V")

_SHARE_OF_FREE_MEMORY = 1 / 4


class KeptViews:
    """Keeps views by key. A view is an array, or has ``nbytes`` and ``map`` as a Block has. Nobody may change one."""

    def __init__(self, outlives_run: bool = False) -> None:
        self._outlives_run = outlives_run
        self._views: dict[Hashable, Any] = {}  # The least recently used comes first.
        self.limit: int | None = None  # It is measured when the first view is made.

    def __contains__(self, key: Hashable) -> bool:
        return key in self._views

    @property
    def nbytes(self) -> int:
        return sum(view.nbytes for view in list(self._views.values()))

    def get(self, engine: Engine, key: Hashable, make: Callable[[], V]) -> V:
        """Returns the view under this key, and makes it if need be."""
        view: Any = self._views.pop(key, None)
        if view is None:
            return self.put(engine, key, make())
        self._views[key] = view
        return cast(V, view)

    def put(self, engine: Engine, key: Hashable, made: V) -> V:
        """Keeps a view if there can be room, and returns it. Older ones give way."""
        view: Any = made
        if self.limit is None:
            self.limit = int(_SHARE_OF_FREE_MEMORY * engine.free_memory())
        if view.nbytes > self.limit:
            return made
        if self._outlives_run:
            view = view.map(engine.keep) if hasattr(view, "map") else engine.keep(view)
        for oldest in list(self._views):
            if self.nbytes + view.nbytes > self.limit:
                self._views.pop(oldest, None)
        self._views[key] = view
        return cast(V, view)

    def find(self, key: Hashable) -> object:
        """Returns the view under this key, or None."""
        return self._views.get(key)

    def outliving_run(self, engine: Engine) -> KeptViews:
        """Returns these views, for a graph that is handed to the user."""
        kept = KeptViews(outlives_run=True)
        for key, view in list(self._views.items()):
            kept.put(engine, key, view)
        return kept

    def clear(self) -> None:
        self._views.clear()
