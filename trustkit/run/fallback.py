"""When a device runs out of memory: a leaner method, then partitions, and under ``auto`` last the CPU."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from trustkit.engines.engine import Engine
from trustkit.errors import CapacityError, DeviceMemoryError
from trustkit.graph.graph import Graph
from trustkit.io.source import Source
from trustkit.options import Options
from trustkit.run.log import Fallback, Log
from trustkit.run.opening import open_run
from trustkit.run.run import Needs, Run

R = TypeVar("R")

LEANER = Fallback("a leaner method was used", is_lean=True)
_IN_PARTITIONS = (
    Fallback("the graph went to it in partitions", fewest_partitions=2, memory_share=1 / 2),
    Fallback("the graph went to it in small partitions", fewest_partitions=4, memory_share=1 / 8),
)
ON_CPU = Fallback("the cpu engine took over", is_on_cpu=True)


def leaner_if_need_be(engine: Engine, work: Callable[[Engine], R]) -> tuple[R, bool]:
    """One task's result, and whether it took a second try. That is far cheaper than starting the run again."""
    try:
        return work(engine), False
    except MemoryError:
        if not engine.traits.has_device:
            raise
    return work(engine.with_lean_memory(True)), True


def may_take_cpu(graph: object, options: Options) -> bool:
    is_named = options.engine != "auto" or (isinstance(graph, Graph) and graph.engine_was_named)
    return not is_named and options.reorder == "none"


def _fallbacks(graph: object, options: Options, needs: Needs) -> list[Fallback]:
    if not isinstance(graph, Graph) and not Source.of(graph, options.read).can_reread:
        return []
    is_whole = needs.whole or options.reorder != "none"
    return (
        [LEANER] * (not options.uses_cluster)
        + [*_IN_PARTITIONS] * (not is_whole)
        + [ON_CPU] * may_take_cpu(graph, options)
    )


@contextmanager
def computed(graph: object, options: Options, needs: Needs, compute: Callable[[Run], R]) -> Iterator[R]:
    """``compute`` must do all its work on the device before it returns. The run stays open for its result."""
    taken: list[Fallback] = []
    while True:
        log = Log(fallbacks=taken.copy())
        try:
            with ExitStack() as attempt:
                result = compute(attempt.enter_context(open_run(graph, options, needs, log)))
                finished = attempt.pop_all()
            break
        except CapacityError as problem:
            left = _fallbacks(graph, options, needs) if log.is_on_device else []
            # A planned refusal has already counted on partitions.
            useful = (each for each in left if each.is_on_cpu or isinstance(problem, DeviceMemoryError))
            if not (fallback := next((each for each in useful if each not in taken), None)):
                raise
            taken.append(fallback)
        gc.collect()  # the failed attempt's arrays may be in cycles
    with finished:
        yield result
