"""How many rounds are enough. Two checks say so: of the edges, and of the statistics themselves."""

from __future__ import annotations

from collections.abc import Sequence
from math import log1p, sqrt
from statistics import NormalDist
from typing import NamedTuple

from trustkit.algorithms.kit import Engine, flag, progress
from trustkit.algorithms.nulls.redrawing import GROUP_SIZE
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.summary import Figures, Value, mean_and_deviation, to_float
from trustkit.algorithms.nulls.switching import Chains

USUAL_ROUNDS = 20  # That is ten trials for each edge.
MOST_ROUNDS = 2560
WATCHED_SAMPLES = 32  # So many are also counted halfway through their rounds.
_PILOT_SLOTS, _MOST_PILOTS = 1 << 12, 256  # A small graph has many pilot chains, which share so many slots.
_WATCHED_SLOTS = 1 << 15  # Only so many of a large graph's are compared with the graph itself.
_FEWEST_MOVES, _MOST_DRIFT = 200, 0.05
_TRIES_OF_EACH_PAIR = 100  # If two edges have met so often and never switched, they cannot.
_FALSE_ALARMS = 0.005  # One costs only time.


class Piloted(NamedTuple):
    """Holds what the pilot chains found."""

    rounds: int  # It is 0 if the degrees allow no other graph.
    doubts: list[str]  # These warn that the rounds may not be enough.
    pilots: Chains  # They are the first samples, and may be taken further.


def _overlap(engine: Engine, null: SameDegrees, pilots: Chains, share: float) -> tuple[int, int]:
    """Returns how many of a share of the pilots' edges the graph itself has, and how many it lacks."""
    watched = (deck[:, : int(share * deck.shape[1])] for deck in pilots.decks())
    pairs = null.rows(engine.xp, *watched) % null.start.vertices
    kept = null.shared_rows(engine, pairs)
    return kept, int(engine.xp.count_nonzero(pairs[0::2] != pairs[1::2])) - kept


def _stuck(null: SameDegrees, rounds: int, pilots: Chains) -> Piloted:
    """Says what follows if no move is possible."""
    if null.start.switches_suffice:  # The other graphs then differ only in reversed triangles, and so in names.
        return Piloted(rounds, [], pilots)
    if null.start.vertices <= GROUP_SIZE:  # Redrawing has seen every graph.
        return Piloted(0, [], pilots)
    doubt = (
        f"no move that keeps the {null.kept} was found, though other graphs may have them; "
        f"{flag('keep_mutual', False)} reaches every graph with the same in- and out-degrees"
    )
    return Piloted(rounds, [doubt], pilots)


def _too_few_switches(rounds: int) -> str:
    return (
        f"these degrees refuse so many switches that {rounds:,} rounds may have left the random graphs too like the "
        f"given one; pass a larger {flag('rounds')}"
    )


def rounds_to_forget(engine: Engine, null: SameDegrees, seed: int, least: int) -> Piloted:
    """Doubles the rounds until they are enough to forget the graph.

    They are enough once the edges that the pilots share with it have almost stopped falling, between a quarter and a
    half of the rounds. The other half is a margin.
    """
    progress.begin("trying switches")
    slots, rounds = max(len(null.start.slots), 1), least
    pilots = Chains(engine, null.start, seed, range(min(max(_PILOT_SLOTS // slots, 1), _MOST_PILOTS)))
    pilots.advance_to(rounds // 4)
    if not pilots.moves and null.has_one_graph(engine):
        return Piloted(0, [], pilots)
    share = min(_WATCHED_SLOTS / slots, 1)
    before, _ = _overlap(engine, null, pilots, share)
    while True:
        pilots.advance_to(rounds // 2)
        if not pilots.moves and len(pilots.samples) * pilots.rounds >= _TRIES_OF_EACH_PAIR * slots:
            return _stuck(null, rounds, pilots)
        kept, lost = _overlap(engine, null, pilots, share)
        by_chance = 2 * sqrt(min(kept, lost))
        if share * pilots.moves >= _FEWEST_MOVES and before - kept <= _MOST_DRIFT * lost + by_chance:
            return Piloted(rounds, [], pilots)
        if rounds >= MOST_ROUNDS:
            return Piloted(rounds, [_too_few_switches(rounds)], pilots)
        before, rounds = kept, 2 * rounds


def _has_moved(steps: Sequence[Value], limit: float) -> bool:
    """Makes a paired t-test, with Wallace's normal approximation (Ann. Math. Statist. 30, 1959)."""
    (mean, deviation), freedom = mean_and_deviation(steps), len(steps) - 1
    if not deviation:
        return bool(mean) and 2 ** (-freedom) < 2 * NormalDist().cdf(-limit)  # So many equal signs are no chance.
    t = to_float(mean / deviation) * sqrt(len(steps))
    return (freedom - 0.5) * log1p(t * t / freedom) > limit**2


def still_moving(halfway: Sequence[Figures], last: Sequence[Figures]) -> list[str]:
    """Returns the statistics whose mean has moved between half and all of the rounds, by more than chance."""
    limit = -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / len(last[0]))
    steps = {name: [late[name] - early[name] for early, late in zip(halfway, last, strict=False)] for name in last[0]}
    return [name for name in steps if _has_moved(steps[name], limit)]
