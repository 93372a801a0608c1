"""What an algorithm declares. Its command, its Python function and its page of the reference all come from that."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypedDict, cast

from trustkit.algorithms import ALGORITHMS, EDGE_FEATURES, VERTEX_FEATURES, declared_at
from trustkit.algorithms.request import Request
from trustkit.errors import CapacityError, InputError, UsageError, message_of
from trustkit.graph.graph import Graph
from trustkit.graph.selftest import BUILDING, MERGING, PARSING, Family
from trustkit.io.source import Source
from trustkit.options import SHARED_OPTIONS, RunOptions
from trustkit.run.driver import drive
from trustkit.run.inputs import report_of_built, source_or_graph
from trustkit.run.outcome import Outcome
from trustkit.run.run import Run
from trustkit.scale.needs import MemoryNeeds
from trustkit.structures.option import Group, Option, given_to, options_of
from trustkit.structures.payload import require
from trustkit.structures.rules import Rule
from trustkit.wording import flag

# An algorithm that takes these groups of options runs on partitions, from disk and on a cluster.
ANYWHERE: tuple[Group, ...] = ("partitions", "scale", "splits")
# One that takes these works on events, in memory, from disk and on a cluster. Its prepare sets only_events.
IN_TIME: tuple[Group, ...] = ("time", "window", "scale")
_WHOSE_FRAMES = "Frames are from pandas, or from cuDF on a GPU with RAPIDS, unless ``frames`` names a library."
_NO_TRIANGLES = (
    "a two-mode graph has no triangles, so every figure about them is 0. Its shortest cycles are squares, which the "
    f"command of that name counts, and recommend, with {flag('side')}, finds the vertices that share most neighbours"
)


class TriangleFigures(TypedDict):
    triangles: int


class Result(NamedTuple):
    """Describes what the Python function returns."""

    annotation: str
    about: str = ""
    parts: Mapping[str, str] = {}  # These describe its keys or its columns. One entry may name several.
    is_table: bool = False  # The command then writes it, and has the flags for that.
    with_report: bool = False  # The figures of cleaning are added to it.
    figure: str = ""  # The answer is only this one of the figures: a number, or a census of them.

    @classmethod
    def table(cls, about: str, columns: Mapping[str, str], annotation: str = "pd.DataFrame") -> Result:
        return cls(annotation, f"{_WHOSE_FRAMES} {about}", columns, True)

    @property
    def has_frames(self) -> bool:
        return "pd.DataFrame" in self.annotation

    @property
    def has_edges(self) -> bool:
        """Tells whether its rows are the edges of a graph, which can then be written as GraphML."""
        return "source, target" in self.parts


class Screen(Protocol):
    """Shows a command's figures, when they are not wanted as JSON."""

    def line(self, text: str) -> None:
        """Prints a part of the answer."""

    def remark(self, text: str) -> None:
        """Prints something beside the answer, to standard error."""

    def table(self, rows: Sequence[Mapping[str, object]], title: str | None = None) -> None: ...


@dataclass(eq=False)
class Algorithm(ABC):
    """Declares an algorithm. A subclass's fields are its own options, and an instance is one request.

    Its docstring opens the command's help and the function's docstring.
    """

    function: ClassVar[str]  # Python knows it by this name.
    takes: ClassVar[tuple[Group, ...]] = ()  # It takes these groups of options, beside those for reading and engines.
    omits: ClassVar[tuple[str, ...]] = ()  # It has no use for these options of those groups.
    graph: ClassVar[str] = "Anything that :func:`load` takes or returns."
    result: ClassVar[Result]
    raises: ClassVar[Mapping[str, str]] = {"InputError, UsageError, EngineError, CapacityError": "As for :func:`load`."}
    command_example: ClassVar[str] = ""
    python_example: ClassVar[str]
    grouped: ClassVar[str] = ""  # With --by, the command runs the algorithm that is declared here.
    features: ClassVar[Mapping[str, str]] = {}  # Its option add offers these columns.
    families: ClassVar[tuple[Family, ...]] = ()  # It may run these kernels, beside those that build a graph.
    is_about_triangles: ClassVar[bool] = True
    has_summary: ClassVar[bool] = False  # Its figures are worth having without its table.
    constraints: ClassVar[tuple[Rule, ...]] = ()  # Its options go by these, and by those of its base classes.

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        """Returns its constraints. A subclass adds the rules for these names, which --add or --of was given."""
        return [rule for kind in reversed(cls.__mro__) for rule in vars(kind).get("constraints", ())]

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        """Reads any other input before the graph is read, and sets the options that its own imply."""
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds()

    @abstractmethod
    def compute(self, run: Run) -> Outcome[Any]:
        """Does the work. If a device runs out of memory, it is called again on another run."""

    def for_python(self, outcome: Outcome[Any]) -> object:
        if self.result.is_table:
            return outcome.frames() if outcome.stream else outcome.frame
        if self.result.figure:
            return outcome.figures[self.result.figure]
        return {**outcome.figures, **outcome.run.report.figures()} if self.result.with_report else outcome.figures

    def show(self, figures: Any, screen: Screen) -> None:  # noqa: ANN401
        """Prints the figures, for a command that writes no table."""
        if not isinstance(answer := figures[self.result.figure], Mapping):
            return screen.line(str(answer))
        for name, count in answer.items():
            screen.line(f"{name:<{max(map(len, answer))}}  {count}")

    def counts_triangles(self) -> bool:
        """Tells whether this request is about triangles, of which a two-mode graph has none."""
        return self.is_about_triangles

    def figures_suffice(self) -> bool:
        """Tells whether --json without an output file may leave the table out."""
        return self.has_summary

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        """Returns the kernels that this request may run, which a GPU compiles and tries first."""
        return self.families

    @classmethod
    def shared_options(cls) -> dict[str, Option]:
        groups = "reading", "engine", *cls.takes
        omitted = cls.omits if cls.result.has_frames else (*cls.omits, "frames")
        return {name: each for name, each in SHARED_OPTIONS.items() if each.group in groups and name not in omitted}

    @classmethod
    def all_options(cls) -> dict[str, Option]:
        return options_of(cls) | cls.shared_options()

    @classmethod
    def needs_times(cls) -> bool:
        return any(not rule.when and "time" in rule.needs.split() for rule in cls.rules(()))

    @classmethod
    def usable_options(cls) -> dict[str, Option]:
        """Returns all its options as help shows them: without the choices that it always refuses."""
        refused = {term for rule in cls.rules(()) if not rule.when for term in rule.excludes.split()}
        return {
            name: replace(each, choices=tuple(choice for choice in each.choices if f"{name}={choice}" not in refused))
            for name, each in cls.all_options().items()
        }

    @classmethod
    def request(cls, given: Mapping[str, object], **settings: object) -> tuple[Self, RunOptions]:
        """Checks flags or keywords, and divides them into the algorithm's own and those of the run."""
        own = options_of(cls)
        options = RunOptions.of({name: value for name, value in given.items() if name not in own}, **settings)
        algorithm = cls(**{name: own[name].checked(name, given[name]) for name in own if name in given})
        return algorithm, options

    def settled(self, given: Source | Graph | None, options: RunOptions) -> Request:
        """Returns the request with what it takes over from a built graph, or raises UsageError."""
        own = given_to(self)
        names = cast("list[str]", own.get("add") or own.get("of") or [])
        request = Request(self.all_options(), list(self.rules(names)), own, options).with_implied()
        if {"values", "time"}.intersection(self.takes) and given is not None and (built := report_of_built(given)):
            request = request.inheriting(built)
        request.check()
        return request

    @contextmanager
    def run(self, graph: object, options: RunOptions) -> Iterator[Outcome[Any]]:
        request = self.settled(given := source_or_graph(graph, options), options)
        if isinstance(given, Source) and given.value is not None:
            graph = given.value  # It stands for an iterator that has been looked into, or for several of PyG's graphs.
        options = self.prepare(graph, replace(request.options, partitions=1) if request.is_whole else request.options)
        options = replace(options, families=_suited(options, (BUILDING, MERGING, *self.families_used(options))))
        if options.read.bipartite and self.counts_triangles():
            options.tell(_NO_TRIANGLES)
        useless = ["memory_limit"] if request.is_whole or isinstance(graph, Graph) else []
        try:
            with drive(given, options, self.needs(options)._replace(whole=request.is_whole), self.compute) as outcome:
                yield outcome
        except (InputError, UsageError, CapacityError) as problem:
            problem.reword(request.with_workable_advice(message_of(problem), useless))
            raise
        except MemoryError as problem:
            advice = "" if options.memory_limit else f"; pass {flag('memory_limit')} to work from disk"
            raise CapacityError(request.with_workable_advice(f"out of memory{advice}", useless)) from problem

    def within(self, run: Run, graph: Graph) -> Outcome[Any]:
        """Runs as a step of another analysis, on a graph that was derived from the run's."""
        options = self.prepare(graph, self.settled(graph, RunOptions(threads=run.options.threads)).options)
        require(graph.report.payload, options.payload, "the graph", "build it")
        return self.compute(run.on(graph)._replace(options=options))


def _distinct(families: Iterable[Family]) -> tuple[Family, ...]:
    return tuple({family.name: family for family in families}.values())


def _suited(options: RunOptions, families: Iterable[Family]) -> tuple[Family, ...]:
    circumstances = {
        "trust": options.effective_method == "trust",
        "pivot": options.effective_method != "trust",
        "cells": options.payload is not None,
        "directions": bool(options.read.directed),
    }
    return _distinct(family for family in families if all(circumstances[each] for each in family.only_with))


def all_families() -> tuple[Family, ...]:
    tables = ALGORITHMS, VERTEX_FEATURES, EDGE_FEATURES
    declared = (family for table in tables for path in table.values() for family in declared_at(path).families)
    return _distinct((BUILDING, MERGING, PARSING, *declared))
