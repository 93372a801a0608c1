"""The user's ids in their own order, which is the order of every table."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.io.ids.conversion import order_of_distinct
from trustkit.run.run import Run
from trustkit.structures import engine_ids
from trustkit.structures.arrays import NUMPY, Array, ArrowArray, Ids, Taken, positions_in
from trustkit.structures.columns import take
from trustkit.structures.engine_ids import EngineIds


class SortedIds(NamedTuple):
    # They are as the user knows them, or with groups their codes. On a device, numbers are there and text is not.
    ids: Ids
    positions: Array  # Each inner id has its int32 position among them. Isolated vertices have one only if asked for.
    is_on_device: bool

    @classmethod
    def of(cls, run: Run, on_device: bool, with_isolated: bool = False) -> SortedIds:
        with_isolated = with_isolated and run.report.isolated_vertices > 0
        if not run.is_one_task:
            return _sorted(run, on_device, with_isolated)
        key = "sorted ids", on_device, with_isolated
        return run.graph.view(key, lambda: _sorted(run, on_device, with_isolated))

    @property
    def bits(self) -> int:
        """Returns how many bits a position takes."""
        return max(len(self.positions).bit_length(), 1)

    @property
    def is_text(self) -> bool:
        return not hasattr(self.ids, "dtype")

    @property
    def nbytes(self) -> int:
        return self.ids.nbytes + self.positions.nbytes

    def map(self, move: Callable[[Array], Array]) -> SortedIds:
        if not self.is_on_device:
            return self
        return SortedIds(self.ids if self.is_text else move(cast(Array, self.ids)), move(self.positions), True)

    def on_device(self, engine: Engine) -> SortedIds:
        """Returns these ids, ready to give columns on a device. Their positions stay where they are."""
        return SortedIds(self.ids if self.is_text else engine.to_device(cast(Array, self.ids)), self.positions, True)

    def column(self, positions: Array) -> Ids | Taken:
        if self.is_on_device and self.is_text:
            return Taken(cast(ArrowArray, self.ids), positions)
        return take(self.ids, positions)


def _sorted_on_device(run: Run, with_isolated: bool) -> SortedIds | None:
    """Returns the ids that the build left on the device, if they are all that is needed."""
    engine, labels, report = run.engine, run.partition.labels, run.report
    kept = run.graph.views.find(engine_ids.VIEW)
    if not isinstance(kept, EngineIds) or (labels.names and not run.groups):
        return None
    offsets = kept.offsets if with_isolated else kept.offsets[: report.connected_vertices]
    if with_isolated:
        spans = labels.declared
    else:
        spans = (range(kept.start + int(offsets.min()), kept.start + int(offsets.max()) + 1),)
    # Ids that leave no gap need no sort.
    if [span.stop - span.start for span in spans] == [report.vertices if with_isolated else len(offsets)]:
        positions = (offsets - (spans[0].start - kept.start)).astype(np.int32, copy=False)
        if len(positions) < len(spans[0]):  # The vertices that were only declared follow, in order.
            is_seen = engine.xp.zeros(len(spans[0]), dtype=np.bool_)
            is_seen[positions] = True
            positions = engine.xp.concatenate([positions, engine.xp.flatnonzero(~is_seen).astype(np.int32)])
        ids = engine.xp.arange(len(spans[0]), dtype=np.int64)
        ids += spans[0].start
        return SortedIds(ids, positions, True)
    if with_isolated and len(offsets) < report.vertices:
        return None
    order = engine.order_of(offsets)
    return SortedIds(offsets[order].astype(np.int64) + kept.start, positions_in(engine.xp, order), True)


def _sorted(run: Run, on_device: bool, with_isolated: bool) -> SortedIds:
    engine, labels = run.engine, run.partition.labels
    if on_device and run.is_one_task and (found := _sorted_on_device(run, with_isolated)):
        return found
    ids = labels.everyone() if with_isolated else labels.seen[: run.report.connected_vertices]
    names = None if run.groups else labels.names
    shown: Ids
    if on_device and isinstance(ids, np.ndarray) and not names:
        order = engine.order_of(numbers := engine.to_device(ids))
        shown = numbers[order]
    else:
        shown = take(ids, order := order_of_distinct(ids))
        shown = labels.shown(shown) if names else shown
        if on_device:
            order, shown = engine.to_device(order), engine.to_device(shown) if isinstance(shown, np.ndarray) else shown
    return SortedIds(shown, positions_in(engine.xp if on_device else NUMPY, order), on_device)
