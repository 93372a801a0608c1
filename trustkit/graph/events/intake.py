"""Takes the events out of the reader's chunks, and puts them in order of time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.timeline import (
    COUNT_TIED,
    FRACTIONS,
    PLACES,
    ROWS,
    SOURCES,
    STARTS_MOMENT,
    TARGETS,
    VALUES,
    WHOLES,
)  # fmt: skip
from trustkit.errors import InputError
from trustkit.graph.events.kept_columns import KeptColumns
from trustkit.graph.events.log import Column, EventLog
from trustkit.io.chunks import KEPT, ROW, TIE_BREAK, TIME, WEIGHT, Rows, rows_in
from trustkit.io.read_options import ReadOptions
from trustkit.structures.arrays import Array, ArrayModule
from trustkit.structures.report import EventReport
from trustkit.structures.times import FRACTION_DIGITS, Clock

_TIE_WHOLES, _TIE_FRACTIONS = "tie wholes", "tie fractions"
_PARTS_OF = {TIME: (WHOLES, FRACTIONS), TIE_BREAK: (_TIE_WHOLES, _TIE_FRACTIONS)}
_KEYS = _TIE_FRACTIONS, _TIE_WHOLES, FRACTIONS, WHOLES  # The one that matters least comes first.

Table = dict[str, Array]


def with_ends(xp: ArrayModule, table: Mapping[str, Array], pairs: Array) -> Table:
    return {**table, SOURCES: xp.ascontiguousarray(pairs[0::2]), TARGETS: xp.ascontiguousarray(pairs[1::2])}


def without_loops(xp: ArrayModule, table: Table, first_place: int = 0) -> Table:
    """Returns the events that are no loops, each with its place among the given rows."""
    is_kept = table[SOURCES] != table[TARGETS]
    if int(xp.count_nonzero(is_kept)) == len(is_kept):
        return {**table, PLACES: xp.arange(first_place, first_place + len(is_kept), dtype=np.int64)}
    places = xp.flatnonzero(is_kept)
    return {name: column[places] for name, column in table.items()} | {PLACES: places + first_place}


def _steps(xp: ArrayModule, keys: Sequence[Array]) -> tuple[Array, bool]:
    """Returns which events differ from the one before, and whether any is earlier than that one."""
    starts, falls = xp.full(len(keys[0]), 1, dtype=np.uint8), keys[0][1:] < keys[0][:-1]
    differs = keys[0][1:] != keys[0][:-1]
    for key in keys[1:]:
        is_new = key[1:] != key[:-1]
        differs, falls = differs | is_new, (key[1:] < key[:-1]) | (falls & ~is_new)
    starts[1:] = differs
    return starts, bool(xp.count_nonzero(falls))


class Intake:
    """Learns what the columns of time are like, chunk by chunk, and then orders any stretch of the events."""

    def __init__(self, options: ReadOptions, put_aside: Callable[[Any], object] | None = None) -> None:
        self._options, self._kept = options, KeptColumns(options, put_aside)
        self._clocks: dict[str, Clock] = {}
        self._tied = 0
        # These are the columns that any chunk has had. One that has no fractions lacks their column.
        self.types: dict[str, type] = {WHOLES: np.int64, ROWS: np.int64}
        self.types |= {} if options.weight is None else {VALUES: np.float64}

    def table_of(self, rows: Rows) -> Table | None:
        """Returns a chunk's columns, if its rows are events and do not only stand for vertices."""
        if not (rows.are_given and rows_in(rows.ids)):
            return None
        if TIME not in rows.columns:
            raise InputError(f"the rows have no column {self._options.time!r} of times")
        table = {ROWS: rows.columns[ROW]} | ({VALUES: rows.columns[WEIGHT]} if VALUES in self.types else {})
        for role, name in ((TIME, self._options.time), (TIE_BREAK, self._options.tie_break)):
            if name is not None:
                *parts, clock = rows.columns[role]
                self._clocks[role] = self._clocks.get(role, clock).joined(clock, name)
                table |= {key: part for key, part in zip(_PARTS_OF[role], parts, strict=True) if part is not None}
        self.types |= {name: column.dtype.type for name, column in table.items()}
        self._kept.add(rows.columns[KEPT])
        return table

    def completed(self, table: Table) -> Table:
        size = len(table[ROWS])
        return {name: table[name] if name in table else np.zeros(size, kind) for name, kind in self.types.items()}

    def _sort_key(self, table: Table, name: str) -> Array:
        """Drops a fraction's unused digits, since narrow keys sort sooner."""
        role = next((role for role, parts in _PARTS_OF.items() if parts[1] == name), None)
        return table[name] // 10 ** (FRACTION_DIGITS - self._clocks[role].digits) if role else table[name]

    def in_order(self, engine: Engine, table: Table, vertices: int) -> Table:
        """Orders events that are on the engine, and counts their ties. No moment may be split between two calls."""
        names = [name for name in _KEYS if name in table]
        starts, is_shuffled = _steps(engine.xp, [table[name] for name in names])
        if is_shuffled:
            order = engine.order_of(self._sort_key(table, names[0]))
            for name in names[1:]:
                order = order[engine.order_of(self._sort_key(table, name)[order])]
            table = dict(zip(table, engine.map(lambda column: column.take(order), table.values()), strict=True))
            starts, _ = _steps(engine.xp, [table[name] for name in names])
        self._tied += engine.run(COUNT_TIED, table[SOURCES], table[TARGETS], starts, vertices) if len(starts) else 0
        return {name: each for name, each in table.items() if name not in _PARTS_OF[TIE_BREAK]} | {
            STARTS_MOMENT: starts
        }

    def log(self, given: Mapping[str, Column], ordered: Mapping[str, Column]) -> EventLog:
        options, shown = self._options, (SOURCES, TARGETS, WHOLES, FRACTIONS)
        columns = str(options.time), options.tie_break, options.weight, self._kept.names
        report = EventReport(len(ordered[SOURCES]), self._tied, *columns)
        given = {name: column for name, column in given.items() if name in shown}
        return EventLog(given, ordered, self._kept, self._clocks.get(TIME, Clock()), report)

    def log_in_memory(self, engine: Engine, tables: list[Table], pairs: Array, vertices: int) -> EventLog:
        """Takes the chunks' tables, which it empties, and the inner ids of all their rows."""
        tables[:] = map(self.completed, tables)
        joined = {
            name: engine.to_device(np.concatenate([np.empty(0, kind), *(table.pop(name) for table in tables)]))
            for name, kind in self.types.items()
        }
        given = with_ends(engine.xp, joined, pairs)
        return self.log(given, self.in_order(engine, without_loops(engine.xp, given), vertices))
