"""Every call that trustkit makes to RAPIDS, bound against the real signature.

This needs RAPIDS installed, but no GPU, and so is not part of the usual test run: pytest tests/contract
"""

import inspect
import subprocess
import sys
from contextlib import ExitStack, nullcontext
from functools import reduce
from types import SimpleNamespace

import cudf
import cugraph
import cugraph.dask
import cupy
import cupyx.scipy.sparse
import dask.dataframe as dd
import dask_cuda
import dask_cudf
import distributed
import numpy as np
import pandas as pd
import pytest
import rmm
from binding import Checked, bind
from cudf.core.accessors.string import StringMethods
from cudf.core.groupby.groupby import DataFrameGroupBy, SeriesGroupBy
from cugraph.dask.comms import comms
from cugraph.structure.graph_implementation import simpleGraphImpl
from rmm.allocators import cupy as rmm_cupy

import trustkit
from trustkit.analytics import estimate
from trustkit.bench import contenders
from trustkit.engines import create_engine
from trustkit.engines.emulator import proxies
from trustkit.engines.gpu import cuda, modules, probe, tuning
from trustkit.io.objects.libraries import is_on_device
from trustkit.scale import cluster
from trustkit.threads import ThreadPool

CLASSES = {
    "cudf.StringMethods": StringMethods,
    "cudf.DataFrameGroupBy": DataFrameGroupBy,
    "cudf.SeriesGroupBy": SeriesGroupBy,
}


def check_call(owner, name, args, kwargs):
    library, *path = owner.split(".")
    real = CLASSES.get(owner) or reduce(getattr, path, {"cupy": cupy, "cudf": cudf}[library])
    found = getattr(real, name)
    if args is not None:
        bind(
            found,
            (None,) * inspect.isclass(real) + tuple(args),
            kwargs,
            also_accepts=kwargs if name == "assign" else (),
        )


@pytest.fixture
def watched(monkeypatch):
    """Checks each call that the emulator forwards to pandas or NumPy, as it is made."""
    calls = set()
    monkeypatch.setattr(proxies, "watchers", [check_call, lambda owner, name, *rest: calls.add(f"{owner}.{name}")])
    return calls


def test_the_pipeline(watched, tmp_path, monkeypatch):
    monkeypatch.setattr(estimate, "WEDGES_PER_SAMPLE", 1)
    trustkit.generate("rmat:7", text := tmp_path / "g.txt")
    (words := tmp_path / "words.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    pd.read_csv(words).to_parquet(tmp_path / "words.parquet")
    trustkit.generate("rmat:7", tmp_path / "g.parquet")
    on = {"engine": "emulator"}
    for source in (text, words, tmp_path / "g.parquet", tmp_path / "words.parquet", "rmat:7", [(1, 1)]):
        assert trustkit.stats(source, top=2, **on) == trustkit.stats(source, top=2, engine="cpu")
    for options in (
        {"reorder": "indegree"},
        {"reorder": "outdegree"},
        {"partitions": 2, "splits": 2},
        {"memory_limit": "9GB"},
    ):
        for function in (trustkit.count_triangles, trustkit.vertex_triangles, trustkit.edge_triangles):
            function(text, **options, **on)
    trustkit.truss(text, 4, **on)
    list(trustkit.list_triangles(text, **on))
    assert not trustkit.estimate_triangles(text, error=0.2, **on)["exact"]
    trustkit.profile(text, studies=["ladder", "balance", "rivals", "collisions"], **on)
    assert watched >= {
        "cudf.read_csv",
        "cudf.read_parquet",
        "cudf.Series.factorize",
        "cudf.DataFrame.merge",
        "cupy.add.at",
    }


@pytest.mark.parametrize(
    "call",
    [
        lambda frame, array: frame["a"].argsort(stable=True),
        lambda frame, array: frame["a"].array,
        lambda frame, array: proxies.arrays.unique(array, sorted=False),
        lambda frame, array: proxies.arrays.asmatrix(array),
        lambda frame, array: array.setflags(),
    ],
)
def test_a_pandas_or_numpy_only_call_fails_the_check(watched, monkeypatch, call):
    array = proxies.arrays.arange(3)
    frame = proxies.frames.DataFrame({"a": array})
    with pytest.raises((AttributeError, TypeError)):
        call(frame, array)
    monkeypatch.setattr(proxies, "watchers", [])
    call(frame, array)


def test_dask_cudf_frames_are_read_like_dasks():
    assert issubclass(dask_cudf.DataFrame, dd.DataFrame) and hasattr(dask_cudf.DataFrame, "__dask_graph__")
    bind(dask_cudf.DataFrame.to_delayed, [None], {})


@pytest.fixture
def checked(monkeypatch):
    """Puts checked stand-ins in the place of these modules, and gives the log of their calls."""

    def install(results, *real_modules):
        log = []
        for module in real_modules:
            monkeypatch.setitem(sys.modules, module.__name__, Checked(module, results, log))
        return log

    return install


def test_the_cuda_runtime(checked, monkeypatch):
    results = {
        "attributes": {"MultiProcessorCount": 80, "MaxThreadsPerMultiProcessor": 2048},
        "get_current_device_resource": rmm.mr.PoolMemoryResource,
        "get_function": lambda *launch: launches.append(launch),
        "using_allocator": nullcontext(),
        "null": nullcontext(),
        "memGetInfo": (5, 9),
        "pool_size": 2,
        "get_elapsed_time": 1.5,
    }
    launches, log = [], checked(results, cupy, rmm, rmm_cupy)
    monkeypatch.setattr(cuda, "_compiled", {})
    runtime = cuda.CudaRuntime()
    with runtime.session():
        runtime.pooled(1000)
        runtime.launch(modules.load_module("analytics", tuning.KernelTuning()), "locate", 3, 256, (np.int32(1),))
        runtime.synchronize()
        assert runtime.free_memory() == 7
        assert runtime.measure(lambda: 4) == (4, {"milliseconds": 1.5})
    assert launches == [((3,), (256,), (1,))]
    assert {"PoolMemoryResource", "DeviceBuffer", "UnownedMemory", "RawModule"} <= set(log)
    assert not {"reinitialize", "set_current_device_resource"} & set(log)


def test_using_the_engine_leaves_cupys_allocator_alone():
    code = """
import cupy, contextlib
from trustkit.engines.gpu.cuda import CudaRuntime
before = cupy.cuda.get_allocator()
with contextlib.suppress(RuntimeError):
    CudaRuntime()
import sys
assert "cudf" in sys.modules and cupy.cuda.get_allocator() == before
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", modules.KERNELS)
def test_cupys_own_compiler_accepts_the_kernels(monkeypatch, name):
    from cupy._core import core
    from cupy.cuda import compiler

    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", compiler._get_arch_for_options_for_nvrtc.__wrapped__
    )
    module = modules.load_module(name, tuning.KernelTuning())
    options = core.assemble_cupy_compiler_options(modules.COMPILE_OPTIONS)
    cubin, symbols = compiler.compile_using_nvrtc(module.source, options, arch="80", name_expressions=module.kernels)
    assert cubin and symbols.keys() == set(module.kernels)


def test_the_probe(checked):
    if not cupy.cuda.runtime.driverGetVersion():
        assert probe.probe_gpu().state == "no driver"
        with pytest.raises(trustkit.EngineError, match="no NVIDIA driver"):
            create_engine("gpu", ThreadPool(1))
    checked(
        {"driverGetVersion": 12090, "getDeviceCount": 1, "getDeviceProperties": {"name": b"G", "major": 8, "minor": 0}},
        cupy,
    )
    assert probe.probe_gpu().usable


def test_the_local_cuda_cluster(checked):
    inherited = inspect.signature(distributed.LocalCluster).parameters
    log = checked({"getDeviceCount": 2, "LocalCUDACluster keywords": inherited}, cupy, dask_cuda)
    cluster._start_local(2, on_gpu=True)
    assert "LocalCUDACluster" in log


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
            assert steps.count(steps.build()) == 2**31 - 1
            steps.synchronize()
    assert {"from_cudf_edgelist", "from_dask_cudf_edgelist", "from_cudf", "initialize", "destroy"} <= set(log)


def test_device_objects_are_recognised():
    assert all(is_on_device(value) for value in (cudf.DataFrame(), cugraph.Graph()))
    assert cupy.ndarray.__module__.startswith("cupy") and cupyx.scipy.sparse.csr_matrix.__module__.startswith("cupyx")
    assert hasattr(cupyx.scipy.sparse.csr_matrix, "tocoo") and hasattr(simpleGraphImpl, "view_edge_list")
    assert all(
        f"self.{name}" in inspect.getsource(simpleGraphImpl) for name in ("source_columns", "destination_columns")
    )
    for cls, names in ((cudf.Series, ("to_arrow", "to_cupy")), (cudf.DataFrame, ("to_pandas", "to_cupy", "iloc"))):
        assert all(hasattr(cls, name) for name in names)
