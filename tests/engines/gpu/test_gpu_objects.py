"""Objects of the real CuPy and RAPIDS, which the emulator has no stand-in for."""

import json
import os
import subprocess
import sys
from itertools import count

import numpy as np
import pytest
from helpers import PAW, cli

import trustkit
from trustkit.engines import create_engine
from trustkit.system.thread_pool import ThreadPool

pytestmark = pytest.mark.gpu

UNDER_CUDF_PANDAS = """
import cudf.pandas
cudf.pandas.install()
import pandas as pd
import trustkit
from trustkit.io import tables
from trustkit.io.objects.libraries import is_on_device

def made():
    return pd.DataFrame({"source": [1, 2, 3, 3], "target": [2, 3, 1, 4], "weight": [0.1] * 4})

def on_host():
    frame = made()
    frame._fsproxy_slow  # As any call that cuDF lacks does.
    assert not is_on_device(frame)
    return frame

for engine in ("cpu", "gpu"):
    for make in (made, on_host):
        for given in (
            make(),
            (make()["source"], make()["target"]),
            {"source": make()["source"], "target": make()["target"]},
            make()[["source", "target"]].to_numpy(),
            (make()["source"].to_numpy(), make()["target"].values),
            make().set_index(["source", "target"])["weight"],
            [make()[:2], make()[2:]],
        ):
            assert trustkit.count_triangles(given, engine=engine) == 1, type(given)
        named = pd.DataFrame({"source": list("abcc"), "target": list("bcad")})
        assert trustkit.edge_triangles(named, engine=engine, partitions=2)["triangles"].sum() == 3
        assert trustkit.stats(make(), weight="weight", engine=engine)["transitivity"] == 0.6
        assert len(trustkit.vertex_triangles(make(), only=make()["source"], engine=engine)) == 3
        assert trustkit.similarity(make(), make()[["source", "target"]], engine=engine)["common"].sum() == 3
tables.ends_to_chunk = None  # The host's way in.
frame = made()[["source", "target"]]
assert is_on_device(frame) and trustkit.count_triangles(frame, engine="gpu") == 1 and is_on_device(frame)
"""


@pytest.mark.rapids
def test_under_cudf_pandas():
    environment = os.environ | {"RAPIDS_NO_INITIALIZE": "1"}
    done = subprocess.run([sys.executable, "-c", UNDER_CUDF_PANDAS], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


FIRST_COUNT = """
import cupy, numpy, trustkit
from cupy.cuda import compiler

rows = cupy.asarray(numpy.array([(1, 2), (2, 3), (3, 1)]))
modules, compile_module = [], compiler._compile_module_with_cache
compiler._compile_module_with_cache = lambda *given, **more: modules.append(given) or compile_module(*given, **more)
assert trustkit.count_triangles(rows) == 1
print(len(modules))
"""


def test_a_first_count_compiles_few_modules_and_a_later_process_fewer(tmp_path):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    command = [sys.executable, "-W", "error::UserWarning", "-c", FIRST_COUNT]
    first, later = (int(subprocess.check_output(command, env=environment)) for _ in range(2))
    assert 0 < later < first <= 30


def test_the_summary_names_the_libraries():
    libraries, done = trustkit.gpu_status().libraries, cli("count", "rmat:4", "--engine", "gpu", "--json")
    assert f"engine gpu with {libraries}" in done.stderr and json.loads(done.stdout)["libraries"] == libraries


def test_cupys_pool_is_counted_as_free_and_given_back(monkeypatch):
    import cupy

    from trustkit.engines.gpu import cupy_memory

    pool = cupy.cuda.MemoryPool()
    monkeypatch.setattr(cupy, "get_default_memory_pool", lambda: pool)
    monkeypatch.setattr(cupy.cuda.runtime, "memGetInfo", lambda: (1 << 30, 1 << 31))
    monkeypatch.setattr(cupy_memory, "_KEPT_IDLE_BYTES", 1 << 20)
    for size, idle in ((1 << 19, 1 << 19), (1 << 22, 0)):
        with cupy_memory.session():
            pool.malloc(size)
        assert cupy_memory.free_bytes() == (1 << 30) + idle
    pool.set_limit(size=1 << 20)
    held = pool.malloc(1 << 18)
    assert cupy_memory.free_bytes() == (1 << 20) - held.mem.size


def test_a_callers_stream_is_waited_for_and_restored(monkeypatch):
    import cupy

    from trustkit.engines.gpu.cuda import CudaRuntime

    waited_on, synchronize = [], CudaRuntime.synchronize
    monkeypatch.setattr(
        CudaRuntime, "synchronize", lambda self: waited_on.append(cupy.cuda.get_current_stream()) or synchronize(self)
    )
    with cupy.cuda.Stream(non_blocking=True) as stream:
        assert trustkit.count_triangles(cupy.asarray(np.array(PAW)) + 1, engine="gpu") == 1
        assert waited_on[0] == waited_on[-1] == cupy.cuda.get_current_stream() == stream


def test_grids_follow_the_drivers_occupancy(monkeypatch):
    import cupy

    from trustkit.engines.gpu import cuda
    from trustkit.engines.gpu.device import Device
    from trustkit.engines.shared_files import PIVOT

    monkeypatch.setattr(cuda, "_blocks_per_multiprocessor", {})
    monkeypatch.setattr(cupy.cuda.driver, "occupancyMaxActiveBlocksPerMultiprocessor", lambda *given: 6)
    grid = Device(cuda.CudaRuntime(trustkit.gpu_status().libraries)).grid(
        PIVOT["Count"], "intersect_groups<Count>", 128, 10**6
    )
    assert grid == 6 * cupy.cuda.Device().attributes["MultiProcessorCount"]


def test_only_launches_count_as_the_kernels_time():
    graph = trustkit.load("rmat:5", engine="gpu")
    seconds = graph.engine.device.runtime.kernel_seconds
    assert seconds(lambda: graph.block.ids.sum()) == 0 < seconds(lambda: trustkit.count_triangles(graph))


def test_times_come_from_events():
    found = trustkit.profile("grid3d:3", studies=["rivals", "collisions"], engine="gpu")
    assert (found["milliseconds"] > 0).tolist() == [True] * 5 + [False] * 4


@pytest.mark.rapids
@pytest.mark.parametrize("refusals", [1, 10**6])
def test_running_out_of_memory(monkeypatch, refusals):
    """The session's pool is refused first, and then CuPy's own allocation."""
    import rmm
    from rmm.allocators import cupy as allocators

    graph, tries, allocate = trustkit.load(PAW, engine="gpu"), count(1), allocators.rmm_cupy_allocator

    class NoPool:
        def __init__(self, *given, **more):
            raise MemoryError("out_of_memory")

    def refusing(size):
        if next(tries) <= refusals:
            raise MemoryError("out_of_memory")
        return allocate(size)

    monkeypatch.setattr(rmm.mr, "PoolMemoryResource", NoPool)
    monkeypatch.setattr(allocators, "rmm_cupy_allocator", refusing)
    if refusals == 1:
        with pytest.warns(trustkit.TrustkitWarning, match="leaner"):
            assert trustkit.count_triangles(graph) == 1
    else:
        with pytest.raises(trustkit.CapacityError, match="out of device memory"):
            trustkit.count_triangles(graph)


def test_a_refusal_passes_through_a_session_as_it_is(monkeypatch):
    monkeypatch.setattr("trustkit.engines.gpu.pivot.MOST_BLOCK_ENTRIES", 3)
    with pytest.raises(trustkit.CapacityError, match=r"^a block of 4 edges is too large"):
        trustkit.count_triangles(PAW, engine="gpu")


@pytest.mark.rapids
def test_text_that_is_not_utf8_is_left_to_the_host():
    import cudf
    import pyarrow as pa

    broken = cudf.Series(pa.array([b"a", b"\xff"]).view(pa.string()))
    assert create_engine("gpu", ThreadPool(1)).reader().take_columns(broken, broken) is None
