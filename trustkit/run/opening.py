"""Opens a run, and closes what it opened."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from trustkit.engines import create_engine
from trustkit.engines.engine import NO_REORDERING, Engine
from trustkit.errors import UsageError
from trustkit.graph.graph import Graph
from trustkit.graph.partition import Partition
from trustkit.io import allowance
from trustkit.io.source import Source
from trustkit.options import RunOptions
from trustkit.run import inputs
from trustkit.run.build_site import BuildSite
from trustkit.run.engine_choice import choose_engine
from trustkit.run.event_checks import require_events, require_usable_events
from trustkit.run.log import Fallback, Log
from trustkit.run.run import Run
from trustkit.scale.budget import Budget
from trustkit.scale.id_sizes import IdSizes
from trustkit.scale.needs import MemoryNeeds
from trustkit.scale.plan import choose_splits
from trustkit.system import progress
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.scale.store import Store

_AS_FOR_A_COUNT = MemoryNeeds()


def _with_current_client(options: RunOptions) -> RunOptions:
    try:
        return replace(options, client=sys.modules["distributed"].get_client())
    except (KeyError, ValueError):
        return options


def _check_loaded(graph: Graph, options: RunOptions) -> None:
    if options.memory_limit:
        raise UsageError(f"{flag('memory_limit')} does not apply to a graph that is already loaded; pass its source")
    options.read.require_no_rows("a graph that is already loaded")
    require_events(graph.report.events, options.read)


def _partition(site: BuildSite, given: Source | Graph) -> tuple[Partition, Store | None]:
    """Returns the input's partition, and its store if the blocks are used as they are."""
    if isinstance(given, Graph):
        site = site.holding(given.report.payload, "the loaded graph", "load it")
        return inputs.from_graph(site, given.with_engine(site.engine)), None
    if not (path := inputs.store_path(given)):
        return inputs.from_source(site, given), None
    site, store = inputs.open_store(site, path)
    partition = inputs.from_store(site, store)
    return partition, store if partition is store else None


def _budget(options: RunOptions, engine: Engine, fallback: Fallback) -> Budget:
    limit = None if options.uses_cluster else options.memory_limit
    if limit and options.as_frames:  # The library is imported now, as a part of the caller's program.
        import_module("pyarrow" if options.frames == "arrow" else options.frames or "pandas")
    has_rapids = engine.traits.has_device or "cupy" in sys.modules
    return Budget(limit, fallback.memory_share, engine.pool.size, options.owns_process and not has_rapids)


def before_run(options: RunOptions) -> AbstractContextManager[None]:
    """Holds to the limit whatever is read beside the graph."""
    if not options.memory_limit or options.uses_cluster:
        return nullcontext()
    from trustkit.scale.forecast import Forecast

    traits = (engine := create_engine("cpu", ThreadPool(1))).traits
    return allowance.granted(Forecast(_budget(options, engine, Fallback()), MemoryNeeds(), traits, traits, None, None))


def _check_results_fit(site: BuildSite, partition: Partition) -> None:
    """Refuses results that the free memory cannot hold. Under a limit, that was settled before any block was made."""
    budget, needs = site.budget, site.needs._replace(buffers=0)
    if not budget.is_explicit:
        size = needs.result_bytes(IdSizes.of(partition.labels, partition.report.connected_vertices))
        if size and not budget.has_room(size):
            raise budget.refusal("keeping one entry for each vertex", budget.taken() + size)


@contextmanager
def open_run(
    graph: object, options: RunOptions, needs: MemoryNeeds = _AS_FOR_A_COUNT, log: Log | None = None
) -> Iterator[Run]:
    """Opens a run, which follows the last of the log's fallbacks."""
    given, log = inputs.source_or_graph(graph, options), log or Log()
    if isinstance(given, Graph):
        _check_loaded(given, options)
    fallback = log.fallbacks[-1] if log.fallbacks else Fallback()
    if fallback.is_on_cpu:
        options, given = replace(options, engine="cpu"), given.on_cpu() if isinstance(given, Graph) else given
    is_dask_frame = isinstance(given, Source) and given.is_dask_frame
    if is_dask_frame and not (needs.whole or options.uses_cluster or options.reorder != "none"):
        options = _with_current_client(options)
    # A stream may take over the first stack, so whatever changes the settings of the process is on the second.
    with ExitStack() as stack, ExitStack() as settings:
        cluster = None
        if options.uses_cluster:
            from trustkit.scale.cluster import connect

            progress.begin("starting the cluster")
            cluster = stack.enter_context(connect(options))
            settings.enter_context(cluster.client.as_current())
            log.warnings += cluster.warnings
            cluster = replace(cluster, room=int(cluster.room * fallback.memory_share))
        engine, reason, is_setback = choose_engine(given, options, cluster)
        if is_setback:
            log.warnings.append(f"the cpu engine took the GPU's place, because {reason}")
            reason = ""
        if isinstance(given, Graph) and given.is_on_device and not engine.traits.has_device:
            given = given.on_cpu()
        if options.reorder != "none" and not engine.traits.can_reorder:  # said before any reading
            raise UsageError(NO_REORDERING)
        engine = engine.with_lean_memory(fallback.is_lean)
        settings.enter_context(engine.session())
        budget = _budget(options, engine, fallback)
        if budget.threads < engine.pool.size and not engine.traits.has_device:
            engine = engine.with_pool(ThreadPool(budget.threads))
        needs = needs._replace(fewest_partitions=fallback.fewest_partitions)
        site = BuildSite(options, needs, engine, cluster, budget, log, stack, options.payload)
        log.reason, log.is_on_device = reason, site.traits.has_device
        partition, store = _partition(site, given)
        _check_results_fit(site, partition)
        if (events := partition.events) is not None:
            require_usable_events(events, options)
        if cluster and not options.only_events:
            partition = replace(cluster.adopt(partition), events=events)
        held = partition.report.payload
        if held and held.directed and not options.only_events and options.has_values and not options.read.directed:
            from trustkit.graph.inspection import check_values

            if partition.report.has_doubled_sums:
                raise UsageError(
                    "this graph was built with directions from an input with undirected edges, and holds the values of "
                    f"those edges twice; pass {flag('directed', True)}; without directions, it must be built again"
                )
            check_values(partition, held, directed=False, is_built=True)
        splits = options.splits or choose_splits(partition.n, cluster.slots if cluster and not needs.whole else 1)
        splits = 1 if options.only_events else splits
        yield Run(options, partition, splits, site.traits, budget, log, stack, store, cluster)
