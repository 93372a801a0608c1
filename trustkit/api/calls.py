"""Runs an algorithm for a Python caller: its keywords go in, and warnings, figures or a frame come out."""

from __future__ import annotations

import inspect
import os
import sys
import warnings
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any, TypeVar

from trustkit.algorithms import declared_at
from trustkit.algorithms.algorithm import Algorithm
from trustkit.errors import TrustkitWarning, UsageError
from trustkit.graph.graph import Graph
from trustkit.io.reading import COPIED_TO_HOST
from trustkit.options import RunOptions
from trustkit.run.log import Log
from trustkit.system.progress_bar import ProgressBar
from trustkit.tools.generators import generator_or
from trustkit.wording import with_keywords

C = TypeVar("C", bound=Callable[..., object])


@contextmanager
def called_as(function: str) -> Iterator[None]:
    """Names the function in an error about its keywords."""
    try:
        yield
    except UsageError as problem:
        problem.args = (f"{function}: {problem}",)
        raise


def refuse_unknown(function: str, given: Iterable[str], known: Collection[str], grouped: str = "") -> None:
    """Refuses a misspelt keyword as Python would, for a function that gathers its keywords."""
    if unknown := min(set(given).difference(known), default=None):
        from difflib import get_close_matches

        hint = "".join(f". Did you mean {near!r}?" for near in get_close_matches(unknown, known, 1, 0.8))
        hint = f". {declared_at(grouped).function}() takes it" if grouped and unknown == "by" else hint
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown!r}{hint}")


def _warn(messages: Iterable[str]) -> None:
    """Warns at the line that called into the package."""
    if not (messages := list(messages)):
        return
    level, frame, package = 1, sys._getframe(), os.path.dirname(os.path.dirname(__file__))
    while frame.f_back and (
        frame.f_code.co_filename.startswith(package + os.sep) or frame.f_globals.get("__name__") == "contextlib"
    ):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(with_keywords(message), TrustkitWarning, stacklevel=level)


def _warn_of_fallbacks(log: Log) -> None:
    """Warns of each fallback that the user has not yet been told of."""
    _warn(map(str, log.fallbacks[log.fallbacks_told :]))
    log.fallbacks_told = len(log.fallbacks)


def _streamed(function: str, frames: Iterator[object], log: Log, bar: ProgressBar) -> Iterator[object]:
    with called_as(function), closing(bar):
        bar.resume()
        for frame in frames:
            _warn_of_fallbacks(log)
            bar.pause()
            yield frame
            bar.resume()


def showing_keywords(model: Callable[..., object], keywords: type) -> Callable[[C], C]:
    """Makes a signature show the keywords that its last parameter gathers, as the model function has them."""

    def decorate(function: C) -> C:
        own, shown = inspect.signature(function), inspect.signature(model).parameters
        parameters = [*list(own.parameters.values())[:-1], *(shown[name] for name in keywords.__annotations__)]
        function.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return decorate


def call(declaration: str, /, graph: object, common: Mapping[str, object] = {}, **given: object) -> Any:  # noqa: ANN401
    kind: type[Algorithm] = declared_at(declaration)
    refuse_unknown(kind.function, common, kind.all_options(), kind.grouped)
    with called_as(kind.function):
        is_table = kind.result.is_table
        algorithm, options = kind.request(
            {**given, **common}, as_frames=is_table, wants_figures=not is_table, tell=lambda text: _warn([text])
        )
    return answer_of(algorithm, graph, options)


def answer_of(algorithm: Algorithm, graph: object, options: RunOptions) -> Any:  # noqa: ANN401
    with called_as(algorithm.function), ExitStack() as drawing:
        drawing.callback((bar := ProgressBar(options.progress, shares_stdout=True)).close)
        with algorithm.run(generator_or(graph), options) as outcome:
            log = outcome.run.log
            if not isinstance(graph, Graph):  # Loading it has said these already.
                report = outcome.run.report
                _warn([*report.warnings, *{COPIED_TO_HOST}.intersection(report.notes)])
            _warn(log.warnings)
            _warn_of_fallbacks(log)
            answer: Any = algorithm.for_python(outcome)
        if not outcome.stream:
            return answer
        bar.pause()
        weakref.finalize(frames := _streamed(algorithm.function, answer, log, bar), drawing.pop_all().close)
        return frames
