"""What goes with what, as data. The checks, the advice, the help and the manual's table all come from these rules.

A term is an option's name, which holds if that was given, or ``name=value``. Several are parted by blanks. The term
``values`` holds if the edges have values, whether from a column or by counting rows.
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
    if name not in asked or not value:
        return name in asked
    return value in (given if isinstance(given := asked[name], list) else [given])


def _mentions(terms: str, options: Mapping[str, Option]) -> list[str]:
    """Spells the terms that are among these options."""
    found = []
    for name, _, value in (term.partition("=") for term in terms.replace("values", "weight").split()):
        if option := options.get(name):
            is_plain = not value and option.kind is not bool
            found.append(option.mention(name) if is_plain else flag(name, value or True))
    return found


class Rule(NamedTuple):
    when: str  # The rule applies if all these terms hold.
    needs: str = ""  # Then all of these must hold,
    excludes: str = ""  # and none of these.
    why: str = ""
    is_whole: bool = False  # The run then works on the graph as one block.
    implies: str = ""  # It then turns on this switch of the reader's.

    @classmethod
    def whole(cls, when: str, excludes: str = "") -> Rule:
        return cls(when, "", f"{_IN_PARTS} {excludes}", "it needs the whole graph in one process", is_whole=True)

    def applies(self, asked: Asked) -> bool:
        return all(_holds(term, asked) for term in self.when.split())

    def clashes(self, asked: Asked) -> list[str]:
        return [term for term in self.excludes.split() if _holds(term, asked)] if self.applies(asked) else []

    def breach(self, asked: Asked) -> Rule | None:
        """Returns the part of the rule that these options break, if any."""
        missing = [term for term in self.needs.split() if self.applies(asked) and not _holds(term, asked)]
        broken = self._replace(needs=" ".join(missing), excludes=" ".join(self.clashes(asked)))
        return broken if broken.needs or broken.excludes else None

    def subject(self, options: Mapping[str, Option]) -> str:
        return " with ".join(_mentions(self.when, options)) or "this analysis"

    def columns(self, options: Mapping[str, Option]) -> tuple[str, str, str] | None:
        """Spells its subject, what that needs and what it excludes. Returns None if these options cannot break it."""
        subject, needs, excludes = (_mentions(terms, options) for terms in self[:3])
        if len(subject) < len(self.when.split()) or not (needs or excludes):
            return None
        return " with ".join(subject), listed(needs, "and"), listed(excludes, "or")

    def sentences(self, options: Mapping[str, Option]) -> Iterator[str]:
        """Yields the rule in words, if it concerns these options."""
        if columns := self.columns(options):
            subject, needs, excludes = columns
            demands = [f"needs {needs}"] * bool(needs) + [f"does not go with {excludes}"] * bool(excludes)
            yield f"{subject or 'this analysis'} {', and '.join(demands)}{f', since {self.why}' if self.why else ''}"
