"""The NetworkX backend, on our cases and on NetworkX's own tests."""

import os
import re
import subprocess
import sys
from collections import Counter
from itertools import product

import networkx as nx
import pytest
from helpers import edge_lists
from hypothesis import given, settings

import trustkit
from trustkit.nx_backend import Backend
from trustkit.nx_info import FUNCTIONS


@given(edges=edge_lists(least=1))
def test_answers_match(edges):
    graph = nx.relabel_nodes(nx.Graph(edges), lambda v: (v, "x") if v % 2 else v)
    some = list(graph)[::2]
    for function, arguments in [
        *(
            (function, arguments)
            for function in (nx.triangles, nx.clustering)
            for arguments in ((), (some,), (some[0],))
        ),
        (nx.average_clustering, ()),
        (nx.average_clustering, (some,)),
        (nx.transitivity, ()),
    ]:
        assert function(graph, *arguments, backend="trustkit") == pytest.approx(function(graph, *arguments))
    for nbunch in (None, some):
        ours, theirs = (
            list(map(frozenset, nx.all_triangles(graph, nbunch, backend=name))) for name in ("trustkit", "networkx")
        )
        assert len(ours) == len(theirs) and set(ours) == set(theirs)


def test_k_truss_keeps_attributes():
    graph = nx.karate_club_graph()
    assert nx.utils.graphs_equal(nx.k_truss(graph, 4, backend="trustkit"), nx.k_truss(graph, 4))


@settings(max_examples=10)
@given(edges=edge_lists(vertices=12, least=1))
def test_directions_and_weights(edges):
    """With loops, which may have the largest weight, and with edges that have none."""
    weighted = [(str(a), str(b), {"w": at % 7 - 1.5} if at % 5 else {}) for at, (a, b) in enumerate(edges)]
    for graph in (nx.Graph(weighted), nx.DiGraph(weighted)):
        for function, options in product((nx.clustering, nx.average_clustering), ({}, {"weight": "w"})):
            assert function(graph, **options, backend="trustkit") == pytest.approx(function(graph, **options))
        assert nx.transitivity(graph, backend="trustkit") == pytest.approx(nx.transitivity(graph))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assert nx.triadic_census(graph, backend="trustkit") == nx.triadic_census(graph)
    graph = nx.Graph(graph)
    assert nx.generalized_degree(graph, backend="trustkit") == nx.generalized_degree(graph)
    for function, pairs in product(
        (nx.jaccard_coefficient, nx.adamic_adar_index, nx.resource_allocation_index), (None, graph.edges)
    ):
        expected = [(a, b, pytest.approx(score)) for a, b, score in function(graph, pairs)]
        assert list(function(graph, pairs, backend="trustkit")) == expected


def turned(cycle, is_directed):
    """Returns all the ways to write a cycle."""
    ways = [tuple(cycle[at:] + cycle[:at]) for at in range(len(cycle))]
    return frozenset(ways if is_directed else ways + [way[::-1] for way in ways])


@settings(max_examples=10)
@given(edges=edge_lists(vertices=9))
def test_cliques_and_cycles(edges):
    """With loops, parallel edges, a node without edges, and nodes of several types."""
    for kind in (nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph):
        graph = nx.relabel_nodes(kind(edges), lambda v: (v, "x") if v % 2 else v)
        graph.add_node("alone")
        for bound in (0, 1, 2, 5):
            ours, theirs = (
                Counter(turned(cycle, graph.is_directed()) for cycle in nx.simple_cycles(graph, bound, backend=name))
                for name in ("trustkit", "networkx")
            )
            assert ours == theirs
        some = (
            [] if graph.is_directed() else [None, ["alone"], list(graph)[:1], max(nx.find_cliques(graph), key=len)[:2]]
        )
        for nodes in some:
            ours, theirs = (
                Counter(map(frozenset, nx.find_cliques(graph, nodes, backend=name)))
                for name in ("trustkit", "networkx")
            )
            assert ours == theirs


def test_nodes_that_are_no_clique_are_refused():
    for nodes in ([0, 2], [0, 0], ["absent"]):
        with pytest.raises(ValueError, match="do not form a clique"):
            list(nx.find_cliques(nx.path_graph(3), nodes, backend="trustkit"))


def test_a_negative_length_bound_is_refused_as_in_networkx():
    for name in ("trustkit", "networkx"):
        with pytest.raises(ValueError, match="must be non-negative"):
            list(nx.simple_cycles(nx.cycle_graph(3), -1, backend=name))


def test_it_declines_what_it_cannot_do_exactly():
    for function, graph, options in (
        (nx.clustering, nx.MultiGraph([(1, 2)]), {}),
        (nx.clustering, nx.Graph([(1, 2, {"w": float("nan")})]), {"weight": "w"}),
        (nx.triadic_census, nx.DiGraph([(1, 2)]), {"nodelist": [1]}),
        (nx.simple_cycles, nx.cycle_graph(3), {}),
        (nx.simple_cycles, nx.cycle_graph(40), {"length_bound": 40}),
        (nx.jaccard_coefficient, nx.Graph([(1, 1), (1, 2)]), {}),
    ):
        with pytest.raises(NotImplementedError):
            function(graph, backend="trustkit", **options)


def test_importing_networkx_loads_almost_none_of_it():
    code = "import sys, networkx; print(*sorted(name for name in sys.modules if name.startswith('trustkit')))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["trustkit", "trustkit.nx_info"]


SPY = """
from trustkit.nx_backend import Backend
from trustkit.nx_info import FUNCTIONS

def spy(name, function):
    def call(*args, **kwargs):
        result = function(*args, **kwargs)
        print(f"answered by trustkit: {name};")
        return result
    return staticmethod(call)

for name in FUNCTIONS:
    setattr(Backend, name, spy(name, getattr(Backend, name)))
"""


@pytest.mark.slow
def test_networkxs_own_tests_pass_and_the_backend_answers(tmp_path, write):
    write(SPY, "spy.py")
    names = "cluster", "core", "triads", "link_prediction", "clique", "cycles::TestCycleEnumeration"
    modules = [f"networkx.algorithms.tests.test_{name}" for name in names]
    modules.append("networkx.algorithms.bipartite.tests.test_cluster")
    absent = set() if hasattr(nx.bipartite, "butterflies") else {"butterflies"}  # It came with NetworkX 3.7.
    environment = {**os.environ, "NETWORKX_TEST_BACKEND": "trustkit", "NETWORKX_FALLBACK_TO_NX": "True"}
    environment["PYTHONPATH"] = str(tmp_path)
    command = [sys.executable, "-m", "pytest", "-qs", "-p", "spy", "-p", "no:cacheprovider", "--pyargs", *modules]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=tmp_path)
    assert done.returncode == 0, done.stdout[-3000:]
    assert set(re.findall(r"answered by trustkit: (\w+);", done.stdout)) == set(FUNCTIONS) - absent


def test_a_call_for_one_node_does_not_go_through_the_graph(monkeypatch):
    graph = nx.karate_club_graph()
    expected, converted = nx.clustering(graph), Backend.convert_from_nx(graph)
    Backend.triangles(converted, 0)
    monkeypatch.setattr(nx.Graph, "__iter__", None)
    assert {node: Backend.clustering(converted, node) for node in expected} == pytest.approx(expected)


def test_unasked_it_leaves_a_few_nodes_to_networkx(monkeypatch):
    graph, loads = nx.path_graph(200), []
    monkeypatch.setattr(
        trustkit, "load", lambda graph, load=trustkit.load, **how: loads.append(1) or load(graph, **how)
    )
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["trustkit"])
    assert (nx.triangles(graph, 3), nx.clustering(graph, nodes=[3, 4]), loads) == (0, {3: 0, 4: 0}, [])
    assert nx.triangles(graph) == dict.fromkeys(graph, 0) and loads == [1]


def test_results_by_node_keep_the_graphs_own_order():
    graph = nx.Graph([("c", "a"), ("a", "b"), ("b", "c"), ("c", "B")])
    assert list(nx.triangles(graph, backend="trustkit").items()) == list(nx.triangles(graph).items())


def test_butterflies():
    graph = nx.complete_bipartite_graph(2, 3)
    graph.add_node("alone")
    converted = Backend.convert_from_nx(graph)
    assert Backend.butterflies(converted) == {0: 3, 1: 3, 2: 2, 3: 2, 4: 2, "alone": 0}
    assert Backend.butterflies(converted, [4, "absent"]) == {4: 2}
