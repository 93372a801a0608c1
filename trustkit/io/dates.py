"""Dates and times in text, as nanoseconds since 1970. One without a zone is in UTC."""

import re
from datetime import UTC, datetime, timedelta

DAY = 86_400 * 10**9
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DATE = r"(?ai)(\d{1,4}|[a-z]{3,9})\.?[-/. ](\d\d?|[a-z]{3,9})(?:\.?[-/., ] ?(\d{1,4}))?"
_TIME = r"(?:[T ,]+(\d\d?)(:\d\d[^ ap]*) ?(.*))?"


def nanoseconds(text: str, is_day_first: bool = True) -> int | None:
    """Reads a date that starts with its year, or else ends with it as spreadsheets have it. None if it is none."""
    if not (found := re.fullmatch(_DATE + _TIME, text.strip())):
        return None
    first, second, third, hour, minutes, rest = found.groups("")
    if len(first) == 4 and first.isdecimal():
        year, month, day = first, second, third or "1"
    else:
        is_day_first = second.isalpha() or (is_day_first and not first.isalpha())
        year, month, day = (third, second, first) if is_day_first else (third, first, second)
    try:
        month = str(_MONTHS.index(month[:3].lower()) + 1) if month.isalpha() else month
        year = f"{19 + (int(year) < 69)}{year}" if len(year) == 2 else year
        hours = int(hour or 0) % 12 + 12 * (rest.lower() == "pm") if rest.lower() in ("am", "pm") else int(hour or 0)
        zone = "" if rest.lower() in ("am", "pm", "utc") else rest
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
