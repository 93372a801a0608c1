"""The memory that a whole run from disk will take, so that a refusal can name one limit that is enough."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from time import monotonic
from typing import NoReturn

import numpy as np

from trustkit.engines.traits import Traits
from trustkit.errors import CapacityError
from trustkit.graph.numbering import IdRange, Numbering
from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.chunks import Chunks, Text
from trustkit.io.reading import InputPass
from trustkit.io.source import Source
from trustkit.scale.budget import Budget
from trustkit.scale.id_sizes import IdSizes
from trustkit.scale.id_sketch import IdSketch
from trustkit.scale.needs import MemoryNeeds, arrow_to_load
from trustkit.structures.block import block_bytes
from trustkit.structures.payload import Payload
from trustkit.system import progress

READER_BYTES = 12_000_000
TABLE_ENTRY_BYTES = 12  # for ids that index an array: a degree, a rank, and room for the blocks
SPARSE_ID_BYTES = 56  # while the distinct ones are being found
TEXT_ID_BYTES = 80  # of the dictionary as it doubles, beside three times the text
_RANK_BYTES = 4
_SPARSE_RANK_BYTES = 20  # Sparse ids also keep the table in which they are looked up.
_UNEVENNESS = 1.25  # The largest block is about so many times the mean.
_ROWS_PER_ENTRY = 1.5  # A block is sorted before its repeats have gone.
_ADVISED_PARTITIONS = 12
_WORKING_BYTES_PER_ROW = 2000  # at most, even where the number of rows is a poor guess
_SURVEY_SECONDS = 10
_SKEW_BYTES = 16  # for each row, since repeats can put all of a block's in one of the CPU's buckets


def rows_that_sort(traits: Traits, room: int, payload: Payload | None) -> int:
    row_bytes = traits.build_bytes_per_row + (0 if traits.has_device else _SKEW_BYTES)
    return traits._replace(build_bytes_per_row=row_bytes).rows_that_fit(room, payload)


class Forecast:
    """Words the refusals of one run. It is also the allowance of its readers."""

    def __init__(
        self,
        budget: Budget,
        needs: MemoryNeeds,
        builder: Traits,
        runner: Traits,
        n: int | None,
        payload: Payload | None,
    ) -> None:
        """``builder`` is the engine that sorts the blocks, and ``runner`` the one that runs the tasks."""
        self.budget, self.needs, self.runner, self.fixed_n = budget, needs, runner, n
        self._builder, self._payload = builder, payload
        self._reserved, self._most_working_bytes = 0, sys.maxsize
        self.is_short = False  # It becomes True when there is no room for what a reader has reserved.

    def room(self) -> int:
        return self.budget.left()

    def has_room(self, size: int) -> bool:
        return self.budget.has_room(size)

    def reserve(self, size: int) -> None:
        libraries = ARROW_BYTES if size >= ARROW_BYTES else 0
        size = libraries + min(size - libraries, self._most_working_bytes)
        if size > self._reserved:
            loaded = ARROW_BYTES - arrow_to_load() if libraries else 0
            self.is_short |= not self.has_room(size - max(self._reserved, loaded))
            self._reserved = size

    def expect(self, source: Source) -> None:
        """Reserves what the reader will take. A small input needs little room to be read in."""
        if (rows := source.estimated_rows()) is not None:
            self._most_working_bytes = _WORKING_BYTES_PER_ROW * (rows + 100)
        self.reserve(READER_BYTES)

    def refuse(self, size: int, purpose: str, most_ids: int) -> NoReturn:
        ids = IdSizes(most_ids, most_ids, table_bytes=8 * most_ids)
        raise self.refusal(purpose, ids, IdRange(most_ids), self.budget.taken() + size)

    def _block_bytes(self, ids: IdSizes, rows: int) -> int:
        """Returns what it takes to sort one block or to run one task, whichever is more."""
        n, vertices = self.fixed_n or _ADVISED_PARTITIONS, ids.seen
        block_vertices, edges = -(-vertices // n), min(rows, vertices**2 // 2)
        # Blocks are uneven, and a few hubs can add an entry to each list of one.
        entries = min(edges, int(_UNEVENNESS * edges / n**2) + 2 * block_vertices)
        unlimited = self.runner._replace(most_block_entries=entries)
        task = self.needs.task_bytes(unlimited, np.full((min(n, 3),) * 2, entries), block_vertices)
        sorted_row_bytes = 2**30 / rows_that_sort(self._builder, 2**30, self._payload)
        sort = _ROWS_PER_ENTRY * entries * sorted_row_bytes + 2 * block_bytes(block_vertices, 0)
        return int(max(task + self.needs.beside_bytes(ids), sort)) + bookkeeping_bytes(n, rows)

    def refusal(self, purpose: str, ids: IdSizes, read: IdRange, held: int = 0) -> CapacityError:
        """Returns an error that names a limit for the whole run. A reader keeps ``held`` while ids are numbered."""
        if span := None if ids.text_bytes or not read.rows else read.compact():
            # The ids index arrays. Those are made while the reader's buffers still exist, and are gone by the end.
            numbering, ranks, reader = TABLE_ENTRY_BYTES * len(span), _RANK_BYTES * len(span), READER_BYTES
            id_table, ranks_at_the_end = 0, 0
        elif ids.text_bytes:
            numbering, ranks, reader = TEXT_ID_BYTES * ids.seen + 3 * ids.text_bytes, _RANK_BYTES * ids.seen, 0
            if read.lowest <= read.highest:  # Some ids were read as integers, and must be spelled out.
                numbering += 2 * TEXT_ID_BYTES * ids.seen
            id_table, ranks_at_the_end = ids.table_bytes, ranks
        else:
            numbering, ranks, reader = SPARSE_ID_BYTES * ids.seen, _SPARSE_RANK_BYTES * ids.seen, 0
            id_table, ranks_at_the_end = ids.table_bytes, ranks
        way_back = _RANK_BYTES * ids.seen + id_table
        blocks = way_back + ranks + self._block_bytes(ids, read.rows)
        results = way_back + ranks_at_the_end + self.needs.result_bytes(ids)
        return self.budget.refusal(purpose, self._reserved + reader + max(held + numbering, blocks, results))

    def surveyed_refusal(
        self,
        source: Source,
        reading: InputPass,
        numbering: Numbering,
        integers: Iterable[np.ndarray],
        unread: Chunks,
    ) -> CapacityError:
        """Skims the rest of the input for its number of ids. ``integers`` are those that were read already."""
        progress.begin("measuring what the graph needs")
        sketch, read, is_text, purpose = IdSketch(), numbering.range, numbering.is_text, "this graph"
        sketch.add(Text(*numbering.dictionary.take_strings()))
        for chunk in integers:
            sketch.add(chunk)
        deadline, scale = monotonic() + _SURVEY_SECONDS, 1.0
        for rows in unread:
            sketch.add(rows.ids)
            read, is_text = read.join(numbering.examine(rows).range), is_text or isinstance(rows.ids, Text)
            if monotonic() > deadline:
                scale = max((source.estimated_rows() or 0) / max(read.rows, 1), 1)
                purpose, read = f"going by its first {read.rows:,} rows, this graph", IdRange(int(scale * read.rows))
                break
        seen = int(scale * sketch.most_ids())
        text_bytes = int((8 + 1.05 * sketch.mean_length()) * seen) if is_text else 0
        return self.refusal(purpose, IdSizes.of(reading, seen, text_bytes, text_bytes or 8 * seen), read)


def bookkeeping_bytes(n: int, rows: int) -> int:
    """Returns the bytes that record where each block lies on disk, and each chunk's share of it."""
    return n * n * (600 + 8 * (rows >> 16))
