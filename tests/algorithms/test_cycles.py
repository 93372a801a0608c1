"""Cycles without time, against a plain enumeration and closed forms."""

import json
import signal
import subprocess
import time
from collections import Counter
from itertools import combinations
from math import comb, factorial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, TRUSTKIT, as_text, cli, edge_lists, generated, rows
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms import large_results
from trustkit.algorithms.cycles import counting, untimed, walks


def plain_cycles(edges, longest, directed, shortest=2, only=None):
    """Each starts at its lowest vertex, and without directions goes on to the lower neighbour."""
    arcs = {(a, b) for a, b in edges if a != b}
    arcs |= set() if directed else {(b, a) for a, b in arcs}
    heads = {tail: [b for a, b in arcs if a == tail] for arc in arcs for tail in arc}
    paths, found = [(vertex,) for vertex in heads], []
    for _ in range(longest - 1):
        paths = [(*path, head) for path in paths for head in heads[path[-1]] if head > path[0] and head not in path]
        found += [path for path in paths if (path[-1], path[0]) in arcs and (directed or path[1] < path[-1])]
    return sorted(each for each in found if len(each) >= shortest and (only is None or set(each) & set(only)))


def by_length(found, shortest, longest):
    return {length: sum(len(each) == length for each in found) for length in range(shortest, longest + 1)}


def legs_of(cycle):
    return list(zip(cycle, cycle[1:] + cycle[:1], strict=True))


def listed(edges, longest, **options):
    found = []
    for number, step, source, target in (
        row for each in trustkit.list_cycles(edges, longest, **options) for row in rows(each)
    ):
        found += [[]] if step == 0 else []
        assert (number, step) == (len(found) - 1, len(found[-1]))
        found[-1].append((source, target))
    assert all(legs == legs_of([source for source, _ in legs]) for legs in found)
    return [tuple(source for source, _ in legs) for legs in found]


def check(edges, longest, directed, engine, threads=2):
    options = {"directed": directed, "engine": engine, "threads": threads}
    found = plain_cycles(edges, longest, directed)
    assert trustkit.count_cycles(edges, longest, **options) == by_length(found, 3 - directed, longest)
    assert sorted(listed(edges, longest, **options)) == found
    found = [each for each in found if len(each) == longest]
    assert trustkit.count_cycles(edges, longest, min_length=longest, **options) == {longest: len(found)}
    at_vertices = Counter(vertex for each in found for vertex in each)
    table = rows(trustkit.vertex_triangles(edges, add=f"cycles{longest}", **options))
    assert [row[-1] for row in table] == [at_vertices[row[0]] for row in table]
    at_edges = Counter(edge for each in found for edge in {tuple(sorted(leg)) for leg in legs_of(each)})
    table = rows(trustkit.edge_triangles(edges, add=f"cycles{longest}", **options))
    assert [row[-1] for row in table] == [at_edges[row[:2]] for row in table]


def random_rows(vertices, count, seed=1):
    return list(map(tuple, np.random.default_rng(seed).integers(vertices, size=(count, 2)).tolist()))


@settings(max_examples=60)
@given(edge_lists(9, least=1), st.integers(2, 9), st.booleans(), st.integers(1, 2))
def test_counts_credits_and_listings_match_a_plain_enumeration(edges, longest, directed, threads):
    check(edges, max(longest, 3 - directed), directed, "cpu", threads)


@pytest.mark.parametrize("directed", [False, True])
def test_long_cycles_in_a_sparse_graph(directed):
    check(random_rows(40, 80 if directed else 52), 14, directed, "cpu")


@pytest.mark.parametrize("light_degree", [0, 4])
@pytest.mark.parametrize(
    "longest", [5, *(pytest.param(longest, marks=pytest.mark.exhaustive) for longest in (3, 4, 7))]
)
@pytest.mark.parametrize("directed", [False, True])
def test_blocks_and_single_threads_on_a_device(monkeypatch, device_engine, directed, longest, light_degree):
    monkeypatch.setattr(untimed, "LIGHT_DEGREE", light_degree)
    check(random_rows(9, 36 if directed else 24), longest, directed, device_engine)


def test_cycles_of_two_on_a_device(monkeypatch, device_engine):
    monkeypatch.setattr(untimed, "LIGHT_DEGREE", 3)
    check(random_rows(8, 30), 2, True, device_engine)


@pytest.mark.exhaustive
def test_a_hub_is_shared_by_several_blocks(device_engine):
    wheel = [(0, k) for k in range(1, 1101)] + [(k, k % 1100 + 1) for k in range(1, 1101)]
    assert trustkit.count_cycles(wheel, 5, engine=device_engine) == dict.fromkeys((3, 4, 5), 1100)
    table = trustkit.vertex_triangles(wheel, add="cycles5", engine=device_engine)
    assert [row[-1] for row in rows(table)] == [1100] + [4] * 1100


def test_a_listing_keeps_its_order_however_it_is_split(monkeypatch, engine):
    edges = random_rows(9, 40)
    whole = listed(edges, 6, directed=True, engine="cpu")
    for name, value in {
        "_CPU_STEPS": 1,
        "_GPU_STEPS": 1,
        "_FIRST_TASKS": 2,
        "_CPU_CELLS": 200,
        "_GPU_CELLS": 400,
    }.items():
        monkeypatch.setattr(walks, name, value)
    assert len(whole) > 90 and listed(edges[::-1], 6, directed=True, engine=engine) == whole
    assert listed(edges, 6, directed=True, engine=engine, limit=33) == whole[:33]


def check_only(edges, longest, directed, engine):
    only = [edges[0][0], edges[-1][1], 99]
    options = {"directed": directed, "only": only, "unknown": "zero", "engine": engine}
    found = plain_cycles(edges, longest, directed, only=only)
    assert trustkit.count_cycles(edges, longest, **options) == by_length(found, 3 - directed, longest)
    assert sorted(listed(edges, longest, **options)) == found


@given(st.integers(0, 999), st.integers(3, 8), st.booleans())
def test_only_gives_each_cycle_through_chosen_vertices_once(seed, longest, directed):
    check_only(random_rows(20, 50 if directed else 32, seed), longest, directed, "cpu")


def test_only_on_a_device(device_engine):
    check_only(random_rows(10, 30), 5, True, device_engine)


def test_only_never_enters_a_distant_clique():
    ring, clique = [(k, (k + 1) % 12) for k in range(12)], list(combinations(range(100, 160), 2))
    assert trustkit.count_cycles([*ring, (0, 100), *clique], 12, min_length=12, only=[6]) == {12: 1}


def test_nothing_to_find(engine):
    assert trustkit.count_cycles([(1, 1)], 4, engine=engine) == {3: 0, 4: 0}
    assert trustkit.count_cycles(PAW, 3, only=[9], unknown="zero", engine=engine) == {3: 0}
    for edges, options in ([(1, 1)], {}), ([("a", "b")], {}), (PAW, {"limit": 0}):
        (frame,) = trustkit.list_cycles(edges, engine=engine, **options)
        assert list(frame.columns) == ["cycle", "step", "source", "target"] and not len(frame)


def test_counts_past_32_bits():
    size = 440
    found = trustkit.count_cycles(list(combinations(range(size), 2)), 4, min_length=4)
    assert found == {4: 3 * comb(size, 4)} and found[4] > 2**32
    left, right = 3, 2000
    edges = [(a, left + b) for a in range(left) for b in range(right)]
    assert trustkit.count_cycles(edges, 6, min_length=6) == {6: factorial(left) * comb(right, 3)}


def test_groups_have_counts_of_their_own(engine):
    parts = {"a": random_rows(7, 16), "b": [(1, 1)], "c": list(combinations(range(10), 2))}
    frame = pd.DataFrame(
        [(*row, name) for name, part in parts.items() for row in part], columns=["source", "target", "m"]
    )
    for directed in (False, True):
        found = trustkit.grouped_cycles(frame, 4, by="m", directed=directed, engine=engine)
        counts = {name: by_length(plain_cycles(part, 4, directed), 3 - directed, 4) for name, part in parts.items()}
        assert rows(found) == [(name, *each.values()) for name, each in counts.items()]


def test_counts_from_disk_and_on_a_cluster(place):
    edges = random_rows(12, 50)
    for directed, only in (False, None), (True, None), (True, [3]):
        expected = by_length(plain_cycles(edges, 5, directed, only=only), 3 - directed, 5)
        assert trustkit.count_cycles(edges, 5, directed=directed, only=only, **place) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_length": 2}, "needs directions"),
        ({"max_length": 33}, "from 2 to 32"),
        ({"min_length": 6}, "is above"),
        ({"routes": True}, "needs time"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(trustkit.UsageError, match=message):
        trustkit.count_cycles(PAW, **options)


def test_a_forecast_comes_first_and_is_near(monkeypatch):
    monkeypatch.setattr(counting, "MANY_PATHS", 1000)
    monkeypatch.setattr(large_results, "MANY_ROWS", 1000)
    edges = generated("rmat:7")
    with pytest.warns(trustkit.TrustkitWarning) as told:
        exact = sum(trustkit.count_cycles(edges, 5).values())
        trustkit.list_cycles(edges, 5)
    guesses = [int(str(each.message).split(" cycles")[0].split()[-1].replace(",", "")) for each in told]
    assert len(guesses) == 2 and all(0.8 < guess / exact < 1.25 for guess in guesses)


def test_the_commands(write, tmp_path):
    path = write("from,to\nann,bo\nbo,c<y\nc<y,ann\nbo,ann\n", "pay.csv")
    assert json.loads(cli("cycles", path, "--directed", "--max-length", 3, "--json").stdout)["cycles"] == {
        "2": 1,
        "3": 1,
    }
    cli("list-cycles", path, "--directed", "--min-length", 3, "-o", out := tmp_path / "rings.graphml")
    assert sorted(nx.read_graphml(out).edges(data="step")) == [("ann", "bo", 0), ("bo", "c<y", 1), ("c<y", "ann", 2)]


@pytest.mark.exhaustive
def test_ctrl_c_stops_a_count_that_has_no_end(write):
    path = write(as_text(combinations(range(40), 2)))
    with subprocess.Popen([*TRUSTKIT, "cycles", path, "--max-length", "20"], stderr=subprocess.PIPE, text=True) as run:
        try:
            assert "this may take long" in run.stderr.readline()
            time.sleep(0.3)
            run.send_signal(signal.SIGINT)
            assert run.wait(30) in (130, -signal.SIGINT)
        finally:
            run.kill()
