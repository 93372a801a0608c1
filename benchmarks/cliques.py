"""Listing maximal cliques on the CPU engine, as whole calls on loaded graphs, against igraph."""

from argparse import Namespace

from common import against_peer, print_table, public_graph, run_parts

_GRAPHS = "email-Enron.txt.gz", "soc-Slashdot0902.txt.gz", "ca-HepPh.txt.gz"


def maximal(arguments: Namespace) -> None:
    rows = []
    for name in arguments.only or _GRAPHS:
        times, members = against_peer(arguments, public_graph(arguments, name), "maximal_cliques")
        rows.append([name.partition(".")[0], f"{members:,}", *times])
    print_table(["One thread", "Rows", "trustkit", "igraph", "Times faster", "On two threads"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [maximal])
