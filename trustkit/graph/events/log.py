"""All the events of a graph, whether in an engine's memory or on disk."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from trustkit.engines.timeline import FRACTIONS, WHOLES
from trustkit.graph.events.kept_columns import KeptColumns
from trustkit.structures.arrays import Array
from trustkit.structures.report import EventReport
from trustkit.structures.times import WHOLE, Clock


class Column(Protocol):
    """Is an array, or stands for one that is on disk."""

    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Any: ...  # noqa: ANN401


def part_of(columns: Mapping[str, Column], start: int, stop: int) -> dict[str, Array]:
    return {name: column[start:stop] for name, column in columns.items()}


@dataclass(eq=False)
class EventLog:
    """Holds the events twice. engines/timeline.py names their columns, which are shared where the orders agree."""

    given: Mapping[str, Column]  # These are the rows that were kept, in the input's order, and with their loops.
    ordered: Mapping[str, Column]  # These are in order of time, and have no loops.
    kept: KeptColumns  # These are the columns of --keep, in the input's order.
    clock: Clock
    report: EventReport

    def __len__(self) -> int:
        return self.report.events

    def time_of(self, event: int) -> int:
        """Returns an ordered event's time, in parts of WHOLE."""
        parts = {name: scale for name, scale in ((WHOLES, WHOLE), (FRACTIONS, 1)) if name in self.ordered}
        return sum(int(self.ordered[name][event : event + 1][0]) * scale for name, scale in parts.items())

    def map(self, move: Callable[[Array], Array]) -> EventLog:
        """Returns a log that is in memory with its arrays moved, each once."""
        arrays: dict[int, Any] = {id(each): each for each in (*self.given.values(), *self.ordered.values())}
        moved = {key: move(each) for key, each in arrays.items()}
        given, ordered = ({k: moved[id(v)] for k, v in columns.items()} for columns in (self.given, self.ordered))
        return replace(self, given=given, ordered=ordered)
