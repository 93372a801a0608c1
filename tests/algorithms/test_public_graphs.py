"""Public graphs with known answers. TRUSTKIT_TEST_GRAPHS names a folder with them and an expected.tsv."""

import csv
import os
from pathlib import Path

import pytest

import trustkit

FOLDER = os.environ.get("TRUSTKIT_TEST_GRAPHS")
KNOWN = list(csv.DictReader(Path(FOLDER, "expected.tsv").read_text().splitlines(), delimiter="\t")) if FOLDER else []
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
