"""Draws graphs of the same degrees and counts in each, with as many rounds as the counts need to settle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

from trustkit.algorithms.kit import Engine, Run, flag, progress
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.settling import (
    MOST_ROUNDS, WATCHED_SAMPLES, rounds_to_forget, still_moving, too_few_switches,
)  # fmt: skip
from trustkit.algorithms.nulls.sharing import in_batches, run_of_its_own
from trustkit.algorithms.nulls.statistics import Statistic, measured, measured_in_each
from trustkit.algorithms.nulls.summary import Value
from trustkit.algorithms.nulls.switching import Chains
from trustkit.wording import listed

Figures = dict[str, Value]


class Drawn(NamedTuple):
    observed: Figures
    samples: list[Figures]
    method: dict[str, object]  # These figures say how the samples were made.
    why_constant: str = ""  # It is given where no statistic could have varied.


class _Job(NamedTuple):
    null: SameDegrees
    statistics: Sequence[Statistic]
    seed: int
    rounds: int


class _Counted(NamedTuple):
    halfway: list[Figures]  # Only the watched samples have these.
    last: list[Figures]
    accepted: int


def _count_batch(engine: Engine, job: _Job, samples: range) -> _Counted:
    null = job.null.moved(engine.to_device)
    run, chains = run_of_its_own(null.graph(engine, null.block)), Chains(engine, null.start, job.seed, samples)

    def counted(rounds: int, count: int) -> list[Figures]:
        chains.advance_to(rounds)
        return measured_in_each(job.statistics, run, null, null.together(engine, chains, count))

    watched = min(WATCHED_SAMPLES - samples.start, len(samples))
    halfway = counted(job.rounds // 2, watched) if watched > 0 else []
    return _Counted(halfway, counted(job.rounds, len(samples)), chains.accepted)


def _count_all(
    run: Run, job: _Job, samples: int, sample_bytes: int, show: Callable[[int], None]
) -> tuple[_Counted, list[str]]:
    """Also returns the statistics that still move. It stops early if there are any, unless the rounds are the most."""
    found, moving, watched = _Counted([], [], 0), None, min(WATCHED_SAMPLES, samples)
    with closing(in_batches(run, _count_batch, job, samples, len(job.null.start.slots), sample_bytes)) as batches:
        for batch in batches:
            found.halfway.extend(batch.halfway)
            found.last.extend(batch.last)
            found = found._replace(accepted=found.accepted + batch.accepted)
            show(len(found.last))
            if moving is None and len(found.last) >= watched:
                moving = still_moving(found.halfway, found.last)
                if moving and job.rounds < MOST_ROUNDS:
                    break
    return found, moving or []


def with_same_degrees(
    run: Run, null: SameDegrees, statistics: Sequence[Statistic], samples: int, seed: int, least: int, sample_bytes: int
) -> Drawn:
    engine, log = run.engine, run.log
    observed = measured(statistics, run, null.graph(engine, null.block))
    rounds, is_enough = rounds_to_forget(engine, null, seed, least)[:2]
    if not rounds:
        method = {"kept": null.kept, "rounds": 0, "accepted": 0.0, "settled": True}
        return Drawn(observed, [observed] * samples, method, f"no other graph has the same {null.kept}")
    job = _Job(null.moved(engine.to_host) if run.cluster else null, statistics, seed, rounds)
    while True:
        with progress.counting(samples, f"{job.rounds:,} rounds, sample") as show:
            found, moving = _count_all(run, job, samples, sample_bytes, show)
        if not moving or job.rounds >= MOST_ROUNDS:
            break
        job = job._replace(rounds=2 * job.rounds)
    accepted = found.accepted / max(samples * job.rounds * null.start.pairs, 1)
    doubled = f", since {least:,} did not settle" if job.rounds > least else ""
    log.notes.append(
        f"{samples:,} random graphs with the same {null.kept}, each from {job.rounds:,} rounds of switches{doubled}; "
        f"{accepted:.1%} of the switches were accepted{null.caveat}"
    )
    if moving:
        log.warnings.append(
            f"{listed(moving, 'and')} had not settled after {job.rounds:,} rounds; pass a larger {flag('rounds')}"
        )
    elif not is_enough:
        log.warnings.append(too_few_switches(job.rounds))
    method = {"kept": null.kept, "rounds": job.rounds, "accepted": accepted, "settled": is_enough and not moving}
    return Drawn(observed, found.last, method)
