"""How large a graph's ids are, for planning memory."""

from __future__ import annotations

from typing import NamedTuple

from trustkit.io.reading import InputPass
from trustkit.structures.labels import Labels


class IdSizes(NamedTuple):
    """Holds upper bounds on the number and the size of a graph's ids."""

    seen: int
    declared: int = 0
    text_bytes: int = 0  # with their offsets
    table_bytes: int = 0  # of what turns a dense number into an id
    are_codes: bool = False  # for the user's names

    @classmethod
    def of(cls, named: InputPass | Labels, seen: int, text_bytes: int = 0, table_bytes: int = 0) -> IdSizes:
        return cls(seen, sum(map(len, named.declared)), text_bytes, table_bytes, bool(named.names))
