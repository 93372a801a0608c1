"""Clustering with directions and values, and the census of triads and signs, against NetworkX and igraph."""

import json
from collections import Counter, defaultdict
from itertools import combinations
from math import comb
from statistics import mean

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from helpers import PAW, cli, edge_lists, generated, naive_triangles, rows, simple_graph
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import trustkit
from trustkit.algorithms import triads
from trustkit.cli.app import build_app
from trustkit.engines.sink import sink_files
from trustkit.graph import views

MERGES = {"sum": sum, "mean": mean, "min": min, "max": max}


def valued(edges, seed=0):
    frame = pd.DataFrame(np.reshape(edges, (-1, 2)), columns=["source", "target"])
    return frame.assign(w=np.random.default_rng(seed).uniform(0.1, 9, len(frame)))


def reference(frame, directed, merge="sum"):
    graph, given = (nx.DiGraph if directed else nx.Graph)(), defaultdict(list)
    for a, b, value in rows(frame):
        graph.add_nodes_from((a, b))
        given[(a, b) if directed else (min(a, b), max(a, b))].append(value)
    graph.add_weighted_edges_from((a, b, MERGES[merge](values)) for (a, b), values in given.items() if a != b)
    return graph


def ldbc(graph):
    around = {v: set(nx.all_neighbors(graph, v)) for v in graph}
    return {v: graph.subgraph(near).size() / max(len(near) * (len(near) - 1), 1) for v, near in around.items()}


def barrat(graph):
    converted = igraph.Graph.from_networkx(graph)
    weights = "weight" if graph.size() else None
    return dict(zip(graph, converted.transitivity_local_undirected(mode="zero", weights=weights), strict=True))


FORMULAS = {
    "directed": ({"directed": True}, nx.clustering),
    "ldbc": ({"directed": True, "formula": "ldbc"}, ldbc),
    "weighted": ({"weight": "w", "merge": "mean"}, lambda graph: nx.clustering(graph, weight="weight")),
    "both": ({"directed": True, "weight": "w", "merge": "min"}, lambda graph: nx.clustering(graph, weight="weight")),
    "barrat": ({"weight": "w", "merge": "sum", "formula": "barrat"}, barrat),
}


def expected_rows(frame, name):
    asked, formula = FORMULAS[name]
    graph = reference(frame, asked.get("directed"), asked.get("merge", "sum"))
    plain, clustering = nx.Graph(graph), formula(graph)
    triangles = nx.triangles(plain)
    return [(v, plain.degree[v], triangles[v], pytest.approx(clustering[v], rel=1e-12)) for v in sorted(graph)]


def signs_of(graph):
    closed = (trio for trio in nx.all_triangles(graph))
    kinds = Counter(sum(graph[a][b]["weight"] < 0 for a, b in combinations(trio, 2)) for trio in closed)
    return {name: kinds[name.count("-")] for name in ("+++", "++-", "+--", "---")}


@pytest.mark.parametrize("name", FORMULAS)
@settings(max_examples=6)
@given(edges=edge_lists(vertices=14, least=1))
def test_clustering(engine, name, edges):
    frame, run = valued(edges), {"partitions": 1 + len(edges) % 2, "method": ("trust", "pivot")[len(edges) % 3 > 0]}
    assert rows(trustkit.vertex_triangles(frame, engine=engine, **run, **FORMULAS[name][0])) == expected_rows(
        frame, name
    )


@settings(max_examples=10)
@given(edges=edge_lists(vertices=16, least=1))
def test_census_and_signs(engine, edges):
    frame, run = valued(edges).assign(w=lambda frame: frame.w - 4), {"engine": engine, "partitions": 1 + len(edges) % 3}
    graph = reference(frame, True)
    assert list(trustkit.triad_census(frame, **run).items()) == list(nx.triadic_census(graph).items())
    found = trustkit.stats(frame, directed=True, **run)
    assert found["transitivity"] == pytest.approx(nx.transitivity(graph))
    assert found["duplicate_edges"] == len(frame) - found["self_loops"] - graph.size()
    found, graph = trustkit.stats(frame, weight="w", merge="sum", signed=True, **run), reference(frame, False)
    assert found["signed_triangles"] == signs_of(graph)
    assert found["average_clustering"] == pytest.approx(nx.average_clustering(graph, weight="weight"))


@pytest.fixture(scope="module")
def skewed():
    frame = valued(generated("rmat:7"))
    return frame, {name: expected_rows(frame, name) for name in FORMULAS}, nx.triadic_census(reference(frame, True))


def test_in_every_place(engine, place, skewed, tmp_path):
    frame, expected, census = skewed
    frame.to_csv(path := tmp_path / "g.csv", index=False)
    run = {"engine": engine, "partitions": 2, **place}
    for name in ("both", "barrat") if engine == "emulator" else FORMULAS:
        assert rows(trustkit.vertex_triangles(path, **FORMULAS[name][0], **run)) == expected[name]
    assert trustkit.triad_census(path, splits=2, **run) == census


def test_signs_and_chosen_vertices_in_every_place(engine, place):
    frame, run = valued(generated("rmat:5")), {"engine": engine, "partitions": 2, "weight": "w", **place}
    chosen = expected_rows(frame, "weighted")[::7]
    assert rows(trustkit.vertex_triangles(frame, only=[row[0] for row in chosen], merge="mean", **run)) == chosen
    frame["w"] -= 4
    assert trustkit.stats(frame, merge="sum", signed=True, **run)["signed_triangles"] == signs_of(
        reference(frame, False)
    )


@pytest.mark.parametrize("simd", sorted(trustkit._native.simd_paths()))
def test_long_rows_on_every_simd_path(method, simd, monkeypatch):
    """Ids run past those whose marks are in registers, and past those that a thread sums for itself."""
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    size, random = 140_000, np.random.default_rng(1)
    ring = np.column_stack([np.arange(size).repeat(2), (np.arange(size).repeat(2) + np.tile([1, 2], size)) % size])
    edges = np.concatenate([generated("rmat:12"), ring, random.integers(4000, 4200, size=(9000, 2))])
    frame = valued(edges[edges[:, 0] != edges[:, 1]])
    graph = trustkit.load(frame, directed=True, weight="w", merge="max", engine="cpu", threads=3)
    cells = frame.groupby(["source", "target"]).w.max()
    arcs = scipy.sparse.csr_array((np.cbrt(cells / cells.max()), tuple(cells.index.to_frame().values.T)), (size, size))
    both, links = arcs + arcs.T, (arcs > 0) * 1
    total, mutual = (links + links.T).sum(axis=1), (links * links.T).sum(axis=1)
    expected = ((both @ both) * both).sum(axis=1) / (2 * (total * (total - 1) - 2 * mutual))
    found = trustkit.vertex_triangles(graph, directed=True, weight="w", method=method)
    assert np.allclose(found["clustering"], expected, rtol=1e-12, atol=0)


@pytest.mark.exhaustive
def test_large_rows_and_carries_on_a_device(device_engine, monkeypatch):
    frame = valued(np.argwhere(np.random.default_rng(0).random((130, 130)) < 0.8))
    graph = trustkit.load(frame, directed=True, weight="w", engine=device_engine)
    soon_carried = triads.CENSUS._replace(cuda=sink_files("triads", "Census", census_carry_bits=2))
    monkeypatch.setattr(triads, "CENSUS", soon_carried)
    arcs = igraph.Graph.DataFrame(frame).simplify()
    assert list(trustkit.triad_census(graph).values()) == list(arcs.triad_census())
    for asked in ({"weight": "w"}, {"formula": "ldbc"}):
        found, expected = (trustkit.vertex_triangles(each, directed=True, **asked) for each in (graph, graph.on_cpu()))
        assert np.allclose(found["clustering"].to_numpy(), expected["clustering"], rtol=1e-12)
    assert np.allclose(rows(trustkit.similarity(graph)), rows(trustkit.similarity(graph.on_cpu())), rtol=1e-12)


def test_empty_triads_past_64_bits(write):
    size = 2_000_000_000
    census = trustkit.triad_census(
        write(f"%%MatrixMarket matrix coordinate pattern general\n{size} {size} 3\n1 2\n2 3\n3 1\n")
    )
    assert {name: count for name, count in census.items() if count} == {
        "003": comb(size, 3) - 3 * (size - 3) - 1,
        "012": 3 * (size - 3),
        "030C": 1,
    }
    assert census["003"] > 2**64


@pytest.mark.parametrize("merge", MERGES)
def test_a_directed_graph_answers_undirected_questions_too(engine, merge, tmp_path):
    frame = valued(generated("rmat:5"))
    graph = trustkit.load(frame, directed=True, weight="w", merge=merge, engine=engine)
    trustkit.partition(graph, tmp_path / "store", partitions=2)
    for built in (graph, tmp_path / "store", trustkit.load(tmp_path / "store", engine=engine)):
        for directed in (False, True):
            expected = nx.average_clustering(reference(frame, directed, merge), weight="weight")
            assert trustkit.stats(built, weight="w", directed=directed)["average_clustering"] == pytest.approx(expected)
        assert trustkit.stats(built, weight=False, directed=False)["average_clustering"] == pytest.approx(
            nx.average_clustering(reference(frame, False))
        )


def test_repeats_must_agree_or_be_merged(engine):
    edges = [("a", "b", 2), ("b", "c", 1), ("c", "a", 1), ("b", "a", 2)]
    assert trustkit.stats(edges, weight=2, engine=engine)["average_clustering"] == pytest.approx(0.25 ** (1 / 3))
    edges.append(("c", "b", 3))
    for graph in (edges, trustkit.load(edges, directed=True, weight=2, engine=engine)):
        with pytest.raises(
            trustkit.InputError, match=r"between '[bc]' and '[bc]' (is repeated with different|has another).*merge="
        ):
            trustkit.stats(graph, weight=2, directed=False, engine=engine, partitions=2)


@pytest.mark.parametrize(
    ("values", "asked", "message"),
    [
        ([1, 0, 1, 1], {"signed": True}, "between [23] and [23] has the value 0"),
        ([-1, 0, -1, -1], {}, "largest value is 0"),
        ([1e308] * 4, {"merge": "sum"}, "more than a double holds"),
    ],
)
def test_values_that_give_no_answer(values, asked, message):
    with pytest.raises(trustkit.InputError, match=message):
        trustkit.stats(valued(PAW).assign(w=values).loc[[0, 1, 2, 3, 3]], weight="w", **asked)


@pytest.mark.parametrize(
    ("held", "asked", "message"),
    [
        ({}, {"directed": True}, "holds no directions; load it with directed=True"),
        ({"directed": True}, {"weight": "w"}, "holds no values"),
        ({"weight": "w"}, {"weight": "x"}, "holds the values of 'w', not of 'x'"),
        ({"weight": "w"}, {"weight": "w", "merge": "sum"}, "merged already"),
        ({}, {"merge": "sum"}, "merge needs weight"),
        ({}, {"formula": "ldbc"}, "needs directed"),
        ({}, {"formula": "barrat"}, "needs weight"),
        ({}, {"signed": True}, "needs weight"),
    ],
)
def test_what_cannot_apply(held, asked, message):
    with pytest.raises(trustkit.UsageError, match=message):
        trustkit.stats(trustkit.load(valued(PAW), **held), **asked)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("n", [1, 2])
def test_only(engine, name, n, skewed, monkeypatch):
    monkeypatch.setattr(views, "_LARGEST_SHARE", 1)
    frame, expected, _ = skewed
    chosen = expected[name][3::17]
    only = [row[0] for row in chosen[::-1]] * 2
    assert rows(trustkit.vertex_triangles(frame, only=only, partitions=n, engine=engine, **FORMULAS[name][0])) == chosen


def test_only_looks_at_the_neighbourhoods_alone(monkeypatch):
    graph, sizes = trustkit.load("grid3d:12", engine="cpu"), []
    run = type(graph.engine).run_kernel
    monkeypatch.setattr(
        type(graph.engine), "run_kernel", lambda *given: sizes.append(given[1].walk.entries) or run(*given)
    )
    assert rows(trustkit.vertex_triangles(graph, only=np.array([5, 700]))) == [(5, 6, 0, 0), (700, 6, 0, 0)]
    assert max(sizes) == 12


@pytest.mark.parametrize(
    "rename", [int, str, "v{}".format, lambda v: (v, "x"), lambda v: 2**63 + v, lambda v: -(10**15) * v]
)
def test_only_takes_every_kind_of_id(rename, write):
    graph = nx.relabel_nodes(simple_graph([*PAW, (5, 5)]), rename)
    edges = [(rename(a), rename(b)) for a, b in [*PAW, (5, 5)]]
    for given_graph in (graph, edges):
        everyone = {str(row[0]): row for row in rows(trustkit.vertex_triangles(given_graph))}
        expected = {everyone[str(rename(v))] for v in (3, 5)}
        for only in ([rename(3), rename(5)], write(f"id\tnote\n{rename(5)}\tx\n{rename(3)}\tx\n")):
            assert set(rows(trustkit.vertex_triangles(given_graph, only=only))) == expected
        assert rows(trustkit.vertex_triangles(given_graph, only=[])) == []
        for unknown in (rename(9), "nobody", 2**64 - 1, -7):
            with pytest.raises(trustkit.InputError, match="no vertex") as raised:
                trustkit.vertex_triangles(given_graph, only=[rename(1), unknown])
            assert str(unknown) in str(raised.value)


def test_only_knows_declared_vertices(write):
    path = write("%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n")
    assert rows(trustkit.vertex_triangles(path, only=[2_000_000_000, 2])) == [(2, 1, 0, 0), (2_000_000_000, 0, 0, 0)]
    with pytest.raises(trustkit.InputError, match="no vertex 0"):
        trustkit.vertex_triangles(path, only=[0])


def test_a_directed_table_takes_no_census(monkeypatch, write, tmp_path):
    monkeypatch.setattr(triads, "census", None)
    arguments = ["vertices", str(write("1 2\n2 3\n3 1\n")), "--directed", "-o", str(tmp_path / "out.csv")]
    assert CliRunner().invoke(build_app(), arguments).exit_code == 0
    assert pd.read_csv(tmp_path / "out.csv")["clustering"].tolist() == [0.5] * 3


@pytest.mark.parametrize("method", ["trust", "pivot"])
def test_a_census_takes_the_method_that_is_named(device_engine, write, method):
    arguments = ["triads", str(write("1 2\n2 3\n3 1\n")), "--engine", device_engine, "--method", method, "--json"]
    found = json.loads(CliRunner().invoke(build_app(), arguments).stdout)
    assert (found["method"], found["census"]["030C"]) == (method, 1)


@settings(max_examples=10)
@given(edge_lists(9), st.booleans(), st.sampled_from([None, ["030C", "120c"], "300"]))
def test_listing_with_directions_and_values(engine, arcs, as_words, kinds):
    name = "v{}".format if as_words else int
    values = {(name(a), name(b)): 10.0 * a + b for a, b in arcs if a != b}
    graph, edges = nx.DiGraph(list(values)), [(*arc, value) for arc, value in values.items()] or [(1, 1, 0.0)]
    expected = [
        (
            a,
            b,
            c,
            nx.triad_type(graph.subgraph((a, b, c))),
            *(values.get(arc, -1) for arc in ((a, b), (a, c), (b, c), (b, a), (c, a), (c, b))),
        )
        for a, b, c in naive_triangles(values)
    ]
    frames = list(trustkit.list_triangles(edges, directed=True, kind=kinds, weight=2, engine=engine))
    assert list(frames[0].columns) == "a b c kind ab ac bc ba ca cb".split()
    found = [tuple(cell if cell == cell else -1 for cell in row) for frame in frames for row in rows(frame)]
    assert sorted(found) == [row for row in expected if not kinds or row[3] in str(kinds).upper()]
    undirected = trustkit.list_triangles(edges, weight=2, merge="max", engine=engine)
    assert sorted(row for frame in undirected for row in rows(frame)) == [
        (*row[:3], *map(max, row[4:7], row[7:])) for row in expected
    ]


def test_one_command_exports_the_circular_payments(write, tmp_path):
    path = write("from,to,amount\nx,y,5\ny,z,6\nz,x,7\nx,w,1\ny,w,2\n", "payments.csv")
    flags = "--kind", "030C", "--weight", "amount"
    assert (
        cli("list", path, *flags, "--limit", 1).stdout
        == 'a,b,c,kind,ab,ac,bc,ba,ca,cb\n"x","y","z","030C",5.0,,6.0,,7.0,\n'
    )
    cli("list", path, *flags, "-o", tmp_path / "rings.parquet")
    assert pq.read_table(tmp_path / "rings.parquet")["ac"].null_count == 1
    assert "kinds that are triangles" in cli("list", path, "--kind", "021C", status=2).stderr
