"""The way back from inner ids to the user's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trustkit.structures.arrays import Ids
from trustkit.structures.block import MOST_VERTICES
from trustkit.structures.groups import Groups


@dataclass(eq=False)
class Labels:
    """Holds the way back from inner ids to the user's. Nothing is built until it is asked for."""

    fetch: Callable[[], Ids]
    declared: tuple[range, ...] = ()
    names: Callable[[np.ndarray], Ids] | None = None  # set where the ids are only codes for the user's
    groups: Groups | None = None

    @cached_property
    def seen(self) -> Ids:
        """Returns the ids that occur in the input, by inner id."""
        return self.fetch()

    def everyone(self, most_unseen: int = MOST_VERTICES) -> Ids:
        """Returns ``seen``, followed by the vertices that were only declared, or at least by so many of the lowest."""
        if not self.declared:
            return self.seen
        parts = [seen := np.asarray(self.seen)]
        for span in (span[: most_unseen + len(seen)] for span in self.declared):
            is_unseen = np.ones(len(span), bool)
            is_unseen[seen[(seen >= span.start) & (seen < span.stop)] - span.start] = False
            parts.append(np.flatnonzero(is_unseen) + span.start)
        return np.concatenate(parts)

    @cached_property
    def named(self) -> tuple[Ids, Ids]:
        """Returns ``everyone``, both as codes and as the user knows them."""
        return (codes := self.everyone()), self.shown(codes)

    @cached_property
    def places(self) -> dict[object, int]:
        """Maps each id to its place in ``named``, for ids that are any objects."""
        return {vertex: at for at, vertex in enumerate(self.named[1].tolist())}

    def shown(self, ids: Ids) -> Ids:
        return self.names(np.asarray(ids)) if self.names else ids
