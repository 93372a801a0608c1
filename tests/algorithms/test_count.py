"""The count, on every engine and by both methods."""

from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, edge_lists, edge_set, generated, naive_triangles, scipy_triangles
from hypothesis import given

import trustkit

FAMILIES = {
    "empty": ([], 0),
    "one loop": ([(5, 5)], 0),
    "one edge": ([(1, 2)], 0),
    **{f"complete {n}": (list(combinations(range(n), 2)), comb(n, 3)) for n in (3, 31, 32, 33, 34, 103)},
    "wheel": (list(nx.wheel_graph(70).edges), 69),
    "bipartite": (list(nx.complete_bipartite_graph(33, 40).edges), 0),
    "tripartite": (list(nx.complete_multipartite_graph(5, 33, 7).edges), 5 * 33 * 7),
    "windmill": (list(nx.windmill_graph(40, 4).edges), 160),
    "small torus": ("grid3d:3", 27),
    "torus": ("grid3d:6", 0),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_known_families(engine, method, family):
    edges, expected = FAMILIES[family]
    assert trustkit.count_triangles(edges, engine=engine, method=method) == expected


@given(edges=edge_lists())
def test_random_graphs_and_their_cleaning(engine, edges):
    graph = trustkit.load(edges, engine=engine)
    for method in ("trust", "pivot", "auto"):
        assert trustkit.count_triangles(graph, method=method) == len(naive_triangles(edges))
    loops, kept = sum(a == b for a, b in edges), edge_set(edges)
    seen, connected = {end for edge in edges for end in edge}, {end for edge in kept for end in edge}
    assert graph.report.figures() == {
        "vertices": len(seen),
        "isolated_vertices": len(seen - connected),
        "edges": len(kept),
        "self_loops": loops,
        "duplicate_edges": len(edges) - loops - len(kept),
    }


@pytest.mark.parametrize(
    "relabel",
    [
        lambda ids: ids,
        lambda ids: 10**6 - ids,
        lambda ids: ids * 2**52 - 2**62,
        lambda ids: ids + 2**40,
        lambda ids: np.char.add("v", ids.astype(str)),
    ],
)
def test_labels_direction_and_repeats_change_nothing(engine, relabel):
    edges = generated("rmat:8").astype(np.int64)
    noisy = np.random.default_rng(1).permutation(np.concatenate([edges[:, ::-1], edges[::3]]))
    assert trustkit.count_triangles(relabel(noisy), engine=engine) == scipy_triangles(edges)


@pytest.mark.parametrize("reorder", ["none", "indegree", "outdegree"])
def test_reordering_keeps_the_count(device_engine, reorder):
    edges = generated("rmat:10")
    assert trustkit.count_triangles(edges, engine=device_engine, reorder=reorder) == scipy_triangles(edges)


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "tpu"},
        {"method": "merge"},
        {"threads": 0},
        {"partitions": 1.5},
        {"engine": "cpu", "reorder": "indegree"},
        {"engine": "emulator", "reorder": "indegree", "method": "pivot"},
        {"memory_limit": "plenty"},
        {"workers": 2, "scheduler": "tcp://127.0.0.1:1"},
        {"delimiter": ","},
        {"source": "a"},
    ],
)
def test_options_that_cannot_apply_are_errors(options):
    with pytest.raises(trustkit.UsageError):
        trustkit.count_triangles(PAW, **options)


def test_a_loaded_graph_refuses_options_for_loading():
    graph = trustkit.load(PAW, engine="cpu")
    for options in ({"engine": "emulator"}, {"header": True}, {"memory_limit": "1GB"}):
        with pytest.raises(trustkit.UsageError):
            trustkit.count_triangles(graph, **options)
    with pytest.raises(TypeError, match="thread"):
        trustkit.count_triangles(graph, thread=2)
