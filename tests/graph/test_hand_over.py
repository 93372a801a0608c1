"""A cleaned graph on its way to SciPy, cuGraph and GraphML, against NetworkX."""

import csv
import io

import networkx as nx
import pytest
from helpers import PAW, as_text, cli, edge_lists, rows
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.graph.hand_over import edge_frame


@settings(max_examples=15)
@given(edge_lists(least=1), st.booleans(), st.booleans(), st.booleans())
def test_matrices_and_frames(engine, edges, directed, is_weighted, as_words):
    name = "v{}".format if as_words else int
    valued = [(name(a), name(b), (a + b + directed * a) % 5 - 1.5) for a, b in edges]
    expected = (nx.DiGraph if directed else nx.Graph)([(a, b, {"weight": w}) for a, b, w in valued])
    expected.remove_edges_from(list(nx.selfloop_edges(expected)))
    weight = 2 if is_weighted else None
    graph = trustkit.load(valued, source=0, target=1, weight=weight, directed=directed, engine=engine)

    assert graph.ids.tolist() == sorted(expected) == [row[0] for row in rows(trustkit.vertex_triangles(graph))]
    matrix = nx.to_numpy_array(expected, sorted(expected), weight="weight" if is_weighted else None)
    assert (graph.to_scipy().toarray() == matrix).all()

    ends = tuple if directed else frozenset
    found = rows(edge_frame(graph)[0])
    assert len(found) == expected.size()
    assert {(ends(row[:2]), *row[2:]) for row in found} == {
        (ends((a, b)), *[w] * is_weighted) for a, b, w in expected.edges(data="weight")
    }


def test_declared_vertices_and_objects(write):
    graph = trustkit.load(write("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 3\n", "g.mtx"))
    assert graph.ids.tolist() == [1, 2, 3] and graph.to_scipy().toarray().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    grid = nx.grid_2d_graph(2, 3)
    graph = trustkit.load(grid)
    assert (graph.to_scipy().toarray() == nx.to_numpy_array(grid, graph.ids.tolist())).all()
    with pytest.raises(trustkit.UsageError, match="other objects"):
        edge_frame(graph)


def test_graphml_keeps_ids_as_text(write, tmp_path):
    a, b, c, d = "007", '<b a="1">&amp;', "=x\ty é", "two\nlines"
    csv.writer(text := io.StringIO()).writerows([("source", "target"), (a, b), (b, c), (c, a), (c, d)])
    cli("edges", write(text.getvalue(), "g.csv"), "--add", "trussness", "-o", path := tmp_path / "out.graphml.gz")
    graph = nx.read_graphml(path)
    assert not graph.is_directed() and set(graph) == {a, b, c, d} and graph.size() == 4
    assert (graph[a][b], graph[d][c]) == ({"triangles": 1, "trussness": 3}, {"triangles": 0, "trussness": 2})


def test_graphml_with_directions_floats_and_no_rows(write, tmp_path):
    source, path = write(as_text([(1, 2), (1, 3), (2, 3)])), tmp_path / "out.graphml"
    cli("similarity", source, "--directed", "--measure", "jaccard", "-o", path)
    assert dict(nx.read_graphml(path).succ["1"]) == {
        "2": {"common": 1, "jaccard": 0.5},
        "3": {"common": 0, "jaccard": 0},
    }
    cli("truss", source, "-k", 9, "-o", path)
    assert len(nx.read_graphml(path)) == 0


def test_what_graphml_cannot_hold(write, tmp_path):
    source, path = write(as_text(PAW)), tmp_path / "out.graphml"
    assert "must end in" in cli("vertices", source, "-o", path, status=2).stderr
    assert "cannot hold to" in cli("edges", source, "-o", path, "--memory-limit", "1GB", status=2).stderr
    odd = write('[["a\\u0001", "b"]]', "g.json")
    assert "XML cannot hold" in cli("edges", odd, "-o", path, status=1).stderr and not path.exists()
