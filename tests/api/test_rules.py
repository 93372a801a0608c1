"""What goes with what, what a built graph passes on, and the advice that follows from both."""

import json

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, as_text, cli, rows

import trustkit
from trustkit.algorithms.count import Count
from trustkit.algorithms.squares import Squares
from trustkit.algorithms.triads import Triads
from trustkit.engines.cpu import CpuEngine
from trustkit.graph import views
from trustkit.options import RunOptions
from trustkit.run.opening import open_run

ARCS = [(1, 2, 4.0), (2, 3, 1.0), (3, 1, 2.0), (3, 4, 1.0), (4, 1, 8.0)]


def clustering(graph, **options):
    return {row[0]: row[3] for row in rows(trustkit.vertex_triangles(graph, **options))}


def by_networkx(directed, weight):
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from(ARCS)
    return pytest.approx(nx.clustering(graph, weight="weight" if weight else None))


@pytest.fixture(params=["loaded", "store"])
def built(request, tmp_path):
    if request.param == "loaded":
        return trustkit.load(ARCS, weight=2, directed=True)
    return trustkit.partition(ARCS, tmp_path / "store", weight=2, directed=True, partitions=2)["store"]


def test_a_built_graph_is_analysed_as_it_was_built(built):
    assert clustering(built) == by_networkx(directed=True, weight=True)
    assert clustering(built, weight=False) == by_networkx(directed=True, weight=False)
    assert clustering(built, directed=False) == by_networkx(directed=False, weight=True)
    assert clustering(built, directed=False, weight=False) == by_networkx(directed=False, weight=False)


def test_an_analysis_takes_over_only_what_it_has_a_use_for(built):
    assert clustering(built, formula="barrat") == clustering(ARCS, formula="barrat", weight=2)
    assert clustering(built, formula="ldbc") == clustering(ARCS, formula="ldbc", directed=True)
    assert trustkit.stats(built, signed=True)["signed_triangles"]["+++"] == trustkit.count_triangles(built) == 2


def test_a_measure_never_loses_its_values_for_anothers_sake(built):
    assert rows(trustkit.similarity(built, measure="adamic_adar")) == rows(
        trustkit.similarity(ARCS, measure="adamic_adar", source=0, target=1, directed=True)
    )
    with pytest.raises(trustkit.UsageError, match="weight=False sets aside"):
        trustkit.similarity(built, measure=["jaccard", "adamic_adar"])


def test_undirected_edges_that_became_arcs_are_not_added_up_twice():
    graph = nx.Graph([(a, b, {"weight": value}) for a, b, value in ARCS])
    with pytest.raises(trustkit.UsageError, match="twice"):
        trustkit.stats(trustkit.load(graph, weight="weight", merge="sum", directed=True), directed=False)
    built = trustkit.load(graph, weight="weight", merge="max", directed=True)
    assert clustering(built, directed=False) == by_networkx(directed=False, weight=True)


def test_the_right_side_of_a_directed_graph_has_its_matches():
    graph = trustkit.load([(1, 7), (1, 8), (2, 7), (2, 8)], bipartite=True, directed=True)
    assert rows(trustkit.recommend(graph, side="right")) == [(7, 8, 1, 1.0), (8, 7, 1, 1.0)]


def test_looking_for_a_store_takes_nothing_from_an_iterator(tmp_path):
    assert trustkit.stats(iter(PAW))["edges"] == len(PAW)
    trustkit.partition(ARCS, tmp_path / "store", weight=2, directed=True)
    assert clustering(tmp_path.glob("st*")) == by_networkx(directed=True, weight=True)


def test_how_a_run_is_made_never_sets_values_aside(built):
    with pytest.raises(trustkit.UsageError, match="weight=False sets aside"):
        trustkit.similarity(built, splits=2, directed=False)
    assert len(trustkit.similarity(built, splits=2, directed=False, weight=False)) == len(ARCS)
    with pytest.raises(trustkit.UsageError, match="keeps its directions and values"):
        trustkit.load(built, weight=False)


def test_the_command_line_can_set_a_stores_values_aside(tmp_path):
    trustkit.partition(ARCS, store := tmp_path / "store", merge="count", directed=True)
    for flags, is_directed in (((), True), (("--no-directed", "--no-weight"), False)):
        found = json.loads(cli("stats", store, *flags, "--json").stdout)["average_clustering"]
        assert found == pytest.approx(np.mean(list(by_networkx(is_directed, False).expected.values())))


def test_every_clash_is_named_at_once():
    line = "vertices rmat:4 --add core,strength --memory-limit 1GB --splits 2 --unknown zero"
    assert cli(*line.split(), status=2).stderr == (
        "error: --unknown needs --only; --add core does not go with --splits or --memory-limit, since it needs the "
        "whole graph in one process; --add strength needs --weight\n"
    )


def test_the_help_says_what_a_flag_goes_with():
    text = " ".join(cli("stats", "--help").stdout.split())
    assert "--formula ldbc needs --directed, and does not go with --weight." in text
    assert "--partitions" not in cli("squares", "--help").stdout


@pytest.mark.parametrize(
    ("call", "is_advised"),
    [
        (lambda: trustkit.vertex_triangles(PAW), True),
        (lambda: trustkit.vertex_triangles(PAW, add="core"), False),
        (lambda: trustkit.edge_triangles(PAW, order="input"), False),
        (lambda: trustkit.count_squares(PAW), False),
        (lambda: trustkit.truss(PAW), False),
    ],
)
def test_a_memory_limit_is_advised_only_where_it_would_help(monkeypatch, call, is_advised):
    def out_of_memory(*given):
        raise MemoryError

    monkeypatch.setattr(CpuEngine, "rank", out_of_memory)
    with pytest.raises(trustkit.CapacityError, match="out of memory") as refusal:
        call()
    assert ("memory_limit" in refusal.value.options) == is_advised


def test_advice_on_signs_leads_to_an_answer(write):
    path, signed = (
        write("source,target,w\n" + as_text([(1, "2,4"), (2, "1,-4"), (2, "3,1"), (3, "1,2")], ",")),
        {"weight": "w", "signed": True},
    )
    with pytest.raises(trustkit.InputError, match="different values") as refusal:
        trustkit.stats(path, **signed)
    assert refusal.value.options == ("merge",)
    with pytest.raises(trustkit.InputError, match=r'come to 0.*merge="min"'):
        trustkit.stats(path, **signed, merge="sum")
    assert trustkit.stats(path, **signed, merge="min")["signed_triangles"]["++-"] == 1


def test_one_analysis_runs_another_on_a_derived_graph(tmp_path):
    karate = nx.karate_club_graph()
    trustkit.partition(karate, tmp_path / "store", partitions=1)
    with open_run(tmp_path / "store", RunOptions()) as run:
        views.upward(run.graph)  # A derived graph must not meet this view.
        part = views.subgraph(run.graph, np.arange(12))
        expected = karate.subgraph(part.ids.tolist())
        assert Count().within(run, part).figures == {"triangles": sum(nx.triangles(expected).values()) // 3}
        squares = sum(len(cycle) == 4 for cycle in nx.simple_cycles(expected, 4))
        assert Squares().within(run, part).figures == {"squares": squares}
        assert part.report.edges == expected.size()
        with pytest.raises(trustkit.UsageError, match="holds no directions"):
            Triads().within(run, part)


@pytest.mark.parametrize(
    ("command", "offered", "refused"),
    [
        ("events", ".parquet", (".graphml", "a store", "--no-weight")),
        ("vertices", ".parquet", (".graphml",)),
        ("edges", ".graphml", ()),
        ("list", "auto|trust", ("|pivot",)),
        ("profile", "auto|gpu|emulator", ()),
        ("triads", "--directed", ("--no-directed",)),
    ],
)
def test_the_help_offers_nothing_that_is_always_refused(command, offered, refused):
    text = " ".join(cli(command, "--help").stdout.split())
    assert offered in text and not [each for each in refused if each in text]


def test_repeated_events_are_not_called_duplicates(write):
    path = write("source,target,time\n1,2,1\n1,2,2\n2,1,3\n")
    found = json.loads(cli("motifs", path, "--time", "time", "--window", 5, "--json").stdout)
    assert (found["events"], found["edges"]) == (3, 1) and "duplicate_edges" not in found
    assert json.loads(cli("count", path, "--json").stdout)["duplicate_edges"] == 2


@pytest.mark.parametrize(
    ("built", "asked", "told"),
    [
        ({"weight": 2}, {"formula": "barrat", "add": ["in_degree"]}, "does not go with directed"),
        ({"directed": True, "weight": 2}, {"formula": "ldbc", "add": ["strength"]}, "does not go with weight"),
        ({"directed": True}, {"formula": "barrat"}, "built without weight, so start from its source"),
        ({}, {"add": ["motifs"]}, "built without time, so start from its source"),
    ],
)
def test_a_needed_option_is_not_named_without_what_stands_in_its_way(built, asked, told):
    with pytest.raises(trustkit.UsageError, match=told):
        trustkit.vertex_triangles(trustkit.load(ARCS, **built), **asked)


def test_events_are_analysed_whatever_else_the_graph_was_built_with():
    edges, times = [(1, 2), (2, 3), (1, 2), (3, 1)], {"time": [1, 2, 3, 4]}
    graph = trustkit.load(edges, **times, directed=True, merge="count")
    for function, asked in [
        (trustkit.event_features, {"add": ["activity"]}),
        (trustkit.significance, {"of": ["motifs"], "samples": 4, "seed": 1}),
    ]:
        assert function(graph, window=5, **asked).equals(function(edges, **times, window=5, **asked))
    assert trustkit.vertex_triangles(graph, window=5, add=["cycles3"])["cycles3"].tolist() == [1, 1, 1]


def test_a_wrong_guess_at_a_name_is_given_the_right_one():
    for guess, right in {
        "cores": "core_numbers",
        "k_core": "core_numbers",
        "connected_components": "components",
    }.items():
        with pytest.raises(AttributeError, match=f"it has {right}$"):
            getattr(trustkit, guess)
    for keyword, right in {"directd": "'directed'", "by": "grouped_stats"}.items():
        with pytest.raises(TypeError, match=right):
            trustkit.stats(PAW, **{keyword: True})
    assert trustkit.recommend(PAW, measure=["cosine"]).equals(trustkit.recommend(PAW, measure="cosine"))
