"""Graphs shaped like real networks, and what the CPU engine does for them: bundles, local ranks and lean threads."""

from functools import cache
from itertools import pairwise
from math import comb

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from helpers import generated, simple_graph

import trustkit
from trustkit import _native
from trustkit.engines.cpu import CpuEngine
from trustkit.engines.sink import COUNT, PER_VERTEX, SUPPORT
from trustkit.structures.block import Block
from trustkit.structures.task import Task
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.generators import Generator

NETWORKS = ["communities", "cliques", "crawl", "geometric"]


def holey_triangulation(side):
    cells = np.arange(side * side)
    edges = np.concatenate([np.column_stack([cells, (cells + step) % side**2]) for step in (1, side, side + 1)])
    return edges[np.random.default_rng(0).random(len(edges)) < 0.9]


@cache
def sample(spec):
    """Edges, and SciPy's triangles at each: an upper triangle that keeps its zeros."""
    edges = holey_triangulation(300) if spec.endswith("mesh") else generated(spec.removeprefix("shuffled "))
    if spec.startswith("shuffled"):
        edges = np.random.default_rng(1).permutation(edges.max() + 1)[edges]
    a, b = edges[edges[:, 0] != edges[:, 1]].T
    matrix = sp.csr_array((np.ones(2 * len(a), bool), (np.r_[a, b], np.r_[b, a]))).astype(np.int32)
    upper = sp.triu(matrix, format="csr")
    support = sp.csr_array(matrix[upper.tocoo().row] * matrix[upper.indices]).sum(axis=1)
    return edges, sp.csr_array((support, upper.indices, upper.indptr), matrix.shape)


def check(graph, support, **options):
    at_vertex = (support.sum(axis=0) + support.sum(axis=1)) // 2
    assert trustkit.count_triangles(graph, **options) == support.sum() // 3
    assert (trustkit.edge_triangles(graph, **options)["triangles"] == support.data).all()
    vertices = trustkit.vertex_triangles(graph, **options)
    assert (vertices["triangles"] == np.pad(at_vertex, (0, 64))[vertices["vertex"]]).all()


@pytest.mark.parametrize("simd", sorted(_native.simd_paths()))
@pytest.mark.parametrize("order", ["rank", "tree"])
@pytest.mark.parametrize("spec", ["cliques:11", "crawl:10", "rmat:10", "random:9"])
def test_bundles_on_every_simd_path(monkeypatch, simd, spec, order):
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    monkeypatch.setenv("TRUSTKIT_BATCHES", order)
    edges, support = sample(spec)
    graph = trustkit.load(edges, engine="cpu")
    assert _native.plan_bundles(Task.whole(graph.block)) == order
    for options in ({}, {"splits": 3}, {"partitions": 2}):
        check(graph, support, method="pivot", **options)


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["geometric:16", "mesh"])
def test_an_input_with_locality_keeps_its_order(spec):
    edges, support = sample(spec)
    graph = trustkit.load(edges, engine="cpu")
    assert (np.diff(graph.labels.seen[: graph.block.vertices]) > 0).mean() > 0.999
    assert _native.plan_bundles(Task.whole(graph.block)) == ("none" if spec == "mesh" else "rank")
    check(graph, support)
    shuffled = np.random.default_rng(0).permutation(edges.max() + 1)[edges]
    ranked = trustkit.load(shuffled, engine="cpu").labels.seen
    assert (np.diff(np.bincount(shuffled.ravel())[ranked]) <= 0).all()


@pytest.mark.parametrize("hubs", [9_000, 16_382, pytest.param(16_383, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("order", ["rank", "tree"])
def test_rows_that_fill_a_bundle_or_are_too_long_for_one(monkeypatch, hubs, order):
    """Two paths of hubs, each with 20 pages that name all its hubs."""
    page, hub = np.divmod(np.arange(40 * hubs, dtype=np.int32), hubs)
    path = np.flatnonzero(np.arange(2 * hubs) % hubs).astype(np.int32)
    pairs = np.column_stack([np.r_[page + 2 * hubs, path], np.r_[hub + page // 20 * hubs, path - 1]]).ravel()
    engine = CpuEngine(ThreadPool(2))
    block = engine.sort([pairs], None, 2 * hubs + 40)
    monkeypatch.setenv("TRUSTKIT_BATCHES", order)
    assert engine.count(Task.whole(block), "pivot") == 40 * (hubs - 1)
    assert (engine.intersect_whole(block, PER_VERTEX, "pivot")[2 * hubs :] == hubs - 1).all()
    assert (engine.intersect_whole(block, SUPPORT, "pivot")[: len(path)] == 20).all()


def test_a_clique_has_the_same_count_everywhere():
    graph = trustkit.load(np.triu_indices(1100, 1), engine="cpu")
    assert _native.plan_bundles(Task.whole(graph.block)) != "none"
    assert set(trustkit.vertex_triangles(graph)["triangles"]) == {comb(1099, 2)}
    assert set(trustkit.edge_triangles(graph)["triangles"]) == {1098}


@pytest.mark.parametrize("simd", sorted(_native.simd_paths()))
@pytest.mark.parametrize("flaws", [0, 30, 600])
def test_long_rows_that_start_alike_and_then_part(monkeypatch, simd, flaws):
    """Overlapping cliques, in which some pairs are flipped."""
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    rng = np.random.default_rng(flaws)
    joined = np.zeros((700, 700), bool)
    for size in (300, 170, 100, 41):
        members = rng.choice(700, size, replace=False)
        joined[np.ix_(members, members)] = True
    joined[*rng.integers(700, size=(2, flaws))] ^= True
    upper = np.triu(joined, 1).astype(float)
    graph = trustkit.load(np.nonzero(upper), engine="cpu")
    for order in ("rank", "tree"):
        monkeypatch.setenv("TRUSTKIT_BATCHES", order)
        assert trustkit.count_triangles(graph, method="pivot") == (upper @ upper * upper).sum()


@pytest.mark.parametrize(("rows", "expected"), [(50_000, "trust"), (300_000, "pivot")])
def test_auto_turns_to_the_pivot_sooner_once_rows_outgrow_the_cache(monkeypatch, rows, expected):
    monkeypatch.setenv("TRUSTKIT_BATCHES", "none")
    band = np.arange(rows, dtype=np.int32)[:, None] + np.arange(20, dtype=np.int32)
    block = Block(20 * np.r_[np.zeros(20, np.int64), : rows + 1], band.ravel())
    assert CpuEngine(ThreadPool(1)).choose_method(Task.whole(block)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["shuffled mesh", "mesh"])
def test_many_threads_keep_arrays_for_only_some_vertices(spec, method):
    edges, support = sample(spec)
    graph = trustkit.load(edges, engine="cpu", threads=64)
    check(graph, support, method=method)
    assert trustkit.triad_census(edges, engine="cpu", threads=64, method=method) == trustkit.triad_census(
        edges, engine="cpu", threads=1, method=method
    )


def test_auto_weighs_the_shape_and_the_sink():
    def chosen(spec, sink):
        graph = trustkit.load(spec, engine="cpu", threads=2)
        task = Task.whole(graph.block)
        return graph.engine.choose_method(task, sink), _native.plan_bundles(task) != "none"

    assert chosen("cliques:15", COUNT) == chosen("crawl:16", COUNT) == ("pivot", True)
    assert chosen("rmat:16", COUNT) == chosen("communities:16", SUPPORT) == ("pivot", False)
    assert chosen("communities:16", COUNT) == chosen("communities:16", PER_VERTEX) == ("trust", False)
    assert chosen("random:14", COUNT) == chosen("random:14", SUPPORT) == ("trust", False)


@pytest.mark.parametrize(
    ("spec", "order"),
    [("geometric:14", "tree"), ("cliques:12", "tree"), ("communities:14", "none"), ("random:12", "none")],
)
def test_a_small_graph_is_bundled_by_its_tree_or_not_at_all(spec, order):
    assert _native.plan_bundles(Task.whole(trustkit.load(spec, engine="cpu").block)) == order


@pytest.mark.parametrize("kind", NETWORKS)
def test_a_network_depends_on_its_seed_and_not_on_its_pieces(kind):
    generator = Generator.parse(f"{kind}:10")
    whole, cuts = generator.pairs(0, generator.rows), [0, 7, 1000, 1001, 9999, generator.rows]
    assert (np.concatenate([generator.pairs(*ends) for ends in pairwise(cuts)]) == whole).all()
    assert 0 <= whole.min() <= whole.max() < 2**10
    assert not np.array_equal(generated(f"{kind}:10:1").ravel(), whole)
    for scale in (1, 2, 5):
        assert generated(f"{kind}:{scale}").max(initial=0) < 2**scale


def test_networks_have_their_shapes():
    found = {kind: trustkit.stats(f"{kind}:14", engine="cpu") for kind in NETWORKS}
    skew = {kind: each["max_degree"] / each["mean_degree"] for kind, each in found.items()}
    assert all(16 < each["mean_degree"] < 48 for each in found.values())
    assert found["geometric"]["mean_degree"] == pytest.approx(32, rel=0.1) and skew["geometric"] < 2
    assert found["geometric"]["transitivity"] == pytest.approx(1 - 3 * 3**0.5 / (4 * np.pi), rel=0.05)
    assert min(skew["communities"], skew["cliques"], skew["crawl"]) > 10
    assert min(found["cliques"]["average_clustering"], found["crawl"]["average_clustering"]) > 0.5


def test_every_engine_counts_the_networks(engine):
    for kind in NETWORKS:
        assert trustkit.count_triangles(f"{kind}:6", engine=engine) == sample(f"{kind}:6")[1].sum() // 3


@pytest.mark.parametrize("spec", ["cliques:13", "geometric:13", "rmat:12"])
def test_threads_that_meet_at_a_vertex_peel_the_same_trusses(spec):
    """One thread takes no locks, and the test above holds the method to NetworkX."""
    graph = trustkit.load(spec, engine="cpu")
    alone = trustkit.truss(graph, threads=1)
    assert all(trustkit.truss(graph, threads=threads).equals(alone) for threads in (2, 5, 16))


@pytest.mark.parametrize("simd", sorted(_native.simd_paths()))
@pytest.mark.parametrize("order", ["rank", "tree"])
def test_sums_by_bundles(monkeypatch, simd, order):
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    monkeypatch.setenv("TRUSTKIT_BATCHES", order)
    graph = simple_graph(generated("cliques:9").tolist())
    found = trustkit.similarity("cliques:9", measures=["adamic_adar"], method="pivot", threads=3)
    pairs = list(zip(found["source"].tolist(), found["target"].tolist(), strict=True))
    assert found["common"].tolist() == [len(graph[a].keys() & graph[b].keys()) for a, b in pairs]
    assert found["adamic_adar"].tolist() == pytest.approx([score for *_, score in nx.adamic_adar_index(graph, pairs)])
