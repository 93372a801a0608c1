"""What reading and cleaning found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypedDict, cast

if TYPE_CHECKING:
    from trustkit.structures.payload import Payload


class ReportFigures(TypedDict):
    vertices: int
    isolated_vertices: int
    edges: int
    self_loops: int
    duplicate_edges: int


class EventReport(NamedTuple):
    events: int  # These are the rows that are no loops.
    tied: int  # So many share their time with another event at one of their ends.
    # The events were read with these options.
    time: str
    tie_break: str | None
    weight: str | None
    keep: tuple[str, ...]

    @property
    def tied_share(self) -> float:
        return self.tied / max(self.events, 1)


@dataclass(frozen=True)
class Report:
    """Holds what reading and cleaning found.

    ``vertices`` includes the isolated ones. ``notes`` say how the input was read. Only a store that an
    earlier release made can have ``warnings``.
    """

    vertices: int
    isolated_vertices: int
    edges: int
    self_loops: int
    duplicate_edges: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    payload: Payload | None = field(default=None, repr=False)  # what the edges were built with
    is_mixed: bool = field(default=False, repr=False)  # Undirected edges became two arcs, as InputPass says.
    events: EventReport | None = field(default=None, repr=False)

    @property
    def connected_vertices(self) -> int:
        return self.vertices - self.isolated_vertices

    @property
    def has_doubled_sums(self) -> bool:
        """Tells whether an undirected edge's value would count twice, if the directions were set aside."""
        return self.is_mixed and self.payload is not None and self.payload.merge in ("sum", "mean")

    def figures(self) -> ReportFigures:
        timed = {"events": self.events.events, "tied_share": self.events.tied_share} if self.events else {}
        return cast("ReportFigures", {name: getattr(self, name) for name in ReportFigures.__annotations__} | timed)
