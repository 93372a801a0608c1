"""Cores. In the k-core each vertex has k neighbours, and a vertex's core number is the largest such k.

Vertices are peeled level by level. Those of the least degree leave, each lowers its neighbours' degrees, and any that
this brings down to the level leave too (Kabir and Madduri, IPDPS Workshops 2017). A vertex's core number is the level
at which it leaves.
"""

from collections.abc import Callable, Iterator

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    CLIQUE, SPOKES, Algorithm, Array, Block, CudaFile, Device, Engine, Family, Feature, Finding, Kernel, MemoryNeeds,
    Outcome, Result, Run, RunOptions, Workings, by_vertex, progress, views,
)  # fmt: skip


_THREADS = 512
_CUDA = CudaFile(
    "cores",
    "algorithms/cores.cu",
    ("list_both_ways", "peel_levels"),
    (("core_threads", _THREADS), ("followed_entries", 1024)),
)
_NO_LEVEL = 2**31 - 1
# Each step looks at all candidates. While those outnumber the threads, it pays to drop the peeled ones often.
_STEPS_OF_MANY, _STEPS_OF_FEW = 16, 256


def _peel_on_cpu(engine: Engine, lower: Block, higher: Callable[[], Block], degrees: Array) -> Array:
    _native.peel_cores(engine.pool, lower, higher(), degrees)
    return degrees


def _peel_on_gpu(device: Device, lower: Block, _: Callable[[], Block], degrees: Array) -> Array:
    xp, level = device.xp, 0
    ends, neighbours = xp.cumsum(degrees, dtype=np.int64), xp.empty(2 * lower.entries, dtype=np.int32)
    device.launch_over_entries(_CUDA, "list_both_ways", lower, ends, device.zeros(len(ends), np.uint32), neighbours)
    cores, remaining = xp.full(len(degrees), -1, dtype=np.int32), xp.arange(len(degrees), dtype=np.int32)
    while count := len(remaining):
        progress.report(1 - count / len(degrees))
        # Every block makes a step longer, and with several loads in flight half of the threads are enough.
        grid = device.grid(_CUDA, "peel_levels", _THREADS, min(32 * count, device.runtime.resident_threads // 2), 1)
        steps = _STEPS_OF_MANY if count > grid * _THREADS else _STEPS_OF_FEW
        levels = xp.full(steps, _NO_LEVEL, dtype=np.int32)
        vertices = remaining, np.int64(count), degrees, cores, ends, neighbours
        series = np.int32(level), levels, device.step_counters(), np.uint32(steps)
        device.launch(_CUDA, "peel_levels", grid, _THREADS, *vertices, *series)
        if (level := int(levels[-1])) == _NO_LEVEL:
            break
        remaining = remaining[cores[remaining] < 0]
    return cores


# It is given the block, a way to get its other orientation, and int32 degrees that it may overwrite. A GPU lists the
# neighbours itself, since peeling needs no order, and the other orientation would cost it a sort.
_PEEL = Kernel(cpu=_peel_on_cpu, gpu=_peel_on_gpu)


def _cores(workings: Workings) -> Array:
    graph = workings.run.graph
    progress.begin("peeling cores")
    return graph.engine.run(_PEEL, graph.block, lambda: views.upward(graph), views.degrees(graph).astype(np.int32))


def _check_cores(engine: Engine, block: Block) -> Iterator[Finding]:
    higher = engine.turned(block)
    cores = engine.run(_PEEL, block, lambda: higher, (block.lengths() + higher.lengths()).astype(np.int32))
    yield "cores", int(cores.sum()), CLIQUE * (CLIQUE - 1) + 3 * (SPOKES + 1)


CORE = Feature("the largest k whose k-core has it", _cores, families=(Family("cores", (_CUDA,), _check_cores),))


class Cores(Algorithm):
    """Give each vertex's core number.

    That is the largest k for which it is in the k-core, where every vertex has at least k neighbours.
    """

    function = "core_numbers"
    has_summary = True
    is_about_triangles = False
    takes = ("by",)
    families = CORE.families
    result = Result.table(
        "Rows are in order of id.",
        {"vertex": "Your id.", "core": "Its core number, which is 0 for an isolated vertex."},
    )
    command_example = "cores edges.csv -o cores.csv"
    python_example = """
        >>> core_numbers([(1, 2), (2, 3), (3, 1), (3, 4)])["core"].tolist()
        [2, 2, 2, 1]
    """

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds(showing=24, id_copies=1, per_declared=32)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        with run.timing():
            cores = Workings(run).of(_cores)
        return Outcome(run, {"max_core": int(cores.max()) if len(cores) else 0}, by_vertex(run, {"core": cores}))
