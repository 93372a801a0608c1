"""Further columns of a table, which --add asks for. An algorithm offers its own from its own file."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from trustkit.algorithms import EDGE_FEATURES, declared_at
from trustkit.errors import UsageError
from trustkit.graph import reordering
from trustkit.graph.selftest import Family
from trustkit.run.run import Run
from trustkit.run.tables.by_edge import whole_support
from trustkit.structures.arrays import Array
from trustkit.structures.block import ReorderedBlock
from trustkit.structures.option import names_in, option
from trustkit.structures.rules import Rule
from trustkit.wording import flag

R = TypeVar("R")

Offered = Mapping[str, str]  # Each name has the place where its Feature is declared.
_LEAST_K = {"cyclesK": 2}  # Two arcs can make a cycle.


class Workings:
    """Keeps what the columns of one table share, so that each thing is worked out once."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._known: dict[object, Any] = {}

    def of(self, work: Callable[..., R], *arguments: Hashable) -> R:
        """Returns work(self, *arguments), which the caller must not change."""
        if (work, arguments) not in self._known:
            self._known[work, arguments] = work(self, *arguments)
        return self._known[work, arguments]

    def __contains__(self, work: object) -> bool:
        return (work, ()) in self._known


class Feature(NamedTuple):
    """Describes a column, or several. Each has a value for each inner id, or for each entry of the one block."""

    about: str
    # It is given the Workings, and then the number in a name such as cliques4. Several columns come by their names.
    compute: Callable[..., Array | Mapping[str, Array]]
    columns: int = 1
    needs_whole: bool = True
    needs: str = ""  # This is a term of a Rule: directed, values or time.
    excludes: str = ""
    takes_time: bool = False  # With --time, it is computed from the events.
    families: tuple[Family, ...] = ()  # It runs these kernels.


def edge_support(workings: Workings) -> tuple[Array, int]:
    """Returns each entry's triangles, and the graph's."""
    return whole_support(workings.run)


@lru_cache(256)
def parsed(name: str) -> tuple[str, tuple[int, ...]]:
    """Returns the name under which a column is offered, and its number if it has one."""
    numbered = re.fullmatch(r"([a-z]+)([1-9][0-9]{0,8})", name)
    return (f"{numbered[1]}K", (int(numbered[2]),)) if numbered else (name, ())


def is_offered(name: str, offered: Container[str]) -> bool:
    general, numbers = parsed(name)
    return general in offered and not name.endswith("K") and all(k >= _LEAST_K.get(general, 3) for k in numbers)


def spelt_out(offered: Iterable[str]) -> str:
    return ", ".join(f"{name[:-1]}4 and so on" if name.endswith("K") else name for name in offered)


def add_option(offered: Iterable[str]) -> Any:  # noqa: ANN401
    listed = spelt_out(names := list(offered))

    def tidy(mention: str, given: object) -> list[str]:
        asked = names_in(given)
        if (unknown := next((name for name in asked if not is_offered(name, names)), None)) is not None:
            raise UsageError(f"{mention} takes {listed}, not {unknown!r}")
        return asked

    text = f"Further columns, in the order asked: {listed}."
    return option(text, list[str], "NAME,...", tidy=tidy, accepts="Sequence[str]")


def features_in(asked: Sequence[str] | None, offered: Offered) -> Iterator[tuple[str, Feature]]:
    """Yields each name with its Feature. Only their own modules are imported."""
    return ((name, declared_at(offered[parsed(name)[0]])) for name in asked or ())


def feature_families(asked: Sequence[str] | None, offered: Offered) -> Iterator[Family]:
    return (family for _, feature in features_in(asked, offered) for family in feature.families)


def feature_rules(asked: Iterable[str], offered: Offered) -> Iterator[Rule]:
    features = dict(features_in(list(asked), offered))
    if not any(feature.takes_time for feature in features.values()):
        yield Rule("", excludes="time", why=f"only cycles and motifs, which {flag('add')} offers, depend on time")
    for name, feature in features.items():
        yield from [Rule(f"add={name}", feature.needs, feature.excludes)] if feature.needs else ()
        yield from [Rule.whole(f"add={name}")] if feature.needs_whole else ()


def feature_columns(asked: Sequence[str] | None, offered: Offered, workings: Workings) -> dict[str, Array]:
    run = workings.run
    if asked and run.is_one_task and isinstance(block := run.graph.block, ReorderedBlock):
        # The columns' kernels need the graph as it was ranked.
        ranked = reordering.as_ranked(run.graph, block)
        places = reordering.ranked_entries(run.engine, block) if offered is EDGE_FEATURES else block.ranks
        found = feature_columns(asked, offered, Workings(run.on(ranked)))
        return {name: reordering.in_new_order(run.engine, values, places) for name, values in found.items()}
    columns: dict[str, Array] = {}
    for name, feature in features_in(asked, offered):
        some = workings.of(feature.compute, *parsed(name)[1])
        columns |= some if isinstance(some, Mapping) else {name: some}
    return columns
