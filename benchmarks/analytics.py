"""The analytics on the CPU engine against their peers, each on a graph that is already built."""

import tempfile
import zlib
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from math import comb, inf
from pathlib import Path

import numpy as np
from common import REAL_GRAPHS, against_peer, on_cpu, our_own, print_table, public_graph, run_parts, timed

import trustkit
from trustkit.algorithms.listing import Listing
from trustkit.bench import ours, totals
from trustkit.bench.analytics import peer
from trustkit.bench.contenders import Answer, Contender, Problem, Steps
from trustkit.bench.report import seconds
from trustkit.graph.graph import Graph
from trustkit.io.writers import Destination
from trustkit.options import RunOptions

K = 20


def _compare(title: str, rival: str, times: list[float]) -> None:
    own, theirs = times
    outcome = ["past the time limit", ""] if theirs == inf else [seconds(theirs), f"{theirs / own:.1f}x"]
    print_table(["Task", "trustkit", rival, "Ratio"], [[title, seconds(own), *outcome]])


def vertices(arguments: Namespace) -> None:
    times, _ = timed(arguments, "rmat:20", our_own(ours.vertices), peer("networkit", "vertices"))
    _compare("Per vertex, rmat:20", "LocalClusteringCoefficient, turbo", times)


def _per_edge(problem: Problem, graph: Graph) -> Answer:
    return totals.later(totals.triangles_in, trustkit.edge_triangles(graph), "triangles")


def edges(arguments: Namespace) -> None:
    times, _ = timed(arguments, "rmat:20", our_own(_per_edge), peer("networkit", "edges"))
    _compare("Per edge, rmat:20", "TriangleEdgeScore", times)


def _truss_edges(problem: Problem, graph: Graph) -> Answer:
    return int((trustkit.truss(graph)["trussness"] >= K).sum())


def truss(arguments: Namespace) -> None:
    rivals = our_own(_truss_edges), peer("graphblas", "truss")
    for name in ("ego-twitter.csv.gz", "cnr-2000.graph"):
        times, _ = timed(arguments, public_graph(arguments, name), *rivals, analytic="truss", k=K)
        _compare(f"Whole decomposition, {name.partition('.')[0]}", f"GraphBLAS, only k = {K}", times)


def _list_to_parquet(problem: Problem, graph: Graph) -> Answer:
    with tempfile.TemporaryDirectory() as folder, Listing().run(graph, RunOptions()) as outcome:
        return Destination.of(Path(folder, "triangles.parquet")).write(outcome.batches(), compress=False).rows


def listing(arguments: Namespace) -> None:
    times, found = timed(arguments, "rmat:18", our_own(_list_to_parquet), on_cpu("count")[0])
    row = ["To Parquet, rmat:18", f"{found:,}", seconds(times[0]), f"{found / times[0] / 1e6:.1f}M"]
    print_table(["Listing", "Triangles", "Time", "A second"], [row])


def _checked_estimate(problem: Problem, graph: Graph) -> Answer:
    found = trustkit.estimate_triangles(graph, error=0.01)

    def check() -> int:
        exact = trustkit.count_triangles(graph)
        return exact if abs(found["estimate"] - exact) <= 0.01 * exact and not found["exact"] else found["estimate"]

    return check


def estimate(arguments: Namespace) -> None:
    times, _ = timed(arguments, "rmat:22", our_own(_checked_estimate), on_cpu("count")[0])
    _compare("Estimate within 1%, rmat:22", "Exact count", times)


def _social_and_skewed(arguments: Namespace) -> dict[str, str]:
    graphs = {"rmat:18": "rmat:18", "ego-twitter": public_graph(arguments, "ego-twitter.csv.gz")}
    return {name: graph for name, graph in graphs.items() if not arguments.only or name in arguments.only}


def _fingerprint(numbers: Iterable[int]) -> int:
    return zlib.crc32(repr(list(numbers)).encode())


def _our_census(problem: Problem) -> Steps:
    build = partial(
        trustkit.load, (problem.sources, problem.targets), directed=True, engine="cpu", threads=problem.threads
    )
    return Steps(build, lambda graph: _fingerprint(trustkit.triad_census(graph).values()))


def _igraph_census(problem: Problem) -> Steps:
    import igraph

    def build() -> igraph.Graph:
        return igraph.Graph(
            problem.vertices, np.column_stack([problem.sources, problem.targets]), directed=True
        ).simplify()

    def census(graph: igraph.Graph) -> int:
        found = list(map(int, graph.triad_census()))
        return _fingerprint([comb(problem.vertices, 3) - sum(found[1:]), *found[1:]])  # a double cannot hold the first

    return Steps(build, census)


def _weighted_edges(problem: Problem) -> dict[str, np.ndarray]:
    sources, targets = (ends.astype(np.int64) for ends in problem.simple_edges())
    return {"source": sources, "target": targets, "weight": np.random.default_rng(0).random(len(sources)) + 0.1}


def _millionths(clustering: np.ndarray) -> int:
    return round(1e6 * float(np.sum(clustering)))


def _our_barrat(problem: Problem) -> Steps:
    def clustering(graph: Graph) -> int:
        return _millionths(trustkit.vertex_triangles(graph, weight="weight", formula="barrat")["clustering"])

    return Steps(
        partial(trustkit.load, _weighted_edges(problem), weight="weight", engine="cpu", threads=problem.threads),
        clustering,
    )


def _igraph_barrat(problem: Problem) -> Steps:
    from trustkit.bench.peers.igraph import steps

    weights = _weighted_edges(problem)["weight"].tolist()
    return steps(problem, lambda graph: graph.transitivity_local_undirected(mode="zero", weights=weights), _millionths)


def _against_igraph(
    arguments: Namespace, title: str, own: Callable[[Problem], Steps], theirs: Callable[[Problem], Steps]
) -> None:
    rivals = Contender("trustkit", "trustkit", own), Contender("igraph", "igraph", theirs, "igraph")
    for name, graph in _social_and_skewed(arguments).items():
        _compare(f"{title}, {name}", "igraph", timed(arguments, graph, *rivals)[0])


def census(arguments: Namespace) -> None:
    _against_igraph(arguments, "Triad census", _our_census, _igraph_census)


def barrat(arguments: Namespace) -> None:
    _against_igraph(arguments, "Barrat's clustering", _our_barrat, _igraph_barrat)


def _all_measures(problem: Problem, graph: Graph) -> Answer:
    return totals.later(totals.triangles_in, trustkit.similarity(graph), "common")


def jaccard(arguments: Namespace) -> None:
    own, *peers = on_cpu("jaccard")
    peers = [each for each in peers if not arguments.peer or each.family in arguments.peer]
    for name, graph in _social_and_skewed(arguments).items():
        (alone, every, *theirs), _ = timed(arguments, graph, own, our_own(_all_measures), *peers)
        best, fastest = min(zip(theirs, (each.name for each in peers), strict=True))
        _compare(f"Jaccard, {name}", fastest, [alone, best])
        _compare(f"All five measures, {name}", f"{fastest}, Jaccard alone", [every, best])


def matches(arguments: Namespace) -> None:
    rows = [[name, *against_peer(arguments, public_graph(arguments, name), "recommend")[0]] for name in REAL_GRAPHS]
    print_table(["Ten best by Jaccard", "trustkit", "similaripy", "Ratio", "Two threads' share of the time"], rows)


def _common_by_product(problem: Problem) -> Steps:
    return Steps(partial(problem.symmetric_matrix, np.int32), lambda matrix: (matrix @ matrix).sum)


def _common_of_pairs(problem: Problem) -> Steps:
    def build() -> tuple[Graph, tuple[np.ndarray, np.ndarray]]:
        product = ((matrix := _common_by_product(problem).build()) @ matrix).tocoo()
        return trustkit.load((problem.sources, problem.targets), engine="cpu", threads=1), (product.row, product.col)

    return Steps(build, lambda built: trustkit.similarity(*built, measures=["common"])["common"].sum)


def pairs(arguments: Namespace) -> None:
    rivals = Contender("pairs", "trustkit", _common_of_pairs), Contender("SciPy", "scipy", _common_by_product, "scipy")
    times, _ = timed(arguments, public_graph(arguments, REAL_GRAPHS[-1]), *rivals, threads=1)
    _compare("Scoring all pairs within two steps, email-Enron", "SciPy's product", times)


if __name__ == "__main__":
    run_parts(__doc__, [vertices, edges, truss, listing, estimate, census, barrat, jaccard, matches, pairs])
