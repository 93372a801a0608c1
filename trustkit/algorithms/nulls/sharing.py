"""Shares batches of samples out among threads or a cluster's workers. Each takes a whole batch."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import ExitStack
from threading import Event
from typing import TypeVar

from trustkit.algorithms.kit import Engine, Graph, Run, RunOptions, ThreadPool
from trustkit.graph.building.memory_executor import split_graph
from trustkit.run.log import Log
from trustkit.scale.budget import Budget
from trustkit.system.thread_pool import in_background

S = TypeVar("S")
R = TypeVar("R")

# A batch has about so many edges. On the CPU it only spreads the cost of Python, and on a GPU it fills the card.
_EDGES_ON_CPU, _EDGES_ON_GPU = 1 << 14, 1 << 21
_BATCHES_PER_WORKER = 4
_FEWEST_EDGES_FOR_THREADS = 256  # A smaller sample spends most of its time in Python, where threads take turns.


def run_of_its_own(graph: Graph) -> Run:
    """Returns a run that shares nothing with any other thread's."""
    engine = graph.engine
    options = RunOptions(threads=engine.pool.size)
    return Run(options, split_graph(graph, 1), 1, engine.traits, Budget(None), Log(), ExitStack())


def in_batches(
    run: Run, work: Callable[[Engine, S, range], R], shared: S, samples: int, edges: int, sample_bytes: int
) -> Generator[R]:
    """Yields the work's result for each batch, in order."""
    engine, cluster = run.engine, run.cluster
    room = cluster.room if cluster else run.budget.left_on(engine)
    fitting = max(room // max(sample_bytes, 1), 1)
    takes_threads = not engine.traits.has_device and edges >= _FEWEST_EDGES_FOR_THREADS
    threads = min(engine.pool.size, fitting, samples) if takes_threads else 1
    workers = cluster.slots if cluster else threads
    size = (_EDGES_ON_GPU if run.traits.has_device else _EDGES_ON_CPU) // max(edges, 1)
    size = min(size, fitting if cluster else fitting // threads)  # Threads share their room, and workers do not.
    if workers > 1:
        size = min(size, samples // (_BATCHES_PER_WORKER * workers))
    size = max(size, 1)
    batches = (range(first, min(first + size, samples)) for first in range(0, samples, size))
    if cluster:
        yield from cluster.map_on_copies(work, shared, batches)
    elif workers == 1:
        yield from (work(engine, shared, batch) for batch in batches)
    else:
        own = engine.with_pool(ThreadPool(engine.pool.size // workers, stop := Event()))
        yield from in_background(lambda batch: work(own, shared, batch), batches, workers, 2 * workers, stop)
