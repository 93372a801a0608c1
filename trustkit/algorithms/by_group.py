"""What the algorithms share that give a row for each of many graphs.

The graphs are built as one, with no edge between any two, so each kernel is launched once however many there are. A
group's figures are then sums over its vertices.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np

from trustkit.algorithms.kit import (
    Algorithm, Array, CapacityError, Columns, Group, Result, Rule, Run, Table, flag, scatter_into,
)  # fmt: skip
from trustkit.run.tables.id_columns import codes_on_engine, name_of

_SAFE_SUM = 2**58  # A few small multiples of such sums still fit an int64.


class ByGroup:
    """Combines values that are by inner id, over each group's vertices that have an edge.

    That is done on the engine, so only a number for each group comes to the host.
    """

    def __init__(self, run: Run) -> None:
        assert run.groups
        self._engine, self._size = run.engine, len(run.groups.values)
        self._numbers = codes_on_engine(run) // run.groups.span
        self.vertices = self(run.engine.xp.full(len(self._numbers), True))

    def __call__(self, values: Array, combine: np.ufunc = np.add, start: int = 0) -> np.ndarray:
        """Whole numbers may be negative only in a sum, since a device combines them as unsigned."""
        xp, values = self._engine.xp, self._engine.to_device(values)
        kind, held = (np.float64, np.float64) if values.dtype.kind == "f" else (np.int64, np.uint64)
        combined, cells = xp.full(self._size, start, dtype=held), values.astype(kind, copy=False).view(held)
        scatter_into(combined, self._numbers[: len(values)], cells, getattr(xp, combine.__name__))
        return self._engine.to_host(combined).view(kind)

    def exact(self, counts: Array) -> np.ndarray:
        """Adds up int64s that are not negative. Where 64 bits might be too few, the sums are Python's integers."""
        if float(counts.sum(dtype=np.float64)) < _SAFE_SUM:
            return self(counts)
        return (self(counts >> 32).astype(object) << 32) + self(counts & 0xFFFFFFFF).astype(object)


def by_group(run: Run, figures: Columns) -> Table:
    assert run.groups
    columns, size = {name_of(run.groups, figures): run.groups.values, **figures}, len(run.groups.values)
    return Table(run.engine, size, lambda rows: {name: column[rows] for name, column in columns.items()})


def counts_by_group(run: Run, counts: Mapping[str, np.ndarray]) -> Table:
    for name, column in counts.items():
        if int(column.max(initial=0)) >= 2**63:
            raise CapacityError(f"the column {name} would pass 2^63; without {flag('by')}, a count may have any size")
    return by_group(run, {name: column.astype(np.int64) for name, column in counts.items()})


def grouped_result(others: str) -> Result:
    return Result.table(
        f"There is a row for each group, in ascending order. The first column has its value, and {others}", {}
    )


class Grouped(Algorithm):
    takes: ClassVar[tuple[Group, ...]] = ("by",)

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        return Rule("", needs="by", why="that says which graph each row belongs to"), *super().rules(added)
