"""What planning needs to know of an engine."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from trustkit.structures.payload import Payload

# The gpu engine runs on the first of these that is installed.
RAPIDS, CUPY_AND_RMM, CUPY_ALONE = "RAPIDS", "CuPy and RMM", "CuPy alone"


class Traits(NamedTuple):
    """Describes what planning needs to know of an engine. It can travel to a process that cannot run that engine."""

    name: str
    build_bytes_per_row: int  # the peak while rows are cleaned and sorted
    scratch: Callable[[int, int], int]  # from a task's rows and walk entries to the bytes needed beside its blocks
    most_block_entries: int = 2**62
    has_device: bool = False  # whether its arrays are apart from the host's, and only one thread may work on them
    is_emulated: bool = False  # then its device is in the host's memory after all, and its times mean nothing
    can_reorder: bool = False
    card: str = ""  # Which of its machine's GPUs it works on.
    libraries: str = ""  # A GPU runs on RAPIDS, or on less.

    def rows_that_fit(self, free_bytes: int, payload: Payload | None = None) -> int:
        return free_bytes // (self.build_bytes_per_row + (payload.build_bytes if payload else 0))
