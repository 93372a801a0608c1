"""Random graphs of the same degrees: that they are uniform, and that a seed gives one."""

import random
import warnings
from collections import Counter
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest
from helpers import as_text, cli, edge_lists, edge_set, generated, rows
from hypothesis import given
from scipy.stats import chisquare

import trustkit
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.switching import Chains
from trustkit.algorithms.rewire import Rewire
from trustkit.engines.emulator.runtime import EmulatorRuntime
from trustkit.options import RunOptions
from trustkit.run.opening import open_run


def edges(text):
    return [(int(a), int(b)) for a, b in text.split()]


KINDS = {
    "undirected": {},
    "two-mode": {"bipartite": True},
    "directed": {"directed": True},
    "mutual": {"directed": True, "keep_mutual": True},
}
SMALL = {
    "undirected": edges("01 02 03 04 12 13 25 56"),
    "two-mode": edges("00 01 02 10 13 21 22 30"),
    "directed": edges("01 02 10 12 23 34 40"),
    "mutual": edges("01 10 23 32 04 05 41 52"),
}
# With mutual edges kept, switches reach only some of the graphs that have these degrees.
BEYOND_SWITCHES = [
    edges("01 02 30 13 43"),
    edges("13 31 23 32 02 34 40 14"),
    edges("10 02 03 21 31 14 41 42 34"),
    edges("01 02 20 40 05 50 12 21 13 14 51 23 24 52 43 35 54"),
]
CHAINS = 2000
STUCK_TRIANGLE = edges("01 12 20 03 13 23")


def degrees(graph, kind):
    """What the null of this kind keeps."""
    if kind == "undirected":
        return Counter(end for edge in graph for end in edge)
    present = set(graph) if kind == "mutual" else ()
    return Counter((side, end, edge[::-1] in present) for edge in graph for side, end in enumerate(edge))


def all_graphs(graph, kind):
    """Decides one pair of vertices after another, and drops each start that cannot end with the right degrees."""
    sources, targets = ({edge[side] for edge in graph} for side in (0, 1))
    pairs = product(sources, targets) if kind == "two-mode" else combinations(sorted(sources | targets), 2)
    ways = [[[], [(a, b)], [(b, a)], [(a, b), (b, a)]][: 4 if "directed" in KINDS[kind] else 2] for a, b in pairs]
    started = [([], degrees(graph, kind))]
    while ways:
        choices = [(way, degrees(way, kind)) for way in ways.pop(0)]
        to_come = {key for later in ways for way in later for key in degrees(way, kind)}
        started = [(edges + way, left - cost) for edges, left in started for way, cost in choices if cost <= left]
        started = [(edges, left) for edges, left in started if left.keys() <= to_come]
    return {frozenset(edges) for edges, _ in started}


@pytest.fixture(
    scope="module", params=[*SMALL.items(), *(("mutual", each) for each in BEYOND_SWITCHES)], ids=lambda each: each[0]
)
def enumerated(request):
    kind, graph = request.param
    return kind, graph, all_graphs(graph, kind)


def plain(frame):
    return [tuple(int(str(end).rpartition(":")[2]) for end in row) for row in rows(frame)]


def assert_uniform(drawn, possible):
    assert drawn.keys() == possible
    assert chisquare(list(drawn.values())).pvalue > 0.001


def loaded(graph, kind):
    return trustkit.load(graph, **{name: True for name in KINDS[kind] if name != "keep_mutual"})


def test_the_chains_are_uniform(enumerated):
    """These are the samples of significance, whose vertices are not renamed."""
    kind, start, possible = enumerated
    with open_run(graph := loaded(start, kind), RunOptions.of({"directed": "directed" in KINDS[kind]})) as run:
        null = SameDegrees.of(run, kind == "mutual")
        (chains := Chains(run.engine, null.start, 5, range(CHAINS))).advance_to(40 if kind == "mutual" else 80)
    ids = np.array([int(str(each).rpartition(":")[2]) for each in graph.ids])[null.positions]
    arcs, links = (deck.copy().view(np.int32).reshape(CHAINS, -1, 2) % len(ids) for deck in chains.decks())
    ends = np.hstack([arcs, links, links[..., ::-1]] if kind == "mutual" else [arcs, links])
    ends = ids[ends[ends[..., 0] != ends[..., 1]]].reshape(CHAINS, -1, 2)
    ends = np.sort(ends) if kind == "undirected" else ends
    assert len(possible) > 2
    assert_uniform(Counter(frozenset(map(tuple, each)) for each in ends.tolist()), possible)


@pytest.mark.exhaustive
def test_rewire_is_uniform_as_it_comes(enumerated):
    kind, start, possible = enumerated
    graph, mutual = loaded(start, kind), kind == "mutual"
    drawn = (trustkit.rewire(graph, seed=seed, keep_mutual=mutual) for seed in range(12 * len(possible)))
    assert_uniform(Counter(frozenset(plain(each)) for each in drawn), possible)


@pytest.mark.parametrize(
    ("graph", "kind"), [(STUCK_TRIANGLE, "directed"), (STUCK_TRIANGLE, "mutual"), (edges("00 11"), "two-mode")]
)
def test_graphs_that_differ_only_in_names_are_equally_likely(graph, kind):
    built, possible = loaded(graph, kind), all_graphs(graph, kind)
    drawn = (trustkit.rewire(built, seed=seed, rounds=20, keep_mutual=kind == "mutual") for seed in range(40))
    assert len(possible) == 2
    assert_uniform(Counter(frozenset(plain(each)) for each in drawn), possible)


@pytest.mark.parametrize(("rounds", "settled"), [(None, True), (20, None)])
def test_a_triangle_that_only_renaming_reverses_needs_no_more_rounds(rounds, settled):
    algorithm, options = Rewire.request({"directed": True, "rounds": rounds})
    with algorithm.run(STUCK_TRIANGLE, options) as outcome:
        assert [outcome.figures[name] for name in ("rounds", "accepted", "settled")] == [20, 0, settled]
        assert not outcome.run.log.warnings


@pytest.mark.parametrize("kind", KINDS)
@given(edge_lists(least=1))
def test_the_graph_is_simple_and_sorted_and_keeps_its_degrees(kind, graph):
    cleaned = {tuple(sorted(e)) if kind == "undirected" else e for e in graph if e[0] != e[1] or kind == "two-mode"}
    frame = trustkit.rewire(graph, rounds=7, **KINDS[kind])
    assert rows(frame) == sorted(set(rows(frame)))
    assert degrees(plain(frame), kind) == degrees(cleaned, kind)
    assert all(a < b if kind == "undirected" else a != b for a, b in rows(frame))


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_graph(device_engine, kind):
    graph = generated("rmat:6")
    expected = rows(trustkit.rewire(graph, seed=3, rounds=5, engine="cpu", **KINDS[kind]))
    others = np.random.default_rng(0).permutation(np.vstack([graph, graph[:9]]))
    others = others[:, ::-1] if kind == "undirected" else others
    assert rows(trustkit.rewire(others, seed=3, rounds=5, engine=device_engine, **KINDS[kind])) == expected
    assert rows(trustkit.rewire(graph, seed=4, rounds=5, engine="cpu", **KINDS[kind])) != expected


def test_a_larger_graph_keeps_its_mutual_edges_by_switches_alone(engine):
    graph = list(nx.gnp_random_graph(65, 0.2, seed=1, directed=True).edges)
    found = rows(trustkit.rewire(graph, keep_mutual=True, rounds=2, engine=engine))
    assert degrees(found, "mutual") == degrees(graph, "mutual") and found != graph


@pytest.mark.exhaustive
@pytest.mark.parametrize("vertices", [64, 65])
def test_only_a_dense_graph_that_is_not_redrawn_has_a_caveat(write, vertices):
    for chance in (0.05, 0.4):
        path = write(as_text(nx.gnp_random_graph(vertices, chance, seed=1, directed=True).edges))
        said = cli("rewire", path, "--keep-mutual", "--rounds", 2).stderr
        assert ("may miss" in said) == (vertices > 64 and chance > 0.25)
        assert ("redrawn" in said) == (vertices <= 64)


def test_text_ids_give_one_graph_in_any_order():
    graph = [(f"v{a}", f"v{b}") for a, b in generated("rmat:8").tolist()]
    assert rows(trustkit.rewire(graph, threads=1)) == rows(trustkit.rewire(graph[::-1], threads=2))


def test_ids_that_cannot_be_sorted_give_one_graph_in_any_order(engine):
    graph = [(a, f"v{b}") for a, b in generated("rmat:4").tolist()]
    one, other = (trustkit.rewire(nx.Graph(each), rounds=3, engine=engine) for each in (graph, graph[::-1]))
    assert edge_set(rows(one)) == edge_set(rows(other)) != edge_set(graph)
    assert dict(nx.Graph(rows(one)).degree) == dict(nx.Graph(graph).degree)


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", KINDS)
def test_contested_switches_survive_races(monkeypatch, kind):
    """Two hubs share many leaves, and a dense part has long chains of pairs that wait for each other."""
    graph = [*((hub, leaf) for hub in (0, 1) for leaf in range(2 + 100 * hub, 300))]
    graph += [*nx.gnp_random_graph(40, 0.4, seed=1, directed=True).edges]
    monkeypatch.setattr(EmulatorRuntime, "is_harsh", True)
    found, expected = (trustkit.rewire(graph, rounds=12, engine=each, **KINDS[kind]) for each in ("emulator", "cpu"))
    assert rows(found) == rows(expected)


@pytest.mark.parametrize(("kind", "vertices"), [("undirected", 5), ("directed", 4), ("two-mode", 3)])
@pytest.mark.parametrize("tried", [20, pytest.param(200, marks=pytest.mark.exhaustive)])
def test_it_says_just_when_the_degrees_allow_no_other_graph(kind, vertices, tried):
    pairs = {"undirected": combinations, "directed": permutations, "two-mode": lambda each, _: product(each, each)}
    places = list(pairs[kind](range(vertices), 2))
    graphs = [graph for size in range(1, len(places) + 1) for graph in combinations(places, size)]
    sharing = Counter(frozenset(degrees(graph, kind).items()) for graph in graphs)
    for graph in random.Random(1).sample(graphs, tried):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            trustkit.rewire(list(graph), rounds=1, **KINDS[kind])
        is_alone = sharing[frozenset(degrees(graph, kind).items())] == 1
        assert any("no other graph" in str(each.message) for each in said) == is_alone, graph


def test_a_dense_graph_gets_the_rounds_that_it_needs():
    """After 20 rounds, about half of the missing edges would still be where they were."""
    holes = nx.random_regular_graph(2, 60, seed=1)
    found = nx.complement(nx.Graph(rows(trustkit.rewire(nx.complement(holes)))))
    assert len(nx.intersection(found, holes).edges) < 10


def test_a_built_graph_keeps_its_directions_and_sides(engine):
    graph = generated("rmat:4")
    for kind in ("directed", "two-mode"):
        built = trustkit.load(graph, engine=engine, **KINDS[kind])
        assert rows(trustkit.rewire(built, rounds=3)) == rows(trustkit.rewire(graph, rounds=3, **KINDS[kind]))
    built = trustkit.load(graph, directed=True, merge="count", engine=engine)
    assert rows(trustkit.rewire(built, rounds=3, directed=False)) == rows(trustkit.rewire(graph, rounds=3))


def test_a_graph_without_edges_stays_so(engine):
    assert rows(trustkit.rewire([(1, 1)], engine=engine)) == []


@pytest.mark.exhaustive
def test_the_command_writes_arcs_as_arcs(write, tmp_path):
    path = write(as_text(SMALL["directed"]))
    assert "in- and out-degrees" in cli("rewire", path, "--directed", "--seed", 2, "-o", tmp_path / "r.graphml").stderr
    found = nx.read_graphml(tmp_path / "r.graphml", node_type=int)
    assert found.is_directed() and sorted(found.edges) == rows(trustkit.rewire(path, directed=True, seed=2))
