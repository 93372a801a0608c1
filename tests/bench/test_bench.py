"""The benchmark harness. No time is asserted."""

import gzip
import html
import json
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import combinations, takewhile
from math import comb

import events_by_hand
import networkx as nx
import numpy as np
import pytest
from helpers import PAW, as_text, cli, generated, scipy_triangles, simple_graph

import trustkit
from trustkit.bench import harness, report, suites
from trustkit.bench.analytics import ANALYTICS, CONTENDERS
from trustkit.bench.contenders import Contender, Steps
from trustkit.bench.settings import Settings
from trustkit.engines.gpu.status import probe_gpu


@pytest.mark.exhaustive
def test_every_installed_peer_agrees_and_names_stay_text(write, tmp_path):
    edges = generated("rmat:7").astype(int)
    path = write(as_text((edges * 1000).tolist()), "<img src=x onerror=alert(1)>|*b*.txt")
    cli("bench", path, "--repeats", 2, "-o", tmp_path / "report")
    (graph,) = json.loads((tmp_path / "report" / "report.json").read_text())["graphs"]
    by_name = {row["name"]: row for row in graph["results"]}
    for contender in CONTENDERS:
        if contender.needs_cluster:
            assert contender.name not in by_name
        elif contender.needs_gpu and not probe_gpu().usable:
            assert by_name[contender.name]["status"] == "not run" and by_name[contender.name]["reason"]
            assert "count_seconds" not in by_name[contender.name]
        else:
            row = by_name[contender.name]
            assert (row["answers"], row["runs"]) == ([scipy_triangles(edges)], 2)
            assert row["edges_per_second"] == graph["edges"] / row["count_seconds"]["median"]
    page, markdown = ((tmp_path / "report" / f"report.{kind}").read_text() for kind in ("html", "md"))
    assert (
        "&lt;img src=x" in page
        and "<img src=x" not in page
        and 'src="data:image/svg' in page
        and "http" not in page[:2000]
    )
    assert r"\<img src=x onerror=alert(1)\>\|\*b\*" in markdown


def steps_of_best_matches(graph):
    scores = ([score for *_, score in nx.jaccard_coefficient(graph, [(u, v) for v in graph if v != u])] for u in graph)
    return sum(int(score * 2 * np.pi) for each in scores for score in sorted(each)[-10:])


def weighted_orbits(graph):
    orbits = trustkit.vertex_triangles(graph, add="orbits").iloc[:, 4:]  # pyfglt is the independent answer here.
    return int(orbits.sum() @ np.arange(1, 16))


ANSWERS = {
    "vertices": lambda graph: scipy_triangles(list(graph.edges)),
    "jaccard": lambda graph: scipy_triangles(list(graph.edges)),
    "truss": lambda graph: nx.k_truss(graph, 6).size(),
    "recommend": steps_of_best_matches,
    "cores": lambda graph: sum(nx.core_number(graph).values()),
    "components": lambda graph: len(graph) - nx.number_connected_components(graph),
    "cliques": lambda graph: sum(
        len(each) == 6 for each in takewhile(lambda c: len(c) < 7, nx.enumerate_all_cliques(graph))
    ),
    "maximal_cliques": lambda graph: sum(len(each) for each in nx.find_cliques(graph) if len(each) > 1),
    "squares": lambda graph: sum(comb(len(graph[a].keys() & graph[b]), 2) for a, b in combinations(graph, 2)) // 2,
    "square_clustering": lambda graph: sum(int(each * 1000 * np.pi) for each in nx.square_clustering(graph).values()),
    "orbits": weighted_orbits,
    "rewire": lambda graph: sum(comb(degree, 2) for _, degree in graph.degree),
    "cycles": lambda graph: sum(1 for _ in nx.simple_cycles(graph, 4)),
}


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "analytic", [name for name, each in ANALYTICS.items() if name != "count" and not each.is_timed]
)
def test_the_other_analytics_agree_with_their_peers(analytic, tmp_path):
    if analytic == "orbits":
        pytest.importorskip("pyfglt")
    expected = ANSWERS[analytic](simple_graph(generated("rmat:7").tolist()))
    cli(
        "bench",
        "rmat:7",
        "--analytic",
        analytic,
        *["-k", 4 if analytic == "cycles" else 6] * ANALYTICS[analytic].has_k,
        "--repeats",
        1,
        "-o",
        tmp_path / "r",
    )
    (graph,) = json.loads((tmp_path / "r" / "report.json").read_text())["graphs"]
    by_name = {row["name"]: row for row in graph["results"]}
    for contender in ANALYTICS[analytic].contenders:
        if probe_gpu().usable or not contender.needs_gpu:
            assert by_name[contender.name]["answers"] == [expected]
    assert "trustkit gpu" in by_name and ANALYTICS[analytic].result.replace("k-", "6-") in html.unescape(
        (tmp_path / "r" / "report.html").read_text()
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("analytic", [name for name, each in ANALYTICS.items() if each.is_timed])
def test_the_analytics_of_events_agree_with_whichever_peers_are_installed(analytic, write):
    events = [(a, b, 3 * at) for at, (a, b, _) in enumerate(events_by_hand.stream(1, 6, 80, 1)) if a != b]
    path = write("source,target,time\n" + "".join(f"{a},{b},{time / 10}\n" for a, b, time in events), "events.csv")
    (graph,) = trustkit.benchmark([path], analytic=analytic, time="time", window=4.5, repeats=1)["graphs"]
    counts = sorted(events_by_hand.motifs(events, 45)[0].values())
    expected = sum(rank * count for rank, count in enumerate(counts, 1)) if analytic == "motifs" else len(events)
    assert {answer for row in graph["results"] for answer in row["answers"]} == {expected}


def right(problem):
    return Steps(list, lambda graph: 1)


def wrong(problem):
    return Steps(list, lambda graph: 2)


def crashing(problem):
    os._exit(3)


def hungry(problem):
    raise MemoryError


def stuck(problem):
    time.sleep(600)


def measure(*functions, published=None, time_limit=100):
    contenders = [Contender(function.__name__, "peer", function) for function in functions]
    return harness.run_benchmark([suites.Subject("paw", PAW, published)], contenders, Settings(1, 1, time_limit))


@pytest.mark.slow
def test_a_failing_peer_costs_only_its_row():
    results = measure(crashing, hungry, right)
    harness.check_agreement(results)
    assert [row.get("reason") for row in results["graphs"][0]["results"]] == [
        "crashed with status 3",
        "ran out of memory",
        None,
    ]
    assert "time limit" in measure(stuck, time_limit=0.5)["graphs"][0]["results"][0]["reason"]


@pytest.mark.slow
def test_a_mismatch_fails_the_run(tmp_path):
    for results in (measure(right, published={"triangles": 7}), measure(right, wrong)):
        with pytest.raises(trustkit.TrustkitError, match="do not agree"):
            harness.check_agreement(results)
    report.write_report(results, tmp_path)
    assert "do not agree" in (tmp_path / "report.html").read_text()


@pytest.fixture
def server(monkeypatch, tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.asked.append(self.path)
            self.send_response(httpd.status)
            self.send_header("Content-Length", len(httpd.body) + httpd.missing)
            self.end_headers()
            self.wfile.write(httpd.body)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.status, httpd.body, httpd.missing = [], 200, gzip.compress(b"1 2\n"), 0
        monkeypatch.setattr(suites, "SNAP_URL", f"http://127.0.0.1:{httpd.server_port}/")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=httpd.serve_forever, args=(0.01,)).start()
        yield httpd
        httpd.shutdown()


def test_the_suite_downloads_only_on_request_and_only_once(server, write):
    folder = write("1 2\n", "data/twitter.mtx").parent
    assert [each.name for each in suites.gather([], "paper", folder, False) if each.source] == ["Twitter"]
    assert not server.asked
    for _ in range(2):
        at_hand = [each.name for each in suites.gather([], "paper", None, True) if each.source]
        assert at_hand == ["cit-Patents", "Friendster", "Orkut"]
    assert len(server.asked) == 3 and "/bigdata/communities/com-orkut.ungraph.txt.gz" in server.asked


@pytest.mark.parametrize("fault", [{"missing": 9}, {"status": 404}, {"body": b"<html>"}])
def test_a_failed_download_leaves_no_file(server, tmp_path, fault):
    vars(server).update(fault)
    with pytest.raises(trustkit.TrustkitError, match="cannot download"):
        suites.gather([], "paper", None, True)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_the_like_for_like_figure_leads_and_is_cugraphs_only_ratio():
    def row(name, family, count, total, like_for_like):
        seconds = {"count_seconds": {"median": count}, "total_seconds": {"median": total}}
        return {"name": name, "family": family, "status": "ok", "like_for_like": like_for_like, **seconds}

    rows = [
        row("trustkit gpu, auto", "trustkit", 1, 3, False),
        row("trustkit gpu, per vertex", "trustkit", 2, 4, True),
        row("cuGraph", "cugraph", 9, 10, True),
    ]
    verdict = report.verdict({"agreed": True, "results": rows})
    assert verdict.startswith("Like for like") and verdict.endswith("per vertex” is 2.5 times as fast as “cuGraph”.")
    assert {each.name for each in CONTENDERS if each.like_for_like} == {"trustkit gpu, per vertex", "cuGraph"}


def test_the_headline_is_the_default_method_even_where_another_was_faster():
    times = {"trustkit cpu, auto": 2, "trustkit cpu, pivot": 1, "trustkit on the cluster": 1, "igraph": 8}
    rows = [
        {"name": name, "family": name.split()[0], "status": "ok"}
        | dict.fromkeys(("count_seconds", "total_seconds"), {"median": time})  # noqa: RUF024
        for name, time in times.items()
    ]
    assert report.verdict({"agreed": True, "results": rows}).count("“trustkit cpu, auto” is 4.0 times as fast") == 2


def test_the_summary_is_a_geometric_mean_and_a_busy_machine_is_named():
    def graph(peer_seconds, **more):
        rows = (("trustkit cpu, auto", "trustkit", 1), ("igraph", "igraph", peer_seconds))
        times = ({"count_seconds": {"median": row[2]}, "total_seconds": {"median": 1}} for row in rows)
        results = [
            {"name": a, "family": b, "status": "ok", **each} for (a, b, _), each in zip(rows, times, strict=True)
        ]
        return {"agreed": True, "results": results, **more}

    graphs = [graph(2), graph(8, busy_share=0.5), graph(1000, agreed=False)]
    text = report.summary(graphs)
    assert "Counting: trustkit is 4.0 times as fast as the fastest peer" in text and "from 2.0x to 8.0x" in text
    assert "On 1 of the graphs" in text
    assert "50% of the CPUs" in report.busy_warning(graphs) and not report.busy_warning(graphs[:1])


@pytest.mark.slow
def test_a_benchmark_takes_the_reading_options(write):
    path = write("9;1;2\n9;2;3\n9;3;1\n0;3;4\n0;4;1\n")
    reading = {"source": 1, "target": 2, "header": False, "where": ["0 > 5"], "drop_zeros": False}
    (graph,) = trustkit.benchmark(path, analytic="squares", peers=["igraph"], repeats=1, **reading)["graphs"]
    assert (graph["edges"], graph["agreed"]) == (3, True) and 0 <= graph["busy_share"] <= 1
    with pytest.raises(TypeError, match="weight"):
        trustkit.benchmark(path, weight="0")
