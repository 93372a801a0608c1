"""Turns the numbers that a table is made with into the user's ids, on the host or on a device."""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import partial
from typing import cast

import numpy as np

from trustkit.run.run import Run
from trustkit.run.tables.table import Part
from trustkit.structures import engine_ids
from trustkit.structures.arrays import Array, ArrowArray, Ids, Taken
from trustkit.structures.columns import take
from trustkit.structures.groups import Groups


def taker(run: Run, cells: Ids, on_device: bool) -> Callable[[Array], Ids | Taken]:
    """Returns a function from positions to their cells."""
    if on_device and not isinstance(cells, np.ndarray):
        return partial(Taken, cast(ArrowArray, cells))
    return partial(take, run.engine.to_device(cast(Array, cells)) if on_device else cells)


def codes_on_engine(run: Run) -> Array:
    """With groups, returns each inner id's code."""
    if isinstance(kept := run.graph.views.find(engine_ids.VIEW), engine_ids.EngineIds):
        return kept.offsets.astype(np.int64) + kept.start
    return run.engine.to_device(cast(Array, run.partition.labels.seen))


def name_of(groups: Groups, others: Container[str]) -> str:
    """Returns a name for the column of groups that no other column has."""
    return "group" if groups.column in others else groups.column


def decoder(run: Run, on_device: bool, *names: str) -> Callable[[Part], Part]:
    """With groups, these columns hold codes. Returns a function that puts ids there, and the rows' groups in front."""
    if not (groups := run.groups):
        return lambda part: part
    all_ids = run.partition.labels.shown(np.arange(groups.span if run.report.vertices else 0))
    ids, values = taker(run, all_ids, on_device), taker(run, groups.values, on_device)

    def decoded(part: Part) -> Part:
        starts = (numbers := cast(Array, part[names[0]]) // groups.span) * groups.span
        shown = {name: ids(cast(Array, part[name]) - starts) for name in names}
        return {name_of(groups, part): values(numbers), **part, **shown}

    return decoded
