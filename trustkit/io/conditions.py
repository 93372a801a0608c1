"""What --where takes: COLUMN OP VALUE. It is parsed, and never evaluated."""

import re
from typing import NamedTuple

import numpy as np

from trustkit.errors import UsageError
from trustkit.io.dates import nanoseconds
from trustkit.wording import flag

# NumPy and Arrow both have functions of these names.
OPERATORS = {"==": "equal", "!=": "not_equal", "<=": "less_equal", ">=": "greater_equal", "<": "less", ">": "greater"}
NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?([T ]\d\d?:\d\d.*)?"
_MONTH = r"\d{4}-(0[1-9]|1[0-2])"
_DAY_OR_MONTH_FIRST = r"\d\d?[-/. ]\w{1,9}[-/. ](\d\d|\d{4})( .*)?"
_CONDITION = rf"""(?s)\s*("[^"]+"|'[^']+'|[^<>=!]+?)\s*({"|".join(OPERATORS)})\s*([^\s<>=].*?)\s*"""
_ANOTHER = rf"(?i)(\s(and|or)\s|[&|]).*({'|'.join(OPERATORS)})"


class Condition(NamedTuple):
    column: str
    operator: str
    value: str
    kind: str  # It is number, date, text if it was quoted, or else word, which takes its column's type if it can.

    @property
    def is_ordering(self) -> bool:
        return self.operator not in ("==", "!=")

    @property
    def compare(self) -> np.ufunc:
        return getattr(np, OPERATORS[self.operator])


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def parse_condition(text: str) -> Condition:
    """Parses COLUMN OP VALUE. Quotes make a value text, unless it is a day or a time."""
    if not isinstance(text, str) or not (found := re.fullmatch(_CONDITION, text)):
        raise UsageError(f"{flag('where')} takes COLUMN OP VALUE, with OP one of {' '.join(OPERATORS)}, not {text!r}")
    column, operator, value = found.groups()
    if re.search(_ANOTHER, re.sub(r"""^("[^"]*"|'[^']*')""", "", value)):
        raise UsageError(f"{flag('where')} takes one comparison, not {text!r}; give several, and all must hold")
    condition = Condition(_unquoted(column), operator, _unquoted(value), "text")
    if re.fullmatch(_DATE, condition.value, re.ASCII) or re.fullmatch(_MONTH, value, re.ASCII):
        if nanoseconds(condition.value) is None:
            raise UsageError(f"{flag('where')}: {value!r} is not an ISO date")
        return condition._replace(kind="date")
    if condition.is_ordering and re.fullmatch(_DAY_OR_MONTH_FIRST, value):
        raise UsageError(f"{flag('where')}: write a date with its year first, as in 2020-02-01, not {value!r}")
    kind = "text" if condition.value != value else "number" if re.fullmatch(NUMBER, value, re.ASCII) else "word"
    return condition._replace(kind=kind)
