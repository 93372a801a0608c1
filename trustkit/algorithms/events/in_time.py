"""What the algorithms on events share."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import ClassVar

import numpy as np

from trustkit.algorithms.kit import (
    IN_TIME, VALUE, Algorithm, Array, Block, CudaFile, Device, Engine, Family, Finding, Group, Rule, RunOptions,
)  # fmt: skip
from trustkit.engines.shared_files import ENTRIES
from trustkit.engines.timeline import (
    COUNT_TIED, SOURCES, STARTS_MOMENT, TARGETS, TIMELINE_CUDA, VALUES, WHOLES, Slice, Timeline,
)  # fmt: skip
from trustkit.structures.times import Window


RING_EVENTS = 90


class OfEvents(Algorithm):
    """Works on events alone, and has no use for the edges that they make."""

    takes: ClassVar[tuple[Group, ...]] = IN_TIME
    is_about_triangles = False
    graph = "Anything that :func:`load` takes, with a column of times, or a graph that it has loaded with ``time``."
    constraints = (Rule("", needs="time window"),)

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        return replace(options, only_events=True)


def lists_arguments(timeline: Timeline) -> tuple[Array, ...]:
    """Returns the LISTS_PARAMETERS of the events that leave each vertex, and then of those that arrive."""
    return timeline.leaving.offsets, timeline.leaving.ids, timeline.arriving.offsets, timeline.arriving.ids


def active_pairs(device: Device, file: CudaFile, timeline: Timeline) -> tuple[Array, np.integer]:
    """Returns what each_active_triangle is given, in a file that includes kernels/algorithms/timed_triangles.cuh."""
    active = device.zeros(timeline.pairs.block.entries, np.uint64)
    device.launch_over(file, "mark_active", len(timeline), *timeline.arguments(), timeline.pairs.list_of, active)
    return active, np.int32(timeline.vertices)


def ring_timeline(engine: Engine, window: int = RING_EVENTS, corners: int = 3, burst: int = 1) -> Timeline:
    """Returns events for a self-test, one at each tick. They go round a ring, and each has the value VALUE."""
    ticks = np.arange(RING_EVENTS)
    sources = (ticks // burst % corners).astype(np.int32)
    columns: dict[str, Array] = {
        SOURCES: sources,
        TARGETS: (sources + 1) % corners,
        WHOLES: ticks,
        STARTS_MOMENT: np.ones(RING_EVENTS, np.uint8),
        VALUES: np.full(RING_EVENTS, VALUE),
    }
    return Slice(columns, range(RING_EVENTS), corners, Window(Fraction(window), False)).timeline(engine)


def _check_timeline(engine: Engine, _: Block) -> Iterator[Finding]:
    timeline = ring_timeline(engine, 1)
    yield "windows", int((timeline.window_end - timeline.window_start).sum()), 3 * RING_EVENTS - 2
    yield "pairs", timeline.pairs.block.entries, 3
    one_moment = engine.zeros(RING_EVENTS, np.uint8)
    yield "ties", engine.run(COUNT_TIED, timeline.sources, timeline.targets, one_moment, 3), RING_EVENTS


TIMELINE = Family("timeline", (TIMELINE_CUDA, ENTRIES), _check_timeline)
