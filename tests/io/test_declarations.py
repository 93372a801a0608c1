"""What a file declares about its shape and its directions stands."""

import json
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, as_text, edge_set, edges_read
from test_advice import FROM_ZERO, MATRIX, archive, lines, saved, sides

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")


@pytest.mark.parametrize(
    "text",
    [
        "# Undirected graph: paw\n" + as_text(PAW),
        "Source,Target,Type\n" + lines("{},{},Undirected"),
        lines("{} <-> {}"),
        json.dumps({"options": {"type": "undirected"}, "edges": [{"source": a, "target": b} for a, b in PAW]}),
        json.dumps({"edges": [{"source": a, "target": b, "undirected": True} for a, b in PAW]}),
        json.dumps({"directed": False, "edges": PAW}),
        json.dumps(nx.cytoscape_data(nx.Graph(PAW))),
        "p tw 4 4\n" + as_text(PAW),
    ],
)
def test_what_a_file_calls_undirected_is_mutual(write, place, text):
    assert trustkit.triad_census(write(text), **place) == nx.triadic_census(nx.Graph(PAW).to_directed())


def test_a_store_of_arcs_and_edges_does_not_count_values_twice(write, tmp_path):
    path, options = write("1 -> 2 4\n2 <-> 3 4\n3 <-> 1 4\n"), {"weight": 3, "merge": "sum"}
    trustkit.partition(path, tmp_path / "store", directed=True, **options)
    assert trustkit.stats(path, **options)["average_clustering"] == 1
    for asked in (options, {"directed": False}):
        with pytest.raises(trustkit.UsageError, match="twice"):
            trustkit.stats(tmp_path / "store", **asked)
    assert trustkit.stats(tmp_path / "store") == trustkit.stats(path, directed=True, **options)


def nodes_and_links(ids, pairs):
    return json.dumps(
        {"nodes": [{"id": each} for each in ids], "links": [{"source": a, "target": b} for a, b in pairs]}
    )


GRAPHML = "<graphml><graph>{}</graph></graphml>"
APART = [("1", "1.0"), ("1.0", "2"), ("2", "1")]
CSR = {f"adj_{part}": getattr(scipy.sparse.csr_array(MATRIX), part) for part in ("data", "indices", "indptr", "shape")}
RELATIONS = '*Vertices 4\n*Arcs :1 "likes"\n' + as_text(PAW) + '*Arcs :2 "fears"\n1 4\n*Arcs\n2: 2 4\n'
SHAPES = {
    "Neo4j": (":START_ID(A),:END_ID(B),:TYPE\n" + lines("{},{},IS"), {}, sides(PAW)),
    "1 and 1.0": (
        GRAPHML.format(
            '<node id="1"/><node id="1.0"/><node id="2"/>' + lines('<edge source="{}" target="{}"/>', APART)
        ),
        {},
        APART,
    ),
    "1 and 1.0 in Pajek": ('*Vertices 3\n1 "1"\n2 "1.0"\n3 "2"\n*Edges\n1 2\n2 3\n3 1\n', {}, APART),
    "1 and 1.0 in JSON": (nodes_and_links([1, 1.0, "2"], [(1, 1.0), (1.0, 2), (2, 1)]), {}, APART),
    "ids before positions": (nodes_and_links(["3", "1", "2", "9"], PAW[:3]), {}, PAW[:3]),
    "a graph in an edge": (
        GRAPHML.format('<edge source="1" target="2"><graph><edge source="3" target="4"/></graph></edge>'),
        {},
        PAW[::3],
    ),
    "foreign elements": (
        GRAPHML.format(
            '<node id="1"><data><x:edges><x:edge source="1" target="9"/></x:edges></data></node>'
            '<edge source="1" target="2"/>'
        ),
        {},
        PAW[:1],
    ),
    "GML's liberties": (
        "Shift -1\nview [ zoom 2 ]\n"
        "graph [ node [ id 01 ] node [ id 2 ] node [ ] node [ ] edge [ source 1 target 02 ] ]",
        {},
        PAW[:1],
    ),
    "DIMACS's descriptors": ("p edge 4 4\nd 2 L2\nv 0 0\nx SEED 1\n" + lines("e {} {}"), {}, PAW),
    "tight triples": (lines("_:b{}<p>_:b{}."), {}, [(f"_:b{a}", f"_:b{b}") for a, b in PAW]),
    "a Pajek project": (
        '*Partition p\n*Vertices 4\n1\n1\n2\n2\n*Network n\n*Description "d"\n*Vertices 4\n*Edges\n' + as_text(PAW),
        {},
        PAW,
    ),
    "a relation": (RELATIONS, {"member": "lik*"}, PAW),
    "a relation by number": (RELATIONS, {"member": "2"}, [(1, 4), (2, 4)]),
    "Cytoscape's list": (
        json.dumps(
            [
                {"data": {"id": 1}},
                *({"data": {"source": k, "target": 1}} for k in (2, 3)),
                {"data": {"id": 2}},
                {"data": {"id": 3}},
            ]
        ),
        {},
        [(1, 2), (1, 3)],
    ),
    "XGMML": (
        '<graph label="g">' + lines('<edge source="{}" target="{}"><att name="a"/></edge>') + "</graph>",
        {},
        PAW,
    ),
    "CX": (
        json.dumps(
            [
                {"metaData": []},
                {"nodes": [{"@id": k} for k in range(1, 5)]},
                {"edges": [{"s": a, "t": b} for a, b in PAW]},
            ]
        ),
        {},
        PAW,
    ),
    "Neo4j's JSON": (
        "".join(f'{{"type": "node", "id": "{k}"}}\n' for k in range(1, 5))
        + lines('{{"type": "relationship", "start": {{"id": "{}"}}, "end": {{"id": "{}"}}}}'),
        {},
        PAW,
    ),
    "a list at any depth": (json.dumps({"runs": [{"old": [[7, 8]], "new": PAW}]}), {"member": "new"}, PAW),
    "ids that differ in case": (nodes_and_links(["a", "A", "NULL"], ["aA", ("A", "NULL")]), {}, ["aA", ("A", "NULL")]),
    "a frame's JSON": (pd.DataFrame(MATRIX).to_json(), {}, FROM_ZERO),
    "wrapped neighbours": ('{"graph": {"1": [2, 3], "3": [2, 4], "4": []}}', {}, PAW),
    "edges by id": (json.dumps({"edges": {f"e{a}{b}": {"source": a, "target": b} for a, b in PAW}}), {}, PAW),
    "an adjacency matrix": (json.dumps({"nodes": [1, 2, 3, 4], "adjacency": MATRIX.tolist()}), {}, PAW),
    "an edge_index": ('{"edge_index": [[1, 2], [3, 4]]}', {}, [(1, 3), (2, 4)]),
    "prefixed arrays": (saved(np.savez, labels=[1, 1, 2, 2], names=np.array([None]), **CSR), {}, FROM_ZERO),
    "edges among arrays": (saved(np.savez, features=np.eye(4), edges=PAW, train=[1, 0, 0, 1]), {}, PAW),
    "a small edge_index": (
        saved(np.savez, x=np.eye(4), edge_index=[[1, 2], [3, 4]], w=[1, 5]),
        {"where": "w > 2"},
        [(2, 4)],
    ),
    "TU's layout": (
        archive({"P/P_A.txt": as_text(PAW, ", "), "P/P_graph_labels.txt": "1\n", "P/P_node_labels.txt": "1\n"}),
        {},
        PAW,
    ),
    "a pattern": (
        archive({"a/e1.txt": as_text(PAW[:2]), "a/e2.txt": as_text(PAW[2:]), "f.txt": "7 8\n"}),
        {"member": "e?.txt"},
        PAW,
    ),
    "decimals": (
        saved(
            lambda file: pq.write_table(
                pa.table([[Decimal(f"{a}.000") for a, _ in PAW], [b for _, b in PAW]], ["p", "q"]), file
            )
        ),
        {},
        PAW,
    ),
    "namesakes": (saved(lambda file: pq.write_table(pa.table(list(np.transpose(PAW)), ["id", "id"]), file)), {}, PAW),
}


@pytest.mark.parametrize("case", SHAPES)
def test_what_a_file_declares_stands(write, place, case):
    content, options, edges = SHAPES[case]
    assert edges_read(write(content), **options, **place) == edge_set(edges)


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ('{"id": 1, "outE": {"knows": [{"inV": 2}]}}\n' * 2, "GraphSON"),
        ('{"meta": {"by": "me"}, "rows": {"a": ["b"]}}', "unknown"),
        ('{"edges": [["a", "knows", "b"], ["b", "knows", "c"], ["c", "knows", "a"]]}', "share fewer ids"),
        (saved(np.savez, features=np.eye(4), labels=[1, 2, 3, 4]), "plainly the graph"),
        (nodes_and_links([1, "1"], []), "spelled alike"),
        (nodes_and_links([0, 1, 3], [(0, 1), (1, 2)]), "no node's id"),
        (pd.DataFrame({"node": [1, 2], "others": [[2, 3], [3]]}), "lists"),
        (pa.table({"p": [[1], [2, 3]], "q": [[2], [4, 5]]}), "lists"),
    ],
    ids=["GraphSON", "document", "triples", "arrays", "alike", "lost", "frame", "Arrow"],
)
def test_an_unknown_shape_is_refused(write, graph, cause):
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.load(write(graph) if isinstance(graph, str | bytes) else graph)
