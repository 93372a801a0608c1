"""What an algorithm hands back."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from trustkit.run.run import Run
from trustkit.run.tables.frames import Frame, frame_of
from trustkit.structures.arrays import Columns

if TYPE_CHECKING:
    from trustkit.run.tables.table import GrowingTable, Table, TableInPieces

F = TypeVar("F", bound=Mapping[str, object])


class Stream(Protocol):
    """Gives rows that are computed only as they are taken, even after the run has been closed."""

    def batches(self) -> Iterator[Columns]: ...
    def frames(self) -> Iterator[Frame]: ...


@dataclass(eq=False)
class Outcome(Generic[F]):
    """Holds an algorithm's figures and its rows. A table is valid only while the run is open."""

    run: Run
    figures: F
    table: Table | TableInPieces | GrowingTable | None = None
    stream: Stream | None = None
    frame: Frame = None  # The driver makes it of the table, if the options ask for frames.

    def frames(self) -> Iterator[Frame]:
        """Returns the stream's frames. They outlive the run, so they take over its files and its cluster."""
        stream, library = self.stream, self.run.options.frames
        assert stream

        def holding(held: ExitStack) -> Iterator[Frame]:
            with held:
                yield from (frame_of(library, batch) for batch in stream.batches()) if library else stream.frames()

        weakref.finalize(frames := holding(held := self.run.stack.pop_all()), held.close)
        return frames

    def batches(self) -> Iterator[Columns]:
        rows = self.table or self.stream
        return rows.batches() if rows else iter(())
