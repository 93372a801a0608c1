"""The emulator's harsh mode, under which a race on global memory shows as a wrong answer."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import trustkit
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.engines.gpu import device
from trustkit.engines.gpu.modules import Module, kernels_folder, load_module

BLOCKS, THREADS = 200, 32
BODIES = {
    "plain_count": "data[0] = data[0] + 1;",
    "atomic_count": "atomicAdd(&data[0], 1);",
    "arrival": "if (t == 0) data[1 + atomicAdd(&data[0], 1)] = b;",
    # Block 0 stores a value and then raises a flag, with no fence between them.
    "message": "if (t) return; if (b == 0) data[1] = 7, atomicExch(&data[0], 1);"
    "else data[2 + b] = atomicAdd(&data[0], 0) ? i32(data[1]) : -1;",
    "own_store": "data[THREADS * b + t] = 7; __syncthreads(); const i32 seen = data[THREADS * b + (t ^ 1)];"
    "__syncthreads(); data[THREADS * b + t] = seen + 1;",
}
TOYS = Module(
    (kernels_folder() / "engines" / "gpu" / "device.cuh").read_text()
    + f"constexpr int THREADS = {THREADS};\n"
    + "".join(
        f"__global__ void {name}(Global<i32> data) {{ const int t = threadIdx.x, b = blockIdx.x; {body} }}\n"
        for name, body in BODIES.items()
    ),
    tuple(BODIES),
)


def launch(kernel, is_harsh, seed=0):
    runtime, data = EmulatorRuntime(seed), proxies.arrays.zeros(BLOCKS * THREADS, dtype=np.int32)
    runtime.is_harsh = is_harsh
    runtime.launch(TOYS, kernel, BLOCKS, THREADS, (data,))
    return data.get()


def test_a_thread_is_interrupted_between_a_load_and_a_store():
    assert launch("plain_count", True)[0] < launch("plain_count", False)[0] == BLOCKS * THREADS
    assert launch("atomic_count", True)[0] == BLOCKS * THREADS


def test_any_block_may_come_first():
    usual, harsh = (launch("arrival", is_harsh)[1 : 1 + BLOCKS] for is_harsh in (False, True))
    assert sorted(harsh) == list(range(BLOCKS))
    assert usual[:20].max() < 150 < harsh[:20].max()


def test_a_load_may_miss_another_blocks_store_but_not_its_own_blocks():
    usual, harsh = (
        {value for seed in range(3) for value in launch("message", is_harsh, seed)[3 : 2 + BLOCKS]}
        for is_harsh in (False, True)
    )
    assert usual == {-1, 7} and harsh == {-1, 0, 7}
    assert set(launch("own_store", True)) == {8}


def components_found_in_trees():
    trees = (nx.random_labeled_tree(3000, seed=seed) for seed in range(4))
    found = (trustkit.vertex_triangles(list(tree.edges), add="component", engine="emulator") for tree in trees)
    return [table["component"].nunique() for table in found]


@pytest.mark.exhaustive
def test_union_find_without_its_compare_and_swap_is_caught(monkeypatch):
    def with_plain_store(file, tuning):
        module, swap = load_module(file, tuning), "if ((b = atomicCAS(&parents[high], high, low)) == high) return low;"
        assert swap in module.source or file.name != "components"
        return replace(module, source=module.source.replace(swap, "parents[high] = low; return low;"))

    monkeypatch.setattr(EmulatorRuntime, "is_harsh", True)
    assert components_found_in_trees() == [1] * 4
    monkeypatch.setattr(device, "load_module", with_plain_store)
    assert min(components_found_in_trees()) > 1
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", False)
    assert components_found_in_trees() == [1] * 4
