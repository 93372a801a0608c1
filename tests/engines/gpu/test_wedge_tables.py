"""Wedges are added up in tiles that suit the card, and many matches are chosen without a sort of all candidates."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import generated, rows

import trustkit
from trustkit.algorithms import recommend
from trustkit.engines import wedge_classes
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.runtime import CardLimits
from trustkit.engines.wedge_classes import SumKind


def spread_out():
    """Vertex 0 has a few long lists, of which most end at a dense core. Vertex 1 has many short lists."""
    random = np.random.default_rng(0)
    long = [(w, v) for w in range(10, 30) for v in (*random.integers(100, 160, 50), *random.integers(200, 4000, 70))]
    short = [(w, v) for w in range(4000, 4400) for v in random.integers(100, 4000, 5)]
    edges = [*((0, w) for w in range(10, 30)), *((1, w) for w in range(4000, 4400)), *long, *short]
    return np.column_stack([edges, random.random(len(edges))])


SPREAD = spread_out()


@pytest.fixture
def launched(monkeypatch):
    """Each kernel's table, with the shared bytes and the global scratch that it was given."""
    seen, launch = {}, Device.launch

    def noting(device, file, kernel, *given, shared=0):
        if table := next((table for table in wedge_classes.TABLES if table in kernel), None):
            seen[table] = shared, given[-2].nbytes
        launch(device, file, kernel, *given, shared=shared)

    monkeypatch.setattr(Device, "launch", noting)
    return seen


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.exhaustive)], ids=["calm", "harsh"])
def small_tiles(monkeypatch, request):
    monkeypatch.setattr(SumKind, "tile_bytes", lambda kind, _: 256 * kind.bytes)
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", request.param)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": "common", "top": 130},
        {"measure": "adamic_adar", "top": 3},
        {"weight": 2, "merge": "max", "measure": "cosine"},
        {"min_score": 0.01},
    ],
    ids=str,
)
def test_matches_from_many_tiles(device_engine, small_tiles, launched, options):
    edges, options = SPREAD if "weight" in options else SPREAD[:, :2], {"only": [0, 1, 10, 100], **options}
    found = trustkit.recommend(edges, engine=device_engine, **options)
    assert rows(found) == rows(trustkit.recommend(edges, engine="cpu", **options))
    assert launched.keys() >= {"ManyWedges", "ManyLists"}


@pytest.mark.parametrize("leaves", [180, 1400, 2000])  # Each takes another class of table.
@pytest.mark.parametrize("top", [3, 128, 130])
def test_equal_scores_that_overflow_their_room_go_by_id(device_engine, leaves, top):
    ids = np.random.default_rng(0).permutation(leaves) + 1
    edges = [(0, leaf) for leaf in ids.tolist()]
    found = trustkit.recommend(edges, top=top, measure="overlap", only=[1, 7], engine=device_engine)
    others = {u: [v for v in range(1, top + 2) if v != u][:top] for u in (1, 7)}
    assert rows(found) == [(u, v, rank, 1.0) for u in others for rank, v in enumerate(others[u], 1)]


def test_pairs_from_many_tiles(device_engine, small_tiles, launched):
    pairs = [(u, v) for u in (0, 1) for v in np.unique(SPREAD[:, 1].astype(int))[::2].tolist()]
    options = {"weight": 2, "merge": "max", "measures": "common"}
    found = trustkit.similarity(SPREAD, pairs, engine=device_engine, **options)
    assert rows(found) == rows(trustkit.similarity(SPREAD, pairs, engine="cpu", **options))
    assert launched.keys() == {"ManyWedges", "ManyLists"}


def test_squares_from_many_tiles(device_engine, small_tiles, launched, monkeypatch):
    monkeypatch.setattr(SumKind, "tile_bytes", lambda kind, _: 64)
    monkeypatch.setattr(wedge_classes, "BLOCK_SLOTS", 256)
    monkeypatch.setattr(wedge_classes, "TILED_THREADS", 30)  # More lists than this go to global memory.
    monkeypatch.setattr(wedge_classes, "_WEDGES_PER_SEARCH", 100)
    edges = generated("rmat:7")
    for function in trustkit.vertex_triangles, trustkit.edge_triangles:
        found = function(edges, add="squares", engine=device_engine)
        assert rows(found) == rows(function(edges, add="squares", engine="cpu"))
    assert launched.keys() >= {"ManyWedges", "ManyLists"}


@pytest.mark.parametrize(("card", "shared_kib", "tile_kib"), [("V100", 96, 23), ("L4", 100, 24), ("H100", 228, 67)])
def test_tiles_fill_the_cards_shared_memory_and_need_no_cell_for_each_vertex(
    monkeypatch, launched, card, shared_kib, tile_kib
):
    monkeypatch.setattr(EmulatorRuntime, "limits", CardLimits(shared_kib << 10, 1 << 20))
    edges = np.concatenate([SPREAD[:, :2].astype(int), np.arange(10_000, 30_000).reshape(-1, 2)])
    trustkit.recommend(edges, only=[0], engine="emulator")
    assert launched == {"ManyWedges": (tile_kib << 10, 0)}


@pytest.mark.gpu
@pytest.mark.parametrize(("shared", "asked"), [(1 << 10, None), (60 << 10, 60 << 10)])
def test_a_kernel_asks_for_large_shared_memory(monkeypatch, shared, asked):
    from trustkit.engines.gpu import cuda

    function = SimpleNamespace(shared_size_bytes=8 << 10, max_dynamic_shared_size_bytes=None)
    monkeypatch.setitem(cuda._compiled, "module", SimpleNamespace(get_function=lambda kernel: function))
    cuda.CudaRuntime(trustkit.gpu_status().libraries)._function("module", "kernel", shared)
    assert function.max_dynamic_shared_size_bytes == asked


@pytest.mark.parametrize("options", [{"top": 130}, {"min_score": 0.05}, {"min_score": 0.001, "top": 130}], ids=str)
def test_many_matches_take_no_sort_and_batches_that_follow_the_answer(monkeypatch, options):
    edges, only = SPREAD[:, :2], range(10, 30)
    expected, calls = rows(trustkit.recommend(edges, only=only, engine="cpu", **options)), Counter()
    monkeypatch.setattr(recommend, "BATCH_ROWS", 1600)
    monkeypatch.setattr(
        Device, "launch_over", lambda *given, real=Device.launch_over: calls.update([given[2]]) or real(*given)
    )
    monkeypatch.setattr(proxies, "watchers", [lambda owner, name, *_: calls.update([name])])
    assert rows(trustkit.recommend(edges, only=only, engine="emulator", **options)) == expected
    assert calls["argsort"] <= 3  # These order the vertices.
    # A vertex has about a thousand candidates. It gets room for twice the top and a block's round, or for its matches.
    assert calls["pack_matches"] <= (7 if "top" in options else 1)
