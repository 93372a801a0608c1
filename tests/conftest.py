import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from trustkit.engines.emulator import ledger as ledgers
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.engines.gpu.status import probe_gpu
from trustkit.engines.traits import CUPY_ALONE, RAPIDS

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["PYTHONSAFEPATH"] = "1"  # The Pythons that tests start must take the installed package, not the checkout.
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts out ignoring it

ON_GPU = pytest.param("gpu", marks=pytest.mark.gpu)


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="also run the tests that are marked so")


def pytest_collection_modifyitems(config, items):
    gpu = probe_gpu()
    for item in (item for item in items if item.get_closest_marker("gpu")):
        if not gpu.usable:
            item.add_marker(pytest.mark.skip(reason="there is no usable GPU"))
        elif item.get_closest_marker("rapids") and gpu.libraries != RAPIDS:
            item.add_marker(pytest.mark.skip(reason="RAPIDS is not installed"))
    if not config.getoption("--exhaustive"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("exhaustive")])
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]


@pytest.fixture(params=["cpu", "emulator", ON_GPU])
def engine(request):
    return request.param


@pytest.fixture(params=["emulator", ON_GPU])
def device_engine(request):
    return request.param


@pytest.fixture(params=["trust", "pivot"])
def method(request):
    return request.param


@pytest.fixture(scope="session")
def client():
    """Its worker is a thread, and so knows the format that a test registers."""
    import distributed

    local = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "host": "tcp://127.0.0.1"}
    cluster = distributed.LocalCluster(**local, dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0")
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["memory", "disk", pytest.param("dask", marks=pytest.mark.slow)])
def place(request):
    if request.param == "dask":
        return {"client": request.getfixturevalue("client")}
    return {"memory_limit": "2GB"} if request.param == "disk" else {}


@pytest.fixture
def ledger(monkeypatch):
    """A fresh one, of the emulated device."""
    monkeypatch.setattr(ledgers, "current", ledgers.Ledger())
    return ledgers.current


@pytest.fixture
def cupy_alone(monkeypatch):
    """Makes the emulator stand in for a machine without cuDF."""
    monkeypatch.setattr(EmulatorRuntime, "libraries", CUPY_ALONE)


@pytest.fixture
def device_objects(monkeypatch):
    """Lets the emulator's arrays and frames pass for CuPy's and cuDF's."""
    monkeypatch.setattr(proxies.DeviceArray, "__module__", "cupy")
    monkeypatch.setattr(proxies.DeviceFrame, "__module__", "cudf")


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="graph.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
