"""Every call that trustkit makes to RAPIDS, bound against the real signature.

This needs RAPIDS installed, but no GPU, and so is not part of the usual test run: pytest tests/contract
"""

import inspect
import subprocess
import sys
from contextlib import nullcontext
from functools import reduce
from types import SimpleNamespace

import cudf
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
from binding import bind
from cudf.core.groupby.groupby import DataFrameGroupBy, SeriesGroupBy
from rmm.allocators import cupy as rmm_cupy

import trustkit
from trustkit.algorithms import estimate
from trustkit.engines import create_engine
from trustkit.engines.emulator import proxies
from trustkit.engines.gpu import cuda, modules, nvrtc, rmm_memory, tuning
from trustkit.engines.gpu import status as probe
from trustkit.engines.gpu.libraries import Cudf
from trustkit.engines.shared_files import ENTRIES
from trustkit.graph import views
from trustkit.io.objects.libraries import is_on_device
from trustkit.scale import local_cluster
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.diagnosis import cuda_files

CLASSES = {
    "cudf.DataFrameGroupBy": DataFrameGroupBy,
    "cudf.SeriesGroupBy": SeriesGroupBy,
}


def check_call(owner, name, args, kwargs):
    if owner == "libcudf":  # test_the_sorts_of_libcudf binds these
        return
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
    trustkit.edge_triangles(words, **on)
    list(trustkit.list_triangles(text, **on))
    assert not trustkit.estimate_triangles(text, error=0.2, **on)["exact"]
    trustkit.profile(text, studies=["ladder", "balance", "rivals", "collisions"], **on)
    assert watched >= {
        "cudf.read_csv",
        "cudf.read_parquet",
        "cudf.Series.factorize",
        "cudf.DataFrame.groupby",
        "cupy.add.at",
    }


@pytest.mark.parametrize("partitions", [1, 2])
def test_directions_values_and_similarity(watched, tmp_path, monkeypatch, partitions):
    monkeypatch.setattr(views, "_LARGEST_SHARE", 1)
    frame = pd.DataFrame(np.random.default_rng(0).integers(1, 20, (150, 3)), columns=["source", "target", "w"])
    frame.to_csv(text := tmp_path / "g.csv", index=False)
    frame.to_parquet(table := tmp_path / "g.parquet")
    run = {"engine": "emulator", "partitions": partitions}
    for source, asked in (
        (text, {"directed": True, "formula": "ldbc"}),
        (text, {"directed": True, "weight": "w", "merge": "mean"}),
        (table, {"weight": "w", "merge": "min", "formula": "barrat"}),
        (table, {"weight": "w", "merge": "max"}),
    ):
        assert trustkit.stats(source, **asked, **run) == pytest.approx(trustkit.stats(source, **asked, engine="cpu"))
        assert len(trustkit.vertex_triangles(source, only=[3, 4], **asked, **run)) == 2
    trustkit.stats(text, weight="w", merge="sum", signed=True, **run)
    with pytest.raises(trustkit.InputError, match="repeated"):
        trustkit.stats(text, weight="w", **run)
    trustkit.similarity(text, **run)
    trustkit.similarity(text, [(1, 2), (3, 4)], engine="emulator")
    assert "cupy.cbrt" in watched


@pytest.mark.parametrize(
    "call",
    [
        lambda frame, array: frame["a"].argsort(stable=True),
        lambda frame, array: frame["a"].array,
        lambda frame, array: proxies.arrays.sum(array, initial=0),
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


def test_the_sorts_of_libcudf(monkeypatch):
    import pylibcudf as plc

    called = []

    class Table:
        def __init__(self, columns):
            self.columns = lambda: columns

    def checked(name, real, result):
        def call(*args):
            bind(real, args, {})
            called.append(name)
            return result

        return call

    column = SimpleNamespace(from_cuda_array_interface=checked("in", plc.Column.from_cuda_array_interface, "column"))
    results = {"sort": Table(["column"]), "stable_sorted_order": "column"}
    sorting = {name: checked(name, getattr(plc.sorting, name), result) for name, result in results.items()}
    fake = SimpleNamespace(Table=Table, Column=column, sorting=SimpleNamespace(**sorting), types=plc.types)
    monkeypatch.setitem(sys.modules, "pylibcudf", fake)
    back = checked("out", cudf.Series.from_pylibcudf, SimpleNamespace(to_cupy=lambda: "array"))
    library = Cudf(SimpleNamespace(Series=SimpleNamespace(from_pylibcudf=back)))
    assert library.sort("keys") == library.argsort("keys") == "array"
    assert called == ["in", "sort", "out", "in", "stable_sorted_order", "out"]


def test_dask_cudf_frames_are_read_like_dasks():
    assert issubclass(dask_cudf.DataFrame, dd.DataFrame) and hasattr(dask_cudf.DataFrame, "__dask_graph__")
    bind(dask_cudf.DataFrame.to_delayed, [None], {})


def test_the_cuda_runtime(checked, monkeypatch):
    class Kernel:
        kernel = SimpleNamespace(ptr=1)

        def __call__(self, *launch, **named):
            bind(cupy.RawKernel.__call__, (None, *launch), named, ["shared_mem"])
            launches.append(launch)

    assert hasattr(cupy.RawKernel, "shared_size_bytes") and hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    assert hasattr(cupy.RawKernel, "kernel") and hasattr(cupy.cuda.Function, "ptr")
    results = {
        "attributes": {"MultiProcessorCount": 80, "MaxThreadsPerMultiProcessor": 2048}
        | {"MaxSharedMemoryPerBlock": 48 << 10, "MaxSharedMemoryPerMultiprocessor": 96 << 10, "L2CacheSize": 6 << 20},
        "get_current_device_resource": rmm.mr.CudaMemoryResource,
        "get_function": Kernel(),
        "occupancyMaxActiveBlocksPerMultiprocessor": 5,
        "getDevice": 0,
        "id": 0,
        "using_allocator": nullcontext(),
        "null": nullcontext(),
        "memGetInfo": (1 << 30, 1 << 31),
        "get_elapsed_time": 1.5,
    }
    launches, log = [], checked(results, cupy, rmm, rmm_cupy)
    monkeypatch.setattr(cuda, "_compiled", {})
    runtime = cuda.CudaRuntime("RAPIDS")
    with runtime.session():
        allocate = rmm_memory.PoolAllocator()
        for size in (1000, 2000, rmm_memory.LARGEST_POOLED + 1):
            allocate(size)
        module = modules.load_module(ENTRIES, tuning.KernelTuning())
        runtime.launch(module, "locate", 3, 256, (np.int32(1),))
        assert runtime.resident_blocks(module, "locate", 256) == 400
        runtime.synchronize()
        runtime.to_host(np.zeros(1))
        bind(cupy.asnumpy, [None], {"out": None, "blocking": False})
        bind(cupyx.empty_pinned, [(1,), np.int32], {})
        bind(cupy.cuda.Stream.record, [None], {})
        assert runtime.keep(SimpleNamespace(data=SimpleNamespace(mem=SimpleNamespace(size=8)), copy=lambda: 7)) == 7
        assert runtime.free_memory() == 1 << 30
        assert runtime.measure(lambda: 4) == (4, {"milliseconds": 1.5})
    assert launches == [((3,), (256,), (1,))]
    made = {name: log.count(name) for name in ("PoolMemoryResource", "DeviceBuffer", "rmm_cupy_allocator", "RawModule")}
    assert list(made.values()) == [1, 2, 1, 1]
    assert not {"reinitialize", "set_current_device_resource"} & set(log)
    assert (
        hasattr(cupy.ndarray, "data")
        and hasattr(cupy.cuda.MemoryPointer, "mem")
        and hasattr(cupy.cuda.BaseMemory, "size")
    )


@pytest.mark.parametrize("kind", ["Pool", "Arena", "CudaAsync"])
def test_looking_into_a_users_pool(checked, monkeypatch, kind):
    from cuda.bindings import driver

    results = {
        "get_current_device_resource": getattr(rmm.mr, f"{kind}MemoryResource"),
        "get_upstream": rmm.mr.CudaMemoryResource,
        "memGetInfo": (0, 4096),
        "pool_size": 4096,
        "size": 4096,
        "memPoolGetAttribute": 0,
        "cudaMemPoolAttrReservedMemCurrent": 0,
    }
    bind(driver.cuPointerGetAttribute, (0, 0), {})
    monkeypatch.setattr(driver, "cuPointerGetAttribute", lambda *given: (driver.CUresult(0), driver.CUmemoryPool(7)))
    log = checked(results, cupy, rmm)
    assert rmm_memory.user_has_pool() and rmm_memory.free_bytes() == (0 if kind == "CudaAsync" else 4096)
    assert log.count("memPoolGetAttribute" if kind == "CudaAsync" else "set_logging_level") == 2


def test_using_the_engine_leaves_cupys_allocator_alone():
    code = """
import cupy, contextlib
from trustkit.engines.gpu.cuda import CudaRuntime
before = cupy.cuda.get_allocator()
with contextlib.suppress(RuntimeError):
    CudaRuntime("RAPIDS")
import sys
assert "cudf" in sys.modules and cupy.cuda.get_allocator() == before
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("file", cuda_files(), ids=lambda file: file.name)
def test_cupys_own_compiler_accepts_the_kernels(monkeypatch, file):
    nvrtc.nvrtc_version()  # loads the library, which CuPy 13 does not look for in a wheel
    from cupy._core import core
    from cupy.cuda import compiler

    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", compiler._get_arch_for_options_for_nvrtc.__wrapped__
    )
    module = modules.load_module(file, tuning.KernelTuning())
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
    local_cluster._start(2, on_gpu=True, folder="scratch")
    assert "LocalCUDACluster" in log


def test_device_objects_are_recognised():
    assert is_on_device(cudf.DataFrame())
    assert cupy.ndarray.__module__.startswith("cupy") and cupyx.scipy.sparse.csr_matrix.__module__.startswith("cupyx")
    assert hasattr(cupyx.scipy.sparse.csr_matrix, "tocoo")
    for cls, names in ((cudf.Series, ("to_arrow", "to_cupy")), (cudf.DataFrame, ("to_pandas", "to_cupy", "iloc"))):
        assert all(hasattr(cls, name) for name in names)
