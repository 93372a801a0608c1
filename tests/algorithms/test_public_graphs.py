"""Public graphs with known answers. TRUSTKIT_TEST_GRAPHS names a folder with them and its tables of answers."""

import csv
import os
from pathlib import Path

import pytest

import trustkit

FOLDER = os.environ.get("TRUSTKIT_TEST_GRAPHS")
KNOWN = list(csv.DictReader(Path(FOLDER, "expected.tsv").read_text().splitlines(), delimiter="\t")) if FOLDER else []
PATTERNS = Path(FOLDER or "", "patterns.tsv")
KNOWN_PATTERNS = list(csv.DictReader(PATTERNS.read_text().splitlines(), delimiter="\t")) if PATTERNS.exists() else []
EMULATED_EDGES = 100_000


@pytest.mark.skipif(not FOLDER, reason="TRUSTKIT_TEST_GRAPHS is not set")
@pytest.mark.filterwarnings("ignore::trustkit.TrustkitWarning")
@pytest.mark.parametrize("known", KNOWN, ids=[known["file"] for known in KNOWN])
def test_known_answers(engine, known):
    if engine == "emulator" and int(known["edges"]) > EMULATED_EDGES:
        pytest.skip("too large to emulate in a test")
    graph = trustkit.load(Path(FOLDER, known["file"]), engine=engine)
    assert (graph.report.connected_vertices, graph.report.edges) == (int(known["vertices"]), int(known["edges"]))
    for method in ("trust", "pivot"):
        assert trustkit.count_triangles(graph, method=method) == int(known["triangles"])
    found = trustkit.stats(graph)
    assert found["transitivity"] == pytest.approx(float(known["transitivity"]), abs=1e-9)
    average = found["average_clustering"] * found["vertices"] / graph.report.connected_vertices
    assert average == pytest.approx(float(known["average_clustering"]), abs=1e-9)
    assert trustkit.truss(graph)["trussness"].max() == int(known["max_truss_k"])


@pytest.mark.filterwarnings("ignore::trustkit.TrustkitWarning")
@pytest.mark.parametrize("known", KNOWN_PATTERNS, ids=[known["file"] for known in KNOWN_PATTERNS])
def test_known_patterns(known):
    graph = trustkit.load(Path(FOLDER, known["file"]), engine="cpu")
    found = {f"cliques{k}": trustkit.count_cliques(graph, k) for k in (4, 5, 6)} | trustkit.graphlet_census(graph)
    assert found.pop("clique") == found["cliques4"]
    found["squares"] = trustkit.count_squares(graph)
    assert found == {name: int(known[name]) for name in found}
    largest = int(known["largest_clique"])
    assert trustkit.count_cliques(graph, largest) > trustkit.count_cliques(graph, largest + 1) == 0
    sums = trustkit.vertex_triangles(graph, add="orbits").sum()
    orbits = {"path": (4, 2), "star": (7, 1), "cycle": (8, 4), "paw": (9, 1), "diamond": (12, 2)}
    assert all(sums[f"orbit{orbit}"] == times * found[name] for name, (orbit, times) in orbits.items())
