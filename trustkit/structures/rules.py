"""What goes with what, as data. The checks, the advice, the help and the manual's table all come from these rules.

A term is an option's name, which holds if that was given, or ``name=value``. Several are parted by blanks. The term
``values`` holds if the edges have values, whether from a column or by counting rows, and ``name=False`` if a
switch was turned off.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from trustkit.structures.option import Option
from trustkit.wording import flag, listed

Asked = Mapping[str, object]  # It has the options that were given, with their values.
_IN_PARTS = "partitions splits memory_limit workers scheduler client"


def _holds(term: str, asked: Asked) -> bool:
    name, _, value = term.partition("=")
    if name not in asked or value in ("", "False"):
        return term in asked
    return value in (given if isinstance(given := asked[name], list) else [given])


def _mentions(terms: str, options: Mapping[str, Option]) -> list[str]:
    """Spells the terms that are among these options."""
    found = []
    for name, _, value in (term.partition("=") for term in terms.replace("values", "weight").split()):
        if option := options.get(name):
            if value == "False":  # Where no flag turns the switch off, only Python can break the rule.
                found.append(flag(name, False) if "/" in option.spelled else f"{name}=False")
            else:
                found.append(flag(name, value or True) if value or option.kind is bool else option.mention(name))
    return found


class Rule(NamedTuple):
    when: str  # The rule applies if all these terms hold.
    needs: str = ""  # Then all of these must hold,
    excludes: str = ""  # and none of these.
    why: str = ""
    is_whole: bool = False  # The run then works on the graph as one block.
    implies: str = ""  # It then turns on this switch, which therefore must not have been turned off.

    @classmethod
    def whole(cls, when: str, excludes: str = "") -> Rule:
        return cls(when, "", f"{_IN_PARTS} {excludes}", "it needs the whole graph in one process", is_whole=True)

    @property
    def _excluded(self) -> str:
        return f"{self.excludes} {self.implies}=False" if self.implies else self.excludes

    def applies(self, asked: Asked) -> bool:
        return all(_holds(term, asked) for term in self.when.split())

    def clashes(self, asked: Asked) -> list[str]:
        return [term for term in self._excluded.split() if _holds(term, asked)] if self.applies(asked) else []

    def breach(self, asked: Asked) -> Rule | None:
        """Returns the part of the rule that these options break, if any."""
        missing = [term for term in self.needs.split() if self.applies(asked) and not _holds(term, asked)]
        broken = self._replace(needs=" ".join(missing), excludes=" ".join(self.clashes(asked)), implies="")
        return broken if broken.needs or broken.excludes else None

    def columns(self, options: Mapping[str, Option]) -> tuple[str, str, str] | None:
        """Spells its subject, what that needs and what it excludes. Returns None if these options cannot break it."""
        subject, needs, excludes = (_mentions(terms, options) for terms in (self.when, self.needs, self._excluded))
        if len(subject) < len(self.when.split()) or not (needs or excludes):
            return None
        return " with ".join(subject), listed(needs, "and"), listed(excludes, "or")

    def sentences(self, options: Mapping[str, Option]) -> Iterator[str]:
        """Yields the rule in words, if it concerns these options."""
        if columns := self.columns(options):
            subject, needs, excludes = columns
            demands = [f"needs {needs}"] * bool(needs) + [f"does not go with {excludes}"] * bool(excludes)
            yield f"{subject or 'this analysis'} {', and '.join(demands)}{f', since {self.why}' if self.why else ''}"
