"""Exact times from any column: whole numbers, decimals, timestamps, and dates as people write them."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import Text
from trustkit.io.dates import nanoseconds
from trustkit.io.decoded import Edges
from trustkit.io.detection.verdicts import judge_date_order
from trustkit.io.ids.conversion import (
    arrow_array,
    arrow_numbers,
    arrow_to_text,
    cells_to_arrow,
    take_ids,
    text_to_arrow,
)
from trustkit.io.numbers import MISSING, NO_NUMBER, cell_at, decimal_mark, parse_text, read_numbers
from trustkit.io.reading import InputPass
from trustkit.structures.times import DATES, DAY, DURATIONS, WHOLE, WHOLE_DAYS, Clock, Times
from trustkit.system.deferred import pa, pc

_DIGITS_OF = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_SPELLED = (
    r"^\s*(?P<date>.*?)(?:(?:^|[T ,]+)(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:[.,](?P<fraction>\d+))?(?P<rest>.*?))?\s*$"
)


@lru_cache(1 << 17)
def _seconds(text: str, is_day_first: bool = True) -> int | None:
    return None if (moment := nanoseconds(text, is_day_first)) is None else moment // 10**9


def _of_ticks(ticks: np.ndarray, digits: int, clock: Clock) -> Times:
    """Takes counts of 10^-digits seconds. The clock says how many of those digits are in use."""
    whole = ticks // 10**digits if digits else ticks
    rest = ticks - whole * 10**digits if digits else ticks[:0]
    if not rest.any():
        return _of_seconds(whole, clock)
    used = next((used for used in (3, 6) if used < digits and not (rest % 10 ** (digits - used)).any()), digits)
    return Times(whole, rest * (WHOLE // 10**digits), clock._replace(digits=used))


def _of_seconds(seconds: np.ndarray, clock: Clock) -> Times:
    are_days = clock.kind == DATES and not clock.zone and not (seconds[:1] % DAY).any() and not (seconds % DAY).any()
    return Times(seconds, None, clock._replace(digits=WHOLE_DAYS if are_days else 0))


def _packed_dates(numbers: np.ndarray) -> np.ndarray | None:
    """Returns the seconds of dates such as 20240131 or 20240131235959, if all these numbers are such."""
    days, clock = np.divmod(numbers, 10**6) if 19 * 10**12 < numbers[0] < 21 * 10**12 else (numbers, numbers[:1] * 0)
    if not 19_000_000 < days[0] < 21_000_000:
        return None
    distinct, places = np.unique(days, return_inverse=True)
    starts = [_seconds(f"{day // 10**4}-{day // 100 % 100}-{day % 100}") for day in distinct[:80_000].tolist()]
    hours, minutes, seconds = clock // 10**4, clock // 100 % 100, clock % 100
    if None in starts or distinct[-1] > 21_000_000 or hours.max() > 23 or max(minutes.max(), seconds.max()) > 59:
        return None
    return np.array(starts, np.int64)[places] + 3600 * hours + 60 * minutes + seconds


@dataclass(eq=False)
class _Column:
    """Reads one column of a chunk's chosen rows."""

    rows: Edges
    name: str
    chosen: np.ndarray
    reading: InputPass

    def _fault(self, at: int, cause: str) -> InputError:
        assert self.rows.fault
        cell = cell_at(self.rows.columns[self.name], row := int(self.chosen[at]))
        return self.rows.fault(row, cause.format(name=repr(self.name), cell=f"{cell!r:.60}"))

    def _refuse(self, is_bad: np.ndarray, cause: str) -> None:
        if is_bad.any():
            raise self._fault(int(is_bad.argmax()), cause)

    def _require(self, is_missing: np.ndarray) -> None:
        self._refuse(is_missing, "{name} is missing, and every event needs it")

    def _of_integers(self, numbers: np.ndarray) -> Times:
        if numbers.dtype == np.uint64:
            self._refuse(numbers >= 2**63, "{name} holds {cell}, and a time is below 2^63")
        numbers = numbers.astype(np.int64)
        if self.name != self.reading.options.time or (seconds := _packed_dates(numbers)) is None:
            return Times(numbers, None, Clock())
        self.reading.count("every number in {!r} is a date such as 20240131, and was read as one", self.name, chunks=1)
        return _of_seconds(seconds, Clock(DATES))

    def _of_decimals(self, text: Text, kinds: np.ndarray, mark: str = ".", is_float: bool = False) -> Times:
        whole, fraction, digits, unfit = _native.read_times(text.offsets, text.data, kinds, mark)
        if unfit >= 0:
            raise self._fault(unfit, "{name} holds {cell}, and a time is below 2^63, with up to 18 decimal places")
        return Times(whole, fraction, Clock(digits=digits, is_float=is_float)) if digits else self._of_integers(whole)

    def _of_floats(self, cells: Any) -> Times:
        """Takes each float for the shortest decimal that gives it, so that a frame agrees with its file."""
        self._require(np.isnan(values := arrow_numbers(cells)))
        if (np.abs(values) < 2**53).all() and (values == np.floor(values)).all():
            return self._of_integers(values)
        return self._of_decimals(arrow_to_text(cells), np.zeros(len(cells), np.uint8), is_float=True)

    def _each_distinct(self, texts: Any, read: Callable[[str], int | None]) -> np.ndarray:
        coded = texts.dictionary_encode()
        found, places = [read(text) for text in coded.dictionary.tolist()], arrow_numbers(coded.indices)
        self._refuse(np.array([each is None for each in found])[places], "{name} holds {cell}, which is not a time")
        return np.array(found, np.int64)[places]

    def _midnights(self, dates: Any) -> np.ndarray:
        """Reads dates in the order of day and month that the column has shown so far, which is judged at the end."""
        reading, keys, texts = self.reading, (self.rows.where, self.name), dates.unique().tolist()
        ways = [(_seconds(text), _seconds(text, False)) for text in texts]
        shows_day, shows_month = (any(way[1 - at] is None and way[at] is not None for way in ways) for at in (0, 1))
        order = "month" if shows_month or reading.counts(judge_date_order, *keys)["shows month"] else "day"
        order = (reading.options.dates or order).removesuffix("-first")
        if not reading.options.dates:
            facts = {"shows day": shows_day, "shows month": shows_month, f"took {order}": any(a != b for a, b in ways)}
            reading.count(judge_date_order, *keys, **facts)
        return self._each_distinct(dates, lambda text: _seconds(text, order == "day"))

    def _of_spelled_dates(self, strings: Any) -> Times:
        """Reads the days and the times of day apart, since either has few distinct values."""
        dates, clocks, fractions, rests = pc.extract_regex(strings, _SPELLED).flatten()
        times_of_day = pc.binary_join_element_wise(clocks, rests, pa.scalar("", clocks.type))
        seconds = self._each_distinct(times_of_day, lambda text: _seconds(f"1970-01-01 {text}".strip()))
        has_dates = bool(pc.max(pc.binary_length(dates)).as_py())
        zone = "UTC" if pc.any(pc.match_substring_regex(rests, r"(?i)[-+z]|utc")).as_py() else None
        clock = Clock(DATES, zone=zone) if has_dates else Clock(DURATIONS)
        seconds += self._midnights(dates) if has_dates else 0
        nanos = arrow_numbers(pc.utf8_slice_codeunits(pc.utf8_rpad(fractions, 9, "0"), 0, 9).cast(pa.int64()))
        return _of_ticks(nanos, 9, clock)._replace(whole=seconds) if nanos.any() else _of_seconds(seconds, clock)

    def _of_serials(self, strings: Any, prefix: str) -> Times:
        """Reads ids such as TX0042 by their numbers."""
        is_alike = pc.match_substring_regex(strings, rf"^{re.escape(prefix)}\d{{1,18}}$")
        self._refuse(arrow_numbers(is_alike.cast("uint8")) == 0, "{name} holds {cell}, which is unlike the ids before")
        numbers = arrow_numbers(pc.utf8_slice_codeunits(strings, len(prefix)).cast(pa.int64()))
        return Times(numbers, None, Clock(f"ids that start with {prefix!r}"))

    def _of_text(self, text: Text) -> Times:
        rows, reading = self.rows, self.reading
        if not parse_text(Text(text.offsets[:2], text.data)).kinds[0] & NO_NUMBER:
            kinds = read_numbers(text, rows.where, self.name, reading, rows.decimal_mark).kinds
            self._require(kinds == MISSING)
            self._refuse(kinds == NO_NUMBER, "{name} holds {cell}, which is not a number, as the times before it are")
            return self._of_decimals(text, kinds, decimal_mark(rows.where, self.name, reading))
        strings = text_to_arrow(text)
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                return self._of_arrow(strings.cast(pa.timestamp("ns", zone)))
        self._require(parse_text(text).kinds == MISSING)
        self._refuse(
            np.maximum.reduceat(text.data[: text.offsets[-1]], text.offsets[:-1]) > 127, "{cell} is not a time"
        )
        serial = re.fullmatch(r"([A-Za-z_#-]+)\d+", cell_at(text, 0)) if self.name != reading.options.time else None
        return self._of_serials(strings, serial[1]) if serial else self._of_spelled_dates(strings)

    def _of_arrow(self, cells: Any) -> Times:
        if cells.null_count:
            self._require(arrow_numbers(cells.is_null().cast("uint8")))
        kind, types = cells.type, pa.types
        if types.is_integer(kind):
            return self._of_integers(arrow_numbers(cells))
        if types.is_floating(kind):
            return self._of_floats(cells)
        if types.is_large_string(kind) or types.is_decimal(kind):
            return self._of_text(arrow_to_text(cells))
        if "pandas.period" in str(kind):
            return self._of_arrow(pa.array(cells.to_pandas().dt.start_time))
        if types.is_date(kind):
            return self._of_arrow(cells.cast(pa.timestamp("s")))
        if not (types.is_timestamp(kind) or types.is_duration(kind) or types.is_time(kind)):
            raise InputError(f"{self.rows.where}: {self.name!r} holds {kind}, and a time is a number or a date")
        ticks = arrow_numbers(cells.view(f"int{kind.bit_width}")).astype(np.int64)
        clock = Clock(DATES, zone=kind.tz) if types.is_timestamp(kind) else Clock(DURATIONS)
        return _of_ticks(ticks, _DIGITS_OF[kind.unit], clock)

    def read(self) -> Times:
        column, chosen = self.rows.columns[self.name], self.chosen
        if isinstance(column, Text):
            cells = column if len(chosen) == len(column.offsets) - 1 else take_ids(column, chosen)
            return self._of_text(cells)  # type: ignore[arg-type]
        if type(column) is np.ndarray and column.dtype.kind in "iu":
            return self._of_integers(column if len(chosen) == len(column) else column[chosen])
        return self._of_arrow(cells_to_arrow(column).take(arrow_array(chosen)))


def read_times(rows: Edges, name: str, chosen: np.ndarray, reading: InputPass) -> Times:
    """Returns the times in a column of the chosen rows, of which there is at least one."""
    times = _Column(rows, name, chosen, reading).read()
    return times._replace(clock=times.clock._replace(largest=max(int(times.whole.max()), -int(times.whole.min()))))
