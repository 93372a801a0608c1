"""An option is declared once, as a field. Its flag, its keyword, its checks and its documentation come from that."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Integral
from typing import Any, Literal, cast

import numpy as np

from trustkit.errors import UsageError
from trustkit.wording import flag

# Every algorithm takes the groups "reading" and "engine", and says which others it takes.
Group = Literal[
    "own", "reading", "values", "by", "order", "time", "window", "equal_times", "keep", "engine", "method", "reorder",
    "partitions", "scale", "splits", "output",
]  # fmt: skip
Tidy = Callable[[str, Any], object]  # It goes from an option's mention and its value to the value that is kept.

LARGEST_WHOLE = 2**63 - 1


def check_whole(mention: str, value: object, lowest: int, highest: int = LARGEST_WHOLE) -> None:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if value is not None and not (is_whole and lowest <= value <= highest):  # type: ignore[operator]
        names_highest = highest < LARGEST_WHOLE or (isinstance(value, Integral) and int(value) > highest)
        bounds = f"from {lowest} to {highest:,}" if names_highest else f"of at least {lowest}"
        raise UsageError(f"{mention} must be a whole number {bounds}, not {value!r}")


def names_in(given: object) -> list[str]:
    """Returns the distinct names in a text with commas, or in a list of such."""
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return list(dict.fromkeys(name.strip() for part in parts for name in str(part).split(",")))


def as_switch(mention: str, value: object) -> bool:
    if not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        raise UsageError(f"{mention} takes True or False, not {value!r:.60}")
    return bool(value)


@dataclass(eq=False)
class Option:
    help: str  # It serves both --help and the docstring, so it names other options through ``flag``.
    kind: object = str  # The command line parses this: str, Path, int, float, bool or list[str].
    metavar: str = ""
    default: object = None
    group: Group = "own"
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] | None = None  # These are inclusive, and make it a whole number.
    tidy: Tidy | None = None  # It takes the place of the other checks.
    accepts: str = ""  # Python's annotation, where it does not follow from the rest.
    in_python: str = ""  # The docstring adds this to the help.
    spelled: str = ""  # The flag, where it is not the keyword with dashes.
    is_positional: bool = False  # Python takes it after the graph, without its keyword.
    is_argument: bool = False  # The command takes it without a flag.
    is_required: bool = False
    has_flag: bool = True

    def flags(self, name: str) -> list[str]:
        return (self.spelled or f"--{name.replace('_', '-')}").split()

    def mention(self, name: str) -> str:
        return flag(name, spelled=self.spelled.partition("/")[0])

    def checked(self, name: str, value: object) -> object:
        """Returns the value to keep, or raises UsageError. None passes, and leaves the choice to trustkit."""
        if value is None:
            return None
        if self.tidy:
            return self.tidy(self.mention(name), value)
        if self.kind is bool:
            return as_switch(self.mention(name), value)
        if self.bounds:
            check_whole(self.mention(name), value, *self.bounds)
        if self.kind == list[str]:
            value = [value] if isinstance(value, str) else list(value)  # type: ignore[call-overload]
            value = names_in(value) if self.choices else value
        elif self.choices and isinstance(value, list) and len(value) == 1:
            value = value[0]  # A kindred function may take a list under this keyword.
        for chosen in value if isinstance(value, list) and self.kind == list[str] else [value]:
            if self.choices and chosen not in self.choices:
                raise UsageError(f"{self.mention(name)} takes {', '.join(self.choices)}, not {chosen!r}")
        return value


def option(help: str, kind: object = str, metavar: str = "", **details: Any) -> Any:  # noqa: ANN401
    """Declares a field of a dataclass as an option. The details are those of Option."""
    declared = Option(help, kind, metavar, **details)
    return field(default=declared.default, metadata={"option": declared})


def given_to(holder: object) -> dict[str, object]:
    """Returns a dataclass's options that are not at their defaults. A switch that is off comes as ``name=False``."""
    return {
        f"{name}=False" if value is False else name: value
        for name, each in options_of(cast(type, type(holder))).items()
        if (value := getattr(holder, name)) is not None
        and not (isinstance(value, str | bool) and value == each.default)
    }


@cache
def options_of(holder: type) -> dict[str, Option]:
    """The caller must not change what it returns."""
    return {each.name: each.metadata["option"] for each in fields(holder) if "option" in each.metadata}
