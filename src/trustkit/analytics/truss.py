"""Trusses. In the k-truss each edge is in k - 2 triangles; an edge's trussness is the largest such k."""

from __future__ import annotations

from collections.abc import Callable

from trustkit import progress
from trustkit.analytics.edge_table import Batches, whole_edge_table
from trustkit.analytics.support import whole_support
from trustkit.results import TrussFigures
from trustkit.run.state import Run


def decompose(run: Run, k: int | None) -> tuple[Callable[[], Batches], TrussFigures]:
    """A function that gives the table of the k-truss, or of all edges, and the figures."""
    trussness, triangles = whole_support(run)
    progress.begin("peeling")
    with run.timing():
        run.engine.peel(run.whole.table, trussness)
        trussness += 2
    figures: TrussFigures = {
        "triangles": triangles,
        "max_truss_k": int(trussness.max()) if len(trussness) else 0,
        "truss_edges": int((trussness >= min(k or 0, 2**31 - 1)).sum()),
    }
    return lambda: whole_edge_table(run, trussness, "trussness", min(k or 0, 2**31 - 1)), figures
