"""Listed cliques and the census of maximal ones, against a plain enumeration, NetworkX and closed forms."""

import json
import signal
import subprocess
import tracemalloc
import weakref
from collections import Counter
from itertools import combinations, groupby, islice
from math import comb

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, TRUSTKIT, as_text, cli, edge_lists, generated, rows, simple_graph
from hypothesis import given, settings

import trustkit
from trustkit.algorithms import clique_listing, clique_walks, large_results


def plain_cliques(edges):
    """Returns every clique of two or more, and those that are maximal."""
    graph = simple_graph(edges)
    level, every = [(vertex,) for vertex in graph], []
    while level := [(*old, v) for old in level for v in graph[old[-1]] if v > old[-1] and set(old) <= set(graph[v])]:
        every += level
    return sorted(every), sorted(each for each in every if not set.intersection(*(set(graph[v]) for v in each)))


def listed(edges, k=None, **options):
    found = []
    for frame in trustkit.list_cliques(edges, k, **options):
        assert list(frame.columns) == ["clique", "vertex"]
        for number, members in groupby(rows(frame), lambda row: row[0]):
            assert number == len(found)
            found.append(tuple(vertex for _, vertex in members))
    return found


def census_of(cliques):
    sizes = Counter(map(len, cliques))
    return {size: sizes[size] for size in range(2, max(sizes, default=0) + 1)}


def in_parts(parts, size):
    """Joins all vertices of different parts. It has size ** parts maximal cliques."""
    return [(a, b) for a, b in combinations(range(parts * size), 2) if a // size != b // size]


def check_all_kinds(edges, engine):
    every, maximal = plain_cliques(edges)
    for k in (2, 3, 5):
        assert sorted(listed(edges, k, engine=engine)) == [each for each in every if len(each) == k]
    for options, least in ({"maximal": True}, 3), ({"maximal": True, "min_size": 2}, 2), ({"min_size": 5}, 5):
        assert sorted(listed(edges, **options, engine=engine)) == [each for each in maximal if len(each) >= least]
    most = max(map(len, every), default=0)
    assert sorted(listed(edges, largest=True, engine=engine)) == [each for each in every if len(each) == most]
    assert trustkit.maximal_clique_census(edges, engine=engine) == census_of(maximal)


@pytest.fixture
def cramped(monkeypatch):
    """Tasks are split at once, and windows, rounds and batches are small."""
    for name in ("ON_CPU", "ON_GPU"):
        limits = getattr(clique_walks, name)._replace(steps=3, deepest=2, kept_words=1, room=400)
        monkeypatch.setattr(clique_walks, name, limits)
    for name in ("_HOST_ROWS", "_DEVICE_ROWS"):
        monkeypatch.setattr(clique_listing, name, 200)


@settings(max_examples=25)
@given(edges=edge_lists(vertices=16))
def test_cliques_match_a_plain_enumeration(edges):
    check_all_kinds(edges, "cpu")


@pytest.mark.parametrize("edges", [[], [(1, 1)], [(1, 2)], generated("rmat:4").tolist()], ids=len)
def test_small_graphs_on_each_engine(engine, edges):
    check_all_kinds(edges, engine)


@pytest.mark.parametrize("options", [{"k": 4}, {"maximal": True}, {"largest": True}], ids=str)
def test_the_order_depends_only_on_the_graph(request, engine, options):
    edges = np.random.default_rng(1).integers(22, size=(200, 2))
    expected = listed(edges, **options, engine="cpu", threads=1)
    request.getfixturevalue("cramped")
    assert listed(edges[::-1, ::-1], **options, engine=engine, threads=3) == expected
    for limit in (0, 1, 70):
        assert listed(edges, **options, limit=limit, engine=engine) == expected[:limit]


@pytest.mark.parametrize("size", [32, 33, 65, 66, 140])
def test_rows_of_several_words(request, engine, size):
    """A clique that lacks a few edges, with light vertices around it."""
    graph, random = nx.complete_graph(size), np.random.default_rng(size)
    graph.remove_edges_from(random.integers(size, size=(4, 2)).tolist())
    graph.add_edges_from((size + at // 4, int(end)) for at, end in enumerate(random.integers(8, size=280)))
    maximal = sorted(tuple(sorted(each)) for each in nx.find_cliques(graph))
    most, edges = max(map(len, maximal)), list(graph.edges)
    if size == 66:
        request.getfixturevalue("cramped")
    assert sorted(listed(edges, min_size=2, engine=engine)) == maximal
    assert sorted(listed(edges, largest=True, engine=engine)) == [each for each in maximal if len(each) == most]
    if engine == "cpu":
        smaller = {part for each in maximal for part in combinations(each, most - 1)}
        assert sorted(listed(edges, most - 1)) == sorted(smaller)


def test_a_dense_graph_matches_networkx():
    graph = nx.gnp_random_graph(110, 0.45, seed=2)
    maximal = sorted(tuple(sorted(each)) for each in nx.find_cliques(graph))
    assert sorted(listed(graph, maximal=True, threads=2)) == maximal
    assert trustkit.maximal_clique_census(graph, threads=2) == census_of(maximal)
    most = max(map(len, maximal))
    assert sorted(listed(graph, largest=True)) == [each for each in maximal if len(each) == most]


def test_ids_are_the_users_own(engine):
    for names in (["b", "a c", "é", "z"], [-5, 2**40, 7, 0]):
        edges = [(names[a - 1], names[b - 1]) for a, b in PAW]
        assert sorted(listed(edges, min_size=2, engine=engine)) == sorted(
            map(tuple, map(sorted, (names[:3], names[2:])))
        )
        assert listed(edges, 2**63 - 1, engine=engine) == []


def test_memory_stays_bounded_however_many_there_are():
    tracemalloc.start()
    try:
        frames = trustkit.list_cliques(in_parts(30, 3), maximal=True, limit=10**6)
        assert all(0 < len(frame) <= 2**17 and len(frame) % 30 == 0 for frame in islice(frames, 60))
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
    assert trustkit.maximal_clique_census(in_parts(11, 3))[11] == 3**11


def test_the_waiting_tasks_stay_few(monkeypatch):
    """Native code makes them, so tracemalloc does not see them."""
    expanded, made, held = clique_walks.CliqueSearch.expanded, [], []

    def watching(*given):
        taken, items = expanded(*given)
        made.append(weakref.ref(items := items.copy()))
        held.append(sum(each().nbytes for each in made if each() is not None))
        return taken, items

    monkeypatch.setattr(clique_walks.CliqueSearch, "expanded", watching)
    monkeypatch.setattr(clique_walks, "ON_CPU", clique_walks.ON_CPU._replace(steps=2, room=4000))
    frames = trustkit.list_cliques(in_parts(11, 3), maximal=True, engine="cpu", threads=1)
    assert sum(map(len, frames)) == 11 * 3**11
    assert 0 < max(held) < 1e6  # A search by levels would hold several times that.


def test_progress_gives_a_count_and_no_share(monkeypatch):
    shown = []
    monkeypatch.setattr(clique_listing.progress, "begin", lambda text, *_, **__: shown.append(text))
    trustkit.maximal_clique_census(in_parts(5, 3))
    assert "counting maximal cliques (243 so far)" in shown


def test_a_forecast_comes_early_and_is_near(monkeypatch):
    monkeypatch.setattr(large_results, "MANY_ROWS", 1000)
    with pytest.warns(trustkit.TrustkitWarning) as told:
        next(trustkit.list_cliques(list(combinations(range(60), 2)), 6))
        next(trustkit.list_cliques(in_parts(20, 3), maximal=True))
        exact = sum(trustkit.maximal_clique_census(generated("rmat:9")).values())
        next(trustkit.list_cliques(in_parts(50, 3), maximal=True))
    guesses = [int(str(each.message).split()[3].replace(",", "")) for each in told]
    assert guesses == pytest.approx([6 * comb(60, 6), 20 * 3**20, exact, 1e18], rel=0.3)
    assert "or more rows" in str(told[-1].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1}, "at least 2"),
        ({"min_size": 1}, "at least 2"),
        ({"maximal": False, "min_size": 2}, "does not go with maximal=False"),
        ({"k": 3, "maximal": True}, "does not go with maximal"),
        ({"k": 3, "min_size": 3}, "does not go with min_size"),
        ({"largest": True, "maximal": True}, "does not go with maximal"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(trustkit.UsageError, match=message):
        trustkit.list_cliques(PAW, **options)


def test_a_two_mode_graph_is_warned_of_only_where_its_edges_cannot_be_the_answer(recwarn):
    edges = [(1, 1), (1, 2)]
    for options in ({"largest": True}, {"k": 2}, {"min_size": 2}):
        assert len(next(trustkit.list_cliques(edges, bipartite=True, **options))) == 4
    assert trustkit.maximal_clique_census(edges, bipartite=True) == {2: 2}
    assert not recwarn
    with pytest.warns(trustkit.TrustkitWarning, match="no triangles"):
        assert next(trustkit.list_cliques(edges, 3, bipartite=True)).empty


def test_the_commands(write):
    path = write("from,to\nann,bo\nbo,cy\ncy,ann\ncy,di\n", "friends.csv")
    assert cli("list-cliques", path, "--maximal").stdout.split() == ["clique,vertex", '0,"ann"', '0,"bo"', '0,"cy"']
    done = cli("list-cliques", path, "--min-size", 2, "-o", path.with_name("out.csv"), "--json")
    assert json.loads(done.stdout).items() >= {"cliques": 2, "rows": 5}.items()
    assert json.loads(cli("maximal-cliques", path, "--json").stdout)["census"] == {"2": 1, "3": 1}


@pytest.mark.exhaustive
def test_ctrl_c_stops_a_census_that_has_no_end(write):
    command = [*TRUSTKIT, "maximal-cliques", write(as_text(in_parts(30, 3)))]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert "this may take long" in run.stderr.readline()
            run.send_signal(signal.SIGINT)
            assert run.wait(30) in (130, -signal.SIGINT)
        finally:
            run.kill()
