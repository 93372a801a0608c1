"""Peeling, and tables that are made on the device."""

from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from crafted import task_of, tuned
from helpers import cli, generated, rows, simple_graph

import trustkit
from trustkit.algorithms import truss
from trustkit.engines.emulator import ledger
from trustkit.engines.emulator.runtime import EmulatorRuntime


def trussness_by_networkx(graph):
    found, k = {}, 2
    while graph.number_of_edges():
        found |= {tuple(sorted(edge)): k for edge in graph.edges}
        graph = nx.k_truss(graph, k := k + 1)
    return sorted((*edge, k) for edge, k in found.items())


@pytest.fixture
def launches(monkeypatch):
    counted = Counter()

    def launch(runtime, module, kernel, *rest, real=EmulatorRuntime.launch):
        counted[kernel] += 1
        real(runtime, module, kernel, *rest)

    monkeypatch.setattr(EmulatorRuntime, "launch", launch)
    return counted


def test_lists_are_compacted_between_any_two_steps(device_engine, monkeypatch, launches):
    """The hub's list takes a warp several rounds to close up."""
    monkeypatch.setattr(truss, "_STEPS_OF_MANY", 3)
    monkeypatch.setattr(truss, "_STEPS_OF_FEW", 3)
    edges = [*generated("rmat:5").tolist(), *((0, v) for v in range(40, 400)), *combinations((0, 50, 200, 399, 300), 2)]
    assert rows(trustkit.truss(edges, engine=device_engine)) == trussness_by_networkx(simple_graph(edges))
    assert launches["compact_links"] > 1 or device_engine == "gpu"


def test_a_long_cascade_of_small_steps_takes_few_launches(device_engine, monkeypatch, launches):
    """A strip of triangles comes apart from its two ends, in 60 steps. A clique holds each edge of its rim."""
    monkeypatch.setattr(truss, "_STEPS_OF_MANY", 30)
    monkeypatch.setattr(truss, "_STEPS_OF_FEW", 30)
    edges = [(v, v + 1) for v in range(121)]
    edges += [edge for v in range(120) for edge in combinations((v, v + 2, 200 + v, 400 + v), 2)]
    assert rows(trustkit.truss(edges, engine=device_engine)) == trussness_by_networkx(nx.Graph(edges))
    assert launches["peel_steps"] <= 1


@pytest.mark.exhaustive
def test_a_truss_takes_forty_bytes_an_edge(monkeypatch):
    monkeypatch.setattr(ledger, "current", ledger.Ledger())
    edges = [(v, v + step) for v in range(1000) for step in range(1, 21) if v % 25 == 0 or step > 10]
    graph = trustkit.load(edges, engine="emulator")
    ledger.current.peak = ledger.current.used
    block = graph.block
    support = graph.engine.intersect_whole(block, truss.SUPPORT, "pivot")
    graph.engine.run(truss._PEEL, block, support)
    assert ledger.current.peak <= 40 * block.entries + 48 * block.vertices


@pytest.mark.parametrize("spread", [1, 3, 10**9])
@pytest.mark.parametrize("lowest", [5, -7, 2**40])
def test_a_table_uploads_no_integer_ids(monkeypatch, device_engine, lowest, spread):
    edges = np.array(nx.karate_club_graph().edges) * spread + lowest
    graph, expected = trustkit.load(edges, engine=device_engine), simple_graph(edges.tolist())
    monkeypatch.setattr(ledger, "current", ledger.Ledger())
    by_edge = sorted((min(e), max(e), len(list(nx.common_neighbors(expected, *e)))) for e in expected.edges)
    assert rows(trustkit.edge_triangles(graph)) == by_edge
    assert ledger.current.uploaded == 0
    by_vertex = [(vertex, triangles) for vertex, _, triangles, _ in rows(trustkit.vertex_triangles(graph))]
    assert by_vertex == sorted(nx.triangles(expected).items())


def test_edges_under_integer_ids_can_be_made_on_the_host(device_engine, write):
    expected = [(1, 2, 1), (1, 3, 1), (2, 3, 1), (3, 4, 0)]
    path = write("1 2\n2 3\n3 1\n3 4\n")
    assert rows(trustkit.edge_triangles(path, engine=device_engine, frames="pandas")) == expected
    written = cli("edges", path, "--engine", device_engine).stdout.split()[1:]
    assert written == [",".join(map(str, row)) for row in expected]


def test_declared_vertices_without_edges_need_no_upload_either(monkeypatch, device_engine, write):
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n6 6 4\n3 2\n5 2\n5 3\n4 4\n"
    graph = trustkit.load(write(text, "graph.mtx"), engine=device_engine)
    monkeypatch.setattr(ledger, "current", ledger.Ledger())
    found = [(vertex, triangles) for vertex, _, triangles, _ in rows(trustkit.vertex_triangles(graph))]
    assert found == [(1, 0), (2, 1), (3, 1), (4, 0), (5, 1), (6, 0)]
    assert ledger.current.uploaded == 0


@pytest.mark.parametrize("count", [3, 2**19])
def test_edges_whose_positions_leave_few_bits_for_their_counts(device_engine, count):
    engine, last = tuned(device_engine), 2**21 + 4
    lists = {2: [0, 1], last: [1]}
    positions = engine.to_device(np.arange(last, -1, -1, dtype=np.int32))
    counts = engine.to_device(np.array([count, 1, 2], np.int32))
    edges = engine.order_edges(task_of(engine, lists, lists, lists).table, positions, counts, 0)
    found = [engine.to_host(column).tolist() for column in edges.columns(slice(None))]
    assert found == [[0, last - 2, last - 2], [last - 1, last - 1, last], [2, 1, count]]
