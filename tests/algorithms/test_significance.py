"""Counts against those of random graphs."""

import json
from collections import Counter
from math import comb
from threading import Event

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, as_text, cli, edge_set, generated, rows
from scipy.stats import chisquare

import trustkit
from trustkit.algorithms.nulls import plot, sampling, settling, sharing, switching
from trustkit.algorithms.nulls.summary import compare, percent
from trustkit.algorithms.significance import Significance
from trustkit.engines.gpu.device import Device
from trustkit.system import progress
from trustkit.system.thread_pool import ThreadPool

KARATE = list(nx.karate_club_graph().edges)
SEVEN = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (2, 5), (5, 6)]
UNDIRECTED = ["triangles", "clustering", "graphlets", "squares", "cliques4", "cycles5"]


def with_samples(folder, graph, **options):
    frame = trustkit.significance(graph, keep_samples=folder / "samples.parquet", **options)
    return frame.set_index("statistic"), pd.read_parquet(folder / "samples.parquet").set_index("sample")


def test_the_samples_follow_the_exact_distribution(tmp_path):
    """Of the 65 graphs with these degrees, 5, 30, 28 and 2 have 0, 1, 2 and 3 triangles."""
    found = Counter(with_samples(tmp_path, SEVEN, samples=650)[1]["triangles"])
    assert chisquare([found[count] for count in range(4)], [50, 300, 280, 20]).pvalue > 0.001


def test_the_figures_are_those_of_the_samples(tmp_path):
    frame, samples = with_samples(tmp_path, KARATE, of="triangles,squares", samples=200, seed=1)
    observed, mean, deviation = frame["observed"], samples.mean(), samples.std()
    expected = {
        "observed": [45, sum(len(each) == 4 for each in nx.simple_cycles(nx.Graph(KARATE), 4))],
        "mean": mean,
        "deviation": deviation,
        "ratio": observed / mean,
        "z": (observed - mean) / deviation,
        "p_high": (1 + (samples >= observed).sum()) / 201,
        "p_low": (1 + (samples <= observed).sum()) / 201,
    }
    assert list(frame) == list(expected)
    for name, values in expected.items():
        assert frame[name].tolist() == pytest.approx(list(values))
    assert mean["triangles"] == pytest.approx(39.34, abs=1) and deviation["triangles"] == pytest.approx(4.54, abs=0.7)


def by_networkx(graph):
    counts = {
        "triangles": sum(nx.triangles(graph).values()) // 3,
        "transitivity": nx.transitivity(graph),
        "average_clustering": nx.average_clustering(graph),
        "squares": sum(len(each) == 4 for each in nx.simple_cycles(graph, 4)),
        "cycles5": sum(len(each) == 5 for each in nx.simple_cycles(graph, 5)),
        "cliques4": sum(len(each) == 4 for each in nx.enumerate_all_cliques(graph)),
    }
    return pytest.approx(counts | trustkit.graphlet_census(graph))


def test_the_first_sample_is_the_graph_of_rewire(tmp_path):
    frame, samples = with_samples(tmp_path, KARATE, of=UNDIRECTED, samples=5, seed=7)
    first = nx.Graph(rows(trustkit.rewire(KARATE, seed=7, rounds=frame.attrs["rounds"])))
    assert frame["observed"].to_dict() == by_networkx(nx.Graph(KARATE))
    assert samples.iloc[0].to_dict() == by_networkx(first)


@pytest.mark.parametrize("keep_mutual", [None, False])
def test_triads_keep_mutual_edges_unless_told_not_to(tmp_path, keep_mutual):
    graph = nx.gnp_random_graph(20, 0.1, seed=1, directed=True)
    graph.add_edges_from([(b, a) for a, b in list(graph.edges)[::2]])
    graph.add_node(20)
    frame, samples = with_samples(tmp_path, graph, of="triads", samples=6, keep_mutual=keep_mutual)
    arcs = trustkit.rewire(graph, directed=True, keep_mutual=keep_mutual is None, rounds=frame.attrs["rounds"])
    (first := nx.DiGraph(rows(arcs))).add_nodes_from(graph)
    assert frame["observed"].to_dict() == nx.triadic_census(graph)
    assert samples.iloc[0].to_dict() == nx.triadic_census(first)
    assert (nx.reciprocity(first) == nx.reciprocity(graph)) == (keep_mutual is None)


def test_cycles_follow_directions(tmp_path):
    graph = nx.gnp_random_graph(14, 0.3, seed=1, directed=True)
    frame, samples = with_samples(tmp_path, graph, of="cycles2,cycles4", directed=True, samples=4)
    first = nx.DiGraph(rows(trustkit.rewire(graph, directed=True, rounds=frame.attrs["rounds"])))
    for found, each in ((frame["observed"], graph), (samples.iloc[0], first)):
        lengths = Counter(map(len, nx.simple_cycles(each, 4)))
        assert found.tolist() == [lengths[2], lengths[4]]


def notes_of(graph, **options):
    algorithm, settings = Significance.request(options)
    with algorithm.run(graph, settings) as outcome:
        return "\n".join(outcome.run.log.notes)


def test_a_note_says_which_statistics_follow_the_directions_that_triads_turn_on():
    said = notes_of(KARATE, of="clustering,triangles,triads", samples=1)
    assert "directions are followed in clustering and triads, and ignored in triangles" in said
    assert "1 random graph with" in said
    assert "directions" not in notes_of(KARATE, of="clustering,triangles", samples=1)


def test_a_small_share_does_not_read_as_none():
    assert [percent(each) for each in (0, 2e-5, 0.275, 1)] == ["0%", "0.002%", "27.5%", "100%"]


def test_two_mode_samples_keep_their_sides(tmp_path):
    _, samples = with_samples(tmp_path, generated("rmat:5"), of="triangles,squares", bipartite=True, samples=9)
    assert not samples["triangles"].any() and samples["squares"].nunique() > 1


@pytest.mark.parametrize(
    "of", ["triangles,clustering", pytest.param("triads,clustering", marks=pytest.mark.exhaustive)]
)
def test_a_seed_gives_one_answer_on_every_engine(device_engine, of):
    graph = generated("rmat:5")
    expected = trustkit.significance(graph, of=of, samples=3, engine="cpu")
    assert trustkit.significance(graph[::-1], of=of, samples=3, engine=device_engine).equals(expected)


@pytest.mark.parametrize("of", ["triangles", pytest.param("triads,triangles,clustering", marks=pytest.mark.exhaustive)])
def test_a_seed_gives_one_answer_wherever_it_runs(place, write, of):
    graph, asked = generated("rmat:6"), {"of": of, "samples": 40, "engine": "cpu"}
    assert len(edge_set(graph.tolist())) >= sharing._FEWEST_EDGES_FOR_THREADS
    expected = trustkit.significance(graph, threads=1, **asked)
    found = trustkit.significance(write(as_text(graph[::-1])), threads=3, **asked, **place)
    assert found.equals(expected) and found.attrs == expected.attrs


def test_another_seed_gives_other_samples():
    assert not trustkit.significance(KARATE, samples=9).equals(trustkit.significance(KARATE, samples=9, seed=1))


def test_a_device_makes_and_counts_many_samples_at_once_and_keeps_them(monkeypatch, ledger):
    launched, launch = Counter(), Device.launch
    monkeypatch.setattr(Device, "launch", lambda *given: launched.update([given[2]]) or launch(*given))
    monkeypatch.setattr(sampling, "rounds_to_forget", lambda *given: (2, []))
    monkeypatch.setattr(sampling, "still_moving", lambda *given: [])
    graph = trustkit.load(KARATE, engine="emulator")

    def cost(samples):
        launched.clear()
        before = ledger.downloaded
        trustkit.significance(graph, samples=samples)
        return launched.total(), ledger.downloaded - before

    cost(4)  # The graph now has its views.
    (few_launches, few_bytes), (launches, downloaded) = cost(4), cost(24)
    assert launches < few_launches + 20 and downloaded - few_bytes < 20 * graph.report.edges


def test_samples_that_are_counted_at_once_have_their_own_counts(monkeypatch, tmp_path, engine):
    asked = {"of": "squares,triangles", "samples": 6, "rounds": 2, "directed": True}
    monkeypatch.setattr(sampling, "rounds_to_forget", lambda *given: (2, []))
    at_once = with_samples(tmp_path, KARATE, engine=engine, **asked)[1]
    monkeypatch.setattr(sharing, "_EDGES_ON_CPU", 1)
    assert at_once.equals(with_samples(tmp_path, KARATE, engine="cpu", **asked)[1])


def test_it_goes_on_while_a_statistic_still_moves(monkeypatch):
    """With the check of the edges out of the way, only the counts can show that two rounds are too few."""
    graph = nx.complement(nx.connected_caveman_graph(6, 8))
    settled = trustkit.significance(graph, samples=32)
    monkeypatch.setattr(sampling, "rounds_to_forget", lambda *given: (2, []))
    found = trustkit.significance(graph, samples=32)
    assert found.attrs["rounds"] >= 8 and found.attrs["settled"]
    assert found["mean"][0] == pytest.approx(settled["mean"][0], abs=settled["deviation"][0])
    monkeypatch.setattr(sampling, "MOST_ROUNDS", 2)
    with pytest.warns(trustkit.TrustkitWarning, match="triangles had not settled after 2 rounds"):
        assert not trustkit.significance(graph, samples=32).attrs["settled"]


def test_a_dense_graph_agrees_with_its_complement():
    """Given the degrees, the triangles of a graph and of its complement have a fixed sum."""
    graph = nx.connected_caveman_graph(10, 4)
    sparse, dense = (trustkit.significance(each, samples=60) for each in (graph, nx.complement(graph)))
    assert sparse.attrs["rounds"] < dense.attrs["rounds"]
    surplus = sparse["observed"][0] - sparse["mean"][0]
    assert dense["mean"][0] - dense["observed"][0] == pytest.approx(surplus, abs=1.2)


def test_it_warns_where_hardly_a_switch_is_accepted(monkeypatch):
    monkeypatch.setattr(settling, "MOST_ROUNDS", 40)
    (graph := nx.complete_graph(60)).remove_edges_from([(0, 1), (2, 3)])
    with pytest.warns(trustkit.TrustkitWarning, match="refuse so many switches"):
        assert not trustkit.significance(graph, samples=2).attrs["settled"]


@pytest.mark.parametrize(
    ("graph", "options", "why"),
    [
        (PAW, {}, "no other graph has the same degrees"),
        ([(1, 1)], {"of": [*UNDIRECTED, "triads"]}, "no other graph"),
        ([(0, 1), (1, 0), (2, 3), (3, 2), (0, 2), (1, 2), (0, 3)], {"of": "triads"}, "no other graph"),
        ([(1, 2), (3, 4)], {}, "all 100 samples gave the same value"),
        ([(1, 2), (3, 4)], {"of": "triangles,squares", "samples": 2}, "for any row"),
        (KARATE, {"samples": 1}, "one sample has no deviation"),
    ],
)
def test_a_missing_z_has_its_reason(graph, options, why):
    with pytest.warns(trustkit.TrustkitWarning, match=f"there is no z.*{why}"):
        assert trustkit.significance(graph, **options)["z"].isna().all()


def test_triads_reach_a_graph_whose_triangle_is_reversed():
    """The three graphs with these degrees have 4, 2 and 2 paths."""
    found = trustkit.significance([(0, 1), (0, 2), (3, 0), (1, 3), (4, 3)], of="triads", samples=60)
    assert found.set_index("statistic")["mean"]["021C"] == pytest.approx(8 / 3, abs=0.35) and found.attrs["settled"]


def test_it_asks_for_no_more_rounds_where_nothing_can_move(monkeypatch):
    graph = [(1, 3), (3, 1), (2, 3), (3, 2), (0, 2), (3, 4), (4, 0), (1, 4)]
    monkeypatch.setattr(switching, "MOST_VERTICES", 0)
    monkeypatch.setattr(settling, "GROUP_SIZE", 0)
    with pytest.warns(trustkit.TrustkitWarning, match="no move that keeps.*keep_mutual=False"):
        found = trustkit.significance(graph, of="triads", samples=2)
    assert (found.attrs["rounds"], found.attrs["settled"]) == (20, False)


def test_numpys_narrow_integers_do_not_overflow():
    found = trustkit.significance(KARATE, samples=np.int8(9), rounds=np.int8(100), seed=np.int8(1))
    assert json.dumps(found.attrs) == json.dumps(trustkit.significance(KARATE, samples=9, rounds=100, seed=1).attrs)


def test_huge_counts_and_rounded_floats_compare_rightly():
    huge = comb(10**8, 3)
    assert compare("003", huge + 4, [huge - 2, huge, huge + 2])["z"] == 2
    tied = compare("average", 0.3, [0.1 + 0.2, 0.3, 0.7 - 0.4])
    assert (tied["z"], tied["p_high"], tied["p_low"]) == (None, 1, 1)


def test_the_bar_counts_samples(monkeypatch):
    seen, measured = [], sampling.measured_in_each

    def watching(*given):
        found = measured(*given)
        seen.append((progress.status.activity, progress.status.share))
        return found

    monkeypatch.setattr(sharing, "_EDGES_ON_CPU", 1)
    monkeypatch.setattr(sampling, "measured_in_each", watching)
    trustkit.significance(KARATE, samples=4, threads=1)
    assert seen[-1][0].endswith("sample 4 of 4") and seen[-1][1] == 0.75


def test_a_thread_can_be_stopped_within_its_sample():
    (stop := Event()).set()
    graph = trustkit.load(KARATE)
    graph.engine = graph.engine.with_pool(ThreadPool(1, stop))
    with pytest.raises(KeyboardInterrupt), graph.engine.session():
        null = sampling.SameDegrees.of(sharing.run_of_its_own(graph), False)
        sampling.Chains(graph.engine, null.start, 0, range(1)).advance_to(10**9)


@pytest.mark.parametrize("observed", [4, 900, -900])
def test_the_histogram_shows_every_sample_and_the_observed_value(observed):
    samples = [1, 2, 2, 3, 5, 8, 13]
    figure = plot.picture([compare("triangles", observed, samples)], samples, "")
    assert sum(bar.get_height() for axes in figure.axes for bar in axes.patches) == len(samples)
    assert [line.get_xdata()[0] for axes in figure.axes for line in axes.lines] == [observed]
    assert all(tick == int(tick) for axes in figure.axes for tick in (*axes.get_xticks(), *axes.get_yticks()))
    assert sum(len(axes.texts) for axes in figure.axes) == (0 if observed == 4 else 2)  # They mark a broken axis.


def test_long_names_in_a_profile_are_slanted():
    compared = [compare(name, 6, [1, 2, 3]) for name in ("triangles", "squares", "transitivity", "average_clustering")]
    slants = [
        plot.picture(some, [], "").axes[0].get_xticklabels()[0].get_rotation() for some in (compared[:2], compared)
    ]
    assert slants == [0, 45]


def test_the_profile_has_a_bar_for_each_z():
    compared = [compare("a", 6, [1, 2, 3]), compare("b", 1, [1, 1]), compare("c", 0, [1, 2, 3])]
    assert [bar.get_height() for bar in plot.picture(compared, [], "").axes[0].patches] == [4, 0, -2]


@pytest.mark.exhaustive
def test_the_command(write, tmp_path):
    asked = write(as_text(KARATE)), "--of", "triangles,cliques7", "--samples", 10
    done = cli("significance", *asked, "--plot", tmp_path / "z.png", "--keep-samples", tmp_path / "each.csv")
    assert done.stdout.splitlines()[::2] == [
        "statistic,observed,mean,deviation,ratio,z,p_high,p_low",
        '"cliques7",0,0.0,0.0,,,1.0,1.0',
    ]
    assert "rounds" in done.stderr and (tmp_path / "z.png").read_bytes().startswith(b"\x89PNG")
    first, second = json.loads(cli("significance", *asked, "--json").stdout)["statistics"]
    assert first["mean"] == pytest.approx(np.mean(pd.read_csv(tmp_path / "each.csv")["triangles"]))
    assert second["z"] is None


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"of": "cliquesK"}, "takes triangles"),
        ({"of": "cliques2"}, "number in of=.cliques2. must be a whole number of at least 3"),
        ({"of": "cycles99"}, "from 2 to 32, not 99"),
        ({"of": "squares4"}, "takes triangles"),
        ({"of": []}, "takes triangles"),
        ({"of": "triads", "directed": False}, "does not go with"),
        ({"plot": "z.txt"}, "must end in .png"),
        ({"plot": "absent/z.png"}, "folder that exists"),
        ({"keep_samples": "-"}, "name of a file"),
        ({"keep_samples": "graph.txt", "plot": "z.png"}, "would overwrite"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(monkeypatch, tmp_path, write, options, told):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(trustkit.UsageError, match=told):
        trustkit.significance(write(as_text(KARATE)), **options)
    assert [each.read_text() for each in tmp_path.iterdir()] == [as_text(KARATE)]
