"""Series of steps in one launch, and the peeling that runs on them."""

import networkx as nx
import numpy as np
import pytest
from helpers import generated, rows

import trustkit
from trustkit.algorithms import cores
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.modules import Module, load_module

# Each step turns one half of the array round into the other, and adds 1, so every block reads what another wrote.
TURNING = """
__global__ void turn(Global<i32> data, Global<u32> counters, u32 steps, u32 last) {
  run_steps(counters, steps, [&](Part part) {
    if (part.step > last) return false;
    const i64 size = threads_in_grid(), from = part.step % 2 * size;
    data[size - from + part.thread()] = data[from + size - 1 - part.thread()] + 1;
    return true;
  });
}
"""


@pytest.mark.parametrize(("grid", "threads"), [(1, 32), (5, 64), (7, 1024)], ids=["one", "several", "not all resident"])
@pytest.mark.parametrize(("steps", "last"), [(4, 9), (9, 3)], ids=["to the end", "ended early"])
def test_a_step_sees_all_that_the_last_one_wrote(monkeypatch, grid, threads, steps, last):
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", True)
    device, size = Device(EmulatorRuntime()), grid * threads
    header = load_module(CudaFile("steps", "engines/gpu/steps.cuh", ()), device.tuning.kernels).source
    data = device.xp.arange(2 * size, dtype=np.int32)
    arguments = data, device.step_counters(), np.uint32(steps), np.uint32(last)
    device.runtime.launch(Module(header + TURNING, ("turn",)), "turn", grid, threads, arguments)
    assert data[:size].tolist() == list(range(4, size + 4))


@pytest.mark.parametrize("steps", [1, 256])
def test_cores_across_launches_and_full_queues(device_engine, monkeypatch, steps):
    """The spider's feet outnumber the emulator's threads, and its knees overflow the blocks' queues."""
    monkeypatch.setattr(cores, "_STEPS_OF_MANY", steps)
    monkeypatch.setattr(cores, "_STEPS_OF_FEW", steps)
    graph = nx.Graph(generated("rmat:7").tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    graph.add_edges_from(edge for v in range(1000, 2200) for edge in ((0, v), (v, v + 2000)))
    found = trustkit.core_numbers(list(graph.edges), engine=device_engine)
    assert rows(found) == sorted((v, core) for v, core in nx.core_number(graph).items() if graph[v])
