"""What a listing shows of each triangle's three links: the kind of triad that they make, and their values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trustkit.algorithms.kit import (
    MUTUAL, Array, Block, Columns, Engine, Ids, Payload, Taken, Task, arrow_array, arrow_text, take,
)  # fmt: skip
from trustkit.algorithms.triads import CLOSED, kinds_by_codes

_LINKS = {"ab": (0, 1), "ac": (0, 2), "bc": (1, 2)}


def _cells(engine: Engine, task: Task, n: int, inner: list[Array]) -> list[Array]:
    """Returns the cells of the triangles' three links, from the blocks of an n by n partition."""
    xp = engine.xp

    def in_block(block: Block, higher: Array, lower: Array) -> Array:
        assert block.payload is not None
        return block.payload.take(
            engine.locate(block, *((higher, lower) if n == 1 else (higher // n, lower // n))), axis=0
        )

    ends = [(inner[first], inner[second]) for first, second in _LINKS.values()]
    if n == 1:
        return [in_block(task.table, xp.maximum(*two), xp.minimum(*two)) for two in ends]
    u, w = (combine(combine(inner[0], inner[1]), inner[2]) for combine in (xp.maximum, xp.minimum))
    v = inner[0] ^ inner[1] ^ inner[2] ^ u ^ w
    uw, uv, vw = in_block(task.table, u, w), in_block(task.walk, u, v), in_block(task.scan, v, w)
    by_row = (slice(None), *[None] * (uw.ndim - 1))
    # The vertex that a link leaves out says which block has it.
    return [xp.where((third == u)[by_row], vw, xp.where((third == v)[by_row], uw, uv)) for third in reversed(inner)]


class Links(NamedTuple):
    held: Payload
    is_directed: bool
    has_values: bool
    kinds: Sequence[str] | None  # Only these are kept.

    def _kinds(self, engine: Engine, cells: list[Array], are_turned: list[Array]) -> Array:
        """Returns each triangle's place in CLOSED."""
        ab, ac, bc = (
            engine.xp.where(is_turned & (codes != MUTUAL), codes ^ np.uint8(MUTUAL), codes).astype(np.int32)
            for codes, is_turned in zip(map(self.held.directions, cells), are_turned, strict=True)
        )
        return engine.to_device(kinds_by_codes()).take(ac + 4 * ab + 16 * bc)

    def _values(self, engine: Engine, cells: list[Array], are_turned: list[Array]) -> dict[str, Array]:
        xp, there, back = engine.xp, {}, {}
        for name, link, is_turned in zip(_LINKS, cells, are_turned, strict=True):
            if not self.is_directed:
                there[name] = xp.ascontiguousarray(self.held.edge_values(xp, link))
                continue
            down, up = self.held.arc_values(xp, link, np.nan)
            there[name], back[name[::-1]] = xp.where(is_turned, up, down), xp.where(is_turned, down, up)
        return there | back

    def of(self, engine: Engine, task: Task, n: int, inner: list[Array]) -> tuple[Array | None, dict[str, Array]]:
        """Returns the triangles that are kept, or None for all, and their columns. It is given their inner ids."""
        xp, kept, columns = engine.xp, None, {}
        cells = _cells(engine, task, n, inner)
        # An entry runs from its higher inner id.
        are_turned = [inner[first] < inner[second] for first, second in _LINKS.values()]
        if self.is_directed:
            columns["kind"] = kinds = self._kinds(engine, cells, are_turned)
            if self.kinds:
                kept = xp.flatnonzero(engine.to_device(np.isin(CLOSED, self.kinds)).take(kinds))
                cells, are_turned = ([each.take(kept, axis=0) for each in three] for three in (cells, are_turned))
                columns["kind"] = kinds.take(kept)
        return kept, columns | (self._values(engine, cells, are_turned) if self.has_values else {})


def kind_labels(kinds: Array, is_on_device: bool) -> Ids | Taken:
    return Taken(arrow_text(CLOSED), kinds) if is_on_device else take(arrow_text(CLOSED), kinds)


def with_gaps(batch: Columns) -> Columns:
    """Returns a batch for writing, in which an arc that is absent has no value rather than NaN."""
    names = [name for link in _LINKS for name in (link, link[::-1])] if "ba" in batch else []
    arcs = {name: np.asarray(batch[name]) for name in names}
    return batch | {name: arrow_array(values, ~np.isnan(values)) for name, values in arcs.items()}
