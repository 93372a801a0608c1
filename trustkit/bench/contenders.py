"""The one shape that trustkit's methods and their peers have: build a graph from edges, then count on it.

Every contender gets the same two int32 arrays: the input's rows, repeats and loops included, with ids made dense.
Whatever a library can prepare without counting is charged to its build, never to its count. cuGraph's count repeats
much of a build and counts for each vertex, so the ``like_for_like`` contenders do just what it does, from one frame.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

# This imports the rest of trustkit only where it is used, since a peer's whole process may be what is timed.
if TYPE_CHECKING:
    import cudf
    import pandas as pd
    import scipy.sparse
    from distributed import Client

G = TypeVar("G")
Answer = int | Callable[[], int]  # A function reads the total out, and is not timed.

USUAL_K, MATCHES, TRIALS_PER_EDGE, LONGEST_IN_TIME, SNAP_BATCH = 4, 10, 10, 6, 128
PRODUCTS = ("L·L", "L·Lᵀ", "L·Uᵀ")  # GraphBLAS can count by each of these.


@dataclass(frozen=True)
class Problem:
    sources: np.ndarray
    targets: np.ndarray
    vertices: int
    threads: int
    stack: ExitStack
    workers: int | None = None
    scheduler: str | None = None
    k: int = USUAL_K
    times: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))  # Events have these, and they rise.
    window: int = 0

    def simple_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the edges without loops or repeats. NumPy cleans them much sooner than NetworKit or igraph would."""
        from trustkit.structures.arrays import distinct

        low, high = np.minimum(self.sources, self.targets), np.maximum(self.sources, self.targets)
        keys = distinct((low.astype(np.uint64) << np.uint64(32) | high.astype(np.uint64))[low != high])
        return keys >> np.uint64(32), keys & np.uint64(2**32 - 1)

    def symmetric_matrix(self, dtype: type) -> scipy.sparse.csr_array:
        import scipy.sparse

        a, b = self.simple_edges()
        ends = np.concatenate([a, b]), np.concatenate([b, a])
        return scipy.sparse.csr_array((np.ones(2 * len(a), dtype), ends), (self.vertices,) * 2)

    def events(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"source": self.sources, "target": self.targets, "time": self.times})

    def device_frame(self) -> cudf.DataFrame:
        """cuGraph's counts and offsets have the ids' type. A vertex is in at most one triangle for each edge."""
        import cudf

        id_type = "int32" if 2 * len(self.sources) < 2**31 else "int64"
        return cudf.DataFrame({"source": self.sources, "destination": self.targets}).astype(id_type)

    def client(self, engine: str) -> Client:
        import dask

        from trustkit.options import RunOptions
        from trustkit.scale.cluster import connect

        options = RunOptions(engine=engine, workers=self.workers, scheduler=self.scheduler)
        client = self.stack.enter_context(connect(options)).client
        self.stack.enter_context(dask.config.set(scheduler=client))
        return client


@dataclass(frozen=True)
class Steps(Generic[G]):
    build: Callable[[], G]
    count: Callable[[G], Answer]
    remark: Callable[[G], str] = lambda graph: ""
    kernels: Callable[[G], float | None] = lambda graph: None  # It counts again, for the seconds in our GPU kernels.


@dataclass(frozen=True)
class Contender:
    name: str
    family: str  # what --peer selects
    start: Callable[[Problem], Steps]
    module: str = "trustkit"
    needs_gpu: bool = False
    needs_cluster: bool = False
    most_rows: int | None = None
    remark: str = ""
    like_for_like: bool = False  # a device frame in, and each vertex's count out
    needs_pool: bool = False  # Whether it would otherwise call cudaMalloc for every array.
