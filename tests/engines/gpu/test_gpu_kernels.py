"""The kernels on crafted tasks, in the emulator and on a GPU where there is one."""

import mmap

import numpy as np
import pytest
from crafted import CRAMPED, check, random_lists, task_of, tuned
from helpers import generated, rows
from hypothesis import given
from hypothesis import strategies as st

import trustkit
from trustkit.engines.emulator.proxies import DeviceArray
from trustkit.engines.gpu import pivot, trust
from trustkit.engines.gpu.plan import Plan
from trustkit.structures.block import Block
from trustkit.structures.task import Task


@pytest.mark.exhaustive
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


@pytest.mark.exhaustive
@given(seed=st.integers(0, 2**32), size=st.integers(2, 90), density=st.sampled_from([0.05, 0.3, 0.9]))
def test_random_tasks_in_cramped_tables(device_engine, method, seed, size, density):
    random = np.random.default_rng(seed)
    check(tuned(device_engine, CRAMPED), method, *(random_lists(random, size, density) for _ in range(3)))


def test_totals_past_32_bits(device_engine):
    engine = tuned(device_engine)
    task = Task.whole(trustkit.load(np.triu_indices(20, 1), engine=device_engine).block)
    outputs = engine.device.outputs()._replace(total=engine.to_device(np.array([2**32 - 5], np.uint64)))
    trust.run_trust(engine.device, task, trust.plan_trust(engine.device, task), "Count", outputs)
    pivot.run_pivot(engine.device, task, "Count", outputs)
    assert int(outputs.total[0]) == 2**32 - 5 + 2 * 1140


def far_array(entries):
    no_reserve = getattr(mmap, "MAP_NORESERVE", 0x4000)
    return np.frombuffer(mmap.mmap(-1, 4 * entries, mmap.MAP_PRIVATE | no_reserve), np.int32)


@pytest.mark.parametrize("plan", [Plan(140), Plan(140, filters=True), Plan(140, leading_rows=50)])
def test_offsets_past_32_bits(plan):
    """The lists lie 16 GiB into a mapping whose other pages are never touched."""
    engine, far = tuned("emulator"), 2**32 + 7
    near = trustkit.load(np.triu_indices(140, 1), engine="emulator").block
    ids, support = far_array(far + near.entries), DeviceArray(far_array(far + near.entries))
    ids[far:] = near.ids.get()
    task, outputs = Task.whole(Block(near.offsets + far, DeviceArray(ids))), engine.device.outputs()
    pivot.run_pivot(engine.device, task, "Count", outputs, plan)
    assert int(outputs.total[0]) == engine.count(task, "trust") == 447_580
    if not plan.leading_rows:
        pivot.run_pivot(engine.device, task, "Support", outputs._make([outputs.total, *[support] * 3]), plan)
        assert set(support[far:].get()) == {138}


def test_a_row_too_long_for_a_span_is_refused(method):
    engine, size = tuned("emulator"), 2**24 + 1
    offsets = np.zeros(size + 1, np.int64)
    offsets[-1] = size - 1
    with pytest.raises(trustkit.CapacityError, match="partitions="):
        engine.count(Task.whole(Block(DeviceArray(offsets), DeviceArray(far_array(size - 1)))), method)


def test_ids_that_start_off_a_vector_boundary(device_engine):
    engine = tuned(device_engine)
    whole = task_of(engine, *[{u: range(u) for u in range(20)}] * 3).table
    shifted = engine.xp.concatenate([whole.ids[:1], whole.ids])[1:]
    assert engine.count(Task.whole(Block(whole.offsets, shifted)), "pivot") == 1140


def test_rows_are_classed_and_chunked_from_the_graph(device_engine):
    device = tuned(device_engine).device
    large, small = trust.plan_trust(
        device, Task.whole(trustkit.load(np.triu_indices(110, 1), engine=device_engine).block)
    )
    assert (int(large.count[0]), int(small.count[0]), large.chunk) == (9, 99, 1)
    _, grid = trust.plan_trust(device, Task.whole(trustkit.load("grid3d:12", engine=device_engine).block))
    assert grid.chunk >= 6


@pytest.mark.exhaustive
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
