"""Listing maximal cliques on the CPU engine, as whole calls on loaded graphs, against igraph."""

from argparse import Namespace

from common import print_table, public_graph, ratio, run_parts, timed

from trustkit.bench.analytics import ANALYTICS
from trustkit.bench.report import seconds

_GRAPHS = "email-Enron.txt.gz", "soc-Slashdot0902.txt.gz", "ca-HepPh.txt.gz"


def maximal(arguments: Namespace) -> None:
    rivals, rows = [each for each in ANALYTICS["maximal_cliques"].contenders if not each.needs_gpu], []
    for name in arguments.only or _GRAPHS:
        graph = public_graph(arguments, name)
        (ours, peer), members = timed(arguments, graph, *rivals, threads=1)
        (together,), _ = timed(arguments, graph, rivals[0], threads=2)
        times = seconds(ours), seconds(peer), ratio(peer, ours), f"{together / ours:.0%}"
        rows.append([name.partition(".")[0], f"{members:,}", *times])
    print_table(["One thread", "Rows", "trustkit", "igraph", "Times faster", "On two threads"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [maximal])
