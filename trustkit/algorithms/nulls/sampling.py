"""Draws graphs of the same degrees and counts in each, with as many rounds as the counts need to settle."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from trustkit.algorithms.kit import Engine, Run, flag, listed, progress, several
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.settling import MOST_ROUNDS, WATCHED_SAMPLES, rounds_to_forget, still_moving
from trustkit.algorithms.nulls.sharing import in_batches, run_of_its_own
from trustkit.algorithms.nulls.statistics import Statistic, measured, measured_in_each
from trustkit.algorithms.nulls.summary import Drawn, Figures, percent
from trustkit.algorithms.nulls.switching import Chains


class _Job(NamedTuple):
    null: SameDegrees
    statistics: Sequence[Statistic]
    seed: int
    rounds: int


class _Counted(NamedTuple):
    halfway: Sequence[Figures]  # Only the watched samples have these.
    last: Sequence[Figures]
    accepted: int


def _count_batch(engine: Engine, job: _Job, samples: range) -> _Counted:
    null = job.null.moved(engine.to_device)
    run, chains = run_of_its_own(null.graph(engine, null.block)), Chains(engine, null.start, job.seed, samples)

    def counted(rounds: int, count: int) -> Sequence[Figures]:
        chains.advance_to(rounds)
        return measured_in_each(job.statistics, run, null, null.together(engine, chains, count))

    watched = min(WATCHED_SAMPLES - samples.start, len(samples))
    halfway = counted(job.rounds // 2, watched) if watched > 0 else []
    return _Counted(halfway, counted(job.rounds, len(samples)), chains.accepted)


def _count_all(run: Run, job: _Job, samples: int, sample_bytes: int) -> tuple[list[Figures], int, list[str]]:
    """Returns the samples' figures, the accepted switches, and the statistics that still move.

    It stops early if there are any such, unless the rounds are already the most.
    """
    halfway, last, accepted, moving = list[Figures](), list[Figures](), 0, None
    batches = in_batches(run, _count_batch, job, samples, len(job.null.start.slots), sample_bytes)
    with progress.counting(samples, f"{job.rounds:,} rounds, sample") as show, closing(batches):
        for batch in batches:
            halfway += batch.halfway
            last += batch.last
            accepted += batch.accepted
            show(len(last))
            if moving is None and len(last) >= min(WATCHED_SAMPLES, samples):
                moving = still_moving(halfway, last)
                if moving and job.rounds < MOST_ROUNDS:
                    break
    return last, accepted, moving or []


def with_same_degrees(
    run: Run, null: SameDegrees, statistics: Sequence[Statistic], samples: int, seed: int, least: int, sample_bytes: int
) -> Drawn:
    """Starts at ``least`` rounds. ``sample_bytes`` is the memory that it takes to make and count one sample."""
    engine = run.engine
    observed = measured(statistics, run, null.graph(engine, null.block))
    rounds, doubts = rounds_to_forget(engine, null, seed, least)[:2]  # Holding the pilots would cost a sample's memory.
    described = f"{several(samples, 'random graph')} with the same {null.kept}"
    if not rounds:
        method = {"kept": null.kept, "rounds": 0, "accepted": 0.0, "settled": True}
        return Drawn(observed, [observed] * samples, described, method, f"no other graph has the same {null.kept}")
    shared = null.moved(engine.to_host) if run.cluster else null
    while True:
        found, switches, moving = _count_all(run, _Job(shared, statistics, seed, rounds), samples, sample_bytes)
        if not moving or rounds >= MOST_ROUNDS:
            break
        rounds *= 2
    if moving:
        doubts = [f"{listed(moving, 'and')} had not settled after {rounds:,} rounds; pass a larger {flag('rounds')}"]
    accepted = null.start.share_of_trials(switches, samples * rounds)
    doubled = f", since {least:,} did not settle" if rounds > least else ""
    run.log.notes.append(
        f"{described}, each from {several(rounds, 'round')} of switches{doubled}; "
        f"{percent(accepted)} of the switches were accepted{null.remark}"
    )
    run.log.warnings += doubts
    return Drawn(
        observed, found, described, {"kept": null.kept, "rounds": rounds, "accepted": accepted, "settled": not doubts}
    )
