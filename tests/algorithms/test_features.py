"""The columns that --add gives, against NetworkX."""

import csv
import io
import json
import os
import re
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from helpers import PAW, as_text, cli, edge_lists, generated, rows, simple_graph
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms import EDGE_FEATURES, VERTEX_FEATURES


def trussness_of(graph):
    found, k = {}, 2
    while (graph := nx.k_truss(graph, k)).size():
        found |= {frozenset(edge): k for edge in graph.edges}
        k += 1
    return found


def numbered_parts(graph):
    parts = sorted(nx.connected_components(graph), key=lambda part: (-len(part), min(part)))
    return {vertex: number for number, part in enumerate(parts) for vertex in part}


def with_every_vertex(edges):
    graph = nx.Graph(edges)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


@settings(max_examples=15)
@given(edge_lists(), st.booleans())
def test_cores_trussness_and_components(engine, edges, as_words):
    edges = [(f"v{a}", f"v{b}") for a, b in edges] if as_words else edges
    graph = with_every_vertex(edges)
    cores, trussness, parts = nx.core_number(graph), trussness_of(graph), numbered_parts(graph)
    found = trustkit.vertex_triangles(edges, add=["component", "trussness", "core"], engine=engine)
    assert list(found.columns)[4:] == ["component", "trussness", "core"]
    assert [(row[0], row[2], *row[4:]) for row in rows(found)] == [
        (
            v,
            nx.triangles(graph, v),
            parts[v],
            max((trussness[frozenset((v, w))] for w in graph[v]), default=0),
            cores[v],
        )
        for v in sorted(graph)
    ]
    assert rows(trustkit.edge_triangles(edges, add=["trussness"], engine=engine)) == [
        (a, b, len(graph[a].keys() & graph[b].keys()), trussness[frozenset((a, b))])
        for a, b in sorted(map(sorted, graph.edges))
    ]


def scattered(edges):
    ids = np.random.default_rng(0).permutation(np.max(edges) + 1)
    return ids[np.array(edges)].tolist()


SHAPES = {
    "skewed": lambda: generated("rmat:10").tolist(),
    "a path, which peels two vertices at a time": lambda: scattered([(k, k + 1) for k in range(1500)]),
    "more levels than one read covers": lambda: [(a, b) for a, b in combinations(range(80), 2) if a + b >= 80],
    "a hub that brings down more than a queue holds": lambda: [
        *((0, k) for k in range(1, 700)),
        *((k, 1000 + k % 3) for k in range(1, 700)),
        *((2000 + k, 3000 + k // 2) for k in range(600)),
    ],
    "a clique whose leaving brings down more than that": lambda: [
        *((a, 100 + k) for a in range(3) for k in range(40)),
        *combinations(range(200, 260), 2),
        *((k, 400 + j) for k in range(200, 260) for j in range(300) if (k + j) % 6 == 0),
    ],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_larger_shapes(engine, shape):
    graph = with_every_vertex(edges := SHAPES[shape]())
    cores, parts = nx.core_number(graph), numbered_parts(graph)
    found = trustkit.vertex_triangles(edges, add="core,component", engine=engine)
    assert [(row[0], *row[4:]) for row in rows(found)] == [(v, cores[v], parts[v]) for v in sorted(graph)]


def test_threads_share_a_level():
    edges = np.random.default_rng(0).integers(40_000, size=(70_000, 2))
    graph = with_every_vertex(edges.tolist())
    cores, parts = nx.core_number(graph), numbered_parts(graph)
    found = trustkit.vertex_triangles(edges, add=["core", "component"], engine="cpu", threads=8)
    assert [(row[0], *row[4:]) for row in rows(found)] == [(v, cores[v], parts[v]) for v in sorted(graph)]


@settings(max_examples=10)
@given(edge_lists(), st.integers(2, 5))
def test_communities(engine, edges, k):
    truss = nx.k_truss(simple_graph(edges), k)
    parts = numbered_parts(truss)
    found = trustkit.truss(edges, k, add=["community"], engine=engine)
    assert [(a, b, part) for a, b, _, part in rows(found)] == [
        (a, b, parts[a]) for a, b in sorted(map(sorted, truss.edges))
    ]


@pytest.mark.parametrize("directed", [False, True])
def test_degrees_and_strength(engine, place, directed):
    edges = [(a, b, (a + b + directed * a) % 5 + 0.5) for a, b in generated("rmat:6").tolist() if a != b]
    graph = (nx.DiGraph if directed else nx.Graph)([(a, b, {"w": w}) for a, b, w in edges])
    add = ["strength", *(["out_degree", "in_degree"] if directed else [])]
    options = {"source": 0, "target": 1, "weight": 2, "directed": directed, "partitions": 2 if place else None}
    found = trustkit.vertex_triangles(edges, add=add, engine=engine, **options, **place)
    assert [(row[0], *row[4:]) for row in rows(found)] == [
        (v, graph.degree(v, "w"), *((graph.out_degree(v), graph.in_degree(v)) if directed else ()))
        for v in sorted(graph)
    ]


def test_some_vertices_have_the_whole_graphs_figures(engine):
    edges = [*combinations(range(5), 2), *((k, k + 1) for k in range(4, 60))]
    options = {"add": ["core", "trussness"], "engine": engine}
    assert rows(trustkit.vertex_triangles(edges, only=[30, 0, 99], unknown="zero", **options)) == [
        (0, 4, 6, 1, 4, 5),
        (30, 2, 0, 0, 1, 2),
        (99, 0, 0, 0, 0, 0),
    ]
    assert rows(trustkit.vertex_triangles(edges, top=1, **options)) == [(4, 5, 6, 0.6, 4, 5)]


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        ("vertex_triangles", {"add": ["core", "kore"]}, "takes core, .* not 'kore'"),
        ("vertex_triangles", {"add": 3}, "not '3'"),
        ("vertex_triangles", {"add": ["core"], "partitions": 2}, "core.* needs the whole graph"),
        ("vertex_triangles", {"add": ["in_degree"]}, "needs directed"),
        ("vertex_triangles", {"add": ["strength"]}, "needs weight"),
        ("edge_triangles", {"add": ["trussness"], "memory_limit": "1GB"}, "needs the whole graph"),
        ("truss", {"add": ["community"]}, "needs k"),
        ("recommend", {"bipartite": True, "directed": True, "side": "right"}, "no arc leaves"),
    ],
)
def test_refusals_come_before_the_graph_is_read(function, options, cause):
    with pytest.raises(trustkit.UsageError, match=cause):
        getattr(trustkit, function)("no such file.csv", **options)


def test_the_commands(write):
    path = write(as_text([*PAW, *combinations(range(10, 14), 2)]))
    table = list(csv.reader(io.StringIO(cli("vertices", path, "--add", "core,component", "--add", "trussness").stdout)))
    assert table[0][4:] == ["core", "component", "trussness"] and table[-1][4:] == ["3", "1", "4"]
    done = cli("truss", path, "-k", 3, "--add", "community", "--json")
    assert json.loads(done.stdout)["communities"] == 2 and "largest has 4 vertices" in done.stderr


@pytest.mark.exhaustive
@pytest.mark.skipif("TRUSTKIT_TEST_GRAPHS" not in os.environ, reason="the public graphs are not here")
def test_published_cores():
    folder = Path(os.environ["TRUSTKIT_TEST_GRAPHS"])
    for row in csv.DictReader((folder / "patterns.tsv").read_text().splitlines(), delimiter="\t"):
        cores = trustkit.vertex_triangles(folder / row["file"], add=["core"], engine="cpu")["core"]
        assert (cores.max(), cores.sum()) == (int(row["max_core"]), int(row["core_sum"]))


CLOSED = ["030T", "030C", "120D", "120U", "120C", "210", "300"]


def triads_by_vertex(arcs):
    graph = nx.DiGraph(arcs)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    counts = {vertex: dict.fromkeys(CLOSED, 0) for vertex in sorted(graph)}
    for trio in (each for each in nx.enumerate_all_cliques(graph.to_undirected()) if len(each) == 3):
        kind = nx.triad_type(graph.subgraph(trio))
        for vertex in trio:
            counts[vertex][kind] += 1
    return [tuple(each.values()) for each in counts.values()]


@settings(max_examples=10)
@given(edge_lists(12), st.sampled_from(["trust", "pivot"]), st.sampled_from([None, 2]))
def test_triads_by_vertex(engine, arcs, method, partitions):
    options = {"engine": engine, "method": method, "partitions": partitions}
    found = trustkit.vertex_triangles(arcs, directed=True, add="triads", **options)
    assert list(found.columns)[4:] == CLOSED
    assert [row[4:] for row in rows(found)] == triads_by_vertex(arcs)


def test_triads_of_one_kind_pass_what_a_byte_holds(engine):
    pages = 5000
    arcs = [(0, 1), *((spine, page) for page in range(2, pages + 2) for spine in (0, 1))]
    found = trustkit.vertex_triangles(arcs, directed=True, add="triads", engine=engine)
    assert [row[4] for row in rows(found)] == [pages] * 2 + [1] * pages


@settings(max_examples=8)
@given(edge_lists(8, least=1), st.booleans(), st.sampled_from([None, 2]))
def test_merging_by_count(engine, edges, directed, partitions):
    graph = (nx.DiGraph if directed else nx.Graph)()
    graph.add_nodes_from(sorted({end for edge in edges for end in edge}))
    for a, b in (edge for edge in edges if edge[0] != edge[1]):
        graph.add_edge(a, b, weight=graph.get_edge_data(a, b, {"weight": 0})["weight"] + 1)
    options = {"engine": engine, "directed": directed, "partitions": partitions}
    found = rows(trustkit.vertex_triangles(edges, merge="count", add="strength", **options))
    assert [row[4] for row in found] == [graph.degree(v, "weight") for v in graph]
    assert [row[3] for row in found] == pytest.approx(list(nx.clustering(graph, weight="weight").values()))


def test_counts_of_rows_are_kept_by_a_graph_and_a_store(tmp_path, write):
    path = write("1 2\n2 1\n1 2\n2 3\n")
    trustkit.partition(path, tmp_path / "store", merge="count")
    for kept in (trustkit.load(path, merge="count"), tmp_path / "store"):
        assert trustkit.vertex_triangles(kept, merge="count", add="strength")["strength"].tolist() == [3, 4, 1]
    with pytest.raises(trustkit.UsageError, match=r"holds no values; load it with merge=.count"):
        trustkit.stats(trustkit.load(path), merge="count")
    with pytest.raises(trustkit.UsageError, match="counts rows"):
        trustkit.stats(path, merge="count", weight="2")


@settings(max_examples=10)
@given(edge_lists(), st.booleans())
def test_cores_and_components_alone(engine, edges, as_words):
    edges = [(f"v{a}", f"v{b}") for a, b in edges] if as_words else edges
    graph = with_every_vertex(edges)
    assert rows(trustkit.core_numbers(edges, engine=engine)) == sorted(nx.core_number(graph).items())
    assert rows(trustkit.components(edges, engine=engine)) == sorted(numbered_parts(graph).items())


def test_declared_vertices_are_components(engine, write):
    path = write("%%MatrixMarket matrix coordinate pattern general\n6 6 2\n2 3\n3 5\n")
    expected = [(1, 1), (2, 0), (3, 0), (4, 2), (5, 0), (6, 3)]
    assert rows(trustkit.components(path, engine=engine)) == expected
    matrix = scipy.sparse.coo_array(([1, 1], ([1, 2], [2, 4])), shape=(6, 6))
    assert rows(trustkit.components(matrix, engine=engine)) == [(vertex - 1, part) for vertex, part in expected]


def test_the_commands_for_cores_and_components_count_no_triangles(write, monkeypatch):
    path, output = write(as_text([*PAW, (7, 8)])), write("", "out.csv")
    for command, key, column in (("cores", "max_core", "222111"), ("components", "components", "000011")):
        figures = json.loads(cli(command, path, "--json", "-o", output).stdout)
        assert figures[key] == 2 and "".join(line[-1] for line in output.read_text().split()[1:]) == column
    monkeypatch.setattr("trustkit.engines.cpu._sink_kernel", None)
    assert len(trustkit.core_numbers(PAW, engine="cpu")) == len(trustkit.components(PAW, engine="cpu")) == 4


def test_the_first_page_of_help_names_every_column():
    words = set(re.findall(r"\w+", cli("--help").stdout))
    assert {name.replace("K", "4") for name in (*VERTEX_FEATURES, *EDGE_FEATURES, "community")} <= words


def test_kin_take_the_same_keywords():
    assert list(trustkit.similarity(PAW, measure="cosine").columns) == ["source", "target", "common", "cosine"]
    assert rows(trustkit.similarity(PAW, [(1, 4)], measure=["jaccard"])) == [(1, 4, 1, 0.5)]
    assert trustkit.triad_census(PAW, directed=True) == nx.triadic_census(nx.DiGraph(PAW))
    with pytest.raises(trustkit.UsageError, match="does not go with directed=False"):
        trustkit.triad_census(PAW, directed=False)
    with pytest.raises(trustkit.UsageError, match="only one"):
        trustkit.similarity(PAW, measure="cosine", measures=["jaccard"])


@pytest.mark.parametrize("name", [int, "v{}".format], ids=["numbers", "words"])
def test_the_components_of_some_vertices(engine, name):
    edges = [(name(a), name(b)) for a, b in [(7, 8), (5, 5), *PAW]]
    (graph := with_every_vertex(edges)).add_nodes_from(listed := list(map(name, range(10))))
    options = {"add": ["component"], "vertex_file": listed, "engine": engine}
    parts = numbered_parts(graph)
    for top in (2, 8, 20):
        found = rows(trustkit.vertex_triangles(edges, top=top, **options))
        assert len(found) == min(top, 10) and all(row[-1] == parts[row[0]] for row in found)
    parts |= {name(90): 6, name(91): 7}
    only = list(map(name, (91, 9, 8, 90, 5, 1, 91)))
    found = rows(trustkit.vertex_triangles(edges, only=only, unknown="zero", **options))
    assert [(row[0], row[-1]) for row in found] == [(vertex, parts[vertex]) for vertex in sorted(set(only))]


@pytest.mark.parametrize(
    "text", ["%%MatrixMarket matrix coordinate pattern general\n9 9 3\n2 3\n3 5\n7 7\n", "% bip\n% 1 9 9\n5 5\n"]
)
def test_the_components_of_some_declared_vertices(engine, write, text):
    path, options = write(text), {"add": ["component"], "engine": engine}
    whole = rows(trustkit.vertex_triangles(path, add=["component"], engine="cpu"))
    assert len({row[-1] for row in whole}) == sum(row[1] == 0 for row in whole) + 1
    assert set(rows(trustkit.vertex_triangles(path, top=7, **options))) < set(whole)
    assert rows(trustkit.vertex_triangles(path, only=[row[0] for row in whole[::2]], **options)) == whole[::2]
