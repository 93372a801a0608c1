"""The triangle count that CuPy alone allows: the sum of (L·L) ∘ L. It takes NumPy and SciPy just as well."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from trustkit.bench.contenders import Problem, Steps

if TYPE_CHECKING:
    from types import ModuleType

    import scipy.sparse

# cuSPARSE has no mask, and its scratch grows with the products, so the rows go in bands of about so many.
_PRODUCTS_AT_ONCE = 1 << 26


def lower_matrix(xp: ModuleType, sparse: ModuleType, ends: np.ndarray, vertices: int) -> scipy.sparse.csr_matrix:
    """Returns L with the hubs first, which makes for the fewest products."""
    ends = xp.asarray(ends)
    degrees = xp.zeros(vertices, np.int32)
    xp.add.at(degrees, ends.ravel(), 1)
    a, b = xp.argsort(xp.argsort(-degrees))[ends]
    keys = xp.unique((xp.maximum(a, b) << 32 | xp.minimum(a, b))[a != b])
    offsets = xp.searchsorted(keys, xp.arange(vertices + 1, dtype=np.int64) << 32).astype(np.int32)
    # A float holds each sum exactly, since no list is 2^24 long.
    return sparse.csr_matrix((xp.ones(len(keys), np.float32), keys.astype(np.int32), offsets), shape=(vertices,) * 2)


def masked_sum(xp: ModuleType, lower: scipy.sparse.csr_matrix) -> int:
    if not lower.nnz:
        return 0
    products = xp.cumsum(xp.diff(lower.indptr)[lower.indices], dtype=np.int64)
    entries = xp.searchsorted(products, xp.arange(0, int(products[-1]), _PRODUCTS_AT_ONCE))
    cuts = sorted({0, *xp.searchsorted(lower.indptr, entries.astype(np.int32)).tolist(), lower.shape[0]})
    bands = (lower[start:stop] for start, stop in pairwise(cuts))
    return sum(int((band @ lower).multiply(band).data.sum(dtype=np.float64)) for band in bands)


def count(problem: Problem) -> Steps:
    import cupy
    import cupyx.scipy.sparse

    ends = np.stack([problem.sources, problem.targets])
    return Steps(partial(lower_matrix, cupy, cupyx.scipy.sparse, ends, problem.vertices), partial(masked_sum, cupy))
