"""Formats that other tools write. Where a library can write one, the test has it do so."""

import gzip
import io
import json
import struct
import sys
import zipfile
from datetime import datetime

import h5py
import igraph
import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, as_text, edge_set, edges_read, rows
from test_formats import zipped

import trustkit
from trustkit.io.formats import webgraph

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning")

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(12, 30, seed=1), lambda node: f"n{node}é&")
nx.set_edge_attributes(GRAPH, {edge: at % 3 + 0.5 for at, edge in enumerate(GRAPH.edges)}, "weight")
GRAPH.add_node("alone")
HEAVY = [(a, b) for a, b, weight in GRAPH.edges(data="weight") if weight > 1]


def lgl(graph, path):
    """igraph writes only ASCII."""
    igraph.Graph.from_networkx(nx.relabel_nodes(graph, lambda node: node.replace("é", "?")), "name").write_lgl(
        str(path)
    )
    path.write_text(path.read_text().replace("?", "é"))


def dumped(data):
    return lambda graph, path: path.write_text(json.dumps(data(graph)))


def by_position(graph):
    at = {node: position for position, node in enumerate(graph)}
    links = [{"source": at[a], "target": at[b], "value": weight} for a, b, weight in graph.edges(data="weight")]
    return {"nodes": [{"name": node} for node in graph], "links": links}


def sif(graph, path):
    path.write_text("alone\n" + "".join(f"{a} {weight} {b}\n" for a, b, weight in graph.edges(data="weight")))


WRITERS = {
    "g.graphml": nx.write_graphml,
    "g.graphml.gz": nx.write_graphml,
    "utf16.xml": lambda graph, path: nx.write_graphml_xml(graph, path, encoding="utf-16"),
    "g.gexf": nx.write_gexf,
    "g.gml": nx.write_gml,
    "g.net": nx.write_pajek,
    "g.lgl": lgl,
    "g.sif": sif,
    "node-link.json": dumped(nx.node_link_data),
    "adjacency.json": dumped(nx.adjacency_data),
    "cytoscape.json": dumped(nx.cytoscape_data),
    "dicts.json": dumped(nx.to_dict_of_dicts),
    "d3.json": dumped(by_position),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_document_keeps_its_names_its_lone_vertices_and_its_values(engine, tmp_path, name):
    WRITERS[name](GRAPH, path := tmp_path / name)
    assert {row[0]: row[2] for row in rows(trustkit.vertex_triangles(path, engine=engine))} == nx.triangles(GRAPH)
    assert trustkit.load(path).report.self_loops == 0
    assert edges_read(path, where="weight > 1", engine=engine) == edge_set(HEAVY)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", json.dumps(PAW)),
        ("a.json", json.dumps([{"weight": 1, "to": b, "from": a} for a, b in PAW], indent=1)),
        ("a.json", '{"1": [2, 3], "2": [3], "3": [4]}'),
        ("a.txt", "".join(f'{{"time": 5, "src": {a}, "dst": {b}}}\n' for a, b in PAW)),
        ("a.txt", "".join(f"[{a}, {b}]\n" for a, b in PAW)),
        ("a.sif", "1 pp 2 3\n3 pd 2 4\n"),
        (
            "a.net",
            "*Network x\n*Vertices 4\n*Arcslist\n1 2 3\n*Edges :2\n2 3\n3 4 1 c Blue\n"
            "*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
        ),
        ("a.net", "A title above it\n\n*Vertices 4\n*Edges\n" + as_text(PAW)),
        ("a.net", '*vertices 4\n1 "x"\n2 "x"\n*matrix\n0 1 1 0\n0 0 1.0 0\n0 0 0 1\n0 0 0.0 0\n'),
        (
            "a.gml",
            'Creator "x"\ngraph [ '
            + "".join(f"edge [ source {a} target {b} ] " for a, b in PAW)
            + "".join(f'node [ id {k} label "]" g [ id 9 ] ]' for k in (1, 2, 3, 4))
            + "]",
        ),
    ],
)
def test_other_spellings(write, name, text):
    assert edges_read(write(text, name)) == edge_set(PAW)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path, monkeypatch):
    table = [["When", "Source", "Target"], *([datetime(2020, 1, a), a, b] for a, b in PAW)]
    path = workbook(tmp_path / "a.xlsx", About=[["id"], [1]], Ties=table)
    assert edges_read(path) == edge_set(PAW)
    assert edges_read(path, where="When >= 2020-01-03") == edge_set(PAW[2:])
    path = workbook(tmp_path / "b.xlsx", One=[["#a", "b, c"], ["b, c", "007"]], Two=table)
    assert edges_read(path, member="one") == edge_set([("#a", "b, c"), ("b, c", "007")])
    with pytest.raises(trustkit.InputError, match=r"One, Two.*member"):
        trustkit.load(path)
    with pytest.raises(trustkit.InputError, match="line 3: an endpoint is missing"):
        trustkit.load(workbook(tmp_path / "c.xlsx", One=[[], [1, 2], [3, None]]))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(trustkit.InputError, match=r"\[excel\]"):
        trustkit.load(path)


def test_matlab(tmp_path, monkeypatch):
    matrix, path = scipy.sparse.csc_array(([1.0] * 4, np.transpose(PAW)), shape=(5, 5)), tmp_path / "a.mat"
    for variables in (
        {"Problem": {"A": matrix, "name": "x"}},
        {"m": matrix.toarray(), "labels": np.ones((5, 3))},
        {"e": np.array(PAW)},
    ):
        scipy.io.savemat(path, variables)
        assert edges_read(path) == edge_set(PAW)
    scipy.io.savemat(path, {"p": scipy.sparse.eye_array(5).tocsc(), "q": matrix})
    assert edges_read(path, member="q") == edge_set(PAW)
    with pytest.raises(trustkit.InputError, match=r"p, q.*member"):
        trustkit.load(path)
    with h5py.File(newer := tmp_path / "b.mat", "w", userblock_size=512) as file:
        group = file.create_group("A")
        group.attrs["MATLAB_sparse"], group["data"], group["ir"], group["jc"] = (
            5,
            matrix.data,
            matrix.indices,
            matrix.indptr,
        )
    with open(newer, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert edges_read(newer) == edge_set(PAW)
    monkeypatch.setitem(sys.modules, "scipy.io", None)
    with pytest.raises(trustkit.InputError, match=r"\[matlab\]"):
        trustkit.load(path)


def gamma(number):
    return "0" * ((number + 1).bit_length() - 1) + f"{number + 1:b}"


def zeta3(number):
    level = ((number + 1).bit_length() - 1) // 3
    lowest = 1 << 3 * level
    tail = f"{number + 1 - lowest:0{3 * level + 2}b}" if number + 1 < 2 * lowest else f"{number + 1:0{3 * level + 3}b}"
    return "0" * level + "1" + tail


def natural(number):
    return 2 * number if number >= 0 else -2 * number - 1


def bv_bits(lists, shortest):
    """Each list copies what it can from the one before."""
    bits, before = "", []
    for node, successors in enumerate(lists):
        bits += gamma(len(successors))
        rest = [other for other in successors if other not in before]
        if successors and len(rest) == len(successors):
            bits += "1"
        elif successors:
            blocks, copying = [0], True
            for other in before:
                if (other in successors) != copying:
                    blocks, copying = [*blocks, 0], not copying
                blocks[-1] += 1
            bits += (
                "01" + gamma(len(blocks) - 1) + "".join(gamma(size - (at > 0)) for at, size in enumerate(blocks[:-1]))
            )
        runs = [run.tolist() for run in np.split(rest, np.flatnonzero(np.diff(rest) != 1) + 1) if len(run)]
        intervals, singles = (
            [run for run in runs if len(run) >= shortest],
            [k for run in runs if len(run) < shortest for k in run],
        )
        bits += gamma(len(intervals)) if rest else ""
        for at, run in enumerate(intervals):
            bits += gamma(run[0] - intervals[at - 1][-1] - 2 if at else natural(run[0] - node)) + gamma(
                len(run) - shortest
            )
        bits += "".join(zeta3(k - singles[at - 1] - 1 if at else natural(k - node)) for at, k in enumerate(singles))
        before = successors
    return bits


def test_webgraph(engine, write, monkeypatch):
    monkeypatch.setattr(webgraph, "CHUNK_BYTES", 97)
    monkeypatch.setattr(webgraph, "CHUNK_ROWS", 50)
    random = np.random.default_rng(0)
    lists = [np.flatnonzero(random.random(70) < share).tolist() for share in random.choice([0, 0.05, 0.5, 0.9], 70)]
    bits, arcs = bv_bits(lists, 3), [(node, other) for node, successors in enumerate(lists) for other in successors]
    data = np.packbits([int(bit) for bit in bits]).tobytes()
    write(f"nodes=70\narcs={len(arcs)}\nwindowsize=7\nminintervallength=3\ncompressionflags=\n", "web/g.properties")
    assert edges_read(path := write(data, "web/g.graph"), engine=engine) == edges_read(path.parent) == edge_set(arcs)
    for damaged in (data[:-9], b"\0" * 9 + data, data[:40] + b"\x07" + data[40:]):
        with pytest.raises(trustkit.InputError, match=r"incomplete|damaged"):
            trustkit.load(write(damaged, "web/g.graph"))
    with pytest.raises(trustkit.InputError, match="properties"):
        trustkit.load(write(data, "alone.graph"))


def archive(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipping:
        for name, content in members.items():
            zipping.writestr(name, content)
    return file.getvalue()


def test_archives(write):
    matrix = "%%MatrixMarket matrix coordinate pattern general\n4 4 4\n" + as_text(PAW)
    path = write(archive(**{"x/x.mtx": matrix, "x/x_groups.mtx": "?", "x/x_names.txt": "7 8\n"}), "x.zip")
    assert edges_read(path) == edge_set(PAW)
    assert edges_read(path, member="x_names.txt") == edge_set([(7, 8)])
    with pytest.raises(trustkit.InputError, match=r"no member 'y'.*x/x\.mtx"):
        trustkit.load(path, member="y")
    with pytest.raises(trustkit.UsageError, match="member"):
        trustkit.load(write(matrix), member="y")
    assert edges_read(write(archive(**{"inner.zip": zipped(gzip.compress(matrix.encode()))}))) == edge_set(PAW)
    with pytest.raises(trustkit.InputError, match="nested"):
        trustkit.load(write(zipped(zipped(zipped(zipped(zipped(b"1 2\n")))))))


@pytest.mark.filterwarnings("error")
def test_matlabs_objects_are_passed_over(tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(of_class, *parts):
        return element(14, element(6, struct.pack("<II", of_class, 0)) + b"".join(parts))

    reference = matrix(13, element(5, struct.pack("<ii", 1, 1)), element(1, b""), element(6, bytes(4)))
    scipy.io.savemat(path := tmp_path / "a.mat", {"e": np.array(PAW)})
    objects = (
        matrix(17, *(element(1, text) for text in (name, b"MCOS", b"string")), reference) for name in (b"s", b"t")
    )
    path.write_bytes(path.read_bytes() + b"".join(objects))
    assert edges_read(path) == edge_set(PAW)


def test_a_pajek_relation_may_have_its_colon_after_its_number(write):
    path = write('*Vertices 4\n*Arcs 1: "likes"\n' + as_text(PAW) + '*Arcs 2: "fears"\n1 4\n')
    assert edges_read(path, member="likes") == edge_set(PAW)
