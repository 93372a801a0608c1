"""What every reader takes and gives: options in, chunks of id pairs out."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterator
from dataclasses import field
from typing import NamedTuple

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.graph import MOST_VERTICES, Ids, Labels, Report
from trustkit.machine import Crew
from trustkit.records import record

FORMATS = ("edgelist", "mtx", "metis", "dimacs", "ligra", "adjlist", "dense", "parquet", "arrow", "npy", "npz")
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blanks": ""}


class Text(NamedTuple):
    """Strings in Arrow's layout. ``pairs`` indexes them; without it they are the pairs, in order."""

    offsets: np.ndarray
    data: np.ndarray
    pairs: np.ndarray | None = None


# Integer ids come as a flat int32 or int64 array: source, target, source, target and so on.
Chunk = np.ndarray | Text


def interleave(sources: np.ndarray, targets: np.ndarray, dtype: type | None = None) -> np.ndarray:
    narrow = np.can_cast(sources.dtype, np.int32) and np.can_cast(targets.dtype, np.int32)
    pairs: np.ndarray = np.empty(2 * len(sources), dtype or (np.int32 if narrow else np.int64))
    pairs[0::2], pairs[1::2] = sources, targets
    return pairs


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
        if self.format not in (None, *FORMATS):
            raise UsageError(f"unknown format {self.format!r}; choose from {', '.join(FORMATS)}")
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


@record
class Reading:
    """One pass over a source. Readers record here what they learn beside the edges."""

    options: ReadOptions
    crew: Crew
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

    def labels(self, fetch: Callable[[], Ids]) -> Labels:
        return Labels(fetch, self.declared, self.names)

    def report(self, *, rows: int, loops: int, edges: int, seen: int, connected: int) -> Report:
        vertices = sum(map(len, self.declared)) or seen
        notes, warnings = (tuple(dict.fromkeys(remarks)) for remarks in (self.notes, self.warnings))
        duplicates = rows - loops - edges
        return Report(vertices, vertices - connected, edges, loops - self.lone_vertices, duplicates, notes, warnings)


Chunks = Iterator[Chunk]
