"""What the benchmark scripts share: their arguments, a cache of generated files, and Markdown tables."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from pathlib import Path

import trustkit
from trustkit.bench import harness, ours
from trustkit.bench.analytics import ANALYTICS
from trustkit.bench.contenders import Contender
from trustkit.bench.report import seconds
from trustkit.bench.settings import Settings
from trustkit.bench.suites import Subject
from trustkit.system.cache import cache_folder

# Without -P, a run from the checkout would time its source and not the installed package.
TRUSTKIT = (sys.executable, "-P", "-m", "trustkit")
REAL_GRAPHS = (
    "ego-twitter.csv.gz",
    "soc-Slashdot0902.txt.gz",
    "socfb-MIT.mtx",
    "ca-HepPh.txt.gz",
    "email-Enron.txt.gz",
)


def generated(spec: str) -> str:
    path = cache_folder("benchmarks") / f"{spec.replace(':', '-')}.txt"
    if not path.exists():
        trustkit.generate(spec, path)
    return str(path)


def count_command(path: str, *flags: str) -> list[str]:
    return [*TRUSTKIT, "count", path, "--engine", "cpu", *flags]


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for cells in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)


def ratio(a: float, b: float) -> str:
    return f"{a / b:.1f}x"


def require_equal(*answers: object) -> None:
    if len(set(map(str, answers))) != 1:
        raise SystemExit(f"the answers differ: {answers}")


def run_parts(description: str | None, parts: Sequence[Callable[[argparse.Namespace], None]]) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; the default is all")
    parser.add_argument("--graphs", type=Path, help="a folder with the public graphs that docs/benchmarks.md names")
    parser.add_argument("--only", action="append", help="in a part that has several graphs, measure only this one")
    parser.add_argument("--peer", action="append", help="in `peers` and `jaccard`, run only this peer")
    parser.add_argument("--repeats", type=int, default=3, help="timed runs of each contender")
    parser.add_argument("--report", type=Path, help="also write a full report to this folder")
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each contender on each graph")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - by_name.keys():
        parser.error(f"there is no part {min(unknown)!r}")
    print(harness.describe_machine(), end="\n\n")
    for name in arguments.parts or by_name:
        by_name[name](arguments)


def public_graph(arguments: argparse.Namespace, name: str) -> str:
    if not arguments.graphs or not (arguments.graphs / name).exists():
        raise SystemExit(f"this part needs {name}; pass its folder with --graphs")
    return str(arguments.graphs / name)


def on_cpu(analytic: str) -> list[Contender]:
    """Returns the contenders that need no GPU. trustkit's is first."""
    return [each for each in ANALYTICS[analytic].contenders if not each.needs_gpu]


def our_own(work: ours.Work) -> Contender:
    return Contender(work.__name__, "trustkit", partial(ours.analysing, work, "cpu"))


def timed(arguments: argparse.Namespace, graph: str, *rivals: Contender, **given: object) -> tuple[list[float], int]:
    """Returns the contenders' times, infinite for a peer that ran out of time, and the answer that they agree on."""
    settings = Settings.of(repeats=arguments.repeats, time_limit=arguments.time_limit, **given)
    harness.check_agreement(results := harness.run_benchmark([Subject(graph, graph)], rivals, settings))
    for row in (rows := results["graphs"][0]["results"]):
        if row["status"] != "ok" and (row["family"] == "trustkit" or "time limit" not in row["reason"]):
            raise SystemExit(f"{row['name']}: {row['reason']}")
    times = [row["count_seconds"]["median"] if row["status"] == "ok" else inf for row in rows]
    return times, max((answer for row in rows for answer in row["answers"]), default=0)


def against_peer(arguments: argparse.Namespace, graph: str, analytic: str, **given: object) -> tuple[list[str], int]:
    """Returns trustkit's and its peer's times on one thread, their ratio and two threads' share, and the answer."""
    own, peer = on_cpu(analytic)
    (alone, theirs), answer = timed(arguments, graph, own, peer, analytic=analytic, threads=1, **given)
    (together,), _ = timed(arguments, graph, own, analytic=analytic, threads=2, **given)
    compared = ["past the time limit", ""] if theirs == inf else [seconds(theirs), ratio(theirs, alone)]
    return [seconds(alone), *compared, f"{together / alone:.0%}"], answer
