"""Checks that a graph's events can answer what is asked of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trustkit.errors import InputError, UsageError
from trustkit.io.read_options import ReadOptions
from trustkit.options import RunOptions
from trustkit.structures.payload import ROW_COUNT
from trustkit.structures.report import EventReport
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.graph.events.log import EventLog

_MOST_TIED = 1 / 2


def require_events(held: EventReport | None, asked: ReadOptions) -> None:
    """Refuses a loaded graph that lacks the columns which the call names."""
    if asked.time is None:
        return
    for name in ("time", "tie_break", "weight"):
        if (wanted := getattr(asked, name)) not in (None, ROW_COUNT) and wanted != getattr(held, name, None):
            raise UsageError(f"the loaded graph has no events with {flag(name, wanted)}. Load it with that")
    if held and (lacking := [name for name in asked.keep or () if name not in held.keep]):
        raise UsageError(f"the loaded graph has not kept {lacking[0]!r}. Load it with {flag('keep', lacking)}")


def require_usable_events(events: EventLog, options: RunOptions) -> None:
    """Checks the window against the times, and stops if rising times would hide most patterns."""
    report = events.report
    if options.window and len(events):
        options.window.require_unit_of(events.clock, report.time)
    if options.window and report.tied_share > _MOST_TIED and not (options.strict_times or options.equal_times):
        by_column = f"; {flag('tie_break', 'COLUMN')} orders equal times by another column"
        raise InputError(
            f"{report.tied_share:.0%} of the events share their time with another at one of their vertices. Times "
            f"within a pattern rise strictly, so most patterns would be missed{by_column * (not report.tie_break)}; "
            f"{flag('equal_times', True)} lets the events of a cycle share a time; "
            f"{flag('strict_times', True)} keeps to rising times all the same"
        )
