"""Runs the native parsers over a stream, on all threads, and words their faults."""

from __future__ import annotations

import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, NumberCells, Text
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import DROP_ADVICE
from trustkit.io.layout import ATTRIBUTES, Layout
from trustkit.io.opening import streams
from trustkit.io.opening.streams import LineTooLong, Stream, whole_lines
from trustkit.io.reading import NOT_UTF8, DeviceParser, InputPass, advice
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

F = TypeVar("F", bound=IdChunk)

NOT_AN_INTEGER = -(2**63)
_BYTES_PER_ROW = 8  # few edge lists have less, so a device gets no more rows than it asks for


class Parsed(NamedTuple):
    raw_ids: np.ndarray | tuple[np.ndarray, np.ndarray] | Text
    widths: np.ndarray
    lines: int
    rows: int
    zeros: int
    consumed: int
    fault: str
    detail: bytes
    cells: Sequence[tuple[np.ndarray, np.ndarray]] = ()
    cell_lines: np.ndarray = np.empty(0, np.int64)
    absent: np.ndarray = np.empty(0, np.int64)
    blanks: int = 0
    marked: int = 0
    sieved: int = 0
    numbers: np.ndarray = np.empty(0)
    kinds: np.ndarray = np.empty(0, np.uint8)
    text: memoryview | None = None  # what was parsed
    first_line: int = 1
    with_cells: Callable[[], Parsed] | None = None  # If numbers took the place of the cells, this parses again.

    @property
    def ids(self) -> IdChunk:
        return Text(*self.raw_ids) if isinstance(self.raw_ids, tuple) else self.raw_ids

    def as_edges(self, name: str, columns: Iterable[str]) -> Edges:
        """Returns the rows, given a name for each column that was kept."""
        again, lines, first_line = self.with_cells, self.cell_lines, self.first_line

        def fault(row: int, cause: str) -> LineError:
            return LineError(name, first_line + int((again().cell_lines if again else lines)[row]), cause)

        cells: list[object] = [Text(*each) for each in self.cells]
        if again:
            cells = [NumberCells(self.numbers, self.kinds, lambda: Text(*again().cells[0]))]
        return Edges(name, self.ids, dict(zip(columns, cells, strict=True)), fault, self.absent)


_Work = Parsed | Callable[[], memoryview]  # what is done already, or else gives the lines
Trim = Callable[[memoryview], int]  # It returns how many bytes of a text's end are still the table's.


class LineError(InputError):
    """The input has a fault at a line. The parts are kept, so that a reader of a byte range can renumber it."""

    def __init__(self, name: str, line: int, cause: str) -> None:
        super().__init__(f"{name}, line {line}: {cause}")
        self.name, self.line, self.cause = name, line, cause

    def __reduce__(self) -> tuple[type, tuple[str, int, str]]:
        return type(self), (self.name, self.line, self.cause)


_QUOTE_ADVICE = f"if quotes are part of the ids, pass {flag('quotes', False)}"
OPEN_QUOTE = f"a quote opens here and never closes; {_QUOTE_ADVICE}"


def _cause(parsed: Parsed, layout: Layout, row: bytes) -> str:
    detail = parsed.detail.decode(errors="replace")
    shown = b"".join(row.splitlines()[:1]).decode(errors="replace")
    marks = ({"comments": layout.comment_marks}, "if it is a comment"), ({"comments": ""}, "if it is a row")
    return {
        "missing": f"an endpoint is missing in {shown!r}" + (f"; {DROP_ADVICE}" if layout.may_drop_rows else ""),
        "width": f"this row has {detail} fields, but {layout.width_advice}",
        "marked": f"{shown!r} has the table's shape, and a comment's mark. {advice(marks)}",
        "not_index": f"{detail!r} is not a vertex number",
        "range": f"vertex {detail} is outside the declared range {layout.lowest} to {layout.highest}",
        "tag": f"a line starts with {detail!r}, which is not an edge, a vertex or a comment",
        "binary": "an id holds control characters, so this looks like binary data",
        "encoding": NOT_UTF8,
        "stray_quote": f"a quoted field is not followed by a delimiter, or runs on past the line; {_QUOTE_ADVICE}",
        "header_again": (
            f"the header is repeated; pass joined files separately, or for an edge {flag('header', False)}"
        ),
        "header_as_id": (
            f"{detail!r} is an id here and a name in the header; pass {flag('header', True)} or {flag('header', False)}"
        ),
    }[parsed.fault]


def too_long(name: str, line: int) -> LineError:
    return LineError(name, line, f"the line is longer than the limit of {streams.LONGEST_LINE >> 20} MiB")


def _tried_on(device: DeviceParser, stream: Stream, layout: Layout) -> Iterator[_Work]:
    """Tries each chunk on the device.

    A chunk that the device is unsure of is cut up for the host's threads, which also word any fault.
    """
    for chunk in whole_lines(stream, min(_BYTES_PER_ROW * device.chunk_rows, streams.LONGEST_LINE)):
        if found := device.parse(chunk, layout):
            ids, lines, rows = found
            yield Parsed(ids, np.empty(0), lines, rows, 0, len(chunk), "", b"", text=chunk)
        else:
            yield from Stream(stream.name, io.BytesIO(chunk)).line_readers()


def _trimmed(works: Iterator[_Work], trim: Trim) -> Iterator[_Work]:
    """Holds back the last two chunks, since the lines that follow a table may lie across them."""
    held = deque[_Work]()
    for work in works:
        held.append(work)
        if len(held) > 2:
            yield held.popleft()
    last = list[_Work]()
    while held and not last:
        work = held.pop()
        text = cast(memoryview, work() if callable(work) else work.text)
        if size := trim(text):
            last.append(cast(_Work, partial(memoryview, text[:size])) if callable(work) or size < len(text) else work)
    yield from (*held, *last)


def _drive(
    stream: Stream,
    layout: Layout,
    pool: ThreadPool,
    line: int,
    parse: Callable[[memoryview], Parsed],
    device: DeviceParser | None = None,
    trim: Trim | None = None,
) -> Iterator[tuple[Parsed, int]]:
    def chunks() -> Iterator[_Work]:
        try:
            yield from _tried_on(device, stream, layout) if device else stream.line_readers()
        except LineTooLong:
            yield Parsed(np.empty(0), np.empty(0), 0, 0, 0, 0, "too_long", b"", text=memoryview(b"?"))

    def finished(work: _Work) -> Parsed:
        return parse(text := work())._replace(text=text) if callable(work) else work

    open_row = b""  # a quoted field may run on into the next chunk, which is then parsed again
    for parsed in pool.map(finished, _trimmed(chunks(), trim) if trim else chunks()):
        if parsed.fault == "too_long" or (chunk := parsed.text) is None:
            raise too_long(stream.name, line)
        if open_row:
            chunk = memoryview(open_row + chunk)
            parsed = parse(chunk)
        open_row = bytes(chunk[parsed.consumed :]) if parsed.fault == "open_quote" else b""
        if len(open_row) > streams.LONGEST_LINE // 8:
            raise LineError(stream.name, line + parsed.lines, OPEN_QUOTE)
        if parsed.fault and not open_row:
            row = bytes(chunk[parsed.consumed : parsed.consumed + 80])
            raise LineError(stream.name, line + parsed.lines, _cause(parsed, layout, row))
        yield parsed._replace(text=chunk, first_line=line), line
        line += parsed.lines
    if open_row:
        raise LineError(stream.name, line, OPEN_QUOTE)


def parse_edges(
    stream: Stream, layout: Layout, reading: InputPass, first_line: int, trim: Trim | None = None
) -> Iterator[Parsed]:
    """Yields rows that hold one edge each."""
    options = reading.options
    only_weighs = options.attributes == [options.weight] and not (
        options.where or options.drop_zeros or options.other_roles
    )
    as_numbers = only_weighs and len(layout.kept) == 1 and ATTRIBUTES not in layout.kept and options.decimal != ","

    def with_cells(lines: memoryview) -> Parsed:
        return Parsed(*_native.parse_edges(lines, layout))

    def with_numbers(lines: memoryview) -> Parsed:
        parsed = Parsed(*_native.parse_edges(lines, layout._replace(as_numbers=True)))
        return parsed._replace(with_cells=lambda: with_cells(lines))

    parse = with_numbers if as_numbers else with_cells
    device = None if layout.values > 1 or layout.tags or layout.kept else reading.file_device
    return (parsed for parsed, _ in _drive(stream, layout, reading.pool, first_line, parse, device, trim))


class Fields(NamedTuple, Generic[F]):
    """Holds every field of some lines, comments left out."""

    fields: F
    widths: np.ndarray
    lines: np.ndarray

    def row_of_each_field(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.widths)), self.widths)

    def starts(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths

    def line_of(self, field: int) -> int:
        return int(self.lines[np.searchsorted(np.cumsum(self.widths), field, side="right")])


def _parse_rows(
    stream: Stream, layout: Layout, pool: ThreadPool, line: int, allow_text: bool
) -> Iterator[Fields[IdChunk]]:
    def parse(lines: memoryview) -> Parsed:
        parsed = Parsed(*_native.parse_rows(lines, layout, False))
        if allow_text and np.any(parsed.raw_ids == NOT_AN_INTEGER):
            return Parsed(*_native.parse_rows(lines, layout, True))
        return parsed

    for parsed, first in _drive(stream, layout, pool, line, parse):
        kept = np.flatnonzero(parsed.widths >= 0)
        yield Fields(parsed.ids, parsed.widths[kept], kept + first)


def parse_rows(stream: Stream, layout: Layout, pool: ThreadPool, first_line: int) -> Iterator[Fields[IdChunk]]:
    """Yields rows of any width. Fields are integers, or a Text wherever one is not."""
    return _parse_rows(stream, layout, pool, first_line, True)


def parse_numbers(stream: Stream, pool: ThreadPool, first_line: int) -> Iterator[Fields[np.ndarray]]:
    """Yields rows of any width, with NOT_AN_INTEGER for each field that is none."""
    rows = _parse_rows(stream, Layout(quotes=False, indices=True), pool, first_line, False)
    return cast("Iterator[Fields[np.ndarray]]", rows)


def check_entries(name: str, found: int, declared: int, unit: str = "entries") -> None:
    if found < declared:
        raise InputError(f"{name}: it declares {declared:,} {unit} but holds only {found:,}, so it is incomplete")
    if found > declared:
        raise InputError(f"{name}: it declares {declared:,} {unit} but holds {found:,}")


def check_range(name: str, rows: Fields[np.ndarray], fields: np.ndarray, lowest: int, highest: int) -> None:
    values = rows.fields[fields]
    if (outside := (values < lowest) | (values > highest)).any():
        value = values[outside.argmax()]
        cause = f"{value} is outside the declared range {lowest} to {highest}"
        line = rows.line_of(fields[outside.argmax()])
        raise LineError(name, line, "a field is not a whole number" if value == NOT_AN_INTEGER else cause)
