"""--where, --drop-zeros, --bipartite and --vertex-file, wherever the graph is built."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, as_text, cli, edge_set, edges_read, rows

import trustkit
from trustkit.scale import dask_executor as on_dask
from trustkit.scale.local_cluster import local_client

pytestmark = [
    pytest.mark.xdist_group("selection"),
    pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles"),
]

RANDOM = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "kind": RANDOM.choice(["met", "wrote to", "7"], 600),
        "source": RANDOM.integers(40, size=600),
        "target": RANDOM.integers(40, size=600),
        "weight": RANDOM.integers(1, 9, size=600) / 2,
        "when": pd.Timestamp(2020, 1, 1) + pd.to_timedelta(RANDOM.integers(200, size=600), "h"),
    }
)


def pairs(table):
    return edge_set(table[["source", "target"]].to_numpy().tolist())


@pytest.fixture(scope="module")
def client():
    with local_client(1, on_gpu=False) as client:
        yield client


@pytest.fixture(params=["memory", "disk", pytest.param("dask", marks=pytest.mark.slow)])
def place(request, engine, monkeypatch):
    monkeypatch.setattr(on_dask, "SEGMENT_BYTES", 9000)
    if request.param == "dask":
        return {"engine": engine, "client": request.getfixturevalue("client")}
    return {"engine": engine, "memory_limit": "9GB" if request.param == "disk" else None}


def test_where(place, tmp_path):
    TABLE.to_csv(text := tmp_path / "g.csv", index=False)
    TABLE.to_parquet(table := tmp_path / "g.parquet", row_group_size=250)
    conditions = ["weight >= 2", "when<2020-01-06T12:00+02:00", "kind != wrote to"]
    expected = pairs(TABLE[(TABLE.weight >= 2) & (TABLE.when < "2020-01-06 10:00") & (TABLE.kind != "wrote to")])
    for graph in (text, table, TABLE):
        assert edges_read(graph, where=conditions, **place) == expected


@pytest.mark.parametrize(
    ("cells", "condition", "kept"),
    [
        (["9", "10", "1e1"], "x > 9", [1, 2]),
        (["9", "10", "a"], "x > '9'", [2]),
        ([2**53, 2**53 + 1, 0], f"x == {2**53 + 1}", [1]),
        ([str(2**53), str(2**53 + 1), "0"], f"2 == {2**53 + 1}", [1]),
        (np.float32([0.1, 0.2, 0.3]), "x <= 0.1", [0]),
        ([True, False, True], "x == true", [0, 2]),
        (["2020-01-02", "2020-01-01T23:00:00-02:00", "2020-01-01"], "x >= 2020-01-02", [0, 1]),
        (["a", "__import__('os')", "b"], "x == __import__('os')", [1]),
    ],
)
def test_values_compare_by_their_kind(cells, condition, kept):
    frame = pd.DataFrame({"source": range(3), "target": 9, "x": cells})
    assert edges_read(frame, where=condition) == edge_set([(row, 9) for row in kept])


def test_what_where_cannot_compare_is_said(write):
    path = write("source,target,x,y\n1,2,5,5\n2,3,,high\n")
    graph = trustkit.load(path, where="x != 0")
    assert edges_read(graph) == edge_set([(1, 2)]) and "1 rows have no value for 'x'" in " ".join(graph.report.notes)
    assert "kept 0 of 2 rows" in trustkit.load(path, where="y == low").report.notes
    for condition, cause in (("y > 1", "'high'"), ("z > 1", "no column 'z'"), ("x > 2020-01-01", "date")):
        with pytest.raises(trustkit.InputError, match=cause):
            trustkit.load(path, where=condition)
    for condition in ("x = 1", "x", "x > 1 and y < 2", "x > 2020-13-01", 5):
        with pytest.raises(trustkit.UsageError, match="where"):
            trustkit.load(path, where=condition)
    assert cli("count", path, "--where", "source>0", "--where", "target<9").stdout == "0\n"


def test_one_value_for_each_edge(write, tmp_path):
    matrix = scipy.sparse.coo_array(([5, 5, 5, 1], np.transpose(PAW)), shape=(5, 5))
    scipy.io.mmwrite(market := tmp_path / "g.mtx", matrix.tocsr()[1:, 1:])
    dimacs = write("p sp 4 4\na 1 2 5\na 2 3 5\na 3 1 5\na 3 4 1\n", "g.gr")
    metis = write("4 4 1\n2 5 3 5\n1 5 3 5\n1 5 2 5 4 1\n3 1\n", "g.graph")
    network = nx.from_scipy_sparse_array(matrix, edge_attribute="value")
    for graph in (matrix, market, dimacs, metis, network, network.edges(data=True)):
        assert edges_read(graph, where="value > 2") == edge_set(PAW[:3])


def test_drop_zeros_on_a_table(place, write):
    path = write(
        "ego,alter,wave,tie\n" + "".join(f"{a},{b},0,{int((a, b) in PAW)}.0\n" for a in range(5) for b in range(5))
    )
    assert edges_read(path, drop_zeros=True, **place) == edge_set(PAW)
    with pytest.raises(trustkit.InputError, match="drop_zeros=True"):
        trustkit.count_triangles(path, **place)
    assert trustkit.count_triangles(path, keep_zeros=True, **place) == 10


def test_bipartite(place, write):
    expected = edge_set([(f"left:{a}", f"right:{b}") for a, b in PAW])
    matrix = write("%%MatrixMarket matrix coordinate pattern general\n3 4 4\n" + as_text(PAW), "g.mtx")
    sparse = scipy.sparse.coo_array(([1] * 4, np.transpose(PAW)), shape=(4, 5))
    for graph in (write("userId,movieId\n" + as_text(PAW, ",")), matrix, sparse, PAW):
        assert edges_read(graph, bipartite=True, **place) == expected


def test_a_two_mode_matrix(write):
    path, expected = (
        write(",e,f,g\np,1,0,1\ne,0,0,2\n"),
        [("left:p", "right:e"), ("left:p", "right:g"), ("left:e", "right:g")],
    )
    for graph in (path, pd.read_csv(path), pd.read_csv(path, index_col=0)):
        assert edges_read(graph, format="dense", bipartite=True) == edge_set(expected)
        assert trustkit.load(graph, format="dense", bipartite=True).report.isolated_vertices == 1


def test_vertices_without_an_edge(place, write):
    edges, nodes = (
        write("src,dst\n" + as_text(PAW, ","), "a/edges.csv"),
        write("Our people\n\nname,id\nx,1\ny,2\nz,3\nw,4\nv,7\nv,7\n", "a/nodes.csv"),
    )
    pair = [write("1\n2\n3\n4\n7\n", "b/g.v"), write(as_text(PAW), "b/g.e")]
    for graph, more in (
        (edges.parent, {}),
        (pair[0].parent, {}),
        (pair, {}),
        (edges, {"vertex_file": nodes}),
        (PAW, {"vertex_file": pair[0]}),
    ):
        found = trustkit.stats(graph, **more, **place)
        assert (found["vertices"], found["self_loops"], found["average_clustering"]) == (5, 0, pytest.approx(7 / 15))


def test_a_vertex_file_of_names(write):
    edges, names = write("source,target\nred oak,elm\n", "e.csv"), write("red oak\nelm\nyew\n", "v.txt")
    assert [row[:2] for row in rows(trustkit.vertex_triangles(edges, vertex_file=names))] == [
        ("elm", 1),
        ("red oak", 1),
        ("yew", 0),
    ]
    assert trustkit.load(edges, vertex_file=write("ash\n")).report.vertices == 3
    with pytest.raises(trustkit.UsageError, match="declares its own"):
        trustkit.load(nx.Graph(PAW), vertex_file=names)


@pytest.mark.slow
def test_workers_judge_the_whole_file(client, write, monkeypatch):
    monkeypatch.setattr(on_dask, "SEGMENT_BYTES", 9000)
    late_break = "src,dst,note\n" + "1,2,x\n" * 5000 + '2,3,"' + "8,9,y\n" * 4000 + '"\n3,1,z\n'
    assert edges_read(write(late_break), client=client) == edge_set(PAW[:3])
    with pytest.raises(trustkit.InputError, match="source=1 target=2"):
        trustkit.count_triangles(
            write("".join(f"{1_600_000_000 + k} {k % 500} {k * 7 % 499}\n" for k in range(3000))), client=client
        )
    for at in range(40):
        folder = write(f"{at} {at + 1}\n{at} {at + 2}\n", f"parts/{at}.txt").parent
    assert trustkit.count_triangles(folder, client=client) == 39
