"""A listing on partitions, from disk and on a cluster."""

import gc

import numpy as np
import pyarrow.parquet
import pytest
from helpers import as_text, cli, generated, naive_triangles, rows

import trustkit
from trustkit.algorithms import large_results, listing
from trustkit.scale.spill import Spill

EDGES = generated("rmat:6").tolist()


def listed(graph, **options):
    """An absent arc is NaN, which equals nothing."""
    frames = trustkit.list_triangles(graph, **options)
    return [tuple(None if cell != cell else cell for cell in row) for frame in frames for row in rows(frame)]


@pytest.mark.parametrize("partitions", [1, 2, pytest.param(3, marks=pytest.mark.exhaustive)])
def test_each_triangle_comes_once_and_in_a_fixed_order(engine, place, monkeypatch, write, partitions):
    monkeypatch.setattr(listing, "BATCH_WEDGES", 150)
    options = {"engine": engine, "partitions": partitions, **place}
    found = listed(path := write(as_text(EDGES)), **options)
    assert sorted(found) == naive_triangles(EDGES)
    assert listed(path, limit=200, **options) == found[:200]


@pytest.mark.parametrize(
    "asked", [{"weight": 2, "merge": "sum"}, {"weight": 2, "merge": "max", "kind": ["030T", "210"]}]
)
def test_kinds_and_values_come_from_the_right_blocks(engine, place, asked):
    edges = [(f"v{a}", f"v{b}", 100 * a + b) for a, b in generated("rmat:4").tolist()]
    expected = sorted(listed(edges, engine="cpu", **asked))
    assert expected and sorted(listed(edges, engine=engine, partitions=2, **place, **asked)) == expected


@pytest.mark.parametrize("edges", [[(1, 1)], [(1, 2), (2, 3)]])
def test_without_triangles_there_is_one_empty_frame(engine, place, edges):
    (frame,) = trustkit.list_triangles(edges, directed=True, partitions=2, engine=engine, **place)
    assert list(frame.columns) == ["a", "b", "c", "kind"] and not len(frame)


def test_batches_stay_small_in_every_task(monkeypatch):
    monkeypatch.setattr(listing, "BATCH_WEDGES", 500)
    clique = np.argwhere(np.tri(90, k=-1))
    sizes = [len(frame) for frame in trustkit.list_triangles(clique, partitions=2, engine="cpu")]
    assert sum(sizes) == 90 * 89 * 88 // 6 and max(sizes) <= 500 + 45


@pytest.mark.parametrize("taken", [0, 1, None])
def test_the_files_stay_open_until_the_frames_are_done_with(monkeypatch, taken):
    opened, start, close = set(), Spill.__init__, Spill.close
    monkeypatch.setattr(Spill, "__init__", lambda spill: opened.add(spill) or start(spill))
    monkeypatch.setattr(Spill, "close", lambda spill: opened.discard(spill) or close(spill))
    frames = trustkit.list_triangles(EDGES, partitions=2, memory_limit="2GB", engine="cpu")
    assert opened
    if taken is None:
        list(frames)
    else:
        assert all(len(next(frames)) for _ in range(taken)) and opened
        del frames
        gc.collect(0)
    assert not opened


def test_a_huge_listing_in_parts_is_announced(monkeypatch):
    monkeypatch.setattr(large_results, "MANY_ROWS", 1000)
    with pytest.warns(trustkit.TrustkitWarning, match=r"about 3\d,000 triangles"):
        trustkit.list_triangles(np.argwhere(np.tri(60, k=-1)), partitions=2, engine="cpu")


def test_the_command_lists_a_store(tmp_path):
    trustkit.partition(EDGES, store := tmp_path / "store", partitions=3, engine="cpu")
    cli("list", store, "-o", out := tmp_path / "out.parquet")
    assert sorted(rows(pyarrow.parquet.read_table(out).to_pandas())) == naive_triangles(EDGES)
