"""Takes edges from arrays that are on the device already, and selects among them there."""

from __future__ import annotations

import operator
from functools import reduce

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.io.chunks import GROUP, WEIGHT, IdChunk, Rows, Text, rows_in
from trustkit.io.conditions import Condition
from trustkit.io.decoded import Edges
from trustkit.io.detection.verdicts import judge_zeros
from trustkit.io.filtering import KEPT_ROWS, judge_missing, meets
from trustkit.io.ids.conversion import take_ids
from trustkit.io.numbers import judge_defaults, judge_notation
from trustkit.io.read_options import ZEROS
from trustkit.io.reader import labels_of, note_directions
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import Array, interleave

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


class ArrayReader:
    """This is all the reading that a device does without cuDF."""

    reads_files = False

    def __init__(self, device: Device) -> None:
        self._device = device
        self._array_types = np.ndarray, type(device.xp.empty(0, dtype=np.int32))

    @property
    def chunk_rows(self) -> int:
        return self._device.chunk_rows()

    def _array(self, given: object) -> Array | None:
        """Returns a column as an array of numbers on the device, or None if the host must look at it."""
        if not isinstance(given, self._array_types) or given.dtype.kind not in "iuf":
            return None
        return self._device.upload(given) if isinstance(given, np.ndarray) else given

    def take_columns(self, sources: object, targets: object) -> IdChunk | None:
        first, second = self._array(sources), self._array(targets)
        if first is None or second is None or not len(first):
            return None
        is_whole = all(np.can_cast(end.dtype, np.int64) for end in (first, second))
        return interleave(first, second, xp=self._device.xp) if is_whole else None

    def take_values(self, column: object) -> Array | None:
        if (numbers := self._array(column)) is None:
            return None
        values = numbers.astype(np.float64)
        return values if bool(self._device.xp.isfinite(values).all()) else None

    def _on_host(self, rows: Edges, names: list[str]) -> Edges:
        """Returns the rows with only these columns, all on the host."""
        to_host, columns = self._device.runtime.to_host, {name: rows.columns[name] for name in names}
        brought = {name: to_host(each) for name, each in columns.items() if isinstance(each, self._array_types)}
        return rows._replace(columns=columns | brought)

    def _meets(self, condition: Condition, rows: Edges, reading: InputPass) -> Array:
        """Compares numbers on the device where doubles do that exactly, and anything else on the host."""
        column = rows.columns[condition.column]
        is_number = condition.kind == "number" and isinstance(column, self._array_types) and column.dtype != np.float32
        if not is_number or abs(value := float(condition.value)) >= 2**53:
            return self._device.upload(meets(condition, self._on_host(rows, [condition.column]), reading))
        reading.count(judge_missing, condition.column, compared=len(column))
        return _COMPARISONS[condition.operator](column.astype(np.float64, copy=False), value)

    def _kept_rows(self, rows: Edges, reading: InputPass) -> Array | None:
        """Returns the positions of the rows that --where and --drop-zeros keep, or None for all."""
        options = reading.options
        masks = [self._meets(condition, rows, reading) for condition in options.conditions]
        if options.drop_zeros and (name := options.weight or ZEROS) in rows.columns:
            masks.append(rows.columns[name] != 0)
        if not masks:
            return None
        kept = self._device.xp.flatnonzero(reduce(operator.and_, masks))
        reading.count(KEPT_ROWS, kept=len(kept), seen=rows_in(rows.ids))
        return kept if len(kept) < rows_in(rows.ids) else None

    def _ids_of(self, ids: IdChunk, kept: Array) -> IdChunk:
        """Returns some rows' ids. The host takes text, since the strings of the other rows have to go."""
        ends, to_host = interleave(2 * kept, 2 * kept + 1, xp=self._device.xp), self._device.runtime.to_host
        return take_ids(ids._replace(pairs=None), to_host(ids.pairs[ends])) if isinstance(ids, Text) else ids[ends]  # type: ignore[index]

    def select(self, rows: Edges, reading: InputPass) -> Rows:
        """Filters and weighs rows on the device. Only times, and groups that are no integers, go to the host."""
        options, to_host, kept = reading.options, self._device.runtime.to_host, self._kept_rows(rows, reading)
        some = slice(None) if kept is None else kept
        reading.count(note_directions, directed=bool(options.directed))
        for name, column in rows.columns.items():  # A chunk that the host reads may show another decimal mark.
            if getattr(column, "dtype", None) == np.float64:
                reading.count(judge_notation, rows.where, name, **{"took .": True})
        if rows.watched and not options.drop_zeros:
            reading.count(judge_zeros, rows.where, rows.watched, zeros=(rows.columns[ZEROS][some] == 0).sum())
        columns, groups = {}, self._array(rows.columns[options.by]) if options.by and options.time is None else None
        if groups is not None and groups.dtype.kind == "i":
            columns[GROUP] = groups[some]
        elif options.other_roles:
            chosen = np.arange(rows_in(rows.ids)) if kept is None else to_host(kept)
            columns = labels_of(self._on_host(rows, [*options.other_roles, *(options.keep or ())]), chosen, reading)
        if options.weight is not None:
            values = rows.columns[options.weight][some].astype(np.float64, copy=False)
            columns[WEIGHT] = values if options.time is None else to_host(values)
            reading.count(judge_defaults, options.weight, given=rows_in(rows.ids))
        return Rows(rows.ids if kept is None else self._ids_of(rows.ids, kept), columns)
