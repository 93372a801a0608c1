"""The Python interface. Every function spells out its keywords, for editors, ``help()`` and type checkers."""

from trustkit.api.figures import count_triangles, estimate_triangles, stats, triad_census
from trustkit.api.graphs import generate, load, partition
from trustkit.api.measuring import benchmark, plot_benchmark, profile
from trustkit.api.tables import edge_triangles, list_triangles, similarity, truss, vertex_triangles
from trustkit.engines import gpu_status
from trustkit.graph.graph import Graph
from trustkit.results import Estimate, Stats, StoreInfo

__all__ = [
    "Estimate",
    "Graph",
    "Stats",
    "StoreInfo",
    "benchmark",
    "count_triangles",
    "edge_triangles",
    "estimate_triangles",
    "generate",
    "gpu_status",
    "list_triangles",
    "load",
    "partition",
    "plot_benchmark",
    "profile",
    "similarity",
    "stats",
    "triad_census",
    "truss",
    "vertex_triangles",
]
