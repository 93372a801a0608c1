"""Arrays put aside in a temporary file. The file has no name, so no failure can leave it behind."""

from __future__ import annotations

import os
import tempfile
from typing import Any, NamedTuple

import numpy as np

from trustkit.errors import TrustkitError
from trustkit.io.slabs import zeros


class Ticket(NamedTuple):
    offset: int
    size: int
    dtype: Any

    def part(self, start: int, stop: int) -> Ticket:
        return Ticket(self.offset + start * self.dtype.itemsize, stop - start, self.dtype)


class Spill:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._end = 0

    def close(self) -> None:
        self._file.close()

    def put(self, array: np.ndarray) -> Ticket:
        ticket = Ticket(self._end, len(array), array.dtype)
        self._end += array.nbytes
        self.replace(ticket, array)
        return ticket

    def replace(self, ticket: Ticket, array: np.ndarray) -> None:
        data, done = np.ascontiguousarray(array).view(np.uint8).data, 0
        try:
            while done < len(data):
                done += os.pwrite(self._file.fileno(), data[done:], ticket.offset + done)
        except OSError as problem:
            raise TrustkitError(
                f"cannot spill to {tempfile.gettempdir()}: {problem.strerror}; set TMPDIR to a disk with more room"
            ) from None

    def get(self, *tickets: Ticket) -> np.ndarray:
        """The tickets' arrays, joined."""
        array = zeros(sum(ticket.size for ticket in tickets), tickets[0].dtype)
        rest = array.view(np.uint8).data
        for offset, size, _ in tickets:
            end = offset + size * array.itemsize
            while offset < end:
                if not (count := os.preadv(self._file.fileno(), [rest[: end - offset]], offset)):
                    raise TrustkitError("the spill file was cut short")
                offset, rest = offset + count, rest[count:]
        return array


class Bins:
    """Spilled arrays, grouped into numbered bins."""

    def __init__(self, spill: Spill) -> None:
        self._spill = spill
        self._rounds: list[tuple[Ticket, np.ndarray]] = []

    def add(self, parts: list[np.ndarray]) -> None:
        """One part for each bin."""
        self._rounds.append((self._spill.put(np.concatenate(parts)), np.cumsum([0, *map(len, parts)])))

    def tickets(self, number: int) -> list[Ticket]:
        return [ticket.part(int(bounds[number]), int(bounds[number + 1])) for ticket, bounds in self._rounds]
