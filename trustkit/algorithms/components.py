"""Connected components, of a whole graph or of some of its edges.

Each component is a tree whose root is its lowest inner id. An edge hangs the higher of its two roots from the lower, by
one atomic exchange, so all edges are taken at once (Jaiganesh and Burtscher, HPDC 2018).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    NUMPY, SPOKES, Algorithm, Array, Block, CudaFile, Device, Engine, Family, Feature, Finding, Kernel, MemoryNeeds,
    Outcome, Result, Run, RunOptions, SortedIds, Workings, by_vertex, positions_in, scatter_into, stays_on_device,
)  # fmt: skip


_CUDA = CudaFile(
    "components", "algorithms/components.cu", ("start_forest", "join_trees", "flatten_forest", "measure_trees")
)


def _roots_on_cpu(engine: Engine, block: Block, is_kept: Array) -> Array:
    return _native.find_roots(engine.pool, block, is_kept)


def _roots_on_gpu(device: Device, block: Block, is_kept: Array) -> Array:
    from trustkit.engines.gpu.device import block_arguments

    parents = device.xp.empty(block.vertices, dtype=np.int32)
    forest = is_kept.view(np.uint8), np.int32(not len(is_kept)), parents
    flatten = "flatten_forest", block.vertices, parents, np.int32(block.vertices)
    device.launch_over(_CUDA, "start_forest", block.vertices, *block_arguments(block), *forest)
    device.launch_over(_CUDA, *flatten)  # Most edges then find their two roots in one step.
    device.launch_over_entries(_CUDA, "join_trees", block, *forest)
    device.launch_over(_CUDA, *flatten)
    return parents


# It gives the lowest id in each vertex's component. Only the entries that are kept count, or all if that is empty.
_ROOTS = Kernel(cpu=_roots_on_cpu, gpu=_roots_on_gpu, takes_reordered=True)


def _measure_on_gpu(device: Device, roots: Array, positions: Array, sizes: Array, firsts: Array) -> None:
    device.launch_over(_CUDA, "measure_trees", len(roots), roots, positions, np.int32(len(roots)), sizes, firsts)


# At each root, it adds its component's size, and lowers a position to the lowest in the component.
_MEASURE = Kernel(cpu=lambda engine, *arrays: _native.measure_trees(*arrays), gpu=_measure_on_gpu)


class Components(NamedTuple):
    numbers: Array  # Each inner id has its component's. The largest is 0, and equals go by their lowest user's id.
    sizes: Array  # Each component has its number of vertices.


def components(run: Run, is_kept: Array | None = None) -> Components:
    """Numbers the components of the entries that are kept, or else those of the graph, with its isolated vertices."""
    engine, xp, block = run.engine, run.engine.xp, run.graph.block
    positions = engine.to_device(SortedIds.of(run, stays_on_device(run), with_isolated=is_kept is None).positions)
    roots = engine.run(_ROOTS, block, xp.empty(0, dtype=np.bool_) if is_kept is None else is_kept)
    vertices = len(positions)
    if vertices > len(roots):
        roots = xp.concatenate([roots, xp.arange(len(roots), vertices, dtype=np.int32)])
    sizes, firsts = xp.zeros(vertices, dtype=np.int32), positions.astype(np.int32)
    engine.run(_MEASURE, roots, positions, sizes, firsts)
    heads = xp.flatnonzero(sizes)
    heads = heads[engine.order_of((vertices - sizes[heads].astype(np.int64)) << 32 | firsts[heads])]
    numbers = xp.empty(vertices, dtype=np.int32)
    scatter_into(numbers, heads, xp.arange(len(heads), dtype=np.int32))
    return Components(numbers.take(roots), sizes[heads])


def _of_graph(workings: Workings) -> Components:
    return components(workings.run)


def _component(workings: Workings) -> Array:
    run, (numbers, sizes) = workings.run, workings.of(_of_graph)
    if not run.groups:
        return numbers
    # Each group's components keep their order, and count from 0 again.
    numbers, groups = run.on_host(numbers), np.empty(len(sizes), np.int64)
    groups[numbers] = run.groups.numbers_of(run.partition.labels.seen)
    order = np.argsort(groups, kind="stable")
    return (positions_in(NUMPY, order) - np.searchsorted(groups[order], groups)).astype(np.int32).take(numbers)


def _check_components(engine: Engine, block: Block) -> Iterator[Finding]:
    roots = engine.run(_ROOTS, block, engine.xp.empty(0, dtype=np.bool_))
    yield "components", len(set(engine.to_host(roots).tolist())), 2
    sizes = engine.xp.zeros(block.vertices, dtype=np.int32)
    engine.run(_MEASURE, roots, roots, sizes, roots.copy())
    yield "the largest component", int(sizes.max()), SPOKES + 1


UNION_FIND = Family("components", (_CUDA,), _check_components)
COMPONENT = Feature(
    "its connected component, numbered from 0 for the largest",
    _component,
    families=(UNION_FIND,),
)


class ConnectedComponents(Algorithm):
    """Give each vertex's connected component.

    Directions are ignored, and an isolated vertex is a component.
    """

    function = "components"
    has_summary = True
    is_about_triangles = False
    takes = ("by",)
    families = COMPONENT.families
    result = Result.table(
        "Rows are in order of id.",
        {
            "vertex": "Your id.",
            "component": "Its number, from 0 for the largest. Those of equal size go by their lowest id.",
        },
    )
    command_example = "components edges.csv -o components.csv"
    python_example = """
        >>> components([(1, 2), (3, 4), (4, 5)])["component"].tolist()
        [1, 1, 0, 0, 0]
    """

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds(showing=48, id_copies=1, per_declared=64)

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        with run.timing():
            numbers = (workings := Workings(run)).of(_component)
        figures = {"components": len(workings.of(_of_graph).sizes)}
        return Outcome(run, figures, by_vertex(run, {"component": numbers}))
