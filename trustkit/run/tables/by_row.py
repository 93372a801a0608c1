"""Tables with a row for each row of the input, in its order, and with its ends as they were given."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from trustkit.engines import create_engine
from trustkit.run.run import Run
from trustkit.run.tables.id_columns import codes_on_engine, decoder, taker
from trustkit.run.tables.table import Part, Table, batch_rows, stays_on_device
from trustkit.structures.arrays import Array, Ids, Taken
from trustkit.structures.columns import take
from trustkit.system.thread_pool import ThreadPool


def user_ids(run: Run, on_device: bool) -> Callable[[Array], Ids | Taken]:
    """Returns a function from inner ids to the user's, or with groups to their codes."""
    labels = run.partition.labels
    if run.groups:
        return partial(take, codes_on_engine(run) if on_device else labels.seen)
    return taker(run, labels.shown(labels.seen), on_device)


def by_row(
    run: Run, pairs: Array, values: Array, columns: Callable[..., dict[str, Array]], at_vertices: Array | None
) -> Table:
    """Tabulates a value of each entry, as by_edge does. A loop has no entry, and gets 0 in every column."""
    on_device, block, labels = stays_on_device(run), run.graph.block, run.partition.labels
    engine, ends = run.engine if on_device else create_engine("cpu", ThreadPool(1)), user_ids(run, on_device)
    xp, move = engine.xp, engine.to_device if on_device else run.on_host
    block, pairs, values = block.map(move), move(pairs), move(values)
    decoded = decoder(run, on_device, "source", "target")
    at_ends = None if at_vertices is None else move(at_vertices).astype(np.float64)

    def of_edges(sources: Array, targets: Array) -> dict[str, Array]:
        found = values.take(engine.locate(block, xp.maximum(sources, targets), xp.minimum(sources, targets)), axis=0)
        found = found.astype(np.int64) if found.ndim == 1 else found
        return columns(xp, found, *(() if at_ends is None else (at_ends.take(sources), at_ends.take(targets))))

    def with_loops(sources: Array, targets: Array) -> dict[str, Array]:
        if len(edges := xp.flatnonzero(sources != targets)) == len(sources):
            return of_edges(sources, targets)
        found = of_edges(sources.take(edges), targets.take(edges))
        for name, column in found.items():
            found[name] = xp.zeros(len(sources), dtype=column.dtype.type)
            found[name][edges] = column
        return found

    def part(rows: slice) -> Part:
        sources, targets = (xp.ascontiguousarray(pairs[2 * rows.start + end : 2 * rows.stop : 2]) for end in (0, 1))
        return decoded({"source": ends(sources), "target": ends(targets), **with_loops(sources, targets)})

    return Table(run.engine, len(pairs) // 2, part, on_device, batch_rows(run, labels.seen))
