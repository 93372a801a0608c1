"""A result of very many rows is announced before its first, and a frame that cannot fit is refused."""

import re
import subprocess
import warnings
from itertools import combinations
from math import comb

import pytest
from helpers import TRUSTKIT, as_text, generated, scipy_triangles

import trustkit
from trustkit.algorithms import large_results, recommend
from trustkit.system import machine


def star(leaves):
    return [(0, leaf) for leaf in range(1, leaves + 1)]


def announced(function, *given, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*given, **options)
    found = re.findall(r"there are about ([\d,]+)", " ".join(str(each.message) for each in caught))
    return [int(number.replace(",", "")) for number in found]


def test_the_command_says_so_before_its_first_row(write):
    command = [*TRUSTKIT, "recommend", write(as_text(star(100_000))), "--min-score", "1", "--engine", "cpu"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        first = process.stdout.readline()
        process.kill()
    assert first.startswith("warning: there are about 10,000,000,000 matches")


def test_matches_are_forecast_and_not_just_bounded(engine, monkeypatch):
    monkeypatch.setattr(large_results, "MANY_ROWS", 500)
    edges = generated("rmat:6")
    rows = len(trustkit.recommend(edges, min_score=0.2, engine="cpu"))
    assert announced(trustkit.recommend, edges, min_score=0.2, engine=engine) == [pytest.approx(rows, rel=0.2)]
    assert not announced(trustkit.recommend, edges, min_score=0.9, engine=engine)


def test_triangles_are_forecast(engine, monkeypatch):
    monkeypatch.setattr(large_results, "MANY_ROWS", 500)
    edges, clique = generated("rmat:7"), list(combinations(range(30), 2))
    assert announced(trustkit.list_triangles, edges, engine=engine) == [pytest.approx(scipy_triangles(edges), rel=0.05)]
    assert announced(trustkit.list_triangles, clique, engine=engine) == [round(comb(30, 3), -2)]
    assert not announced(trustkit.list_triangles, edges, limit=500, engine=engine)
    assert not announced(trustkit.list_triangles, star(1000), engine=engine)


def test_a_frame_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 10**9)
    with pytest.raises(trustkit.CapacityError, match=r"frame of .* rows or more needs .*top="):
        trustkit.recommend(star(50_000), min_score=1, engine="cpu")


def test_a_frame_is_refused_even_if_the_forecast_was_low(monkeypatch):
    graph = trustkit.load(star(2000), engine="cpu")
    monkeypatch.setattr(machine, "free_memory", lambda: 10**8)
    assert len(trustkit.recommend(graph, top=900)) == 900 * 2000
    monkeypatch.setattr(recommend, "_estimate_rows", lambda *_: (0, 0))
    with pytest.raises(trustkit.CapacityError, match="100 MB is free"):
        trustkit.recommend(graph, min_score=1)
