"""Graphlets: the connected graphs that up to four vertices induce, and each vertex's place, or orbit, in them.

Only squares and 4-cliques are enumerated. Paths, stars, paws and diamonds follow from the degrees and each edge's
triangles, as subgraphs that may have further edges. Subtracting the denser ones, from the clique down, leaves those
that are induced (Ahmed and others, ICDM 2015; Pinar, Seshadhri and Vishal, WWW 2017). The orbits are numbered as in
ORCA (Hočevar and Demšar, Bioinformatics 30, 2014).
"""

from collections.abc import Callable, Iterator, Mapping
from math import comb
from typing import NamedTuple, TypeVar

import numpy as np

from trustkit import _native
from trustkit.algorithms.by_group import ByGroup, Grouped, counts_by_group, grouped_result
from trustkit.algorithms.cliques import CLIQUES, clique_needs, cliques_in, vertex_cliques
from trustkit.algorithms.clustering import OPPOSITE, OPPOSITE_KERNELS, vertex_triangles
from trustkit.algorithms.kit import (
    EDGE_TRIANGLES, Array, ArrayModule, Block, CapacityError, CudaFile, Device, Engine, Family, Feature, Finding, Graph,
    Kernel, MemoryNeeds, Outcome, Result, Run, RunOptions, Workings, edge_support, exact_sum, ratio, views,
    whole_outputs,
)  # fmt: skip
from trustkit.algorithms.patterns import PatternCount, require_room_for_counts
from trustkit.algorithms.squares import SQUARES, square_needs, squares_in, vertex_squares


K = TypeVar("K")
N = TypeVar("N", int, Array, np.ndarray)

_CUDA = CudaFile("graphlets", "algorithms/graphlets.cu", ("sum_near", "sum_neighbours"))
ORBITS = 15
_LARGEST_STAR = 3_810_779  # Beyond this degree, C(degree, 3) is past 2^63.
# Each pattern is found so many times within each denser one. The densest come first.
_WITHIN_GRAPHLETS = {
    "diamond": {"clique": 6},
    "paw": {"diamond": 4, "clique": 12},
    "cycle": {"diamond": 1, "clique": 3},
    "star": {"paw": 1, "diamond": 2, "clique": 4},
    "path": {"cycle": 4, "paw": 2, "diamond": 6, "clique": 12},
}
_WITHIN_ORBITS = {
    13: {14: 3},
    12: {14: 3},
    11: {13: 2, 14: 3},
    10: {12: 2, 13: 2, 14: 6},
    9: {12: 2, 14: 3},
    8: {12: 1, 13: 1, 14: 3},
    7: {11: 1, 13: 1, 14: 1},
    6: {9: 1, 10: 1, 12: 2, 13: 1, 14: 3},
    5: {8: 2, 10: 1, 11: 2, 12: 2, 13: 4, 14: 6},
    4: {8: 2, 9: 2, 10: 1, 12: 4, 13: 2, 14: 6},
    2: {3: 1},
    1: {3: 2},
}


def _induced(counts: dict[K, N], within: Mapping[K, Mapping[K, int]]) -> dict[K, N]:
    for pattern, denser in within.items():
        for other, times in denser.items():
            counts[pattern] = counts[pattern] - (times * counts[other] if times > 1 else counts[other])
    return counts


class _Near(NamedTuple):
    """Holds sums over each vertex's edges. Below, d is the other end's degree, and t the edge's triangles."""

    paths: Array  # d - 1
    stars: Array  # C(d - 1, 2)
    paws: Array  # t(d - 2)
    diamonds: Array  # C(t, 2)


def _on_gpu(device: Device, kernel: str, width: int, block: Block, *values: Array) -> Array:
    device.launch_over_entries(_CUDA, kernel, block, *values, sums := device.zeros(width * block.vertices, np.uint64))
    return sums.view(np.int64)


_SUM_NEAR = Kernel(
    cpu=lambda engine, *given: _native.sum_near(engine.pool, *given),
    gpu=lambda device, *given: _on_gpu(device, "sum_near", len(_Near._fields), *given),
)
# It adds up, at each vertex, its neighbours' int64s.
_SUM_NEIGHBOURS = Kernel(
    cpu=lambda engine, *given: _native.sum_neighbours(engine.pool, *given),
    gpu=lambda device, *given: _on_gpu(device, "sum_neighbours", 1, *given),
)


def _at_neighbours(graph: Graph, values: Array) -> Array:
    return graph.engine.run(_SUM_NEIGHBOURS, graph.block, graph.engine.xp.ascontiguousarray(values))


def _near(workings: Workings) -> _Near:
    require_room_for_counts(graph := workings.run.graph)
    sums = graph.engine.run(_SUM_NEAR, graph.block, views.degrees(graph), workings.of(edge_support)[0])
    return _Near(*(sums[at :: len(_Near._fields)] for at in range(len(_Near._fields))))


def _choose_three(xp: ArrayModule, degrees: Array) -> Array:
    """Divides before it multiplies, so only a result that is itself too large wraps round."""
    pairs, rest = degrees * (degrees - 1) // 2, degrees - 2
    return xp.where(rest % 3 == 0, pairs * (rest // 3), pairs // 3 * rest)


def _opposite_support(workings: Workings) -> Array:
    """Adds up, over each vertex's triangles, those of the opposite edge."""
    sums = whole_outputs(workings.run, OPPOSITE, workings.of(edge_support)[0].astype(np.float64))
    if len(sums) and float(sums.max()) >= 2**53:
        raise CapacityError("a vertex is in too many diamonds for its orbits to be exact")
    return sums.astype(np.int64)


def _check_stars(degrees: Array, orbits: Mapping[int, Array]) -> None:
    """Refuses a hub whose stars do not fit. The other orbits' sums are bounded by the edges."""
    is_hub = degrees > _LARGEST_STAR
    hubs = (column[is_hub].tolist() for column in (degrees, *(orbits[denser] for denser in _WITHIN_ORBITS[7])))
    for degree, *denser in zip(*hubs, strict=True):
        if comb(degree, 3) - sum(denser) >= 2**63:
            raise CapacityError(
                f"the column orbit7 would pass 2^63 at a vertex of degree {degree:,}; "
                "the command graphlets gives the totals at any size"
            )


def _orbits(workings: Workings) -> dict[str, Array]:
    graph, near, triangles = workings.run.graph, workings.of(_near), workings.of(vertex_triangles)
    degrees, twice = views.degrees(graph), 2 * triangles
    pairs = degrees * (degrees - 1)
    counts = [
        degrees,
        near.paths,
        pairs // 2,
        triangles,
        _at_neighbours(graph, near.paths) - pairs - twice,
        (degrees - 1) * near.paths - twice,
        near.stars,
        _choose_three(graph.engine.xp, degrees),
        workings.of(vertex_squares),
        _at_neighbours(graph, triangles) - twice,
        near.paws,
        triangles * (degrees - 2),
        _opposite_support(workings) - triangles,
        near.diamonds,
        workings.of(vertex_cliques, 4),
    ]
    _check_stars(degrees, orbits := _induced(dict(enumerate(counts)), _WITHIN_ORBITS))
    return {f"orbit{number}": column for number, column in orbits.items()}


def _square_clustering(workings: Workings) -> Array:
    """Each path of three edges through a vertex may close a square, and each square closes two."""
    graph, squares = workings.run.graph, workings.of(vertex_squares)
    steps = views.degrees(graph) - 1
    paths = steps * _at_neighbours(graph, steps) - 2 * workings.of(vertex_triangles)
    return ratio(graph.engine.xp, squares, paths - squares)


def _check_sums(engine: Engine, block: Block) -> Iterator[Finding]:
    fours = engine.xp.full(block.vertices, 4, dtype=np.int64)
    yield "sums of neighbours", int(engine.run(_SUM_NEIGHBOURS, block, fours).sum()), 8 * block.entries
    found = engine.run(_SUM_NEAR, block, fours, engine.xp.full(block.entries, 2, dtype=np.int32))
    yield "sums of edges", int(found.sum()), 2 * (3 + 3 + 4 + 1) * block.entries


_SUMS = Family("graphlets", (_CUDA,), _check_sums)
_FAMILIES = (*EDGE_TRIANGLES, SQUARES, CLIQUES, _SUMS)
VERTEX_ORBITS = Feature(
    "how often it has each place in an induced graphlet, in orbit0 to orbit14",
    _orbits,
    ORBITS,
    families=(*_FAMILIES, *OPPOSITE_KERNELS),
)
SQUARE_CLUSTERING = Feature(
    "the share of its possible squares that exist, as in NetworkX", _square_clustering, families=(SQUARES, _SUMS)
)


def _induced_counts(
    workings: Workings, add_up: Callable[[Array], N], triangles: N, squares: N, cliques: N
) -> dict[str, N]:
    """Counts in a whole graph or in each group, as ``add_up`` does with a value for each vertex."""
    near, degrees = workings.of(_near), views.degrees(workings.run.graph)
    counts = {
        "path": add_up((degrees - 1) * near.paths) // 2 - 3 * triangles,
        "star": add_up(near.stars) // 3,
        "cycle": squares,
        "paw": add_up(near.paws) // 2,
        "diamond": add_up(near.diamonds) // 2,
        "clique": cliques,
    }
    return _induced(counts, _WITHIN_GRAPHLETS)


class Graphlets(PatternCount):
    """Count each connected graph that four vertices induce.

    They are the path, the star, the cycle, the paw, the diamond and the clique.
    """

    function = "graphlet_census"
    is_about_triangles = False
    grouped = "trustkit.algorithms.graphlets:GroupedGraphlets"
    result = Result(
        "dict[str, int]",
        "Exact counts under ``path``, ``star``, ``cycle``, ``paw``, ``diamond`` and ``clique``. Any four vertices "
        "count under one of them at most.",
        figure="census",
    )
    command_example = "graphlets edges.csv"
    python_example = """
        >>> graphlet_census([(1, 2), (2, 3), (3, 1), (3, 4)])["paw"]
        1
    """
    families = _FAMILIES

    def needs(self, options: RunOptions) -> MemoryNeeds:
        squares, cliques = square_needs(options), clique_needs(options)
        return squares._replace(
            task_per_entry=squares.task_per_entry + cliques.task_per_entry + 4,
            task_per_vertex=squares.task_per_vertex + 64,
        )

    def compute(self, run: Run) -> Outcome[dict[str, dict[str, int]]]:
        with run.timing():
            workings = Workings(run.on(run.graph))  # A cluster shares out only what is enumerated.
            triangles = workings.of(edge_support)[1]
            census = _induced_counts(workings, exact_sum, triangles, squares_in(run), cliques_in(run, 4))
        return Outcome(run, {"census": census})


class GroupedGraphlets(Grouped):
    """Count the graphlets of four vertices in each group of rows, as a graph of its own."""

    function = "grouped_graphlets"
    is_about_triangles = False
    result = grouped_result("the others are the counts of :func:`graphlet_census`.")
    python_example = """
        >>> grouped_graphlets([(1, 2), (2, 3), (3, 1), (3, 4), (1, 2)], by=[7, 7, 7, 7, 8])["paw"].tolist()
        [1, 0]
    """
    families = _FAMILIES

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        workings, add_up = Workings(run), ByGroup(run).exact
        with run.timing():
            workings.of(edge_support)  # Each vertex's triangles then follow from it.
            triangles = add_up(workings.of(vertex_triangles)) // 3
            squares, cliques = add_up(vertex_squares(workings)) // 4, add_up(vertex_cliques(workings, 4)) // 4
            counts = _induced_counts(workings, add_up, triangles, squares, cliques)
        return Outcome(run, {}, counts_by_group(run, counts))
