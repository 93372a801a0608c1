"""Opens a run, and closes what it opened."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from trustkit import progress
from trustkit.engines.base import NO_REORDERING
from trustkit.errors import UsageError
from trustkit.io.source import Source
from trustkit.loaded import Graph
from trustkit.options import Options
from trustkit.run import inputs
from trustkit.run.engine_choice import choose_engine
from trustkit.run.inputs import Setting
from trustkit.run.state import Fallback, Log, Needs, Run
from trustkit.scale.plan import Budget, choose_splits
from trustkit.tasks import Partition

if TYPE_CHECKING:
    from trustkit.scale.store import Store


def _with_current_client(options: Options) -> Options:
    try:
        return replace(options, client=sys.modules["distributed"].get_client())
    except (KeyError, ValueError):
        return options


def _given(graph: object, options: Options) -> Source | Graph:
    if not isinstance(graph, Graph):
        return Source.of(graph, options.read)
    if options.memory_limit:
        raise UsageError("--memory-limit does not apply to a graph that is already loaded; pass its source")
    options.read.allow_only("a graph that is already loaded", "weight")
    return graph


def _partition(setting: Setting, given: Source | Graph) -> tuple[Partition, Store | None]:
    """With the store, if its blocks are used as they are."""
    if isinstance(given, Graph):
        setting = setting.holding(given.report.payload, "the loaded graph", "load it")
        return inputs.from_graph(setting, replace(given, engine=setting.engine)), None
    if not (path := inputs.store_path(given)):
        return inputs.from_source(setting, given), None
    setting, store = inputs.open_store(setting, path)
    partition = inputs.from_store(setting, store)
    return partition, store if partition is store else None


@contextmanager
def open_run(graph: object, options: Options, needs: Needs = Needs(), log: Log | None = None) -> Iterator[Run]:  # noqa: B008
    """The run follows the last of the log's fallbacks."""
    given, log = _given(graph, options), log or Log()
    fallback = log.fallbacks[-1] if log.fallbacks else Fallback()
    if fallback.is_on_cpu:
        options, given = replace(options, engine="cpu"), given.on_cpu() if isinstance(given, Graph) else given
    is_dask_frame = isinstance(given, Source) and given.is_dask_frame
    if is_dask_frame and not (needs.whole or options.uses_cluster or options.reorder != "none"):
        options = _with_current_client(options)
    with ExitStack() as stack:
        cluster = None
        if options.uses_cluster:
            from trustkit.scale.cluster import connect

            progress.begin("starting the cluster")
            cluster = stack.enter_context(connect(options))
            cluster = replace(cluster, room=int(cluster.room * fallback.memory_share))
        engine, reason = choose_engine(given, options)
        if options.reorder != "none" and not engine.traits.can_reorder:  # said before any reading
            raise UsageError(NO_REORDERING)
        engine = engine.with_lean_memory(fallback.is_lean)
        stack.enter_context(engine.session())
        budget = Budget(None if cluster else options.memory_limit, fallback.memory_share)
        setting = Setting(
            options, needs, engine, cluster, budget, log, stack, fallback.fewest_partitions, options.payload
        )
        log.reason, log.is_on_device = cluster.reason if cluster else reason, setting.traits.has_device
        partition, store = _partition(setting, given)
        if cluster:
            partition = cluster.adopt(partition)
        held = partition.report.payload
        if held and held.directed and options.read.weight is not None and not options.read.directed:
            from trustkit.building.inspection import check_values

            check_values(partition, held, directed=False)
        splits = options.splits or choose_splits(partition.n, cluster.slots if cluster else 1)
        yield Run(options, partition, splits, setting.traits, budget, log, stack, store)
