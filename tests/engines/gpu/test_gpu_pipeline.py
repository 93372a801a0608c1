"""The cuDF pipeline, and the choice of engine."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from helpers import PAW, generated, scipy_triangles

import trustkit
from trustkit.algorithms.algorithm import own_checks
from trustkit.engines import create_engine
from trustkit.engines.emulator import proxies, runtime
from trustkit.engines.gpu import engine as gpu_engine
from trustkit.engines.gpu import status as probe
from trustkit.engines.gpu.tuning import Tuning
from trustkit.graph import selftest
from trustkit.io.read_options import ReadOptions
from trustkit.io.source import Source
from trustkit.options import Options, no_checks
from trustkit.run.engine_choice import choose_automatically
from trustkit.structures import payload
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools import diagnosis
from trustkit.tools.generators import generator_or


def test_reorderings_follow_the_paper(device_engine):
    edges = np.concatenate([generated("rmat:8"), np.transpose(np.triu_indices(104, 1)) + 200])
    graph = trustkit.load(edges, engine=device_engine)
    engine, host = graph.engine, graph.block.map(graph.engine.to_host)
    lists = [ids.tolist() for ids in np.split(host.ids, host.offsets[1:-1])]
    indegree = np.bincount(host.ids, minlength=host.vertices)
    by_indegree = sorted(range(host.vertices), key=lambda v: -indegree[v])
    assert engine.to_host(engine.reorder(graph.block, "indegree")[1]).tolist() == by_indegree

    by_collective = sorted(range(host.vertices), key=lambda u: -sum(len(lists[v]) for v in lists[u]))
    numbered = dict.fromkeys([*(v for u in by_collective for v in lists[u]), *range(host.vertices)])
    by_class = sorted(numbered, key=lambda v: 0 if len(lists[v]) > 100 else 1 if len(lists[v]) >= 2 else 2)
    assert engine.to_host(engine.reorder(graph.block, "outdegree")[1]).tolist() == by_class


def test_no_column_passes_cudfs_row_limit(monkeypatch):
    monkeypatch.setattr(gpu_engine, "Tuning", lambda: Tuning(most_chunk_rows=500))
    lengths = []
    watcher = lambda owner, name, args, kwargs: name == "DataFrame" and lengths.extend(map(len, args[0].values()))  # noqa: E731
    monkeypatch.setattr(proxies, "watchers", [watcher])
    assert trustkit.count_triangles("rmat:9", engine="emulator") == scipy_triangles(generated("rmat:9"))
    assert 0 < max(lengths) <= 2000


def fake_rapids(monkeypatch, driver, devices, major=8):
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
    for name in ("cupy", "cudf", "rmm"):
        module = ModuleType(name)
        module.__spec__, module.cuda = ModuleSpec(name, None), SimpleNamespace(runtime=cuda)
        monkeypatch.setitem(sys.modules, name, module)


@pytest.mark.parametrize(
    ("driver", "devices", "major", "state"),
    [
        (0, -35, 8, "no driver"),
        (11040, -35, 8, "driver too old"),
        (12090, -100, 8, "no device"),
        (12090, 0, 8, "no device"),
        (12090, -803, 8, "broken"),
        (12090, 1, 6, "device too old"),
    ],
)
def test_each_reason_for_having_no_gpu(monkeypatch, driver, devices, major, state):
    fake_rapids(monkeypatch, driver, devices, major)
    found = probe.probe_gpu()
    assert found.state == state and found.remedy
    with pytest.raises(trustkit.EngineError) as refusal:
        trustkit.count_triangles(PAW, engine="gpu")
    assert found.summary in str(refusal.value)


@pytest.mark.parametrize(("name", "old", "oldest"), [("cupy", "13.5.1", "13.6.0"), ("cudf", "25.08.00", "25.10.00")])
def test_a_library_that_is_too_old_is_named(monkeypatch, name, old, oldest):
    fake_rapids(monkeypatch, 12090, 1)
    sys.modules[name].__version__ = old
    found = diagnosis.diagnose()["engines"]["gpu"]
    assert found["state"] == "library too old" and f"{name} {old}" in found["detail"]
    sys.modules[name].__version__ = oldest
    assert probe.probe_gpu().usable


@pytest.mark.parametrize(
    "hazard",
    [
        lambda xp, array, frame: xp.repeat(array, array),
        lambda xp, array, frame: array.repeat(array),
        lambda xp, array, frame: xp.add.at(array, array, 1),
        lambda xp, array, frame: xp.bincount(array),
        lambda xp, array, frame: frame["a"].astype("str").str,
        lambda xp, array, frame: frame.sort_values(["a", "b"]),
        lambda xp, array, frame: xp.sort(array),
        lambda xp, array, frame: array.argsort(),
        lambda xp, array, frame: xp.maximum.at(array / 2, array, 0.1),
        lambda xp, array, frame: xp.minimum.at(array / 2, array, 0.1),
        lambda xp, array, frame: xp.asarray(np.zeros(1 << 21), blocking=True),
        lambda xp, array, frame: frame["a"].astype("Int64").to_cupy(),
        lambda xp, array, frame: frame["a"].astype("category").to_arrow(),
        lambda xp, array, frame: proxies.frames.Series(array.astype(np.float16)),
    ],
)
def test_the_emulator_refuses_what_would_crash_or_crawl(hazard):
    array = proxies.arrays.arange(3, dtype=np.int64)
    with pytest.raises((TypeError, AssertionError), match=r"CuPy|cuDF|scratch|merge sort"):
        hazard(proxies.arrays, array, proxies.frames.DataFrame({"a": array, "b": array}))


def test_rapids_not_installed(monkeypatch):
    monkeypatch.setattr(probe, "find_spec", lambda name: None)
    assert probe.probe_gpu().state == "not installed"
    assert '".[cu12]"' in probe.probe_gpu().remedy


@pytest.mark.parametrize(
    ("spec", "miscount", "name", "reason"),
    [("rmat:10", 0, "cpu", "too small"), ("rmat:25", 0, "emulator", "usable"), ("rmat:25", 1, "cpu", "self-test")],
)
def test_auto_trusts_a_device_only_after_its_self_test(monkeypatch, spec, miscount, name, reason):
    """The emulator stands in for the device."""
    fake_rapids(monkeypatch, 12090, 1)
    monkeypatch.setattr("trustkit.engines.gpu.cuda.CudaRuntime", runtime.EmulatorRuntime)
    monkeypatch.setattr(selftest, "gpu_failure", selftest.gpu_failure.__wrapped__)
    count = gpu_engine.GpuEngine.count
    monkeypatch.setattr(gpu_engine.GpuEngine, "count", lambda *arguments: count(*arguments) + miscount)
    engine, why = choose_automatically(Source.of(generator_or(spec), ReadOptions()), ThreadPool(1), Options())
    assert engine.traits.name == name and reason in why


def test_the_self_test_launches_every_family_of_kernels(monkeypatch):
    launched, launch = set(), runtime.EmulatorRuntime.launch
    monkeypatch.setattr(runtime.EmulatorRuntime, "launch", lambda *given: launched.add(given[2]) or launch(*given))
    assert selftest.engine_failure(create_engine("emulator", ThreadPool(1)), own_checks) is None
    assert {file.name for file in diagnosis.cuda_files() if launched.isdisjoint(file.kernels)} == {"variants"}


def test_the_self_test_passes(engine):
    assert selftest.engine_failure(create_engine(engine, ThreadPool(1)), own_checks) is None


def test_the_self_test_notices_values_that_lose_digits(monkeypatch):
    exact = payload._doubles
    monkeypatch.setattr(payload, "_doubles", lambda *given: exact(*given).astype(np.float32).astype(np.float64))
    monkeypatch.setattr(selftest, "_counts", no_checks)
    assert "the min of two values" in selftest.engine_failure(create_engine("emulator", ThreadPool(1)), no_checks)
