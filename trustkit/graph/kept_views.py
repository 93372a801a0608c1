"""Holds the views of one graph, within a share of its engine's memory."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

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
        """Returns the view under this key, and makes it if need be. Older ones give way to it."""
        view: Any = self._views.pop(key, None)
        if view is None:
            view = make()
            if self.limit is None:
                self.limit = int(_SHARE_OF_FREE_MEMORY * engine.free_memory())
            if view.nbytes > self.limit:
                return view
            if self._outlives_run:
                view = view.map(engine.keep) if hasattr(view, "map") else engine.keep(view)
            for oldest in list(self._views):
                if self.nbytes + view.nbytes > self.limit:
                    self._views.pop(oldest, None)
        self._views[key] = view
        return view

    def clear(self) -> None:
        self._views.clear()
