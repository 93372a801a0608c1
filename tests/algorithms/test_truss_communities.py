"""The communities of a truss, joined by triangles, against NetworkX's truss and a plain search."""

import json
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, as_text, cli, edge_lists, naive_triangles, rows, simple_graph
from hypothesis import given, settings

import trustkit

# Cliques of 4, 5 and 4 vertices in a chain, each sharing one vertex with the next.
CHAIN = [edge for clique in (range(4), range(3, 8), range(7, 11)) for edge in combinations(clique, 2)]


def plain_communities(edges, k):
    truss = [tuple(sorted(edge)) for edge in nx.k_truss(simple_graph(edges), k).edges]
    joined = nx.empty_graph(truss)
    for triangle in naive_triangles(truss):
        nx.add_path(joined, combinations(triangle, 2))
    parts = sorted(nx.connected_components(joined), key=lambda part: (-len(set().union(*part)), min(part)))
    return {edge: number for number, part in enumerate(parts) for edge in part}


def check(edges, k, **options):
    expected, plain = plain_communities(edges, k), rows(trustkit.truss(edges, k, engine="cpu"))
    found = rows(trustkit.truss(edges, k, connect="triangles", **options))
    assert found == [(*row, expected[row[:2]]) for row in plain] and len(found) == len(expected)


@settings(max_examples=25)
@given(edges=edge_lists(vertices=16))
def test_communities_match_a_plain_search(edges):
    for k in (2, 3, 4):
        check(edges, k, threads=2)


def test_on_each_engine_and_under_any_ids(engine):
    random = np.random.default_rng(3)
    edges = [
        pair for _ in range(14) for pair in combinations(random.integers(50, size=random.integers(2, 7)).tolist(), 2)
    ]
    for k in (2, 4, 30):
        check(edges, k, engine=engine)
    check([(f"v{a}", f"v{b}") for a, b in edges], 3, engine=engine)
    check(edges, 3, engine=engine, **({} if engine == "cpu" else {"reorder": "indegree"}))
    check([], 3, engine=engine)


def test_a_shared_vertex_joins_communities_only_by_vertices():
    by_vertices = trustkit.truss(CHAIN, 4, connect="vertices")
    assert by_vertices.equals(trustkit.truss(CHAIN, 4, add=["community"])) and set(by_vertices["community"]) == {0}
    by_triangles = trustkit.truss(CHAIN, 4, connect="triangles")
    assert by_triangles["community"].tolist() == [1] * 6 + [0] * 10 + [2] * 6
    assert by_triangles.dtypes.equals(by_vertices.dtypes)


def test_it_needs_k():
    with pytest.raises(trustkit.UsageError, match="connect needs k"):
        trustkit.truss(PAW, connect="triangles")


def test_the_command(write):
    done = cli("truss", write(as_text(CHAIN)), "-k", 4, "--connect", "triangles", "--json")
    assert json.loads(done.stdout)["communities"] == 3
    assert "The largest has 5 vertices" in done.stderr + done.stdout
