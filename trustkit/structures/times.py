"""Times, kept exactly. Each is a whole number and a fraction of 18 digits, of a column's unit or of a second."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.structures.arrays import Array
from trustkit.wording import flag

FRACTION_DIGITS = 18
WHOLE = 10**FRACTION_DIGITS  # A fraction is so many parts of one.
DAY = 86_400
WHOLE_DAYS = -1  # As a clock's digits, this says that no date has a time of day.
NUMBERS, DATES, DURATIONS = "numbers", "dates", "durations"

_SECONDS_IN: dict[str, Fraction | int] = {
    "ns": Fraction(1, 10**9), "us": Fraction(1, 10**6), "ms": Fraction(1, 1000), "s": 1, "m": 60, "min": 60,
    "h": 3600, "d": DAY, "D": DAY, "w": 7 * DAY, "W": 7 * DAY,
    "second": 1, "minute": 60, "hour": 3600, "day": DAY, "week": 7 * DAY,
}  # fmt: skip


class Clock(NamedTuple):
    """Says what a column of times is like, so that they can be given back as they came."""

    kind: str = NUMBERS
    digits: int = 0  # No fraction has more.
    zone: str | None = None
    is_float: bool = False
    largest: int = 0  # No whole part is further from zero.

    def joined(self, other: Clock, column: str) -> Clock:
        if other.kind != self.kind:
            raise InputError(f"{column!r} holds both {self.kind} and {other.kind}, which have no common order")
        if (self.zone is None) != (other.zone is None):
            raise InputError(f"only some of the times in {column!r} have a zone")
        zone = self.zone if self.zone == other.zone else "UTC"
        digits, largest = max(self.digits, other.digits), max(self.largest, other.largest)
        return Clock(self.kind, digits, zone, self.is_float or other.is_float, largest)


class Times(NamedTuple):
    whole: Array  # These int64s are rounded down.
    fraction: Array | None  # These int64s are below WHOLE. None stands for zeros.
    clock: Clock


@dataclass(frozen=True)
class Window:
    """Holds the most time that may pass from the first event of a pattern to its last."""

    length: Fraction
    has_unit: bool  # The length is then in seconds.

    @classmethod
    def of(cls, mention: str, given: object) -> Window:
        if isinstance(given, timedelta | np.timedelta64):
            span = np.timedelta64(getattr(given, "asm8", given))  # pandas keeps nanoseconds.
            unit, step = np.datetime_data(span.dtype)
            given = f"{int(span.astype(np.int64)) * step}{'min' if unit == 'm' else unit}"
        text = str(given) if isinstance(given, str | Real | Decimal) else ""
        found = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?) ?([A-Za-z]*?)(?:(?<=[a-z]{3})s)?", text)
        if not found or found[2] not in ("", *_SECONDS_IN):
            raise UsageError(
                f"{mention} takes a number that is not negative, or for dates a length such as 90s, 15min, 12h, 30d "
                f"or 2w, not {given!r:.60}"
            )
        return cls(Fraction(found[1]) * _SECONDS_IN.get(found[2], 1), bool(found[2]))

    def __str__(self) -> str:
        return f"{self.parts}e-{FRACTION_DIGITS}{'s' * self.has_unit}"

    def require_unit_of(self, clock: Clock, column: str, option: str = "window") -> None:
        if clock.kind == NUMBERS and self.has_unit:
            lengths = {"seconds": self.length, "milliseconds": 1000 * self.length, "days": self.length / DAY}
            ways = (
                f"{flag(option, int(length) if length.denominator == 1 else float(length))} if they are {unit}"
                for unit, length in lengths.items()
            )
            raise UsageError(
                f"{column!r} holds numbers such as {clock.largest}, whose unit is unknown, so {flag(option)} is a "
                f"number in that unit too; pass {', or '.join(ways)}, as a spreadsheet's dates are"
            )
        if clock.kind != NUMBERS and self.length and not self.has_unit:
            raise UsageError(f"{column!r} holds {clock.kind}, so {flag(option)} needs a unit, as in 90s, 12h or 30d")

    @property
    def parts(self) -> int:
        """Returns the length in parts of WHOLE. No two times are further apart than its largest value."""
        return min(int(self.length * WHOLE), 2**64 * WHOLE - 1)
