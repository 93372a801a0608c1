"""trustkit's methods and their peers, behind one shape: build a graph from edges, then count on it.

Every contender gets the same two int32 arrays: the input's rows, repeats and loops included, with ids made dense.
Whatever a library can prepare without counting is charged to its build, never to its count. cuGraph's count repeats
much of a build and counts for each vertex, so the ``like_for_like`` contenders do just what it does, from one frame.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    import cudf
    import cugraph
    import graphblas as gb
    import igraph
    import networkit as nk
    import networkx as nx
    import scipy.sparse
    from distributed import Client

    from trustkit.engines import EngineName
    from trustkit.engines.engine import MethodName
    from trustkit.engines.gpu.cuda import CudaRuntime
    from trustkit.engines.gpu.engine import GpuEngine
    from trustkit.graph.graph import Graph
    from trustkit.run.run import Run

G = TypeVar("G")
Answer = int | Callable[[], int]  # A function reads the total out, and is not timed.

NETWORKX_MOST_ROWS = 2_000_000
_SPARSE_PRODUCT_MOST_ROWS = 100_000_000
USUAL_K = 4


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


@dataclass(frozen=True)
class Steps(Generic[G]):
    build: Callable[[], G]
    count: Callable[[G], Answer]
    synchronize: Callable[[], None] = lambda: None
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


def synchronize_gpu() -> None:
    import cupy

    cupy.cuda.Device().synchronize()


def steps_on_gpu(build: Callable[[], Graph], count: Callable[[Graph], Answer]) -> Steps:
    def kernels(graph: Graph) -> float:
        runtime = cast("CudaRuntime", cast("GpuEngine", graph.engine).device.runtime)
        return runtime.kernel_seconds(partial(count, graph))

    return Steps(build, count, synchronize_gpu, kernels=kernels)


def trustkit_steps(engine: EngineName, count: Callable[[Graph], Answer], problem: Problem) -> Steps:
    import trustkit

    def build() -> Graph:
        return trustkit.load((problem.sources, problem.targets), engine=engine, threads=problem.threads)

    return steps_on_gpu(build, count) if engine == "gpu" else Steps(build, count)


def _trustkit(engine: EngineName, method: MethodName, problem: Problem) -> Steps:
    """Returns trustkit's steps for the count. What does not fit whole is partitioned, as it would be for a user."""
    import trustkit
    from trustkit.algorithms.count import triangles_in as count
    from trustkit.options import RunOptions
    from trustkit.run.opening import open_run

    whole = trustkit_steps(engine, partial(trustkit.count_triangles, method=method), problem)
    current, fits = problem.stack.enter_context(ExitStack()), True

    def build() -> Graph | Run:
        nonlocal fits
        current.close()
        if fits:
            with suppress(trustkit.CapacityError):
                return whole.build()
        fits, options = False, RunOptions(engine=engine, method=method, threads=problem.threads)
        return current.enter_context(open_run((problem.sources, problem.targets), options))

    def remark(built: Graph | Run) -> str:
        return (
            ""
            if isinstance(built, trustkit.Graph)
            else f"from disk, in {built.partition.n} by {built.partition.n} blocks"
        )

    return Steps(
        build,
        lambda built: whole.count(built) if isinstance(built, trustkit.Graph) else count(built),
        whole.synchronize,
        remark,
        lambda built: whole.kernels(built) if isinstance(built, trustkit.Graph) else None,
    )


def _trustkit_per_vertex(engine: EngineName, problem: Problem) -> Steps:
    import trustkit

    return steps_on_gpu(
        partial(trustkit.load, on_device(problem), engine=engine, threads=problem.threads),
        lambda graph: partial(triangles_in, trustkit.vertex_triangles(graph), "triangles"),
    )


def _papers_trust(problem: Problem) -> Steps:
    import trustkit
    from trustkit.graph.reordering import reordered

    plain = trustkit_steps("gpu", partial(trustkit.count_triangles, method="trust"), problem)

    def build() -> Graph:
        graph = plain.build()
        with graph.engine.session():
            return reordered(graph, "outdegree")

    return steps_on_gpu(build, plain.count)


def _sparse_product(problem: Problem) -> Steps:
    import cupy
    import cupyx.scipy.sparse

    from trustkit.bench.sparse_product import lower_matrix, masked_sum

    ends = np.stack([problem.sources, problem.targets])
    build = partial(lower_matrix, cupy, cupyx.scipy.sparse, ends, problem.vertices)
    return Steps(build, partial(masked_sum, cupy), synchronize_gpu)


def _client(problem: Problem, engine: str) -> Client:
    from trustkit.options import RunOptions
    from trustkit.scale.cluster import connect

    options = RunOptions(engine=engine, workers=problem.workers, scheduler=problem.scheduler)
    client = problem.stack.enter_context(connect(options)).client
    import dask

    problem.stack.enter_context(dask.config.set(scheduler=client))
    return client


def _trustkit_on_cluster(problem: Problem) -> Steps:
    import dask.dataframe as dd
    import pandas as pd

    from trustkit.algorithms.count import triangles_in as count
    from trustkit.options import RunOptions
    from trustkit.run.opening import open_run

    client, current = _client(problem, "auto"), problem.stack.enter_context(ExitStack())
    frame = pd.DataFrame({"source": problem.sources, "target": problem.targets})

    def build() -> Run:
        current.close()
        edges = dd.from_pandas(frame, npartitions=len(client.nthreads()))
        return current.enter_context(open_run(edges, RunOptions(client=client)))

    return Steps(build, count)


def on_device(problem: Problem) -> object:
    """Returns the rows as cuGraph gets them, or without cuDF as two arrays."""
    import cupy

    from trustkit.engines import gpu_libraries
    from trustkit.engines.traits import RAPIDS

    if gpu_libraries() == RAPIDS:
        return device_frame(problem)
    return cupy.asarray(problem.sources), cupy.asarray(problem.targets)


def device_frame(problem: Problem) -> cudf.DataFrame:
    """Returns the rows as a cuDF frame.

    cuGraph's counts and offsets have the ids' type. A vertex is in at most one triangle for each edge.
    """
    import cudf

    id_type = "int32" if 2 * len(problem.sources) < 2**31 else "int64"
    return cudf.DataFrame({"source": problem.sources, "destination": problem.targets}).astype(id_type)


def triangles_in(per_vertex: cudf.DataFrame, column: str) -> int:
    return int(per_vertex[column].astype("int64").sum()) // 3


def cugraph_graph(frame: cudf.DataFrame) -> cugraph.Graph:
    import cugraph

    graph = cugraph.Graph(directed=False)
    graph.from_cudf_edgelist(frame, source="source", destination="destination")
    return graph


def _cugraph(problem: Problem) -> Steps:
    import cugraph

    return Steps(
        partial(cugraph_graph, device_frame(problem)),
        lambda graph: partial(triangles_in, cugraph.triangle_count(graph), "counts"),
        synchronize_gpu,
    )


def _cugraph_on_cluster(problem: Problem) -> Steps:
    import cugraph
    import cugraph.dask
    import dask_cudf
    import distributed
    from cugraph.dask.comms import comms

    # cuGraph finds its cluster through the default client.
    client = problem.stack.enter_context(distributed.Client(_client(problem, "gpu").scheduler.address))
    comms.initialize(p2p=True)
    problem.stack.callback(comms.destroy)

    def build() -> cugraph.Graph:
        edges = dask_cudf.from_cudf(device_frame(problem), npartitions=len(client.nthreads()))
        graph = cugraph.Graph(directed=False)
        graph.from_dask_cudf_edgelist(edges, source="source", destination="destination")
        return graph

    return Steps(build, lambda graph: triangles_in(cugraph.dask.triangle_count(graph).compute(), "counts"))


def simple_edges(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Returns the edges without loops or repeats. NumPy cleans them much sooner than NetworKit or igraph would."""
    from trustkit.structures.arrays import distinct

    low, high = np.minimum(problem.sources, problem.targets), np.maximum(problem.sources, problem.targets)
    keys = distinct((low.astype(np.uint64) << np.uint64(32) | high.astype(np.uint64))[low != high])
    return keys >> np.uint64(32), keys & np.uint64(2**32 - 1)


def symmetric_matrix(problem: Problem, dtype: type) -> scipy.sparse.csr_array:
    import scipy.sparse

    a, b = simple_edges(problem)
    ends = np.concatenate([a, b]), np.concatenate([b, a])
    return scipy.sparse.csr_array((np.ones(2 * len(a), dtype), ends), (problem.vertices,) * 2)


def networkit_graph(problem: Problem) -> nk.Graph:
    import networkit as nk

    nk.setNumberOfThreads(problem.threads)
    graph = nk.Graph(problem.vertices)
    graph.addEdges(simple_edges(problem))
    return graph


def indexed_networkit_graph(problem: Problem) -> nk.Graph:
    graph = networkit_graph(problem)
    graph.indexEdges()
    return graph


def networkit_edge_scores(problem: Problem) -> Steps:
    import networkit as nk

    return Steps(
        partial(indexed_networkit_graph, problem),
        lambda graph: partial(_sum_of_scores, nk.sparsification.TriangleEdgeScore(graph).run()),
    )


def _sum_of_scores(algorithm: nk.base.Algorithm) -> int:
    return int(sum(algorithm.scores())) // 3


def networkit_clustering(problem: Problem) -> Steps:
    import networkit as nk

    def total(graph: nk.Graph, algorithm: nk.base.Algorithm) -> int:
        degrees = np.array([graph.degree(vertex) for vertex in graph.iterNodes()])
        return int(np.rint(np.array(algorithm.scores()) * degrees * (degrees - 1) / 2).sum()) // 3

    def count(graph: nk.Graph) -> Callable[[], int]:
        return partial(total, graph, nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run())

    return Steps(partial(networkit_graph, problem), count)


def igraph_graph(problem: Problem) -> igraph.Graph:
    import igraph

    graph = igraph.Graph(problem.vertices)
    graph.add_edges(zip(*(ends.tolist() for ends in simple_edges(problem)), strict=True))
    return graph


def _igraph(problem: Problem) -> Steps:
    def build() -> tuple[igraph.Graph, int]:
        graph = igraph_graph(problem)
        degrees = np.array(graph.degree())
        return graph, int((degrees * (degrees - 1) // 2).sum())

    def count(
        built: tuple[igraph.Graph, int],
    ) -> int:  # igraph has no count, but its transitivity gives one, exact below 2^50
        graph, wedges = built
        return round(graph.transitivity_undirected(mode="zero") * wedges / 3)

    return Steps(build, count)


def lower_triangle(sources: np.ndarray, targets: np.ndarray, vertices: int, order: str) -> gb.Matrix:
    """Returns GraphBLAS's L, with the vertices ``as given``, or with the ``hubs first``."""
    import graphblas as gb

    if order != "as given":
        degrees = np.bincount(sources, minlength=vertices) + np.bincount(targets, minlength=vertices)
        rank = np.empty(vertices, np.int64)
        rank[np.argsort(-degrees, kind="stable")] = np.arange(vertices)
        sources, targets = rank[sources], rank[targets]
    rows, columns = np.maximum(sources, targets), np.minimum(sources, targets)
    kept = rows != columns
    return gb.Matrix.from_coo(rows[kept], columns[kept], True, nrows=vertices, ncols=vertices).wait()


PRODUCTS = ("L·L", "L·Lᵀ", "L·Uᵀ")


def factors(lower: gb.Matrix, product: str) -> tuple[gb.Matrix, gb.Matrix]:
    """Returns the two factors of a product.

    GraphBLAS takes dot products of rows where the second factor is a transposed view.
    """
    return lower, lower if product == "L·L" else (lower if product == "L·Lᵀ" else lower.T.new().wait()).T


def masked_product(both: tuple[gb.Matrix, gb.Matrix]) -> int:
    """Returns the sum of the product under the mask L."""
    import graphblas as gb

    lower, second = both
    product = gb.semiring.plus_pair[gb.dtypes.INT64](lower @ second).new(mask=lower.S)
    return int(product.reduce_scalar(allow_empty=False).value)


def _graphblas(product: str, order: str, problem: Problem) -> Steps:
    import graphblas as gb

    gb.ss.config["nthreads"] = problem.threads
    return Steps(
        lambda: factors(lower_triangle(problem.sources, problem.targets, problem.vertices, order), product),
        masked_product,
    )


def networkx_graph(problem: Problem) -> nx.Graph:
    import networkx as nx

    pairs = zip(problem.sources.tolist(), problem.targets.tolist(), strict=True)
    return nx.Graph((source, target) for source, target in pairs if source != target)


def _networkx(problem: Problem) -> Steps:
    import networkx as nx

    return Steps(
        partial(networkx_graph, problem), lambda graph: sum(nx.triangles(graph, backend="networkx").values()) // 3
    )


_ENGINES: tuple[EngineName, ...] = ("gpu", "cpu")
_METHODS: tuple[MethodName, ...] = ("auto", "pivot", "trust")
PAPERS_TRUST, SPARSE_PRODUCT = "trustkit gpu, the paper's TRUST", "CuPy sparse product"
SERIAL = "one thread, as the library has no more"
CONTENDERS = (
    *(
        Contender(
            f"trustkit {engine}, {method}", "trustkit", partial(_trustkit, engine, method), needs_gpu=engine == "gpu"
        )
        for engine in _ENGINES
        for method in _METHODS
    ),
    Contender(
        "trustkit gpu, per vertex", "trustkit", partial(_trustkit_per_vertex, "gpu"), needs_gpu=True, like_for_like=True
    ),
    Contender(PAPERS_TRUST, "trustkit", _papers_trust, needs_gpu=True, remark="its build includes the reordering"),
    Contender("trustkit on the cluster", "trustkit", _trustkit_on_cluster, "distributed", needs_cluster=True),
    Contender("cuGraph", "cugraph", _cugraph, "cugraph", needs_gpu=True, like_for_like=True, needs_pool=True),
    Contender("cuGraph on the cluster", "cugraph", _cugraph_on_cluster, "cugraph", needs_gpu=True, needs_cluster=True),
    Contender(SPARSE_PRODUCT, "cupy", _sparse_product, "cupy", needs_gpu=True, most_rows=_SPARSE_PRODUCT_MOST_ROWS),
    *(
        Contender(f"GraphBLAS {product}, {order}", "graphblas", partial(_graphblas, product, order), "graphblas")
        for order in ("hubs first", "as given")
        for product in PRODUCTS
    ),
    Contender("NetworKit clustering", "networkit", networkit_clustering, "networkit"),
    Contender("NetworKit edge scores", "networkit", networkit_edge_scores, "networkit"),
    Contender("igraph", "igraph", _igraph, "igraph", remark=SERIAL),
    Contender("NetworkX", "networkx", _networkx, "networkx", most_rows=NETWORKX_MOST_ROWS, remark=SERIAL),
)
