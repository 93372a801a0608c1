"""The analytics on the CPU engine against their peers, each on a graph that is already built."""

import tempfile
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from common import against, print_table, public_graph, run_parts

import trustkit
from trustkit import commands
from trustkit.bench import contenders, harness
from trustkit.bench.contenders import Contender, Problem, Steps
from trustkit.bench.report import seconds
from trustkit.bench.suites import Subject
from trustkit.bench.trial import Settings
from trustkit.io.writers import Destination
from trustkit.loaded import Graph
from trustkit.options import Options

K = 20


def _ours(name: str, work: Callable[[Graph], int | Callable[[], int]]) -> Contender:
    return Contender(name, "trustkit", partial(contenders.trustkit_steps, "cpu", work))


def _times(arguments: Namespace, graph: str, *rivals: Contender) -> tuple[list[float], int]:
    """The contenders' times, and the answer that they agree on."""
    results = harness.run_benchmark(
        [Subject(graph, graph)], rivals, Settings.of(None, arguments.repeats, arguments.time_limit)
    )
    harness.check_agreement(results)
    (measured,) = results["graphs"]
    if failed := [f"{row['name']}: {row['reason']}" for row in measured["results"] if row["status"] != "ok"]:
        raise SystemExit(failed[0])
    return [row["count_seconds"]["median"] for row in measured["results"]], measured["triangles"] or 0


def _compare(title: str, peer: str, times: list[float], bar: float) -> None:
    print_table(["Task", "trustkit", peer, "Ratio"], [[title, *map(seconds, times), against(times[1] / times[0], bar)]])


def _triangles_in(function: Callable[[Graph], pd.DataFrame], graph: Graph) -> int:
    return int(function(graph)["triangles"].sum()) // 3


def vertices(arguments: Namespace) -> None:
    peer = Contender("NetworKit", "networkit", contenders.networkit_clustering, "networkit")
    times, _ = _times(arguments, "rmat:20", _ours("vertices", partial(_triangles_in, trustkit.vertex_triangles)), peer)
    _compare("Per vertex, rmat:20", "LocalClusteringCoefficient, turbo", times, 8)


def edges(arguments: Namespace) -> None:
    peer = Contender("NetworKit", "networkit", contenders.networkit_edge_scores, "networkit")
    times, _ = _times(arguments, "rmat:20", _ours("edges", partial(_triangles_in, trustkit.edge_triangles)), peer)
    _compare("Per edge, rmat:20", "TriangleEdgeScore", times, 5)


def _truss_edges(graph: Graph) -> int:
    return int((trustkit.truss(graph)["trussness"] >= K).sum())


def _networkx_truss(problem: Problem) -> Steps:
    import networkx as nx

    return Steps(
        partial(contenders.networkx_graph, problem), lambda graph: nx.k_truss(graph, K, backend="networkx").size
    )


def truss(arguments: Namespace) -> None:
    peer = Contender("NetworkX", "networkx", _networkx_truss, "networkx")
    times, _ = _times(arguments, public_graph(arguments, "ego-twitter.csv.gz"), _ours("truss", _truss_edges), peer)
    _compare("Whole decomposition, ego-twitter", f"k_truss, k = {K}", times, 60)


def _list_to_parquet(graph: Graph) -> int:
    with tempfile.TemporaryDirectory() as folder, commands.listing(graph, Options.of({}), None) as outcome:
        return Destination.of(Path(folder, "triangles.parquet")).write(outcome.table(), compress=outcome.compress).rows


def listing(arguments: Namespace) -> None:
    times, found = _times(
        arguments, "rmat:18", _ours("list", _list_to_parquet), _ours("count", trustkit.count_triangles)
    )
    row = ["To Parquet, rmat:18", f"{found:,}", seconds(times[0]), f"{found / times[0] / 1e6:.1f}M"]
    print_table(["Listing", "Triangles", "Time", "A second (bar 20M)"], [[*row]])


def _checked_estimate(graph: Graph) -> Callable[[], int]:
    found = trustkit.estimate_triangles(graph, error=0.01)

    def check() -> int:
        exact = trustkit.count_triangles(graph)
        return exact if abs(found["estimate"] - exact) <= 0.01 * exact and not found["exact"] else found["estimate"]

    return check


def estimate(arguments: Namespace) -> None:
    times, _ = _times(
        arguments, "rmat:22", _ours("estimate", _checked_estimate), _ours("count", trustkit.count_triangles)
    )
    _compare("Estimate within 1%, rmat:22", "Exact count", times, 5)


if __name__ == "__main__":
    run_parts(__doc__, [vertices, edges, truss, listing, estimate])
