"""The build's own kernels, and the ranks that keep neighbours together."""

import networkx as nx
import numpy as np
import pytest
from crafted import tuned
from helpers import scipy_triangles

from trustkit.engines.emulator import proxies
from trustkit.engines.gpu import build
from trustkit.engines.gpu.tuning import LocalityTuning, Tuning
from trustkit.structures.task import Task

FOR_SMALL_GRAPHS = Tuning(locality=LocalityTuning(fewest_vertices=100, near_parts=8))


@pytest.mark.parametrize("chunk_rows", [50, 10**6])
@pytest.mark.parametrize("gap", [1, 32, 33, 34, 700])
def test_a_block_with_repeats_and_runs_of_empty_rows(device_engine, chunk_rows, gap):
    random = np.random.default_rng(gap)
    pairs = np.c_[gap * random.integers(1, 20, 700), random.integers(0, 25, 700)].astype(np.int32)
    engine = tuned(device_engine, Tuning(fewest_chunk_rows=chunk_rows, most_chunk_rows=chunk_rows, most_sorted_rows=0))
    block = engine.sort([engine.to_device(pairs.ravel())], None, 21 * gap + 5).map(engine.to_host)
    expected = np.unique(pairs, axis=0)
    assert block.ids.tolist() == expected[:, 1].tolist()
    assert block.offsets.tolist() == np.searchsorted(expected[:, 0], np.arange(21 * gap + 6)).tolist()


@pytest.mark.parametrize(("free_per_row", "is_once"), [(50, True), (30, False)])
def test_rows_are_sorted_once_whenever_that_fits(ledger, monkeypatch, free_per_row, is_once):
    pairs, sizes = np.random.default_rng(0).integers(0, 99, (3000, 2)).astype(np.int32), []
    engine = tuned("emulator")
    chunks = [engine.to_device(part.ravel()) for part in np.array_split(pairs, 7)]
    monkeypatch.setattr(
        proxies, "watchers", [lambda _, name, given, __: name == "sort" and sizes.append(len(given[0]))]
    )
    ledger.capacity = ledger.used + free_per_row * len(pairs)
    assert engine.to_host(engine.sort(chunks, None, 99).ids).tolist() == np.unique(pairs, axis=0)[:, 1].tolist()
    assert sizes == [3000] if is_once else sum(sizes) > 5000


def test_loops_mark_a_vertex_and_are_not_its_degree(device_engine):
    engine = tuned(device_engine)
    degrees = engine.zeros(5, np.uint32)
    chunks = [engine.to_device(np.array(rows, np.int32)) for rows in ([0, 0, 0, 0, 1, 1, 1, 3], [3, 1, 0, 0, 3, 4])]
    assert engine.add_degrees(chunks, degrees) == 4
    assert engine.to_host(degrees).tolist() == [1, 5, 0, 6, 2]
    order, _, connected = engine.rank(degrees)
    assert (engine.to_host(order).tolist(), connected) == ([3, 1, 4, 0], 3)


def test_rows_that_are_oriented_already_go_to_their_blocks(device_engine):
    engine = tuned(device_engine)
    pairs = engine.to_device(np.array([5, 2, 4, 1, 6, 2, 7, 0], np.int32))
    grouped, sizes = build.scatter(engine.device, pairs, None, 2)
    assert (engine.to_host(grouped).tolist(), sizes.tolist()) == ([3, 1, 2, 0, 2, 1, 3, 0], [1, 1, 2, 0])


def test_loops_alone_leave_nothing_to_scatter_or_to_merge(device_engine):
    engine = tuned(device_engine, Tuning(fewest_chunk_rows=1, most_chunk_rows=1, most_sorted_rows=0))
    loops, rank = (engine.to_device(np.array(each, np.int32)) for each in ([0, 0, 1, 1], [1, 0]))
    grouped, sizes = build.scatter(engine.device, loops, rank, 2)
    assert (len(grouped), sizes.tolist()) == (0, [0] * 4)
    assert engine.to_host(engine.sort([loops], rank, 2).offsets).tolist() == [0, 0, 0]


def ranks_of(engine, edges, keeps_locality=True):
    halves = np.array_split(edges.astype(np.int32), 2)
    chunks, degrees = [engine.to_device(half.ravel()) for half in halves], engine.zeros(edges.max() + 1, np.uint32)
    engine.add_degrees(chunks, degrees)
    if keeps_locality:
        engine.keep_locality(chunks, degrees)
    _, rank, connected = engine.rank(degrees)
    assert connected == len(np.unique(edges[edges[:, 0] != edges[:, 1]]))
    assert engine.count(Task.whole(engine.sort(chunks, rank, connected)), "pivot") == scipy_triangles(edges)
    return engine.to_host(rank)


def shuffled(graph):
    random = np.random.default_rng(0)
    return random.permutation(len(graph))[random.permutation(np.array(graph.edges))]


def test_a_shuffled_mesh_gets_its_neighbours_together_again(device_engine):
    edges = shuffled(nx.random_geometric_graph(2000, 0.04, seed=1))
    engine = tuned(device_engine, FOR_SMALL_GRAPHS)
    ranks, by_degree = ranks_of(engine, edges), ranks_of(engine, edges, keeps_locality=False)
    assert np.median(abs(np.diff(ranks[edges]))) < np.median(abs(np.diff(by_degree[edges]))) / 5
    assert np.array_equal(ranks[edges], ranks_of(engine, edges)[edges])


def test_local_ids_keep_their_order_behind_the_hubs(device_engine):
    ring = nx.watts_strogatz_graph(400, 4, 0).edges
    edges = np.array([*ring, (7, 10), (400, 400), *((200, v) for v in range(150, 190))])
    ranks = ranks_of(tuned(device_engine, FOR_SMALL_GRAPHS), edges)
    assert np.argsort(ranks).tolist() == [200, *range(200), *range(201, 401)]


@pytest.mark.parametrize("graph", [nx.gnm_random_graph(1500, 4000, seed=0), nx.barabasi_albert_graph(600, 2, seed=0)])
def test_without_clusters_or_with_hubs_the_order_is_by_degree(device_engine, graph):
    edges, engine = shuffled(graph), tuned(device_engine, FOR_SMALL_GRAPHS)
    assert np.array_equal(ranks_of(engine, edges)[edges], ranks_of(engine, edges, keeps_locality=False)[edges])
