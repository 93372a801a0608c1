"""Trusses. In the k-truss each edge is in k - 2 triangles; an edge's trussness is the largest such k."""

from __future__ import annotations

from trustkit import progress
from trustkit.analytics.support import whole_support
from trustkit.arrays import Array
from trustkit.results import TrussFigures
from trustkit.run.state import Run


def decompose(run: Run, k: int) -> tuple[Array, TrussFigures]:
    """Each entry's trussness, on the device, and the figures of the k-truss."""
    trussness, triangles = whole_support(run)
    progress.begin("peeling")
    with run.timing():
        run.engine.peel(run.whole.table, trussness)
        trussness += 2
    figures: TrussFigures = {
        "triangles": triangles,
        "max_truss_k": int(trussness.max()) if len(trussness) else 0,
        "truss_edges": int((trussness >= k).sum()),
    }
    return trussness, figures
