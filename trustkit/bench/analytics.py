"""The contenders for what is not a plain count. Each still ends in one whole number, on which all must agree."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit.bench import contenders, cycles, maximal_cliques, null_models, patterns, timed
from trustkit.bench.contenders import CONTENDERS, NETWORKX_MOST_ROWS, SERIAL, Answer, Contender, Problem, Steps

if TYPE_CHECKING:
    import cudf
    import cugraph
    import networkit as nk

    from trustkit.engines import EngineName
    from trustkit.graph.graph import Graph

_MATCHES, _SCORE_STEP = 10, 0.5 / np.pi


def _trustkit(engine: EngineName, work: Callable[[Problem, Graph], Answer], problem: Problem) -> Steps:
    """Returns trustkit's steps for an analytic. On a GPU it starts from a device frame, as cuGraph does."""
    import trustkit

    if engine == "cpu":
        return contenders.trustkit_steps(engine, partial(work, problem), problem)
    build = partial(trustkit.load, contenders.on_device(problem), engine=engine, threads=problem.threads)
    return contenders.steps_on_gpu(build, partial(work, problem))


def _ours(work: Callable[[Problem, Graph], Answer]) -> tuple[Contender, Contender]:
    return (
        Contender("trustkit gpu", "trustkit", partial(_trustkit, "gpu", work), needs_gpu=True, like_for_like=True),
        Contender("trustkit cpu", "trustkit", partial(_trustkit, "cpu", work)),
    )


def _cugraph(start: Callable[[Problem], Steps]) -> Contender:
    return Contender("cuGraph", "cugraph", start, "cugraph", needs_gpu=True, like_for_like=True, needs_pool=True)


def _vertices(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    return partial(contenders.triangles_in, trustkit.vertex_triangles(graph), "triangles")


def _truss(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    return len(trustkit.truss(graph, problem.k))


def _cugraph_truss(problem: Problem) -> Steps:
    import cugraph

    build = partial(contenders.cugraph_graph, contenders.device_frame(problem))
    return Steps(build, lambda graph: cugraph.k_truss(graph, problem.k).number_of_edges, contenders.synchronize_gpu)


def graphblas_truss(problem: Problem) -> Steps:
    """Finds the truss as LAGraph does: it counts each edge's triangles and drops those with too few, until none
    goes.
    """
    import graphblas as gb

    def build() -> gb.Matrix:
        lower = contenders.lower_triangle(problem.sources, problem.targets, problem.vertices, "hubs first")
        return lower.ewise_add(lower.T, gb.binary.any).new().wait()

    def truss(matrix: gb.Matrix) -> int:
        before = None
        while problem.k > 2 and matrix.nvals != before:
            before, support = (
                matrix.nvals,
                gb.semiring.plus_pair[gb.dtypes.UINT32](matrix @ matrix.T).new(mask=matrix.S),
            )
            matrix = support.select(">=", problem.k - 2).new()
        return matrix.nvals // 2

    gb.ss.config["nthreads"] = problem.threads
    return Steps(build, truss)


def networkx_truss(problem: Problem) -> Steps:
    import networkx as nx

    return Steps(
        partial(contenders.networkx_graph, problem), lambda graph: nx.k_truss(graph, problem.k, backend="networkx").size
    )


def triangles_behind(sources: np.ndarray, targets: np.ndarray, jaccard: np.ndarray) -> int:
    """Returns the number of triangles that the edges' coefficients imply, so that a wrong one shows."""
    sources, targets, jaccard = sources.astype(np.int64), targets.astype(np.int64), jaccard.astype(np.float64)
    degrees = np.bincount(np.concatenate([sources, targets]))
    return int(np.rint(jaccard * (degrees[sources] + degrees[targets]) / (1 + jaccard)).sum()) // 3


def _from_frame(frame: cudf.DataFrame, *columns: str) -> int:
    return triangles_behind(*(frame[name].to_numpy() for name in columns))


def _jaccard(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    return partial(_from_frame, trustkit.similarity(graph, measures=["jaccard"]), "source", "target", "jaccard")


def _cugraph_jaccard(problem: Problem) -> Steps:
    """Gives cuGraph the edges as its pairs, and no loops. Unasked it scores all pairs within two hops."""
    import cugraph

    frame = contenders.device_frame(problem)

    def build() -> tuple[cugraph.Graph, cudf.DataFrame]:
        graph = contenders.cugraph_graph(frame[frame["source"] != frame["destination"]])
        return graph, graph.view_edge_list()[["source", "destination"]]

    def score(built: tuple[cugraph.Graph, cudf.DataFrame]) -> Answer:
        return partial(_from_frame, cugraph.jaccard(*built), "first", "second", "jaccard_coeff")

    return Steps(build, score, contenders.synchronize_gpu)


def _networkit_jaccard(problem: Problem) -> Steps:
    import networkit as nk

    def total(graph: nk.Graph, scores: list[float]) -> int:
        ends = np.array([(a, b, graph.edgeId(a, b)) for a, b in graph.iterEdges()]).reshape(-1, 3).astype(np.int64)
        return triangles_behind(ends[:, 0], ends[:, 1], np.array(scores)[ends[:, 2]])

    def score(graph: nk.Graph) -> Answer:
        triangles = nk.sparsification.TriangleEdgeScore(graph).run().scores()
        return partial(total, graph, nk.distance.JaccardSimilarityAttributizer(graph, triangles).getAttribute())

    return Steps(partial(contenders.indexed_networkit_graph, problem), score)


def _igraph_jaccard(problem: Problem) -> Steps:
    def total(scores: list[float]) -> int:
        return triangles_behind(*contenders.simple_edges(problem), np.array(scores))

    def build() -> Callable[[], list[float]]:
        graph = contenders.igraph_graph(problem)
        return partial(graph.similarity_jaccard, pairs=graph.get_edgelist(), loops=False)

    return Steps(build, lambda score: partial(total, score()))


def steps_in(scores: np.ndarray) -> int:
    """Adds up the scores in whole steps. No fraction lies on a step, so 32-bit floats give the same total."""
    return int(np.floor(scores.astype(np.float64) / _SCORE_STEP).sum())


def _matches(problem: Problem, graph: Graph) -> Answer:
    import trustkit

    frame = trustkit.recommend(graph, top=_MATCHES, include_edges=True)
    return lambda: steps_in(frame["score"].to_numpy())


def _cugraph_matches(problem: Problem) -> Steps:
    """Scores all pairs within two hops, and keeps each vertex's best. cuGraph's topk is over the whole graph."""
    import cugraph

    frame = contenders.device_frame(problem)

    def best(graph: cugraph.Graph) -> Answer:
        pairs = cugraph.all_pairs_jaccard(graph)
        pairs = pairs[pairs["first"] != pairs["second"]].sort_values("jaccard_coeff", ascending=False)
        kept = pairs.groupby("first").head(_MATCHES)
        return lambda: steps_in(kept["jaccard_coeff"].to_numpy())

    build = partial(contenders.cugraph_graph, frame[frame["source"] != frame["destination"]])
    return Steps(build, best, contenders.synchronize_gpu)


def similaripy_matches(problem: Problem) -> Steps:
    """Asks for one more, since similaripy counts each vertex among its own best."""
    import scipy.sparse
    import similaripy

    def total(found: scipy.sparse.csr_array) -> int:
        # Each row's best is a 1, which is its own or that of a twin.
        return steps_in(found.data) - int(np.count_nonzero(np.diff(found.indptr))) * steps_in(np.ones(1))

    options = {"k": _MATCHES + 1, "verbose": False, "format_output": "csr", "num_threads": problem.threads}
    build = partial(contenders.symmetric_matrix, problem, np.float32)
    return Steps(build, lambda matrix: partial(total, similaripy.jaccard(matrix, **options)))


class Analytic(NamedTuple):
    result: str
    contenders: tuple[Contender, ...]
    answer: str = "triangles"  # The contenders agree on a number of these.
    has_k: bool = False
    is_timed: bool = False


_BY_NAME = {each.name: each for each in CONTENDERS}
ANALYTICS = {
    "count": Analytic("the count", CONTENDERS),
    "vertices": Analytic(
        "each vertex's count",
        (*_ours(_vertices), *(_BY_NAME[name] for name in ("cuGraph", "NetworKit clustering", "NetworkX"))),
    ),
    "truss": Analytic(
        "the k-truss",
        (
            *_ours(_truss),
            _cugraph(_cugraph_truss),
            Contender("GraphBLAS", "graphblas", graphblas_truss, "graphblas"),
            Contender("NetworkX", "networkx", networkx_truss, "networkx", most_rows=NETWORKX_MOST_ROWS, remark=SERIAL),
        ),
        "edges in the truss",
        has_k=True,
    ),
    "jaccard": Analytic(
        "each edge's Jaccard coefficient",
        (
            *_ours(_jaccard),
            _cugraph(_cugraph_jaccard),
            Contender("NetworKit", "networkit", _networkit_jaccard, "networkit"),
            Contender("igraph", "igraph", _igraph_jaccard, "igraph", remark=SERIAL),
        ),
    ),
    "recommend": Analytic(
        "each vertex's ten best matches by Jaccard",
        (
            *_ours(_matches),
            _cugraph(_cugraph_matches),
            Contender("similaripy", "similaripy", similaripy_matches, "similaripy"),
        ),
        "steps of score",
    ),
    "cores": Analytic(
        "each vertex's core number",
        (
            *_ours(patterns.cores),
            _cugraph(patterns.cugraph_cores),
            Contender("NetworKit", "networkit", patterns.networkit_cores, "networkit"),
            Contender("igraph", "igraph", patterns.igraph_cores, "igraph", remark=SERIAL),
        ),
        "levels of core over all vertices",
    ),
    "components": Analytic(
        "each vertex's component",
        (
            *_ours(patterns.components),
            _cugraph(patterns.cugraph_components),
            Contender("NetworKit", "networkit", patterns.networkit_components, "networkit"),
            Contender("igraph", "igraph", patterns.igraph_components, "igraph", remark=SERIAL),
        ),
        "edges in a spanning forest",
    ),
    "cliques": Analytic(
        "the number of k-cliques",
        (*_ours(patterns.cliques), Contender("igraph", "igraph", patterns.igraph_cliques, "igraph", remark=SERIAL)),
        "cliques",
        has_k=True,
    ),
    "maximal_cliques": Analytic(
        "every maximal clique",
        (
            *_ours(maximal_cliques.listed),
            Contender("igraph", "igraph", maximal_cliques.igraph_listed, "igraph", remark=SERIAL),
        ),
        "vertices over all cliques",
    ),
    "squares": Analytic(
        "the number of squares",
        (*_ours(patterns.squares), Contender("igraph", "igraph", patterns.igraph_squares, "igraph", remark=SERIAL)),
        "squares",
    ),
    "square_clustering": Analytic(
        "each vertex's square clustering",
        (
            *_ours(patterns.square_clustering),
            Contender("NetworKit", "networkit", patterns.networkit_square_clustering, "networkit"),
        ),
        "steps of score",
    ),
    "orbits": Analytic(
        "each vertex's 15 orbits",
        (*_ours(patterns.orbits), Contender("pyfglt", "pyfglt", patterns.pyfglt_orbits, "pyfglt", remark=SERIAL)),
        "weighted orbits",
    ),
    "cycles": Analytic(
        "the number of cycles of up to k edges",
        (*_ours(cycles.cycles), Contender("igraph", "igraph", cycles.igraph_cycles, "igraph", remark=SERIAL)),
        "cycles",
        has_k=True,
    ),
    "rewire": Analytic(
        "one random graph of the same degrees, at ten trials for each edge",
        (
            *_ours(null_models.rewire),
            Contender("NetworKit", "networkit", null_models.networkit_rewire, "networkit", remark=SERIAL),
            Contender("igraph", "igraph", null_models.igraph_rewire, "igraph", remark=SERIAL),
        ),
        "wedges, which the degrees fix",
    ),
    "motifs": Analytic("the 36 motifs of three events", timed.MOTIFS, "weighted motifs", is_timed=True),
    "closed": Analytic("the cycles of up to 6 that each event closes", timed.CYCLES, "rows", is_timed=True),
    "fans": Analytic("each event's fans and activity", timed.FANS, "rows", is_timed=True),
}
ANALYTIC_HELP = f"What to measure: {', '.join(ANALYTICS)}."
K_HELP = f"The truss to find, the size of the cliques, or the longest cycle. The default is {contenders.USUAL_K}."
