"""How many rounds are enough. Two checks say so: of the edges, and of the statistics themselves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import log1p, sqrt
from statistics import NormalDist
from typing import NamedTuple

from trustkit.algorithms.kit import Engine, flag, progress
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.summary import Value, mean_and_deviation, to_float
from trustkit.algorithms.nulls.switching import Chains

USUAL_ROUNDS = 20  # That is ten trials for each edge.
MOST_ROUNDS = 2560
WATCHED_SAMPLES = 32  # So many are also counted halfway through their rounds.
# A small graph has many pilot chains, which together have about so many edges. Of a large one's, only some are watched.
_PILOT_SLOTS, _MOST_PILOTS, _WATCHED_SLOTS = 1 << 12, 256, 1 << 15
_FEWEST_SWITCHES, _MOST_DRIFT = 200, 0.05
_FALSE_ALARMS = 0.005  # One costs only time.


class Trial(NamedTuple):
    """Holds what the pilot chains found."""

    rounds: int  # It is 0 if the degrees allow no other graph.
    is_enough: bool
    pilots: Chains  # They are the first samples, and are at most halfway.


def _overlap(engine: Engine, null: SameDegrees, pilots: Chains, share: float) -> tuple[int, int]:
    """Returns how many of a share of the pilots' edges the graph itself has, and how many it lacks."""
    watched = (deck[:, : int(share * deck.shape[1])] for deck in pilots.decks())
    pairs = null.rows(engine.xp, *watched) % null.start.vertices
    kept = null.shared_rows(engine, pairs)
    return kept, int(engine.xp.count_nonzero(pairs[0::2] != pairs[1::2])) - kept


def rounds_to_forget(engine: Engine, null: SameDegrees, seed: int, least: int) -> Trial:
    """Doubles the rounds until they are enough to forget the graph.

    They are once the edges that are shared with it all but stop falling between a quarter and a half of them. The
    little that is left of its pull at a quarter then shrinks as much three more times.
    """
    progress.begin("trying switches")
    slots, rounds = max(len(null.start.slots), 1), least
    pilots = Chains(engine, null.start, seed, range(min(max(_PILOT_SLOTS // slots, 1), _MOST_PILOTS)))
    pilots.advance_to(rounds // 4)
    if not pilots.accepted and null.has_one_graph(engine):
        return Trial(0, True, pilots)
    share = min(_WATCHED_SLOTS / slots, 1)
    before, _ = _overlap(engine, null, pilots, share)
    while True:
        pilots.advance_to(rounds // 2)
        kept, lost = _overlap(engine, null, pilots, share)
        by_chance = 2 * sqrt(min(kept, lost))
        is_enough = share * pilots.accepted >= _FEWEST_SWITCHES and before - kept <= _MOST_DRIFT * lost + by_chance
        if is_enough or rounds >= MOST_ROUNDS:
            return Trial(rounds, is_enough, pilots)
        before, rounds = kept, 2 * rounds


def too_few_switches(rounds: int) -> str:
    return (
        f"these degrees refuse so many switches that {rounds:,} rounds may have left the random graphs too like the "
        f"given one; pass a larger {flag('rounds')}"
    )


def _has_moved(steps: Sequence[Value], limit: float) -> bool:
    """Makes a paired t-test, with Wallace's normal approximation (Ann. Math. Statist. 30, 1959)."""
    (mean, deviation), freedom = mean_and_deviation(steps), len(steps) - 1
    if not deviation:
        return bool(mean) and 2 ** (-freedom) < 2 * NormalDist().cdf(-limit)  # So many equal signs are no chance.
    t = to_float(mean / deviation) * sqrt(len(steps))
    return (freedom - 0.5) * log1p(t * t / freedom) > limit**2


def still_moving(halfway: Sequence[Mapping[str, Value]], last: Sequence[Mapping[str, Value]]) -> list[str]:
    """Returns the statistics whose mean has moved between half and all of the rounds, by more than chance."""
    limit = -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / len(last[0]))
    steps = {name: [b[name] - a[name] for a, b in zip(halfway, last, strict=False)] for name in last[0]}
    return [name for name in steps if _has_moved(steps[name], limit)]
