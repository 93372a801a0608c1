"""Makes a partition of each kind of input: a loaded graph, a store, or a source."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.traits import Traits
from trustkit.errors import CapacityError, UsageError
from trustkit.graph.building.executor import Degrees, Executor, Groups, build
from trustkit.graph.building.memory_executor import MemoryExecutor, as_graph, split_graph
from trustkit.graph.graph import Graph
from trustkit.graph.partition import HostPartition, Partition
from trustkit.io.source import Source
from trustkit.options import Options
from trustkit.run.log import Log
from trustkit.run.run import Needs
from trustkit.scale.budget import Budget
from trustkit.scale.plan import Footprint, candidates
from trustkit.structures.arrays import Ids
from trustkit.structures.labels import Labels
from trustkit.structures.payload import Payload, require
from trustkit.system.machine import format_size
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.scale.cluster import Cluster
    from trustkit.scale.store import Store

_INPUT_BYTES = 20  # of what a sink reads at an entry, and the arrays that it is made from


class Setting(NamedTuple):
    """Where a partition is made, and what for."""

    options: Options
    needs: Needs
    engine: Engine
    cluster: Cluster | None
    budget: Budget
    log: Log
    stack: ExitStack
    fewest_partitions: int = 1
    payload: Payload | None = None  # that the blocks are to have

    def holding(self, held: Payload | None, subject: str, remedy: str) -> Setting:
        """For a graph that is built already."""
        require(held, self.options.payload, subject, remedy)
        return self._replace(payload=held if self.options.payload or self.needs.keeps_payload else None)

    @property
    def traits(self) -> Traits:
        return self.cluster.traits if self.cluster else self.engine.traits

    @property
    def footprint(self) -> Footprint:
        traits, needs = self.traits, self.needs
        per_entry = needs.per_entry + (self.payload.entry_bytes + _INPUT_BYTES if self.payload else 0)
        return Footprint(traits.scratch, traits.most_block_entries, per_entry, needs.per_row, self.fewest_partitions)

    @property
    def room(self) -> int:
        """For one task."""
        return self.cluster.room if self.cluster else self.budget.left_on(self.engine)


def _reordered(graph: Graph, how: str) -> Graph:
    block, order = graph.engine.reorder(graph.block, how)
    old, order = graph.labels, graph.engine.to_host(order)

    def fetch() -> Ids:
        return old.seen.take(np.concatenate([order, np.arange(len(order), len(old.seen))]))

    return replace(graph, block=block, labels=Labels(fetch, old.declared, old.names))


def _split_on_host(setting: Setting, graph: Graph) -> Partition:
    n = next(
        candidates(graph.block.rows, graph.block.entries, setting.footprint, setting.room, setting.options.partitions)
    )
    split = split_graph(graph.on_cpu(), n, setting.payload)
    return HostPartition(setting.engine, split.entries, split.labels, split.report, split.blocks)


def from_graph(setting: Setting, graph: Graph) -> Partition:
    options = setting.options
    with setting.log.timing(setting.engine, "prepare"):
        if setting.fewest_partitions > 1:
            return _split_on_host(setting, graph)
        if options.reorder != "none":
            graph = _reordered(graph, options.reorder)
        return split_graph(graph, options.partitions or 1, setting.payload)


def store_path(source: Source) -> Path | None:
    folders = [Path(path) for path in source.paths or () if os.path.isdir(path)]
    if not folders:
        return None
    from trustkit.scale.store import is_store

    if not any(map(is_store, folders)):
        return None
    if len(source.paths or ()) > 1:
        raise UsageError("a partition store is read alone, not together with other inputs")
    source.options.allow_only("a partition store", "weight")
    return folders[0]


def open_store(setting: Setting, path: Path) -> tuple[Setting, Store]:
    from trustkit.scale.store import Store, StoreFiles

    files, partitions = StoreFiles.open(path), setting.options.partitions
    setting = setting.holding(files.report.payload, "the store", "make it again")
    store = Store.of(replace(files, payload=setting.payload), path, setting.engine)
    if partitions not in (None, store.n):
        raise UsageError(f"the store has {store.n} partitions, so {flag('partitions', partitions)} cannot apply")
    return setting, store


def from_store(setting: Setting, store: Store) -> Partition:
    if setting.needs.whole or setting.options.reorder != "none":
        with setting.log.timing(setting.engine, "read"):
            graph = store.whole()
        return from_graph(setting, graph)
    budget, demand, ids = setting.budget, setting.needs.demand, store.id_sizes
    needed, room = setting.footprint.task_bytes(store.entries, store.rows), setting.room
    with_results = max(needed + demand.beside_tasks * ids.seen, ids.table_bytes + demand.peak(ids))
    if budget.is_explicit and not budget.has_room(with_results):
        raise budget.refusal(f"{store.path}: with its {store.n} partitions, this store", with_results)
    if needed > room:
        raise CapacityError(
            f"{store.path}: a task needs {format_size(needed)}, and {format_size(max(room, 0))} is left; "
            f"raise {flag('memory_limit')}, or make the store again with more partitions"
        )
    return store


def _built(setting: Setting, executor: Executor[Degrees, Groups]) -> Partition:
    partition, seconds = build(executor)
    setting.log.seconds |= seconds
    return partition


def _in_memory(setting: Setting, source: Source) -> Partition:
    options = setting.options
    if options.reorder != "none":
        return from_graph(setting, as_graph(_built(setting, MemoryExecutor(setting.engine, source))))
    return _built(setting, MemoryExecutor(setting.engine, source, options.partitions or 1, setting.payload))


def _on_disk(setting: Setting, source: Source) -> Partition:
    from trustkit.scale.disk_executor import DiskExecutor
    from trustkit.scale.forecast import Forecast

    options, needs, engine, _, budget, _, stack, _, payload = setting
    forecast = Forecast(budget, needs.demand, setting.footprint, engine.traits, options.partitions, payload)
    return _built(setting, DiskExecutor(engine, source, forecast, stack, payload))


def from_source(setting: Setting, source: Source) -> Partition:
    options, needs, engine, cluster, *_ = setting
    if cluster and (source.is_dask_frame or (source.value is None and source.can_reread)):
        from trustkit.scale.dask_executor import DaskExecutor

        return _built(
            setting, DaskExecutor(engine, source, cluster, setting.footprint, options.partitions, setting.payload)
        )
    if not options.memory_limit and setting.fewest_partitions == 1:
        try:
            return _in_memory(setting, source)
        except CapacityError:
            if needs.whole or not source.can_reread or options.reorder != "none":
                raise
            setting.log.notes.append("the graph does not fit in memory whole, so it was partitioned on disk")
    return _on_disk(setting, source)
