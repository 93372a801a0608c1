"""Says how many cliques a search has found, and once those are many, how many there are in all.

The forecast goes down the search's tree a level at a time, and keeps only a random sample of each level's tasks, which
then stand for the rest. It waits until the search has run for a moment, so that a short one does not pay for it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.clique_walks import SIZE, SLOT, Cliques, CliqueSearch
from trustkit.algorithms.kit import Run, progress

_SAMPLED_ROOTS, _SAMPLED_TASKS = 1 << 9, 1 << 11
_FORECAST_FROM = 1 / 16  # This is a share of what counts as many.
_BEYOND_REACH = 1e18


def _in_window(search: CliqueSearch, roots: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Estimates the cliques and the members of these roots, each of which counts as often as its weight says."""
    engine, scale, found = search.engine, 1.0, np.zeros(2)
    window, sample = search.opened(roots)
    tasks = engine.to_host(sample)
    while len(tasks):
        sample = engine.to_device(tasks[random.permutation(len(tasks))[:_SAMPLED_TASKS]])
        taken, fresh = search.expanded(window, sample, steps=0)
        items, scale = engine.to_host(fresh), min(scale * len(tasks) / taken, _BEYOND_REACH)
        sizes, stands_for = items[:, SIZE], scale * weights[items[:, SLOT]]
        found += stands_for[sizes > 0].sum(), (stands_for * sizes).sum()
        tasks = items[sizes == 0]
    return found


def forecast(search: CliqueSearch) -> tuple[float, float]:
    """Returns about how many cliques there are, and how many members they have in all."""
    random, roots = np.random.default_rng(0), search.roots()
    chances = search.lengths.astype(np.float64) ** 3  # Most cliques lie in the few longest rows.
    chances = np.minimum(chances * (_SAMPLED_ROOTS / max(chances[roots].sum(), 1)), 1)
    windows = search.in_windows(roots[random.random(len(roots)) < chances[roots]])
    cliques, members = sum((_in_window(search, some, 1 / chances[some], random) for some in windows), np.zeros(2))
    return float(cliques), float(members)


def watched(run: Run, search: CliqueSearch, is_listing: bool, advice: str | None) -> Iterator[Cliques]:
    """Yields the search's cliques, for a listing in order. Without advice, it makes no forecast."""
    count = work = 0
    progress.begin(activity := "listing cliques" if is_listing else "counting maximal cliques")
    for cliques in search.cliques(in_order=is_listing):
        count += len(cliques.sizes)
        work += int(cliques.sizes.sum()) if is_listing else len(cliques.sizes)
        if advice and work > _FORECAST_FROM * large_results.MANY_ROWS:
            all_cliques, all_rows = forecast(search)
            total = max(all_rows if is_listing else all_cliques, work)
            what = "rows, one for each vertex of each clique" if is_listing else "maximal cliques"
            more = "" if total < _BEYOND_REACH else "or more "
            large_results.tell_if_many(run, min(total, _BEYOND_REACH), more + what, advice)
            advice = None
        # No share is shown, because the last few roots may hold nearly all of the work.
        progress.begin(f"{activity} ({count:,} so far)")
        yield cliques
