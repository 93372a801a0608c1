"""What an analyst's table costs on the CPU engine: cores, components, the input's order, groups and small calls."""

import timeit
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

import networkx as nx
import numpy as np
import pandas as pd
from common import REAL_GRAPHS, generated, on_cpu, print_table, public_graph, ratio, require_equal, run_parts, timed

import trustkit
from trustkit.bench.report import seconds

_GROUPS, _GROUP_VERTICES, _GROUP_ROWS = 4000, 30, 60


def _best(arguments: Namespace, work: Callable[[], object], calls: int = 1) -> float:
    return min(timeit.repeat(work, number=calls, repeat=arguments.repeats)) / calls


def columns(arguments: Namespace) -> None:
    rows = []
    for analytic in ("cores", "components"):
        for name in (*REAL_GRAPHS, "communities:20"):
            graph = name if ":" in name else public_graph(arguments, name)
            (ours, *theirs), _ = timed(arguments, graph, *on_cpu(analytic))
            rows.append([f"{analytic}, {name}", seconds(ours), seconds(min(theirs))])
    print_table(["Table", "trustkit", "The faster of NetworKit and igraph"], rows)


def order(arguments: Namespace) -> None:
    paths = [public_graph(arguments, REAL_GRAPHS[0]), *map(generated, ("communities:20", "crawl:20"))]
    rows = []
    for function in (trustkit.edge_triangles, trustkit.similarity):
        calls = [[partial(function, path, engine="cpu", order=how) for how in ("input", "sorted")] for path in paths]
        shares = [_best(arguments, as_given) / _best(arguments, by_id) for as_given, by_id in calls]
        rows.append([function.__name__, f"{geometric_mean(shares):.2f}x", f"{max(shares):.2f}x"])
    print_table(["The input's order against the sorted table", "Mean", "Worst"], rows)


def groups(arguments: Namespace) -> None:
    ends = np.random.default_rng(0).integers(_GROUP_VERTICES, size=(_GROUPS, _GROUP_ROWS, 2))
    frame = pd.DataFrame(ends.reshape(-1, 2), columns=["source", "target"])
    frame["graph"] = np.repeat(np.arange(_GROUPS), _GROUP_ROWS)
    lists = ends.tolist()

    def ours() -> int:
        return int(trustkit.vertex_triangles(frame, by="graph", engine="cpu")["triangles"].sum())

    def theirs() -> int:
        return sum(sum(nx.triangles(nx.Graph(edges), backend="networkx").values()) for edges in lists)

    require_equal(ours(), theirs())
    times = _best(arguments, ours), _best(arguments, theirs)
    title = f"Triangles by vertex in {_GROUPS:,} graphs of {_GROUP_VERTICES} vertices"
    print_table(["Groups", "by=", "A NetworkX loop", "Ratio"], [[title, *map(seconds, times), ratio(*times[::-1])]])


def small(arguments: Namespace) -> None:
    edges = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5)]
    functions = trustkit.count_triangles, trustkit.vertex_triangles, trustkit.edge_triangles
    times = (_best(arguments, partial(function, edges), 200) for function in functions)
    print_table(["Five edges", "Count", "Vertices", "Edges"], [["One call", *map(seconds, times)]])


if __name__ == "__main__":
    run_parts(__doc__, [columns, order, groups, small])
