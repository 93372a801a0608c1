"""Clustering, support, listing and trusses, against NetworkX and igraph."""

from collections import Counter
from itertools import combinations

import igraph
import networkx as nx
import numpy as np
import pytest
from helpers import edge_lists, generated, naive_triangles, rows, simple_graph
from hypothesis import given
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms import listing
from trustkit.run.tables.sorted_ids import SortedIds
from trustkit.structures.arrays import exact_sum


@given(edges=edge_lists(least=1), n=st.integers(1, 3))
def test_vertices_and_stats(engine, method, edges, n):
    graph, options = simple_graph(edges), {"method": method, "partitions": n}
    loaded, triangles, clustering = trustkit.load(edges, engine=engine), nx.triangles(graph), nx.clustering(graph)
    expected = [(v, graph.degree[v], triangles[v], pytest.approx(clustering[v])) for v in sorted(graph)]
    assert rows(trustkit.vertex_triangles(loaded, **options)) == expected
    found, degrees = trustkit.stats(loaded, top=3, **options), [degree for _, degree in graph.degree]
    assert found["transitivity"] == pytest.approx(nx.transitivity(graph))
    assert found["average_clustering"] == pytest.approx(nx.average_clustering(graph))
    assert (found["min_degree"], found["mean_degree"], found["max_degree"]) == (
        min(degrees),
        np.mean(degrees),
        max(degrees),
    )
    assert [row["vertex"] for row in found["top"]] == sorted(graph, key=lambda v: (-triangles[v], -graph.degree[v], v))[
        :3
    ]


@given(edges=edge_lists(least=1))
def test_the_average_without_low_degrees(edges):
    expected = igraph.Graph(edges).simplify().transitivity_avglocal_undirected(mode="nan")
    assert trustkit.stats(edges, exclude_low_degree=True)["average_clustering"] == pytest.approx(
        np.nan_to_num(expected)
    )


@given(edges=edge_lists(), n=st.integers(1, 3), m=st.integers(1, 2))
def test_edges(engine, method, edges, n, m):
    support = Counter(pair for triangle in naive_triangles(edges) for pair in combinations(triangle, 2))
    expected = [(a, b, support[a, b]) for a, b in sorted(map(sorted, simple_graph(edges).edges))]
    assert rows(trustkit.edge_triangles(edges, engine=engine, method=method, partitions=n, splits=m)) == expected


def test_edges_whose_keys_leave_no_room_for_their_values(engine, monkeypatch):
    monkeypatch.setattr(SortedIds, "bits", 31)
    assert rows(trustkit.edge_triangles(np.triu_indices(4, 1), engine=engine)) == [
        (*pair, 2) for pair in combinations(range(4), 2)
    ]


@pytest.mark.parametrize("reorder", ["indegree", "outdegree"])
def test_reordering_keeps_the_users_ids(device_engine, reorder):
    edges = [*generated("rmat:6").tolist(), (99, 99)]
    for table in (trustkit.vertex_triangles, trustkit.edge_triangles, trustkit.truss):
        assert rows(table(edges, engine=device_engine, reorder=reorder)) == rows(table(edges, engine="cpu"))


@given(edges=edge_lists(), wedges=st.sampled_from([30, 1 << 20]), limit=st.integers(0, 40))
def test_listing(engine, monkeypatch, edges, wedges, limit):
    monkeypatch.setattr(listing, "BATCH_WEDGES", wedges)
    graph = trustkit.load(edges, engine=engine)
    found = [row for frame in trustkit.list_triangles(graph) for row in rows(frame)]
    assert sorted(found) == naive_triangles(edges)
    assert [row for frame in trustkit.list_triangles(graph, limit=limit) for row in rows(frame)] == found[:limit]


def test_batches_stay_small_around_hubs(monkeypatch):
    monkeypatch.setattr(listing, "BATCH_WEDGES", 500)
    book = [(0, 1), *((hub, page) for hub in (0, 1) for page in range(2, 20_002))]
    for edges, total, most in ((book, 20_000, 8000), (np.triu_indices(100, 1), 161_700, 600)):
        sizes = [len(frame) for frame in trustkit.list_triangles(edges, engine="cpu")]
        assert sum(sizes) == total and max(sizes) <= most


def test_the_listing_order_does_not_depend_on_threads():
    one, many = (np.concatenate(list(trustkit.list_triangles("rmat:11", threads=n, engine="cpu"))) for n in (1, 5))
    assert (one == many).all()
    assert len(np.unique(one, axis=0)) == len(igraph.Graph(generated("rmat:11").tolist()).simplify().list_triangles())


def trussness_by_networkx(edges):
    graph, found, k = simple_graph(edges), {}, 2
    while (graph := nx.k_truss(graph, k)).number_of_edges():
        found |= {tuple(sorted(edge)): k for edge in graph.edges}
        k += 1
    return sorted((*edge, k) for edge, k in found.items())


@given(edges=edge_lists(), k=st.integers(2, 6))
def test_trusses(engine, edges, k):
    expected, graph = trussness_by_networkx(edges), trustkit.load(edges, engine=engine)
    assert rows(trustkit.truss(graph)) == expected
    assert rows(trustkit.truss(graph, k)) == [row for row in expected if row[2] >= k]


def test_trusses_of_a_skewed_graph_on_many_threads(engine):
    edges = [*generated("rmat:9").tolist(), *((600, leaf) for leaf in range(3000))]
    assert rows(trustkit.truss(edges, engine=engine, threads=4)) == trussness_by_networkx(edges)


def test_sums_do_not_wrap():
    assert exact_sum(np.full(9, 2**61 + 3)) == 9 * (2**61 + 3)
