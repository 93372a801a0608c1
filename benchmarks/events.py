"""Motifs, cycles and features of events on the CPU engine, as whole calls, against their peers."""

from argparse import Namespace

from common import TRUSTKIT, against_peer, on_cpu, print_table, public_graph, run_parts, timed

from trustkit.bench.processes import measure
from trustkit.bench.report import seconds

_PAYMENTS = "payments:17"
_IN_TIME = {
    "motifs": "Motifs, against Raphtory",
    "closed": "Cycles of up to 6 by event, against Snap ML",
    "fans": "Fans and activity, against Snap ML",
}


def peers(arguments: Namespace) -> None:
    times, _ = against_peer(arguments, public_graph(arguments, "ca-GrQc.txt"), "cycles", k=5)
    rows = [
        [title, *against_peer(arguments, _PAYMENTS, analytic, time="time", window="1h")[0]]
        for analytic, title in _IN_TIME.items()
    ]
    rows.append(["Cycles of up to 5 in ca-GrQc, without time, against igraph", *times])
    print_table(["One thread", "trustkit", "The peer", "Times faster", "On two threads"], rows)


def windows(arguments: Namespace) -> None:
    lengths, given = ("1h", "1d", "1w"), {"analytic": "motifs", "threads": 1, "time": "time"}
    times = [timed(arguments, _PAYMENTS, on_cpu("motifs")[0], window=each, **given)[0][0] for each in lengths]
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
