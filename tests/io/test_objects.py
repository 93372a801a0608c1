"""Graphs that are already in memory."""

import csv
import gzip
import io
import uuid
from datetime import date
from types import SimpleNamespace

import dask.dataframe as dd
import duckdb
import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
import scipy.sparse
from helpers import PAW, edge_set, edges_read, rows

import trustkit

A, B = map(list, zip(*PAW, strict=True))
COLUMNS = {"weight": [0.5] * 4, "dst": B, "src": A}
MATRIX = scipy.sparse.coo_array(([1] * 4, (A, B)), shape=(6, 6))
CSV = pd.DataFrame(COLUMNS).to_csv(index=False)


class Packed:
    """Known only by DLPack."""

    def __init__(self, array):
        self.__dict__["array"] = array

    def __dlpack__(self, **options):
        return self.array.__dlpack__(**options)

    def __dlpack_device__(self):
        return 1, 0


class Tensor(Packed):
    """Like torch's, its items are tensors too, which are hashed by identity."""

    def __getattr__(self, name):
        if name not in ("dtype", "ndim", "shape", "item"):
            raise AttributeError(name)
        return getattr(self.array, name)

    def __array__(self, dtype=None, copy=None):
        return self.array

    def __len__(self):
        return len(self.array)

    def __iter__(self):
        return (Tensor(np.asarray(item)) for item in self.array)


SOURCES = {
    "pandas": lambda: pd.DataFrame(COLUMNS, index=[9, 9, 3, 0]),
    "pandas, nullable": lambda: pd.DataFrame({0: A, 1: B}, dtype="Int16"),
    "pandas, categories": lambda: pd.DataFrame({"a": A, "b": B}, dtype="category"),
    "pandas, floats": lambda: pd.DataFrame({"a": A, "b": B}, dtype=float),
    "pandas, digits": lambda: pd.DataFrame({"a": A, "b": B}).astype({"a": str}),
    "series": lambda: (pd.Series(A), pd.Series(B)[::-1]),
    "dask": lambda: dd.from_pandas(pd.DataFrame(COLUMNS), npartitions=2),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars, lazy": lambda: pl.LazyFrame(COLUMNS),
    "polars, categories": lambda: pl.DataFrame({"a": A, "b": B}).cast(pl.String).cast(pl.Categorical),
    "arrow": lambda: pa.concat_tables([pa.table(COLUMNS).slice(0, 1), pa.table(COLUMNS).slice(1)]),
    "arrow batch": lambda: pa.record_batch(COLUMNS),
    "arrow arrays": lambda: (pa.array(A), pa.array(B)),
    "rows": lambda: np.array(PAW, np.uint8),
    "weighted rows": lambda: np.column_stack([A, B, [0.5] * 4]),
    "two rows": lambda: np.array([A, B]),
    "records": lambda: np.array(PAW, [("u", "i4"), ("v", "u8")]),
    "arrays": lambda: (np.array(A), np.array(B, np.uint64)),
    "lists": lambda: (A, B),
    "coo": lambda: MATRIX,
    "csr": lambda: scipy.sparse.csr_matrix(MATRIX),
    "dok": lambda: MATRIX.todok(),
    "networkx": lambda: nx.MultiDiGraph(PAW * 2),
    "edge view": lambda: nx.Graph(PAW).edges,
    "edges with data": lambda: nx.Graph(PAW).edges(data=True),
    "igraph": lambda: igraph.Graph(PAW),
    "iterator": lambda: zip(A, B, strict=True),
    "set": lambda: set(PAW),
    "tensor": lambda: Tensor(np.array(PAW)),
    "tensor's rows": lambda: list(Tensor(np.array(PAW))),
    "tensors": lambda: (Tensor(np.array(A)), Tensor(np.array(B))),
    "zipped tensors": lambda: zip(Tensor(np.array(A)), Tensor(np.array(B)), strict=True),
    "dlpack": lambda: Packed(np.array([A, B])),
    "edge_index": lambda: SimpleNamespace(edge_index=Tensor(np.array([A, B])), num_nodes=9),
    "duckdb": lambda: duckdb.connect().from_arrow(pa.table(COLUMNS)),
    "arrow reader": lambda: pa.table(COLUMNS).to_reader(2),
    "dicts": lambda: pd.DataFrame(COLUMNS).to_dict("records"),
    "dict of columns": lambda: COLUMNS,
    "dict of pandas' columns": lambda: pd.DataFrame(COLUMNS).to_dict(),
    "arrow with broken notes": lambda: pa.table(COLUMNS, metadata={"pandas": "{"}),
    "tight dict": lambda: pd.DataFrame(COLUMNS).to_dict("tight"),
    "split dict": lambda: pd.DataFrame(COLUMNS).to_dict("split"),
    "series of neighbours": lambda: pd.DataFrame(COLUMNS).groupby("src")["dst"].agg(list),
    "series of pairs": lambda: pd.Series(list(map(list, PAW))),
    "dict of lists": lambda: nx.to_dict_of_lists(nx.Graph(PAW)),
    "dict of dicts": lambda: nx.Graph(PAW).adj,
    "node-link": lambda: nx.node_link_data(nx.Graph(PAW)),
    "DictReader": lambda: csv.DictReader(io.StringIO(CSV)),
    "csv reader": lambda: csv.reader(io.StringIO(CSV)),
    "chunks": lambda: pd.read_csv(io.StringIO(CSV), chunksize=3),
    "frames": lambda: [pd.DataFrame(COLUMNS)[:2], pd.DataFrame(COLUMNS)[2:]],
    "arrays in a list": lambda: [np.array(PAW[:3]), np.array(PAW[3:])],
    "itertuples": lambda: pd.DataFrame({"a": A, "b": B}, index=[7, 8, 9, 10]).itertuples(),
    "named tuples": lambda: pd.DataFrame(COLUMNS).itertuples(),
    "multi-index": lambda: pd.DataFrame({"a": A, "b": B, "w": 0.5, "x": 1.5}).set_index(["a", "b"]),
    "one end in the index": lambda: pd.DataFrame(COLUMNS).set_index("src"),
    "grouped": lambda: pd.DataFrame({"a": A, "b": B}).groupby(["a", "b"]).size(),
    "adjacency frame": lambda: nx.to_pandas_adjacency(nx.Graph(PAW)),
    "text file": lambda: io.StringIO(CSV),
    "binary file": lambda: io.BytesIO(gzip.compress(CSV.encode())),
    "networkit": lambda: networkit.GraphFromCoo((np.array(A, np.uint64), np.array(B, np.uint64)), n=5),
    "rustworkx": lambda: (graph := rustworkx.PyGraph(), graph.extend_from_edge_list(PAW))[0],
}


@pytest.mark.parametrize("name", SOURCES)
def test_each_kind_of_object(engine, name):
    assert edges_read(SOURCES[name](), engine=engine) == edge_set(PAW)
    assert edges_read(trustkit.load(SOURCES[name](), engine=engine)) == edge_set(PAW)


@pytest.mark.parametrize(
    "name",
    [lambda k: date(2020, 1, k), lambda k: pd.Timestamp(2020, 1, 1, k), lambda k: uuid.UUID(int=k), lambda k: (k, "x")],
)
def test_dates_uuids_and_tuples_are_ids(name):
    frame = pd.DataFrame({"a": list(map(name, A)), "b": list(map(name, B))})
    assert edges_read(frame) == edge_set([(str(name(a)), str(name(b))) for a, b in PAW])


def test_patterns_and_iterables_of_paths(write, tmp_path):
    write("1 2\n2 3\n", "a.txt"), write("3 1\n3 4\n", "b.txt"), write("8 9\n", "c.csv")
    for source in (tmp_path / "*.txt", tmp_path.glob("*.txt"), set(tmp_path.glob("*.txt"))):
        assert edges_read(source) == edge_set(PAW)
    with pytest.raises(trustkit.InputError, match="none matches"):
        trustkit.count_triangles(tmp_path / "*.tsv")
    with pytest.raises(trustkit.InputError, match="matched no file"):
        trustkit.count_triangles(tmp_path.glob("*.tsv"))
    assert trustkit.count_triangles([]) == 0


def test_nodes_without_an_edge_keep_their_rows(write):
    assert trustkit.load({"x": np.zeros((6, 2)), "edge_index": np.array([A, B])}).ids.tolist() == list(range(6))
    write("1\n1\n1\n1\n2\n", "P/P_graph_indicator.txt")
    assert trustkit.load(write("1, 2\n2, 4\n", "P/P_A.txt").parent).ids.tolist() == [1, 2, 3, 4, 5]


def test_an_edge_type_with_two_kinds_of_node():
    store = SimpleNamespace(edge_index=np.array([A, B]), is_bipartite=lambda: True, size=lambda: (4, 6))
    assert edges_read(trustkit.load(store)) == edge_set((f"left:{a}", f"right:{b}") for a, b in PAW)
    assert trustkit.load(store).report.vertices == 10


@pytest.mark.parametrize("name", [lambda k: pd.Period(f"2024-0{k}"), lambda k: uuid.UUID(int=k)])
def test_periods_and_uuids_are_groups(name):
    found = trustkit.grouped_stats(pd.DataFrame({"a": A, "b": B, "g": list(map(name, [1, 1, 1, 2]))}), by="g")
    assert [row[:2] for row in rows(found)] == [(str(name(1)), 1), (str(name(2)), 0)]


def test_nodes_with_their_attributes_are_no_ids():
    with pytest.raises(trustkit.InputError, match="integers or text"):
        trustkit.load(PAW, vertex_file=nx.Graph(PAW).nodes(data=True))


def test_pairs_of_mixed_ids_may_be_said_to_have_no_header():
    assert edges_read(pairs := [(1, "a"), ("a", 2.5)], header=False) == edge_set(pairs)


def test_the_users_arrays_are_left_alone():
    edges = np.array(PAW, np.int32) + 100_000
    assert trustkit.count_triangles(edges) == 1
    assert (edges - 100_000 == PAW).all()


def test_any_hashable_vertices_come_back(engine):
    graph = nx.Graph([((0, 0), "1"), ("1", 1), (1, (0, 0))])
    graph.add_node(2.5)
    found = rows(trustkit.vertex_triangles(graph, engine=engine))
    assert {row[0]: row[2] for row in found} == nx.triangles(graph)


def test_named_igraph_vertices_and_named_columns():
    assert edges_read(igraph.Graph.TupleList([("x", "y")])) == edge_set(["xy"])
    frame = pd.DataFrame({"p": ["007"], "q": [0], "r": ["7"]})
    assert edges_read(frame, source="p", target="r") == edge_set([("007", "7")])


def test_a_dense_array_needs_its_format():
    assert edges_read(MATRIX.toarray(), format="dense") == edge_set(PAW)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (pd.DataFrame({"a": [1, None], "b": [2, 3]}), "row 1 .*missing"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), "row 1 .*missing"),
        (pd.DataFrame({"a": ["x", ""], "b": ["y", "z"]}), "row 1 .*missing"),
        (pd.DataFrame({"a": [True], "b": [False]}), "integers or text"),
        (pd.DataFrame({"a": [1]}), "two columns"),
        (pl.DataFrame({"a": [1, 2], "b": [None, 3]}), "row 0 .*missing"),
        (np.array([[1.5, 2]]), "fractional"),
        (np.array([[2.0**53, 2]]), "too large"),
        (np.array([[2.0**24, 2]], np.float32), "too large"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), "missing"),
        (np.eye(3), "format=.dense"),
        (np.arange(6), "shape"),
        ((np.arange(3), np.arange(4)), "3 sources but 4"),
        (scipy.sparse.coo_array((2, 3)), "rectangular"),
        ([(1, 2), (3,)], "row 1 .*not a pair"),
        ([(1, 2), (3, None)], "row 1 .*missing"),
        ([[0, 1, 2], [1, 2, 0]], "two edges or two columns"),
        ({1: 2}, "cannot read"),
        ({"a": ["x", "y"], "b": ["y", "z"]}, "columns or neighbours"),
        ({0: [1, 2, 0], 1: [2, 0, 1]}, "columns or neighbours"),
        (pd.DataFrame([A, B]), "two rows"),
        (pd.DataFrame(MATRIX.toarray()), "dense"),
        (pl.DataFrame({"": ["a", "b", "c"], "a": [0, 1, 1], "b": [1, 0, 1], "c": [1, 1, 0]}), "dense"),
        (list(enumerate(PAW)), "not a pair"),
        (pd.DataFrame(PAW).iterrows(), "not a pair"),
        ([{1, 2, 3}], "not a pair"),
        ([{"source": 1, "target": 2}, (2, 3)], "row 1 .*not a record"),
        (pd.Series(A), "not a pair"),
        (dict.fromkeys(PAW, 2).items(), "an edge and its value"),
        (7, "cannot read"),
    ],
)
def test_refused(source, cause):
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.count_triangles(source)
