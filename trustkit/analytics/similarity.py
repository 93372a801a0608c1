"""How alike two vertices' neighbourhoods are, for every edge or for given pairs.

An edge's common neighbours are its triangles. Given pairs are the walk of a task whose table and scan hold whole lists
of neighbours.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trustkit.analytics import support
from trustkit.analytics.edge_table import BATCH_ROWS, BatchedTable, Batches, EdgeColumns
from trustkit.analytics.neighbourhoods import neighbours
from trustkit.analytics.passes import sum_at_vertices
from trustkit.engines.sink import SUPPORT, Sink, sink_file
from trustkit.errors import UsageError
from trustkit.io.id_lists import IdList
from trustkit.io.ids.lookup import find_vertices
from trustkit.run.run import Needs, Run
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, Columns, distinct, interleave
from trustkit.structures.task import Task
from trustkit.wording import flag

_CUDA = sink_file("similarity", "Common", "CommonOfPairs")
# Given a float64 on each vertex, it adds at each edge of a triangle 1, and the opposite vertex's.
COMMON = Sink("Common", "entry", np.float64, 2, native="common", cuda=_CUDA)
# This one adds only at the walk, which may hold any pairs, while the other blocks may hold any lists.
COMMON_OF_PAIRS = Sink("CommonOfPairs", "walk entry", np.float64, 2, "common_of_pairs", _CUDA, has_pivot=False)
MEASURES = ("jaccard", "overlap", "sorensen", "cosine", "adamic_adar")


def needs(sink: Sink) -> Needs:
    demand = support.NEEDS.demand._replace(beside_tasks=32, computing=80, showing=56)
    return (
        Needs(per_entry=32, per_row=48, demand=demand) if sink.reads_inputs else support.NEEDS._replace(demand=demand)
    )


def check_measures(measures: Sequence[str] | None) -> tuple[str, ...]:
    """In the order of the columns."""
    measures = [measures] if isinstance(measures, str) else measures
    if unknown := [name for name in measures or () if name not in MEASURES]:
        raise UsageError(f"{flag('measures', spelled='--measure')} takes {', '.join(MEASURES)}, not {unknown[0]!r}")
    return tuple(name for name in MEASURES if not measures or name in measures)


def rarity(xp: ArrayModule, degrees: Array) -> Array:
    """What a common neighbour adds to adamic_adar. One of degree 1 is common only to a vertex and itself."""
    return (degrees > 1) / xp.log(xp.maximum(degrees, 2))


def sink_for(measures: Sequence[str]) -> Sink:
    return COMMON if "adamic_adar" in measures else SUPPORT


def _scores(xp: ArrayModule, measures: Sequence[str], a: Array, b: Array, found: Array) -> dict[str, Array]:
    """From float64 degrees of at least 1, and the sink's cells."""
    common = (found if found.ndim == 1 else found[:, 0]).astype(np.float64)
    formulas = {
        "jaccard": lambda: common / (a + b - common),
        "overlap": lambda: common / xp.minimum(a, b),
        "sorensen": lambda: 2 * common / (a + b),
        "cosine": lambda: common / xp.sqrt(a * b),
        "adamic_adar": lambda: xp.ascontiguousarray(found[:, 1]),
    }
    return {"common": found if found.ndim == 1 else common.astype(np.int64)} | {
        name: formulas[name]() for name in measures
    }


@dataclass(frozen=True)
class Scores(EdgeColumns):
    measures: Sequence[str]
    degrees: Array  # by inner id, and once placed by position
    xp: ArrayModule

    def placed(self, run: Run, xp: ArrayModule, positions: Array) -> Scores:
        degrees = xp.empty(len(positions), dtype=np.float64)
        degrees[positions] = self.degrees if xp is self.xp else run.engine.to_host(self.degrees)
        return replace(self, degrees=degrees, xp=xp)

    def of(self, sources: Array, targets: Array, values: Array) -> dict[str, Array]:
        return _scores(self.xp, self.measures, self.degrees.take(sources), self.degrees.take(targets), values)


def _common_of(run: Run, degrees: Array, long: np.ndarray, short: np.ndarray) -> np.ndarray:
    """The longer list goes into the table once, however many pairs it is in."""
    engine, block = run.engine, run.whole.table
    lists = neighbours(engine, block, engine.to_device(distinct(np.concatenate([long, short]))))
    rows, ids = engine.to_device(long), engine.to_device(short)
    walk = engine.sort([interleave(rows, ids, xp=engine.xp)], None, block.rows)
    task = Task(lists, walk, lists, inputs=(rarity(engine.xp, degrees),) * 3)
    run.log.method = "trust"
    found = engine.intersect(task, COMMON_OF_PAIRS, run.log.method).walk.reshape(-1, 2)
    return engine.to_host(found[engine.locate(walk, rows, ids)])


def pair_table(run: Run, pairs: IdList, measures: Sequence[str]) -> Batches:
    """In the order given. The work on the device is done before this returns."""
    labels = run.partition.labels
    inner, codes = find_vertices(labels, run.report.connected_vertices, pairs.ids, pairs.subject)
    with run.timing():
        degrees = sum_at_vertices(run)
        ends, sizes = (
            inner.astype(np.int32).reshape(-1, 2),
            np.append(run.engine.to_host(degrees), 1.0)[inner].reshape(-1, 2),
        )
        found, linked = np.zeros(ends.shape), np.flatnonzero((ends[:, 0] >= 0) & (ends[:, 1] >= 0))
        is_turned = sizes[linked, 0] < sizes[linked, 1]
        found[linked] = _common_of(run, degrees, ends[linked, is_turned + 0], ends[linked, 1 - is_turned])

    def batch(start: int) -> Columns:
        rows = np.arange(start, min(start + BATCH_ROWS, len(ends)))
        named = {"source": labels.shown(codes.take(2 * rows)), "target": labels.shown(codes.take(2 * rows + 1))}
        return {**named, **_scores(NUMPY, measures, sizes[rows, 0], sizes[rows, 1], found[rows])}

    return BatchedTable(batch, len(ends), run.engine.pool)
