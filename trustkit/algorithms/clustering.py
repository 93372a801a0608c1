"""Clustering, which is the share of a vertex's pairs of neighbours that are linked. It serves stats and vertices.

Without directions or values it follows from each vertex's triangles. With them there are three formulas:

networkx   Fagiolo, Phys. Rev. E 76 (2007), for directions; Onnela and others, Phys. Rev. E 71 (2005), for values.
           Both sum, over a vertex's triangles, the product of one number from each edge.
ldbc       LDBC Graphalytics: the share of the possible arcs among a vertex's neighbours that exist.
barrat     Barrat and others, PNAS 101 (2004). It needs only each edge's triangles.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from trustkit.algorithms.kit import (
    ANYWHERE, EDGE_TRIANGLES, LARGEST_WHOLE, MUTUAL, NUMPY, PER_VERTEX, SUPPORT, VALUE, VERTEX_TRIANGLES, Algorithm,
    Array, ArrayModule, Block, ByInnerId, Engine, EntryValues, Group, InputError, MemoryNeeds, Payload, Rule, Run,
    RunOptions, Sink, Table, Task, TriangleFigures, VertexTotals, Workings, degrees_in, edge_support, exact_sum, flag,
    option, ratio, run_tasks, sink_families, sink_files, some_vertices, sum_at_vertices, take, total, values_in,
)  # fmt: skip
from trustkit.algorithms.triads import (
    CENSUS_KERNELS, CLOSED, KINDS_KERNELS, LINKS, directed_transitivity, vertex_triads, weighted_triads,
)  # fmt: skip
from trustkit.graph.selftest import only_with
from trustkit.io.ids.conversion import sort_order
from trustkit.run.tables.by_vertex import values_at
from trustkit.structures.groups import Groups

# Given a float64 on each entry, these add at a triangle's vertices the product of the three, or the opposite one.
PRODUCT = Sink("Product", "vertex", np.float64, native="product", cuda=sink_files("clustering", "Product"))
OPPOSITE = Sink("Opposite", "vertex", np.float64, native="opposite", cuda=sink_files("clustering", "Opposite"))
_PRODUCT_KERNELS = sink_families(PRODUCT, np.float64(VALUE), 3 * VALUE**3)
OPPOSITE_KERNELS = sink_families(OPPOSITE, np.float64(VALUE), 3 * VALUE)
FORMULAS = ("networkx", "ldbc", "barrat")
PLAIN_NEEDS = MemoryNeeds(task_per_entry=9, task_per_vertex=64, beside_tasks=8, computing=48)
VALUED_NEEDS = PLAIN_NEEDS._replace(task_per_entry=15, beside_tasks=32, computing=96)
_RANKED_AT_ONCE = 1 << 16
_LARGEST_IS_ZERO = (
    f"the largest value is 0, and the formula divides by it; {flag('drop_zeros', True)} leaves such edges out"
)


class PerVertex(NamedTuple):
    """Holds three columns, each by inner id, for the vertices that have an edge."""

    degree: Array
    triangles: Array
    clustering: Array


def vertex_triangles(workings: Workings) -> Array:
    """Returns each vertex's triangles, from its triads or from each entry's if those are known already."""
    if vertex_triads in workings:
        return weighted_triads(workings, dict.fromkeys(CLOSED, 1))
    if edge_support not in workings:
        return total(workings.run, PER_VERTEX)
    return _triangles_from(workings.run, workings.of(edge_support)[0].astype(np.float64))


def _plain(workings: Workings) -> PerVertex:
    triangles, degrees = workings.of(vertex_triangles), degrees_in(run := workings.run)
    return PerVertex(degrees, triangles, 2 * triangles / run.xp.maximum(degrees * (degrees - 1), 1))


def _arcs(held: Payload, xp: ArrayModule, cells: Array) -> Array:
    return xp.where(held.directions(cells) == MUTUAL, 2.0, 1.0)


def _roots(held: Payload, directed: bool, largest: float | Array, xp: ArrayModule, cells: Array) -> Array:
    if not directed:
        return xp.cbrt(held.edge_values(xp, cells) / largest)
    down, up = held.arc_values(xp, cells)
    return xp.cbrt(down / largest) + xp.cbrt(up / largest)


def _extremes_in(held: Payload, directed: bool, engine: Engine, block: Block) -> tuple[float, bool]:
    """Returns the largest value, and whether any is not 0."""
    if block.payload is None or not block.entries:
        return -np.inf, False
    xp = engine.xp
    sides = held.arc_values(xp, block.payload, -np.inf) if directed else [held.edge_values(xp, block.payload)]
    largest = max(float(side.max()) for side in sides)
    return largest, bool(largest) or any(bool(((side != 0) & (side != -np.inf)).any()) for side in sides)


def largest_value(run: Run) -> float:
    """Returns what NetworkX's formula divides by, or 1 where that cannot matter."""
    found = list(
        run.partition.map_blocks_on_engine(partial(_extremes_in, run.payload, bool(run.options.read.directed)))
    )
    if not any(has_values for _, has_values in found):
        return 1.0
    if not (largest := max(value for value, _ in found)):
        raise InputError(_LARGEST_IS_ZERO)
    return largest


def _largest_in_groups(run: Run, groups: Groups) -> Array:
    """Returns the same for each entry, from its own group."""
    block, held = run.graph.block, run.payload
    assert block.payload is not None
    cells, numbers = run.on_host(block.payload), groups.numbers_of(run.partition.labels.seen)[run.on_host(block.ids)]
    largest, has_values = np.full(len(groups.values), -np.inf), np.zeros(len(groups.values), bool)
    for side in held.arc_values(NUMPY, cells, -np.inf) if held.directed else [held.edge_values(NUMPY, cells)]:
        np.maximum.at(largest, numbers, side)
        has_values[numbers[(side != 0) & (side != -np.inf)]] = True
    if (has_values & (largest == 0)).any():
        raise InputError(f"in a group, {_LARGEST_IS_ZERO}")
    return run.engine.to_device(np.where(has_values, largest, 1.0)[numbers])


def _by_products(workings: Workings, found: PerVertex, largest: float | None) -> Array:
    run = workings.run
    held, directed, xp = run.payload, bool(run.options.read.directed), run.xp
    if vertex_triads in workings and not run.options.has_values:
        products = weighted_triads(workings, {name: 2 ** int(name[0]) for name in CLOSED})  # A mutual link is two arcs.
    elif not run.options.has_values:
        products = total(run, PRODUCT, partial(_arcs, held))
    else:
        scale = _largest_in_groups(run, run.groups) if run.groups else largest or largest_value(run)
        products = total(run, PRODUCT, partial(_roots, held, directed, scale))
    if not directed:
        return ratio(xp, 2 * products, found.degree * (found.degree - 1))
    arcs = sum_at_vertices(run, partial(_arcs, held))
    return ratio(xp, products, arcs * (arcs - 1) - 2 * (arcs - found.degree))


def _scaled_values(held: Payload, scale: float, xp: ArrayModule, cells: Array) -> Array:
    return held.edge_values(xp, cells) * scale if scale != 1 else held.edge_values(xp, cells)


def _weighted_support(values: EntryValues, engine: Engine, task: Task, method: str) -> list[np.ndarray]:
    """Adds up each edge's value times its triangles, at both ends of the entries of each of the three blocks."""
    support = engine.intersect(task, SUPPORT, method)[1:]
    return [
        engine.to_host(sums)
        for block, triangles in zip((task.table, task.walk, task.scan), support, strict=True)
        for sums in engine.sum_at_ends(block, triangles * values_in(engine.xp, block, values))
    ]


def _at_both_ends(engine: Engine, block: Block, values: Array) -> Array:
    at_rows, at_ids = engine.sum_at_ends(block, values)
    return at_rows + at_ids


def _triangles_from(run: Run, support: Array) -> Array:
    """Returns each vertex's triangles, given each entry's as float64s."""
    return _at_both_ends(run.engine, run.graph.block, support).astype(np.int64) // 2


def _barrat(workings: Workings, scale: float = 1) -> PerVertex:
    run = workings.run
    values, xp = partial(_scaled_values, run.payload, scale), run.xp
    if run.is_one_task:
        block, support = run.graph.block, workings.of(edge_support)[0].astype(np.float64)
        triangles = _triangles_from(run, support)
        support *= values_in(xp, block, values)
        closed, degrees = _at_both_ends(run.engine, block, support), degrees_in(run)
    else:
        (degrees, triangles, _), totals = _plain(workings), VertexTotals(run, np.float64)
        for task, parts in run_tasks(run, run.tasks(), partial(_weighted_support, values)):
            totals.add(sum(task.places, ()), parts)
        closed = totals.by_inner_id
    possible = sum_at_vertices(run, values) * (degrees - 1)
    if scale == 1 and not bool((xp.isfinite(closed) & xp.isfinite(possible)).all()):
        del closed, possible, triangles
        return _barrat(workings, 2.0**-80)  # The sums overflowed. A power of two changes none of their ratios.
    return PerVertex(degrees, triangles, ratio(xp, closed, possible))


def by_formula(workings: Workings, formula: str | None, largest: float | None = None) -> PerVertex:
    """Returns each vertex's figures.

    Only the clustering uses directions and values. A run on a part of a graph is given the whole's ``largest``.
    """
    if not workings.run.options.has_values:
        return _by_formula(workings, formula, largest)
    with np.errstate(over="ignore", invalid="ignore"):
        found = _by_formula(workings, formula, largest)
        if not np.isfinite(float(found.clustering.sum())):
            raise InputError("the values are so far apart that the clustering is too large for a float")
    return found


def _by_formula(workings: Workings, formula: str | None, largest: float | None) -> PerVertex:
    if formula == "barrat":
        return _barrat(workings)
    run = workings.run
    if run.options.read.directed and not run.options.has_values and formula != "ldbc" and run.is_one_task:
        workings.of(vertex_triads)  # This one pass then gives the triangles, the clustering and the transitivity.
    found = _plain(workings)
    if formula == "ldbc":
        arcs = total(run, OPPOSITE, partial(_arcs, run.payload))
        return found._replace(clustering=ratio(run.xp, arcs, found.degree * (found.degree - 1)))
    return found._replace(clustering=_by_products(workings, found, largest)) if run.options.payload else found


def leaders(run: Run, found: PerVertex, count: int, added: ByInnerId | None = None) -> Table:
    """Returns the vertices with the most triangles. Ties go to the higher degree, and then to the lower id."""
    columns = {name: run.on_host(values) for name, values in found._asdict().items()}
    labels, connected = run.partition.labels, len(found.degree)
    # A column such as the components has values for the isolated vertices too, and those follow the whole of everyone.
    longest = max(map(len, (added or {}).values()), default=0)
    ids = labels.everyone(max(count, longest) - connected) if count > connected else labels.seen[:connected]
    best = np.empty(0, np.int64)
    for start in range(0, len(ids), step := max(_RANKED_AT_ONCE, count)):
        inner = np.arange(start, min(start + step, len(ids)))
        if len(best) == count:
            inner = inner[values_at(columns, inner)["triangles"] >= values_at(columns, best[-1:])["triangles"]]
        inner = np.concatenate([best, inner])
        rivals = values_at(columns, inner := inner[sort_order(take(ids, inner))])
        best = inner[np.lexsort((-rivals["degree"], -rivals["triangles"]))[:count]]
    return some_vertices(run, {**columns, **(added or {})}, ids, best)


class TopVertex(TypedDict):
    vertex: Hashable
    degree: int
    triangles: int
    clustering: float


class ClusteringFigures(TriangleFigures):
    transitivity: float
    average_clustering: float
    min_degree: int
    mean_degree: float
    max_degree: int
    top: NotRequired[list[TopVertex]]
    signed_triangles: NotRequired[dict[str, int]]


def summarize(workings: Workings, found: PerVertex, exclude_low_degree: bool = False) -> ClusteringFigures:
    """Returns the figures of the whole graph. Call it before ``leaders``, whose ids would add to its peak."""
    run = workings.run
    report, degrees, closed_wedges = run.report, found.degree, exact_sum(found.triangles)
    if run.options.read.directed:
        with run.timing():
            transitivity = directed_transitivity(workings)
    else:
        transitivity = closed_wedges / max(exact_sum(degrees * (degrees - 1) // 2), 1)
    averaged = int((degrees >= 2).sum()) if exclude_low_degree else report.vertices
    return {
        "triangles": closed_wedges // 3,
        "transitivity": transitivity,
        "average_clustering": float(found.clustering.sum()) / max(averaged, 1),
        "min_degree": int(degrees.min()) if report.edges and not report.isolated_vertices else 0,
        "mean_degree": 2 * report.edges / max(report.vertices, 1),
        "max_degree": int(degrees.max()) if report.edges else 0,
    }


def as_records(top: Table) -> list[TopVertex]:
    return [
        cast(TopVertex, dict(zip(batch, row, strict=True)))
        for batch in top.batches()
        for row in zip(*(column.tolist() for column in batch.values()), strict=True)
    ]


@dataclass(eq=False)
class Formula(Algorithm):
    """This is what all that give a clustering have in common."""

    formula: str | None = option(
        "Whose formula the clustering follows: NetworkX's by default, LDBC Graphalytics' for arcs, or Barrat's for "
        "values, as in igraph. Degrees and triangles always ignore directions and values.",
        choices=FORMULAS,
    )

    families = (
        *VERTEX_TRIANGLES,
        *only_with("cells", *EDGE_TRIANGLES, *_PRODUCT_KERNELS, *CENSUS_KERNELS, *KINDS_KERNELS),
        *only_with("directions", *OPPOSITE_KERNELS, LINKS),
    )
    constraints: ClassVar[tuple[Rule, ...]] = (
        Rule("formula=ldbc", needs="directed", excludes="values"),
        Rule("formula=barrat", needs="values", excludes="directed"),
    )


@dataclass(eq=False)
class Clustering(Formula):
    """This is what stats and vertices have in common."""

    top: int | None = option(
        "Give this many of the vertices with the most triangles, highest first.", int, "K", bounds=(1, LARGEST_WHOLE)
    )

    takes: ClassVar[tuple[Group, ...]] = ("values", "method", "reorder", *ANYWHERE)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        needs = VALUED_NEEDS if options.payload else PLAIN_NEEDS
        return needs._replace(showing=24, id_copies=1, records=self.top) if self.top else needs
