"""The null model in time: within each block of time, the events exchange their times at random.

That keeps the graph, each pair's events in each block, and the rhythm of the whole. The times stay where they are in
the timeline, with all that follows from them, and the events' ends move among them (Gauvin and others, 2022).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trustkit.algorithms.kit import Array, Engine, Run, progress, several
from trustkit.algorithms.events.motifs import census_of
from trustkit.algorithms.nulls.same_degrees import id_orders
from trustkit.algorithms.nulls.summary import Drawn, Figures, to_float
from trustkit.algorithms.nulls.sharing import in_batches
from trustkit.algorithms.nulls.switching import draws
from trustkit.engines.timeline import FRACTIONS, SOURCES, STARTS_MOMENT, TARGETS, WHOLES, Slice, Timeline
from trustkit.run.slices import whole_timeline
from trustkit.structures.times import WHOLE, Window

_BYTES_PER_EVENT, _BYTES_PER_VERTEX = 400, 100  # These cover a sample's timeline, its shuffle and its census.


class _Job(NamedTuple):
    events: Slice
    blocks: Array  # Each event has the int64 number of its block, without gaps.
    last_block: int
    seed: int


def _block_numbers(run: Run, timeline: Timeline, block: Window) -> np.ndarray:
    """Blocks start at the multiples of their length, unless one could hold all the events."""
    events, length = run.events, max(block.parts, 1)
    if not len(events) or events.time_of(len(events) - 1) - events.time_of(0) < length:
        return np.zeros(len(events), np.int64)
    wholes = run.on_host(timeline.columns[WHOLES])
    if length % WHOLE == 0 and length // WHOLE < 2**63:
        numbers = wholes // (length // WHOLE)
    else:  # Exact times then need more than 64 bits.
        fractions = run.on_host(timeline.columns[FRACTIONS]).astype(object) if FRACTIONS in timeline.columns else 0
        numbers = (wholes.astype(object) * WHOLE + fractions) // length
    return np.cumsum(np.append(False, numbers[1:] != numbers[:-1]), dtype=np.int64)


def _with_ends(timeline: Timeline, order: Array) -> Timeline:
    return replace(timeline, sources=timeline.sources[order], targets=timeline.targets[order])


def _in_order_of_ids(run: Run, timeline: Timeline) -> Timeline:
    """Orders the events of each moment by the user's ids, so that the order of the rows cannot matter."""
    engine, positions = run.engine, id_orders(run)[1]
    order = engine.order_of(positions[timeline.targets])
    keys = timeline.moment_start.astype(np.int64) << 31 | positions[timeline.sources]
    return _with_ends(timeline, order[engine.order_of(keys[order])])


def _backwards(timeline: Timeline) -> Timeline:
    def mirrored(bounds: Array) -> Array:
        return np.int32(len(timeline)) - bounds[::-1]

    return replace(
        timeline,
        sources=timeline.sources[::-1].copy(),
        targets=timeline.targets[::-1].copy(),
        window_start=mirrored(timeline.window_end),
        moment_start=mirrored(timeline.moment_end),
        moment_end=mirrored(timeline.moment_start),
        window_end=mirrored(timeline.window_start),
    )


def _count_batch(engine: Engine, job: _Job, samples: range) -> list[Figures]:
    """Shuffles by sorting keys that have the block in their high bits, and chance in the rest."""
    timeline, bits = job.events.timeline(engine), job.last_block.bit_length()
    blocks, found = engine.to_device(job.blocks) << 63 - bits, list[Figures]()
    for sample in samples:
        keys = blocks | draws(engine, job.seed, sample, len(timeline)) >> bits
        found.append(census_of(_with_ends(timeline, engine.order_of(keys))))
    return found


def with_shuffled_times(run: Run, block: Window | None, samples: int, seed: int) -> Drawn:
    engine, window, events = run.engine, run.options.window, len(run.events)
    assert window is not None
    if block and events:
        block.require_unit_of(run.events.clock, run.events.report.time, "block")
    size = _BYTES_PER_EVENT * events + _BYTES_PER_VERTEX * run.report.connected_vertices
    if run.budget.is_explicit and not run.budget.has_room(size):
        raise run.budget.refusal(
            f"shuffling {events:,} events, which needs them all at once,", run.budget.taken() + size
        )
    timeline = _in_order_of_ids(run, whole_timeline(run)) if events else whole_timeline(run)
    observed, blocks = census_of(timeline), _block_numbers(run, timeline, block or window)
    last_block = int(blocks.max(initial=0))
    columns = {name: each for name, each in timeline.columns.items() if name in (WHOLES, FRACTIONS, STARTS_MOMENT)}
    columns |= {SOURCES: timeline.sources, TARGETS: timeline.targets}
    move = run.on_host if run.cluster else engine.to_device
    piece = Slice({name: move(each) for name, each in columns.items()}, timeline.owned, timeline.vertices, window)
    moments = int(engine.xp.count_nonzero(timeline.moment_start == engine.xp.arange(events, dtype=np.int32)))
    backwards, found = census_of(_backwards(timeline)), list[Figures]()
    del timeline  # Its lists take as much memory as a sample's.
    with progress.counting(samples, "sample") as show:
        for batch in in_batches(run, _count_batch, _Job(piece, move(blocks), last_block, seed), samples, events, size):
            found += batch
            show(len(found))
    described = f"{several(samples, 'shuffle')} of the times, within {several(last_block + 1, 'block')} of time"
    run.log.notes.append(described)
    lengths = {"window": to_float(window.length), "block": to_float((block or window).length)}
    method = {"kept": "events in each block of time", **lengths, "blocks": last_block + 1, "reversed": backwards}
    why_constant = "no block of time has events at two different times" if last_block + 1 >= moments else ""
    return Drawn(observed, found, described, method, why_constant)
