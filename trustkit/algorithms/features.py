"""Further columns of a table, which --add asks for. An algorithm offers its own from its own file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from trustkit.engines.cuda_file import CudaFile
from trustkit.errors import UsageError
from trustkit.options import Options
from trustkit.run.run import Run
from trustkit.run.tables.by_edge import whole_support
from trustkit.structures.arrays import Array
from trustkit.structures.option import option
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.graph.selftest import Check

R = TypeVar("R")


class Workings:
    """Keeps what the columns of one table share, so that each thing is worked out once."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._known: dict[object, Any] = {}

    def of(self, work: Callable[[Workings], R]) -> R:
        """Returns the work's result, which the caller must not change."""
        if work not in self._known:
            self._known[work] = work(self)
        return self._known[work]

    def __contains__(self, work: object) -> bool:
        return work in self._known


class Feature(NamedTuple):
    """Describes a column. It has a value for each inner id, or for each entry of the one block."""

    about: str
    compute: Callable[[Workings], Array]
    needs_whole: bool = True
    needs_option: str | None = None  # This is an option of reading: directed or weight.
    cuda_files: tuple[CudaFile, ...] = ()  # These hold the kernels that no command declares.
    self_test: Check | None = None  # It checks those.


def features_at(paths: Mapping[str, str]) -> dict[str, Feature]:
    return {name: resolve_name(path) for name, path in paths.items()}


def described(offered: Mapping[str, Feature]) -> dict[str, str]:
    return {name: f"If added, {feature.about}." for name, feature in offered.items()}


def edge_support(workings: Workings) -> tuple[Array, int]:
    """Returns each entry's triangles, and the graph's."""
    return whole_support(workings.run)


def add_option(offered: Iterable[str]) -> Any:  # noqa: ANN401
    names = list(offered)

    def tidy(mention: str, given: object, warnings: list[str]) -> list[str]:
        parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        asked = [name.strip() for part in parts for name in str(part).split(",")]
        if (unknown := next((name for name in asked if name not in names), None)) is not None:
            raise UsageError(f"{mention} takes {', '.join(names)}, not {unknown!r}")
        return list(dict.fromkeys(asked))

    text = f"Further columns, in the order asked: {', '.join(names)}."
    return option(text, list[str], "NAME,...", tidy=tidy, accepts="Sequence[str]")


def check_features(asked: Sequence[str] | None, offered: Mapping[str, Feature], options: Options) -> None:
    for name in asked or ():
        mention, feature = flag("add", name), offered[name]
        if feature.needs_option == "directed" and not options.read.directed:
            raise UsageError(f"{mention} needs {flag('directed', True)}")
        if feature.needs_option == "weight" and options.read.weight is None:
            raise UsageError(f"{mention} needs {flag('weight')}")
        if feature.needs_whole:
            options.require_whole_graph(mention)


def any_needs_whole(asked: Sequence[str] | None, offered: Mapping[str, Feature]) -> bool:
    return any(offered[name].needs_whole for name in asked or ())


def feature_columns(
    asked: Sequence[str] | None, offered: Mapping[str, Feature], workings: Workings
) -> dict[str, Array]:
    return {name: workings.of(offered[name].compute) for name in asked or ()}
