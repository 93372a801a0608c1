"""Cycles in order of time, against a plain enumeration of their events."""

import json
from collections import Counter, defaultdict
from functools import partial
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from events_by_hand import frame_of
from helpers import cli, rows
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms import large_results
from trustkit.algorithms.cycles import timed, walks
from trustkit.run import slices


def plain_cycles(events, window, longest, equal_times=False, only=None):
    """Each is its rows in order of time. One whose events all tie starts at its lowest id."""
    leaving = defaultdict(list)
    for row, (source, target, _) in enumerate(events):
        leaving[source] += [row] * (source != target)
    found, paths = [], [(row,) for each in leaving.values() for row in each]
    for _ in range(longest - 1):
        paths = [
            (*path, row)
            for path in paths
            if all(events[leg][0] != events[path[-1]][1] for leg in path)
            for row in leaving[events[path[-1]][1]]
            if events[path[-1]][2] + (not equal_times) <= events[row][2] <= events[path[0]][2] + window
        ]
        found += [path for path in paths if events[path[-1]][1] == events[path[0]][0]]
    return [
        path
        for path in found
        if (events[path[0]][2] < events[path[-1]][2] or events[path[0]][0] == min(events[leg][0] for leg in path))
        and (only is None or any(events[leg][0] in only for leg in path))
    ]


def plain_routes(events, cycles):
    """Each has its vertices and its last row, with its ways and the latest time of each leg."""
    routes = defaultdict(list)
    for cycle in cycles:
        routes[tuple(events[leg][0] for leg in cycle), cycle[-1]].append([events[leg][2] for leg in cycle])
    return {route: (len(times), tuple(map(max, zip(*times, strict=True)))) for route, times in routes.items()}


def asking(window, equal_times, **options):
    return {"time": "time", "window": window, "equal_times" if equal_times else "strict_times": True, **options}


def listed(events, longest, **options):
    return [row for each in trustkit.list_cycles(frame_of(events), longest, **options) for row in rows(each)]


def by_length(found, longest):
    return {length: sum(len(each) == length for each in found) for length in range(2, longest + 1)}


def check(events, window, longest, equal_times, only=None, lists=True, **options):
    options = asking(window, equal_times, only=only, **options)
    cycles = plain_cycles(events, window, longest, equal_times, only)
    routes = plain_routes(events, cycles)
    assert trustkit.count_cycles(frame_of(events), longest, **options) == by_length(cycles, longest)
    found = trustkit.count_cycles(frame_of(events), longest, routes=True, **options)
    assert found == by_length([vertices for vertices, _ in routes], longest)
    if lists:
        legs = defaultdict(list)
        for number, step, source, target, time, row, ways in listed(events, longest, **options):
            assert events[row] == (source, target, time) and step == len(legs[number])
            legs[number].append((source, time, row, ways))
        columns = [list(zip(*each, strict=True)) for each in legs.values()]
        assert list(legs) == list(range(len(routes)))
        assert {(sources, places[-1]): (ways[0], times) for sources, times, places, ways in columns} == routes
    return cycles


def random_events(seed, vertices, count, span, origin=0):
    """They have loops, repeats and ties, and are out of order."""
    drawn = np.random.default_rng(seed).integers([vertices, vertices, span], size=(count, 3)).tolist()
    return [(source, target, origin + time) for source, target, time in drawn]


@st.composite
def cases(draw):
    span, origin = draw(st.sampled_from([1, 4, 30, 500])), draw(st.sampled_from([0, -7, 2**63 - 501]))
    events = random_events(draw(st.integers(0, 2**32)), draw(st.integers(2, 8)), draw(st.integers(1, 45)), span, origin)
    return events, draw(st.integers(1, span)), draw(st.integers(2, 6)), draw(st.booleans())


@settings(max_examples=60)
@given(cases(), st.booleans())
def test_counts_routes_and_listings_match_a_plain_enumeration(case, chooses):
    check(*case, only=[case[0][0][0]] if chooses else None, engine="cpu")


@pytest.mark.parametrize("equal_times", [False, True])
def test_long_walks_with_hubs(equal_times):
    """These outlast the race, so that the search from the other end comes into play."""
    events = random_events(2, 30, 330, 40) + [(0, b, t) for _, b, t in random_events(3, 30, 40, 40)]
    events += [(a, 1, t) for a, _, t in random_events(4, 30, 40, 40)]
    assert len(check(events, 25, 6, equal_times, engine="cpu")) > 200


@pytest.mark.parametrize("equal_times", [False, True])
def test_on_a_device(monkeypatch, device_engine, equal_times):
    monkeypatch.setattr(walks, "_GPU_STEPS", 1)
    events = random_events(5, 11, 150, 30)
    assert len(check(events, 20, 5, equal_times, only=[1, 2] if equal_times else None, engine=device_engine)) > 200
    options = asking(20, equal_times)
    assert listed(events, 5, engine=device_engine, **options) == listed(events, 5, engine="cpu", **options)


@pytest.mark.parametrize("equal_times", [False, True])
def test_slices_change_nothing(monkeypatch, place, equal_times):
    events, options = random_events(6, 6, 400, 130), asking(4, equal_times, only=[0, 3])
    whole = listed(events, 5, **options)
    monkeypatch.setattr(slices, "_USUAL_EVENTS", 7)
    monkeypatch.setattr(slices, "_LEAST_OWNED_FOR_EACH_OF_CONTEXT", 0)
    assert check(events, 4, 5, equal_times, lists=False, **place)
    if "client" not in place:
        assert listed(events, 5, **options, **place) == whole
        assert listed(events, 5, limit=20, **options, **place) == [row for row in whole if row[0] < 20]


def check_credits(events, window, longest, equal_times, engine):
    options = asking(window, equal_times, add=[f"cycles{length}" for length in range(2, longest + 1)], engine=engine)
    found = plain_cycles(events, window, longest, equal_times)
    cycles = [[events[leg][:2] for leg in cycle] for cycle in found]
    at_vertices = Counter((source, len(cycle)) for cycle in cycles for source, _ in cycle)
    at_edges = Counter((*edge, len(cycle)) for cycle in cycles for edge in {tuple(sorted(leg)) for leg in cycle})
    for function, ids, expected in (trustkit.vertex_triangles, 1, at_vertices), (trustkit.edge_triangles, 2, at_edges):
        for row in rows(function(frame_of(events), **options)):
            assert list(row[1 - longest :]) == [expected[*row[:ids], length] for length in range(2, longest + 1)]
    options |= {"add": ["closed", "through"], "max_length": longest}
    table = trustkit.event_features(frame_of(events), **options)
    closed = Counter((cycle[-1], len(cycle)) for cycle in found)
    through = Counter((leg, len(cycle)) for cycle in found for leg in cycle)
    assert [row[3:] for row in rows(table)] == [
        tuple(each[row, length] for each in (closed, through) for length in range(2, longest + 1))
        for row in range(len(events))
    ]


@given(cases())
def test_vertices_edges_and_events_get_their_cycles(case):
    check_credits(*case, "cpu")


@pytest.mark.parametrize("equal_times", [False, True])
def test_credits_across_slices(monkeypatch, engine, equal_times):
    monkeypatch.setattr(slices, "_MOST_EVENTS", 80)
    check_credits(random_events(9, 4, 150, 40), 8, 4, equal_times, engine)


def test_a_busy_pair_and_a_busy_hub():
    """Taken event by event, either would need billions of steps."""
    size = 50_000
    pair = frame_of([(k % 2, 1 - k % 2, k) for k in range(2 * size)])
    table = trustkit.vertex_triangles(pair, add="cycles2", time="time", window=2 * size, engine="cpu")
    assert table["cycles2"].tolist() == [size**2] * 2
    hub = frame_of([(k, 0, k) for k in range(1, size + 1)] + [(0, k, size + k) for k in range(1, size + 1)])
    assert trustkit.count_cycles(hub, 4, time="time", window=2 * size, engine="cpu") == {2: size, 3: 0, 4: 0}


def test_no_count_depends_on_the_order_of_rows():
    events = [(1, 2, 5), (1, 2, 5), (2, 3, 5), (3, 1, 5)]
    for order in permutations(events):
        assert trustkit.count_cycles(frame_of(order), 3, routes=True, **asking(1, True)) == {2: 0, 3: 1}


def test_a_nanosecond_matters():
    start = pd.Timestamp("2024-05-01 12:00")
    events = [(a, (a + 1) % 3, start + pd.Timedelta(a, "ns")) for a in range(3)]
    for window, cycles in (1, 0), (2, 1):
        options = {"time": "time", "window": np.timedelta64(window, "ns")}
        assert trustkit.count_cycles(frame_of(events), 3, **options)[3] == cycles
    assert [row[2:5] for row in listed(events, 3, **options)] == events


def test_a_tie_break_orders_equal_times():
    frame = frame_of([(1, 2, 5), (2, 3, 5), (3, 1, 5)])
    for order, cycles in ([1, 2, 3], 1), ([2, 1, 3], 0):
        assert trustkit.count_cycles(frame.assign(n=order), 3, time="time", window=1, tie_break="n")[3] == cycles
    with pytest.raises(trustkit.InputError, match="equal_times"):
        trustkit.count_cycles(frame, time="time", window=1)


def ring_of_bursts(legs, burst):
    return frame_of([(leg, (leg + 1) % legs, leg * burst + k) for leg in range(legs) for k in range(burst)])


def test_ways_are_exact_or_refused(engine):
    options = {"time": "time", "window": 10**6, "engine": engine}
    assert trustkit.count_cycles(ring_of_bursts(20, 7), 20, min_length=20, **options) == {20: 7**20}
    with pytest.raises(trustkit.CapacityError, match=r"2\^63"):
        trustkit.count_cycles(ring_of_bursts(25, 7), 25, **options)
    with pytest.raises(trustkit.CapacityError, match=r"2\^63"):
        list(trustkit.list_cycles(ring_of_bursts(25, 7), 25, **options))
    assert trustkit.count_cycles(ring_of_bursts(25, 7), 25, routes=True, **options)[25] == 7


def test_only_never_enters_a_distant_tangle():
    ring = [(k, (k + 1) % 12, k) for k in range(12)]
    tangle = [(a, b, t) for t in range(12) for a, b in permutations(range(100, 120), 2)]
    assert trustkit.count_cycles(frame_of(ring + tangle), 12, only=[6], **asking(20, False))[12] == 1


def test_groups_have_counts_of_their_own(engine):
    parts = {7: random_events(1, 5, 40, 60), 8: [(1, 1, 0)], 9: random_events(2, 4, 30, 60)}
    frame = pd.concat(frame_of(part).assign(bank=name) for name, part in parts.items())
    found = trustkit.grouped_cycles(frame, 4, by="bank", engine=engine, **asking(20, False))
    assert rows(found) == [(name, *by_length(plain_cycles(part, 20, 4), 4).values()) for name, part in parts.items()]


def test_a_loaded_graph_answers_with_time_and_without():
    events = random_events(7, 6, 40, 100)
    graph = trustkit.load(frame_of(events), time="time")
    assert trustkit.count_cycles(graph, 4, window=30) == by_length(plain_cycles(events, 30, 4), 4)
    assert trustkit.count_cycles(graph, 4, time=False) == trustkit.count_cycles([each[:2] for each in events], 4)
    for function in trustkit.count_cycles, trustkit.list_cycles, partial(trustkit.vertex_triangles, add="cycles4"):
        with pytest.raises(trustkit.UsageError, match=r"needs window.*time=False sets aside"):
            function(graph)
    assert len(trustkit.vertex_triangles(graph)) == 6
    with pytest.raises(trustkit.UsageError, match="built without events"):
        trustkit.motif_census(trustkit.load(frame_of(events)), window=1)


def test_nothing_to_find(engine):
    for events in [(1, 1, 0)], [("a", "b", 0)]:
        assert trustkit.count_cycles(frame_of(events), 2, engine=engine, **asking(1, False)) == {2: 0}
        (frame,) = trustkit.list_cycles(frame_of(events), engine=engine, **asking(1, True))
        assert list(frame.columns) == ["cycle", "step", "source", "target", "time", "row", "ways"] and not len(frame)


@pytest.mark.parametrize("stretch_context", [1 << 13, 200])
def test_a_forecast_comes_first_and_is_near(monkeypatch, stretch_context):
    monkeypatch.setattr(timed, "MANY_ROUTES", 100)
    monkeypatch.setattr(slices, "_MOST_STRETCH_CONTEXT", stretch_context)
    monkeypatch.setattr(large_results, "MANY_ROWS", 100)
    frame = frame_of(random_events(8, 12, 12_000, 120_000))
    with pytest.warns(trustkit.TrustkitWarning, match="routes") as told:
        exact = sum(trustkit.count_cycles(frame, 5, routes=True, time="time", window=800).values())
    assert 0.8 < int(str(told[0].message).split()[3].replace(",", "")) / exact < 1.25


def test_a_listed_ring_is_evidence(write, tmp_path):
    lines = [
        "payer,payee,when,amount,row,memo & <more>",
        "bo,cy,2024-03-02 10:00:00,95.5,t1,",
        "ann,bo,2024-03-01 09:00:00,50,t2,first",
        "ann,ann,2024-03-01 09:30:00,1,t3,loop",
        "ann,bo,2024-03-01 11:00:00,100,t4,<b>&",
        "cy,ann,2024-03-03 08:00:00,,t5,back",
    ]
    asked = write("\n".join(lines) + "\n", "pay.csv"), "--time", "when", "--window", "7d"
    assert json.loads(cli("cycles", *asked, "--max-length", 3, "--json").stdout)["cycles"] == {"2": 0, "3": 2}
    cli("list-cycles", *asked, "--keep", "amount,row,memo & <more>", "-o", out := tmp_path / "rings.graphml")
    ring = nx.read_graphml(out)
    assert ring.is_directed() and ring.number_of_edges() == 3
    shared = {"cycle": 0, "ways": 2}
    assert ring["ann"]["bo"] == shared | {
        "step": 0, "time": "2024-03-01 11:00:00", "row": 3, "amount": 100.0, "kept_row": "t4", "memo & <more>": "<b>&",
    }  # fmt: skip
    assert "amount" not in ring["cy"]["ann"] and ring["bo"]["cy"]["amount"] == 95.5
