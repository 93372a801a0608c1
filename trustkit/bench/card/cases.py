"""Every analysis with each of its options in turn. The cases follow from the declarations, so none is left out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from trustkit.algorithms import ALGORITHMS, declared_at
from trustkit.algorithms.algorithm import Algorithm
from trustkit.errors import UsageError
from trustkit.structures.option import Option

# These stand for inputs that are made from each graph.
SOME_VERTICES, SOME_PAIRS = "<vertices>", "<pairs>"
# An option without a list of choices is tried with these. A new one must be added, or its algorithm has no cases.
_SAMPLES: Mapping[str, Sequence[object]] = {
    "block": [80],
    "by": ["group"],
    "confidence": [0.9],
    "default_weight": [2.0],
    "error": [0.2],
    "keep": ["group"],
    "k": [3, 4, 5],
    "kind": ["030T"],
    "limit": [100],
    "max_length": [3, 5],
    "memory_limit": ["16GB"],
    "min_common": [2],
    "min_length": [4],
    "min_score": [0.3],
    "min_size": [4],
    "neighbours": [3],
    "of": ["clustering", "triads", "graphlets", "squares", "cliques4", "cycles4", "motifs"],
    "only": [SOME_VERTICES],
    "pairs": [SOME_PAIRS],
    "partitions": [3],
    "rounds": [4],
    "samples": [3],
    "seed": [1],
    "splits": [2],
    "tie_break": ["group"],
    "time": ["time"],
    "top": [3, 40],
    "weight": ["weight"],
    "window": [3],
}
_IN_TIME = {"time": "time", "window": 40}
# An option that cannot stand alone takes the first of these that it can stand with.
_COMPANIONS: Sequence[Mapping[str, object]] = (
    {},
    {"directed": True},
    {"weight": "weight"},
    {"k": 4},
    {"only": SOME_VERTICES},
    {"pairs": SOME_PAIRS},
    _IN_TIME,
    {"add": "activity"},
    {"add": "activity", "weight": "weight"},
    {"add": "closed"},
    {"add": "cycles4"},
    {"add": "cycles4", **_IN_TIME},
)
# Only a run would notice if bipartite were missing. With a sum, min_common takes another path.
_REQUIRED_COMPANIONS: Mapping[str, Mapping[str, object]] = {
    "side": {"bipartite": True},
    "across": {"bipartite": True, "side": "left"},
    "neighbours": {"bipartite": True, "side": "right", "across": True, "min_common": 2, "measure": "adamic_adar"},
}
_NEED_A_CLUSTER = ("workers", "scheduler", "client")
_NAME_OUTPUTS = ("plot", "keep_samples")
_FEW = {"samples": 3}  # Every case that can has these, since their defaults would take long.
# The rows usually come as a pandas frame. The table of vertices is also made from each of these.
FORMS = ("the source", "device arrays", "text file", "parquet file", "text ids", "loaded graph")


class Case(NamedTuple):
    function: str
    keywords: Mapping[str, object]
    form: str = "frame"

    @property
    def name(self) -> str:
        form = [] if self.form == "frame" else [f"from {self.form}"]
        return " ".join([self.function, *(f"{name}={value}" for name, value in self.keywords.items()), *form])


def _values(kind: type[Algorithm], name: str, option: Option) -> Sequence[object]:
    if option.choices:
        return [choice for choice in option.choices if choice != option.default]
    if option.kind is bool:
        return [True]
    if name == "add":
        offered = list(kind.features) or ["community"]
        return list(dict.fromkeys(each.replace("K", str(k)) for each in offered for k in _SAMPLES["k"]))
    return _SAMPLES[name]


def _is_accepted(kind: type[Algorithm], keywords: Mapping[str, object]) -> bool:
    if not keywords.keys() <= kind.all_options().keys():
        return False
    try:
        algorithm, options = kind.request(keywords)
        algorithm.settled(None, options)
    except UsageError:
        return False
    return True


def _cases_of(kind: type[Algorithm], always: Mapping[str, object]) -> Iterator[Case]:
    always = {**{name: value for name, value in _FEW.items() if name in kind.all_options()}, **always}
    always = always if _is_accepted(kind, always) or "time" not in kind.all_options() else {**always, **_IN_TIME}
    yield Case(kind.function, always)
    for name, option in kind.all_options().items():
        if option.group in ("reading", "engine") or name in (*_NEED_A_CLUSTER, *_NAME_OUTPUTS, *always):
            continue
        needed = {**always, **_REQUIRED_COMPANIONS.get(name, {})}
        tried = [[{**needed, **others, name: value} for others in _COMPANIONS] for value in _values(kind, name, option)]
        accepted = [next((each for each in ways if _is_accepted(kind, each)), None) for ways in tried]
        if not any(accepted) and option.group == "own":
            raise LookupError(f"no case of {kind.function} has {name}; give it a companion")
        yield from (Case(kind.function, keywords) for keywords in accepted if keywords)


@cache
def all_cases() -> dict[str, Case]:
    cases = [Case("vertex_triangles", {}, form) for form in FORMS]
    for kind in map(declared_at, ALGORITHMS.values()):
        cases += _cases_of(kind, {})
        cases += _cases_of(declared_at(kind.grouped), {"by": "group"}) if kind.grouped else ()
    return {case.name: case for case in cases}
