"""Groups, and their totals and tables, are put together on the device."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import rows, simple_graph

import trustkit
from trustkit.algorithms.by_group import ByGroup
from trustkit.engines.gpu.engine import GpuEngine

RANDOM = np.random.default_rng(0)
EDGES, GROUPS = RANDOM.integers(300, size=(3000, 2)), RANDOM.integers(3, size=3000)


@pytest.mark.parametrize("function", [trustkit.grouped_stats, trustkit.grouped_squares])
def test_only_a_number_for_each_group_leaves_the_device(ledger, monkeypatch, function):
    before, start = [], ByGroup.__init__
    monkeypatch.setattr(ByGroup, "__init__", lambda *given: before.append(ledger.downloaded) or start(*given))
    found = function(EDGES, by=GROUPS, engine="emulator")
    assert ledger.downloaded - before[0] < 1000  # One column of the 900 vertices would take 7,200.
    np.testing.assert_allclose(rows(found), rows(function(EDGES, by=GROUPS, engine="cpu")), rtol=1e-12)


@pytest.mark.parametrize(
    "function, options",
    [(trustkit.vertex_triangles, {}), (trustkit.edge_triangles, {}), (trustkit.edge_triangles, {"order": "input"})],
)
def test_no_row_of_a_table_passes_through_the_host(ledger, monkeypatch, tmp_path, function, options):
    frame = pd.DataFrame(EDGES % 60, columns=["source", "target"]).assign(part=GROUPS)
    frame.to_csv(path := tmp_path / "g.csv", index=False)
    monkeypatch.setattr(GpuEngine, "frame_on_device", lambda _, columns: columns)  # A GPU's frame stays there.
    columns = function(path, by="part", engine="emulator", **options)
    assert not any(isinstance(column, np.ndarray) for column in columns.values())
    # Only the text goes up. Any column of the 3,000 rows would take 12,000 bytes.
    assert ledger.uploaded < path.stat().st_size + 2000 and ledger.downloaded < 6000


@pytest.mark.parametrize("name", [lambda id: id * 10**9, "v{:02}".format], ids=["numbers", "text"])
@pytest.mark.parametrize("labels", [[7, -2, 2**40], [0.5, -1.5, 2.0], ["b", "a", "c"], [True, False, True]], ids=str)
def test_each_group_gets_its_own_triangles(device_engine, tmp_path, labels, name):
    ends = [[name(id) for id in row] for row in (EDGES[:200] % 15).tolist()]
    frame = pd.DataFrame(ends, columns=["source", "target"]).assign(part=np.array(labels)[GROUPS[:200]])
    frame.to_parquet(path := tmp_path / "g.parquet", row_group_size=90)
    graphs = {part: simple_graph(own[["source", "target"]].values.tolist()) for part, own in frame.groupby("part")}
    on = {"by": "part", "engine": device_engine}
    by_vertex = sorted((part, *each) for part, graph in graphs.items() for each in nx.triangles(graph).items())
    assert [(part, id, found) for part, id, _, found, _ in rows(trustkit.vertex_triangles(path, **on))] == by_vertex

    def row(part, u, v):
        return part, u, v, len(list(nx.common_neighbors(graphs[part], u, v))) * (u != v)

    by_edge = sorted(row(part, *sorted(edge)) for part, graph in graphs.items() for edge in graph.edges)
    assert rows(trustkit.edge_triangles(path, **on)) == by_edge
    assert rows(trustkit.edge_triangles(path, order="input", **on)) == [row(part, u, v) for u, v, part in frame.values]


def test_the_host_and_the_device_may_each_read_some_groups(device_engine, write):
    parts = [
        write("source,target,part\n1,2,7\n2,3,7\n", "a.csv"),
        write('source,target,part\n3,1,"7"\n1,2,10\n', "b.csv"),
    ]
    found = trustkit.edge_triangles(str(parts[0].with_name("*.csv")), by="part", engine=device_engine)
    assert rows(found) == [(7, 1, 2, 1), (7, 1, 3, 1), (7, 2, 3, 1), (10, 1, 2, 0)]
