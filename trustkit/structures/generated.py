"""A graph that is computed rather than read."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from trustkit.system.thread_pool import ThreadPool

_CHUNK_ROWS = 1 << 17


class Generated(ABC):
    """Any range of its rows can be made alone, so threads and a cluster's workers share the work."""

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @abstractmethod
    def pairs(self, first: int, last: int) -> np.ndarray:
        """Returns some of the rows. Ranges that together cover ``rows`` give each of the graph's rows once."""

    def chunks(self, pool: ThreadPool) -> Iterator[np.ndarray]:
        starts = range(0, self.rows, _CHUNK_ROWS)
        made = pool.map(lambda first: self.pairs(first, min(first + _CHUNK_ROWS, self.rows)), starts)
        for first, pairs in zip(starts, made, strict=True):
            pool.report(first / self.rows)
            yield pairs
