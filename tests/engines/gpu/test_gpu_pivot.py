"""The pivot under each of its indexes, and its choice among them."""

from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from crafted import CRAMPED, check, random_lists, task_of, tuned
from helpers import generated, scipy_triangles
from hypothesis import given
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms.clustering import PRODUCT
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.runtime import EmulatorRuntime, KernelFault
from trustkit.engines.gpu import device, pivot
from trustkit.engines.gpu.modules import load_module
from trustkit.engines.gpu.plan import Plan, Survey, choose_plan, scratch_bytes
from trustkit.engines.gpu.tuning import Tuning
from trustkit.engines.shared_files import PIVOT
from trustkit.structures.task import Task

INDEXES = {
    "none": {},
    "filters": {"filters": True},
    "merges": {"merges": True},
    "narrow": {"narrow": True, "byte_counters": True, "short_offsets": True},
    "hubs": {"leading_rows": 2**31, "byte_counters": True},
    "turned": {"turned_rows": 2**31, "narrow": True},
    "all": {
        "turned_rows": 160,
        "leading_rows": 150,
        "narrow": True,
        "byte_counters": True,
        "rows_at_once": 70,
        "short_offsets": True,
    },
}


def force(monkeypatch, narrow=False, leading_rows=0, byte_counters=False, rows_at_once=2**31, turned_rows=0, **more):
    def plan_pivot(device, task, sink):
        rows = task.walk.vertices
        vectors = narrow * int(task.scan.offsets[min(rows, 2**16)]) // 4
        counters = byte_counters and sink == "Support"
        more["turned_rows"] = min(rows, turned_rows) if sink == "Count" else 0
        return Plan(
            min(rows, rows_at_once), min(rows, leading_rows), narrow_vectors=vectors, byte_counters=counters, **more
        )

    monkeypatch.setattr(pivot, "plan_pivot", plan_pivot)


@pytest.fixture(params=INDEXES)
def index(request, monkeypatch):
    force(monkeypatch, **INDEXES[request.param])


@pytest.mark.exhaustive
@given(data=st.data())
def test_random_tasks_of_every_shape(device_engine, index, data):
    random = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    size, density = data.draw(st.sampled_from([(9, 1), (70, 1), (200, 0.03), (200, 0.2)]))
    diagonal, splits = data.draw(st.integers(0, 1)), data.draw(st.integers(1, 2))
    blocks = [random_lists(random, size, density, diagonal) for _ in range(3)]
    roles = data.draw(st.sampled_from([(0, 0, 0), (0, 0, 1), (0, 1, 0), (0, 1, 1), (0, 1, 2)]))
    engine = tuned(device_engine, data.draw(st.sampled_from([None, CRAMPED])))
    check(engine, "pivot", *(blocks[role] for role in roles), diagonal=diagonal, split=splits - 1, splits=splits)


@pytest.mark.exhaustive
@pytest.mark.parametrize("whole", [False, True])
def test_rows_at_each_class_boundary(device_engine, index, whole):
    """With hubs, and ids on both sides of 2^16."""
    random = np.random.default_rng(0)
    ids = np.concatenate([np.arange(0, 300, 7), np.arange(2**16 - 600, 2**16 + 600)])
    scan = {v: random.choice(ids[:at], min(at, at % 23), replace=False).tolist() for at, v in enumerate(ids.tolist())}
    lengths = [edge + step for edge in (1, 4, 8, 16, 32, 64, 128, 1024) for step in (0, 1, 2)]
    table, walk = (
        {70_000 + at: random.choice(ids, length, replace=False).tolist() for at, length in enumerate(order)}
        for order in (lengths * 2, lengths + lengths[::-1])
    )
    check(tuned(device_engine), "pivot", *([scan | table] * 3 if whole else (table, walk, scan)))


@pytest.mark.parametrize("lane_bits", range(5))
def test_each_number_of_hubs(device_engine, monkeypatch, lane_bits):
    """Two rows hold every hub, so a hub's place in its row takes all of the bits that it has."""
    force(monkeypatch, leading_rows=2104, hub_lane_bits=lane_bits, byte_counters=True)
    lists = random_lists(np.random.default_rng(lane_bits), 2200, 0.008)
    lists |= {2100: range(2100), 2101: range(2101), 2150: [2047, 2100], 2151: [0, 1343, 1344, 2101]}
    check(tuned(device_engine), "pivot", lists, lists, lists)


@pytest.mark.parametrize("whole", [False, True])
def test_a_sink_that_reads_values_meets_each_triangle_once(device_engine, index, whole):
    """The rows are of every class, and the last ids of the scan are in no whole vector."""
    random, engine = np.random.default_rng(1), tuned(device_engine)
    lists = [random_lists(random, 60, 0.5) | {u: range(u % 3, u, 1 + u % 2) for u in (99, 140, 141)} for _ in range(3)]
    table, walk, scan = lists[:1] * 3 if whole else lists
    values = [
        {(u, v): random.random() for u in sorted(block) for v in sorted(block[u])} for block in (table, walk, scan)
    ]
    inputs = tuple(engine.to_device(np.array(list(of_block.values()))) for of_block in values)
    expected = np.zeros((3, 142))
    for u, v in values[1]:
        for w in set(table.get(u, ())).intersection(scan.get(v, ())):
            expected[[0, 1, 2], [u, v, w]] += values[0][u, w] * values[1][u, v] * values[2][v, w]
    found = engine.intersect(task_of(engine, table, walk, scan, inputs=inputs), PRODUCT, "pivot")[1:]
    assert np.allclose([engine.to_host(sums) for sums in found], expected, rtol=1e-12)


def test_byte_counters_that_overflow_and_carry(device_engine, index):
    """Neighbouring counters pass 255 together, and the last has no neighbour to carry into."""
    table = {u: range(u % 3, 9) for u in range(10, 900)}
    check(tuned(device_engine), "pivot", table, {u: [9] for u in table}, {9: range(9)})


def test_a_carry_that_overflows_a_byte_past_the_last_entry(device_engine, monkeypatch):
    force(monkeypatch, byte_counters=True)
    rows = range(2, 2**16 + 300)
    check(tuned(device_engine), "pivot", {u: [0] for u in rows}, {u: [1] for u in rows}, {1: [0]})


def test_more_hits_than_a_slot_can_count(device_engine, monkeypatch):
    force(monkeypatch)
    u = 2**16 + 10
    check(tuned(device_engine), "pivot", {u: [0]}, {u: range(1, u)}, {v: [0] for v in range(1, u)})


@pytest.mark.exhaustive
@pytest.mark.parametrize("barrier", ["the tables are empty", "no start is marked", "every start is marked"])
def test_removing_a_barrier_is_caught(monkeypatch, barrier):
    def without_barrier(name, tuning):
        module = load_module(name, tuning)
        if name != PIVOT["Count"]:
            return module
        lines = [line for line in module.source.splitlines() if not line.endswith(barrier)]
        kernels = "take_rows<TinyRows, Count>", "intersect_groups<Count>", "intersect_long_rows<Count>"
        return replace(module, source="\n".join(lines), kernels=kernels)

    force(monkeypatch)
    monkeypatch.setattr(device, "load_module", without_barrier)
    with pytest.raises(KernelFault, match=r"data race|before it is written|joined.cuh.*out of bounds"):
        trustkit.count_triangles("rmat:8", engine="emulator")


def whole_task(graph):
    return Task.whole(trustkit.load(graph, engine="emulator").block)


def test_the_plan_follows_the_graphs_figures():
    def plan(graph):
        found = pivot.plan_pivot(tuned("emulator").device, whole_task(graph), "Count")
        return {name for name in ("leading_rows", "filters", "merges", "short_offsets") if getattr(found, name)}

    assert plan("rmat:12") == {"leading_rows"}
    assert plan("random:14") == {"filters"}
    assert plan("grid3d:20") == set()
    as_many_edges_as_random = list(nx.watts_strogatz_graph(2**14, 20, 0).edges)
    assert plan(as_many_edges_as_random) == {"merges"}


@pytest.mark.parametrize("leading_rows", [0, 900])
def test_turned_edges_in_stretches_of_every_length(device_engine, monkeypatch, leading_rows):
    """The middle vertices have lists for a group, a warp and a block, and edges for none, one or many stretches."""
    force(monkeypatch, turned_rows=450, leading_rows=leading_rows)
    edges_to = {140: 127, 141: 128, 142: 129, 200: 1, 300: 257, 440: 1025, 441: 1024, 449: 3, 450: 300}
    lists = {
        v: range(v - length, v) for v, length in zip(edges_to, [1, 9, 140, 128, 129, 300, 0, 33, 200], strict=True)
    }
    lists |= {500 + k: {k % 139, 139, 299, *(v for v in edges_to if k < edges_to[v])} for k in range(1030)}
    expected = sum(len(set(lists.get(v, ())) & set(row)) for row in lists.values() for v in row)
    engine = tuned(device_engine)
    assert engine.count(task_of(engine, lists, lists, lists), "pivot") == expected


def test_edges_are_turned_where_their_middle_vertices_have_far_longer_lists(device_engine):
    lists = {v: range(v) for v in range(240, 250)} | {u: [u % 240, 240 + u % 10, 245] for u in range(250, 4000, 2)}
    lists = {u: set(row) for u, row in lists.items()}
    engine = tuned(device_engine, Tuning(hub_lane_bits=range(0), narrow_reads=10**6))
    task = task_of(engine, lists, lists, lists)
    assert pivot.plan_pivot(engine.device, task, "Count").turned_rows == 249
    assert not pivot.plan_pivot(engine.device, task, "PerVertex").turned_rows
    assert engine.count(task, "pivot") == sum(len(lists.get(v, set()) & row) for row in lists.values() for v in row)


def test_a_loaded_graph_is_surveyed_once_unless_memory_is_short(monkeypatch):
    graph, surveys = trustkit.load("rmat:8", engine="emulator"), []
    monkeypatch.setattr(pivot, "survey", lambda *given, real=pivot.survey: surveys.append(given[2]) or real(*given))
    expected = scipy_triangles(generated("rmat:8"))
    assert [trustkit.count_triangles(graph) for _ in range(3)] == [expected] * 3
    assert trustkit.edge_triangles(graph)["triangles"].sum() == 3 * expected
    assert surveys == ["Count", "Support"]
    monkeypatch.setattr(EmulatorRuntime, "free_memory", lambda *given: 0)
    assert not pivot.plan_pivot(graph.engine.device, Task.whole(graph.block), "Count").leading_rows


def test_short_offsets_across_their_wrap_and_in_a_group_too_large_for_them(device_engine, monkeypatch):
    force(monkeypatch, short_offsets=True)
    scan = {v: range(v - 1100, v) for v in range(1152, 1216)} | {v: range(v % 7, 1000) for v in range(1260, 1330)}
    walk = {1400 + k: [1152, 1215, 1260 + k, 1279, 1280, 1329] for k in range(60) if k not in (19, 20)}
    check(tuned(device_engine), "pivot", {u: range(u % 5, 200, 9) for u in walk}, walk, scan)


@pytest.fixture
def activity(monkeypatch):
    """The bytes allocated, the launches, and the other calls on device arrays."""
    seen = SimpleNamespace(bytes=0, launches=0, calls=[])

    def watch(owner, name, args, kwargs):
        if name in ("empty", "zeros"):
            seen.bytes += int(args[0]) * np.dtype(kwargs["dtype"]).itemsize
        elif args is not None:
            seen.calls.append(name)

    def launch(*arguments, real=EmulatorRuntime.launch):
        seen.launches += 1
        real(*arguments)

    def start():
        monkeypatch.setattr(proxies, "watchers", [watch])
        monkeypatch.setattr(EmulatorRuntime, "launch", launch)
        return seen

    return start


@pytest.mark.parametrize("spec", ["rmat:12", "random:12", "grid3d:20"])
@pytest.mark.parametrize("sink", ["Count", "Support"])
def test_a_count_takes_little_scratch_and_few_launches(activity, spec, sink):
    task, on = whole_task(spec), tuned("emulator").device
    outputs = on.outputs(*[task.table.entries] * 3)
    seen = activity()
    pivot.run_pivot(on, task, sink, outputs)
    found = int(outputs.total[0]) if sink == "Count" else int(proxies.unwrap(outputs.scan).sum())
    assert found == scipy_triangles(generated(spec))
    assert 0 < seen.bytes <= 16 * task.table.entries and seen.launches <= 8 and seen.calls == ["get"]


def test_with_no_free_memory_it_takes_next_to_none(activity, monkeypatch):
    task, engine = whole_task("rmat:12"), tuned("emulator", Tuning(fewest_rows_at_once=128))
    monkeypatch.setattr(engine.device.runtime, "free_memory", lambda *given: 0)
    seen = activity()
    assert engine.count(task, engine.choose_method(task)) == scipy_triangles(generated("rmat:12"))
    assert seen.bytes < task.table.entries / 6


@pytest.mark.parametrize("sink", ["Count", "Support", "PerVertex"])
@pytest.mark.parametrize("free", [10**6, 10**9, 10**12])
def test_plans_at_a_size_that_no_test_can_run(sink, free):
    """Bit rows would pay for every row of this block of 5 billion edges."""
    block = SimpleNamespace(vertices=2**30, entries=5 * 10**9)
    probes = np.outer([10**13, 10**12, 10**11, 10**10, 0], np.ones(10))
    survey = Survey(
        np.full((5, 10), 10**8),
        probes,
        probes,
        0 * probes,
        0 * probes,
        probes,
        np.full((5, 10), 10**7),
        probes / 2,
        10**7,
    )
    plan = choose_plan(task := Task.whole(block), sink, survey, Tuning(), free)
    assert scratch_bytes(task, sink, plan, Tuning()) <= min(free, 16 * block.entries)
    assert plan.leading_rows * plan.words_per_row < 2**31
    assert (plan.leading_rows > 0) == (free > 10**6 and sink != "Support")
