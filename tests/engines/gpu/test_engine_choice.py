"""When a GPU is usable, and when auto takes it. The emulator stands in for the card."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from helpers import PAW

import trustkit
from trustkit.algorithms.count import COUNTING
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.engines.gpu.engine import GpuEngine
from trustkit.graph import gpu_trial
from trustkit.run.engine_choice import repays_gpu
from trustkit.tools import diagnosis

RAPIDS = {"cupy": "13.6.0", "cudf": "25.10.00", "rmm": "25.10.00"}


def fake_machine(monkeypatch, versions=RAPIDS, driver=12090, devices=1, major=8):
    def count():
        if devices < 0:
            raise type("CUDARuntimeError", (RuntimeError,), {"status": -devices})
        return devices

    properties = {"name": b"Made-up GPU", "major": major, "minor": 0}
    cuda = SimpleNamespace(
        driverGetVersion=lambda: driver,
        getDeviceCount=count,
        getDevice=int,
        getDeviceProperties=lambda device: properties,
    )
    for name in RAPIDS:
        module = ModuleType(name)
        module.__spec__, module.cuda = ModuleSpec(name, None), SimpleNamespace(runtime=cuda)
        module.__version__ = versions.get(name)
        monkeypatch.setitem(sys.modules, name, module if name in versions else None)


@pytest.fixture
def tried(monkeypatch, tmp_path, device_objects):
    """The families that are tried on a card, which has an empty cache of passes."""
    names, run = [], gpu_trial.engine_failure

    def noting(engine, families):
        names.extend(family.name for family in families)
        return run(engine, families)

    def folder(name):
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
        return tmp_path / name

    fake_machine(monkeypatch)
    monkeypatch.setattr("trustkit.engines.gpu.cuda.CudaRuntime", lambda libraries: EmulatorRuntime())
    monkeypatch.setattr(gpu_trial, "cache_folder", folder)
    monkeypatch.setattr(gpu_trial, "_passed", set())
    monkeypatch.setattr(gpu_trial, "engine_failure", noting)
    return names


def on_device(edges):
    return proxies.arrays.asarray(np.array(edges), blocking=True)


@pytest.mark.parametrize(
    ("machine", "state"),
    [
        ({"versions": {}}, "not installed"),
        ({"versions": {"cupy": "14.0.1"}}, "library too old"),
        ({"versions": RAPIDS | {"cupy": "13.5.1"}}, "library too old"),
        ({"versions": RAPIDS | {"cudf": "25.08.00"}}, "library too old"),
        ({"driver": 0, "devices": -35}, "no driver"),
        ({"driver": 11040, "devices": -35}, "driver too old"),
        ({"devices": -100}, "no device"),
        ({"devices": 0}, "no device"),
        ({"devices": -803}, "broken"),
        ({"major": 6}, "device too old"),
    ],
)
def test_each_reason_for_having_no_gpu(monkeypatch, device_objects, machine, state):
    fake_machine(monkeypatch, **machine)
    found = trustkit.gpu_status()
    assert found.state == state and found.remedy
    assert all(old in found.summary for old in machine.get("versions", {}).values() if old not in RAPIDS.values())
    with pytest.raises(trustkit.EngineError) as refusal:
        trustkit.count_triangles(PAW, engine="gpu")
    assert found.summary in str(refusal.value)
    with pytest.warns(trustkit.TrustkitWarning, match="the cpu engine took the GPU's place") as warned:
        assert trustkit.count_triangles(on_device(PAW)) == 1
    assert found.remedy in str(warned[0].message)


@pytest.mark.parametrize(
    ("versions", "libraries"),
    [
        (RAPIDS, "RAPIDS"),
        ({"cupy": "14.1.1"}, "CuPy alone"),
        ({"cupy": "14.1.1", "rmm": "25.08.00"}, "CuPy alone"),
        ({"cupy": "14.2.0", "rmm": "26.10.00"}, "CuPy and RMM"),
        (RAPIDS | {"cupy": "14.1.1", "cudf": "25.08.00"}, "CuPy and RMM"),
    ],
)
def test_the_best_libraries_are_taken_and_named(monkeypatch, versions, libraries):
    fake_machine(monkeypatch, versions)
    found = trustkit.gpu_status()
    assert (found.libraries, found.summary) == (libraries, f"Made-up GPU (sm_80), with {libraries}")


def test_only_what_an_analysis_uses_is_tried_and_only_once(tried, monkeypatch):
    assert trustkit.count_triangles(on_device(PAW)) == 1
    assert tried == ["building", "count-pivot"]
    graph = trustkit.load(on_device(PAW))
    assert trustkit.count_squares(graph) == 0 and tried[2:] == ["squares"]
    gpu_trial._passed.clear()  # As in a later process.
    assert trustkit.count_triangles(on_device(PAW)) == 1 and len(tried) == 3
    gpu_trial._passed.clear()
    monkeypatch.setattr(EmulatorRuntime, "describe", lambda self: "another driver")
    assert trustkit.count_triangles(on_device(PAW)) == 1 and tried[3:] == ["building", "count-pivot"]


@pytest.mark.parametrize("prepare", [on_device, lambda edges: trustkit.load(on_device(edges))], ids=["rows", "graph"])
def test_a_card_that_fails_is_not_used_or_remembered(tried, monkeypatch, prepare):
    count = GpuEngine.count
    monkeypatch.setattr(GpuEngine, "count", lambda *arguments: count(*arguments) + 1)
    for _ in range(2):
        with pytest.warns(trustkit.TrustkitWarning, match="failed its self-test: pivot gave"):
            assert trustkit.count_triangles(prepare(PAW)) == 1
    assert tried.count("count-pivot") == 2 and not gpu_trial.has_passed_somewhere(COUNTING[1])


def test_rows_that_the_host_must_read_are_not_copied_unsaid(tried):
    with pytest.warns(trustkit.TrustkitWarning, match="copied from the GPU"):
        assert trustkit.count_triangles(on_device([(a, b, 1) for a, b in PAW]), where="2 > 0") == 1


def test_a_card_that_does_not_start_is_not_used(tried, monkeypatch):
    monkeypatch.setattr("trustkit.engines.gpu.cuda.CudaRuntime", lambda libraries: __import__("no_such_library"))
    with pytest.warns(trustkit.TrustkitWarning, match="does not start.*no_such_library"):
        assert trustkit.count_triangles(on_device(PAW)) == 1
    assert diagnosis.diagnose()["engines"]["gpu"]["state"] == "failed"


def test_the_size_that_repays_a_gpu_follows_the_cores_the_cache_and_the_libraries(tried, monkeypatch):
    def fewest_rows(threads):
        return next(rows for rows in range(0, 10**9, 10**6) if repays_gpu(rows, threads, COUNTING[1:]))

    assert trustkit.load(PAW).engine.traits.name == "cpu"
    uncompiled = fewest_rows(2)
    trustkit.count_triangles(on_device(PAW))
    with_rapids = fewest_rows(2)
    assert 20e6 < with_rapids < min(uncompiled, fewest_rows(16) / 4)
    fake_machine(monkeypatch, {"cupy": "14.1.1"})
    assert fewest_rows(2) < with_rapids


@pytest.mark.slow
def test_device_data_does_not_go_to_a_cluster_of_cpus_unsaid(monkeypatch, device_objects, client):
    fake_machine(monkeypatch, {})
    for given in (on_device(PAW), trustkit.load(PAW, engine="emulator")):
        with pytest.warns(trustkit.TrustkitWarning, match="took the GPU's place, because a worker has no usable GPU"):
            assert trustkit.count_triangles(given, client=client) == 1


@pytest.mark.slow
def test_workers_without_dask_cuda(tried, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_cuda", None)
    with pytest.raises(trustkit.EngineError, match="needs dask-cuda"):
        trustkit.count_triangles(PAW, workers=1, engine="gpu")
    with pytest.warns(trustkit.TrustkitWarning, match="needs dask-cuda"):
        assert trustkit.count_triangles(on_device(PAW), workers=1) == 1
