"""From whatever the user passed to a partition that is ready for its tasks. A whole graph is the case n = 1."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import field, replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from trustkit import progress
from trustkit.engines import choose_engine, create_engine
from trustkit.engines.base import NO_REORDERING, Engine
from trustkit.errors import CapacityError, UsageError
from trustkit.graph import Graph, Labels, Report, Task
from trustkit.io.source import Source
from trustkit.machine import Crew, format_size, usable_cpus
from trustkit.options import Options
from trustkit.records import record
from trustkit.scale.partition import Partition, ResidentPartition, TaskId, task_ids
from trustkit.scale.plan import Budget, Footprint, choose_splits

if TYPE_CHECKING:
    from trustkit.scale.cluster import Cluster
    from trustkit.scale.store import Store

R = TypeVar("R")


@record
class Run:
    options: Options
    stack: ExitStack
    engine: Engine = field(init=False)
    partition: Partition = field(init=False)
    budget: Budget = field(init=False)
    reason: str = ""  # why auto took this engine
    cluster: Cluster | None = None
    store: Store | None = None
    splits: int = 1
    method: str = ""  # the one that ran
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: {"read": 0.0, "prepare": 0.0, "count": 0.0})

    @property
    def report(self) -> Report:
        return self.partition.report

    @property
    def engine_name(self) -> str:
        return self.cluster.engine.name if self.cluster else self.engine.name

    @property
    def whole(self) -> Task:
        return Task.whole(self.partition.block((0, 0)))

    def tasks(self) -> list[TaskId]:
        return task_ids(self.partition.entries, self.splits)

    def results(self, tasks: list[TaskId], work: Callable[[Engine, Task], R]) -> Iterator[tuple[TaskId, R]]:
        results = self.partition.run(tasks, work)
        progress.begin("counting")
        return progress.track(results, len(tasks), "counting task") if len(tasks) > 1 else results

    @contextmanager
    def timing(self, step: str = "count") -> Iterator[None]:
        started = perf_counter()
        yield
        self.engine.synchronize()
        self.seconds[step] += perf_counter() - started


def _store_path(source: Source) -> Path | None:
    folders = [Path(path) for path in source.paths or () if os.path.isdir(path)]
    if not folders:
        return None
    from trustkit.scale.store import is_store

    if not any(map(is_store, folders)):
        return None
    if len(source.paths or ()) > 1:
        raise UsageError("a partition store is read alone, not together with other inputs")
    source.options.allow_only("a partition store")
    return folders[0]


def _select_engine(run: Run, source: Source | None, graph: Graph | None) -> None:
    options = run.options
    crew = Crew(options.threads or (graph.engine.crew.threads if graph else usable_cpus()))
    if graph:
        options.read.allow_only("a graph that is already loaded")
        if options.engine not in ("auto", graph.engine.name) and not run.cluster:
            raise UsageError(f"the graph was loaded on the {graph.engine.name} engine, not on {options.engine}")
        run.engine = graph.engine.with_crew(crew)
    elif run.cluster:
        run.engine, run.reason = create_engine("cpu", crew), run.cluster.reason
    elif options.engine == "auto":
        run.engine, run.reason = choose_engine(source, crew, needs_gpu=options.reorder != "none")
    else:
        run.engine = create_engine(options.engine, crew)


def _reordered(graph: Graph, how: str) -> Graph:
    block, order = graph.engine.reorder(graph.block, how)
    old = graph.labels

    def fetch() -> Any:
        return old.seen.take(np.concatenate([graph.engine.to_host(order), np.arange(len(order), len(old.seen))]))

    return replace(graph, block=block, labels=Labels(fetch, old.declared, old.names))


def _partition_graph(run: Run, graph: Graph) -> Partition:
    with run.timing("prepare"):
        if run.options.reorder != "none":
            graph = _reordered(graph, run.options.reorder)
        return ResidentPartition.of(graph, run.options.partitions or 1)


def _open_store(run: Run, path: Path, footprint: Footprint | None) -> Partition:
    from trustkit.scale.store import Store

    options, store = run.options, Store.open(path, run.engine)
    if options.partitions not in (None, store.n):
        raise UsageError(f"the store has {store.n} partitions, so --partitions {options.partitions} cannot apply")
    if not footprint or options.reorder != "none":
        with run.timing("read"):
            graph = store.whole()
        return _partition_graph(run, graph)
    room = run.cluster.room if run.cluster else run.budget.left_on(run.engine)
    if (needed := footprint.task_bytes(store.entries, store.rows)) > room:
        raise CapacityError(
            f"{path}: a task needs {format_size(needed)}, and {format_size(max(room, 0))} is left; "
            "raise --memory-limit, or make the store again with more partitions"
        )
    run.store = store
    return store


def _prepare_whole(run: Run, source: Source) -> Partition:
    graph = run.engine.prepare(source)
    run.seconds |= graph.seconds
    return _partition_graph(run, graph)


def _read_source(run: Run, source: Source, footprint: Footprint | None) -> Partition:
    options = run.options
    partition: Partition
    if footprint and run.cluster and (source.is_dask_frame or (source.value is None and source.can_reread)):
        from trustkit.scale.distributed_build import partition_on_cluster

        partition, seconds = partition_on_cluster(source, run.engine, run.cluster, footprint, options.partitions)
        run.seconds |= seconds
        return partition
    if not options.memory_limit:
        try:
            return _prepare_whole(run, source)
        except CapacityError:
            if not footprint or not source.can_reread or options.reorder != "none":
                raise
            run.notes.append("the graph does not fit in memory whole, so it was partitioned on disk")
    from trustkit.scale.outofcore import partition_out_of_core

    assert footprint  # whole-graph commands take no memory limit
    partition, seconds = partition_out_of_core(source, run.engine, run.budget, footprint, options.partitions, run.stack)
    run.seconds |= seconds
    return partition


def _with_current_client(options: Options) -> Options:
    try:
        return replace(options, client=sys.modules["distributed"].get_client())
    except (KeyError, ValueError):
        return options


@contextmanager
def open_run(graph: Any, options: Options, whole: bool = False, per_entry: int = 0, per_row: int = 0) -> Iterator[Run]:
    """``whole`` asks for one block. ``per_entry`` and ``per_row`` are the bytes that a task's results take."""
    loaded = graph if isinstance(graph, Graph) else None
    source = Source.of(None if loaded else graph, options.read)
    if source.is_dask_frame and not (whole or options.uses_cluster or options.reorder != "none"):
        options = _with_current_client(options)
    if loaded and options.memory_limit:
        raise UsageError("memory_limit does not apply to a graph that is already loaded; pass its source")
    with ExitStack() as stack:
        run = Run(options, stack)
        if options.uses_cluster:
            from trustkit.scale.cluster import connect

            progress.begin("starting the cluster")
            run.cluster = stack.enter_context(connect(options))
        _select_engine(run, source, loaded)
        if options.reorder != "none" and run.engine.name == "cpu":  # said before any reading
            raise UsageError(NO_REORDERING)
        stack.enter_context(run.engine.session())
        run.budget = Budget(None if run.cluster else options.memory_limit)
        footprint = (
            None if whole else Footprint(run.engine.scratch_model(), run.engine.most_block_entries, per_entry, per_row)
        )
        if footprint and run.cluster:
            footprint = run.cluster.footprint(footprint)
        if loaded:
            run.partition = _partition_graph(run, replace(loaded, engine=run.engine))
        elif path := _store_path(source):
            run.partition = _open_store(run, path, footprint)
        else:
            run.partition = _read_source(run, source, footprint)
        if run.cluster:
            run.partition = run.cluster.adopt(run.partition)
        run.splits = options.splits or choose_splits(run.partition.n, run.cluster.slots if run.cluster else 1)
        yield run
