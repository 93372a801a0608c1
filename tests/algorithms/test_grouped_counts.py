"""Triads, cliques, squares and graphlets by group, against NetworkX and against trying every four vertices."""

from collections import Counter
from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, cli, edge_lists, rows, simple_graph
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms import by_group, triads

GRAPHLETS = {"1122": "path", "1113": "star", "2222": "cycle", "1223": "paw", "2233": "diamond", "3333": "clique"}


def graphlets(graph):
    degrees = (sorted(len(graph[v].keys() & set(four)) for v in four) for four in combinations(graph, 4))
    found = Counter("".join(map(str, each)) for each in degrees)
    return {name: found[shape] for shape, name in GRAPHLETS.items()}


def census(edges):
    arcs = nx.DiGraph(edges)
    arcs.remove_edges_from(list(nx.selfloop_edges(arcs)))
    return nx.triadic_census(arcs)


def check(groups, engine):
    edges, by = zip(*((edge, f"g{at}") for at, group in enumerate(groups) for edge in group), strict=True)
    options, graphs = {"by": list(by), "engine": engine}, list(map(simple_graph, groups))

    def counted(function, *given):
        frame = function(list(edges), *given, **options)
        assert [row[0] for row in rows(frame)] == sorted(set(by)) and all(frame.dtypes[1:] == np.int64)
        return [dict(zip(frame.columns[1:], row[1:], strict=True)) for row in rows(frame)]

    assert counted(trustkit.grouped_triads) == list(map(census, groups))
    assert counted(trustkit.grouped_graphlets) == list(map(graphlets, graphs))
    squares = (sum(len(cycle) == 4 for cycle in nx.simple_cycles(graph, 4)) for graph in graphs)
    assert counted(trustkit.grouped_squares) == [{"squares": count} for count in squares]
    for k in (3, 5):
        cliques = (sum(len(clique) == k for clique in nx.enumerate_all_cliques(graph)) for graph in graphs)
        assert counted(trustkit.grouped_cliques, k) == [{"cliques": count} for count in cliques]
    cores = [(f"g{at}", *each) for at, graph in enumerate(graphs) for each in sorted(nx.core_number(graph).items())]
    assert rows(trustkit.core_numbers(list(edges), **options)) == cores


@settings(max_examples=10)
@given(st.lists(edge_lists(10, least=1), min_size=1, max_size=4))
def test_each_group_is_counted_alone(engine, groups):
    check(groups, engine)


def test_with_pythons_integers(monkeypatch):
    monkeypatch.setattr(by_group, "_SAFE_SUM", 20)
    monkeypatch.setattr(triads, "_MOST_TO_CUBE", 1)
    check([PAW, list(combinations(range(7), 2))[1:], [(1, 1)]], "cpu")


def test_counts_near_the_end_of_a_column():
    edges = list(combinations(range(66), 2))
    options = {"by": [0] * len(edges), "engine": "cpu"}
    assert rows(trustkit.grouped_cliques(edges, 33, **options)) == [(0, comb(66, 33))]
    edges = list(combinations(range(67), 2))
    with pytest.raises(trustkit.CapacityError, match=r"column cliques would pass 2\^63"):
        trustkit.grouped_cliques(edges, 33, by=[0] * len(edges), engine="cpu")


def test_the_commands(write):
    path = write("source,target,day\n" + "".join(f"{a},{b},mon\n" for a, b in PAW) + "1,2,tue\n", "g.csv")
    for command, column in ((["triads"], "030C"), (["cliques", "-k", 3], "cliques"), (["graphlets"], "paw")):
        header, *found = (line.split(",") for line in cli(*command, path, "--by", "day").stdout.split())
        assert header[0] == "day" and [row[header.index(column)] for row in found] == ["1", "0"]
    assert "--workers does not go with --by" in cli("squares", path, "--by", "day", "--workers", 2, status=2).stderr
