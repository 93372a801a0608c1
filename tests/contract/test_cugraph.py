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

from trustkit.bench import contenders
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


def test_its_graphs_are_recognised():
    assert is_on_device(cugraph.Graph()) and hasattr(simpleGraphImpl, "view_edge_list")
    assert all(
        f"self.{name}" in inspect.getsource(simpleGraphImpl) for name in ("source_columns", "destination_columns")
    )
