"""What a command takes on the host for a graph's vertices. tests/test_memory_limit.py holds each to its figures."""

from __future__ import annotations

import sys
from typing import NamedTuple

from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.reading import Reading
from trustkit.structures.labels import Labels

WRITER_BYTES = 16_000_000  # Arrow's buffers, and the code that it loads once rows are written
_NAME_BYTES = 110  # while a code is spelled out, as in left:7
_RECORD_BYTES = 1000
_FIXED_BYTES_PER_VERTEX = 10_000  # at most, since a tiny graph fills no buffer


def arrow_to_load() -> int:
    """What is still to come of its libraries."""
    return ARROW_BYTES // (8 if "pyarrow.compute" in sys.modules else 2 if "pyarrow" in sys.modules else 1)


class IdSizes(NamedTuple):
    """Upper bounds on a graph's."""

    seen: int
    declared: int = 0
    text_bytes: int = 0  # with their offsets
    table_bytes: int = 0  # of what turns a dense number into an id
    are_codes: bool = False  # for the user's names

    @classmethod
    def of(cls, named: Reading | Labels, seen: int, text_bytes: int = 0, table_bytes: int = 0) -> IdSizes:
        return cls(seen, sum(map(len, named.declared)), text_bytes, table_bytes, bool(named.names))


class Demand(NamedTuple):
    """What a command takes on the host, apart from its tasks. The first three are bytes for each vertex."""

    beside_tasks: int = 0
    computing: int = 0
    showing: int = 0  # beside the ids
    id_copies: int = 0
    per_declared: int = 0
    records: int = 0  # the most vertices that become Python objects
    spells_all_codes: bool = False
    fixed: int = 0

    def peak(self, ids: IdSizes) -> int:
        showing = self.showing * ids.seen + self.id_copies * (ids.text_bytes or 8 * ids.seen)
        showing += min(self.fixed, _FIXED_BYTES_PER_VERTEX * max(ids.seen, ids.declared))
        everyone = max(ids.declared, ids.seen)
        showing += self.per_declared * ids.declared + _RECORD_BYTES * min(self.records, everyone)
        if ids.are_codes and self.id_copies:
            showing += _NAME_BYTES * (everyone if self.spells_all_codes else ids.seen)
        if (ids.text_bytes or ids.are_codes) and self.id_copies:
            showing += arrow_to_load()
        return max(self.computing * ids.seen, showing)
