"""Runs the native parsers over a stream, on all threads, and words their faults."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io import streams
from trustkit.io.edges import Chunk, Text
from trustkit.io.streams import LineTooLong, Stream
from trustkit.machine import Crew

NOT_AN_INTEGER = -(2**63)
ANY_WIDTH = 2**31 - 1


class Layout(NamedTuple):
    """How rows are laid out. kernels/cpu/parse.hpp explains each field."""

    delimiter: str = ""
    comment_marks: str = "#%"
    quotes: bool = True
    tags: str = ""
    source: int = 0
    target: int = 1
    first_value: int = 0
    values: int = 0
    drop_zeros: bool = False
    fewest_fields: int = 0
    most_fields: int = ANY_WIDTH
    indices: bool = False
    lowest: int = -(2**63)
    highest: int = 2**63 - 1
    header: tuple[str, ...] = ()
    header_is_a_guess: bool = False
    width_advice: str = ""


class Parsed(NamedTuple):
    raw_ids: Any
    widths: np.ndarray
    lines: int
    rows: int
    zeros: int
    consumed: int
    fault: str
    detail: bytes

    @property
    def ids(self) -> Chunk:
        return Text(*self.raw_ids) if isinstance(self.raw_ids, tuple) else self.raw_ids


class LineError(InputError):
    """A fault at a line. The parts are kept, so that a reader of a byte range can renumber it."""

    def __init__(self, name: str, line: int, cause: str) -> None:
        super().__init__(name, line, cause)
        self.name, self.line, self.cause = name, line, cause

    def __str__(self) -> str:
        return f"{self.name}, line {self.line}: {self.cause}"


_QUOTE_ADVICE = "if quotes are part of the ids, pass --no-quotes"
OPEN_QUOTE = f"a quote opens here and never closes; {_QUOTE_ADVICE}"


def _cause(parsed: Parsed, layout: Layout, row: bytes) -> str:
    detail = parsed.detail.decode(errors="replace")
    shown = b"".join(row.splitlines()[:1]).decode(errors="replace")
    return {
        "missing": f"an endpoint is missing in {shown!r}",
        "width": f"this row has {detail} fields, but {layout.width_advice}",
        "not_index": f"{detail!r} is not a vertex number",
        "range": f"vertex {detail} is outside the declared range {layout.lowest} to {layout.highest}",
        "tag": f"a line starts with {detail!r}, which is not an edge, a vertex or a comment",
        "binary": "an id holds control characters, so this looks like binary data",
        "encoding": "the text is not UTF-8; name its code page with --encoding, such as cp1252",
        "stray_quote": f"a quoted field is not followed by a delimiter, or runs on past the line; {_QUOTE_ADVICE}",
        "header_again": "the header is repeated; if files were joined, pass them separately, or else pass --no-header",
        "header_as_id": f"{detail!r} is an id here and a name in the header; pass --header or --no-header",
    }[parsed.fault]


def _too_long(name: str, line: int) -> LineError:
    return LineError(name, line, f"the line is longer than the limit of {streams.LONGEST_LINE >> 20} MiB")


def _drive(
    stream: Stream, layout: Layout, crew: Crew, line: int, parse: Callable[[Any], Parsed]
) -> Iterator[tuple[Parsed, int]]:
    def chunks() -> Iterator[memoryview | None]:
        try:
            yield from streams.whole_lines(stream)
        except LineTooLong:
            yield None

    open_row = b""  # a quoted field may run on into the next chunk, which is then parsed again
    for chunk, parsed in crew.map(lambda chunk: (chunk, chunk and parse(chunk)), chunks()):
        if chunk is None or not isinstance(parsed, Parsed):
            raise _too_long(stream.name, line)
        if open_row:
            chunk = memoryview(open_row + chunk)
            parsed = parse(chunk)
        open_row = bytes(chunk[parsed.consumed :]) if parsed.fault == "open_quote" else b""
        if len(open_row) > streams.LONGEST_LINE // 8:
            raise LineError(stream.name, line + parsed.lines, OPEN_QUOTE)
        if parsed.fault and not open_row:
            row = bytes(chunk[parsed.consumed : parsed.consumed + 80])
            raise LineError(stream.name, line + parsed.lines, _cause(parsed, layout, row))
        yield parsed, line
        line += parsed.lines
    if open_row:
        raise LineError(stream.name, line, OPEN_QUOTE)


def parse_edges(stream: Stream, layout: Layout, crew: Crew, first_line: int) -> Iterator[Parsed]:
    """Rows that hold one edge each."""
    parts = _drive(stream, layout, crew, first_line, lambda chunk: Parsed(*_native.parse_edges(chunk, layout)))
    return (parsed for parsed, _ in parts)


class Rows(NamedTuple):
    """Every field of some lines, comments left out."""

    fields: Any
    widths: np.ndarray
    lines: np.ndarray

    def row_of_each_field(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.widths)), self.widths)

    def starts(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths

    def line_of(self, field: int) -> int:
        return int(self.lines[np.searchsorted(np.cumsum(self.widths), field, side="right")])


def parse_rows(stream: Stream, layout: Layout, crew: Crew, first_line: int, allow_text: bool = False) -> Iterator[Rows]:
    """Rows of any width. Fields are integers, or with ``allow_text`` a Text wherever one is not."""

    def parse(chunk: Any) -> Parsed:
        parsed = Parsed(*_native.parse_rows(chunk, layout, False))
        if allow_text and (parsed.raw_ids == NOT_AN_INTEGER).any():
            return Parsed(*_native.parse_rows(chunk, layout, True))
        return parsed

    for parsed, line in _drive(stream, layout, crew, first_line, parse):
        kept = np.flatnonzero(parsed.widths >= 0)
        yield Rows(parsed.ids, parsed.widths[kept], kept + line)


class Line(NamedTuple):
    number: int
    start: int
    end: int
    text: str


class Sample:
    """The first lines of a text stream, for detection. It does not consume them."""

    _SIZE, _ENOUGH_ROWS, _LARGE = 1 << 14, 40, 1 << 20

    def __init__(self, stream: Stream, comment_marks: str) -> None:
        self._marks = tuple(comment_marks)
        size = self._SIZE
        while True:
            self._split(stream.peek(size), size)
            if self.complete or len(self.rows) >= (self._ENOUGH_ROWS if size < self._LARGE else 2):
                return
            if size > streams.LONGEST_LINE:
                if size - (self.lines[-1].end if self.lines else 0) > streams.LONGEST_LINE:
                    raise _too_long(stream.name, len(self.lines) + 1)
                return
            size = min(8 * size, streams.LONGEST_LINE + 1)

    def _split(self, head: bytes, asked: int) -> None:
        self.complete = len(head) < asked
        self.lines: list[Line] = []
        at = 0
        for number, raw in enumerate(head.splitlines(keepends=True)[: None if self.complete else -1], 1):
            self.lines.append(Line(number, at, at + len(raw), raw.decode(errors="replace").rstrip("\r\n")))
            at += len(raw)
        self.rows = [line for line in self.lines if line.text.strip(" \t\x1a") and not self.is_comment(line)]

    def is_comment(self, line: Line) -> bool:
        return line.text.lstrip(" \t").startswith(self._marks)

    def leading_comments(self) -> list[str]:
        before = self.lines[: self.rows[0].number - 1] if self.rows else self.lines
        return [line.text.strip() for line in before if self.is_comment(line)]


def whole_numbers_in(text: str) -> list[int] | None:
    """The numbers on a header line, or None if it holds anything else."""
    words = text.split(maxsplit=8)
    plain = words and all(word.isascii() and word.isdigit() and len(word) < 40 for word in words)
    return [int(word) for word in words] if plain else None


def check_entries(name: str, found: int, declared: int, unit: str = "entries") -> None:
    if found < declared:
        raise InputError(f"{name}: it declares {declared:,} {unit} but holds only {found:,}, so it is incomplete")
    if found > declared:
        raise InputError(f"{name}: it declares {declared:,} {unit} but holds {found:,}")
