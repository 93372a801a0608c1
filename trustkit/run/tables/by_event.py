"""Tables with a row for each event, in the input's order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import cast

import numpy as np

from trustkit.engines.timeline import FRACTIONS, PLACES, SOURCES, TARGETS, WHOLES
from trustkit.graph.events.log import part_of
from trustkit.run.run import Run
from trustkit.run.tables.by_row import user_ids
from trustkit.run.tables.event_columns import EventColumns
from trustkit.run.tables.table import Part, Table, TableInPieces, batch_rows, stays_on_device
from trustkit.scale.spill import Bins, Spill
from trustkit.structures.arrays import NUMPY, Array, ArrayModule
from trustkit.structures.times import NUMBERS
from trustkit.system.thread_pool import ThreadPool

Types = Mapping[str, type]
Found = Mapping[str, Array]  # These are some events' columns, and under PLACES where their rows belong.

_PIECE_BYTES = 1 << 22  # Under a memory limit, a table is put in order in pieces of this size.


def _placed(xp: ArrayModule, types: Types, parts: Iterable[Found], rows: range) -> dict[str, Array]:
    """Returns the columns of these rows. A loop is in no part, and so has zeros."""
    columns: dict[str, Array] = {}
    for part in parts:
        places = part[PLACES] - rows.start if rows.start else part[PLACES]
        # An input that is in order of time, and has no loops, needs only copies.
        is_run = xp is NUMPY and len(places) and bool((places[1:] - places[:-1] == 1).all())
        columns = columns or {name: xp.zeros(len(rows), dtype=part[name].dtype.type) for name in types}
        for name, column in columns.items():
            column[slice(places[0], places[-1] + 1) if is_run else places] = part[name]
    return columns or {name: xp.zeros(len(rows), dtype=kind) for name, kind in types.items()}


def _table(run: Run, types: Types, columns: Mapping[str, Array], rows: range, on_device: bool) -> Table:
    arrays = {**part_of(run.events.given, rows.start, rows.stop), **columns}
    arrays = arrays if on_device else {name: run.on_host(each) for name, each in arrays.items()}
    ends, shown = user_ids(run, on_device), EventColumns(run)

    def part(some: slice) -> Part:
        own = {name: each[some] for name, each in arrays.items()}
        times = shown.times(own[WHOLES], own.get(FRACTIONS))
        table = {"source": ends(own[SOURCES]), "target": ends(own[TARGETS]), "time": times}
        kept = shown.kept(np.arange(some.start, some.stop) + rows.start, [*table, *types])
        return {**table, **kept, **{name: own[name].astype(kind, copy=False) for name, kind in types.items()}}

    pool = ThreadPool(1) if run.budget.is_explicit else None
    return Table(run.engine, len(rows), part, on_device, batch_rows(run, run.partition.labels.seen), pool)


def _from_disk(run: Run, types: Types, parts: Iterable[Found], rows: int) -> TableInPieces:
    spill, step = run.stack.enter_context(closing(Spill())), _PIECE_BYTES // (8 * len(types) + 32)
    starts, bins = range(0, max(rows, 1), step), {name: Bins(spill) for name in (PLACES, *types)}
    for part in parts:
        order = np.argsort(places := run.on_host(part[PLACES]), kind="stable")
        bounds = np.searchsorted(places[order], [*starts, rows])
        for name, each in bins.items():
            each.add(run.on_host(part[name])[order], bounds)

    def pieces() -> Iterator[Table]:
        for number, start in enumerate(starts):
            found = [{name: spill.get(*each.extents(number)) for name, each in bins.items()}] if len(run.events) else []
            own = range(start, min(start + step, rows))
            yield _table(run, types, _placed(NUMPY, types, cast("list[Found]", found), own), own, False)

    return TableInPieces(run.engine, rows, pieces())


def by_event(run: Run, types: Types, parts: Iterable[Found]) -> Table | TableInPieces:
    """Takes the columns that ``over_slices`` yields, which are to have these types."""
    events = run.events
    rows = range(len(events.given[SOURCES]))
    if run.budget.is_explicit:
        return _from_disk(run, types, parts, len(rows))
    # Dates, decimals and kept columns are made in Arrow.
    is_plain = events.clock.kind == NUMBERS and FRACTIONS not in events.given and not run.options.read.keep
    return _table(run, types, _placed(run.xp, types, parts, rows), rows, is_plain and stays_on_device(run))
