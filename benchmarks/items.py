"""Compares `recommend --across` with the item-to-item model of the library implicit, in time and in recall.

The ratings are generated in the shape of MovieLens-25M. Both start from the same three columns, on the same threads,
and give each user ten items. It needs the extra item-peers:

    python benchmarks/items.py [--scale 0.1] [--threads N]
"""

import argparse
import warnings
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np
import scipy.sparse
from implicit.nearest_neighbours import CosineRecommender

import trustkit
from trustkit.structures.arrays import distinct
from trustkit.system.machine import usable_cpus

USERS, ITEMS = 162_541, 59_047
_FEWEST_RATINGS, _TASTES, _OWN_TASTE = 20, 20, 0.5
_TOP, _NEIGHBOURS = 10, 100


class Ratings(NamedTuple):
    users: np.ndarray
    items: np.ndarray
    stars: np.ndarray


Pairs = tuple[np.ndarray, np.ndarray]  # These are users and items.


def generate(scale: float) -> Ratings:
    """Each user has at least 20 ratings, half of them within one taste. A few items have most of them.

    A smaller scale has fewer users, each as active, and fewer items by the scale's square root.
    """
    draw, users, items = np.random.default_rng(0), int(USERS * scale), int(ITEMS * scale**0.5) // _TASTES * _TASTES
    # Repeats are dropped, so more are drawn than are wanted.
    counts = np.minimum(_FEWEST_RATINGS + 8 + draw.lognormal(4.2, 1.33, users), items).astype(np.int64)
    owners = np.repeat(np.arange(users), counts)
    popularity = np.cumsum((np.arange(items) + 500.0) ** -2.0)
    chosen = np.searchsorted(popularity, draw.random(len(owners)) * popularity[-1])
    chosen = np.where(draw.random(len(owners)) < _OWN_TASTE, chosen - chosen % _TASTES + owners % _TASTES, chosen)
    owners, chosen = np.divmod(distinct(owners * items + chosen), items)
    stars = draw.normal(3.3, 0.9, len(owners)) + 0.5 * (chosen % _TASTES == owners % _TASTES)
    return Ratings(owners, draw.permutation(items)[chosen], np.clip(np.round(2 * stars) / 2, 0.5, 5))


def split(ratings: Ratings) -> tuple[Ratings, Pairs]:
    """Holds back one rating of each user."""
    counts = np.bincount(ratings.users)
    held = np.cumsum(counts) - 1 - np.random.default_rng(1).integers(counts)
    return Ratings(*(np.delete(column, held) for column in ratings)), (ratings.users[held], ratings.items[held])


def with_trustkit(ratings: Ratings, is_weighted: bool, threads: int) -> Pairs:
    found = trustkit.recommend(
        (ratings.users, ratings.items),
        weight=ratings.stars if is_weighted else None,
        bipartite=True,
        side="left",
        across=True,
        measure="cosine",
        neighbours=_NEIGHBOURS,
        top=_TOP,
        engine="cpu",
        threads=threads,
        frames="arrow",
    )
    return found["vertex"].to_numpy(), found["candidate"].to_numpy()


def with_implicit(ratings: Ratings, is_weighted: bool, threads: int) -> Pairs:
    values = ratings.stars if is_weighted else np.ones(len(ratings.users))
    matrix = scipy.sparse.csr_matrix((values, (ratings.users, ratings.items)))
    model = CosineRecommender(K=_NEIGHBOURS + 1, num_threads=threads)  # An item is among its own neighbours there.
    with warnings.catch_warnings(action="ignore"):  # It warns of a conversion that it makes itself.
        model.fit(matrix, show_progress=False)
    items, _ = model.recommend(users := np.arange(matrix.shape[0]), matrix, N=_TOP)
    return np.repeat(users, _TOP), items.ravel()


def _keys(pairs: Pairs) -> np.ndarray:
    return pairs[0].astype(np.int64) * (ITEMS + 1) + pairs[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the users, up to 1")
    parser.add_argument("--threads", type=int, default=usable_cpus())
    given = parser.parse_args()
    known, held = split(generate(given.scale))
    by_user, by_item = np.bincount(known.users), np.bincount(known.items)
    print(f"{len(known.users):,} ratings by {len(by_user):,} users of {np.count_nonzero(by_item):,} items")
    print(f"the most of one item are {by_item.max():,}, and there are {int(by_user @ by_user):,} wedges between items")
    ways: dict[str, Callable[[Ratings, bool, int], Pairs]] = {"trustkit": with_trustkit, "implicit": with_implicit}
    for way in ways.values():  # Imports are not timed.
        way(Ratings(*(column[:2000] for column in known)), True, 1)
    for is_weighted in (False, True):
        found = []
        for name, way in ways.items():
            started, pairs = perf_counter(), way(known, is_weighted, given.threads)
            seconds = perf_counter() - started
            found.append(_keys(pairs))
            recall = np.isin(_keys(held), found[-1]).mean()
            print(
                f"{name}, {'with' if is_weighted else 'without'} stars: {seconds:.2f} s, recall at {_TOP} {recall:.4f}"
            )
        print(f"they agree on {np.isin(found[0], found[1]).mean():.2%} of the items")


if __name__ == "__main__":
    main()
