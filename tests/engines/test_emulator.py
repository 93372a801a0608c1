"""The emulator's teeth: each fault that a GPU would punish is caught, and its counters count what they say."""

from dataclasses import replace

import numpy as np
import pytest

import trustkit
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.runtime import EmulatorRuntime, KernelFault
from trustkit.engines.gpu import device, pivot
from trustkit.engines.gpu.modules import Module, kernels_folder, load_module
from trustkit.engines.gpu.plan import Plan
from trustkit.engines.shared_files import TRUST
from trustkit.structures.task import Task

xp, frames = proxies.arrays, proxies.frames

BODIES = {
    "reverse": "s[t] = t; __syncthreads(); data[t] = s[63 - t];",
    "no_barrier": "s[t] = t; s[63 - t] = t;",
    "shuffle_is_no_barrier": "s[t] = t; __shfl_sync(~0u, t, 0); data[t] = s[t ^ 1];",
    "overwrite_too_soon": "s[t] = t; __syncthreads(); data[t] = s[63 - t]; s[t] = 0;",
    "overrun": "data[t + n] = t;",
    "underrun": "data[t - n] = t;",
    "shared_overrun": "s[t + n] = t;",
    "unwritten": "data[t] = s[t];",
    "increment": "data[t] = data[t] + 1;",
    "half_a_barrier": "if (t < 32) __syncthreads();",
    "two_barriers": "if (t < 32) __syncthreads();\n else __syncthreads();",
    "half_a_warp": "if (t % 2) __ballot_sync(~0u, true);",
    "partial_mask": "__ballot_sync(0xffff, true);",
    "misaligned": "load_vector<4>(data + n);",
    "vector_overrun": "load_vector<4>(data + 60 * n);",
    "vector_race": "if (t == 0) store_vector(s + 0, Vector<i32, 4>{}); else if (t == 1) s[3] = 1;",
    "vote": "data[t] = __syncthreads_or(t == n) + 2 * __syncthreads_or(false);",
    "arrival": "data[t] = atomicAdd(&data[64], 1);",
    "strided": "if (t % 32 < 8) { tally::lookup(); for (int k = 0; k <= t % 2; ++k) s[t] = data[t * n]; }"
    "tally::step();",
}
TOYS = Module(
    (kernels_folder() / "engines" / "gpu" / "device.cuh").read_text()
    + "".join(
        f"__global__ void {name}(Global<i32> data, i32 n) "
        f"{{ __shared__ Shared<i32, 64> s; const int t = threadIdx.x; {body} }}\n"
        for name, body in BODIES.items()
    ),
    tuple(BODIES),
)


def launch(kernel, size=64, n=1, runtime=None):
    data = xp.zeros(size, dtype=np.int32)
    (runtime or EmulatorRuntime()).launch(TOYS, kernel, 1, 64, (data, np.int32(n)))
    return data.get().tolist()


def test_a_correct_kernel_runs():
    assert launch("reverse") == list(range(63, -1, -1))


@pytest.mark.parametrize(
    ("kernel", "fault"),
    [
        *((name, "data race") for name in ("no_barrier", "shuffle_is_no_barrier", "overwrite_too_soon")),
        *((name, "out of bounds") for name in ("overrun", "underrun", "shared_overrun")),
        *((name, "divergent") for name in ("half_a_barrier", "two_barriers", "half_a_warp")),
        ("unwritten", "shared memory is read before"),
        ("partial_mask", "all its lanes"),
        ("misaligned", "misaligned"),
        ("vector_race", "data race"),
    ],
)
def test_faults_in_kernels(kernel, fault):
    with pytest.raises(KernelFault, match=fault):
        launch(kernel)


def test_every_element_of_a_vector_is_in_bounds():
    launch("vector_overrun", size=64)
    with pytest.raises(KernelFault, match="index 63 of 63"):
        launch("vector_overrun", size=63)


def test_a_barrier_gathers_its_own_votes():
    assert launch("vote", n=40) == [1] * 64 and launch("vote", n=64) == [0] * 64


def test_empty_memory_is_poisoned():
    with pytest.raises(KernelFault, match="global memory is read before"):
        EmulatorRuntime().launch(TOYS, "increment", 1, 64, (xp.empty(64, dtype=np.int32), np.int32(0)))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "barrier", ["the previous table is no longer being read", "every length is zero", "every id is in place"]
)
def test_removing_a_barrier_from_trust_is_caught(monkeypatch, barrier):
    def without_barrier(name, tuning):
        module = load_module(name, tuning)
        if name != TRUST:
            return module
        assert f"Team::sync();  // {barrier}" in module.source
        source = module.source.replace(f"Team::sync();  // {barrier}", "")
        return replace(
            module, source=source, kernels=("classify_rows", *(name for name in module.kernels if "Count" in name))
        )

    monkeypatch.setattr(device, "load_module", without_barrier)
    with pytest.raises(KernelFault, match=r"buckets\.cuh:\d+.*(data race|before it is written)"):
        trustkit.count_triangles("rmat:8", engine="emulator", method="trust")


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (lambda data: (data, 1), "must be int32, not a host int"),
        (lambda data: (data, np.int64(1)), "must be int32, not int64"),
        (lambda data: (data,), "takes 2 arguments"),
        (lambda data: (data.astype(np.int64), np.int32(1)), r"not int64\[\]"),
        (lambda data: (data[::2], np.int32(1)), "strided"),
        (lambda data: (data.get(), np.int32(1)), "host ndarray"),
    ],
)
def test_faults_in_arguments(arguments, fault):
    with pytest.raises(KernelFault, match=fault):
        EmulatorRuntime().launch(TOYS, "reverse", 1, 64, arguments(xp.zeros(128, dtype=np.int32)))


@pytest.mark.parametrize(
    "mix",
    [
        lambda on_device, on_host: on_device + on_host,
        lambda on_device, on_host: on_host + on_device,
        lambda on_device, on_host: on_device[on_host],
        lambda on_device, on_host: on_host[on_device].tolist(),
        lambda on_device, on_host: np.cumsum(np.asarray(on_device)),
        lambda on_device, on_host: xp.cumsum(on_host),
        lambda on_device, on_host: frames.DataFrame({"a": on_host}),
        lambda on_device, on_host: list(on_device),
    ],
)
def test_host_and_device_data_do_not_mix(mix):
    with pytest.raises(TypeError):
        mix(xp.arange(3), np.arange(3))


def test_group_bys_come_back_shuffled():
    keys = frames.DataFrame({"key": xp.arange(50)}).groupby("key").size().index.to_series()
    found = keys.to_cupy().get().tolist()
    assert found != sorted(found) == list(range(50))


def test_the_schedule_is_shuffled_and_seeded():
    first, again, other = (launch("arrival", 65, runtime=EmulatorRuntime(seed))[:64] for seed in (1, 1, 2))
    assert first == again != other
    assert first != sorted(first) == list(range(64))


@pytest.mark.parametrize(("stride", "sectors"), [(0, 2), (8, 12)])
def test_counters_by_hand(stride, sectors):
    """In each of two warps, 8 lanes probe, and 4 of them go round a second time."""
    runtime = EmulatorRuntime()
    _, figures = runtime.measure(lambda: launch("strided", 512, stride, runtime))
    assert (figures["probes"], figures["probing_lanes"], figures["table_reads_per_step"]) == (16, 0.25, 4)
    assert (figures["memory_steps"], figures["global_steps"], figures["sectors"]) == (8, 4, 2 * sectors)


def test_a_vector_is_one_step_for_four_probes():
    """K40 with no index. A thread takes each row of up to five ids, and those close C(6, 3) triangles."""
    runtime, graph = EmulatorRuntime(), trustkit.load(np.triu_indices(40, 1), engine="emulator")
    on = device.Device(runtime)
    _, figures = runtime.measure(lambda: pivot.run_pivot(on, Task.whole(graph.block), "Count", on.outputs(), Plan(40)))
    assert figures["probes"] == 9880 - 20 and 0.5 < figures["probing_lanes"] < 1


def test_probes_are_those_of_the_definitions():
    found = trustkit.profile(np.triu_indices(40, 1), engine="emulator", studies=["methods"])
    assert found["probes"].tolist()[:3] == [9880] * 3  # in a clique every probe is a triangle
