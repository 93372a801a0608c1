"""The contenders of SuiteSparse:GraphBLAS."""

import graphblas as gb
import numpy as np

from trustkit.bench.contenders import Problem, Steps


def lower_triangle(sources: np.ndarray, targets: np.ndarray, vertices: int, order: str) -> gb.Matrix:
    """Returns L, with the vertices ``as given``, or with the ``hubs first``."""
    if order != "as given":
        degrees = np.bincount(sources, minlength=vertices) + np.bincount(targets, minlength=vertices)
        rank = np.empty(vertices, np.int64)
        rank[np.argsort(-degrees, kind="stable")] = np.arange(vertices)
        sources, targets = rank[sources], rank[targets]
    rows, columns = np.maximum(sources, targets), np.minimum(sources, targets)
    kept = rows != columns
    return gb.Matrix.from_coo(rows[kept], columns[kept], True, nrows=vertices, ncols=vertices).wait()


def factors(lower: gb.Matrix, product: str) -> tuple[gb.Matrix, gb.Matrix]:
    """GraphBLAS takes dot products of rows where the second factor is a transposed view."""
    return lower, lower if product == "L·L" else (lower if product == "L·Lᵀ" else lower.T.new().wait()).T


def masked_product(both: tuple[gb.Matrix, gb.Matrix]) -> int:
    """Returns the sum of the product under the mask L."""
    lower, second = both
    product = gb.semiring.plus_pair[gb.dtypes.INT64](lower @ second).new(mask=lower.S)
    return int(product.reduce_scalar(allow_empty=False).value)


def count(problem: Problem, product: str, order: str) -> Steps:
    gb.ss.config["nthreads"], rows = problem.threads, (problem.sources, problem.targets, problem.vertices)
    return Steps(lambda: factors(lower_triangle(*rows, order), product), masked_product)


def truss(problem: Problem) -> Steps:
    """As LAGraph does, it counts each edge's triangles and drops the edges with too few, until none goes."""

    def build() -> gb.Matrix:
        lower = lower_triangle(problem.sources, problem.targets, problem.vertices, "hubs first")
        return lower.ewise_add(lower.T, gb.binary.any).new().wait()

    def peel(matrix: gb.Matrix) -> int:
        before = None
        while problem.k > 2 and matrix.nvals != before:
            support = gb.semiring.plus_pair[gb.dtypes.UINT32](matrix @ matrix.T).new(mask=matrix.S)
            before, matrix = matrix.nvals, support.select(">=", problem.k - 2).new()
        return matrix.nvals // 2

    gb.ss.config["nthreads"] = problem.threads
    return Steps(build, peel)
