"""What a run holds on the device, what it moves, and how it goes on when memory runs out."""

import gc
import warnings
from contextlib import ExitStack

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, as_text, generated, naive_triangles, rows, scipy_triangles, simple_graph

import trustkit
from trustkit.algorithms import clustering
from trustkit.algorithms.count import Count
from trustkit.bench import contenders, ours, suites
from trustkit.engines import create_engine
from trustkit.engines.emulator import proxies, runtime
from trustkit.engines.gpu import engine as gpu_engine
from trustkit.engines.gpu.tuning import Tuning
from trustkit.io.opening.streams import Stream
from trustkit.options import RunOptions
from trustkit.run import engine_choice
from trustkit.scale.needs import MemoryNeeds
from trustkit.scale.plan import candidates
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.generators import generator_or

EDGES = generated("rmat:4").tolist()
GRAPH = simple_graph(EDGES)
TRIANGLES = naive_triangles(EDGES)
SUPPORT = sorted((min(e), max(e), len(list(nx.common_neighbors(GRAPH, *e)))) for e in GRAPH.edges)
CHECKS = {
    "count": lambda graph, **on: trustkit.count_triangles(graph, **on) == len(TRIANGLES),
    "trust": lambda graph, **on: trustkit.count_triangles(graph, method="trust", **on) == len(TRIANGLES),
    "vertices": lambda graph, **on: (
        {row[0]: row[2] for row in rows(trustkit.vertex_triangles(graph, **on)) if row[1]} == nx.triangles(GRAPH)
    ),
    "edges": lambda graph, **on: rows(trustkit.edge_triangles(graph, **on)) == SUPPORT,
    "truss": lambda graph, **on: (
        {row[:2] for row in rows(trustkit.truss(graph, 5, **on))}
        == {tuple(sorted(e)) for e in nx.k_truss(GRAPH, 5).edges}
    ),
    "list": lambda graph, **on: (
        sorted(row for frame in trustkit.list_triangles(graph, **on) for row in rows(frame)) == TRIANGLES
    ),
}
V100_BYTES = 32_000_000_000
RAW_ROWS = {"Friendster": 1_806_067_135, "Twitter": 1_468_365_182}  # as they are published


@pytest.fixture(autouse=True)
def quick_runs(monkeypatch):
    monkeypatch.setattr(runtime.EmulatorRuntime, "resident_threads", 256)
    gc.freeze()  # each fallback collects garbage, which is slow on the whole suite's heap
    yield
    gc.unfreeze()


@pytest.fixture
def auto_takes_the_device(monkeypatch):
    monkeypatch.setattr("trustkit.graph.gpu_trial.gpu_failure", lambda engine, families: None)
    monkeypatch.setattr(
        engine_choice,
        "choose_automatically",
        lambda source, pool, options: engine_choice.Choice(create_engine("emulator", pool)),
    )


def told(check, graph, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", trustkit.TrustkitWarning)
        assert check(graph, **options)
    return [str(each.message).removeprefix("the device ran out of memory, so ") for each in caught]


def test_the_ledger_follows_arrays(ledger):
    array = proxies.arrays.zeros(1000, dtype=np.int32)
    view, doubled = array[10:], array * 2
    assert ledger.used == 8000
    del array, doubled
    assert (ledger.used, ledger.peak) == (4000, 8000)
    proxies.libcudf.sort(view)
    assert ledger.peak > 16_000
    ledger.capacity = 5000
    with pytest.raises(MemoryError, match="3960 bytes"):
        view + 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.parametrize("is_lasting", [False, True])
def test_each_allocation_may_fail(ledger, auto_takes_the_device, write, name, is_lasting):
    path = write(as_text(EDGES))
    assert not told(CHECKS[name], path)
    assert ledger.allocations > 25
    # Every command builds alike, so only the count goes through all the allocations of a build.
    total, ledger.allocations = ledger.allocations, 0
    trustkit.load(path)
    for failing in range(0 if name == "count" else ledger.allocations, total):
        ledger.allocations = 0
        ledger.refuses = lambda number, failing=failing: number >= failing if is_lasting else number == failing
        assert told(CHECKS[name], path)[-1] == (
            "the cpu engine took over" if is_lasting else "a leaner method was used"
        )


@pytest.mark.parametrize("is_loaded", [False, True])
def test_the_fallbacks_come_in_order(ledger, auto_takes_the_device, is_loaded):
    graph = trustkit.load(EDGES) if is_loaded else EDGES
    ledger.refuses = lambda number: True
    said = told(CHECKS["count"], graph)
    assert ["leaner" in said[0], "partitions" in said[1], "cpu" in said[-1]] == [True] * 3


@pytest.mark.parametrize("name", ["count", "vertices", "edges"])
@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_named_engine_goes_as_far_as_partitions(ledger, monkeypatch, name, is_loaded):
    graph, launch = trustkit.load(EDGES, engine="emulator") if is_loaded else EDGES, gpu_engine.GpuEngine._run

    def only_in_parts(engine, task, *rest):
        if task.walk.entries == GRAPH.number_of_edges():
            raise MemoryError
        return launch(engine, task, *rest)

    monkeypatch.setattr(gpu_engine.GpuEngine, "_run", only_in_parts)
    assert told(CHECKS[name], graph, engine="emulator")[-1] == "the graph went to it in partitions"
    ledger.refuses = lambda number: True
    with pytest.raises(trustkit.CapacityError, match=r"failed to allocate \d+ bytes") as refusal:
        CHECKS[name](graph, **{} if is_loaded else {"engine": "emulator"})
    assert ("memory_limit" in refusal.value.options) != is_loaded


def test_rows_that_cannot_be_read_again_are_not_counted_in_part(ledger, auto_takes_the_device):
    ledger.refuses = lambda number: number == 3
    with pytest.raises(trustkit.CapacityError):
        trustkit.count_triangles(iter(PAW))


def test_a_graph_that_does_not_fit_is_partitioned_unasked(ledger):
    ledger.capacity, edges = 400_000, generated("rmat:11")
    with Count().run(generator_or("rmat:11"), RunOptions(engine="emulator")) as outcome:
        assert outcome.figures["triangles"] == scipy_triangles(edges)
        assert outcome.run.partition.n > 1 and not outcome.run.log.fallbacks
    del outcome
    with pytest.raises(trustkit.CapacityError, match=r"kB of free memory holds only [\d,]+ rows$"):
        trustkit.load("rmat:11", engine="emulator")
    with ExitStack() as stack:
        steps = ours.counting("emulator", "auto", contenders.Problem(*edges.T, 2048, 1, stack))
        assert steps.count(built := steps.build()) == scipy_triangles(edges) and "blocks" in steps.remark(built)


@pytest.mark.parametrize("name", RAW_ROWS)
def test_the_planner_holds_the_papers_graphs_on_one_card(monkeypatch, name):
    monkeypatch.setattr(runtime.EmulatorRuntime, "resident_threads", 80 * 2048)
    traits, sizes = create_engine("emulator", ThreadPool(1)).traits, {each.name: each for each in suites.PAPER}[name]
    assert RAW_ROWS[name] <= traits.rows_that_fit(V100_BYTES) < 2 * RAW_ROWS[name]
    for needs in (MemoryNeeds(), clustering.PLAIN_NEEDS._replace(task_per_entry=0)):
        assert next(candidates(sizes.vertices, sizes.edges, needs, traits, V100_BYTES, None)) == 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", RAW_ROWS)
def test_the_papers_graphs_to_scale_are_read_once_and_counted_whole(ledger, monkeypatch, write, name):
    scale, sizes = 2**13, {each.name: each for each in suites.PAPER}[name]
    random, vertices = np.random.default_rng(0), sizes.vertices // scale
    ids = random.permutation(2 * vertices)[:vertices]  # Friendster's ids go up to twice its vertices
    edges = ids[(vertices * random.random((RAW_ROWS[name] // scale, 2)) ** 1.5).astype(int)]
    path, streams, start = write(as_text(edges.tolist(), "\t")), [], Stream.__init__
    monkeypatch.setattr(Stream, "__init__", lambda *given, **more: streams.append(given[1]) or start(*given, **more))
    monkeypatch.setattr("trustkit._native.parse_edges", None)
    monkeypatch.setattr(gpu_engine, "Tuning", lambda: Tuning(most_chunk_rows=Tuning().most_chunk_rows // scale))
    ledger.capacity = V100_BYTES // scale
    with Count().run(path, RunOptions(engine="emulator")) as outcome:
        assert outcome.figures["triangles"] == scipy_triangles(edges)
        assert len(outcome.run.tasks()) == 1 and not outcome.run.log.fallbacks
    assert len(streams) == 1 and 12 * len(edges) < ledger.peak < 0.9 * ledger.capacity


@pytest.mark.parametrize("function", [trustkit.vertex_triangles, trustkit.edge_triangles, trustkit.truss])
def test_edges_that_start_on_the_device_leave_it_only_as_the_result(ledger, device_objects, function):
    edges = np.random.default_rng(1).integers(250, size=(12_000, 2))
    on_device = proxies.arrays.asarray(edges, blocking=True)
    ledger.uploaded = 0
    table = function(on_device, engine="emulator")
    assert table.equals(function(edges, engine="cpu"))
    # The emulator's result is a pandas frame. Beside it, only the vertices' ids and a few figures travel.
    assert ledger.uploaded + ledger.downloaded - table.memory_usage(index=False).sum() < 40 * 250


def test_peeling_neither_waits_nor_allocates_in_each_round(ledger):
    """A band whose ends unravel, a few edges a round."""
    size = 600
    edges = [(at, at + step) for at in range(size) for step in (1, 2) if at + step < size]
    graph = trustkit.load(edges, engine="emulator")
    ledger.waits = ledger.allocations = 0
    assert set(trustkit.truss(graph)["trussness"]) == {3}
    assert ledger.waits < size // 12 and ledger.allocations < size // 2


def test_advice_is_given_once(ledger):
    ledger.capacity = 20_000
    with pytest.raises(trustkit.CapacityError, match="a task does not fit") as refusal:
        trustkit.count_triangles("rmat:11", engine="emulator", partitions=2)
    assert str(refusal.value).count("raise") == 1
