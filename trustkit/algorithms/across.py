"""Candidates from the other side of a two-mode graph, such as items for a user.

This is item-to-item filtering (Deshpande and Karypis, ACM TOIS 22, 2004), as two rounds of matching. The first keeps
each item's best matches as a list, with their scores. The second takes wedges from a user, through an item, to that
item's list. Each adds the user's rating times the score. So the same kernels add up and rank in both.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from trustkit.algorithms.kit import (
    CLIQUE, SCALED, Arcs, Array, Block, Engine, Family, Finding, InputError, Term, Wedges, entry_owners, flag,
    positions_in, wedge_views,
)  # fmt: skip
from trustkit.algorithms.matching import (
    BEST_MATCHES, CUDA, DEPTHS, ROUNDED_SUM, Matches, Question, clique_question, kept_at,
)  # fmt: skip
from trustkit.engines.wedges import FRACTION_BITS

USUAL_NEIGHBOURS = 100
BYTES_PER_NEIGHBOUR = 64  # A match is held as a row, as an arc and in its list at once.
_LEAST_TERM, _LARGEST_TERM = 1e-18, 1e25  # A device rules candidates out by floats, whose range these stay within.


def items_of(engine: Engine, lists: Block, users: np.ndarray) -> np.ndarray:
    """Returns the vertices that are on any of these vertices' lists, on the host."""
    xp = engine.xp
    is_user, is_item = (xp.zeros(lists.vertices, dtype=np.bool_) for _ in range(2))
    is_user[engine.to_device(users)] = True
    is_item[lists.ids[xp.flatnonzero(is_user[entry_owners(xp, lists)])]] = True
    return engine.to_host(xp.flatnonzero(is_item)).astype(np.int32)


def _lists_of_matches(engine: Engine, keys: Array, matches: Iterable[Matches]) -> Block:
    """Returns each vertex's matches as a sorted list, with their scores. A match has its vertex and its key."""
    xp, by_key = engine.xp, positions_in(engine.xp, keys)
    parts = [[xp.empty(0, dtype=kind)] for kind in (np.int32, np.int32, np.float64)]
    for vertices, found, _, scores in matches:
        for part, column in zip(parts, (vertices, found, scores), strict=True):
            part.append(engine.to_device(column))
    vertices, found, scores = (xp.concatenate(parts.pop(0)) for _ in range(3))
    return wedge_views.lists_of(engine, Arcs(vertices, by_key.take(found), scores, True), len(keys))[0]


def _wedges(engine: Engine, own: Block, alike: Block) -> Wedges:
    """Returns the wedges along a vertex's own list, which may have values, and then along a list of matches."""
    assert alike.payload is not None
    xp, best = engine.xp, float(alike.payload.max()) if alike.entries else 1.0
    ceiling = 2.0 ** int(np.frexp(best)[1])  # Each score is a fraction of this.
    # The kernels take these as whole numbers, though the array is typed as the other terms' floats are.
    fractions = (alike.payload / ceiling * 2.0**FRACTION_BITS).astype(np.int64).view(np.float64)
    values = xp.full(own.entries, ceiling) if own.payload is None else own.payload * ceiling
    if bool(((values != 0) & ((values < _LEAST_TERM) | (values > _LARGEST_TERM))).any()):
        raise InputError(
            f"with {flag('across', True)}, each value times the best likeness must be 0, or from about {_LEAST_TERM} "
            f"to {_LARGEST_TERM}; bring the values nearer to 1"
        )
    lists = Block(own.offsets, own.ids), Block(alike.offsets, alike.ids)
    return Wedges(*lists, Term.PART_OF_FIRST_VALUE, values, fractions, wedge_views.scales_of(xp, own, values))


def question_across(
    engine: Engine, among_items: Question, ratings: Array | None, matches: Iterable[Matches]
) -> Question:
    """Makes the second round's question of the first's, and of its answers. ``ratings`` go with the entries."""
    lists, alike = among_items.wedges.first, _lists_of_matches(engine, among_items.keys, matches)
    wedges = _wedges(engine, Block(lists.offsets, lists.ids, ratings), alike)
    return among_items._replace(wedges=wedges, formula=ROUNDED_SUM, lists_start_best=False, min_common=1, levels=None)


def _check_across(top: int, engine: Engine, block: Block) -> Iterator[Finding]:
    """Every vertex of the clique is said to be like each other by a quarter."""
    question, clique = clique_question(engine, block, Term.ONE, top)
    lists = question.wedges.first
    wedges = _wedges(engine, lists, Block(lists.offsets, lists.ids, engine.xp.full(lists.entries, 0.25)))
    scores = engine.run(BEST_MATCHES, question._replace(wedges=wedges, formula=ROUNDED_SUM), clique)[3]
    yield "matches across", float(scores.sum()), CLIQUE * (CLIQUE - 1) * (CLIQUE - 2) / 4


# The second round needs the kernels for so many matches that have sums of scaled values.
ACROSS = {
    depth: Family(f"across-{kept_at(depth)}", (CUDA[SCALED, depth],), partial(_check_across, kept_at(depth)))
    for depth in DEPTHS
}
