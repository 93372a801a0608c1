"""The memory that a whole run from disk will take, so that a refusal can name one limit that is enough."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import NoReturn

import numpy as np

from trustkit.engines.traits import Traits
from trustkit.errors import CapacityError
from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.chunks import EdgeChunk, Text, ids_in
from trustkit.io.ids.numbering import IdRange, Numbering
from trustkit.io.ids.sketch import IdSketch
from trustkit.io.reading import Reading
from trustkit.io.source import Source
from trustkit.scale.budget import Budget
from trustkit.scale.demand import Demand, IdSizes, arrow_to_load
from trustkit.scale.plan import Footprint
from trustkit.structures.block import block_bytes
from trustkit.structures.payload import Payload
from trustkit.system import progress

READER_BYTES = 12_000_000
TABLE_ENTRY_BYTES = 12  # for ids that index an array: a degree, a rank, and room for the blocks
SPARSE_ID_BYTES = 56  # while the distinct ones are being found
TEXT_ID_BYTES = 80  # of the dictionary as it doubles, beside three times the text
_ADVISED_PARTITIONS = 12
_WORKING_BYTES_PER_ROW = 2000  # at most, even where the number of rows is a poor guess
_SURVEY_SECONDS = 10
_SKEW_BYTES = 16  # for each row, since repeats can put all of a block's in one of the CPU's buckets


def rows_that_sort(traits: Traits, room: int, payload: Payload | None) -> int:
    row_bytes = traits.build_bytes_per_row + _SKEW_BYTES * (not traits.has_device)
    return traits._replace(build_bytes_per_row=row_bytes).rows_that_fit(room, payload)


class Forecast:
    """Words the refusals of one run. It is also the allowance of its readers."""

    def __init__(
        self,
        budget: Budget,
        demand: Demand,
        footprint: Footprint,
        traits: Traits,
        n: int | None,
        payload: Payload | None,
    ) -> None:
        self.budget, self.demand, self.footprint, self.fixed_n = budget, demand, footprint, n
        self._traits, self._payload = traits, payload
        self._reserved, self._most_working_bytes = 0, sys.maxsize
        self.is_short = False  # of what a reader has reserved

    def has_room(self, size: int) -> bool:
        return self.budget.has_room(size)

    def reserve(self, size: int) -> None:
        libraries = ARROW_BYTES * (size >= ARROW_BYTES)
        size = libraries + min(size - libraries, self._most_working_bytes)
        if size > self._reserved:
            self.is_short |= not self.has_room(size - max(self._reserved, libraries and ARROW_BYTES - arrow_to_load()))
            self._reserved = size

    def expect(self, source: Source) -> None:
        """A small input needs little room to be read in."""
        if (rows := source.estimated_rows()) is not None:
            self._most_working_bytes = _WORKING_BYTES_PER_ROW * (rows + 100)
        self.reserve(READER_BYTES)

    def refuse(self, size: int, purpose: str, most_ids: int) -> NoReturn:
        ids = IdSizes(most_ids, most_ids, table_bytes=8 * most_ids)
        raise self.refusal(purpose, ids, IdRange(most_ids), self.budget.taken() + size)

    def _task_bytes(self, vertices: int, rows: int) -> int:
        """To sort a block, and to run a task. A few hubs can add a column's worth of entries to a block."""
        n = self.fixed_n or _ADVISED_PARTITIONS
        block_rows, edges = -(-vertices // n), min(rows, vertices**2 // 2)
        entries = min(edges, int(1.25 * edges / n**2) + 2 * block_rows)
        task = self.footprint._replace(most_entries=entries).task_bytes(np.full((min(n, 3),) * 2, entries), block_rows)
        sorted_row_bytes = 2**30 / rows_that_sort(self._traits, 2**30, self._payload)
        sort = 1.5 * entries * sorted_row_bytes + 2 * block_bytes(block_rows, 0)
        return int(max(task + self.demand.beside_tasks * vertices, sort)) + bookkeeping_bytes(n, rows)

    def refusal(self, purpose: str, ids: IdSizes, read: IdRange, held: int = 0) -> CapacityError:
        """``held`` is what a reader keeps while the ids are numbered."""
        span = None if ids.text_bytes or not read.rows else read.compact()
        if span:
            numbering, ranks, ids = TABLE_ENTRY_BYTES * len(span), 4 * len(span), ids._replace(table_bytes=0)
        else:
            numbering = TEXT_ID_BYTES * ids.seen + 3 * ids.text_bytes if ids.text_bytes else SPARSE_ID_BYTES * ids.seen
            numbering += 2 * TEXT_ID_BYTES * ids.seen * bool(ids.text_bytes and read.lowest <= read.highest)
            ranks = (4 if ids.text_bytes else 20) * ids.seen
        later = max(ranks + self._task_bytes(ids.seen, read.rows), ranks * (not span) + self.demand.peak(ids))
        size = max(held + numbering, 4 * ids.seen + ids.table_bytes + later)
        return self.budget.refusal(purpose, self._reserved + size + READER_BYTES * bool(span))

    def surveyed_refusal(
        self,
        source: Source,
        reading: Reading,
        numbering: Numbering,
        integers: Iterable[np.ndarray],
        unread: Iterator[EdgeChunk],
    ) -> CapacityError:
        """Skims the rest of the input for its number of ids. ``integers`` are those that were read already."""
        progress.begin("measuring what the graph needs")
        sketch, read, is_text, purpose = IdSketch(), numbering.range, numbering.is_text, "this graph"
        sketch.add(Text(*numbering.dictionary.take_strings()))
        for chunk in integers:
            sketch.add(chunk)
        deadline, scale = monotonic() + _SURVEY_SECONDS, 1.0
        for rows in map(ids_in, unread):
            sketch.add(rows)
            read, is_text = read.join(numbering.examine(rows).range), is_text or isinstance(rows, Text)
            if monotonic() > deadline:
                scale = max((source.estimated_rows() or 0) / max(read.rows, 1), 1)
                purpose, read = f"going by its first {read.rows:,} rows, this graph", IdRange(int(scale * read.rows))
                break
        seen = int(scale * sketch.most_ids())
        text_bytes = int((8 + 1.05 * sketch.mean_length()) * seen) * is_text
        return self.refusal(purpose, IdSizes.of(reading, seen, text_bytes, text_bytes or 8 * seen), read)


def bookkeeping_bytes(n: int, rows: int) -> int:
    """Where each block lies on disk, and each chunk's share of it."""
    return n * n * (600 + 8 * (rows >> 16))
