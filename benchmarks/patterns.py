"""Cliques, squares and orbits on the CPU engine, on loaded graphs, against the triangle count and against pyfglt."""

from argparse import Namespace
from statistics import geometric_mean

from common import REAL_GRAPHS, on_cpu, print_table, public_graph, run_parts, timed

from trustkit.bench.contenders import Contender
from trustkit.bench.report import seconds


def _row(arguments: Namespace, title: str, analytic: str, k: int | None, base: Contender) -> list[str]:
    """Returns each graph's time on one thread with its ratio to the base, their mean, and two threads' share."""
    cells, ratios, shares = [], [], []
    for graph in (public_graph(arguments, name) for name in REAL_GRAPHS):
        ours = on_cpu(analytic)[0]
        alone, together = (timed(arguments, graph, ours, analytic=analytic, threads=n, k=k)[0][0] for n in (1, 2))
        other = timed(arguments, graph, base, threads=1)[0][0]
        ratios.append(alone / other if base.family == "trustkit" else other / alone)
        shares.append(together / alone)
        cells.append(f"{seconds(alone)}, {ratios[-1]:.1f}x")
    return [title, *cells, f"{geometric_mean(ratios):.1f}x", f"{geometric_mean(shares):.0%}"]


def _print(rows: list[list[str]]) -> None:
    print_table(["One thread", *(name.partition(".")[0] for name in REAL_GRAPHS), "Mean", "On two threads"], rows)


def counts(arguments: Namespace) -> None:
    tasks = ("4-cliques", "cliques", 4), ("6-cliques", "cliques", 6), ("Squares", "squares", None)
    triangles = on_cpu("count")[0]
    _print([_row(arguments, f"{title}, over the triangle count", name, k, triangles) for title, name, k in tasks])


def orbits(arguments: Namespace) -> None:
    _print([_row(arguments, "Orbits, times faster than pyfglt", "orbits", None, on_cpu("orbits")[1])])


if __name__ == "__main__":
    run_parts(__doc__, [counts, orbits])
