"""The kernels on crafted tasks, in the emulator and on a GPU where there is one."""

import mmap
from dataclasses import replace

import numpy as np
import pytest
from helpers import generated, rows, scipy_triangles
from hypothesis import given
from hypothesis import strategies as st

import trustkit
from trustkit.engines import create_engine
from trustkit.engines.emulator.proxies import DeviceArray
from trustkit.engines.gpu import pivot, trust
from trustkit.engines.gpu.engine import GpuEngine
from trustkit.engines.gpu.tuning import KernelTuning, Tuning
from trustkit.graph import Block, Task
from trustkit.machine import Crew

# Tables so small, and blocks of such odd sizes, that small graphs reach every path.
CRAMPED = Tuning(
    KernelTuning(8, 16, 1, 64, 96, 32, 32, 16, 96, 64, 16),
    large_degree=12,
    deepest_bucket=2,
    light_probes=6,
    item_probes=16,
)


def tuned(name, tuning=None):
    return GpuEngine(create_engine(name, Crew(1)).device.runtime, Crew(1), tuning)


def block(engine, lists, size):
    offsets = np.zeros(size + 1, np.int64)
    offsets[[row + 1 for row in lists]] = [len(ids) for ids in lists.values()]
    ids = np.array([w for row in sorted(lists) for w in sorted(lists[row])], np.int32)
    return Block(offsets.cumsum(), ids).map(engine.to_device)


def check(engine, method, table, walk, scan):
    size = 1 + max([*table, *walk, *scan])
    task = Task(*(block(engine, lists, size) for lists in (table, walk, scan)))
    hits = [(u, v, w) for u in walk for v in walk[u] for w in set(table.get(u, ())) & set(scan.get(v, ()))]
    assert engine.count(task, method) == len(hits)
    hits = np.array(hits, np.int64).reshape(-1, 3)
    for lists, found, (a, b) in zip(
        (table, walk, scan), engine.support(task, method), ((0, 2), (0, 1), (1, 2)), strict=True
    ):
        expected = dict(zip(*np.unique(hits[:, a] * size + hits[:, b], return_counts=True), strict=True))
        assert engine.to_host(found).tolist() == [
            expected.get(row * size + w, 0) for row in sorted(lists) for w in sorted(lists[row])
        ]


@pytest.mark.parametrize("length", [1, 31, 32, 33, 100, 101, 129, 1100])
def test_ids_that_all_collide(device_engine, method, length):
    ids = [1024 * k for k in range(2 * length)]
    v = 1024 * 2 * length
    check(
        tuned(device_engine),
        method,
        {v + 2: ids[::2], v + 3: ids},
        {v + 2: [v, v + 1], v + 3: [v]},
        {v: ids[:length], v + 1: ids[1::3]},
    )


def test_a_list_larger_than_the_whole_table(device_engine, method):
    v = 300_000
    check(
        tuned(device_engine),
        method,
        {v + 1: range(0, v, 2)},
        {v + 1: [v]},
        {v: range(0, v, 41 if method == "trust" else 31)},
    )


def test_one_neighbour_is_enough_when_the_blocks_differ(device_engine, method):
    check(tuned(device_engine), method, {2: [0]}, {2: [1]}, {1: [0]})


@given(seed=st.integers(0, 2**32), size=st.integers(2, 90), density=st.sampled_from([0.05, 0.3, 0.9]))
def test_random_tasks_in_cramped_tables(device_engine, method, seed, size, density):
    random = np.random.default_rng(seed)
    blocks = [
        {u: np.flatnonzero(random.random(u) < density * random.random()).tolist() for u in range(size)}
        for _ in range(3)
    ]
    check(tuned(device_engine, CRAMPED), method, *blocks)


def test_a_hub_is_cut_into_items_and_light_vertices_are_batched(device_engine):
    engine = tuned(device_engine, replace(CRAMPED, light_probes=40))
    edges = generated("rmat:10")
    task = Task.whole(trustkit.load(edges, engine=device_engine).block)
    index = pivot.build_index(engine.device, task)
    table_starts = engine.to_host(index.items["WarpItems"])[0::4]
    assert len(set(table_starts)) < len(table_starts)
    assert len(index.light_rows) and len(index.items["BlockItems"])
    assert engine.count(task, "pivot") == scipy_triangles(edges)


def test_totals_past_32_bits(device_engine):
    engine = tuned(device_engine)
    task = Task.whole(trustkit.load(np.triu_indices(20, 1), engine=device_engine).block)
    outputs = engine.device.outputs()._replace(total=engine.to_device(np.array([2**32 - 5], np.uint64)))
    trust.run_trust(engine.device, task, trust.plan_trust(engine.device, task), "Count", outputs)
    pivot.run_pivot(engine.device, task, pivot.build_index(engine.device, task), "Count", outputs)
    assert int(outputs.total[0]) == 2**32 - 5 + 2 * 1140


def test_offsets_past_32_bits():
    """The lists lie 16 GiB into a mapping whose other pages are never touched."""
    engine, far = tuned("emulator"), 2**32 + 7
    near = trustkit.load(np.triu_indices(40, 1), engine="emulator").block
    no_reserve = getattr(mmap, "MAP_NORESERVE", 0x4000)
    ids = np.frombuffer(mmap.mmap(-1, 4 * (far + near.entries), mmap.MAP_PRIVATE | no_reserve), np.int32)
    ids[far:] = near.ids.get()
    task, outputs = Task.whole(Block(near.offsets + far, DeviceArray(ids))), engine.device.outputs()
    assert engine.count(task, "trust") == 9880

    index = pivot.build_index(engine.device, Task.whole(near))
    items = {
        name: items + engine.to_device(np.tile([far, far, 0, 0], len(items) // 4))
        for name, items in index.items.items()
    }
    moved = pivot.PivotIndex(index.spans + (far << 24), index.light_rows + (far << 24), items, None)
    pivot.run_pivot(engine.device, task, moved, "Count", outputs)
    assert int(outputs.total[0]) == 9880


def test_rows_are_classed_and_chunked_from_the_graph(device_engine):
    device = tuned(device_engine).device
    large, small = trust.plan_trust(
        device, Task.whole(trustkit.load(np.triu_indices(110, 1), engine=device_engine).block)
    )
    assert (len(large.rows), len(small.rows), large.chunk) == (9, 99, 1)
    (grid,) = trust.plan_trust(device, Task.whole(trustkit.load("grid3d:12", engine=device_engine).block))
    assert grid.chunk >= 6


def test_every_variant_counts_correctly(device_engine):
    """profile compares each variant with the cpu engine, and fails if one differs."""
    edges = np.concatenate([generated("rmat:7"), np.transpose(np.triu_indices(104, 1)) + 100])
    found = trustkit.profile(edges, engine=device_engine, studies=["methods", "ladder", "balance", "rivals"])
    assert len(found) == 20
    assert ("milliseconds" in found) == (device_engine == "gpu")


def test_collision_figures_by_hand():
    """In K35 the rows are 0..k-1, so only the rows 33 and 34 have two ids in one of 32 buckets."""
    baseline = rows(trustkit.profile(np.triu_indices(35, 1), engine="emulator", studies=["collisions"]))[0]
    assert baseline[2:] == (2, sum(k * (k - 1) // 2 * (2 if k > 32 else 1) for k in range(35)))
