"""Features of an event's past: the events from its time less the window up to, and without, its own time.

No later event can change them. The CPU counts by two sweeps, which let events into the past and out of it. A GPU has a
thread for each event, which searches the lists of its two ends.
"""

from collections.abc import Iterator

import numpy as np

from trustkit import _native
from trustkit.algorithms.events.in_time import RING_EVENTS, TIMELINE, active_pairs, lists_arguments, ring_timeline
from trustkit.algorithms.kit import VALUE, Array, Block, CudaFile, Device, Engine, Family, Finding, Kernel
from trustkit.engines.timeline import VALUES, Timeline


def at_both_ends(noun: str) -> list[str]:
    return [f"{end}_{noun}_{way}" for end in ("source", "target") for way in ("in", "out")]


COUNTED = [*at_both_ends("fan"), *at_both_ends("events"), "repeats", "replies"]
_KERNELS = "mark_fans count_past fill_tree sum_past mark_active count_common find_gatherings"
_CUDA = CudaFile("event_past", "algorithms/event_past.cu", tuple(_KERNELS.split()))


def _owned(timeline: Timeline) -> tuple[np.integer, np.integer]:
    return np.int32(timeline.owned.start), np.int64(len(timeline.owned))


def _previous(timeline: Timeline) -> Array:
    """Returns for each event the one before it with the same source and target, or -1."""
    xp, in_lists, list_of = timeline.engine.xp, timeline.pairs.events.ids, timeline.pairs.list_of
    previous, lists = xp.full(len(timeline), -1, dtype=np.int32), list_of[in_lists]
    previous[in_lists[1:]] = xp.where(lists[1:] == lists[:-1], in_lists[:-1], -1)
    return previous


def _count_on_cpu(_: Engine, timeline: Timeline, counts: Array) -> None:
    _native.count_past(timeline, timeline.pairs.list_of, 2 * timeline.pairs.block.entries, timeline.owned.start, counts)


def _count_on_gpu(device: Device, timeline: Timeline, counts: Array) -> None:
    given, lists, marks = timeline.arguments(), lists_arguments(timeline), device.zeros(4 * len(timeline) + 1, np.int32)
    device.launch_over(_CUDA, "mark_fans", len(timeline), *given, *lists, _previous(timeline), marks)
    given += (*timeline.pairs.arguments(), *lists, device.xp.cumsum(marks, dtype=np.int32))
    device.launch_over(_CUDA, "count_past", len(timeline.owned), *given, *_owned(timeline), counts)


def _sum_on_cpu(engine: Engine, timeline: Timeline, lists: Block, sums: Array) -> None:
    _native.sum_past(engine.pool, timeline, lists, timeline.columns[VALUES], timeline.owned.start, sums)


def _sum_on_gpu(device: Device, timeline: Timeline, lists: Block, sums: Array) -> None:
    end, values = len(timeline), timeline.columns[VALUES]
    nodes = device.xp.empty(2 * end, dtype=np.float64)
    while end > 1:
        level = map(np.int64, (len(timeline), first := (end + 1) // 2, end))
        device.launch_over(_CUDA, "fill_tree", end - first, nodes, lists.ids, values, *level)
        end = first
    given = *timeline.arguments(), lists.offsets, lists.ids, nodes, values, *_owned(timeline)
    device.launch_over(_CUDA, "sum_past", 2 * len(timeline.owned), *given, sums)


def _common_on_gpu(device: Device, timeline: Timeline, common: Array) -> None:
    given = *timeline.arguments(), *timeline.pairs.arguments(), *active_pairs(device, _CUDA, timeline)
    device.launch_resident(_CUDA, "count_common", timeline.pairs.block.entries, *given, common)


def _gather_on_cpu(engine: Engine, timeline: Timeline, widths: Array) -> None:
    _native.find_gatherings(engine.pool, timeline, _previous(timeline), timeline.owned.start, widths)


def _gather_on_gpu(device: Device, timeline: Timeline, widths: Array) -> None:
    given = *timeline.arguments(), *timeline.pairs.arguments(), *lists_arguments(timeline), _previous(timeline)
    device.launch_over(_CUDA, "find_gatherings", len(widths), *given, *_owned(timeline), widths)


_COUNT, _SUM = Kernel(cpu=_count_on_cpu, gpu=_count_on_gpu), Kernel(cpu=_sum_on_cpu, gpu=_sum_on_gpu)
_COMMON = Kernel(cpu=lambda engine, *arguments: _native.count_common(engine.pool, *arguments), gpu=_common_on_gpu)
_GATHER = Kernel(cpu=_gather_on_cpu, gpu=_gather_on_gpu)


def counts_in_past(timeline: Timeline) -> dict[str, Array]:
    """Returns the columns of COUNTED. Like all those below, they are of the owned events."""
    counts = timeline.engine.xp.empty((len(COUNTED), len(timeline.owned)), dtype=np.int32)
    timeline.engine.run(_COUNT, timeline, counts)
    return {name: counts[row] for row, name in enumerate(COUNTED)}


def sums_in_past(timeline: Timeline) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for way, lists in (("in", timeline.arriving), ("out", timeline.leaving)):
        sums = timeline.engine.xp.empty((2, len(timeline.owned)), dtype=np.float64)
        timeline.engine.run(_SUM, timeline, lists, sums)
        columns |= {f"source_sum_{way}": sums[0], f"target_sum_{way}": sums[1]}
    return columns


def common_in_past(timeline: Timeline) -> dict[str, Array]:
    timeline.engine.run(_COMMON, timeline, common := timeline.engine.zeros(len(timeline), np.int32))
    return {"common": common[timeline.owned.start : timeline.owned.stop]}


def gatherings_in_past(timeline: Timeline) -> dict[str, Array]:
    timeline.engine.run(_GATHER, timeline, widths := timeline.engine.xp.empty(len(timeline.owned), dtype=np.int32))
    return {"scatter_gather": widths}


def _check(engine: Engine, _: Block) -> Iterator[Finding]:
    timeline, rounds = ring_timeline(engine), RING_EVENTS // 3
    found = counts_in_past(timeline) | sums_in_past(timeline) | common_in_past(timeline) | gatherings_in_past(timeline)
    repeats = 3 * rounds * (rounds - 1) // 2
    expected = {"repeats": repeats, "source_sum_out": VALUE * repeats, "source_fan_out": RING_EVENTS - 3}
    for name, total in (expected | {"common": RING_EVENTS - 2, "scatter_gather": RING_EVENTS - 1}).items():
        yield name, float(found[name].sum()), total


FAMILIES = TIMELINE, Family("event-past", (_CUDA,), _check)
