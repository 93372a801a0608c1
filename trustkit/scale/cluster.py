"""Reaches or starts a Dask cluster, and runs a partition's tasks on it."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import Any, TypeVar
from warnings import catch_warnings, filterwarnings

import numpy as np

import trustkit
from trustkit.engines import create_engine, gpu_status
from trustkit.engines.engine import Engine
from trustkit.engines.traits import Traits
from trustkit.errors import EngineError, TrustkitError, install_hint, message_of
from trustkit.graph.gpu_trial import gpu_failure
from trustkit.graph.partition import Partition
from trustkit.graph.selftest import PARSING, Family
from trustkit.graph.tasks import Place, TaskId
from trustkit.options import RunOptions
from trustkit.scale.store import Store
from trustkit.structures.block import Block
from trustkit.structures.task import Task
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

try:
    import distributed

    from trustkit.scale.local_cluster import local_client
    from trustkit.scale.watchdog import NO_WORKERS_SECONDS, Watchdog
except ImportError as problem:
    raise EngineError(f"a cluster needs Dask; {install_hint('dask')}") from problem

R = TypeVar("R")
S = TypeVar("S")
T = TypeVar("T")

_NO_DASK_CUDA = "a worker for each GPU needs dask-cuda, which is not installed"
_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class WorkerEngine:
    """Makes the engine, on a worker."""

    name: str
    threads: int

    @contextmanager
    def session(self) -> Iterator[Engine]:
        engine = create_engine(self.name, ThreadPool(self.threads))
        with engine.session():
            yield engine


class _Copy:
    """Keeps Dask from looking inside a value, and so from weighing it: workers then fetch it rather than sit idle."""

    def __init__(self, value: object) -> None:
        self.value: Any = value

    def of(self) -> _Copy:
        return self


def _on_copy(make_engine: WorkerEngine, work: Callable[[Engine, S, T], R], shared: _Copy, item: _Copy) -> R:
    with make_engine.session() as engine:
        return work(engine, shared.value, item.value)


@dataclass(frozen=True)
class Cluster:
    client: distributed.Client
    engine: WorkerEngine
    traits: Traits
    reason: str
    slots: int  # tasks that can run at once
    room: int  # bytes for one of them
    watchdog: Watchdog
    warnings: tuple[str, ...] = ()

    def submit(
        self, function: Callable[..., object], *arguments: object, near: Sequence[str] | None = None
    ) -> distributed.Future:
        """Starts a task, if it can on one of the workers ``near``."""
        place = {"workers": list(near), "allow_other_workers": True} if near else {}
        return self.watchdog.watched(self.client.submit(function, *arguments, pure=False, **place))

    def map_on_copies(self, work: Callable[[Engine, S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Yields the work's result for each item, in order. Every worker that takes one gets a copy of ``shared``.

        That is a task's result and not scattered, so Dask can make it again for a worker that it has lost.
        """
        with catch_warnings():
            filterwarnings("ignore", "Sending large graph")
            copy, waiting = self.submit(_Copy.of, _Copy(shared)), iter(items)
        running = deque[distributed.Future]()
        while True:
            ahead = islice(waiting, 2 * self.slots - len(running))
            running.extend(self.submit(_on_copy, self.engine, work, copy, _Copy(item)) for item in ahead)
            if not running:
                return
            yield running.popleft().result()

    def adopt(self, partition: Partition) -> ClusterPartition:
        """Puts a partition on the workers.

        Workers read a store's blocks themselves; those of a graph in this process are sent.
        """
        if isinstance(partition, ClusterPartition):
            return partition
        if isinstance(partition, Store):
            futures = {place: self.submit(partition.files.block, place) for place in partition.places}
        else:
            futures = {
                place: self.submit(Block, *vars(partition.host_block(place)).values()) for place in partition.places
            }
        return ClusterPartition(partition.engine, partition.entries, partition.labels, partition.report, self, futures)


def _check_installations(client: distributed.Client) -> None:
    def version() -> str:  # nested, so that it travels by value to a process that lacks trustkit
        try:
            return f"has trustkit {__import__('trustkit').__version__}"
        except (ImportError, AttributeError):
            return "lacks trustkit"

    found = {f"the worker at {address}": answer for address, answer in client.run(version).items()}
    for who, answer in {**found, "the scheduler": client.run_on_scheduler(version)}.items():
        if answer != f"has trustkit {trustkit.__version__}":
            raise EngineError(
                f"{who} {answer}; install trustkit {trustkit.__version__} on every machine of the cluster"
            )


def _gpu_obstacle(families: tuple[Family, ...]) -> str | None:
    if not (found := gpu_status()).usable:
        return str(found)
    try:
        engine = create_engine("gpu", ThreadPool(usable_cpus()))
    except Exception as problem:  # A broken installation can raise anything.
        return message_of(problem)
    return gpu_failure(engine, (*families, PARSING))


def _inspect(make_engine: WorkerEngine) -> tuple[int, Traits]:
    with make_engine.session() as engine:
        return engine.free_memory(), engine.traits


def _describe(client: distributed.Client, options: RunOptions, watchdog: Watchdog, reason: str) -> Cluster:
    # In the Dask that RAPIDS pins, scheduler_info() returns a cache that a timer may just have emptied.
    if not (workers := client.sync(client.scheduler.identity, n_workers=-1)["workers"]):
        raise EngineError("the Dask cluster has lost all its workers")
    name = options.engine
    if name in ("auto", "gpu"):
        obstacle = next(filter(None, client.run(_gpu_obstacle, options.families).values()), None)
        if obstacle and name == "gpu":
            raise EngineError(f"the gpu engine cannot run on every worker: {obstacle}")
        reason = "" if name == "gpu" else "a worker has no usable GPU" if obstacle else "every worker has a GPU"
        name = "cpu" if obstacle else "gpu"
    slots_on: Counter[str] = Counter()
    for worker in workers.values():
        slots_on[worker["host"]] += worker["nthreads"]
    threads = options.threads or max(min(client.run(usable_cpus).values()) // max(slots_on.values()), 1)
    engine = WorkerEngine(name, threads)
    inspected = client.run(_inspect, engine, workers=list(workers))
    free, traits = min(inspected.values(), key=lambda found: found[0])
    warnings = []
    if traits.card:
        sharers = defaultdict(list)
        for address, (_, own) in inspected.items():
            sharers[workers[address]["host"], own.card].append(workers[address]["nthreads"])
        free //= max(map(sum, sharers.values()))
        warnings = [
            f"{len(slots)} workers on {host} share its GPU {card}, and its memory; to give each a GPU of its own, "
            "start them with dask-cuda, or each under its own CUDA_VISIBLE_DEVICES"
            for (host, card), slots in sharers.items()
            if len(slots) > 1
        ]
    else:
        limits = [worker["memory_limit"] // worker["nthreads"] for worker in workers.values() if worker["memory_limit"]]
        free = min([free // max(slots_on.values()), *limits])
    # Half is left for the rows and blocks that Dask keeps beside a running task.
    room = min(free // 2, options.memory_limit or free)
    return Cluster(client, engine, traits, reason, slots_on.total(), room, watchdog, tuple(warnings))


def _client(options: RunOptions) -> AbstractContextManager[distributed.Client]:
    if options.workers:
        on_gpu = options.engine == "gpu" or (options.engine == "auto" and gpu_status().usable)
        if on_gpu:
            create_engine("gpu", ThreadPool(1))  # fails with the cause
        if on_gpu and not find_spec("dask_cuda"):
            raise EngineError(f"{_NO_DASK_CUDA}; {install_hint('cu12')}, or leave out {flag('workers')} to use one GPU")
        return local_client(options.workers, on_gpu)
    if options.client is not None:
        return nullcontext(options.client)
    try:
        return distributed.Client(options.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as problem:
        raise EngineError(f"cannot reach a Dask scheduler at {options.scheduler}: {problem}") from None


def _cause(problem: BaseException, client: distributed.Client, watchdog: Watchdog) -> str | None:
    """Returns the cause if it is the cluster that has failed.

    Dask then raises whatever the interrupted call happens to.
    """
    if watchdog.has_barked:
        return f"the Dask cluster has lost all its workers, and none came back in {NO_WORKERS_SECONDS} s"
    if client.status != "running" or "scheduler-connection-lost" in str(problem):
        return "the connection to the Dask scheduler was lost"
    if isinstance(problem, distributed.KilledWorker):
        return f"a task killed its worker several times; try a lower {flag('memory_limit')}"
    if isinstance(problem, CancelledError | distributed.comm.CommClosedError):
        return f"the cluster dropped the work: {problem}"
    return None


@contextmanager
def connect(options: RunOptions) -> Iterator[Cluster]:
    if options.owns_process:  # Dask logs a traceback for each thing that it recovers from, or that we report
        logging.disable()
    reason = ""
    if options.workers and options.engine == "auto" and not find_spec("dask_cuda") and gpu_status().usable:
        options, reason = replace(options, engine="cpu"), _NO_DASK_CUDA
    with _client(options) as client, closing(Watchdog(client)) as watchdog:
        try:
            try:
                client.wait_for_workers(1, timeout=NO_WORKERS_SECONDS)
            except TimeoutError:
                raise EngineError(f"the Dask cluster has had no workers for {NO_WORKERS_SECONDS} s") from None
            _check_installations(client)
            yield _describe(client, options, watchdog, reason)
        except Exception as problem:
            if isinstance(problem, TrustkitError) or not (cause := _cause(problem, client, watchdog)):
                raise
            raise EngineError(cause) from problem


def _run_task(
    make_engine: WorkerEngine,
    work: Callable[[Engine, Task], R],
    task: tuple[int, ...],
    inputs: tuple[np.ndarray, ...],
    *blocks: Block,
) -> R:
    task_id = TaskId(*task)
    with make_engine.session() as engine:
        loaded = {
            place: block.map(engine.to_device)
            for place, block in dict(zip(task_id.places, blocks, strict=True)).items()
        }
        return task_id.run(engine, work, loaded, inputs)


def _on_engine(make_engine: WorkerEngine, work: Callable[[Engine, Block], R], place: Place, block: Block) -> R:
    with make_engine.session() as engine:
        return work(engine, block.map(engine.to_device))


@dataclass
class ClusterPartition(Partition):
    """Holds blocks that live on the workers. Dask rebuilds any that a lost worker held."""

    cluster: Cluster
    futures: dict[Place, distributed.Future]

    def host_block(self, place: Place) -> Block:
        return self.futures[place].result()

    def run(
        self, tasks: Iterable[TaskId], work: Callable[[Engine, Task], R], at_vertices: np.ndarray | None = None
    ) -> Iterator[tuple[TaskId, R]]:
        waiting, running = iter(tasks), {}
        finishing = distributed.as_completed(loop=self.cluster.client.loop)

        def start(count: int) -> None:
            for task in islice(waiting, count):
                blocks = (self.futures[place] for place in task.places)
                future = self.cluster.submit(
                    _run_task, self.cluster.engine, work, tuple(task), task.share(at_vertices), *blocks
                )
                running[future.key] = task
                finishing.add(future)

        start(4 * self.cluster.slots)
        for future in finishing:
            start(1)
            yield running.pop(future.key), future.result()

    def map_blocks_on_engine(self, work: Callable[[Engine, Block], R]) -> Iterable[R]:
        return self.map_blocks(partial(_on_engine, self.cluster.engine, work))

    def map_blocks(self, work: Callable[[Place, Block], R]) -> Iterable[R]:
        futures = [self.cluster.submit(work, place, self.futures[place]) for place in self.places]
        distributed.wait(futures)  # so that nothing is still being written when a failure is cleaned up
        return (future.result() for future in futures)
