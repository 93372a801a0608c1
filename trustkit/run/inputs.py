"""Makes a partition of each kind of input: a loaded graph, a store, or a source."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from trustkit.errors import CapacityError, UsageError
from trustkit.graph.building.executor import Degrees, Executor, Groups, build
from trustkit.graph.building.memory_executor import MemoryExecutor, split_graph
from trustkit.graph.graph import Graph
from trustkit.graph.partition import HostPartition, Partition
from trustkit.graph.reordering import reordered
from trustkit.io.opening.guard import check_input
from trustkit.io.source import Source
from trustkit.options import RunOptions
from trustkit.run.build_site import BuildSite
from trustkit.scale.plan import candidates
from trustkit.structures.report import Report
from trustkit.system.machine import format_size
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.scale.store import Store


def _split_on_host(site: BuildSite, graph: Graph) -> Partition:
    block, asked = graph.block, site.options.partitions
    n = next(candidates(block.vertices, block.entries, site.task_needs, site.traits, site.room, asked))
    split = split_graph(graph.on_cpu(), n, site.payload)
    return HostPartition(site.engine, split.entries, split.labels, split.report, split.blocks, events=split.events)


def from_graph(site: BuildSite, graph: Graph) -> Partition:
    options = site.options
    with site.log.timing(site.engine, "prepare"):
        if site.needs.fewest_partitions > 1:
            return _split_on_host(site, graph)
        if options.reorder != "none":
            graph = reordered(graph, options.reorder)
        return split_graph(graph, options.partitions or 1, site.payload)


def store_path(source: Source) -> Path | None:
    if not (names := [path for path in source.paths or () if os.path.isdir(path)]):
        return None
    from trustkit.scale.store import is_store

    if not any(map(is_store, folders := list(map(Path, names)))):
        return None
    if len(source.paths or ()) > 1:
        raise UsageError("a partition store is read alone, not together with other inputs")
    source.options.require_no_rows("a partition store")
    if source.options.time is not None:
        raise UsageError(f"a partition store holds no events, so {flag('time')} needs the input that it was made from")
    check_input(str(folders[0]))
    return folders[0]


def source_or_graph(graph: object, options: RunOptions) -> Source | Graph:
    if isinstance(graph, Source):
        return graph._replace(options=options.read)
    return graph if isinstance(graph, Graph) else Source.of(graph, options.read)


def report_of_built(given: Source | Graph) -> Report | None:
    """Returns the report of a loaded graph or a store, which says what it was built with."""
    if isinstance(given, Graph):
        return given.report
    if not (path := store_path(given)):
        return None
    from trustkit.scale.store import StoreFiles

    return StoreFiles.open(path).report


def open_store(site: BuildSite, path: Path) -> tuple[BuildSite, Store]:
    from trustkit.scale.store import Store, StoreFiles

    files, partitions = StoreFiles.open(path), site.options.partitions
    site = site.holding(files.report.payload, "the store", "make it again")
    store = Store.of(replace(files, payload=site.payload), path, site.engine)
    if partitions not in (None, store.n) and not site.needs.whole:  # The blocks are then joined.
        raise UsageError(f"the store has {store.n} partitions, so {flag('partitions', partitions)} cannot apply")
    return site, store


def _joined(site: BuildSite, store: Store) -> Graph:
    """Makes one block of a store's many, if the limit has room for that and for the work on it."""
    budget, needs, ids, report = site.budget, site.task_needs, store.id_sizes, store.report
    working = needs.task_bytes(site.traits, store.entries.sum(keepdims=True), report.connected_vertices)
    needed = ids.table_bytes + max(store.joining_bytes, working + needs.result_bytes(ids))
    if budget.is_explicit and not budget.has_room(needed):
        raise budget.refusal(f"{store.path}: as one whole graph, this store", needed)
    with site.log.timing(site.engine, "read"):
        return store.whole()


def from_store(site: BuildSite, store: Store) -> Partition:
    if site.needs.whole or site.options.reorder != "none":
        return from_graph(site, _joined(site, store))
    budget, needs, ids = site.budget, site.task_needs, store.id_sizes
    needed, room = needs.task_bytes(site.traits, store.entries, store.block_vertices), site.room
    with_results = max(needed + needs.beside_bytes(ids), ids.table_bytes + needs.result_bytes(ids))
    if budget.is_explicit and not budget.has_room(with_results):
        raise budget.refusal(f"{store.path}: with its {store.n} partitions, this store", with_results)
    if needed > room:
        raise CapacityError(
            f"{store.path}: a task needs {format_size(needed)}, and {format_size(max(room, 0))} is left; "
            f"raise {flag('memory_limit')}, or make the store again with more partitions"
        )
    return store


def _built(site: BuildSite, executor: Executor[Degrees, Groups]) -> Partition:
    partition, seconds = build(executor)
    site.log.seconds |= seconds
    return partition


def _in_memory(site: BuildSite, source: Source) -> Partition:
    options = site.options
    if options.read.traces_rows:
        return _built(site, MemoryExecutor(site.engine, source, 1, site.payload))
    if options.reorder != "none":
        return from_graph(site, _built(site, MemoryExecutor(site.engine, source)).as_graph())
    return _built(site, MemoryExecutor(site.engine, source, options.partitions or 1, site.payload))


def _on_disk(site: BuildSite, source: Source) -> Partition:
    from trustkit.scale.disk_executor import DiskExecutor
    from trustkit.scale.forecast import Forecast

    engine, payload, n = site.engine, site.payload, site.options.partitions
    forecast = Forecast(site.budget, site.task_needs, engine.traits, site.traits, n, payload)
    return _built(site, DiskExecutor(engine, source, forecast, site.stack, payload))


def from_source(site: BuildSite, source: Source) -> Partition:
    options, needs, engine, cluster, *_ = site
    is_within_reach = source.is_dask_frame or (source.value is None and source.can_reread)
    # Events are put in order here, and a cluster then takes slices of them.
    if cluster and is_within_reach and not source.lists_vertices_in_memory and options.read.time is None:
        from trustkit.scale.dask_executor import DaskExecutor

        return _built(site, DaskExecutor(engine, source, cluster, site.task_needs, options.partitions, site.payload))
    if not options.memory_limit and site.needs.fewest_partitions == 1:
        try:
            return _in_memory(site, source)
        except CapacityError:
            if needs.whole or not source.can_reread or options.reorder != "none":
                raise
            site.log.notes.append("the graph does not fit in memory whole, so it was partitioned on disk")
    return _on_disk(site, source)
