"""trustkit's own contenders."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

import trustkit
from trustkit.bench import totals
from trustkit.bench.contenders import LONGEST_IN_TIME, MATCHES, TRIALS_PER_EDGE, Answer, Problem, Steps
from trustkit.engines import EngineName, gpu_libraries
from trustkit.engines.engine import MethodName
from trustkit.engines.traits import RAPIDS
from trustkit.graph.graph import Graph
from trustkit.graph.reordering import reordered
from trustkit.options import RunOptions

if TYPE_CHECKING:
    import pandas as pd

    from trustkit.engines.gpu.cuda import CudaRuntime
    from trustkit.engines.gpu.engine import GpuEngine
    from trustkit.run.run import Run

Work = Callable[[Problem, Graph], Answer]


def _on_loaded(engine: EngineName, rows: object, work: Callable[[Graph], Answer], problem: Problem) -> Steps:
    def kernels(graph: Graph) -> float | None:
        if engine != "gpu":
            return None
        return cast("CudaRuntime", cast("GpuEngine", graph.engine).device.runtime).kernel_seconds(partial(work, graph))

    return Steps(partial(trustkit.load, rows, engine=engine, threads=problem.threads), work, kernels=kernels)


def analysing(work: Work, engine: EngineName, problem: Problem) -> Steps:
    """On a GPU it starts from the frame that cuGraph gets, or without cuDF from two device arrays."""
    rows: Any = problem.sources, problem.targets
    if engine == "gpu":
        import cupy

        rows = problem.device_frame() if gpu_libraries() == RAPIDS else tuple(map(cupy.asarray, rows))
    return _on_loaded(engine, rows, partial(work, problem), problem)


def _counting_runs(problem: Problem, rows: Callable[[], object], options: RunOptions) -> Steps:
    """Counts on a graph that is never loaded whole. Each build closes the run before it."""
    from trustkit.algorithms.count import triangles_in
    from trustkit.run.opening import open_run

    current = problem.stack.enter_context(ExitStack())

    def build() -> Run:
        current.close()
        return current.enter_context(open_run(rows(), options))

    return Steps(build, triangles_in)


def counting(engine: EngineName, method: MethodName, problem: Problem) -> Steps:
    """What does not fit whole is partitioned, as it would be for a user."""
    rows, fits = (problem.sources, problem.targets), True
    whole = _on_loaded(engine, rows, partial(trustkit.count_triangles, method=method), problem)
    in_parts = _counting_runs(problem, lambda: rows, RunOptions(engine=engine, method=method, threads=problem.threads))

    def build() -> Any:  # noqa: ANN401
        nonlocal fits
        if fits:
            with suppress(trustkit.CapacityError):
                return whole.build()
        fits = False
        return in_parts.build()

    return Steps(
        build,
        lambda built: (whole if fits else in_parts).count(built),
        lambda built: "" if fits else f"from disk, in {built.partition.n} by {built.partition.n} blocks",
        lambda built: whole.kernels(built) if fits else None,
    )


def counting_on_cluster(problem: Problem) -> Steps:
    import dask.dataframe as dd
    import pandas as pd

    client, frame = problem.client("auto"), pd.DataFrame({"source": problem.sources, "target": problem.targets})
    rows = partial(dd.from_pandas, frame, npartitions=len(client.nthreads()))
    return _counting_runs(problem, rows, RunOptions(client=client))


def papers_trust(problem: Problem) -> Steps:
    rows = problem.sources, problem.targets
    plain = _on_loaded("gpu", rows, partial(trustkit.count_triangles, method="trust"), problem)

    def build() -> Graph:
        with (graph := plain.build()).engine.session():
            return reordered(graph, "outdegree")

    return Steps(build, plain.count, kernels=plain.kernels)


def vertices(problem: Problem, graph: Graph) -> Answer:
    return totals.later(totals.triangles_in, trustkit.vertex_triangles(graph), "triangles")


def truss(problem: Problem, graph: Graph) -> Answer:
    return len(trustkit.truss(graph, problem.k))


def jaccard(problem: Problem, graph: Graph) -> Answer:
    frame = trustkit.similarity(graph, measure="jaccard")
    return totals.later(totals.triangles_behind, frame, "source", "target", "jaccard")


def recommend(problem: Problem, graph: Graph) -> Answer:
    return totals.later(totals.steps_in, trustkit.recommend(graph, top=MATCHES, include_edges=True), "score")


def cores(problem: Problem, graph: Graph) -> Answer:
    return totals.later(totals.whole_sum, trustkit.core_numbers(graph), "core")


def components(problem: Problem, graph: Graph) -> Answer:
    return totals.later(totals.joining_edges, trustkit.components(graph), "component")


def cliques(problem: Problem, graph: Graph) -> Answer:
    return trustkit.count_cliques(graph, problem.k)


def maximal_cliques(problem: Problem, graph: Graph) -> Answer:
    """It keeps every frame, as igraph keeps every clique."""
    return partial(sum, map(len, list(trustkit.list_cliques(graph, maximal=True, min_size=2))))


def squares(problem: Problem, graph: Graph) -> Answer:
    return trustkit.count_squares(graph)


def square_clustering(problem: Problem, graph: Graph) -> Answer:
    frame = trustkit.vertex_triangles(graph, add=["square_clustering"])
    return totals.later(partial(totals.steps_in, step=totals.CLUSTERING_STEP), frame, "square_clustering")


def orbits(problem: Problem, graph: Graph) -> Answer:
    frame = trustkit.vertex_triangles(graph, add=["orbits"])
    return lambda: totals.weighted(sum(frame[name].to_numpy().tolist()) for name in list(frame.columns)[4:])


def cycles(problem: Problem, graph: Graph) -> Answer:
    return sum(trustkit.count_cycles(graph, problem.k).values())


def rewire(problem: Problem, graph: Graph) -> Answer:
    frame = trustkit.rewire(graph, rounds=2 * TRIALS_PER_EDGE)  # A trial takes two edges.
    return lambda: totals.wedges(np.bincount(frame.to_numpy().ravel()))


def in_time(work: Callable[..., Answer], engine: EngineName, problem: Problem) -> Steps:
    """Makes whole calls from a frame of events, whereas a peer's loading is charged to its build."""
    options = {"time": "time", "window": problem.window, "engine": engine, "threads": problem.threads}
    return Steps(problem.events, partial(work, **options))


def motifs(frame: pd.DataFrame, **options: Any) -> Answer:  # noqa: ANN401
    """Sorts the counts, since the peer has the motifs in another order."""
    return totals.weighted(sorted(trustkit.motif_census(frame, **options).values()))


def _features(frame: pd.DataFrame, **options: Any) -> Answer:  # noqa: ANN401
    return len(trustkit.event_features(frame, **options))


closed = partial(_features, add=["closed"], max_length=LONGEST_IN_TIME)
fans = partial(_features, add=["fans", "activity"])
