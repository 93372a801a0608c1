"""Exact times from any column: whole numbers, decimals, timestamps, and dates as people write them."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import Text
from trustkit.io.dates import nanoseconds
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import (
    arrow_mask,
    arrow_numbers,
    arrow_to_text,
    cells_to_arrow,
    take_ids,
    text_to_arrow,
)
from trustkit.io.numbers import MISSING, NO_NUMBER, cell_at, decimal_mark, parse_text, read_numbers
from trustkit.io.reading import InputPass, advice
from trustkit.structures.columns import arrow_text, take
from trustkit.structures.times import DATES, DAY, DURATIONS, WHOLE, WHOLE_DAYS, Clock, Times
from trustkit.system.deferred import pa, pc
from trustkit.wording import flag

_DIGITS_OF = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_SPELLED = (
    r"^\s*(?P<date>.*?)(?:(?:^|[T ,]+)(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:[.,](?P<fraction>\d+))?(?P<rest>.*?))?\s*$"
)
_MOST_PACKED_DAYS = 80_000  # Two centuries have fewer.
_ANY_NUMBER, _ANY_DATE = "> -1e19", ">= 0001-01-01"
_NOT_A_TIME = "which is not a time such as 2024-03-01 09:00:00 or 1 March 2024"
_TOO_LARGE = "and a time is below 2^63, with up to 18 decimal places"
_NO_TIE_BREAK = "and a tie-break is a number below 2^63, a time, or an id such as TX0042, all of one kind"
_ZONE = r"(?i)[-+z]|utc|gmt"
# Any of these may come first in a date. Each has the case in which it is the right one.
_ORDERS = {"day": "if 03/04 is in April", "month": "if 03/04 is in March", "year": "if 24-03-01 is in 2024"}
_SUCH_AS = "such as "  # In a tally, this comes before a date that could be read in two ways.


@lru_cache(1 << 17)
def _seconds(text: str, order: str = "day") -> int | None:
    return None if (moment := nanoseconds(text, order == "day", order == "year")) is None else moment // 10**9


def _judge_order(where: str, name: str, seen: Counter[str], reading: InputPass) -> None:
    """Stops unless each order that suits all of a column's dates gives just what was read."""
    suiting = [order for order in _ORDERS if not seen[f"fails {order}"]]
    if not suiting or any(seen[f"differs {order}"] for order in suiting):
        orders = [order for order in _ORDERS if order != "year" or order in suiting] if len(suiting) < 2 else suiting
        example = next((f", {fact}," for fact in seen if fact.startswith(_SUCH_AS)), "")
        raise InputError(
            f"{where}: the dates in {name!r}{example} do not settle whether the {' or the '.join(orders)} is first. "
            + advice(({"dates": f"{order}-first"}, _ORDERS[order]) for order in orders)
        )
    if len(suiting) < len(_ORDERS) and name == reading.options.time:
        reading.notes.append(f"{where}: the dates in {name!r} have the {suiting[0]} first")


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


def _packed_dates(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Reads numbers such as 20240131 or 20240131235959. Returns their seconds, and which of them are no dates.

    Returns None unless nearly all are dates, since a counter may pass through such numbers too.
    """
    usual = sorted(numbers[:3].tolist())[min(len(numbers), 3) // 2]
    has_clock = 19 * 10**12 < usual < 21 * 10**12
    if not (has_clock or 19_000_000 < usual < 21_000_000):
        return None
    days, clock = np.divmod(numbers, 10**6) if has_clock else (numbers, numbers[:1] * 0)
    distinct, places = np.unique(days, return_inverse=True)
    if len(distinct) > _MOST_PACKED_DAYS:
        return None
    starts = [
        _seconds(f"{day // 10**4}-{day // 100 % 100}-{day % 100}") if 19_000_000 < day < 21_000_000 else None
        for day in distinct.tolist()
    ]
    hours, minutes, seconds = clock // 10**4, clock // 100 % 100, clock % 100
    is_bad = np.array([start is None for start in starts])[places] | (hours > 23) | (minutes > 59) | (seconds > 59)
    if 2 * np.count_nonzero(is_bad) >= len(numbers) or len(np.unique(numbers[is_bad])) > 1 + len(distinct) // 10:
        return None
    midnights = np.array([start or 0 for start in starts], np.int64)[places]
    return midnights + 3600 * hours + 60 * minutes + seconds, is_bad


@dataclass(eq=False)
class _Column:
    """Reads one column of a chunk's chosen rows."""

    rows: Edges
    name: str
    chosen: np.ndarray
    reading: InputPass

    def _fault(self, at: int, cause: str) -> InputError:
        assert self.rows.fault
        return self.rows.fault(int(self.chosen[at]), f"{self.name!r} {cause}")

    def _refuse(self, is_bad: np.ndarray, cause: str = _NOT_A_TIME) -> None:
        if is_bad.any():
            cell = cell_at(self.rows.columns[self.name], int(self.chosen[at := int(is_bad.argmax())]))
            is_tie_break = self.name == self.reading.options.tie_break != self.reading.options.time
            raise self._fault(at, f"holds {cell!r:.60}, {_NO_TIE_BREAK if is_tie_break else cause}")

    def _require(self, is_missing: np.ndarray, always: str = "!= ''") -> None:
        """``always`` is a condition that every cell of this type meets, unless it is missing."""
        if is_missing.any():
            remedy = f"; {flag('where', f'{self.name} {always}')} leaves such rows out" if always else ""
            raise self._fault(int(is_missing.argmax()), f"is missing, and every event needs it{remedy}")

    def _of_integers(self, numbers: np.ndarray) -> Times:
        if numbers.dtype == np.uint64:
            self._refuse(numbers >= 2**63, _TOO_LARGE)
        numbers = numbers.astype(np.int64)
        if self.name != self.reading.options.time or not (packed := _packed_dates(numbers)):
            return Times(numbers, None, Clock())
        seconds, is_bad = packed
        self._refuse(is_bad, "which is not a date, as the other numbers are")
        self.reading.count("every number in {!r} is a date such as 20240131, and was read as one", self.name, chunks=1)
        return _of_seconds(seconds, Clock(DATES))

    def _of_decimals(self, text: Text, kinds: np.ndarray, mark: str = ".", is_float: bool = False) -> Times:
        whole, fraction, digits, unfit = _native.read_times(text.offsets, text.data, kinds, mark)
        if unfit >= 0:
            self._refuse(np.arange(len(kinds)) == unfit, _TOO_LARGE)
        return Times(whole, fraction, Clock(digits=digits, is_float=is_float)) if digits else self._of_integers(whole)

    def _of_floats(self, cells: Any) -> Times:
        """Takes each float for the shortest decimal that gives it, so that a frame agrees with its file."""
        self._require(np.isnan(values := arrow_numbers(cells)), _ANY_NUMBER)
        if (np.abs(values) < 2**53).all() and (values == np.floor(values)).all():
            return self._of_integers(values)
        return self._of_decimals(arrow_to_text(cells), np.zeros(len(cells), np.uint8), is_float=True)

    def _each_distinct(self, texts: Any, read: Callable[[str], int | None], cause: str) -> np.ndarray:
        """Reads each distinct text once."""
        coded = texts.dictionary_encode()
        found, places = list(map(read, coded.dictionary.tolist())), arrow_numbers(coded.indices)
        if None in found:
            self._refuse(places == found.index(None), cause)
        return np.array(found, np.int64)[places]

    def _order_of(self, texts: list[str]) -> str:
        """Returns the order that suits the column's dates for longest. It is judged once all have been read."""
        keys = self.rows.where, self.name
        read = {order: [_seconds(each, order) for each in texts] for order in _ORDERS}
        seen = self.reading.counts(_judge_order, *keys)
        taken = max(_ORDERS, key=lambda order: (not seen[f"fails {order}"], [*read[order], None].index(None)))
        facts: dict[str, bool] = {}
        for order, found in read.items():
            others = (text for text, a, b in zip(texts, found, read[taken], strict=True) if a != b and a is not None)
            facts |= {f"fails {order}": None in found, f"differs {order}": found != read[taken]}
            facts |= {f"{_SUCH_AS}{text!r}": True for text in islice(others, 1)}
        self.reading.count(_judge_order, *keys, **facts)
        return taken

    def _midnights(self, dates: Any) -> np.ndarray:
        told = self.reading.options.dates
        order = told.removesuffix("-first") if told else self._order_of(dates.unique().tolist())
        witness = f"{flag('dates', told)} says" if told else "the dates before it have"
        cause = f"which is not a date, or does not have the {order} first, as {witness}"
        is_any_date = told or _seconds(dates[0].as_py(), order) is not None
        return self._each_distinct(dates, lambda text: _seconds(text, order), cause if is_any_date else _NOT_A_TIME)

    def _of_spelled_dates(self, strings: Any) -> Times:
        """Reads the days and the times of day apart, since either has few distinct values."""
        dates, clocks, fractions, rests = pc.extract_regex(strings, _SPELLED).flatten()
        times_of_day = pc.binary_join_element_wise(clocks, rests, arrow_text([""]).cast(clocks.type)[0])
        cause = "which is not a time of day such as 09:00, after which a zone must be UTC, GMT, Z or such as +01:00"
        seconds = self._each_distinct(times_of_day, lambda text: _seconds(f"1970-01-01 {text}".strip()), cause)
        has_dates = bool(pc.max(pc.binary_length(dates)).as_py())
        has_zone = arrow_mask(pc.match_substring_regex(rests, _ZONE))
        if self.name == self.reading.options.time:
            self._refuse(has_zone != has_zone[0], "so only some of its times have a zone")
        is_finer = arrow_mask(pc.match_substring_regex(fractions, r"^\d{9}0*[1-9]"))
        self._refuse(is_finer, "and a date has up to nine decimal places")
        zone = "UTC" if has_zone.any() else None
        clock = Clock(DATES, zone=zone) if has_dates else Clock(DURATIONS)
        seconds += self._midnights(dates) if has_dates else 0
        nanos = arrow_numbers(pc.utf8_slice_codeunits(pc.utf8_rpad(fractions, 9, "0"), 0, 9).cast(pa.int64()))
        return _of_ticks(nanos, 9, clock)._replace(whole=seconds) if nanos.any() else _of_seconds(seconds, clock)

    def _of_serials(self, strings: Any, prefix: str) -> Times:
        """Reads ids such as TX0042 by their numbers."""
        is_alike = pc.match_substring_regex(strings, rf"^{re.escape(prefix)}\d{{1,18}}$")
        self._refuse(~arrow_mask(is_alike), "which is unlike the ids before")
        numbers = arrow_numbers(pc.utf8_slice_codeunits(strings, len(prefix)).cast(pa.int64()))
        return Times(numbers, None, Clock(f"ids that start with {prefix!r}"))

    def _of_text(self, text: Text) -> Times:
        rows, reading = self.rows, self.reading
        if not parse_text(Text(text.offsets[:2], text.data)).kinds[0] & NO_NUMBER:
            kinds = read_numbers(text, rows.where, self.name, reading, rows.decimal_mark).kinds
            self._require(kinds == MISSING)
            self._refuse(kinds == NO_NUMBER, "which is not a number, as the times before it are")
            return self._of_decimals(text, kinds, decimal_mark(rows.where, self.name, reading))
        strings = text_to_arrow(text)
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                return self._of_arrow(strings.cast(pa.timestamp("ns", zone)))
        self._require(parse_text(text).kinds == MISSING)
        self._refuse(np.maximum.reduceat(text.data[: text.offsets[-1]], text.offsets[:-1]) > 127)
        serial = re.fullmatch(r"([A-Za-z_#-]+)\d+", cell_at(text, 0)) if self.name != reading.options.time else None
        return self._of_serials(strings, serial[1]) if serial else self._of_spelled_dates(strings)

    def _of_arrow(self, cells: Any) -> Times:
        kind, types = cells.type, pa.types
        if types.is_large_string(kind):
            return self._of_text(arrow_to_text(cells.fill_null("") if cells.null_count else cells))
        if cells.null_count:
            is_date = types.is_timestamp(kind) or types.is_date(kind)
            always = _ANY_DATE if is_date else "" if types.is_temporal(kind) else _ANY_NUMBER
            self._require(arrow_mask(cells.is_null()), always)
        if types.is_integer(kind):
            return self._of_integers(arrow_numbers(cells))
        if types.is_floating(kind):
            return self._of_floats(cells)
        if types.is_decimal(kind):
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
        return self._of_arrow(take(cells_to_arrow(column), chosen))


def read_times(rows: Edges, name: str, chosen: np.ndarray, reading: InputPass) -> Times:
    """Returns the times in a column of the chosen rows, of which there is at least one."""
    times = _Column(rows, name, chosen, reading).read()
    return times._replace(clock=times.clock._replace(largest=max(int(times.whole.max()), -int(times.whole.min()))))
