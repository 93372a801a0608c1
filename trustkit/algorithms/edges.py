"""The triangles that each edge is in, which is also called its support.

The count's own kernels credit all three edges of each triangle that they find. Under partitions the credits are added
up on disk, and sorted there, so the table is never in memory whole.
"""

from __future__ import annotations

from trustkit.algorithms.algorithm import ANYWHERE, Algorithm, Result, TriangleFigures
from trustkit.options import Options
from trustkit.run.outcome import Outcome
from trustkit.run.run import Run
from trustkit.run.tables.by_edge import EDGE_NEEDS, EdgeColumns, sink_by_edge
from trustkit.scale.needs import Needs


class Edges(Algorithm):
    """Give each edge's triangles."""

    function = "edge_triangles"
    takes = ("method", "reorder", *ANYWHERE)
    result = Result.table(
        "Each edge comes once, by source and then target.",
        {"source, target": "Your ids, the lower first.", "triangles": "The triangles that the edge is in."},
    )
    command_example = "edges edges.csv -o support.parquet"
    python_example = """
        >>> edge_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
        [1, 1, 1, 0]
    """

    def needs(self, options: Options) -> Needs:
        return EDGE_NEEDS

    def compute(self, run: Run) -> Outcome[TriangleFigures]:
        table, triangles = sink_by_edge(run, EdgeColumns.named("triangles"))
        return Outcome(run, {"triangles": triangles}, table)
