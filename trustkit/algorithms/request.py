"""Settles what a call asks for: what it takes over from a built graph, whether that is allowed, and what to advise."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from trustkit.errors import UsageError
from trustkit.options import SHARED_OPTIONS, SHARED_RULES, RunOptions
from trustkit.structures.option import Option
from trustkit.structures.payload import ROW_COUNT, Payload
from trustkit.structures.report import Report
from trustkit.structures.rules import Asked, Rule
from trustkit.wording import flag, options_in


class Request(NamedTuple):
    offered: Mapping[str, Option]  # These are all the options of the algorithm.
    own_rules: Sequence[Rule]
    own: Asked  # These of the algorithm's own options were given.
    options: RunOptions
    inherited: tuple[str, ...] = ()  # These options were taken over from the graph.
    lacking: tuple[str, ...] = ()  # The graph was built without these, so no call can ask for them.

    @property
    def _asked(self) -> Asked:
        return {**self.options.asked(), **self.own}

    @property
    def _rules(self) -> Sequence[Rule]:
        """A shared rule cannot demand an option that the algorithm lacks."""
        shared = (rule for rule in SHARED_RULES if rule.needs != "window" or "window" in self.offered)
        return *shared, *self.own_rules

    @property
    def is_whole(self) -> bool:
        asked = self._asked
        is_sliced = "memory_limit" in self.offered and "time" in asked
        return not ("partitions" in self.offered or is_sliced) or any(
            rule.is_whole and rule.applies(asked) for rule in self._rules
        )

    def _has_use_for(self, term: str) -> bool:
        """Only the analysis itself can have no use for it. How a run is made must never change its answer."""
        asked = {**self._asked, term: True}
        # Of a list, such as several measures, one item that has a use for it is enough.
        parts = [
            {**asked, name: [item]} for name, given in self.own.items() if isinstance(given, list) for item in given
        ]
        return any(all(term not in rule.clashes(part) for rule in self.own_rules) for part in parts or [asked])

    def _can_do_without(self, term: str) -> bool:
        return not any(term in rule.needs.split() and rule.applies(self.own) for rule in self.own_rules)

    def _with_times_of(self, built: Report) -> Request:
        if self.options.read.time is not None or "window" not in self.offered or self.options.ignores_time:
            return self
        has_window = self.options.window is not None
        if built.events and (has_window or self._has_use_for("time")):
            return self._reading({"time": built.events.time})._replace(inherited=("time",))
        if has_window:
            raise UsageError(f"the graph was built without events. Load its source with {flag('time', 'COLUMN')}")
        return self

    def _with_payload_of(self, built: Report) -> Request:
        held, options, taken = built.payload or Payload(), self.options, dict[str, object]()
        # A call that repeats the source's weight and omits its directions may want sums that this graph has lost.
        is_in_doubt = built.has_doubled_sums and options.has_values
        leaves_directions_open = "directed" in self.offered and options.read.directed is None and not is_in_doubt
        if held.directed and leaves_directions_open and self._has_use_for("directed"):
            taken["directed"] = True
        # An analysis that merges no rows has no use for their number.
        takes_values = ("merge" if held.weight == ROW_COUNT else "weight") in self.offered
        leaves_values_open = takes_values and not (options.has_values or options.ignores_weight)
        if held.weight is not None and leaves_values_open and self._has_use_for("values"):
            taken["weight"] = held.weight
        return self._reading(taken)._replace(inherited=(*self.inherited, *taken))

    def inheriting(self, built: Report) -> Request:
        """Takes over the times, directions and values that a graph was built with, unless the call says otherwise."""
        held = built.payload or Payload()
        has = {"time": built.events, "directed": held.directed, "values": held.weight is not None}
        lacking = tuple(term for term in has if not has[term])
        return self._with_times_of(built)._with_payload_of(built)._replace(lacking=lacking)

    def _reading(self, options: Mapping[str, Any]) -> Request:
        return self._replace(options=replace(self.options, read=replace(self.options.read, **options)))

    def with_implied(self) -> Request:
        """Turns on the reader's switches that other options imply. One that was turned off is left for ``check``."""
        asked, read = self._asked, self.options.read
        implied = (rule.implies for rule in self._rules if rule.implies and rule.applies(asked))
        return self._reading({name: True for name in implied if getattr(read, name) is None})

    def check(self) -> None:
        """Refuses options that do not go together, all at once."""
        asked = self._asked
        if not (breaches := [breach for rule in self._rules if rule.applies(asked) and (breach := rule.breach(asked))]):
            return
        # What one option needs, another may exclude. The user must hear of both, or would go round in a circle.
        needed = {term: True for breach in breaches for term in breach.needs.split()}
        clashes = ((rule, rule.clashes(asked), rule.clashes({**needed, **asked})) for rule in self._rules)
        breaches += [Rule(rule.when, excludes=" ".join(then)) for rule, now, then in clashes if then and not now]
        if told := "; ".join(sentence for breach in breaches for sentence in breach.sentences(self.offered)):
            ways_out = (
                f"; the graph was built with {flag(name)}, which {flag(name, False)} sets aside"
                for name in self.inherited
                if name in options_in(told) and (name != "time" or self._can_do_without(name))
            )
            absent = (
                f"; the graph was built without {flag(term.replace('values', 'weight'))}, so start from its source"
                for term in self.lacking
                if term in needed
            )
            raise UsageError("".join([told, *ways_out, *absent]))

    def _would_refuse(self, name: str) -> bool:
        asked = {**self._asked, "values" if name == "weight" else name: True}
        return name not in self.offered or any(rule.clashes(asked) for rule in self._rules)

    def with_workable_advice(self, message: str, useless: Sequence[str]) -> str:
        """Leaves out each piece of advice, after a semicolon, that names a new option which would be refused."""

        def kept(piece: re.Match[str]) -> str:
            advised = (name for name in options_in(piece[0]) if name in SHARED_OPTIONS and name not in self._asked)
            return "" if any(name in useless or self._would_refuse(name) for name in advised) else piece[0]

        return re.sub(r"; [^;\n]*", kept, message)
