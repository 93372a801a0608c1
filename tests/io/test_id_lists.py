"""The pairs and ids that go with a graph are read as the graph is."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, Tensor, rows
from test_advice import lines, saved

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")


def test_pairs_are_read_as_the_graph_is(write):
    def scored(graph, pairs, **options):
        return [row[:3] for row in rows(trustkit.similarity(graph, pairs, **options))]

    edges, expected = pd.DataFrame(PAW, columns=["p", "q"]), [(1, 4, 1), (2, 3, 1)]
    labelled = pd.DataFrame({"label": [1, 1], "p": [1, 2], "q": [4, 3]})
    for graph in (edges, PAW, nx.Graph(PAW), trustkit.load(PAW)):
        for pairs in (labelled, write(labelled.to_csv(index=False))):
            assert scored(graph, pairs, source="p", target="q") == expected
    timed = write(lines("{tens} {} {}"), "timed.txt")
    assert scored(timed, write("1 1 4\n0 2 3\n"), source=1, target=2) == expected
    assert scored(timed, write("1 4\n2 3\n"), source=1, target=2) == expected
    with pytest.raises(trustkit.InputError, match="Give it a header"):
        scored(timed, write("1 4 1\n2 3 0\n"), source=1, target=2)
    assert scored(timed, write("source target score\n1 4 1\n2 3 0\n"), source=1, target=2) == expected
    assert scored(np.transpose(PAW), np.array([[1, 2], [4, 3]])) == expected
    assert scored(PAW, (Tensor([1, 2]), Tensor([4, 3]))) == expected


def test_a_list_of_ids_loses_none(write):
    for text in ("1,2,4\n", "1 2 4", "id\n1\n2\n4\n"):
        assert trustkit.vertex_triangles(PAW, only=write(text))["vertex"].tolist() == [1, 2, 4]
    words = [("key", "lock"), ("lock", "#door")]
    for text, ids in (("key\nlock\n", words[0]), ("name\nkey\nlock\n", words[0]), ("#door\nlock\n", ("#door", "lock"))):
        assert trustkit.vertex_triangles(words, only=write(text))["vertex"].tolist() == list(ids)
    for text, cause in (("Who\nlock\n", "could be a header"), ("lock,key\nkey,lock\n", "several columns")):
        with pytest.raises(trustkit.InputError, match=cause):
            trustkit.vertex_triangles(words, only=write(text), unknown="zero")


def test_the_graph_says_whether_pairs_have_a_header(write):
    graph = [("ash", "elm"), ("elm", "oak"), ("oak", "yew")]
    for text in ("ash,oak\nelm,yew\n", "person,candidate\nash,oak\nelm,yew\n"):
        assert [row[:3] for row in rows(trustkit.similarity(graph, write(text)))] == [
            ("ash", "oak", 1),
            ("elm", "yew", 1),
        ]


def test_a_list_of_vertices_may_be_any_table(write):
    frame = pd.DataFrame({"town": "x", "id": [4, 9]})
    forms = frame.to_csv(), saved(frame.to_parquet), frame.to_json(orient="records"), "[4, 9]", saved(np.save, [4, 9])
    for content in forms:
        assert trustkit.load(PAW, vertex_file=write(content)).ids.tolist() == [1, 2, 3, 4, 9]
    with pytest.raises(trustkit.InputError, match="could be a header"):
        trustkit.load([("ash", "elm")], vertex_file=write("Tree\nash\nelm\n"))


@pytest.mark.parametrize("index", [False, True])
def test_a_series_that_pandas_saved_is_a_list(write, index):
    path = write(pd.Series(["ash", "elm", "oak"]).to_csv(index=index))
    assert trustkit.load([("ash", "elm")], vertex_file=path).ids.tolist() == ["ash", "elm", "oak"]


def test_a_column_called_id_must_have_some_of_the_graphs_ids(write):
    with pytest.raises(trustkit.InputError, match="its ids may be in another column"):
        trustkit.load([("ash", "elm")], vertex_file=write("id,name\n1,ash\n2,elm\n3,oak\n"))
    assert trustkit.load([("ash", "elm")], vertex_file=write("id\noak\n")).report.vertices == 3


def test_plain_ids_in_a_two_mode_graph():
    with pytest.raises(trustkit.InputError, match="left: or right:"):
        trustkit.vertex_triangles(PAW, bipartite=True, only=[1], unknown="zero")
