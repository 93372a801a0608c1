"""Neighbourhood similarity, against sets and NetworkX."""

import json
from math import log, sqrt

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from helpers import PAW, as_text, cli, edge_lists, generated, rows, simple_graph
from hypothesis import given, settings

import trustkit
from trustkit.run.tables import table as tables


def scored(graph, pairs):
    def row(a, b):
        common, sizes = set(graph[a]) & set(graph[b]), (graph.degree[a], graph.degree[b])
        divisors = sum(sizes) - len(common), min(sizes), sum(sizes) / 2, sqrt(sizes[0] * sizes[1])
        rarity = sum(1 / log(graph.degree[w]) for w in common if graph.degree[w] > 1)
        scores = [len(common) / divisor if divisor else 0 for divisor in divisors]
        return a, b, len(common), *(pytest.approx(score, rel=1e-12) for score in (*scores, rarity))

    return [row(a, b) for a, b in pairs]


def every_edge(graph):
    return scored(graph, sorted(map(sorted, graph.edges)))


@settings(max_examples=10)
@given(edges=edge_lists(vertices=16, least=1))
def test_edges(engine, method, edges):
    run = {"engine": engine, "method": method, "partitions": 1 + len(edges) % 2}
    expected = every_edge(simple_graph(edges))
    assert rows(trustkit.similarity(edges, **run)) == expected
    assert rows(trustkit.similarity(edges, measures=["cosine", "jaccard"], **run)) == [
        (*row[:4], row[6]) for row in expected
    ]


@settings(max_examples=10)
@given(edges=edge_lists(vertices=16, least=1))
def test_pairs(engine, edges):
    graph = simple_graph(edges)
    pairs = np.random.default_rng(len(edges)).choice(list(graph), size=(40, 2))
    assert rows(trustkit.similarity(edges, pairs, engine=engine)) == scored(graph, pairs.tolist())


def test_the_definitions_are_networkxs():
    graph = nx.karate_club_graph()
    found = trustkit.similarity(graph, pairs := list(nx.non_edges(graph)))
    assert list(found) == ["source", "target", "common", "jaccard", "overlap", "sorensen", "cosine", "adamic_adar"]
    for column, function in (("jaccard", nx.jaccard_coefficient), ("adamic_adar", nx.adamic_adar_index)):
        assert found[column].tolist() == pytest.approx([score for *_, score in function(graph, pairs)])


def test_in_every_place(engine, place, write, monkeypatch):
    monkeypatch.setattr(tables, "BATCH_ROWS", 100)
    edges = [(f"v{a}", f"v{b}") for a, b in generated("rmat:7").tolist()]
    found = trustkit.similarity(write(as_text(edges)), engine=engine, partitions=3, header=False, **place)
    assert rows(found) == every_edge(simple_graph(edges))


def test_pairs_of_hubs(engine):
    leaves = np.arange(3, 20_003 if engine == "cpu" else 1_203)
    edges = [(hub, leaf) for hub, step in enumerate((1, 2, 3)) for leaf in leaves[::step].tolist()]
    pairs = [(0, 1), (2, 1), (1, 0), (0, 0), (2, 3), (3, 9)]
    assert rows(trustkit.similarity(edges, pairs, engine=engine)) == scored(simple_graph(edges), pairs)


def test_no_listed_pair_is_lost(write, tmp_path):
    """The first row could be taken for the sizes of an edge list, or of a METIS file."""
    pairs = [(3, 3), (2, 3), (1, 3), (1, 2)]
    frame = pd.DataFrame(pairs, columns=["source", "target"])
    frame.assign(label="x")[["label", "target", "source"]].to_csv(tmp_path / "p.csv", index=False)
    frame.to_parquet(tmp_path / "p.parquet")
    for listed in (
        write(as_text(pairs)),
        tmp_path / "p.csv",
        tmp_path / "p.parquet",
        frame,
        iter(pairs),
        (frame.source, frame.target),
    ):
        assert rows(trustkit.similarity(PAW, listed)) == scored(simple_graph(PAW), pairs)
    assert rows(trustkit.similarity(PAW, [])) == []


def test_what_is_refused():
    with pytest.raises(trustkit.InputError, match="no vertex 7, nor 1 more"):
        trustkit.similarity(PAW, [(1, 7), (7, 8)])
    for given_options in ({"partitions": 2}, {"memory_limit": "1GB"}, {"method": "pivot"}, {"measures": ["dice"]}):
        with pytest.raises(trustkit.UsageError, match=min(given_options)):
            trustkit.similarity(PAW, [(1, 2)], **given_options)


@pytest.mark.slow
def test_the_commands(write):
    graph, listed = write("from,to,w\n1,2,1\n2,3,-1\n3,1,2\n3,4,1\n", "g.csv"), write("4 1\n", "listed.txt")
    assert cli("similarity", graph, "--pairs", listed, "--measure", "jaccard").stdout.replace('"', "").split() == [
        "source,target,common,jaccard",
        "4,1,1,0.5",
    ]
    assert cli("vertices", graph, "--only", listed, "--directed").stdout.split()[1:] == ["1,2,1,0.5", "4,1,0,0.0"]
    assert json.loads(cli("triads", graph, "--json").stdout)["census"] == nx.triadic_census(nx.DiGraph(PAW))
    assert "++-                 1\n" in cli("stats", graph, "--weight", "w", "--signed").stdout
    assert "would overwrite" in cli("similarity", graph, "--pairs", graph, "-o", graph, status=2).stderr


def test_a_table_of_many_buckets_and_batches():
    edges = generated("rmat:13").astype(np.int64)
    edges = edges[edges[:, 0] != edges[:, 1]]
    links = scipy.sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), (2**13, 2**13))
    links = ((links + links.T) > 0) * 1.0
    upper = scipy.sparse.triu(links, format="csr").sorted_indices().tocoo()
    weighted = links * (1 / np.log(np.maximum(links.sum(axis=0), 2)))
    for measure in ("jaccard", "adamic_adar"):
        found = trustkit.similarity(edges, measures=[measure], engine="cpu", threads=3)
        assert len(found) > tables.BATCH_ROWS
        assert np.array_equal(found[["source", "target"]].T, [upper.row, upper.col])
        assert np.array_equal(found["common"], (links @ links)[upper.row, upper.col])
    assert np.allclose(found["adamic_adar"], (weighted @ links)[upper.row, upper.col], rtol=1e-12)


def test_measures_may_be_parted_by_commas():
    assert list(trustkit.similarity([(1, 2)], measure="overlap,jaccard"))[3:] == ["jaccard", "overlap"]
