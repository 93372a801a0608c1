"""Reaches or starts a Dask cluster, and runs a partition's tasks on it."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

import trustkit
from trustkit.engines import create_engine, gpu_status
from trustkit.engines.base import Engine, Traits
from trustkit.errors import EngineError, UsageError, install_hint
from trustkit.graph import Block, Task
from trustkit.machine import usable_cpus
from trustkit.options import Options
from trustkit.scale.store import Store
from trustkit.selftest import gpu_failure
from trustkit.tasks import Partition, Place, TaskId
from trustkit.threads import ThreadPool

try:
    import distributed
except ImportError as problem:
    raise EngineError(f"a cluster needs Dask; {install_hint('dask')}") from problem

R = TypeVar("R")

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 15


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


@dataclass(frozen=True)
class Cluster:
    client: distributed.Client
    engine: WorkerEngine
    traits: Traits
    reason: str
    slots: int  # tasks that can run at once
    room: int  # bytes for one of them

    def submit(self, function: Callable[..., object], *arguments: object) -> distributed.Future:
        return self.client.submit(function, *arguments, pure=False)

    def adopt(self, partition: Partition) -> ClusterPartition:
        """Workers read a store's blocks themselves; those of a graph in this process are sent."""
        if isinstance(partition, ClusterPartition):
            return partition
        if isinstance(partition, Store):
            futures = {place: self.submit(partition.files.block, place) for place in partition.places}
        else:
            futures = {
                place: self.submit(Block, *vars(partition.host_block(place)).values()) for place in partition.places
            }
        return ClusterPartition(partition.engine, partition.entries, partition.labels, partition.report, self, futures)


def _start_local(workers: int, on_gpu: bool) -> distributed.LocalCluster:
    common = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    if not on_gpu:
        # Dask's own dashboard server would otherwise listen on every interface.
        quiet = {
            "silence_logs": logging.CRITICAL,
            "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        }
        return distributed.LocalCluster(**common, **quiet, processes=True, memory_limit="auto")
    import cupy
    import dask_cuda

    if workers > (devices := cupy.cuda.runtime.getDeviceCount()):
        raise UsageError(f"--workers {workers}, but each worker needs a GPU of its own and there are {devices}")
    return dask_cuda.LocalCUDACluster(
        **common, rmm_pool_size=0.5, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    )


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


def _gpu_obstacle() -> str | None:
    return gpu_failure() if (found := gpu_status()).usable else str(found)


def _inspect(make_engine: WorkerEngine) -> tuple[int, Traits]:
    with make_engine.session() as engine:
        return engine.free_memory(), engine.traits


def _describe(client: distributed.Client, options: Options) -> Cluster:
    workers = client.scheduler_info(n_workers=-1)["workers"]
    name, reason = options.engine, ""
    if name in ("auto", "gpu"):
        obstacle = next(filter(None, client.run(_gpu_obstacle).values()), None)
        if obstacle and name == "gpu":
            raise EngineError(f"the gpu engine cannot run on every worker: {obstacle}")
        reason = "" if name == "gpu" else "a worker has no usable GPU" if obstacle else "every worker has a GPU"
        name = "cpu" if obstacle else "gpu"
    slots_on: Counter[str] = Counter()
    for worker in workers.values():
        slots_on[worker["host"]] += worker["nthreads"]
    threads = options.threads or max(min(client.run(usable_cpus).values()) // max(slots_on.values()), 1)
    engine = WorkerEngine(name, threads)
    free, traits = min(client.run(_inspect, engine).values(), key=lambda found: found[0])
    if traits.is_emulated or not traits.has_device:
        limits = [worker["memory_limit"] // worker["nthreads"] for worker in workers.values() if worker["memory_limit"]]
        free = min([free // max(slots_on.values()), *limits])
    # Half is left for the rows and blocks that Dask keeps beside a running task.
    return Cluster(client, engine, traits, reason, slots_on.total(), min(free // 2, options.memory_limit or free))


@contextmanager
def connect(options: Options) -> Iterator[Cluster]:
    with ExitStack() as stack:
        client = options.client
        if options.workers:
            on_gpu = options.engine == "gpu" or (options.engine == "auto" and gpu_status().usable)
            if on_gpu:
                create_engine("gpu", ThreadPool(1))  # fails with the cause
            local = stack.enter_context(_start_local(options.workers, on_gpu))
            client = stack.enter_context(distributed.Client(local, set_as_default=False))
        elif options.scheduler is not None:
            try:
                client = distributed.Client(options.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TimeoutError) as problem:
                raise EngineError(f"cannot reach a Dask scheduler at {options.scheduler}: {problem}") from None
            stack.enter_context(client)
        assert client
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise EngineError(f"the Dask cluster has had no workers for {_FIRST_WORKER_SECONDS} s") from None
        _check_installations(client)
        try:
            with client.as_current():
                yield _describe(client, options)
        except distributed.KilledWorker as problem:
            raise EngineError("a task killed its worker several times; try a lower --memory-limit") from problem
        except distributed.client.FutureCancelledError as problem:
            raise EngineError(f"the cluster dropped the work: {problem}") from problem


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
    """Blocks that live on the workers. Dask rebuilds any that a lost worker held."""

    cluster: Cluster
    futures: dict[Place, distributed.Future]

    def host_block(self, place: Place) -> Block:
        return self.futures[place].result()

    def run(
        self, tasks: Sequence[TaskId], work: Callable[[Engine, Task], R], at_vertices: np.ndarray | None = None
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
