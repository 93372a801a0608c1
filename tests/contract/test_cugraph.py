"""The calls to cuGraph, bound against the real signatures."""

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
from cugraph.dask.comms import comms
from cugraph.structure.graph_implementation import simpleGraphImpl

from trustkit.bench import analytics, contenders
from trustkit.io.objects.libraries import is_on_device


def test_the_cugraph_adapters(checked, monkeypatch):
    counts = pd.DataFrame({"counts": np.array([2**31 - 1] * 3, np.int32)})
    computed = SimpleNamespace(compute=lambda: counts)
    results = {"astype": cudf.DataFrame, "triangle_count": counts}
    log = checked(results, cudf, cugraph, cugraph.dask, dask_cudf, cupy, sys.modules["cugraph.dask.comms"], comms)
    client = SimpleNamespace(scheduler=SimpleNamespace(address=""), nthreads=lambda: {"a": 1})
    monkeypatch.setattr(contenders, "_client", lambda *arguments: client)
    monkeypatch.setattr(distributed, "Client", lambda address: nullcontext(client))
    for start, result in ((contenders._cugraph, counts), (contenders._cugraph_on_cluster, computed)):
        results["triangle_count"] = result
        with ExitStack() as stack:
            steps = start(contenders.Problem(np.arange(3), np.arange(3), 3, 1, stack))
            total = steps.count(steps.build())
            assert (total() if callable(total) else total) == 2**31 - 1
            steps.synchronize()
    assert {"from_cudf_edgelist", "from_dask_cudf_edgelist", "from_cudf", "initialize", "destroy"} <= set(log)


def test_the_truss_and_jaccard_adapters(checked, monkeypatch):
    triangle = pd.DataFrame({"source": [0, 1, 2], "destination": [1, 2, 0]})
    scores = triangle.set_axis(["first", "second"], axis=1).assign(jaccard_coeff=1 / 3)
    built = SimpleNamespace(view_edge_list=lambda: triangle, number_of_edges=lambda: 3)
    log = checked({"k_truss": built, "jaccard": scores}, cugraph, cupy)
    monkeypatch.setattr(contenders, "device_frame", lambda problem: triangle)
    monkeypatch.setattr(contenders, "cugraph_graph", lambda frame: built)
    for start, expected in ((analytics._cugraph_truss, 3), (analytics._cugraph_jaccard, 1)):
        steps = start(contenders.Problem(np.arange(3), np.arange(3), 3, 1, ExitStack()))
        assert steps.count(steps.build())() == expected
    assert {"k_truss", "jaccard"} <= set(log) and hasattr(simpleGraphImpl, "number_of_edges")
    assert all(f"df['{name}']" in cugraph.jaccard.__doc__ for name in scores)


def test_its_graphs_are_recognised():
    assert is_on_device(cugraph.Graph()) and hasattr(simpleGraphImpl, "view_edge_list")
    assert all(
        f"self.{name}" in inspect.getsource(simpleGraphImpl) for name in ("source_columns", "destination_columns")
    )
