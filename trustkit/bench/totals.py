"""Makes one whole number of each analytic's result, on which all its contenders must agree."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MATCH_STEP, CLUSTERING_STEP = 0.5 / np.pi, 0.001 / np.pi


def later(total: Callable[..., int], frame: Any, *columns: str) -> Callable[[], int]:  # noqa: ANN401
    """Returns an answer that takes these columns to the host only once the clock has stopped."""
    return lambda: total(*(frame[name].to_numpy() for name in columns))


def whole_sum(values: ArrayLike) -> int:
    return int(np.asarray(values).astype(np.int64).sum())


def triangles_in(counts: ArrayLike) -> int:
    """Takes those of each vertex, or of each edge."""
    return whole_sum(counts) // 3


def triangles_behind(sources: np.ndarray, targets: np.ndarray, jaccard: np.ndarray) -> int:
    """Returns the number of triangles that the edges' coefficients imply, so that a wrong one shows."""
    sources, targets, jaccard = sources.astype(np.int64), targets.astype(np.int64), jaccard.astype(np.float64)
    degrees = np.bincount(np.concatenate([sources, targets]))
    return triangles_in(np.rint(jaccard * (degrees[sources] + degrees[targets]) / (1 + jaccard)))


def steps_in(scores: ArrayLike, step: float = MATCH_STEP) -> int:
    """Adds up the scores in whole steps. No fraction lies on a step, so 32-bit floats give the same total."""
    return whole_sum(np.asarray(scores, np.float64) / step)


def joining_edges(components: Sequence[int] | np.ndarray) -> int:
    """Returns the edges of a spanning forest, which isolated vertices do not change."""
    return len(components) - len(np.unique(components))


def wedges(degrees: Iterable[int]) -> int:
    """Random graphs of the same degrees differ, but not in these."""
    return sum(degree * (degree - 1) // 2 for degree in map(int, degrees))


def weighted(counts: Iterable[int]) -> int:
    """Gives each count its own weight, so that two which changed places would show."""
    return sum(number * count for number, count in enumerate(counts, 1))
