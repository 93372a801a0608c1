"""Puts events in order of time without ever holding them all.

A sample of the times cuts them into bins that each fit in memory. Each bin is then ordered alone.
"""

from __future__ import annotations

import weakref
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.timeline import FRACTIONS, WHOLES
from trustkit.graph.events.intake import Intake, Table, with_ends, without_loops
from trustkit.graph.events.log import EventLog
from trustkit.io.chunks import Rows
from trustkit.io.read_options import ReadOptions
from trustkit.scale.budget import Budget
from trustkit.scale.spill import Bins, Extent, Spill
from trustkit.structures.arrays import NUMPY, Array
from trustkit.structures.times import WHOLE
from trustkit.system import progress
from trustkit.system.deferred import pa

_SAMPLE_STEP = 251  # One event in so many is in the sample.
_MOST_BIN_EVENTS, _FEWEST_BIN_EVENTS = 1 << 21, 1 << 12
_COPIES = 4  # Ordering a bin takes so many times its own size.


class SpilledColumn:
    """Stands for an array that was spilled in pieces."""

    def __init__(self, spill: Spill) -> None:
        self._spill, self._pieces, self._starts = spill, list[Extent](), [0]

    def append(self, piece: Extent) -> None:
        self._pieces.append(piece)
        self._starts.append(self._starts[-1] + piece.size)

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, part: slice) -> np.ndarray:
        start, stop, _ = part.indices(len(self))
        first = min(bisect_right(self._starts, start), len(self._pieces)) - 1
        pieces = zip(self._pieces[first : bisect_right(self._starts, stop)], self._starts[first:], strict=False)
        return self._spill.get(*(piece.part(max(start - at, 0), min(stop - at, piece.size)) for piece, at in pieces))


class _SpilledBatch(NamedTuple):
    spill: Spill
    extent: Extent

    @classmethod
    def of(cls, spill: Spill, batch: Any) -> _SpilledBatch:  # noqa: ANN401
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), batch.schema) as writer:
            writer.write(batch)
        return cls(spill, spill.put(np.frombuffer(sink.getvalue(), np.uint8)))

    def load(self) -> object:
        return pa.ipc.open_stream(pa.py_buffer(self.spill.get(self.extent))).read_next_batch()


class SpilledEvents:
    def __init__(self, options: ReadOptions, budget: Budget) -> None:
        # Rows may be streamed from the log after its run has closed, so the file lasts as long as the log does.
        self._spill, self._budget = (spill := Spill()), budget
        weakref.finalize(spill, spill.closer())
        self._intake = Intake(options, lambda batch: _SpilledBatch.of(spill, batch))
        self._chunks: list[tuple[dict[str, Extent], Callable[[], Array]]] = []
        self._origin, self._sample = 0, list[np.ndarray]()

    def _rough_times(self, table: Table, step: int = 1) -> np.ndarray:
        """Returns floats that never fall where the times rise, and so keep a moment's events in one bin."""
        wholes = table[WHOLES][::step].astype(np.float64)
        is_exact = np.abs(wholes) < 2**53
        fractions = table[FRACTIONS][::step] / WHOLE * is_exact if FRACTIONS in table else 0
        return wholes - self._origin + fractions

    def add(self, rows: Rows, dense_pairs: Callable[[], Array]) -> None:
        """Takes a chunk, with a way to get its ends once they have been numbered."""
        if table := self._intake.table_of(rows):
            self._origin = self._origin if self._chunks else int(np.clip(table[WHOLES][0], -(2**52), 2**52))
            self._sample.append(self._rough_times(table, _SAMPLE_STEP))
            self._chunks.append(({name: self._spill.put(column) for name, column in table.items()}, dense_pairs))

    def _given(self, rank: Array, given: dict[str, SpilledColumn]) -> Iterator[Table]:
        """Yields each chunk's events, and at least once. It adds the chunk's rows to ``given``."""
        chunks = self._chunks or [({}, lambda: np.empty(0, np.int32))]
        empty: Table = {name: np.empty(0, kind) for name, kind in self._intake.types.items()}
        for extents, dense_pairs in progress.track(chunks, len(chunks), "ordering events, part"):
            table = {name: self._spill.get(extent) for name, extent in extents.items()}
            table = with_ends(NUMPY, self._intake.completed(table or empty), rank[dense_pairs()])
            first = len(given[WHOLES])
            for name, column in table.items():
                given[name].append(extents.get(name) or self._spill.put(column))
            yield without_loops(NUMPY, table, first)

    def log(self, engine: Engine, rank: Array, vertices: int) -> EventLog:
        event_bytes = _COPIES * (16 + 8 * len(self._intake.types))
        size = min(max(self._budget.left_on(engine) // (2 * event_bytes), _FEWEST_BIN_EVENTS), _MOST_BIN_EVENTS)
        step = size // _SAMPLE_STEP
        cuts = np.unique(np.sort(np.concatenate([np.empty(0), *self._sample]))[step::step])
        given, ordered = (defaultdict[str, SpilledColumn](lambda: SpilledColumn(self._spill)) for _ in range(2))
        with closing(Spill()) as unordered:
            bins = defaultdict[str, Bins](lambda: Bins(unordered))
            for table in self._given(rank, given):
                order = np.argsort(numbers := np.searchsorted(cuts, self._rough_times(table)), kind="stable")
                bounds = np.searchsorted(numbers[order], np.arange(len(cuts) + 2))
                for name, column in table.items():
                    bins[name].add(column[order], bounds)
            count = len(cuts) + 1
            largest = max(sum(extent.size for extent in bins[WHOLES].extents(number)) for number in range(count))
            if not self._budget.has_room(needed := event_bytes * largest + 4 * vertices):
                raise self._budget.refusal("ordering the events", self._budget.taken() + needed)
            for number in progress.track(range(count), count, "ordering events, stretch"):
                table = {name: engine.to_device(unordered.get(*each.extents(number))) for name, each in bins.items()}
                for name, column in self._intake.in_order(engine, table, vertices).items():
                    ordered[name].append(self._spill.put(engine.to_host(column)))
        return self._intake.log(dict(given), dict(ordered))
