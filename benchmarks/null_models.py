"""One random graph of the same degrees, made and counted on the CPU engine, against the peers' rewiring alone."""

from argparse import Namespace

from common import our_own, print_table, public_graph, ratio, run_parts, timed

import trustkit
from trustkit.bench.analytics import peer
from trustkit.bench.contenders import Problem
from trustkit.bench.report import seconds

_GRAPHS = "soc-Slashdot0902.txt.gz", "email-Enron.txt.gz"
_SAMPLES = 100  # This is the default. The time includes the checks of settling.
_PEERS = peer("igraph", "rewire"), peer("networkit", "rewire")


def _rounds(problem: Problem, graph: trustkit.Graph) -> int:
    return trustkit.significance(graph, samples=_SAMPLES).attrs["rounds"]


def samples(arguments: Namespace) -> None:
    rows = []
    for name in arguments.only or _GRAPHS:
        graph = public_graph(arguments, name)
        ((alone,), rounds), ((together,), _) = (timed(arguments, graph, our_own(_rounds), threads=n) for n in (1, 2))
        peers, _ = timed(arguments, graph, *_PEERS, threads=1)
        against = (f"{seconds(each)}, {ratio(each, alone / _SAMPLES)}" for each in peers)
        rows.append([name.partition(".")[0], rounds, seconds(alone / _SAMPLES), *against, f"{together / alone:.0%}"])
    print_table(["One thread", "Rounds", "A sample, counted", *(each.name for each in _PEERS), "On two threads"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [samples])
