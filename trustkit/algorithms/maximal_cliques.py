"""The number of maximal cliques of each size. clique_walks.py has the method."""

from __future__ import annotations


import numpy as np

from trustkit.algorithms.clique_forecast import watched
from trustkit.algorithms.clique_walks import CLIQUE_WALKS, CliqueSearch, Goal
from trustkit.algorithms.kit import Algorithm, MemoryNeeds, Outcome, Result, Run, RunOptions, Screen, usable_cpus

_ADVICE = "Each must be found to be counted, so this may take long"


def search_needs(options: RunOptions) -> MemoryNeeds:
    """The lists in both directions take 8 bytes an entry, and making them more. A task's bytes count three times."""
    return MemoryNeeds(task_per_entry=8, task_per_vertex=64 + 4 * (options.threads or usable_cpus()))


class MaximalCliques(Algorithm):
    """Count the maximal cliques of each size: those that no further vertex could join.

    A dense graph can have exponentially many.
    """

    function = "maximal_clique_census"
    is_about_triangles = False
    result = Result("dict[int, int]", "Their number for each size, from 2 up to the largest.", figure="census")
    command_example = "maximal-cliques edges.csv"
    python_example = """
        >>> maximal_clique_census([(1, 2), (2, 3), (3, 1), (3, 4)])
        {2: 1, 3: 1}
    """
    families = (CLIQUE_WALKS,)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return search_needs(options)

    def compute(self, run: Run) -> Outcome[dict[str, dict[int, int]]]:
        with run.timing():
            search = CliqueSearch(run.engine, run.graph.block, Goal.MAXIMAL, 2)
            counts = np.zeros(search.lengths.max(initial=0) + 2, np.int64)
            for cliques in watched(run, search, is_listing=False, advice=_ADVICE):
                counts += np.bincount(cliques.sizes, minlength=len(counts))
        return Outcome(run, {"census": dict(enumerate(np.trim_zeros(counts[2:], "b").tolist(), 2))})

    def show(self, figures: dict[str, dict[int, int]], screen: Screen) -> None:
        if census := figures["census"]:
            screen.table([{"size": size, "cliques": count} for size, count in census.items()])
        else:
            screen.remark("the graph has no edge, and so no clique")
