"""Runs a command for a Python caller: its keywords in, and warnings, figures or a frame out."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import cast

from trustkit.api.wording import called_as
from trustkit.commands import Command, F, Outcome
from trustkit.errors import TrustkitWarning, UsageError
from trustkit.graph.graph import Graph
from trustkit.options import READING, Options
from trustkit.wording import with_keywords

_DEFAULTS = {"method": "auto", "reorder": "none"} | dict.fromkeys(
    ("partitions", "splits", "memory_limit", "workers", "scheduler", "client")
)
_SHARED = (*READING, "engine", "threads", "merge", *_DEFAULTS)


def options_of(function: str, arguments: dict[str, object]) -> Options:
    """From a function's own ``locals()``. A keyword that cannot apply to it is accepted at its default."""
    for name, value in cast("dict[str, object]", arguments.get("inapplicable", {})).items():
        if name not in _DEFAULTS:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        if value is not None and value != _DEFAULTS[name]:
            raise UsageError(f"{name} does not apply to this function")
    return Options.of({name: arguments[name] for name in _SHARED if name in arguments})


def warn(messages: Iterable[str]) -> None:
    """At the line that called into the package."""
    level, frame, package = 1, sys._getframe(), os.path.dirname(os.path.dirname(__file__))
    while frame.f_back and (
        frame.f_code.co_filename.startswith(package + os.sep) or frame.f_globals.get("__name__") == "contextlib"
    ):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(with_keywords(message), TrustkitWarning, stacklevel=level)


def warn_of_fallbacks(outcome: Outcome[F]) -> None:
    """Of each only once."""
    log = outcome.run.log
    warn(map(str, log.fallbacks[log.fallbacks_told :]))
    log.fallbacks_told = len(log.fallbacks)


@contextmanager
def calling(
    function: str, arguments: dict[str, object], command: Callable[[object, Options], Command[F]]
) -> Iterator[Outcome[F]]:
    graph = arguments["graph"]
    with called_as(function):
        options = options_of(function, arguments)
        warn(options.warnings)
        with command(graph, options) as outcome:
            warn(() if isinstance(graph, Graph) else outcome.run.report.warnings)
            warn(outcome.run.log.warnings)
            warn_of_fallbacks(outcome)
            yield outcome


def as_frames(command: Callable[[object, Options], Command[F]]) -> Callable[[object, Options], Command[F]]:
    return lambda graph, options: command(graph, replace(options, as_frames=True))
