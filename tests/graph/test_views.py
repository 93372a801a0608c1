"""The views of a graph, against NetworkX, and how they are kept."""

import networkx as nx
import numpy as np
import pytest
from helpers import generated, rows, simple_graph

import trustkit
from trustkit.graph import views

EDGES = generated("rmat:6")
GRAPH = simple_graph(EDGES.tolist())


@pytest.fixture
def graph(engine):
    loaded = trustkit.load(EDGES, engine=engine)
    with loaded.engine.session():
        yield loaded


def lists(graph, block):
    """Returns each vertex's list, under the user's ids."""
    block, ids = block.map(graph.engine.to_host), graph.labels.seen
    inner = np.split(block.ids, block.offsets[1:-1])
    assert all((np.diff(each) > 0).all() for each in inner)
    return {ids[at]: set(ids[each]) for at, each in enumerate(inner)}


def test_degrees_and_whole_lists(graph):
    degrees = graph.engine.to_host(views.degrees(graph))
    assert dict(zip(graph.labels.seen, degrees, strict=False)) == dict(GRAPH.degree)
    assert lists(graph, views.neighbours(graph)) == {vertex: set(GRAPH[vertex]) for vertex in GRAPH}


def test_the_other_orientation(graph):
    down, up = lists(graph, graph.block), lists(graph, views.upward(graph))
    assert {(a, b) for a in down for b in down[a]} == {(b, a) for a in up for b in up[a]}


def test_the_lists_of_a_few_vertices(graph):
    found = lists(graph, views.neighbours_of(graph, graph.engine.to_device(np.array([3, 20], np.int32))))
    wanted = graph.labels.seen[[3, 20]]
    assert {vertex: each for vertex, each in found.items() if each} == {vertex: set(GRAPH[vertex]) for vertex in wanted}


def test_a_subgraph(graph):
    members = np.arange(1, 40, 2)
    found = trustkit.edge_triangles(views.subgraph(graph, members))
    part = GRAPH.subgraph(graph.labels.seen[members])
    assert rows(found) == sorted((*sorted(edge), len(nx.common_neighbors(part, *edge))) for edge in part.edges)


def test_views_are_made_once_and_kept_within_their_limit(graph):
    degrees = views.degrees(graph)
    assert views.degrees(graph) is degrees
    graph.views.limit = views.upward(graph).nbytes
    assert views.neighbours(graph) is not views.neighbours(graph)
    graph.views.clear()
    views.degrees(graph), views.upward(graph)
    assert "degrees" not in graph.views and graph.views.nbytes == graph.views.limit


def test_a_table_may_be_changed_without_changing_the_next(graph):
    expected = rows(trustkit.vertex_triangles(graph))
    changed = trustkit.vertex_triangles(graph)
    for name in ("vertex", "degree"):
        changed[name] += 1
    assert rows(trustkit.vertex_triangles(graph)) == expected


def test_views_give_way_when_a_device_runs_out(ledger):
    graph = trustkit.load(EDGES, engine="emulator")
    views.neighbours(graph)
    ledger.refuses = lambda number: "neighbours" in graph.views
    assert trustkit.count_triangles(graph) == sum(nx.triangles(GRAPH).values()) // 3
