"""Drives an algorithm: opens a run, computes on it, and starts again if a device runs out of memory.

The fallbacks are a leaner method, then partitions, and under ``auto`` last the CPU.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from trustkit.errors import CapacityError, DeviceMemoryError
from trustkit.graph.graph import Graph
from trustkit.io.source import Source
from trustkit.options import RunOptions
from trustkit.run.log import LEANER, ON_CPU, Fallback, Log
from trustkit.run.opening import open_run
from trustkit.run.outcome import F, Outcome
from trustkit.run.run import Run
from trustkit.run.tables.frames import require_distinct_texts
from trustkit.scale.needs import MemoryNeeds

_IN_PARTITIONS = (
    Fallback("the graph went to it in partitions", fewest_partitions=2, memory_share=1 / 2),
    Fallback("the graph went to it in small partitions", fewest_partitions=4, memory_share=1 / 8),
)


def may_take_cpu(graph: object, options: RunOptions) -> bool:
    is_named = options.engine != "auto" or (isinstance(graph, Graph) and graph.engine_was_named)
    return not is_named and options.reorder == "none"


def _fallbacks(graph: Source | Graph, options: RunOptions, needs: MemoryNeeds) -> list[Fallback]:
    if isinstance(graph, Source) and not graph.can_reread:
        return []
    fallbacks = [] if options.uses_cluster else [LEANER]
    if not needs.whole and options.reorder == "none":
        fallbacks += _IN_PARTITIONS
    if may_take_cpu(graph, options):
        fallbacks.append(ON_CPU)
    return fallbacks


@contextmanager
def drive(
    graph: Source | Graph, options: RunOptions, needs: MemoryNeeds, compute: Callable[[Run], Outcome[F]]
) -> Iterator[Outcome[F]]:
    """Runs an algorithm, with fallbacks.

    ``compute`` must do all its work on the device before it returns. The run stays open for its outcome.
    """
    taken: list[Fallback] = []
    while True:
        log = Log(fallbacks=taken.copy())
        try:
            with ExitStack() as attempt:
                run = attempt.enter_context(open_run(graph, options, needs, log))
                if options.frames:
                    require_distinct_texts(run.partition.labels, options.frames)
                outcome = compute(run)
                if options.as_frames and outcome.table:
                    outcome.frame, outcome.table = outcome.table.frame(options.frames), None
                finished = attempt.pop_all()
            break
        except CapacityError as problem:
            left = _fallbacks(graph, options, needs) if log.is_on_device else []
            # A planned refusal has already counted on partitions.
            useful = (each for each in left if each.is_on_cpu or isinstance(problem, DeviceMemoryError))
            if not (fallback := next((each for each in useful if each not in taken), None)):
                raise
            taken.append(fallback)
        if isinstance(graph, Graph):
            graph.views.clear()
        gc.collect()  # The failed attempt's arrays may be in cycles.
    with finished:
        yield outcome
