"""What every reader is given: the options, and a place for what it learns beside the edges."""

from __future__ import annotations

import codecs
from collections.abc import Callable
from dataclasses import field
from typing import Protocol

import numpy as np

from trustkit.arrays import Ids
from trustkit.errors import InputError, UsageError
from trustkit.graph import MOST_VERTICES, Labels, Report
from trustkit.io.chunks import IdChunk
from trustkit.io.layout import Layout
from trustkit.records import record
from trustkit.threads import ThreadPool

DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blanks": ""}


@record
class ReadOptions:
    """What the user said about the input. ``None`` leaves a matter to detection."""

    format: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    comments: str | None = None
    quotes: bool | None = None
    drop_zeros: bool | None = None

    def __post_init__(self) -> None:
        if (self.source is None) != (self.target is None):
            raise UsageError("--source and --target go together")
        if (mark := self.separator) and (len(mark) > 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'):
            raise UsageError(f"--delimiter takes one punctuation mark, or one of {', '.join(DELIMITER_NAMES)}")
        if self.comments and (not self.comments.isascii() or any(mark.isdigit() for mark in self.comments)):
            raise UsageError("--comments takes ASCII marks other than digits")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise UsageError(f"unknown text encoding {self.encoding!r}") from None

    @property
    def separator(self) -> str | None:
        """The delimiter as the parser takes it, where "" means runs of blanks."""
        if self.delimiter is None:
            return None
        return {**DELIMITER_NAMES, "\\t": "\t", " ": "", "space": ""}.get(self.delimiter, self.delimiter)

    @property
    def comment_marks(self) -> str:
        return "#%" if self.comments is None else self.comments

    def allow_only(self, subject: str, *allowed: str) -> None:
        for name, value in vars(self).items():
            if value is not None and name not in allowed and (name, value) != ("drop_zeros", False):
                raise UsageError(f"--{name.replace('_', '-')} does not apply to {subject}")


class DeviceReader(Protocol):
    """Reads on an engine's device. Where it is not certain to give what the host would, it gives None."""

    @property
    def chunk_rows(self) -> int: ...

    def parse(self, lines: memoryview, layout: Layout) -> tuple[IdChunk, int, int] | None:
        """The ids, and the numbers of lines and of rows."""

    def read_parquet(self, path: str, columns: list[str], groups: range) -> IdChunk | None: ...

    def take_columns(self, sources: object, targets: object) -> IdChunk | None:
        """From two columns that are on the device already."""


@record
class Reading:
    """One pass over a source. Readers record here what they learn beside the edges."""

    options: ReadOptions
    pool: ThreadPool
    device: DeviceReader | None = None
    declared: tuple[range, ...] = ()
    names: Callable[[np.ndarray], Ids] | None = None
    lone_vertices: int = 0  # vertices without edges, which travel as loops
    skipped_comments: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def declare(self, where: str, *spans: range) -> None:
        if (count := sum(span.stop - span.start for span in spans)) > MOST_VERTICES:
            raise InputError(f"{where}: it declares {count:,} vertices, and the limit is {MOST_VERTICES:,}")
        if len(self.declared) == len(spans):
            spans = tuple(max(pair, key=len) for pair in zip(self.declared, spans, strict=True))
        self.declared = spans

    def count_zeros(self, where: str, zeros: int) -> None:
        if zeros and self.options.drop_zeros:
            self.notes.append(f"{where}: dropped {zeros:,} stored zeros")
        elif zeros:
            self.warnings.append(f"{where}: {zeros:,} stored zeros count as edges; --drop-zeros leaves them out")

    def absorb(self, part: Reading, name: str, earlier_parts: bool) -> None:
        """Add what one part declared. Parts must agree on what their ids mean."""
        shape = [[span.start for span in reading.declared] for reading in (self, part)]
        if earlier_parts and (shape[0] != shape[1] or self.names is not part.names):
            raise InputError(f"{name}: its format numbers vertices differently from the files before it")
        self.declare(name, *part.declared)
        self.names = part.names
        self.lone_vertices += part.lone_vertices
        self.skipped_comments |= part.skipped_comments

    def labels(self, fetch: Callable[[], Ids]) -> Labels:
        return Labels(fetch, self.declared, self.names)

    def report(self, *, rows: int, loops: int, edges: int, seen: int, connected: int) -> Report:
        vertices = sum(map(len, self.declared)) or seen
        notes, warnings = (tuple(dict.fromkeys(remarks)) for remarks in (self.notes, self.warnings))
        duplicates = rows - loops - edges
        return Report(vertices, vertices - connected, edges, loops - self.lone_vertices, duplicates, notes, warnings)
