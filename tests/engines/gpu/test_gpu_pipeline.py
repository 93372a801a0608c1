"""The pipeline on a device, with cuDF and without."""

import networkx as nx
import numpy as np
import pytest
from helpers import generated, rows, scipy_triangles, simple_graph

import trustkit
from trustkit.bench.card.cases import FORMS, all_cases
from trustkit.bench.card.comparison import Sample, disagreement
from trustkit.engines.emulator import proxies
from trustkit.engines.emulator.libraries import NEWEST_CUPY
from trustkit.engines.gpu import engine as gpu_engine
from trustkit.engines.gpu.tuning import Tuning
from trustkit.engines.kernel import Kernel
from trustkit.graph import views
from trustkit.graph.reordering import reordered
from trustkit.structures.task import Task


def test_reorderings_follow_the_paper(device_engine):
    edges = np.concatenate([generated("rmat:8"), np.transpose(np.triu_indices(104, 1)) + 200])
    graph = trustkit.load(edges, engine=device_engine)
    engine, host = graph.engine, graph.block.map(graph.engine.to_host)
    lists = [ids.tolist() for ids in np.split(host.ids, host.offsets[1:-1])]
    indegree = np.bincount(host.ids, minlength=host.vertices)
    by_indegree = sorted(range(host.vertices), key=lambda v: -indegree[v])
    assert engine.to_host(engine.reorder(graph.block, "indegree").ranks).tolist() == by_indegree

    by_collective = sorted(range(host.vertices), key=lambda u: -sum(len(lists[v]) for v in lists[u]))
    numbered = dict.fromkeys([*(v for u in by_collective for v in lists[u]), *range(host.vertices)])
    by_class = sorted(numbered, key=lambda v: 0 if len(lists[v]) > 100 else 1 if len(lists[v]) >= 2 else 2)
    assert engine.to_host(engine.reorder(graph.block, "outdegree").ranks).tolist() == by_class


@pytest.mark.parametrize("how", ["indegree", "outdegree"])
def test_reordering_changes_no_added_column(device_engine, how):
    edges, on = generated("rmat:5"), {"engine": device_engine, "reorder": how}
    graph = simple_graph(edges.tolist())
    graph.add_node(99)
    found = trustkit.vertex_triangles([*edges.tolist(), (99, 99)], add="square_clustering,component", **on)
    assert {row[0]: row[4] for row in rows(found)} == pytest.approx(nx.square_clustering(graph))
    assert rows(found)[-1][::5] == (99, nx.number_connected_components(graph) - 1)
    for a, b, _, cliques in rows(trustkit.edge_triangles(edges, add="cliques4", **on)):
        assert cliques == graph.subgraph(nx.common_neighbors(graph, a, b)).size()


def test_a_kernel_that_needs_lower_ids_is_never_given_a_reordered_block():
    graph = reordered(trustkit.load("rmat:5", engine="emulator"), "indegree")
    for step in (
        lambda: graph.engine.run(Kernel(gpu=lambda device, block: None), graph.block),
        lambda: graph.engine.count(Task.whole(graph.block), "pivot"),
        lambda: views.neighbours(graph),
    ):
        with pytest.raises(TypeError, match="lower ids"):
            step()


def test_no_column_passes_cudfs_row_limit(monkeypatch):
    monkeypatch.setattr(gpu_engine, "Tuning", lambda: Tuning(most_chunk_rows=500, most_sorted_rows=0))
    lengths = []
    watcher = lambda owner, name, args, kwargs: name == "DataFrame" and lengths.extend(map(len, args[0].values()))  # noqa: E731
    monkeypatch.setattr(proxies, "watchers", [watcher])
    assert trustkit.count_triangles("rmat:9", engine="emulator") == scipy_triangles(generated("rmat:9"))
    assert 0 < max(lengths) <= 2000


@pytest.mark.parametrize(
    "hazard",
    [
        lambda xp, array, frame: xp.repeat(array, array),
        lambda xp, array, frame: array.repeat(array),
        lambda xp, array, frame: xp.add.at(array, array, 1),
        lambda xp, array, frame: xp.bincount(array),
        lambda xp, array, frame: frame["a"].astype("str").str,
        lambda xp, array, frame: xp.sort(array),
        lambda xp, array, frame: array.argsort(),
        lambda xp, array, frame: xp.maximum.at(array / 2, array, 0.1),
        lambda xp, array, frame: xp.minimum.at(array / 2, array, 0.1),
        lambda xp, array, frame: xp.asarray(np.zeros(1 << 21), blocking=True),
        lambda xp, array, frame: frame["a"].astype("Int64").to_cupy(),
        lambda xp, array, frame: frame["a"].astype("category").to_arrow(),
        lambda xp, array, frame: proxies.frames.Series(array.astype(np.float16)),
    ],
)
def test_the_emulator_refuses_what_would_crash_or_crawl(hazard):
    array = proxies.arrays.arange(3, dtype=np.int64)
    with pytest.raises((TypeError, AssertionError), match=r"CuPy|cuDF|scratch"):
        hazard(proxies.arrays, array, proxies.frames.DataFrame({"a": array, "b": array}))


@pytest.mark.parametrize(
    "name",
    [
        *("vertex_triangles from " + form for form in FORMS),
        "edge_triangles partitions=3",
        "edge_triangles reorder=outdegree",
        "list_triangles kind=030T",
    ],
)
def test_without_cudf(cupy_alone, device_objects, monkeypatch, name):
    owners = set()
    monkeypatch.setattr(proxies, "watchers", [lambda owner, *rest: owners.add(owner)])
    assert disagreement(all_cases()[name], Sample("rmat:5", generated("rmat:5").T), "emulator", 1) is None
    assert NEWEST_CUPY in owners and not any("cudf" in owner for owner in owners)


def test_without_cudf_device_arrays_still_stay_on_the_device(cupy_alone, device_objects, ledger):
    sources, targets = (proxies.arrays.asarray(end.repeat(50), blocking=True) for end in generated("rmat:5").T)
    graph = trustkit.load((sources, targets, (sources + targets) / 4), weight=2, engine="emulator")
    assert ledger.downloaded < len(sources)
    assert trustkit.count_triangles(graph) == scipy_triangles(generated("rmat:5"))
