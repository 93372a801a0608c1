"""The 36 motifs of three events on two or three vertices (Paranjape, Benson and Leskovec, WSDM 2017).

Take two events a and b of a motif. The third events of one kind that come before them, between them or after them are a
difference of two running counts, one at a and one at b. Summed over all such a and b, each event therefore needs only
its own running counts, times its number of partners. That takes the same work for any window.

For a star, a and b are the two events of one pair, and the third is any other at the centre. For a triangle they are on
its two shorter sides, and its longest is only searched.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from math import comb

import numpy as np

from trustkit import _native
from trustkit.algorithms.events.in_time import (
    RING_EVENTS, TIMELINE, OfEvents, active_pairs, lists_arguments, ring_timeline,
)  # fmt: skip
from trustkit.algorithms.kit import (
    Array, Block, CapacityError, CudaFile, Device, Engine, Family, Feature, Finding, Kernel, Outcome, Result, Run,
    Screen, Workings, flag,
)  # fmt: skip
from trustkit.engines.timeline import Timeline
from trustkit.run.slices import SliceNeeds, over_slices


NAMES = [f"m{row}{column}" for row in range(1, 7) for column in range(1, 7)]
# The first event is a->b. The second gives the row, and the third the column.
_SECOND, _THIRD = "cb bc ca ac ba ab".split(), "ab ba ac ca bc cb".split()
_CUDA = CudaFile("motifs", "algorithms/motifs.cu", ("mark_active", "count_star_motifs", "count_triangle_motifs"))
_TOO_MANY = (
    f"a count of motifs could pass 2^63, with millions of events at one vertex. Choose a shorter {flag('window')}"
)


def _count_on_gpu(device: Device, timeline: Timeline, totals: Array, by_vertex: Array) -> None:
    given = *timeline.arguments(), *timeline.pairs.arguments()
    outputs = np.int32(len(by_vertex) > 0), totals, by_vertex
    device.launch_resident(_CUDA, "count_star_motifs", len(timeline), *given, *lists_arguments(timeline), *outputs)
    active = active_pairs(device, _CUDA, timeline)
    device.launch_resident(_CUDA, "count_triangle_motifs", timeline.pairs.block.entries, *given, *active, *outputs)


_COUNT = Kernel(cpu=lambda engine, *arguments: _native.count_motifs(engine.pool, *arguments), gpu=_count_on_gpu)


def _require_room_for_counts(timeline: Timeline) -> None:
    """Checks a bound on the motifs. The second and third events are within the first's window, and at its ends."""
    if comb(len(timeline), 3) >= 2**63:
        xp, at_vertices = timeline.engine.xp, timeline.leaving.lengths() + timeline.arriving.lengths()
        within = timeline.window_end - timeline.moment_end
        near = xp.minimum(at_vertices[timeline.sources] + at_vertices[timeline.targets], within).astype(np.float64)
        if float((near * near).sum()) / 2 >= 2.0**63:
            raise CapacityError(_TOO_MANY)


def _counts(timeline: Timeline, is_by_vertex: bool) -> dict[str, Array]:
    """Counts the motifs that start with an owned event, which are all but those of the context alone."""
    engine, sizes = timeline.engine, {"totals": len(NAMES), "by vertex": is_by_vertex * len(NAMES) * timeline.vertices}
    counts = {name: engine.zeros(size, np.uint64) for name, size in sizes.items()}
    if timeline.owned.stop + 2 < len(timeline):
        engine.run(_COUNT, timeline.after_owned(), *counts.values())
        for each in counts.values():
            each *= np.uint64(2**64 - 1)  # Modulo 2^64, this is -1.
    if len(timeline) > 2:
        _require_room_for_counts(timeline)
        engine.run(_COUNT, timeline, *counts.values())
    return {name: each.view(np.int64) for name, each in counts.items()}


def census_of(timeline: Timeline) -> dict[str, int]:
    return dict(zip(NAMES, timeline.engine.to_host(_counts(timeline, False)["totals"]).tolist(), strict=True))


def _added_up(run: Run, is_by_vertex: bool) -> tuple[dict[str, int], Array]:
    needs = SliceNeeds(after=True, per_event=24, per_vertex=64 + 8 * len(NAMES) * is_by_vertex)
    totals, by_vertex = np.zeros(len(NAMES), object), None
    for counts in over_slices(run, partial(_counts, is_by_vertex=is_by_vertex), needs, "counting motifs"):
        totals += run.on_host(counts["totals"]).astype(object)
        if by_vertex is None:
            by_vertex = counts["by vertex"].copy() if run.cluster else counts["by vertex"]  # Dask's are read-only.
        else:
            by_vertex += counts["by vertex"]
    assert by_vertex is not None
    return dict(zip(NAMES, totals.tolist(), strict=True)), by_vertex


def _vertex_motifs(workings: Workings) -> dict[str, Array]:
    totals, by_vertex = _added_up(workings.run, True)
    if max(totals.values()) >= 2**63:
        raise CapacityError(_TOO_MANY)
    return {name: by_vertex[at :: len(NAMES)] for at, name in enumerate(NAMES)}


def _check(engine: Engine, _: Block) -> Iterator[Finding]:
    counts = census_of(ring_timeline(engine))
    yield "motifs", sum(counts.values()), comb(RING_EVENTS, 3)
    yield "motifs of one pair", counts["m61"], 3 * comb(RING_EVENTS // 3, 3)


FAMILIES = TIMELINE, Family("motifs", (_CUDA,), _check)
VERTEX_MOTIFS = Feature(
    "its motifs in the columns m11 to m66: those of which it is a star's centre, a pair's end or a triangle's corner",
    _vertex_motifs,
    columns=len(NAMES),
    needs_whole=False,
    needs="time",
    excludes="equal_times",
    takes_time=True,
    families=FAMILIES,
)


class Motifs(OfEvents):
    """Count the 36 motifs of three events.

    A motif is three events on two or three vertices, with rising times, and within a window.
    """

    function = "motif_census"
    families = FAMILIES
    result = Result(
        "dict[str, int]",
        'Exact counts from ``"m11"`` to ``"m66"``, by row and column of the table of Paranjape, Benson and Leskovec.',
        figure="census",
    )
    command_example = "motifs payments:12 --time time --window 1h"
    python_example = """
        >>> motif_census([(1, 2), (2, 3), (3, 1)], time=[10, 20, 30], window=60)["m24"]
        1
    """

    def compute(self, run: Run) -> Outcome[dict[str, dict[str, int]]]:
        with run.timing():
            return Outcome(run, {"census": _added_up(run, False)[0]})

    def show(self, figures: Mapping[str, Mapping[str, int]], screen: Screen) -> None:
        for at, (name, count) in enumerate(figures["census"].items()):
            events = " ".join("->".join(ends) for ends in ("ab", _SECOND[at // 6], _THIRD[at % 6]))
            screen.line(f"{name}  {events}  {count}")
