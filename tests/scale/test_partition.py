"""Partitions in memory, the planner, and working from disk."""

import json
import sys
from itertools import pairwise, product

import numpy as np
import pytest
from helpers import TRUSTKIT, as_text, cli, edge_lists, generated, naive_triangles, rows, scipy_triangles
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms.count import Count
from trustkit.bench.processes import time_commands
from trustkit.engines import create_engine
from trustkit.graph.building.memory_executor import split_graph
from trustkit.graph.tasks import Tasks
from trustkit.options import RunOptions
from trustkit.scale import disk_executor, plan
from trustkit.scale.budget import Budget
from trustkit.scale.needs import MemoryNeeds
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.generators import generator_or


@pytest.mark.exhaustive
@pytest.mark.parametrize("n", range(1, 6))
@settings(max_examples=5)
@given(edges=edge_lists(), m=st.integers(1, 5))
def test_each_task_counts_its_own_triangles(engine, method, n, edges, m):
    graph = trustkit.load(edges, engine=engine)
    rank = {vertex: inner for inner, vertex in enumerate(graph.labels.seen.tolist())}
    expected = np.zeros((n, n, n, m), int)
    for triangle in naive_triangles(edges):
        w, v, u = sorted(rank[vertex] for vertex in triangle)
        expected[u % n, w % n, v % n, u // n % m] += 1
    partition, found = split_graph(graph, n), np.zeros_like(expected)
    for task, count in partition.run(Tasks(partition.entries, m), lambda engine, task: engine.count(task, method)):
        found[task[:4]] = count
    assert (found == expected).all()


@pytest.mark.parametrize(("n", "m"), list(product(range(1, 6), repeat=2)))
def test_the_tasks_add_up_on_a_skewed_graph(n, m, method):
    edges = generated("rmat:11")
    assert trustkit.count_triangles(edges, partitions=n, splits=m, method=method, engine="cpu") == scipy_triangles(
        edges
    )


def test_reordering_and_partitioning_together(device_engine):
    found = trustkit.count_triangles("rmat:8", engine=device_engine, reorder="outdegree", partitions=3, splits=2)
    assert found == scipy_triangles(generated("rmat:8"))


def test_consecutive_tasks_share_a_block():
    tasks = Tasks(np.ones((4, 4)), 2)
    assert len(set(tasks)) == len(tasks) == 128
    assert all(set(a.places) & set(b.places) for a, b in pairwise(tasks))


@pytest.fixture
def room(monkeypatch):
    """Makes the budget for blocks a fixed number of bytes."""
    return lambda size: monkeypatch.setattr(Budget, "left_on", lambda self, engine: size)


def test_the_planner_takes_the_smallest_n_that_fits(room):
    room(200_000)
    options = {"engine": "cpu", "memory_limit": "1GB"}
    with Count().run(generator_or("rmat:12"), RunOptions.of(options)) as outcome:
        n = outcome.run.partition.n
        assert n > 2 and outcome.figures["triangles"] == scipy_triangles(generated("rmat:12"))
    with pytest.raises(trustkit.CapacityError, match="does not fit"):
        trustkit.count_triangles("rmat:12", partitions=n - 1, **options)
    assert [plan.choose_splits(*case) for case in ((1, 4), (2, 4), (8, 1024))] == [4, 1, 2]


@pytest.mark.parametrize(("edges", "most"), [(1_400_000, 16), (40**2 << 15, 40), (2**32, 256)])
def test_the_planner_refuses_rather_than_make_a_host_of_tiny_tasks(edges, most):
    needs, traits, tried = MemoryNeeds(), create_engine("cpu", ThreadPool(1)).traits, []
    with pytest.raises(trustkit.CapacityError, match=f"even with {most} partitions"):
        tried.extend(plan.candidates(edges // 10, edges, needs, traits, 2**40, None))
    assert tried == list(range(1, most + 1))


def test_no_blocks_are_made_whose_bookkeeping_leaves_a_task_no_room(room, monkeypatch):
    monkeypatch.setattr(disk_executor, "bookkeeping_bytes", lambda n, rows: 100_000 * n)
    monkeypatch.setattr(MemoryNeeds, "beside_bytes", lambda needs, ids: 9_900_000)
    monkeypatch.setattr(disk_executor.DiskExecutor, "scatter", lambda _, n: pytest.fail(f"it tried {n} partitions"))
    room(10_000_000)
    with pytest.raises(trustkit.CapacityError, match="needs a memory limit of at least"):
        trustkit.count_triangles("rmat:12", engine="cpu", memory_limit="1GB")


def test_repeats_need_no_room(room):
    room(100_000)
    edges = np.tile(generated("rmat:5"), (300, 1))
    with Count().run(edges, RunOptions.of({"engine": "cpu", "memory_limit": "1GB"})) as outcome:
        assert (outcome.run.partition.n, outcome.figures["triangles"]) == (1, scipy_triangles(edges))


@pytest.mark.parametrize("name", [str, lambda k: k * 10**12, lambda k: f"v{k}", lambda k: f"{k}.0"])
@settings(max_examples=6)
@given(edges=edge_lists(), n=st.integers(1, 3))
def test_working_from_disk_changes_no_result(engine, write, name, edges, n):
    path = write("from to\n" + as_text((name(a), name(b)) for a, b in edges))
    bounded = {"engine": engine, "memory_limit": "2GB", "partitions": n}
    assert trustkit.stats(path, **bounded) == pytest.approx(trustkit.stats(path, engine="cpu"))
    for table in (trustkit.vertex_triangles, trustkit.edge_triangles):
        assert rows(table(path, **bounded)) == rows(table(path, engine="cpu"))


@pytest.mark.exhaustive
@pytest.mark.skipif(sys.platform != "linux", reason="resident memory is read from /proc")
@pytest.mark.parametrize(("command", "limit"), [("count", 90e6), ("vertices", 130e6), ("edges", 140e6)])
def test_the_limit_bounds_resident_memory(tmp_path, command, limit):
    trustkit.generate("random:19", path := tmp_path / "graph.txt")
    call = [*TRUSTKIT, command, str(path), "--engine", "cpu", "--json"]
    outputs = {name: ["-o", str(tmp_path / f"{name}.csv")] * (command != "count") for name in ("free", "bounded")}
    commands = {
        "free": [*call, *outputs["free"]],
        "bounded": [*call, *outputs["bounded"], "--memory-limit", str(limit)],
    }
    free, bounded = time_commands(commands, 1).values()
    assert bounded.peak_bytes < limit < free.peak_bytes
    assert json.loads(bounded.output)["triangles"] == json.loads(free.output)["triangles"]
    assert len({file.read_bytes() for file in tmp_path.glob("*.csv")}) == (command != "count")


def test_a_limit_that_is_too_low_says_what_is_needed():
    assert "needs a memory limit of at least" in cli("count", "rmat:8", "--memory-limit", "20MB", status=1).stderr


def test_a_full_spill_disk_is_a_clear_error(monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.pwrite", full)
    with pytest.raises(trustkit.TrustkitError, match=r"No space left.*TMPDIR"):
        trustkit.count_triangles("rmat:6", memory_limit="1GB")
