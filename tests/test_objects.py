"""Graphs that are already in memory."""

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from helpers import PAW, edge_set, edges_read, rows

import trustkit

A, B = map(list, zip(*PAW, strict=True))
COLUMNS = {"weight": [0.5] * 4, "dst": B, "src": A}
MATRIX = scipy.sparse.coo_array(([1] * 4, (A, B)), shape=(6, 6))
SOURCES = {
    "pandas": lambda: pd.DataFrame(COLUMNS, index=[9, 9, 3, 0]),
    "pandas, nullable": lambda: pd.DataFrame({0: A, 1: B}, dtype="Int16"),
    "pandas, categories": lambda: pd.DataFrame({"a": A, "b": B}, dtype="category"),
    "pandas, floats": lambda: pd.DataFrame({"a": A, "b": B}, dtype=float),
    "pandas, digits": lambda: pd.DataFrame({"a": A, "b": B}).astype({"a": str}),
    "series": lambda: (pd.Series(A), pd.Series(B, index=[4, 3, 2, 1])),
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
}


@pytest.mark.parametrize("name", SOURCES)
def test_each_kind_of_object(engine, name):
    assert edges_read(SOURCES[name](), engine=engine) == edge_set(PAW)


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
        ({1: [2, 3]}, "cannot read"),
        (7, "cannot read"),
    ],
)
def test_refused(source, cause):
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.count_triangles(source)
