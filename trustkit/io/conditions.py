"""What --where takes: COLUMN OP VALUE. It is parsed, and never evaluated."""

from __future__ import annotations

import re
from typing import NamedTuple

from trustkit.errors import UsageError
from trustkit.wording import flag

OPERATORS = {"==": "equal", "!=": "not_equal", "<=": "less_equal", ">=": "greater_equal", "<": "less", ">": "greater"}
NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?"
_CONDITION = rf"""(?s)\s*("[^"]+"|'[^']+'|[^<>=!]+?)\s*({"|".join(OPERATORS)})\s*([^\s<>=].*?)\s*"""
_ANOTHER = rf"(?i)(\s(and|or)\s|[&|]).*({'|'.join(OPERATORS)})"


class Condition(NamedTuple):
    column: str
    operator: str
    value: str
    kind: str  # number, date or text
    keeps_missing: bool = False

    def __str__(self) -> str:
        return f"{self.column} {self.operator} {self.value}"


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def parse_condition(text: str) -> Condition:
    """Parses COLUMN OP VALUE. Quotes make a value text, unless it is a date."""
    if not isinstance(text, str) or not (found := re.fullmatch(_CONDITION, text)):
        raise UsageError(f"{flag('where')} takes COLUMN OP VALUE, with OP one of {' '.join(OPERATORS)}, not {text!r}")
    column, operator, value = found.groups()
    if re.search(_ANOTHER, re.sub(r"""^("[^"]*"|'[^']*')""", "", value)):
        raise UsageError(f"{flag('where')} takes one comparison, not {text!r}; give several, and all must hold")
    if re.fullmatch(_DATE, _unquoted(value), re.ASCII):
        from datetime import datetime

        try:
            datetime.fromisoformat(_unquoted(value))
        except ValueError as problem:
            raise UsageError(f"{flag('where')}: {value!r} is not an ISO date ({problem})") from None
        return Condition(_unquoted(column), operator, _unquoted(value), "date")
    kind = "number" if re.fullmatch(NUMBER, value, re.ASCII) else "text"
    return Condition(_unquoted(column), operator, _unquoted(value), kind)
