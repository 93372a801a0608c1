"""Cliques, squares and graphlets, against brute force and closed forms."""

import json
import signal
import subprocess
import time
from collections import Counter
from itertools import combinations
from math import comb

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from helpers import PAW, TRUSTKIT, as_text, cli, edge_lists, generated, rows, simple_graph
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit import _native

# A connected graph of four vertices is known by its degrees, and a vertex's orbit by its own.
GRAPHLETS = {
    (1, 1, 2, 2): ("path", {1: 4, 2: 5}),
    (1, 1, 1, 3): ("star", {1: 6, 3: 7}),
    (2, 2, 2, 2): ("cycle", {2: 8}),
    (1, 2, 2, 3): ("paw", {1: 9, 2: 10, 3: 11}),
    (2, 2, 3, 3): ("diamond", {2: 12, 3: 13}),
    (3, 3, 3, 3): ("clique", {3: 14}),
    (1, 1, 2): ("", {1: 1, 2: 2}),
    (2, 2, 2): ("", {2: 3}),
    (1, 1): ("", {1: 0}),
}


def brute_graphlets(graph):
    census, orbits = Counter(), {vertex: [0] * 15 for vertex in sorted(graph)}
    for chosen in (each for size in (2, 3, 4) for each in combinations(graph, size)):
        degrees = {v: sum(w in graph[v] for w in chosen) for v in chosen}
        if found := GRAPHLETS.get(tuple(sorted(degrees.values()))):
            census[found[0]] += 1
            for vertex, degree in degrees.items():
                orbits[vertex][found[1][degree]] += 1
    return {name: census[name] for name, _ in GRAPHLETS.values() if name}, list(map(tuple, orbits.values()))


def check_cliques(edges, k, engine, columns=True):
    """igraph lists them."""
    graph = simple_graph(edges)
    names = list(graph)
    found = [sorted(names[at] for at in each) for each in igraph.Graph.from_networkx(graph).cliques(k, k)]
    assert trustkit.count_cliques(edges, k, engine=engine) == len(found)
    if columns:
        at_vertices = Counter(vertex for each in found for vertex in each)
        at_edges = Counter(edge for each in found for edge in combinations(each, 2))
        table = rows(trustkit.vertex_triangles(edges, add=f"cliques{k}", engine=engine))
        assert [row[4] for row in table] == [at_vertices[row[0]] for row in table]
        table = rows(trustkit.edge_triangles(edges, add=f"cliques{k}", engine=engine))
        assert [row[3] for row in table] == [at_edges[row[:2]] for row in table]


def check_squares(edges, engine, **options):
    """An edge's squares are the walks of three steps between its ends that are paths."""
    matrix = nx.to_scipy_sparse_array(graph := simple_graph(edges), sorted(graph), dtype=np.int64)
    place, degrees = {vertex: at for at, vertex in enumerate(sorted(graph))}, matrix.sum(axis=1)
    links, walks = matrix.tocoo(), scipy.sparse.csr_array((matrix @ matrix @ matrix) * matrix)
    at_edges = walks - scipy.sparse.csr_array((degrees[links.row] + degrees[links.col] - 1, links.coords), matrix.shape)
    assert trustkit.count_squares(edges, engine=engine, **options) == at_edges.sum() // 8
    table = rows(trustkit.vertex_triangles(edges, add="squares", engine=engine, **options))
    assert [row[4] for row in table] == (at_edges.sum(axis=1) // 2).tolist()
    table = rows(trustkit.edge_triangles(edges, add="squares", engine=engine, **options))
    assert [row[3] for row in table] == [at_edges[place[a], place[b]] for a, b, *_ in table]


@settings(max_examples=12)
@given(edge_lists(11))
def test_graphlets_and_orbits(engine, edges):
    census, orbits = brute_graphlets(graph := simple_graph(edges))
    assert list(trustkit.graphlet_census(edges, engine=engine).items()) == list(census.items())
    table = trustkit.vertex_triangles(edges, add="square_clustering,orbits", engine=engine)
    assert list(table.columns)[5:] == [f"orbit{number}" for number in range(15)]
    assert [row[5:] for row in rows(table)] == orbits
    assert [row[4] for row in rows(table)] == pytest.approx([nx.square_clustering(graph, v) for v in sorted(graph)])


def random_graph(vertices, density, seed):
    pairs = np.array(list(combinations(range(vertices), 2)))
    return pairs[np.random.default_rng(seed).random(len(pairs)) < density].tolist() or [(0, 1)]


@settings(max_examples=15)
@given(st.integers(2, 16), st.sampled_from([0.3, 0.6, 0.85, 0.97]), st.integers(3, 9), st.integers(0, 99))
def test_cliques_and_squares_of_any_density(engine, vertices, density, k, seed):
    check_cliques(edges := random_graph(vertices, density, seed), k, engine)
    check_squares(edges, engine)


@pytest.mark.parametrize("simd", sorted(_native.simd_paths()))
@pytest.mark.parametrize(("vertices", "density", "k"), [(150, 0.6, 4), (140, 0.5, 5), (100, 0.5, 7), (40, 0.85, 6)])
def test_each_vector_path(simd, vertices, density, k, monkeypatch):
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    graph = igraph.Graph(edges := random_graph(vertices, density, k))
    assert trustkit.count_cliques(edges, k) == len(graph.cliques(k, k))
    matrix = np.array(graph.get_adjacency().data)
    common = np.triu(matrix @ matrix, 1)
    assert trustkit.count_squares(edges) == (common * (common - 1) // 2).sum() // 2


def multipartite_cliques(sizes, k):
    counts = [1] + [0] * k
    for size in sizes:
        counts = [1, *(counts[at] + size * counts[at - 1] for at in range(1, k + 1))]
    return counts[k]


def multipartite(sizes):
    parts = np.repeat(np.arange(len(sizes)), sizes)
    return np.argwhere(parts[:, None] > parts)


@pytest.mark.parametrize("length", [31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 600])
def test_rows_at_each_boundary(engine, length):
    """The longest row has exactly this length, and a few of its entries are not adjacent."""
    if engine != "cpu" and length not in (32, 33, 64, 65):
        pytest.skip("the next test reaches the other classes for less")
    edges = multipartite(sizes := [3, 2, 2, *[1] * (length - 4)])
    graph = trustkit.load(edges, engine=engine)
    assert int(graph.block.lengths().max()) == length
    for k in (4, 5, 9, len(sizes) // 2, len(sizes), len(sizes) + 1):
        assert trustkit.count_cliques(graph, k) == multipartite_cliques(sizes, k)
    found = [row[4] for row in rows(trustkit.vertex_triangles(graph, add="cliques6"))]
    assert (found[0], found[-1]) == (multipartite_cliques(sizes[1:], 5), multipartite_cliques(sizes[:-1], 5))


@pytest.mark.parametrize("length", [70, 256, 257])
def test_a_long_row_of_each_class(engine, length):
    """The block is made by hand, since ranking by degree would need the square of the length in edges."""
    from trustkit.algorithms import cliques
    from trustkit.structures.block import Block

    inner = nx.Graph([*random_graph(length, 8 / length, 1), *combinations(range(0, length, length // 6), 2)])
    inner.add_edges_from((length, v) for v in range(length))
    lower = scipy.sparse.tril(nx.to_scipy_sparse_array(inner, range(length + 1))).tocsr()
    runner = trustkit.load(PAW, engine=engine).engine
    with runner.session():
        block = Block(lower.indptr.astype(np.int64), lower.indices.astype(np.int32)).map(runner.to_device)
        for k in (4, 6):
            expected = sum(len(each) == k for each in nx.enumerate_all_cliques(inner))
            assert cliques._total(k, runner, [block], cliques.Share()) == expected > 0
            for credit, times in ((cliques.Credit.VERTICES, k), (cliques.Credit.ENTRIES, comb(k, 2))):
                assert int(cliques._counted(runner, block, k, credit, cliques.Share()).cells.sum()) == times * expected


def test_columns_of_rows_of_several_words():
    check_cliques(multipartite([30, 30, 30]).tolist() + random_graph(90, 0.03, 0), 4, "cpu")


def test_counts_past_64_bits(engine):
    graph = trustkit.load(multipartite([1] * 70), engine=engine)
    assert trustkit.count_cliques(graph, 35) == comb(70, 35) > 2**64
    assert trustkit.count_cliques(graph, 2**62) == 0
    largest = max(k for k in range(35) if comb(69, k - 1 if k else 0) < 2**63)
    assert set(rows(trustkit.vertex_triangles(graph, add=f"cliques{largest}").iloc[:, 4:])) == {
        (comb(69, largest - 1),)
    }
    with pytest.raises(trustkit.CapacityError, match=r"would pass 2\^63"):
        trustkit.vertex_triangles(graph, add=f"cliques{largest + 1}")


def test_an_edges_cliques_stay_exact_past_a_double():
    found = trustkit.edge_triangles(multipartite([1] * 66), add="cliques34")["cliques34"]
    assert set(found.tolist()) == {comb(64, 32)} and comb(64, 32) != float(comb(64, 32))


def test_a_hubs_stars_are_exact_or_refused():
    def star(leaves):
        return np.zeros(leaves, np.int32), np.arange(1, leaves + 1, dtype=np.int32)

    assert trustkit.vertex_triangles(star(3000), add="orbits")["orbit7"][0] == comb(3000, 3)
    graph = trustkit.load(star(3_810_780))
    assert trustkit.graphlet_census(graph)["star"] == comb(3_810_780, 3) > 2**63 > comb(3_810_779, 3)
    with pytest.raises(trustkit.CapacityError, match="orbit7"):
        trustkit.vertex_triangles(graph, add="orbits")


@pytest.mark.parametrize("threads", [1, 3])
def test_squares_of_a_skewed_graph(threads):
    check_squares(generated("rmat:11").tolist(), "cpu", threads=threads)


@pytest.mark.parametrize("sides", [(2, 192), (2, 193), (3, 768), (3, 769), (2, 20_000), (70, 70)], ids=str)
def test_butterflies_in_each_class_of_work(engine, sides):
    if engine != "cpu" and sides[1] > 1000:
        pytest.skip("this passes the CPU's batch")
    a, b = sides
    graph = trustkit.load(np.argwhere(np.ones(sides)), bipartite=True, engine=engine)
    assert trustkit.count_squares(graph) == comb(a, 2) * comb(b, 2)
    found = {row[4] for row in rows(trustkit.vertex_triangles(graph, add="squares"))}
    assert found == {(a - 1) * comb(b, 2), (b - 1) * comb(a, 2)}
    assert {row[3] for row in rows(trustkit.edge_triangles(graph, add="squares"))} == {(a - 1) * (b - 1)}


def test_the_commands(write):
    path = write(as_text(combinations(range(6), 2)))
    assert cli("cliques", path, "-k", 5).stdout == "6\n"
    assert json.loads(cli("squares", path, "--json").stdout)["squares"] == 45
    assert cli("graphlets", path).stdout.split()[-2:] == ["clique", "15"]
    assert "at least 3" in cli("cliques", path, "-k", 2, status=2).stderr
    for name in ("cliques", "cliques2", "cliquesK", "cliques04"):
        with pytest.raises(trustkit.UsageError, match="cliques4 and so on"):
            trustkit.vertex_triangles(PAW, add=name)


@pytest.mark.slow
def test_ctrl_c_stops_a_search_that_would_never_end(write):
    path = write(as_text(random_graph(400, 0.8, 0)))
    with subprocess.Popen([*TRUSTKIT, "cliques", path, "-k", "20"], stderr=subprocess.PIPE) as process:
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=20) == 128 + signal.SIGINT
