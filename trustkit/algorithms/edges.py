"""The triangles that each edge is in, which is also called its support.

The count's own kernels credit all three edges of each triangle that they find. Under partitions the credits are added
up on disk, and sorted there, so the table is never in memory whole.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from trustkit.algorithms import EDGE_FEATURES
from trustkit.algorithms.kit import (
    ANYWHERE, BY_EDGE, EDGE_NEEDS, EDGE_TRIANGLES, Algorithm, EdgeColumns, Family, MemoryNeeds, Outcome, Result, Rule,
    Run, RunOptions, TriangleFigures, Workings, add_option, by_edge_from, edge_support, feature_columns,
    feature_families, feature_rules, sink_by_edge,
)  # fmt: skip


@dataclass(eq=False)
class Edges(Algorithm):
    """Give each edge's triangles."""

    add: Sequence[str] | None = add_option(EDGE_FEATURES)

    function = "edge_triangles"
    takes = ("values", "by", "order", "time", "window", "equal_times", "method", "reorder", *ANYWHERE)
    omits = ("weight", "default_weight", "merge")
    families = (*EDGE_TRIANGLES, BY_EDGE)
    features = EDGE_FEATURES
    result = Result.table(
        "Each edge comes once, by source and then target.",
        {
            "source, target": "Your ids, the lower first.",
            "triangles": "The triangles that the edge is in.",
        },
    )
    command_example = "edges edges.csv -o support.parquet"
    python_example = """
        >>> edge_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
        [1, 1, 1, 0]
    """

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        return (*self.families, *feature_families(self.add, EDGE_FEATURES))

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        yield from feature_rules(added, EDGE_FEATURES)
        if not any(name.startswith("cycles") for name in added):
            yield Rule("", excludes="directed", why="only the columns of cycles follow directions")

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds() if self.add else EDGE_NEEDS

    def compute(self, run: Run) -> Outcome[TriangleFigures]:
        if not self.add:
            table, triangles = sink_by_edge(run, EdgeColumns.named("triangles"))
            return Outcome(run, {"triangles": triangles}, table)
        support, triangles = (workings := Workings(run)).of(edge_support)
        with run.timing():
            added = feature_columns(self.add, EDGE_FEATURES, workings)
        return Outcome(run, {"triangles": triangles}, by_edge_from(run, {"triangles": support, **added}))
