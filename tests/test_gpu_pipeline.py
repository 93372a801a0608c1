"""The cuDF pipeline, device memory, and the choice of engine."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import PAW, as_text, edge_set, edges_read, generated, scipy_triangles

import trustkit
from trustkit import engines
from trustkit.engines import selftest
from trustkit.engines.emulator import proxies, runtime
from trustkit.engines.gpu import engine as gpu_engine
from trustkit.engines.gpu import prepare, probe
from trustkit.engines.gpu.tuning import Tuning
from trustkit.io import objects
from trustkit.io.edges import ReadOptions
from trustkit.io.source import Source
from trustkit.machine import Crew

EDGES = generated("rmat:6").tolist()
NAMED = [(f"n {a}", f"n {b}") for a, b in EDGES]


@pytest.fixture
def device_only(monkeypatch):
    monkeypatch.setattr(gpu_engine, "Tuning", lambda: Tuning(read_chunk_bytes=1000))
    monkeypatch.setattr(prepare, "read_dense_slabs", lambda *arguments: pytest.fail("the host reader was used"))


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("# SNAP\n" + as_text(EDGES, "\t") + "% aside\n\n", EDGES),
        (as_text(EDGES, "   ").replace("\n", "\r\n").rstrip(), EDGES),
        ("time,dst,src\n" + "".join(f"0.5,{b},{-a}\n" for a, b in EDGES), [(-a, b) for a, b in EDGES]),
        ("source;target\n" + as_text(NAMED, ";"), NAMED),
    ],
    ids=["snap", "blanks", "columns", "text"],
)
def test_cudf_reads_plain_text_in_chunks(device_engine, device_only, write, text, edges):
    assert edges_read(write(text), engine=device_engine) == edge_set(edges)


@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["integers", "text"])
def test_cudf_reads_parquet_in_chunks(device_engine, device_only, tmp_path, edges):
    pd.DataFrame(edges, columns=["src", "dst"]).to_parquet(tmp_path / "g.parquet", row_group_size=100)
    assert edges_read(tmp_path / "g.parquet", engine=device_engine) == edge_set(edges)


def test_device_objects_stay_on_the_device(device_engine, device_only, monkeypatch):
    monkeypatch.setattr(objects, "libraries_of", lambda value: {"cudf"} if hasattr(value, "shape") else set())
    engine = engines.create_engine(device_engine, Crew(1))
    array = engine.to_device(np.array(PAW))
    frame = engine.device.frame(w=array[:, 0], dst=array[:, 1], src=array[:, 0])
    for value in (array, frame, (array[:, 0], array[:, 1])):
        monkeypatch.setattr(objects, "is_on_device", lambda value: True)
        assert edges_read(value, engine=device_engine) == edge_set(PAW)


@pytest.mark.filterwarnings("ignore::trustkit.TrustkitWarning")
@pytest.mark.parametrize(
    "cell", ["1.9", "1e5", "-", "1+2", "true", "12x", "1_000", "007", "-0", str(2**63), "2.0", "é", '"7"', " 7"]
)
def test_cells_that_cudf_would_misread(device_engine, write, cell):
    path = write(as_text([*EDGES, (cell, 1), *EDGES], ","))
    assert edges_read(path, engine=device_engine) == edges_read(path, engine="cpu")


def test_reorderings_follow_the_paper(device_engine):
    edges = np.concatenate([generated("rmat:8"), np.transpose(np.triu_indices(104, 1)) + 200])
    graph = trustkit.load(edges, engine=device_engine)
    engine, host = graph.engine, graph.block.map(graph.engine.to_host)
    lists = [ids.tolist() for ids in np.split(host.ids, host.offsets[1:-1])]
    indegree = np.bincount(host.ids, minlength=host.rows)
    by_indegree = sorted(range(host.rows), key=lambda v: -indegree[v])
    assert engine.to_host(engine.reorder(graph.block, "indegree")[1]).tolist() == by_indegree

    by_collective = sorted(range(host.rows), key=lambda u: -sum(len(lists[v]) for v in lists[u]))
    numbered = dict.fromkeys([*(v for u in by_collective for v in lists[u]), *range(host.rows)])
    by_class = sorted(numbered, key=lambda v: 0 if len(lists[v]) > 100 else 1 if len(lists[v]) >= 2 else 2)
    assert engine.to_host(engine.reorder(graph.block, "outdegree")[1]).tolist() == by_class


@pytest.fixture
def small_device(monkeypatch):
    monkeypatch.setattr(runtime.EmulatorRuntime, "free_memory", lambda self: 1_400_000)


def test_a_graph_that_does_not_fit_is_partitioned_unasked(small_device):
    with trustkit.api.commands.count("rmat:11", {"engine": "emulator"}) as outcome:
        assert outcome.figures["triangles"] == scipy_triangles(generated("rmat:11"))
        assert outcome.run.partition.n > 1


def test_no_column_passes_cudfs_row_limit(monkeypatch):
    monkeypatch.setattr(gpu_engine, "Tuning", lambda: Tuning(most_column_rows=4000))
    lengths = []
    watcher = lambda owner, name, args, kwargs: name == "DataFrame" and lengths.extend(map(len, args[0].values()))  # noqa: E731
    monkeypatch.setattr(proxies, "watchers", [watcher])
    assert trustkit.count_triangles("rmat:9", engine="emulator") == scipy_triangles(generated("rmat:9"))
    assert 0 < max(lengths) <= 4000


def test_running_out_of_device_memory_says_how_much_and_what_to_do(small_device, monkeypatch):
    with pytest.raises(trustkit.CapacityError, match=r"needs about \d+ MB .* is free; .*--memory-limit"):
        trustkit.load("rmat:11", engine="emulator")

    def refuse(self, words):
        raise MemoryError("std::bad_alloc: failed to allocate 123 bytes")

    monkeypatch.setattr(runtime.EmulatorRuntime, "pooled", refuse)
    with pytest.raises(trustkit.CapacityError, match=r"123 bytes.*--memory-limit"):
        trustkit.count_triangles(PAW, engine="emulator", method="trust")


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
    monkeypatch.setattr("trustkit.engines.gpu.runtime.CudaRuntime", runtime.EmulatorRuntime)
    monkeypatch.setattr(selftest, "gpu_failure", selftest.gpu_failure.__wrapped__)
    count = gpu_engine.GpuEngine.count
    monkeypatch.setattr(gpu_engine.GpuEngine, "count", lambda *arguments: count(*arguments) + miscount)
    engine, why = engines.choose_engine(Source.of(spec, ReadOptions()), Crew(1))
    assert engine.name == name and reason in why
