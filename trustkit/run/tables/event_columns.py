"""The columns that show an event as it was given: its time, and those of --keep."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from trustkit.io.ids.conversion import arrow_array, arrow_numbers
from trustkit.run.run import Run
from trustkit.structures.arrays import Columns, Ids
from trustkit.structures.times import DATES, DAY, FRACTION_DIGITS, NUMBERS, WHOLE_DAYS, Clock
from trustkit.system.deferred import pa, pc

_EXACT_DIGITS = 15  # A double holds any decimal of so many.


def _ticks(wholes: np.ndarray, fractions: np.ndarray | None, digits: int) -> np.ndarray:
    return wholes if fractions is None else wholes * 10**digits + fractions // 10 ** (FRACTION_DIGITS - digits)


def _decimals(wholes: np.ndarray, fractions: np.ndarray, clock: Clock) -> Ids:
    """Returns floats where those are exact, or are what was given, and otherwise Arrow's decimals."""
    if len(str(clock.largest)) + clock.digits <= _EXACT_DIGITS:
        return _ticks(wholes, fractions, clock.digits) / 10**clock.digits
    whole, fraction = (arrow_array(each).cast(pa.decimal128(19, 0)) for each in (wholes, fractions))
    exact = pc.add(whole, fraction.view(pa.decimal128(19, FRACTION_DIGITS))).cast(pa.decimal128(38, clock.digits))
    return arrow_numbers(exact.cast(pa.string()).cast(pa.float64())) if clock.is_float else exact


class EventColumns:
    """Makes those columns for any events of a run, from arrays on the host."""

    def __init__(self, run: Run) -> None:
        self._run, self._events = run, run.events
        self._names = run.options.read.keep or ()

    def times(self, wholes: np.ndarray, fractions: np.ndarray | None) -> Ids:
        clock = self._events.clock
        if clock.kind == NUMBERS:
            return wholes if fractions is None else _decimals(wholes, fractions, clock)
        if clock.digits == WHOLE_DAYS and not self._run.options.wants_pandas:
            return arrow_array((wholes // DAY).astype(np.int32)).cast(pa.date32())
        unit = {3: "ms", 6: "us", 9: "ns"}.get(clock.digits, "s")
        kind = pa.timestamp(unit, clock.zone) if clock.kind == DATES else pa.duration(unit)
        return arrow_array(_ticks(wholes, fractions, clock.digits)).cast(kind)

    def kept(self, places: np.ndarray, others: Collection[str]) -> Columns:
        """Returns the columns of --keep. One that has the name of another of the table's gets kept_ before it."""
        found = self._events.kept.take(self._names, places)
        columns: Columns = {}
        for name, cells in found.items():
            shown = name
            while shown in others or shown in columns or (shown != name and shown in found):
                shown = f"kept_{shown}"
            columns = {**columns, shown: cells}
        return columns
