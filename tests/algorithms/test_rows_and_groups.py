"""Tables in the input's order, and by group, against NetworkX and against one call for each group."""

import datetime
import json
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import PAW, as_text, cli, edge_lists, generated, rows, simple_graph
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit import InputError, UsageError

pytestmark = pytest.mark.filterwarnings("ignore:every row joins")


def common(graph, a, b):
    return len(graph[a].keys() & graph[b].keys()) if a != b else 0


@settings(max_examples=10)
@given(edge_lists(12, least=1), st.booleans())
def test_tables_in_the_order_of_the_input(engine, edges, as_words):
    edges = [(f"v{a}", f"v{b}") for a, b in edges] if as_words else edges
    graph, options = simple_graph(edges), {"order": "input", "engine": engine}
    assert rows(trustkit.edge_triangles(edges, **options)) == [(a, b, common(graph, a, b)) for a, b in edges]
    trussness = {frozenset(row[:2]): row[2] for row in rows(trustkit.truss(edges))}
    found = rows(trustkit.edge_triangles(edges, add="trussness", **options))
    assert [row[3] for row in found] == [trussness.get(frozenset(edge), 0) for edge in edges]
    for measures in (["adamic_adar"], ["adamic_adar", "resource_allocation"]):
        found = rows(trustkit.similarity(edges, measures=["jaccard", *measures], **options))
        assert [row[:3] for row in found] == [(a, b, common(graph, a, b)) for a, b in edges]
        for at, score in ((3, nx.jaccard_coefficient), (4, nx.adamic_adar_index)):
            expected = [next(score(graph, [(a, b)]))[2] if a != b else 0 for a, b in edges]
            assert [row[at] for row in found] == pytest.approx(expected)


def test_the_order_holds_across_chunks_of_every_kind(write):
    edges = generated("rmat:15").astype(np.int64)
    edges[300_000, 0] = 2**40
    found = trustkit.edge_triangles(write(as_text(edges.tolist())), order="input")
    assert (found[["source", "target"]].to_numpy() == edges).all()
    sorted_table = trustkit.edge_triangles(edges).set_index(["source", "target"])["triangles"]
    expected = sorted_table.reindex(pd.MultiIndex.from_arrays(np.sort(edges).T), fill_value=0)
    assert (found["triangles"].to_numpy() == expected.to_numpy()).all()


def test_only_given_rows_are_shown(write):
    path = write("a,b,w\n2,1,5\n3,,5\n3,1,0\n4,4,5\n1,2,5\n")
    found = trustkit.edge_triangles(path, order="input", drop_missing=True, where="w > 0", vertex_file=[1, 2, 3, 4, 9])
    assert rows(found) == [(2, 1, 0), (4, 4, 0), (1, 2, 0)]
    assert rows(trustkit.edge_triangles(write("5\n2 1 3\n", "g.adjlist"), order="input")) == [(2, 1, 0), (2, 3, 0)]
    graph = nx.Graph([*PAW])
    graph.add_node(9)
    mirrored = trustkit.similarity(graph, order="input", directed=True)
    assert [row[:2] for row in rows(mirrored)] == list(graph.edges)


@st.composite
def grouped_rows(draw):
    edges, random = draw(edge_lists(8, least=1)), np.random.default_rng(draw(st.integers(0, 99)))
    frame = pd.DataFrame(edges * 3, columns=["source", "target"])
    frame["day"] = random.choice(draw(st.sampled_from([[7], [10, 9, -1], ["b", "a"]])), len(frame))
    frame["amount"] = random.choice([-3.0, 1.0, 2.0, 50.0], len(frame))
    return frame


@settings(max_examples=12)
@given(grouped_rows(), st.booleans(), st.sampled_from([{}, {"weight": "amount", "merge": "max"}]))
def test_a_group_is_a_graph_of_its_own(engine, frame, directed, values):
    options, groups = {"directed": directed, **values}, list(frame.groupby("day"))
    summary = {"signed": bool(values) and not directed, "exclude_low_degree": directed, **options}
    found = trustkit.grouped_stats(frame, by="day", engine=engine, **summary)
    assert [row[0] for row in rows(found)] == [day for day, _ in groups]
    for row, (_, part) in zip(rows(found), groups, strict=True):
        expected = trustkit.stats(part, **summary)
        expected |= expected.pop("signed_triangles", {})
        assert dict(zip(list(found.columns)[1:], row[1:], strict=True)) == pytest.approx(expected)
    tables = (
        (trustkit.vertex_triangles, {"add": "component,core", **options}),
        (trustkit.edge_triangles, {"add": "trussness"}),
    )
    for function, asked in tables:
        expected = [pytest.approx((day, *row)) for day, part in groups for row in rows(function(part, **asked))]
        assert rows(function(frame, by="day", engine=engine, **asked)) == expected
    graphs = {day: simple_graph(part[["source", "target"]].values) for day, part in groups}
    assert rows(trustkit.edge_triangles(frame, by=frame["day"].tolist(), order="input", engine=engine)) == [
        (day, a, b, common(graphs[day], a, b)) for a, b, day, _ in rows(frame)
    ]


def test_a_pyg_batch_keeps_its_isolated_vertices(engine):
    index = np.array([[0, 1, 2, 5], [1, 2, 0, 4]])
    batch = SimpleNamespace(edge_index=index, batch=np.array([0, 0, 0, 0, 1, 1, 2]), num_nodes=7)
    for by in ("batch", batch.batch):
        found = trustkit.grouped_stats(batch, by=by, engine=engine)
        assert rows(found[["vertices", "isolated_vertices", "self_loops", "triangles"]]) == [
            (4, 1, 0, 1),
            (2, 0, 0, 0),
            (1, 1, 0, 0),
        ]
    found = rows(trustkit.vertex_triangles(batch, by="batch", engine=engine))
    assert [row[:3] for row in found] == list(zip(batch.batch, range(7), [2, 2, 2, 0, 1, 1, 0], strict=True))
    assert len(trustkit.grouped_stats(batch, by=[0, 0, 0, 1], engine=engine)) == 2
    batch.batch[4] = 0
    with pytest.raises(InputError, match="edge 3 joins two graphs"):
        trustkit.grouped_stats(batch, by="batch")


def test_dates_stay_dates(engine, tmp_path):
    days = [datetime.date(2024, 1, day) for day in (9, 9, 9, 2)]
    source, target = zip(*PAW, strict=True)
    pq.write_table(pa.table({"source": source, "target": target, "day": days}), path := tmp_path / "days.parquet")
    found = rows(trustkit.grouped_stats(path, by="day", engine=engine))
    assert [(pd.Timestamp(row[0]).day, row[1]) for row in found] == [(2, 0), (9, 1)]


def test_the_command_writes_a_row_for_each_group(write, tmp_path):
    path = write('"=a,b",source,target\n10,1,2\n10,2,3\n10,3,1\n9,1,2\n', "days.csv")
    lines = cli("stats", path, "--by", "=a,b").stdout.splitlines()
    assert lines[0].startswith('"\'=a,b",triangles,') and [line[:4] for line in lines[1:]] == ["9,0,", "10,1"]
    done = cli("stats", path, "--by", "0", "-o", tmp_path / "out.parquet", "--json")
    assert json.loads(done.stdout)["rows"] == 2
    assert "--top does not go with --by" in cli("stats", path, "--by", "0", "--top", "1", status=2).stderr
    assert "only with --by" in cli("stats", path, "-o", tmp_path / "out.csv", status=2).stderr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: trustkit.grouped_stats(PAW), "needs by"),
        (lambda: trustkit.grouped_stats(PAW, by=[1, 2]), "4 rows but 2 groups"),
        (lambda: trustkit.grouped_stats(PAW, by=[1, None, 1, 1]), "row 1.* no group"),
        (lambda: trustkit.grouped_stats(PAW, by=["a", "b", "", "a"]), "row 2.* no group"),
        (lambda: trustkit.grouped_stats(PAW, by=[[1]] * 4), "a group is a number"),
        (lambda: trustkit.grouped_stats(PAW, by=0), "names a column of ids"),
        (lambda: trustkit.grouped_stats(PAW, by="day"), "no column 'day'"),
        (lambda: trustkit.grouped_stats("rmat:4", by="day"), "does not apply to a generator"),
        (lambda: trustkit.vertex_triangles(PAW, by=[1] * 4, top=1), "top does not go with by"),
        (lambda: trustkit.vertex_triangles(PAW, by=[1] * 4, partitions=2), "whole graph"),
        (lambda: trustkit.edge_triangles(PAW, order="input", memory_limit="1GB"), "whole graph"),
        (lambda: trustkit.edge_triangles(trustkit.load(PAW), order="input"), "needs the rows"),
        (lambda: trustkit.grouped_stats([("a", "b", 1), ("b", "a", 2)], by=[5, 5], weight=2), "'[ab]' and '[ab]'"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((InputError, UsageError), match=message):
        call()
