"""The stages of benchmarks/on-gpu: what they cover, and that a fault costs only its own case."""

import json
import os
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from helpers import generated, scipy_triangles

from trustkit.algorithms import ALGORITHMS, EDGE_FEATURES, VERTEX_FEATURES, declared_at
from trustkit.bench import bandwidth
from trustkit.bench.card import __main__ as command
from trustkit.bench.card import cases, checking, comparison, isolation
from trustkit.bench.card.comparison import Sample, difference, disagreement
from trustkit.bench.card.one_case import Job
from trustkit.bench.card.request import Request
from trustkit.bench.peers import sparse_product
from trustkit.bench.trial import Rows
from trustkit.structures.option import options_of

PLANTED = """
import os, runpy, signal, time, trustkit

def plant(name, fault):
    real = getattr(trustkit, name)
    setattr(trustkit, name, lambda *given, **more: real(*given, **more) + (more["engine"] != "cpu" and fault()))

plant("count_triangles", iter([0, 1, 0]).__next__)
plant("count_squares", lambda: os.kill(os.getpid(), signal.SIGSEGV))
plant("count_cliques", lambda: time.sleep(600))
runpy.run_module("trustkit.bench.card.one_case", run_name="__main__")
"""
SANITIZER = """#!/bin/sh
tool=$2 status=$4
shift 8
"$@" || exit
case $tool$* in
  racecheck*count_squares*) echo "========= Error: Race reported" && exit "$status" ;;
  memcheck*count_cliques*) printf '========= Invalid write\\nTraceback\\n========= ERROR SUMMARY: 1 error\\n'
    exit 1 ;;
esac
"""


def verdicts(path):
    return {found["case"]: found for found in map(json.loads, path.read_text().splitlines())}


def test_every_option_and_column_has_a_case():
    every = cases.all_cases().values()
    for kind in map(declared_at, ALGORITHMS.values()):
        tried = {name for case in every if case.function == kind.function for name in case.keywords}
        assert tried >= options_of(kind).keys() - set(cases._NAME_OUTPUTS), kind
    for function, offered in (("vertex_triangles", VERTEX_FEATURES), ("edge_triangles", EDGE_FEATURES)):
        added = {case.keywords.get("add") for case in every if case.function == function}
        assert added >= {name.replace("K", "4") for name in offered}


def test_a_new_option_cannot_be_passed_over(monkeypatch):
    monkeypatch.delitem(cases._SAMPLES, "limit")
    with pytest.raises(LookupError, match="limit"):
        cases.all_cases.__wrapped__()


@pytest.mark.parametrize(
    ("found", "told"),
    [
        ({"a": 10**17 + 1}, "a: 100000000000000001, not"),
        ({"b": [0.3001]}, "b: 0: 0.3001, not 0.3"),
        ({"b": [0.3, 1]}, "b: "),
        ({"table": pd.DataFrame({"id": ["x", "z"], "score": [0.5, np.nan]})}, "id differs in 1 rows: row 1"),
        ({"table": pd.DataFrame({"id": ["x", "y"], "score": [0.5, 0]})}, "score differs"),
        ({"table": pd.DataFrame({"id": ["x"], "score": [0.5]})}, "1 rows of"),
    ],
)
def test_answers_may_differ_only_by_rounding(found, told):
    expected = {"a": 10**17, "b": [0.3], "table": pd.DataFrame({"id": ["x", "y"], "score": [0.5, np.nan]})}
    assert difference(expected | {"b": [0.1 + 0.2]}, expected) is None
    assert told in difference(expected | found, expected)


@pytest.mark.exhaustive
def test_a_wrong_answer_a_crash_and_a_hang_each_cost_one_case(device_engine, monkeypatch, tmp_path):
    request = Request(
        tmp_path, ["rmat:4"], only="^(count_(cliques|squares|triangles)|triad_census)$", jobs=2, engine=device_engine
    )
    with monkeypatch.context() as planting:
        planting.setattr(isolation, "COMMAND", [sys.executable, "-c", PLANTED])
        assert not checking.check(request._replace(only="^count_cliques$", time_limit=1))
        assert verdicts(tmp_path / "check.jsonl")["count_cliques"]["status"] == "hung"
        assert not checking.check(request._replace(only="^(count_triangles|count_squares|triad_census)$"))
    found = verdicts(tmp_path / "check.jsonl")
    statuses = {name: each["status"] for name, each in found.items() if name != "count_cliques"}
    assert statuses == {"count_triangles": "wrong", "count_squares": "crashed", "triad_census": "ok"}
    assert "on rmat:4:\n1 of 3 runs differ" in found["count_triangles"]["detail"]
    assert "SIGSEGV" in found["count_squares"]["detail"]

    run_again, run = [], checking.run_apart
    monkeypatch.setattr(checking, "run_apart", lambda job, *rest: run_again.append(job.case.name) or run(job, *rest))
    assert checking.check(request._replace(resumes=True))
    assert sorted(run_again) == ["count_cliques", "count_squares", "count_triangles"]
    assert [each["status"] for each in verdicts(tmp_path / "check.jsonl").values()] == ["ok"] * 4
    assert checking.check(request._replace(resumes=True, only="^triad_census$", generated=["rmat:3"]))
    assert run_again[3:] == ["triad_census"]


@pytest.mark.exhaustive
def test_a_case_ends_when_its_stage_does(monkeypatch, tmp_path):
    monkeypatch.setattr(isolation, "COMMAND", [sys.executable, "-c", PLANTED])
    Rows(*generated("rmat:3").T).save(rows := tmp_path / "rows.npz")
    job = Job(cases.all_cases()["count_cliques"], {"rmat:3": str(rows)}, "emulator", 1, False)
    watched, held = os.pipe()
    os.close(held)
    assert isolation.run_apart(job, (), 100, watched).status == "failed"
    os.close(watched)


@pytest.mark.exhaustive
def test_what_a_sanitizer_reports_fails_its_case(device_engine, monkeypatch, tmp_path, write):
    write(SANITIZER, "compute-sanitizer").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert not checking.sanitize(
        Request(tmp_path, ["rmat:4"], only="^count_(squares|cliques)$", jobs=2, engine=device_engine)
    )
    found = {name: (each["status"], each["detail"]) for name, each in verdicts(tmp_path / "sanitize.jsonl").items()}
    assert found["memcheck: count_squares"] == found["racecheck: count_cliques"] == ("ok", "")
    assert found["racecheck: count_squares"] == ("flagged", "========= Error: Race reported")
    assert found["memcheck: count_cliques"] == ("flagged", "========= Invalid write\n========= ERROR SUMMARY: 1 error")


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("list_triangles", lambda rows: rows[1:]),
        ("list_triangles limit=100", lambda rows: rows + 1),
        ("list_triangles limit=100", lambda rows: rows.iloc[[0] * 100]),
        ("estimate_triangles", lambda figures: figures | {"estimate": 2 * figures["estimate"]}),
    ],
)
def test_listings_and_estimates_are_still_checked(monkeypatch, name, spoil):
    sample, answer, in_turn = (
        Sample("", generated("rmat:6").T),
        comparison.answer_to,
        iter([lambda found: found, spoil]),
    )

    def spoiled_once(case, sample, engine):
        return answer(case, sample, "cpu") if engine == "cpu" else next(in_turn)(answer(case, sample, "cpu"))

    monkeypatch.setattr(comparison, "answer_to", spoiled_once)
    assert disagreement(cases.all_cases()[name], sample, "gpu", 2).startswith("1 of 2 runs differ")


@pytest.mark.parametrize(
    "line", ["", "chek", "check --only (", "check --only nothing", "time --only truss", "check --generate rmat:x"]
)
def test_bad_usage(line, capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(line.split())
    assert "on-gpu: error: " in capsys.readouterr().err


@pytest.mark.gpu
def test_a_stage_that_cannot_run_does_not_stop_the_next(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    line = f"sanitize check --only ^count_squares$ --generate rmat:3 -o {tmp_path}"
    assert command.main(line.split()) == 1
    told = capsys.readouterr()
    assert "compute-sanitizer is not on the PATH" in told.err and "check: 1 of 1 cases passed" in told.out


@pytest.mark.parametrize("spec", ["rmat:7", "grid3d:3"])
def test_the_sparse_product_in_bands(monkeypatch, spec):
    monkeypatch.setattr(sparse_product, "_PRODUCTS_AT_ONCE", 500)
    edges = generated(spec)
    lower = sparse_product.lower_matrix(np, scipy.sparse, edges.T, int(edges.max()) + 1)
    assert sparse_product.masked_sum(np, lower) == scipy_triangles(edges)


def test_shares_of_the_bandwidth_by_hand():
    """The graph takes 8 * 4 + 4 * 3 bytes."""
    row = {f"{step}_seconds": {"median": time} for step, time in (("build", 2), ("count", 4), ("kernel", 1))}
    found = bandwidth.shares(row, {"rows": 7, "vertices": 3, "edges": 3, "wedges": 1}, 100)
    assert found == {"build": 0.5, "count": 0.12, "kernels": 0.48}
