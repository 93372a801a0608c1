"""Where a partition is made, and what for."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING, NamedTuple

from trustkit.engines.engine import Engine
from trustkit.engines.traits import Traits
from trustkit.errors import UsageError
from trustkit.options import RunOptions
from trustkit.run.log import Log
from trustkit.scale.budget import Budget
from trustkit.scale.needs import MemoryNeeds
from trustkit.structures.payload import Payload, require

if TYPE_CHECKING:
    from trustkit.scale.cluster import Cluster


_INPUT_BYTES = 20  # of what a sink reads at an entry, and the arrays that it is made from


class BuildSite(NamedTuple):
    """Describes where a partition is made, and what for."""

    options: RunOptions
    needs: MemoryNeeds
    engine: Engine
    cluster: Cluster | None
    budget: Budget
    log: Log
    stack: ExitStack
    payload: Payload | None = None  # that the blocks are to have

    def holding(self, held: Payload | None, subject: str, remedy: str) -> BuildSite:
        """Returns the site for a graph that is built already, once it is known to hold what is asked of it."""
        require(held, self.options.payload, subject, remedy)
        sets_aside = held and (
            (held.directed and self.options.read.directed is False) or (held.weight and self.options.ignores_weight)
        )
        if sets_aside and self.needs.keeps_payload:
            raise UsageError(f"{subject} keeps its directions and values; to be without them, start from its source")
        return self._replace(payload=held if self.options.payload or self.needs.keeps_payload else None)

    @property
    def traits(self) -> Traits:
        return self.cluster.traits if self.cluster else self.engine.traits

    @property
    def task_needs(self) -> MemoryNeeds:
        """Returns the algorithm's needs, with what the blocks' payload adds to a task."""
        if not self.payload:
            return self.needs
        return self.needs._replace(task_per_entry=self.needs.task_per_entry + self.payload.entry_bytes + _INPUT_BYTES)

    @property
    def room(self) -> int:
        """Returns the bytes that one task may take."""
        return self.cluster.room if self.cluster else self.budget.left_on(self.engine)
