"""Clustering with directions and values.

networkx   Fagiolo, Phys. Rev. E 76 (2007), for directions; Onnela and others, Phys. Rev. E 71 (2005), for values.
           Both sum, over a vertex's triangles, the product of one number from each edge.
ldbc       LDBC Graphalytics: the share of the possible arcs among a vertex's neighbours that exist.
barrat     Barrat and others, PNAS 101 (2004). It needs only each edge's triangles.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from trustkit.analytics.clustering import PerVertex, per_vertex
from trustkit.analytics.passes import VertexTotals, run_tasks, run_whole, sum_at_vertices, total, values_in, xp_of
from trustkit.engines.engine import Engine
from trustkit.engines.sink import SUPPORT, Sink, sink_file
from trustkit.errors import InputError, UsageError
from trustkit.options import Options
from trustkit.run.run import Run
from trustkit.structures.arrays import Array, ArrayModule, ratio
from trustkit.structures.block import Block
from trustkit.structures.payload import MUTUAL, Payload
from trustkit.structures.task import Task
from trustkit.wording import flag

_CUDA = sink_file("clustering", "Product", "Opposite")
# Given a float64 on each entry, these add at a triangle's vertices the product of the three, or the opposite one.
PRODUCT = Sink("Product", "vertex", np.float64, native="product", cuda=_CUDA)
OPPOSITE = Sink("Opposite", "vertex", np.float64, native="opposite", cuda=_CUDA)
FORMULAS = ("networkx", "ldbc", "barrat")


def check_formula(formula: str | None, options: Options) -> None:
    is_directed, is_weighted = bool(options.read.directed), options.read.weight is not None
    if formula not in (None, *FORMULAS):
        raise UsageError(f"{flag('formula')} takes {', '.join(FORMULAS)}, not {formula!r}")
    if formula == "ldbc" and (is_weighted or not is_directed):
        raise UsageError(
            f"{flag('formula', 'ldbc')} needs {flag('directed', True)}, and has no use for {flag('weight')}"
        )
    if formula == "barrat" and (is_directed or not is_weighted):
        raise UsageError(
            f"{flag('formula', 'barrat')} needs {flag('weight')}, and has no use for {flag('directed', True)}"
        )


def _arcs(held: Payload, xp: ArrayModule, cells: Array) -> Array:
    return (held.directions(cells) == MUTUAL) + 1.0


def _roots(held: Payload, directed: bool, largest: float, xp: ArrayModule, cells: Array) -> Array:
    if not directed:
        return xp.cbrt(held.edge_values(xp, cells) / largest)
    down, up = held.arc_values(xp, cells)
    return xp.cbrt(down / largest) + xp.cbrt(up / largest)


def _extremes_in(held: Payload, directed: bool, engine: Engine, block: Block) -> tuple[float, bool]:
    """The largest value, and whether any is not 0."""
    if block.payload is None or not block.entries:
        return -np.inf, False
    xp = engine.xp
    sides = held.arc_values(xp, block.payload, -np.inf) if directed else [held.edge_values(xp, block.payload)]
    largest = max(float(side.max()) for side in sides)
    return largest, bool(largest) or any(bool(((side != 0) & (side != -np.inf)).any()) for side in sides)


def largest_value(run: Run) -> float:
    """What NetworkX's formula divides by. It is 1 where that cannot matter."""
    found = list(
        run.partition.map_blocks_on_engine(partial(_extremes_in, run.payload, bool(run.options.read.directed)))
    )
    if not any(has_values for _, has_values in found):
        return 1.0
    if not (largest := max(value for value, _ in found)):
        raise InputError(
            f"the largest value is 0, and the formula divides by it; {flag('drop_zeros', True)} leaves such edges out"
        )
    return largest


def _by_products(run: Run, found: PerVertex, largest: float | None) -> Array:
    held, directed, xp = run.payload, bool(run.options.read.directed), found.xp
    if run.options.read.weight is None:
        products = total(run, PRODUCT, partial(_arcs, held))
    else:
        products = total(run, PRODUCT, partial(_roots, held, directed, largest or largest_value(run)))
    if not directed:
        return ratio(xp, 2 * products, found.degrees * (found.degrees - 1))
    arcs = sum_at_vertices(run, partial(_arcs, held))
    return ratio(xp, products, arcs * (arcs - 1) - 2 * (arcs - found.degrees))


def _weighted_support(held: Payload, engine: Engine, task: Task, method: str) -> list[np.ndarray]:
    """At the rows and at the ids of each of the three blocks."""
    support = engine.intersect(task, SUPPORT, method)[1:]
    return [
        engine.to_host(sums)
        for block, triangles in zip((task.table, task.walk, task.scan), support, strict=True)
        for sums in engine.sum_at_ends(block, triangles * values_in(engine.xp, block, held.edge_values))
    ]


def _at_both_ends(engine: Engine, block: Block, values: Array) -> Array:
    at_rows, at_ids = engine.sum_at_ends(block, values)
    return at_rows + at_ids


def _barrat(run: Run) -> PerVertex:
    held, xp = run.payload, xp_of(run)
    if run.is_one_task:
        block, support = run.whole.table, run_whole(run, SUPPORT).astype(np.float64)
        triangles = _at_both_ends(run.engine, block, support).astype(np.int64) // 2
        support *= values_in(xp, block, held.edge_values)
        closed, degrees = _at_both_ends(run.engine, block, support), sum_at_vertices(run)
    else:
        (degrees, triangles, *_), totals = per_vertex(run), VertexTotals(run, np.float64)
        for task, parts in run_tasks(run, run.tasks(), partial(_weighted_support, held)):
            totals.add(sum(task.places, ()), parts)
        closed = totals.by_inner_id
    return PerVertex(degrees, triangles, ratio(xp, closed, sum_at_vertices(run, held.edge_values) * (degrees - 1)), xp)


def by_formula(run: Run, formula: str | None, largest: float | None = None) -> PerVertex:
    """Degrees and triangles ignore directions and values. ``largest`` is for a run on a part of a graph."""
    if formula == "barrat":
        return _barrat(run)
    found = per_vertex(run)
    if formula == "ldbc":
        arcs = total(run, OPPOSITE, partial(_arcs, run.payload))
        return found._replace(clustering=ratio(found.xp, arcs, found.degrees * (found.degrees - 1)))
    return found._replace(clustering=_by_products(run, found, largest)) if run.options.payload else found
