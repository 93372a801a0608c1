"""Degrees that use directions or values. They are sums over the edges, so they run on partitions too."""

from __future__ import annotations

from functools import partial

import numpy as np

from trustkit.algorithms.kit import (
    DOWN, UP, Array, ArrayModule, Feature, InputError, Payload, Workings, degrees_in, sum_at_vertices, sums_by_end,
)  # fmt: skip


def has_direction(held: Payload, direction: int, xp: ArrayModule, cells: Array) -> Array:
    return held.directions(cells) == direction


def in_and_out(workings: Workings) -> tuple[Array, Array]:
    """Starts from the degrees, and takes away the links that run only the other way."""
    run = workings.run
    arriving, leaving = degrees_in(run).astype(np.int64), degrees_in(run).astype(np.int64)
    for direction, of_higher, of_lower in ((DOWN, arriving, leaving), (UP, leaving, arriving)):
        ends = sums_by_end(run, partial(has_direction, run.payload, direction))
        for degrees, links in zip((of_higher, of_lower), ends, strict=True):
            degrees -= links.astype(np.int64)
        del ends, links  # The next pass needs their room.
    return arriving, leaving


def _values(held: Payload, is_directed: bool, xp: ArrayModule, cells: Array) -> Array:
    if not is_directed:
        return held.edge_values(xp, cells)
    down, up = held.arc_values(xp, cells)
    return down + up


def _strength(workings: Workings) -> Array:
    run = workings.run
    with np.errstate(over="ignore", invalid="ignore"):
        sums = sum_at_vertices(run, partial(_values, run.payload, bool(run.options.read.directed)))
    if not bool(run.xp.isfinite(sums).all()):
        raise InputError("a vertex's values add up to more than a float can hold")
    with np.errstate(invalid="ignore"):  # Whole values add up exactly, and stay whole numbers as they do in NetworkX.
        whole = sums.astype(np.int64)
    is_exact = not len(sums) or (bool((whole == sums).all()) and max(float(sums.max()), -float(sums.min())) < 2**53)
    return whole if is_exact else sums


IN_DEGREE = Feature("its arcs in", lambda workings: workings.of(in_and_out)[0], needs_whole=False, needs="directed")
OUT_DEGREE = Feature("its arcs out", lambda workings: workings.of(in_and_out)[1], needs_whole=False, needs="directed")
STRENGTH = Feature("the sum of its edges' values", _strength, needs_whole=False, needs="values")
