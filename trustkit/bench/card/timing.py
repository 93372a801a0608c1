"""The stage time, which is the usual benchmark with the contenders that matter on a card."""

import json

from trustkit.bench import harness, report, suites
from trustkit.bench.analytics import CONTENDERS, PAPERS_TRUST, SPARSE_PRODUCT
from trustkit.bench.card.request import Request
from trustkit.bench.results import GraphResults
from trustkit.bench.settings import Settings
from trustkit.errors import printable

# The largest come last, so that a stage that is cut short has met every family.
_GRAPHS = ("rmat:20", "rmat:21", "rmat:22", "random:23", "grid3d:300", "rmat:23", "rmat:24", "rmat:25")
_OURS = ("trustkit gpu, auto", "trustkit gpu, per vertex", PAPERS_TRUST, "trustkit cpu, auto")
_CONTENDERS = [each for each in CONTENDERS if each.name in (*_OURS, SPARSE_PRODUCT, "cuGraph")]


def _failures(graph: GraphResults) -> list[str]:
    failed = (row for row in graph["results"] if row["name"] in _OURS and row["status"] != "ok")
    return [f"{row['name']} did not run on {graph['name']}: {row['reason']}" for row in failed]


def time(request: Request) -> bool:
    """Writes the report again after each graph. Tells whether all answers agreed, and all of our contenders ran."""
    report.check_destination(request.output)
    saved = request.output / "report.json"
    settings = Settings.of(repeats=request.repeats, time_limit=request.time_limit)
    results = harness.run_benchmark([], _CONTENDERS, settings)
    if request.resumes and saved.exists():
        earlier = json.loads(saved.read_text())
        if earlier["machine"]["gpu"] == results["machine"]["gpu"]:
            results["graphs"] = [graph for graph in earlier["graphs"] if graph["agreed"] and not _failures(graph)]
    for subject in suites.gather([*request.files, *(request.generated or _GRAPHS)]):
        if all(graph["name"] != subject.name for graph in results["graphs"]):
            results["graphs"].append(graph := harness.measure(subject, _CONTENDERS, settings))
            report.write_report(results, request.output)
            print(printable(f"{subject.name}: {report.verdict(graph)}"), flush=True)
    missing = [failure for graph in results["graphs"] for failure in _failures(graph)]
    print(*map(printable, missing), f"time: see {request.output / 'report.md'}", sep="\n", flush=True)
    harness.check_agreement(results)
    return not missing
