"""Tables with a row for each pair of vertices that the user gave, in their order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trustkit.run.run import Run
from trustkit.run.tables.table import Table, batch_rows
from trustkit.structures.arrays import Columns, Ids
from trustkit.structures.columns import take


def by_pair(
    run: Run, ends: Ids, shown: Callable[[Ids], Ids], values: Callable[[slice], dict[str, np.ndarray]]
) -> Table:
    """Returns a row for each pair. ``ends`` are interleaved, and ``values`` gives the other columns of some rows."""

    def part(rows: slice) -> Columns:
        some, firsts = ends[2 * rows.start : 2 * rows.stop], np.arange(0, 2 * (rows.stop - rows.start), 2)
        return {"source": shown(take(some, firsts)), "target": shown(take(some, firsts + 1)), **values(rows)}

    return Table(run.engine, len(ends) // 2, part, step=batch_rows(run, ends))
