"""Dates and times in text, as nanoseconds since 1970. One without a zone is in UTC."""

import re
from datetime import UTC, datetime, timedelta

DAY = 86_400 * 10**9
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_WEEKDAY = r"(?ai)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATE = r"(\d{1,4}|[a-z]{3,9})\.?[-/. ](\d\d?|[a-z]{3,9})(?:\.?[-/., ] ?(\d{1,4}))?"
_TIME = r"(?:[T ,]+(\d\d?)(:\d\d[\d:.,]*) ?(am|pm)? ?(?:utc|gmt)?(z|[-+][\d:]+)?)?"


def _year_month_day(first: str, second: str, third: str, is_day_first: bool, is_year_first: bool) -> tuple[str, ...]:
    if len(first) == 4 and first.isdecimal():
        return first, second, third or "1"
    if first.isalpha() or second.isalpha():
        return (third, first, second) if first.isalpha() else (third, second, first)
    if is_year_first:
        if not len(first) == len(second) == len(third) == 2:
            raise ValueError("a date that starts with a short year has two digits in each part")
        return first, second, third
    return (third, second, first) if is_day_first else (third, first, second)


def nanoseconds(text: str, is_day_first: bool = True, is_year_first: bool = False) -> int | None:
    """Reads a date, or returns None. The order matters only where the text leaves it open, as 01/02/03 does."""
    without_ordinals = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.strip())
    if not (found := re.fullmatch(_WEEKDAY + _DATE + _TIME, without_ordinals)):
        return None
    first, second, third, hour, minutes, half, zone = found.groups("")
    hours, half = int(hour or 0), half.lower()
    if half == "am" and hours > 12:
        return None
    hours = hours % 12 + 12 * (half == "pm") if half and hours <= 12 else hours
    zone = re.sub(r"^([-+])(\d)\b", r"\g<1>0\2", zone.upper())
    try:
        year, month, day = _year_month_day(first, second, third, is_day_first, is_year_first)
        month = str(_MONTHS.index(month[:3].lower()) + 1) if month.isalpha() else month
        year = f"{19 + (int(year) < 69)}{year}" if len(year) == 2 else year
        moment = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{hours:02}{minutes or ':00'}{zone}")
    except ValueError:
        return None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    finer = "".join(re.findall(r"\.\d{6}(\d{1,3})", minutes))  # Python's times end at microseconds.
    return since // timedelta(microseconds=1) * 1000 + int(finer.ljust(3, "0"))


def span_of(text: str) -> tuple[int, int]:
    """Returns the start of a month, a day or an instant that is written year first, and the first moment after it."""
    start = nanoseconds(text) or 0
    if len(text) > len("2024-03"):
        return start, start + (1 if ":" in text else DAY)
    return start, start + DAY * max(day for day in range(28, 32) if nanoseconds(f"{text}-{day}") is not None)


def day_of(moment: int) -> str:
    return str((datetime(1970, 1, 1) + timedelta(min(max(moment // DAY, -719_162), 2_932_896))).date())
