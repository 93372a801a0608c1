"""The CPU engine's count against its peers, and from a text file to the answer."""

import json
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
from common import TRUSTKIT, against, generated, print_table, require_equal, run_parts

import trustkit
from trustkit.bench import harness
from trustkit.bench.processes import time_commands
from trustkit.bench.report import seconds, write_report
from trustkit.bench.results import GraphResults
from trustkit.bench.suites import Subject
from trustkit.bench.trial import Settings
from trustkit.io.generators import Generator
from trustkit.machine import format_size

BARS = {"rmat:20": (20, 8), "random:21": (5, 3.5), "grid3d:170": (3, 2.5)}


def _count(path: str, *flags: str) -> list[str]:
    return [*TRUSTKIT, "count", path, "--engine", "cpu", *flags]


def peers(arguments: Namespace) -> None:
    settings = Settings.of(None, arguments.repeats, arguments.time_limit)
    contenders = [
        each
        for each in harness.select_contenders(arguments.peer, settings)
        if not each.name.endswith(("pivot", "trust"))
    ]
    results = harness.run_benchmark([Subject(spec, spec) for spec in arguments.only or BARS], contenders, settings)
    if arguments.report:
        write_report(results, arguments.report)
    harness.check_agreement(results)
    counts, files = [], []
    for graph in results["graphs"]:
        count_bar, file_bar = BARS[graph["name"]]
        ours, peer = harness.fastest(graph, True), harness.fastest(graph, False)
        assert ours and peer
        own, theirs = (row["count_seconds"]["median"] for row in (ours, peer))
        counts.append(
            [graph["name"], seconds(own), f"{seconds(theirs)}, {peer['name']}", against(theirs / own, count_bar)]
        )

        only_graphblas: GraphResults = {"results": [row for row in graph["results"] if row["family"] == "graphblas"]}
        best = harness.fastest(only_graphblas, False, "total_seconds")
        if not best:
            continue
        product, order = best["name"].split(", ")
        path, script = generated(graph["name"]), str(Path(__file__).with_name("graphblas_script.py"))
        baseline = [sys.executable, script, path, order, "dot" if "U" in product else "saxpy"]
        mine, other = time_commands({"trustkit": _count(path), "baseline": baseline}, 3).values()
        require_equal(mine.output, other.output, graph["triangles"])
        memory = f"{format_size(mine.peak_bytes)} (bar {format_size(100e6 + 20 * graph['rows'])})"
        times = seconds(mine.seconds), seconds(other.seconds), against(other.seconds / mine.seconds, file_bar)
        files.append([graph["name"], *times, memory, format_size(other.peak_bytes)])
    print_table(["Count on a built graph", "trustkit", "Fastest peer", "Ratio"], counts)
    print_table(["Text file to answer", "trustkit", "Script", "Ratio", "Peak memory", "Script's"], files)


def startup(arguments: Namespace) -> None:
    commands = {"numpy": [sys.executable, "-c", "import numpy"], "trustkit": [*TRUSTKIT, "count", generated("rmat:6")]}
    numpy, ours = (timing.seconds for timing in time_commands(dict(commands), 21).values())
    print_table(
        ["import numpy", "A small file", "Difference (bar 150 ms)"], [list(map(seconds, (numpy, ours, ours - numpy)))]
    )


def text_ids(arguments: Namespace) -> None:
    numbers = generated("random:20")
    names = Path(numbers).with_name("random-20-names.txt")
    if not names.exists():
        table = csv.read_csv(numbers, csv.ReadOptions(column_names=["a", "b"]), csv.ParseOptions(delimiter="\t"))
        named = pa.table(
            {side: pc.binary_join_element_wise("user", table[side].cast(pa.string()), "_") for side in "ab"}
        )
        csv.write_csv(named, names, csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none"))
    plain, text = time_commands({"integers": _count(numbers), "text": _count(str(names))}, 3).values()
    require_equal(plain.output, text.output)
    row = [
        "random:20",
        seconds(plain.seconds),
        seconds(text.seconds),
        against(text.seconds / plain.seconds, 5, at_most=True),
    ]
    print_table(["10M edges", "Integer ids", "Text ids", "Ratio"], [row])


def growth(arguments: Namespace) -> None:
    """Work is the input's rows for reading and preparing, and the pivot's probes for counting."""
    rows = []
    for specs in (("rmat:20", "rmat:23"), ("grid3d:170", "grid3d:367")):
        if arguments.only and specs[0] not in arguments.only:
            continue
        figures = []
        for spec in specs:
            (run,) = time_commands({spec: _count(generated(spec), "--json")}, arguments.repeats).values()
            answer, graph, generator = json.loads(run.output), trustkit.load(spec, engine="cpu"), Generator.parse(spec)
            assert generator
            require_equal(answer["triangles"], trustkit.count_triangles(graph, partitions=2))
            lengths, taken = graph.block.lengths(), answer["seconds"]
            probes = (lengths * (lengths - 1) // 2).sum()
            figures.append([generator.rows, taken["read"] + taken["prepare"], run.peak_bytes, probes, taken["count"]])
        rows.append([" to ".join(specs), *(f"{ratio:.1f}x" for ratio in np.divide(figures[1], figures[0]))])
    print_table(["Growth", "Rows", "Read and prepare", "Peak memory", "Probes", "Count"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [peers, startup, text_ids, growth])
