"""The figures of stats for each of many graphs.

The graphs are built as one, with no edge between any two, so each kernel is launched once however many there are. A
group's figures are then sums over its vertices.
"""

from __future__ import annotations

import numpy as np

from trustkit.algorithms.algorithm import Result, TriangleFigures
from trustkit.algorithms.clustering import by_formula
from trustkit.algorithms.degrees import in_and_out
from trustkit.algorithms.features import Workings
from trustkit.algorithms.stats import Summary
from trustkit.algorithms.triads import signed_by_vertex, transitive_triples
from trustkit.errors import UsageError
from trustkit.options import Options
from trustkit.run.outcome import Outcome
from trustkit.run.run import Run
from trustkit.run.tables.table import Table
from trustkit.structures.arrays import NUMPY, Array, Columns, ratio
from trustkit.system.records import record
from trustkit.wording import flag


class _ByGroup:
    """Combines values that are by inner id, over each group's vertices that have an edge."""

    def __init__(self, run: Run) -> None:
        assert run.groups
        self._run, self._size = run, len(run.groups.values)
        self._numbers = run.groups.numbers_of(run.partition.labels.seen)
        self.vertices = np.bincount(self._numbers, minlength=self._size)

    def __call__(self, values: Array, combine: np.ufunc = np.add, start: int = 0) -> np.ndarray:
        values = self._run.on_host(values)
        combined = np.full(self._size, start, values.dtype if values.dtype.kind == "f" else np.int64)
        combine.at(combined, self._numbers[: len(values)], values.astype(combined.dtype, copy=False))
        return combined


@record
class GroupedStats(Summary):
    """Give the figures of stats for each group of rows, as a graph of its own."""

    function = "grouped_stats"
    takes = ("values", "method", "by")
    result = Result.table(
        "There is a row for each group, in ascending order. The first column has its value, and the others are the "
        "figures of :func:`stats`. The counts by signs each have their own.",
        {},
    )
    python_example = """
        >>> grouped_stats([(1, 2), (2, 3), (3, 1), (1, 2)], by=["a", "a", "a", "b"])["triangles"].tolist()
        [1, 0]
    """

    def prepare(self, graph: object, options: Options) -> Options:
        if options.read.by is None:
            raise UsageError(f"{flag('by')} is needed: a column, an array, or for a PyG batch {flag('by', 'batch')}")
        return super().prepare(graph, options)

    def _columns(self, run: Run) -> Columns:
        assert run.groups
        found, summed = by_formula(workings := Workings(run), self.formula), _ByGroup(run)
        degrees, triangles, vertices = found.degree, summed(found.triangles) // 3, summed.vertices
        arcs = edges = summed(degrees) // 2
        if run.options.read.directed:
            leaving = workings.of(in_and_out)[1]
            closed, pairs = summed(workings.of(transitive_triples)) // 3, summed(leaving * (leaving - 1))
            arcs = summed(leaving)
        else:
            closed, pairs = 6 * triangles, summed(degrees * (degrees - 1))
        averaged = summed(degrees >= 2) if self.exclude_low_degree else vertices
        isolated = vertices - summed(degrees > 0)
        return {
            "triangles": triangles,
            "transitivity": ratio(NUMPY, closed, pairs),
            "average_clustering": ratio(NUMPY, summed(found.clustering), averaged),
            "min_degree": np.where(isolated > 0, 0, summed(degrees, np.minimum, 2**31)),
            "mean_degree": 2 * edges / vertices,
            "max_degree": summed(degrees, np.maximum),
            **{signs: summed(each) // 3 for signs, each in (signed_by_vertex(run) if self.signed else {}).items()},
            "vertices": vertices,
            "isolated_vertices": isolated,
            "edges": edges,
            "self_loops": run.groups.loops,
            "duplicate_edges": run.groups.links - arcs,
        }

    def compute(self, run: Run) -> Outcome[TriangleFigures]:
        assert run.groups
        with run.timing():
            figures = self._columns(run)
        columns = run.groups.leading(np.arange(size := len(run.groups.values)), figures)
        table = Table(run.engine, size, lambda rows: {name: column[rows] for name, column in columns.items()})
        return Outcome(run, {"triangles": int(np.asarray(figures["triangles"]).sum())}, table)
