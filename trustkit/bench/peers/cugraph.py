"""cuGraph's contenders, which start from a frame that is on the device already."""

from collections.abc import Callable
from functools import partial

import cudf
import cugraph

from trustkit.bench import totals
from trustkit.bench.contenders import MATCHES, Answer, Problem, Steps


def _graph(frame: cudf.DataFrame) -> cugraph.Graph:
    graph = cugraph.Graph(directed=False)
    graph.from_cudf_edgelist(frame, source="source", destination="destination")
    return graph


def _without_loops(frame: cudf.DataFrame) -> cudf.DataFrame:
    return frame[frame["source"] != frame["destination"]]


def _column(frame: cudf.DataFrame, function: Callable, column: str, total: Callable[..., int]) -> Steps:
    return Steps(partial(_graph, frame), lambda graph: totals.later(total, function(graph), column))


def count(problem: Problem) -> Steps:
    return _column(problem.device_frame(), cugraph.triangle_count, "counts", totals.triangles_in)


def count_on_cluster(problem: Problem) -> Steps:
    import cugraph.dask
    import dask_cudf
    import distributed
    from cugraph.dask.comms import comms

    # cuGraph finds its cluster through the default client.
    client = problem.stack.enter_context(distributed.Client(problem.client("gpu").scheduler.address))
    comms.initialize(p2p=True)
    problem.stack.callback(comms.destroy)

    def build() -> cugraph.Graph:
        edges = dask_cudf.from_cudf(problem.device_frame(), npartitions=len(client.nthreads()))
        graph = cugraph.Graph(directed=False)
        graph.from_dask_cudf_edgelist(edges, source="source", destination="destination")
        return graph

    return Steps(
        build, lambda graph: totals.later(totals.triangles_in, cugraph.dask.triangle_count(graph).compute(), "counts")
    )


def truss(problem: Problem) -> Steps:
    build = partial(_graph, problem.device_frame())
    return Steps(build, lambda graph: cugraph.k_truss(graph, problem.k).number_of_edges)


def jaccard(problem: Problem) -> Steps:
    """Gives cuGraph the edges as its pairs, and no loops. Unasked it scores all pairs within two hops."""
    frame, columns = problem.device_frame(), ("first", "second", "jaccard_coeff")

    def build() -> tuple[cugraph.Graph, cudf.DataFrame]:
        graph = _graph(_without_loops(frame))
        return graph, graph.view_edge_list()[["source", "destination"]]

    return Steps(build, lambda built: totals.later(totals.triangles_behind, cugraph.jaccard(*built), *columns))


def recommend(problem: Problem) -> Steps:
    """Scores all pairs within two hops, and keeps each vertex's best. cuGraph's topk is over the whole graph."""

    def best(graph: cugraph.Graph) -> Answer:
        pairs = cugraph.all_pairs_jaccard(graph)
        pairs = pairs[pairs["first"] != pairs["second"]].sort_values("jaccard_coeff", ascending=False)
        return totals.later(totals.steps_in, pairs.groupby("first").head(MATCHES), "jaccard_coeff")

    return Steps(partial(_graph, _without_loops(problem.device_frame())), best)


def cores(problem: Problem) -> Steps:
    return _column(_without_loops(problem.device_frame()), cugraph.core_number, "core_number", totals.whole_sum)


def components(problem: Problem) -> Steps:
    frame = _without_loops(problem.device_frame())
    return _column(frame, cugraph.weakly_connected_components, "labels", totals.joining_edges)
