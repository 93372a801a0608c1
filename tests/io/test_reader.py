"""The reader's rules hold whatever the format: endpoints, numbers, conditions, missing cells and declarations."""

import io
import json
import warnings
from decimal import Decimal

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, as_text, cli, edge_set, edges_read, rows
from hypothesis import given
from hypothesis import strategies as st
from test_advice import FROM_ZERO, MATRIX, NAMES, RANDOM, archive, lines, saved, sides

import trustkit
from trustkit.io.numbers import NO_NUMBER, parse_one

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")

TOWNS = np.random.default_rng(1).integers(8, size=300)


def forms_of(frame, write):
    """The same table as text, under a commented header, in Parquet, in JSON Lines, and in memory."""
    text = frame.to_csv(index=False, sep="\t")
    parquet, records = saved(frame.to_parquet), frame.to_json(orient="records", lines=True)
    return [*(write(content, f"{at}.data") for at, content in enumerate((text, f"#{text}", parquet, records))), frame]


@pytest.mark.parametrize(
    ("header", "pattern", "prefix"),
    [
        ("tx_id when payer payee amount", "{tens} 2020-01-01 {} {} 9.5", ""),
        ("bank currency payer payee", "north EUR p{} p{}", "p"),
        ("round court winner_id winner_hand loser_id loser_hand", "1 2 {} L {} R", ""),
        ("interaction_id Gene_A Gene_B", "{tens} {} {}", ""),
        ("step kind amount nameOrig oldbalanceOrg nameDest", "1 PAY 7.25 C{} 0.5 C{}", "C"),
        ("PAYMENT_ID WALLET_ID OTHER_WALLET_NUM CHANNEL", "{k} {} {} CARD", ""),
        ("date home_team away_team home_score away_score", "2020-01-01 t{} t{} 1 2", "t"),
    ],
)
def test_names_and_values_that_agree_choose_the_endpoints(write, header, pattern, prefix):
    frame = pd.read_csv(io.StringIO(f"{header}\n{lines(pattern, RANDOM)}"), sep=" ")
    expected = edge_set((f"{prefix}{a}", f"{prefix}{b}") for a, b in RANDOM) if prefix else edge_set(RANDOM)
    assert [edges_read(form) for form in forms_of(frame, write)] == [expected] * 5


@pytest.mark.parametrize(
    "further",
    [
        {"town_1": [f"t{TOWNS[a]}" for a, _ in RANDOM], "town_2": [f"t{TOWNS[b]}" for _, b in RANDOM]},
        {"age_a": TOWNS + 20, "age_b": TOWNS[::-1] + 20},
        {"when": 1_600_000_000 + np.arange(300), "stars": TOWNS},
    ],
    ids=["attributes of the ends", "measures", "a time and a rating"],
)
@pytest.mark.parametrize("shift", [0, 1000])
def test_the_first_two_columns_stay_where_nothing_speaks_against_them(write, further, shift):
    warnings.simplefilter("ignore")
    edges = np.add(RANDOM, (0, shift * ("town_1" not in further)))
    frame = pd.DataFrame({"member": edges[:, 0], "knows": edges[:, 1], **further})
    assert [edges_read(form) for form in forms_of(frame, write)] == [edge_set(edges.tolist())] * 5


def test_a_tree_is_no_list_of_records(write):
    warnings.simplefilter("ignore")
    tree = [(child, child // 3) for child in range(1, 300)]
    assert edges_read(write("".join(f"{a} {b} {a % 5}\n" for a, b in tree))) == edge_set(tree)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"when": "2020-01-01 10:00", "p": 0, "q": 1}, "times or amounts"),
        ({"p": 0, "paid": 2.5, "q": 1}, "times or amounts"),
        ({"p": 0, "copy": 0, "q": 1}, "equal in every row"),
        ({"review": np.arange(300), "p": "u0", "q": "i1"}, "numbers the records"),
    ],
)
def test_unsure_means_stop(write, columns, cause):
    ends = pd.DataFrame(RANDOM)
    ends["u0"], ends["i1"] = "u" + ends[0].astype(str), "i" + ends[1].astype(str)
    frame = pd.DataFrame(
        {name: ends[cell] if np.isscalar(cell) and cell in ends else cell for name, cell in columns.items()}
    )
    for form in forms_of(frame, write):
        with pytest.raises(trustkit.InputError, match=rf"{cause}.*first rows are"):
            trustkit.count_triangles(form)


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(-(10**15), 10**15))
def test_numbers_are_rounded_as_python_rounds_them(number, whole):
    for text in (repr(number), f"{number:.18e}", f"{number:.6f}", str(whole)):
        assert parse_one(text)[0] == parse_one(text.replace(".", ","), ",")[0] == float(text)
    for separator in ",' \xa0":
        assert parse_one(f"{whole:,}.25".replace(",", separator))[0] == float(f"{whole}.25")


def test_what_is_no_number():
    for text in ("1,2,3", "1.2.3", "12,34.5,6", "1e", "e5", "-", "1 2", "0x10", "1d5", "1,23456,789"):
        assert parse_one(text)[1] == NO_NUMBER


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (";", ["0,5", "1,250", "1.000,5", "2"]),
        (";", ["0,5", "1,25", "1 000,5", "2,000"]),
        ("\t", ["5e-1", "1.250", "1,000.5", "+2"]),
        (",", ['"0,5"', '"1,25"', '"1000,5"', "2"]),
    ],
)
def test_a_column_decides_its_notation(write, place, delimiter, cells):
    table = [("source", "target", "W"), *((*edge, cell) for edge, cell in zip(PAW, cells, strict=True))]
    path = write("".join(delimiter.join(map(str, row)) + "\n" for row in table))
    graph = nx.Graph([(*edge, {"w": value}) for edge, value in zip(PAW, (0.5, 1.25, 1000.5, 2), strict=True)])
    found = trustkit.stats(path, weight="w", **place)["average_clustering"]
    assert found == pytest.approx(nx.average_clustering(graph, weight="w"))
    assert edges_read(path, where=["w > 0.7", "w < 2,5"], drop_zeros=True, **place) == edge_set(PAW[1::2])


def test_a_notation_that_shows_late_is_not_guessed(write, monkeypatch):
    monkeypatch.setattr("trustkit.io.opening.streams.CHUNK_BYTES", 4096)
    path = write("source;target;w\n" + "1;2;1.500\n" * 2000 + "2;3;2,5\n")
    with pytest.raises(trustkit.InputError, match="decimal"):
        trustkit.load(path, where="w > 1000", threads=1)
    assert edges_read(path, where="w > 1000", decimal=",") == edge_set([(1, 2)])


PAYMENTS = "source,target,amount,day,ok\n1,2,900,2020-01-05,True\n2,3,1500,2020-02-05,TRUE\n3,1,20000,2020-11-05,true\n"


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("amount >= 1,000", [1, 2]),
        ("day >= 2020/02/01", [1, 2]),
        ("day < 2020-2-1", [0]),
        ("day >= 2020-11", [2, 3]),
        ("ok != true", [3]),
        ("amount < 1e99999999999999999999999", [0, 1, 2, 3]),
        ("amount >= 1k", None),
        ("amount == many", None),
        ("day >= yesterday", None),
        ("day >= 01/02/2020", None),
    ],
)
def test_a_condition_takes_its_columns_type(write, condition, kept):
    path = write(PAYMENTS + "3,4,5,2021-01-01,False\n")
    for graph in (path, pd.read_csv(path), pd.read_csv(path, dtype=str)):
        if kept is None:
            with pytest.raises(trustkit.TrustkitError, match=r"number|date|type"):
                trustkit.load(graph, where=condition)
        else:
            expected = [*kept, 3] if "2020/" in condition else kept
            assert edges_read(graph, where=condition) == edge_set(PAW[at] for at in expected)


@pytest.mark.parametrize("columns", [["p", "q", "n", "t", "d"], ["n", "t", "q", "d", "p"]])
def test_rows_that_the_parser_passes_over_are_those_that_fail(write, columns):
    random = np.random.default_rng(2)
    frame = pd.DataFrame(RANDOM, columns=["p", "q"]).assign(
        n=random.choice(["1", "2.5", "-3", "2.500", "1e3", "7"], 300),
        t=random.choice(["ash", "elm", "7th", "Ash"], 300),
        d=random.choice(["2020-03-01", "2020-02-29T23:30-02:00", "2020-03-02T00:30+01:00", "2019-01-01"], 300),
    )
    path, numbers = write(frame[columns].to_csv(index=False)), frame["n"].astype(float)
    days = pd.to_datetime(frame["d"], format="ISO8601", utc=True)
    for conditions, kept in (
        (["n >= 2.5"], numbers >= 2.5),
        (["n == 1,000"], numbers == 1000),
        (["t == ash", "n < 7"], (frame["t"] == "ash") & (numbers < 7)),
        (["d >= 2020-03-01", "d < 2020-03-02"], days.dt.strftime("%F") == "2020-03-01"),
    ):
        graph = trustkit.load(path, where=conditions, source="p", target="q")
        assert edges_read(graph) == edge_set(frame[kept][["p", "q"]].to_numpy().tolist())
        assert f"kept {kept.sum()} of 300 rows" in graph.report.notes


def test_conditions_on_a_hive_folder(tmp_path, place):
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(
        year=[9, 10, 10, 11], town=["a b", "a b", "c", "a b"]
    )
    frame.assign(size=[1, 1, 1, 0]).to_parquet(tmp_path / "g", partition_cols=["year", "town"])
    for graph in (tmp_path / "g", str(tmp_path / "g" / "*" / "*" / "*")):
        assert edges_read(graph, where=["year >= 10", "town == a b"], **place) == edge_set([PAW[1], PAW[3]])
        assert edges_read(graph, where=["year >= 10", "size > 0"], **place) == edge_set(PAW[1:3])


def test_every_dense_matrix_takes_blanks_and_conditions(write):
    cells = np.where(MATRIX, MATRIX * 2.5, np.nan)
    cells[0, 3] = cells[3, 0] = 0.5
    text = "".join(" ".join(f"{cell:.3e}" for cell in row) + "\n" for row in cells)
    spreadsheet = pd.DataFrame(cells).to_csv(sep=";", decimal=",")
    files = text, text.replace("nan", "NA"), spreadsheet, saved(np.save, cells), saved(scipy.io.savemat, {"A": cells})
    for graph in (*(write(each, f"{at}.data") for at, each in enumerate(files)), cells, np.asfortranarray(cells)):
        with pytest.warns(trustkit.TrustkitWarning, match="6 cells are empty"):
            assert edges_read(graph, format="dense", where="value > 1") == edge_set(FROM_ZERO)
    market = "%%MatrixMarket matrix coordinate real general\n4 4 5\n" + lines("{} {} 2") + "1 4 nan\n"
    pajek = "*Vertices 4\n*Matrix\n" + text.replace("5.000e-01", "0.0e+00")
    for text in (market, pajek):
        with pytest.warns(trustkit.TrustkitWarning, match="cells are empty"):
            assert edges_read(write(text)) == edge_set(PAW)


def test_a_scipy_matrix_means_what_scipy_says(write):
    matrix = scipy.sparse.coo_array(
        ([1, 1, 2, 3, 4, 1, -1], np.transpose([(0, 1), *FROM_ZERO, (0, 3), (0, 3)])), (4, 4)
    )
    expected = nx.average_clustering(
        nx.from_numpy_array(np.maximum(dense := matrix.toarray(), dense.T)), weight="weight"
    )
    for graph in (matrix, write(saved(scipy.sparse.save_npz, matrix))):
        assert trustkit.stats(graph, weight="value", drop_zeros=True)["average_clustering"] == pytest.approx(expected)
    assert edges_read(scipy.sparse.bsr_array(MATRIX, blocksize=(2, 2))) == edge_set(FROM_ZERO)


def test_attributes_are_found_in_any_case_and_never_by_default(write, place):
    graph = nx.Graph([(a, b, {"Cost": np.float64(k + 1), "kind": "a b"}) for k, (a, b) in enumerate(PAW)])
    expected = nx.average_clustering(graph, weight="Cost")
    gexf = '<gexf><graph><attributes class="edge"><attribute id="0" title="Weight"/></attributes>'
    gexf += "<edges>{}</edges></graph></gexf>"
    edge = '<edge source="{}" target="{}"><attvalues><attvalue for="0" value="{}"/></attvalues></edge>'
    forms = {
        write("\n".join(nx.generate_edgelist(graph)), "g.edgelist"): "cost",
        write("\n".join(nx.generate_edgelist(graph, ",")), "g.csv"): "Cost",
        write(gexf.format("".join(edge.format(*each) for each in graph.edges(data="Cost"))), "g.gexf"): "weight",
        graph: "COST",
    }
    for form, name in forms.items():
        assert trustkit.stats(form, weight=name, **place)["average_clustering"] == pytest.approx(expected)
        assert edges_read(form, where=f"{name} > 2") == edge_set(PAW[2:])
        with pytest.raises(trustkit.InputError, match="'price'"):
            trustkit.stats(form, weight="price", default_weight=1, **place)


def test_extreme_values(write):
    path = write("source,target,w\n" + lines("{},{},1e308"))
    found = json.loads(cli("stats", path, "--weight", "w", "--formula", "barrat", "--json").stdout)
    assert found["average_clustering"] == pytest.approx(nx.average_clustering(nx.Graph(PAW)))
    with pytest.raises(trustkit.InputError, match="too large"):
        trustkit.stats([(1, 2, 1e-300), (2, 3, -1e300), (3, 1, -1e300)], weight=2)
    with pytest.raises(trustkit.InputError, match="half of a character"):
        trustkit.load(write('[["a\\ud83d", "b"]]'))


def workbook(*last_rows):
    book = openpyxl.Workbook()
    for row in (("source", "target"), *NAMES, *last_rows):
        book.active.append(row)
    return saved(book.save)


INCOMPLETE = [*NAMES, ("v5", None), (None, "v1"), (None, None)]


@pytest.mark.parametrize(
    "graph",
    [
        "from,to,w\n" + lines("v{},v{},1") + "v5,,\n,v1,1\n#N/A,#N/A,1\n",
        '"from","to"\n' + lines('"v{}","v{}"') + '"v5",NA\nNA,"v1"\nNA,NA\n',
        lines("{} {}") + "5 NA\nnull 1\nNaN NaN\n",
        workbook(("v5", "#N/A"), ("=A1", "v1"), ("#REF!", "#DIV/0!")),
        json.dumps(INCOMPLETE),
        pd.DataFrame(INCOMPLETE),
        pd.DataFrame([*PAW, (5, None), (None, 1), (None, None)]),
        pa.table(pd.DataFrame(INCOMPLETE)),
        [*(((a,), (b,)) for a, b in PAW), ((5,), None), (None, (1,)), (None, None)],
    ],
    ids=["blanks", "R", "words", "workbook", "JSON", "frame", "floats", "Arrow", "tuples"],
)
def test_missing_ends_are_refused_or_counted(write, engine, graph):
    graph = write(graph) if isinstance(graph, str | bytes) else graph
    with pytest.raises(trustkit.InputError, match=r"missing.*drop_missing=True"):
        trustkit.load(graph, engine=engine)
    report = trustkit.load(graph, drop_missing=True, engine=engine).report
    assert (report.vertices, report.edges, report.self_loops) == (5, 4, 0)
    assert "skipped 3 rows that lack an end" in report.notes


def test_incomplete_rows_with_sides_values_and_conditions(write, place):
    path = write("source,target,w,keep\n1,2,,1\n2,1,3,1\n,7,,1\n8,,1,0\n")
    options = {"drop_missing": True, "where": "keep == 1", "weight": "w", "default_weight": 2, "bipartite": True}
    found = trustkit.vertex_triangles(path, **options, **place)
    assert [row[:2] for row in rows(found)] == [
        ("left:1", 1),
        ("left:2", 1),
        ("right:1", 1),
        ("right:2", 1),
        ("right:7", 0),
    ]
    assert edges_read(write('"NA","b"\n"b","c"\n"c","NA"\n')) == edge_set([("NA", "b"), "bc", ("c", "NA")])


@pytest.mark.parametrize(
    "text",
    [
        "# Undirected graph: paw\n" + as_text(PAW),
        "Source,Target,Type\n" + lines("{},{},Undirected"),
        lines("{} <-> {}"),
        json.dumps({"options": {"type": "undirected"}, "edges": [{"source": a, "target": b} for a, b in PAW]}),
        json.dumps({"edges": [{"source": a, "target": b, "undirected": True} for a, b in PAW]}),
        json.dumps({"directed": False, "edges": PAW}),
        "p tw 4 4\n" + as_text(PAW),
    ],
)
def test_what_a_file_calls_undirected_is_mutual(write, place, text):
    assert trustkit.triad_census(write(text), **place) == nx.triadic_census(nx.Graph(PAW).to_directed())


def test_a_store_of_arcs_and_edges_does_not_count_values_twice(write, tmp_path):
    path, options = write("1 -> 2 4\n2 <-> 3 4\n3 <-> 1 4\n"), {"weight": 3, "merge": "sum"}
    trustkit.partition(path, tmp_path / "store", directed=True, **options)
    assert trustkit.stats(path, **options)["average_clustering"] == 1
    with pytest.raises(trustkit.UsageError, match="twice"):
        trustkit.stats(tmp_path / "store", **options)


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
        ('{"edges": [["a", "knows", "b"], ["b", "knows", "c"], ["c", "knows", "a"]]}', "share no ids"),
        (saved(np.savez, features=np.eye(4), labels=[1, 2, 3, 4]), "plainly the graph"),
        (nodes_and_links([1, "1"], []), "spelled alike"),
        (pd.DataFrame({"node": [1, 2], "others": [[2, 3], [3]]}), "lists"),
        (pa.table({"p": [[1], [2, 3]], "q": [[2], [4, 5]]}), "lists"),
    ],
    ids=["GraphSON", "document", "triples", "arrays", "alike", "frame", "Arrow"],
)
def test_an_unknown_shape_is_refused(write, graph, cause):
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.load(write(graph) if isinstance(graph, str | bytes) else graph)


@pytest.mark.parametrize("count", [2, 90])
@pytest.mark.parametrize("options", [{}, {"header": True}])
def test_later_parts_take_the_first_ones_header(write, place, count, options):
    for at in range(count):
        folder = write("size,target,source\n" * (not at) + lines("7,{1},{0}", RANDOM[at::count]), f"g/x{at:02}").parent
    expected = nx.DiGraph([edge for edge in RANDOM if edge[0] != edge[1]])
    assert trustkit.triad_census(folder, **options, **place) == nx.triadic_census(expected)


def test_many_parts_give_one_remark(write):
    for at in range(12):
        folder = write(f"source,target,weight\n{at},{at + 1},0\n", f"g/{at}.csv").parent
    with pytest.warns(trustkit.TrustkitWarning, match="likewise in 11 more") as caught:
        assert len(trustkit.load(folder).report.notes) == 2
    assert len(caught) == 1


@pytest.mark.parametrize("options", [{}, {"weight": "weight"}, {"where": "year == 2020"}, {"source": 0, "target": 1}])
def test_no_option_silences_an_unrelated_warning(write, options):
    with pytest.warns(trustkit.TrustkitWarning, match="zero"):
        trustkit.stats(write("source,target,weight,year\n" + lines("{},{},{k},2020")), **options)


class Tensor:
    """It is known only by DLPack, as torch's are."""

    def __init__(self, values):
        self._array = np.array(values)

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()


def test_values_beside_the_ends():
    (sources, targets), values = np.transpose(PAW), [1.0, 2.0, 4.0, 8.0]
    graph = nx.Graph([(*edge, {"weight": value}) for edge, value in zip(PAW, values, strict=True)])
    for edges, weight in (
        ((sources, targets, np.array(values)), "weight"),
        ((list(sources), list(targets), values), 2),
        ((Tensor(sources), Tensor(targets), Tensor(values)), "value"),
        ((sources, targets), values),
        (np.transpose(PAW), np.array(values)),
        (pd.DataFrame(PAW), pd.Series(values, index=[3, 2, 1, 0])),
        ([((a,), (b,)) for a, b in PAW], values),
    ):
        found = trustkit.stats(edges, weight=weight)["average_clustering"]
        assert found == pytest.approx(nx.average_clustering(graph, weight="weight"))
    for wrong in (values[:3], [*values, 1]):
        with pytest.raises(trustkit.InputError, match=f"4 rows but {len(wrong)} weights"):
            trustkit.stats(PAW, weight=wrong)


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
    with pytest.warns(trustkit.TrustkitWarning, match="not in the pairs"):
        assert scored(timed, write("1 4 1\n2 3 0\n"), source=1, target=2) == expected
    assert scored(np.transpose(PAW), np.array([[1, 2], [4, 3]])) == expected
    assert scored(PAW, (Tensor([1, 2]), Tensor([4, 3]))) == expected


def test_a_list_of_ids_loses_none(write):
    for text in ("1,2,4\n", "1 2 4", "id\n1\n2\n4\n"):
        assert trustkit.vertex_triangles(PAW, only=write(text))["vertex"].tolist() == [1, 2, 4]
    words = [("key", "lock"), ("lock", "#door")]
    for text, cause in (("key\nlock\n", "header"), ("#door\nlock\n", "comment"), ("lock,x\nlock,y\n", "columns")):
        with pytest.warns(trustkit.TrustkitWarning, match=cause):
            trustkit.vertex_triangles(words, only=write(text))
