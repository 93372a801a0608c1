"""The CPU engine's count against its peers, and from a text file to the answer."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from chart import draw_headline
from common import TRUSTKIT, count_command, generated, print_table, public_graph, ratio, require_equal, run_parts

import trustkit
from trustkit.bench import harness
from trustkit.bench.processes import time_commands
from trustkit.bench.report import seconds, write_report
from trustkit.bench.results import GraphResults
from trustkit.bench.settings import Settings
from trustkit.bench.suites import Subject
from trustkit.system.machine import format_size
from trustkit.tools.generators import Generator

GENERATED = ("rmat:20", "communities:20", "cliques:20", "crawl:20", "geometric:20", "random:21", "grid3d:170")
REAL = {"cnr-2000": "cnr-2000.graph", "ego-twitter": "ego-twitter.csv.gz"}


def _from_file(arguments: Namespace, graph: GraphResults) -> list[str]:
    only_graphblas: GraphResults = {"results": [row for row in graph["results"] if row["family"] == "graphblas"]}
    if graph["name"] in REAL or not (best := harness.fastest_peer(only_graphblas, "total_seconds")):
        return [""] * 4
    product, order = best["name"].removeprefix("GraphBLAS ").split(", ")
    path, script = generated(graph["name"]), str(Path(__file__).with_name("graphblas_script.py"))
    commands = {"trustkit": count_command(path), "baseline": [sys.executable, script, path, order, product]}
    mine, other = time_commands(dict(commands), arguments.repeats).values()
    require_equal(mine.output, other.output, graph["triangles"])
    peaks = f"{format_size(mine.peak_bytes)}, {format_size(other.peak_bytes)}"
    return [seconds(mine.seconds), seconds(other.seconds), ratio(other.seconds, mine.seconds), peaks]


def peers(arguments: Namespace) -> None:
    settings = Settings.of(repeats=arguments.repeats, time_limit=arguments.time_limit)
    contenders = [
        each
        for each in harness.select_contenders(arguments.peer, settings)
        if not each.name.endswith(("pivot", "trust"))
    ]
    names = arguments.only or [*REAL, *GENERATED]
    subjects = [Subject(name, public_graph(arguments, REAL[name]) if name in REAL else name) for name in names]
    results = harness.run_benchmark(subjects, contenders, settings)
    if arguments.report:
        write_report(results, arguments.report)
    harness.check_agreement(results)
    rows = []
    for graph in results["graphs"]:
        ours, peer = harness.our_default(graph), harness.fastest_peer(graph)
        if not (ours and peer):
            raise SystemExit(f"no peer finished {graph['name']}; raise --time-limit")
        own, theirs = (row["count_seconds"]["median"] for row in (ours, peer))
        counted = [seconds(own), f"{seconds(theirs)}, {peer['name']}", ratio(theirs, own)]
        rows.append([graph["name"], f"{graph['edges'] / 1e6:.1f}M", *counted, *_from_file(arguments, graph)])
    print_table(["Graph", "Edges", "Count", "Fastest peer", "Ratio", "From text", "Script", "Ratio", "Peaks"], rows)
    if arguments.report:
        draw_headline(results["graphs"], arguments.report / "headline.svg")


def startup(arguments: Namespace) -> None:
    commands = {"numpy": [sys.executable, "-c", "import numpy"], "trustkit": [*TRUSTKIT, "count", generated("rmat:6")]}
    numpy, ours = (timing.seconds for timing in time_commands(dict(commands), 21).values())
    print_table(["import numpy", "A small file", "Difference"], [list(map(seconds, (numpy, ours, ours - numpy)))])


def growth(arguments: Namespace) -> None:
    """Work is the input's rows for reading and preparing, and the pivot's probes for counting."""
    rows = []
    for specs in (("rmat:20", "rmat:23"), ("grid3d:170", "grid3d:367")):
        if arguments.only and specs[0] not in arguments.only:
            continue
        figures = []
        for spec in specs:
            (run,) = time_commands({spec: count_command(generated(spec), "--json")}, arguments.repeats).values()
            answer, graph, generator = json.loads(run.output), trustkit.load(spec, engine="cpu"), Generator.parse(spec)
            assert isinstance(generator, Generator)
            require_equal(answer["triangles"], trustkit.count_triangles(graph, partitions=2))
            lengths, taken = graph.block.lengths(), answer["seconds"]
            probes = (lengths * (lengths - 1) // 2).sum()
            figures.append([generator.rows, taken["read"] + taken["prepare"], run.peak_bytes, probes, taken["count"]])
        rows.append([" to ".join(specs), *(map(ratio, figures[1], figures[0]))])
    print_table(["Growth", "Rows", "Read and prepare", "Peak memory", "Probes", "Count"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [peers, startup, growth])
