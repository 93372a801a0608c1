"""Values and directions, from every kind of input that has them."""

import json
from types import SimpleNamespace

import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from helpers import frame_on, rows

import trustkit
from trustkit.engines import create_engine
from trustkit.system.thread_pool import ThreadPool

ARCS = [(0, 1, 2), (1, 2, 3), (0, 2, 1), (3, 2, 5), (1, 3, 4), (4, 0, 7), (4, 1, 6), (4, 5, 1)]
FRAME = pd.DataFrame(ARCS, columns=["source", "target", "weight"])
DIGRAPH = nx.DiGraph()
DIGRAPH.add_nodes_from(range(6))
DIGRAPH.add_weighted_edges_from(ARCS)
GRAPH, MATRIX = DIGRAPH.to_undirected(), nx.to_scipy_sparse_array(DIGRAPH)


def lines(pattern, first=0):
    return "".join(pattern.format(a + first, b + first, value) + "\n" for a, b, value in ARCS)


def metis(path):
    neighbours = (" ".join(f"{b + 1} {GRAPH[a][b]['weight']}" for b in GRAPH[a]) for a in GRAPH)
    path.write_text("\n".join(["6 8 1", *neighbours]) + "\n")


def node_link(graph):
    return lambda path: path.write_text(json.dumps(nx.node_link_data(graph)))


# Under each name, the text or a writer, and whether it declares its edges undirected.
FILES = {
    "g.txt": (lines("{} {} {}"), False),
    "g.csv": ("weight,to,from\n" + lines("{2},{1},{0}"), False),
    "europe.csv": ("source;target;weight\n" + lines("{};{};+{},0"), False),
    "out.asym": ("% asym weighted\n" + lines("{} {} {} 1700000000", 1), False),
    "out.sym": ("% sym weighted\n" + lines("{} {} {}", 1), True),
    "g.gr": ("p sp 6 8\n" + lines("a {} {} {}", 1), False),
    "g.col": ("p edge 6 8\n" + lines("e {} {} {}", 1), True),
    "g.graph": (metis, True),
    "g.mtx": (lambda path: scipy.io.mmwrite(path, MATRIX), False),
    "symmetric.mtx": (lambda path: scipy.io.mmwrite(path, MATRIX + MATRIX.T, symmetry="symmetric"), True),
    "csr.npz": (lambda path: scipy.sparse.save_npz(path, MATRIX), False),
    "csc.npz": (lambda path: scipy.sparse.save_npz(path, MATRIX.tocsc()), False),
    "g.mat": (lambda path: scipy.io.savemat(path, {"A": MATRIX * 1.0}), False),
    "g.parquet": (FRAME.to_parquet, False),
    "g.jsonl": (lambda path: FRAME.to_json(path, orient="records", lines=True), False),
    "g.lgl": (
        lambda path: igraph.Graph.TupleList(((f"v{a}", f"v{b}", w) for a, b, w in ARCS), weights=True).write_lgl(
            str(path)
        ),
        True,
    ),
    **{
        f"{kind}.{suffix}": (
            node_link(graph) if write is None else lambda path, w=write, g=graph: w(g, path),
            kind == "plain",
        )
        for kind, graph in (("directed", DIGRAPH), ("plain", GRAPH))
        for suffix, write in (
            ("graphml", nx.write_graphml),
            ("gexf", nx.write_gexf),
            ("gml", nx.write_gml),
            ("net", nx.write_pajek),
            ("json", None),
        )
    },
}
OBJECTS = {
    "frame": (FRAME, False),
    "arrow": (pa.table(FRAME), False),
    "array": (FRAME.to_numpy(), False),
    "triples": (ARCS, False),
    "any ids": ([((a,), (b,), value) for a, b, value in ARCS], False),
    "edge data": (list(DIGRAPH.edges(data=True)), False),
    "records": (FRAME.to_dict("records"), False),
    "dict of dicts": (nx.to_dict_of_dicts(DIGRAPH), False),
    "sparse": (MATRIX, False),
    "labelled": (nx.to_pandas_adjacency(nx.relabel_nodes(DIGRAPH, "v{}".format)), False),
    "geometric": (
        SimpleNamespace(edge_index=FRAME.to_numpy().T[:2], weight=FRAME.weight.to_numpy(), num_nodes=6),
        False,
    ),
    "networkx": (DIGRAPH, False),
    "plain networkx": (GRAPH, True),
    "igraph": (igraph.Graph.from_networkx(DIGRAPH), False),
    "plain igraph": (igraph.Graph.from_networkx(GRAPH), True),
    "networkit": (networkit.nxadapter.nx2nk(DIGRAPH, "weight"), False),
    "plain networkit": (networkit.nxadapter.nx2nk(GRAPH, "weight"), True),
}


def check(graph, is_undirected=False, **options):
    arcs = GRAPH.to_directed() if is_undirected else DIGRAPH
    assert trustkit.triad_census(graph, **options) == nx.triadic_census(arcs)
    for directed, expected in ((True, arcs), (False, GRAPH)):
        found = trustkit.vertex_triangles(graph, weight="weight", directed=directed, **options)
        assert [row[3] for row in rows(found)] == pytest.approx(list(nx.clustering(expected, weight="weight").values()))
    found = trustkit.stats(graph, directed=True, **options)
    assert found["self_loops"] == found["duplicate_edges"] == 0


@pytest.mark.parametrize("name", FILES)
def test_files(name, tmp_path):
    content, is_undirected = FILES[name]
    content(tmp_path / name) if callable(content) else (tmp_path / name).write_text(content)
    check(tmp_path / name, is_undirected)


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    check(*OBJECTS[name])


def test_dense_matrices(tmp_path):
    np.savetxt(tmp_path / "g.txt", MATRIX.toarray())
    for graph in (tmp_path / "g.txt", MATRIX.toarray()):
        check(graph, format="dense")


def test_values_on_a_device_stay_there(device_objects, ledger):
    engine = create_engine("emulator", ThreadPool(1))
    frame = frame_on(
        engine, **{name: engine.to_device(column.to_numpy().repeat(500)) for name, column in FRAME.items()}
    )
    trustkit.load(frame, weight="weight", engine="emulator")
    assert ledger.downloaded < 8 * len(frame)
    check(
        trustkit.load(
            frame_on(engine, **{name: engine.to_device(FRAME[name].to_numpy()) for name in FRAME}),
            weight="weight",
            directed=True,
            engine="emulator",
        )
    )


def test_a_symmetric_file_is_mutual_in_every_place(engine, place, tmp_path):
    FILES["symmetric.mtx"][0](path := tmp_path / "g.mtx")
    assert trustkit.triad_census(path, engine=engine, **place) == nx.triadic_census(GRAPH.to_directed())


def test_edges_of_both_kinds_in_one_file(write):
    pajek = "*Vertices 3\n*Arcs\n1 2\n1 3\n*Edges\n2 3\n"
    edges = '<edge source="1" target="2"/><edge source="1" target="3"/><edge source="2" target="3" directed="false"/>'
    for text in (pajek, f'<graphml><graph edgedefault="directed">{edges}</graph></graphml>'):
        assert trustkit.triad_census(write(text))["120D"] == 1


@pytest.mark.parametrize("cell", ["", "nan", "NA", "inf", "-Infinity", "1e999", "heavy", '"1,0,0"'])
def test_a_bad_value_names_its_line(cell, place, write):
    path = write(f"source,target,w,kept\n1,2,1,1\n\n# a remark\n2,3,{cell},0\n3,1,1,1\n", "g.csv")
    with pytest.raises(trustkit.InputError, match=r"g.csv, line 5: the (edge's )?value"):
        trustkit.stats(path, weight="w", **place)
    assert trustkit.stats(path, weight="w", where="kept == 1", **place)["edges"] == 2


@pytest.mark.parametrize("value", [None, np.nan, np.inf, "heavy"])
def test_a_bad_value_names_its_row(value):
    arcs = [*ARCS[:2], (0, 2, value)]
    graph = nx.DiGraph([(a, b, {"weight": each} if each else {}) for a, b, each in arcs])
    for given, place in ((arcs, "row 2 "), (pd.DataFrame(arcs, columns=FRAME.columns), "row 2 "), (graph, r"\(0, 2\)")):
        with pytest.raises(trustkit.InputError, match=place):
            trustkit.stats(given, weight="weight")
    with pytest.raises(trustkit.InputError, match=r"edge \(0, 2\)"):
        trustkit.stats(scipy.sparse.csr_array([[0, 1, np.inf]] * 3), weight="value")


@pytest.mark.parametrize(
    ("text", "weight", "message"),
    [
        ("1 2\n2 3\n", "value", "no column 'value'"),
        ("1 2 3\n2 3 4\n", 1, "names a column of ids"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "value", "one real value"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", "cost", "only a 'value'"),
        ("AdjacencyGraph\n2\n1\n0\n1\n1\n", "value", "does not apply"),
    ],
)
def test_values_that_the_input_lacks(write, text, weight, message):
    with pytest.raises(trustkit.TrustkitError, match=message):
        trustkit.stats(write(text), weight=weight)


def test_listed_vertices_need_no_value(place, write):
    found = trustkit.stats(write(lines("{} {} {}")), weight=2, vertex_file=write("9\n", "v.txt"), **place)
    assert found["average_clustering"] == pytest.approx(nx.average_clustering(GRAPH, weight="weight") * 6 / 7)
