"""Motifs, cycles and features of events on the CPU engine, as whole calls, against their peers."""

from argparse import Namespace
from dataclasses import replace

from common import TRUSTKIT, print_table, public_graph, ratio, run_parts

from trustkit.bench import harness
from trustkit.bench.analytics import ANALYTICS
from trustkit.bench.processes import measure
from trustkit.bench.report import seconds
from trustkit.bench.settings import Settings
from trustkit.bench.suites import Subject

_PAYMENTS = "payments:17"


def _times(arguments: Namespace, graph: str, settings: Settings, with_peer: bool = False) -> list[float]:
    """Returns trustkit's time, and perhaps the peer's."""
    rivals = [each for each in ANALYTICS[settings.analytic].contenders if not each.needs_gpu][: 1 + with_peer]
    settings = replace(settings, repeats=arguments.repeats, time_limit=arguments.time_limit)
    harness.check_agreement(results := harness.run_benchmark([Subject(graph, graph)], rivals, settings))
    for row in (rows := results["graphs"][0]["results"]):
        if row["status"] != "ok":
            raise SystemExit(f"{row['name']}: {row['reason']}")
    return [row["count_seconds"]["median"] for row in rows]


def _in_time(analytic: str, threads: int = 1, window: str = "1h") -> Settings:
    return Settings.of(threads, 1, 1, analytic=analytic, reading={"time": "time", "window": window})


def peers(arguments: Namespace) -> None:
    cases = {
        "Motifs, against Raphtory": (_PAYMENTS, _in_time("motifs")),
        "Cycles of up to 6 by event, against Snap ML": (_PAYMENTS, _in_time("closed")),
        "Fans and activity, against Snap ML": (_PAYMENTS, _in_time("fans")),
        "Cycles of up to 5 in ca-GrQc, without time, against igraph": (
            public_graph(arguments, "ca-GrQc.txt"),
            Settings.of(1, 1, 1, analytic="cycles", k=5),
        ),
    }
    rows = []
    for title, (graph, settings) in cases.items():
        (ours, peer), (together,) = (
            _times(arguments, graph, settings, True),
            _times(arguments, graph, replace(settings, threads=2)),
        )
        rows.append([title, seconds(ours), seconds(peer), ratio(peer, ours), f"{together / ours:.0%}"])
    print_table(["One thread", "trustkit", "The peer", "Times faster", "On two threads"], rows)


def windows(arguments: Namespace) -> None:
    lengths = "1h", "1d", "1w"
    times = [_times(arguments, _PAYMENTS, _in_time("motifs", window=each))[0] for each in lengths]
    print_table(["Window", *lengths], [["Motifs, on one thread", *map(seconds, times)]])


def memory(_: Namespace) -> None:
    """Runs 134 million events under a limit of 4 GB."""
    rows = []
    for command, *more in (["motifs"], ["cycles", "--max-length", "6"], ["events", "--add", "fans", "-o", "/dev/null"]):
        run = measure(
            [*TRUSTKIT, command, "payments:23", "--time", "time", "--window", "1h", "--memory-limit", "4GB", *more]
        )
        if run.failure:
            raise SystemExit(run.failure)
        rows.append([command, seconds(run.seconds), f"{run.peak_bytes / 1e9:.1f} GB"])
    print_table(["Command", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [peers, windows, memory])
