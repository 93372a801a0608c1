"""Which engine a run takes in this process, and why."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from trustkit.engines import create_engine, gpu_libraries, gpu_status
from trustkit.engines.engine import Engine
from trustkit.engines.traits import RAPIDS
from trustkit.errors import UsageError
from trustkit.graph.graph import Graph
from trustkit.graph.selftest import PARSING, Family
from trustkit.io.source import Source
from trustkit.options import RunOptions
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    from trustkit.scale.cluster import Cluster

# These are rough figures for one core, from which the size that repays a GPU's start-up follows.
_ROWS_PER_SECOND = 5_000_000
_SERIAL_SHARE = 0.05  # More cores do not shorten this part of a run.
_SECONDS_TO_START_CUPY, _SECONDS_TO_START_RAPIDS = 1, 3
_SECONDS_FOR_CUPYS_KERNELS, _SECONDS_TO_COMPILE_A_FILE = 1, 0.5


class Choice(NamedTuple):
    engine: Engine
    reason: str = ""  # This says why auto took it.
    is_setback: bool = False  # The user has cause to expect the GPU, and is to be warned.


def _rows_in(seconds: float, threads: int) -> float:
    return seconds * _ROWS_PER_SECOND / (_SERIAL_SHARE + (1 - _SERIAL_SHARE) / threads)


def repays_gpu(rows: int, threads: int, families: Sequence[Family]) -> bool:
    """Tells whether the CPU would take longer over these rows than the GPU to start. It imports no GPU library."""
    if rows < _rows_in(_SECONDS_TO_START_CUPY, threads):
        return False
    from trustkit.graph.gpu_trial import has_passed_somewhere

    if not (libraries := gpu_libraries()):
        return True  # The reason to give is then what is missing.
    seconds: float = _SECONDS_TO_START_RAPIDS if libraries == RAPIDS else _SECONDS_TO_START_CUPY
    if files := {file for family in families if not has_passed_somewhere(family) for file in family.files}:
        seconds += _SECONDS_FOR_CUPYS_KERNELS + _SECONDS_TO_COMPILE_A_FILE * -(-len(files) // threads)
    return rows >= _rows_in(seconds, threads)


def _families_for(engine: Engine, given: Source | Graph, options: RunOptions) -> tuple[Family, ...]:
    is_parsed = isinstance(given, Source) and given.value is None and (reader := engine.reader()) and reader.reads_files
    return (*options.families, PARSING) if is_parsed else options.families


def _gpu_if_it_passes(gpu: Engine, given: Source | Graph, options: RunOptions, reason: str = "") -> Choice:
    from trustkit.graph.gpu_trial import gpu_failure

    if failure := gpu_failure(gpu, _families_for(gpu, given, options)):
        return Choice(create_engine("cpu", gpu.pool), f"the GPU failed its self-test: {failure}", is_setback=True)
    return Choice(gpu, reason)


def choose_automatically(source: Source, pool: ThreadPool, options: RunOptions) -> Choice:
    rows, is_on_device = source.estimated_rows(), source.is_on_device
    is_optional = rows is not None and not is_on_device and options.reorder == "none"
    if is_optional and not repays_gpu(rows or 0, pool.size, options.families):
        return Choice(create_engine("cpu", pool), "the input is too small to repay a GPU's start-up")
    if not (found := gpu_status()).usable:
        return Choice(create_engine("cpu", pool), str(found) if is_on_device else found.summary, is_on_device)
    try:
        gpu = create_engine("gpu", pool)
    except Exception as problem:  # A broken installation can raise anything.
        return Choice(create_engine("cpu", pool), f"the gpu engine does not start: {problem}", is_setback=True)
    return _gpu_if_it_passes(gpu, source, options, "the data is on the GPU" if is_on_device else "a GPU is usable")


def _named(name: str, given: Source | Graph, options: RunOptions) -> Engine:
    """Returns the engine of that name, but for a loaded graph its own."""
    if not isinstance(given, Graph):
        return create_engine(name, ThreadPool(options.threads or usable_cpus()))
    return given.engine.with_pool(ThreadPool(options.threads or given.engine.pool.size))


def choose_engine(given: Source | Graph, options: RunOptions, cluster: Cluster | None) -> Choice:
    """Returns this process's engine. Beside a cluster, this process needs only the CPU."""
    if cluster:
        is_setback = bool(cluster.reason) and not cluster.traits.has_device and given.is_on_device
        return Choice(_named("cpu", given, options), cluster.reason, is_setback)
    if not isinstance(given, Graph) and options.engine == "auto":
        return choose_automatically(given, ThreadPool(options.threads or usable_cpus()), options)
    engine = _named(options.engine, given, options)
    if options.engine not in ("auto", engine.traits.name):
        raise UsageError(f"the graph was loaded on the {engine.traits.name} engine, not on {options.engine}")
    if isinstance(given, Graph) and given.is_on_device and options.engine == "auto" and not given.engine_was_named:
        return _gpu_if_it_passes(engine, given, options)
    if not engine.traits.is_emulated:  # The emulator's files take too long to compile on the chance of being used.
        engine.compile(file for family in _families_for(engine, given, options) for file in family.files)
    return Choice(engine)
