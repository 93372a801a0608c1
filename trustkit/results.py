"""The results that are dicts, with their keys."""

from collections.abc import Hashable
from typing import NotRequired, TypedDict


class ReportFigures(TypedDict):
    vertices: int
    isolated_vertices: int
    edges: int
    self_loops: int
    duplicate_edges: int


class TriangleFigures(TypedDict):
    triangles: int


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


class CensusFigures(TriangleFigures):
    census: dict[str, int]


class TrussFigures(TriangleFigures):
    max_truss_k: int
    truss_edges: int


class Interval(TypedDict):
    estimate: int
    low: int
    high: int
    exact: bool
    samples: int


class EstimateFigures(Interval):
    error: float
    confidence: float
    seed: int


class StoreFigures(TypedDict):
    store: str
    partitions: int


class ProfileFigures(TriangleFigures):
    measure: str
    variants: list[dict[str, str | float]]


class Stats(ClusteringFigures, ReportFigures):
    """What :func:`trustkit.stats` returns."""


class Estimate(EstimateFigures, ReportFigures):
    """What :func:`trustkit.estimate_triangles` returns."""


class StoreInfo(StoreFigures, ReportFigures):
    """What :func:`trustkit.partition` returns."""
