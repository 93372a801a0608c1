"""For results that can have far more rows than their graph has edges: a word in advance, and room for a frame."""

from __future__ import annotations

import sys
from typing import NamedTuple

from trustkit.algorithms.kit import CapacityError, Run
from trustkit.system import machine

MANY_ROWS = 10**8  # As text, so many take gigabytes.


def _roughly(rows: float) -> str:
    return f"{int(float(f'{rows:.2g}')):,}"


def tell_if_many(run: Run, rows: float, what: str, advice: str) -> None:
    if rows > MANY_ROWS:
        run.options.tell(f"there are about {_roughly(rows)} {what}. {advice}")


class FrameRoom(NamedTuple):
    """Says how many rows can be held at once."""

    free: int
    row_bytes: int

    @classmethod
    def of(cls, run: Run, row_bytes: int, is_on_device: bool) -> FrameRoom:
        """Rows that are streamed need no room. A memory limit does not cover a frame, so only free memory counts."""
        if not run.options.as_frames:
            return cls(sys.maxsize, 1)
        return cls(run.engine.free_memory() if is_on_device else machine.free_memory(), row_bytes)

    @property
    def rows(self) -> int:
        return self.free // self.row_bytes

    def require(self, rows: float, advice: str) -> None:
        if rows > self.rows:
            raise CapacityError(
                f"a frame of {_roughly(rows)} rows or more needs {machine.format_size(rows * self.row_bytes)}, and "
                f"{machine.format_size(self.free)} is free. {advice}. The command streams any number of rows to a file"
            )
