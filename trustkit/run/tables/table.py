"""A result table, from which come both the batches that are written and the frame that Python gets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import cast

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.io.ids.conversion import arrow_to_text
from trustkit.run.run import Run
from trustkit.run.tables.frames import Frame, frame_of
from trustkit.structures.arrays import NUMPY, Array, Columns, DeviceColumns, Ids, Taken
from trustkit.system.thread_pool import ThreadPool

Part = Mapping[str, Ids | Taken]  # These are some rows. Only on a device is a column of text Taken.

BATCH_ROWS = 1 << 16
_FEWEST_BATCH_ROWS, _BATCH_TEXT_BYTES = 64, 1 << 19


def stays_on_device(run: Run) -> bool:
    """Tells whether the run's table can be made on a device. Its ids and groups must be numbers or text."""
    is_wanted_there = run.options.as_frames and not run.options.frames
    if not (is_wanted_there and run.engine.traits.has_device and run.is_one_task and run.report.edges):
        return False
    if groups := run.groups:
        kind = groups.values.dtype if isinstance(groups.values, np.ndarray) else groups.values.type
        if not str(kind).startswith(("int", "uint", "float32", "float64", "string", "large_string")):
            return False
    labels = run.partition.labels
    if not labels.names:
        return True
    first_id = labels.shown(np.zeros(1, np.int64) if groups else labels.seen[:1])
    return getattr(first_id, "dtype", None) != np.dtype(object)


def batch_rows(run: Run, ids: Ids) -> int:
    """Returns the rows of one batch. Under a memory limit, long ids make for short batches."""
    if not run.budget.is_explicit or isinstance(ids, np.ndarray) or not len(ids):
        return BATCH_ROWS
    longest = int(np.diff(arrow_to_text(ids).offsets).max())
    return min(max(_BATCH_TEXT_BYTES // max(longest, 1), _FEWEST_BATCH_ROWS), BATCH_ROWS)


def _frame(engine: Engine, library: str | None, columns: Columns) -> Frame:
    return frame_of(library, columns) if library else engine.frame(columns)


class _Joiner:
    """Joins a table's batches.

    Numbers go straight into their final columns, so that no batch outlives its turn. Text is kept in pieces.
    """

    def __init__(self, first: Columns, rows: int, spare_words: np.ndarray | None = None) -> None:
        self._names = list(first)
        self._numbers: dict[str, np.ndarray] = {}
        for name, each in first.items():
            if not isinstance(each, np.ndarray):
                continue
            if spare_words is not None and each.dtype in (np.int64, np.float64):
                self._numbers[name], spare_words = spare_words.view(each.dtype), None
            else:
                self._numbers[name] = np.empty(rows, each.dtype)
        self._text: dict[int, Columns] = {}
        self.place(0, first)

    def place(self, start: int, batch: Columns) -> int:
        """Puts a batch in its place, on any thread, and returns where it ends."""
        end = start + len(batch[self._names[0]])
        for name, column in self._numbers.items():
            column[start:end] = batch[name]
        self._text[start] = {name: values for name, values in batch.items() if name not in self._numbers}
        return end

    def _joined_text(self, name: str) -> Ids:
        import pyarrow as pa

        return pa.chunked_array([self._text[start][name] for start in sorted(self._text)])

    def columns(self) -> Columns:
        return {name: self._numbers[name] if name in self._numbers else self._joined_text(name) for name in self._names}


@dataclass(eq=False)
class Table:
    """Gives a result's rows.

    Any slice of its rows can be made alone. A table on a device is only ever made whole, as a frame.
    """

    engine: Engine
    rows: int
    part: Callable[[slice], Part]
    is_on_device: bool = False
    step: int = BATCH_ROWS  # A batch has so many rows.
    pool: ThreadPool | None = None  # The batches are made on these threads, and by default on the engine's.
    # A row's word is free once the row has been made. The frame takes them for a column, and so can be made only once.
    spare_words: np.ndarray | None = None

    def _batch(self, start: int) -> Columns:
        return cast(Columns, self.part(slice(start, min(start + self.step, self.rows))))

    def batches(self) -> Iterator[Columns]:
        """Yields at least one, on the host."""
        return (self.pool or self.engine.pool).map(self._batch, range(0, max(self.rows, 1), self.step))

    def columns(self) -> Columns:
        """Returns all its rows, on the host."""
        if self.rows <= self.step:
            return self._batch(0)
        joiner = _Joiner(self._batch(0), self.rows, self.spare_words)
        starts = range(self.step, self.rows, self.step)
        for _ in (self.pool or self.engine.pool).map(lambda start: joiner.place(start, self._batch(start)), starts):
            pass
        return joiner.columns()

    def frame(self, library: str | None = None) -> Frame:
        """Returns a frame of this library, and by default one of the engine's own kind."""
        if self.is_on_device:
            return self.engine.frame_on_device(cast(DeviceColumns, self.part(slice(0, self.rows))))
        return _frame(self.engine, library, self.columns())


@dataclass(eq=False)
class TableInPieces:
    """Holds tables that follow each other, of which only one is in memory at a time. It can be read once."""

    engine: Engine
    rows: int
    pieces: Iterable[Table]

    def batches(self) -> Iterator[Columns]:
        return chain.from_iterable(map(Table.batches, self.pieces))

    def frame(self, library: str | None = None) -> Frame:
        batches = self.batches()
        joiner = _Joiner(first := next(batches), self.rows)
        end = len(next(iter(first.values())))
        for batch in batches:
            end = joiner.place(end, batch)
        return _frame(self.engine, library, joiner.columns())


@dataclass(eq=False)
class GrowingTable:
    """Holds rows that are computed as they are taken, and whose number is not known before. It can be read once."""

    run: Run
    pieces: Iterable[Sequence[Array]]  # Each has some rows, as arrays of numbers.
    kinds: Sequence[type]  # These are the arrays' types.
    columns: Callable[..., Part]  # It makes the table's columns of any rows of those arrays.
    ids: Ids  # The columns hold these.
    is_on_device: bool = False

    def _table(self, arrays: Sequence[Array]) -> Table:
        run = self.run
        arrays = arrays if self.is_on_device else list(map(run.on_host, arrays))
        step, pool = batch_rows(run, self.ids), ThreadPool(1) if run.budget.is_explicit else None
        return Table(
            run.engine,
            len(arrays[0]),
            lambda rows: self.columns(*(each[rows] for each in arrays)),
            self.is_on_device,
            step,
            pool,
        )

    def _nothing(self) -> list[Array]:
        return [(self.run.engine.xp if self.is_on_device else np).empty(0, dtype=kind) for kind in self.kinds]

    def batches(self) -> Iterator[Columns]:
        is_empty = True
        for piece in (piece for piece in self.pieces if len(piece[0])):
            is_empty = False
            yield from self._table(piece).batches()
        yield from self._table(self._nothing()).batches() if is_empty else ()

    def frame(self, library: str | None = None) -> Frame:
        xp = self.run.engine.xp if self.is_on_device else NUMPY
        pieces = [piece if self.is_on_device else [*map(self.run.on_host, piece)] for piece in self.pieces] or [
            self._nothing()
        ]
        arrays = pieces[0] if len(pieces) == 1 else [xp.concatenate(list(each)) for each in zip(*pieces, strict=True)]
        pieces.clear()
        return self._table(arrays).frame(library)
