"""The calls to cuGraph, bound against the real signatures."""

import importlib
import inspect
import sys
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import cudf
import cugraph
import cugraph.dask
import cupy
import dask_cudf
import distributed
import numpy as np
import pandas as pd
import pytest
import rmm
from cugraph.dask.comms import comms
from cugraph.structure.graph_implementation import simpleGraphImpl

import trustkit
from trustkit.bench import analytics, contenders, trial
from trustkit.bench.peers import cugraph as adapters
from trustkit.io.objects.libraries import is_on_device


def test_the_cugraph_adapters(checked, monkeypatch):
    counts = pd.DataFrame({"counts": np.array([2**31 - 1] * 3, np.int32)})
    computed = SimpleNamespace(compute=lambda: counts)
    results = {"astype": cudf.DataFrame, "triangle_count": counts}
    log = checked(results, cudf, cugraph, cugraph.dask, dask_cudf, cupy, sys.modules["cugraph.dask.comms"], comms)
    client = SimpleNamespace(scheduler=SimpleNamespace(address=""), nthreads=lambda: {"a": 1})
    importlib.reload(adapters)  # It must import the checked stand-ins.
    monkeypatch.setattr(contenders.Problem, "client", lambda *arguments: client)
    monkeypatch.setattr(distributed, "Client", lambda address: nullcontext(client))
    for start, result in ((adapters.count, counts), (adapters.count_on_cluster, computed)):
        results["triangle_count"] = result
        with ExitStack() as stack:
            steps = start(contenders.Problem(np.arange(3), np.arange(3), 3, 1, stack))
            total = steps.count(steps.build())
            assert (total() if callable(total) else total) == 2**31 - 1
    assert {"from_cudf_edgelist", "from_dask_cudf_edgelist", "from_cudf", "initialize", "destroy"} <= set(log)


def test_the_truss_and_jaccard_adapters(checked, monkeypatch):
    triangle = pd.DataFrame({"source": [0, 1, 2], "destination": [1, 2, 0]})
    scores = triangle.set_axis(["first", "second"], axis=1).assign(jaccard_coeff=1 / 3)
    built = SimpleNamespace(view_edge_list=lambda: triangle, number_of_edges=lambda: 3)
    log = checked({"k_truss": built, "jaccard": scores, "all_pairs_jaccard": scores}, cugraph, cupy)
    importlib.reload(adapters)
    monkeypatch.setattr(contenders.Problem, "device_frame", lambda problem: triangle)
    monkeypatch.setattr(adapters, "_graph", lambda frame: built)
    for start, expected in ((adapters.truss, 3), (adapters.jaccard, 1), (adapters.recommend, 6)):
        steps = start(contenders.Problem(np.arange(3), np.arange(3), 3, 1, ExitStack()))
        assert steps.count(steps.build())() == expected
    assert {"k_truss", "jaccard", "all_pairs_jaccard"} <= set(log) and hasattr(simpleGraphImpl, "number_of_edges")
    assert all(
        f"df['{name}']" in each.__doc__ for name in scores for each in (cugraph.jaccard, cugraph.all_pairs_jaccard)
    )


def test_the_adapters_for_cores_and_components(checked, monkeypatch):
    found = pd.DataFrame({"core_number": [2, 2, 2], "labels": [1, 1, 1]})
    log = checked({"core_number": found, "weakly_connected_components": found}, cugraph, cupy)
    importlib.reload(adapters)
    monkeypatch.setattr(
        contenders.Problem, "device_frame", lambda problem: pd.DataFrame({"source": [0], "destination": [1]})
    )
    monkeypatch.setattr(adapters, "_graph", lambda frame: None)
    for start, expected in ((adapters.cores, 6), (adapters.components, 2)):
        steps = start(contenders.Problem(np.arange(3), np.arange(3), 3, 1, ExitStack()))
        assert steps.count(steps.build())() == expected
    assert {"core_number", "weakly_connected_components"} <= set(log)


def test_handing_a_graph_over(checked):
    log = checked({}, cugraph, cudf)
    trustkit.load([(1, 2, 0.5), (3, 3, 1)], source=0, target=1, weight=2, directed=True, engine="cpu").to_cugraph()
    for edges in ([("a", "b"), ("c", "c")], np.array([(1, 2), (2, 4), (3, 3)], np.uint64) + np.uint64(2**63)):
        graph = trustkit.load(edges, engine="cpu")
        with pytest.raises(trustkit.UsageError, match="1 isolated"):
            graph.to_cugraph()
        graph.to_cugraph(drop_isolated=True)
    assert log.count("from_cudf_edgelist") == 3


def test_its_graphs_are_recognised():
    assert is_on_device(cugraph.Graph()) and hasattr(simpleGraphImpl, "view_edge_list")
    assert all(
        f"self.{name}" in inspect.getsource(simpleGraphImpl) for name in ("source_columns", "destination_columns")
    )


def cugraph_holding(edges):
    """A real Graph, with the edge list that cuGraph gives for an undirected one whose values were called amount."""
    graph = cugraph.Graph()
    graph._Impl = inner = simpleGraphImpl(graph.graph_properties)
    inner.source_columns, inner.destination_columns, inner.weight_column = "a", "b", "amount"
    inner.view_edge_list = lambda: pd.DataFrame(edges, columns=["a", "b", "weight"])
    inner.number_of_edges = lambda: len(edges)
    return graph


@pytest.mark.parametrize("name", ["amount", "weight"])
def test_a_graphs_values_go_by_the_users_name(name):
    graph = cugraph_holding([(1, 2, 1.0), (2, 3, 1.0), (1, 3, 8.0)])
    assert trustkit.stats(graph, weight=name, engine="cpu")["average_clustering"] == pytest.approx(1 / 4)
    assert trustkit.count_triangles(graph, where=f"{name} < 5", engine="cpu") == 0


def test_a_graph_is_read_again_when_memory_runs_out(ledger):
    ledger.refuses = lambda number: number == 3
    with pytest.warns(trustkit.TrustkitWarning, match="leaner"):
        assert trustkit.count_triangles(cugraph_holding([(1, 2, 1), (2, 3, 1), (1, 3, 1)]), engine="emulator") == 1


def test_its_pool(checked):
    log = checked({}, rmm)
    trial.install_pool()
    assert log[-2:] == ["PoolMemoryResource", "set_current_device_resource"]
    assert all(
        each.needs_pool
        for analytic in analytics.ANALYTICS.values()
        for each in analytic.contenders
        if each.name == "cuGraph"
    )
