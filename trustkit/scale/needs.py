"""What an algorithm needs of a run, and above all of its memory. docs/scaling.md explains the model.

tests/scale/test_memory_limit.py holds each algorithm to its figures.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from trustkit.engines.traits import Traits
from trustkit.io.allowance import ARROW_BYTES
from trustkit.scale.id_sizes import IdSizes
from trustkit.structures.block import block_bytes

WRITER_BYTES = 16_000_000  # This covers Arrow's buffers, and the code that it loads once rows are written.
_NAME_BYTES = 110  # A code takes this much while it is spelled out, as in left:7.
_RECORD_BYTES = 1000
_MOST_BUFFER_BYTES_PER_VERTEX = 10_000  # A tiny graph fills no buffer.
_INTEGER_ID_BYTES = 8
_ENTRY_BYTES = 4


def arrow_to_load() -> int:
    """Returns the bytes of Arrow's libraries that are not yet in this process."""
    if "pyarrow.compute" in sys.modules:
        return ARROW_BYTES // 8
    return ARROW_BYTES // 2 if "pyarrow" in sys.modules else ARROW_BYTES


class MemoryNeeds(NamedTuple):
    """Says what an algorithm needs of a run. By default that is only what a count does."""

    whole: bool = False  # The graph must be a single block. That follows from the algorithm's options and rules.
    keeps_payload: bool = False  # A graph that is built already keeps its directions and values, asked for or not.
    fewest_partitions: int = 1

    # A task's inputs and outputs take these bytes on the engine.
    task_per_entry: int = 0
    task_per_vertex: int = 0

    # The host holds these bytes for each vertex: while tasks run, after them, and while a table is made.
    beside_tasks: int = 0
    computing: int = 0
    showing: int = 0

    # A table also takes these.
    id_copies: int = 0
    per_declared: int = 0  # These bytes are for each vertex that the input declares, with or without an edge.
    records: int = 0  # At most so many vertices become Python objects.
    spells_all_codes: bool = False  # Even the vertices without edges get their names.
    buffers: int = 0  # These bytes do not grow with the graph.
    streams: bool = False  # The table is made while the tasks run.

    def beside_bytes(self, ids: IdSizes) -> int:
        """Returns what the host holds beside a task."""
        return self.result_bytes(ids) if self.streams else self.beside_tasks * ids.seen

    def task_bytes(self, traits: Traits, entries: np.ndarray, vertices: int) -> int:
        """Returns what the largest task takes, given each block's entries, and the vertices of one."""
        largest, n = int(entries.max()), len(entries)
        if largest > traits.most_block_entries:
            return 2**63
        most_entries, (j, k) = 0, np.ogrid[:n, :n]
        for i in np.flatnonzero(entries.any(axis=1)):
            # A block that is both the table and the walk, or the table and the scan, is loaded once.
            walk, scan = np.where(k != j, entries[i, k], 0), np.where(k != i, entries[k, j], 0)
            most_entries = max(most_entries, int((entries[i, j] + walk + scan).max()))
        blocks = min(n * n, 3) * block_bytes(vertices, 0) + _ENTRY_BYTES * most_entries
        outputs = self.task_per_entry * 3 * largest + self.task_per_vertex * vertices
        return blocks + outputs + traits.scratch(vertices, largest)

    def result_bytes(self, ids: IdSizes) -> int:
        """Returns the most that the host holds once the tasks are done."""
        everyone = max(ids.declared, ids.seen)
        table = self.showing * ids.seen + self.per_declared * ids.declared
        table += self.id_copies * (ids.text_bytes or _INTEGER_ID_BYTES * ids.seen)
        table += min(self.buffers, _MOST_BUFFER_BYTES_PER_VERTEX * everyone)
        table += _RECORD_BYTES * min(self.records, everyone)
        if self.id_copies and ids.are_codes:
            table += _NAME_BYTES * (everyone if self.spells_all_codes else ids.seen)
        if self.id_copies and (ids.text_bytes or ids.are_codes):
            table += arrow_to_load()
        return max(self.computing * ids.seen, table)
