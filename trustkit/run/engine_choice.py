"""Which engine a run takes in this process, and why."""

from __future__ import annotations

from trustkit.engines import create_engine, gpu_status
from trustkit.engines.engine import Engine
from trustkit.errors import UsageError
from trustkit.graph.graph import Graph
from trustkit.io.source import Source
from trustkit.options import Options
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool

# Importing RAPIDS takes up to 3 s, in which two CPU cores get through some 30 million rows.
GPU_PAYS_FROM_ROWS = 30_000_000


def choose_automatically(source: Source, pool: ThreadPool, options: Options) -> tuple[Engine, str]:
    rows, needs_gpu = source.estimated_rows(), options.reorder != "none"
    if rows is not None and rows < GPU_PAYS_FROM_ROWS and not source.is_on_device and not needs_gpu:
        return create_engine("cpu", pool), "the input is too small to repay a GPU's start-up"
    if not (found := gpu_status()).usable:
        return create_engine("cpu", pool), found.summary
    from trustkit.graph.selftest import gpu_failure

    if failure := gpu_failure(options.own_checks):
        return create_engine("cpu", pool), f"the GPU failed its self-test: {failure}"
    return create_engine("gpu", pool), "the data is on the GPU" if source.is_on_device else "a GPU is usable"


def choose_engine(given: Source | Graph, options: Options) -> tuple[Engine, str]:
    """Returns this process's engine, and why it was taken. Beside a cluster, this process needs only the CPU."""
    if isinstance(given, Graph):
        if options.engine not in ("auto", name := given.engine.traits.name) and not options.uses_cluster:
            raise UsageError(f"the graph was loaded on the {name} engine, not on {options.engine}")
        return given.engine.with_pool(ThreadPool(options.threads or given.engine.pool.size)), ""
    pool = ThreadPool(options.threads or usable_cpus())
    if options.uses_cluster:
        return create_engine("cpu", pool), ""
    if options.engine == "auto":
        return choose_automatically(given, pool, options)
    return create_engine(options.engine, pool), ""
