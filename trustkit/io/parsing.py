"""Runs the native parsers over a stream, on all threads, and words their faults."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from trustkit import _native
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, NumberCells, Text
from trustkit.io.decoded import Edges
from trustkit.io.defusing import restored
from trustkit.io.detection.sample import Line
from trustkit.io.ids.conversion import DROP_ADVICE
from trustkit.io.layout import ATTRIBUTES, Layout
from trustkit.io.opening import streams
from trustkit.io.opening.streams import Stream, whole_lines
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import NOT_UTF8, DeviceParser, InputPass, advice
from trustkit.structures.arrays import Array
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

NOT_AN_INTEGER = -(2**63)
_BYTES_PER_ROW = 8  # few edge lists have less, so a device gets no more rows than it asks for


class Parsed(NamedTuple):
    """Holds what kernels/io/parse.hpp describes under this name."""

    ids: IdChunk
    widths: np.ndarray
    lines: int
    rows: int
    zeros: int
    consumed: int
    fault: str
    detail: bytes
    cells: Sequence[Any] = ()  # Each is a Text, or a device's array of numbers.
    cell_lines: np.ndarray = np.empty(0, np.int64)
    absent: np.ndarray = np.empty(0, np.int64)
    blanks: int = 0
    marked: int = 0
    sieved: int = 0
    numbers: np.ndarray = np.empty(0)
    kinds: np.ndarray = np.empty(0, np.uint8)
    text: memoryview = memoryview(b"")  # what was parsed
    first_line: int = 1
    with_cells: Callable[[], Parsed] | None = None  # If numbers took the place of the cells, this parses again.

    def as_edges(self, name: str, columns: Iterable[str]) -> Edges:
        """Returns the rows, given a name for each column that was kept."""
        again, lines, first_line = self.with_cells, self.cell_lines, self.first_line

        def fault(row: int, cause: str) -> LineError:
            return LineError(name, first_line + int((again().cell_lines if again else lines)[row]), cause)

        cells = [NumberCells(self.numbers, self.kinds, lambda: again().cells[0])] if again else self.cells
        edges = Edges(name, self.ids, dict(zip(columns, cells, strict=True)), fault, self.absent)
        return edges._replace(is_on_device=not all(isinstance(each, Text) for each in self.cells))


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


def _restored(offsets: np.ndarray, data: np.ndarray, pairs: Array | None = None) -> Text:
    """Takes off the apostrophes that our writer puts before what a spreadsheet would run."""
    text, starts = Text(offsets, data, pairs), offsets[:-1]
    if data.min(initial=255) > ord("'") or ord("'") not in data:
        return text
    marked = np.flatnonzero((data.take(starts, mode="clip") == ord("'")) & (np.diff(offsets) > 0))
    defused = [at for at in marked.tolist() if restored(cell := text.string(at)) != cell]
    return Text(offsets - np.searchsorted(defused, np.arange(len(offsets))), np.delete(data, starts[defused]), pairs)


def _with_texts(parsed: Parsed) -> Parsed:
    """Turns the pairs of arrays in which the parser gives strings into Texts."""
    ids = _restored(*parsed.ids) if isinstance(parsed.ids, tuple) else parsed.ids
    cells = [_restored(*each) if isinstance(each, tuple) else each for each in parsed.cells]
    return parsed._replace(ids=ids, cells=cells)


def _tried_on(device: DeviceParser, stream: Stream, layout: Layout, options: ReadOptions) -> Iterator[_Work]:
    """Tries each chunk on the device. One that it is unsure of is cut up for the host, which also words any fault."""
    for chunk in whole_lines(stream, min(_BYTES_PER_ROW * device.chunk_rows, streams.LONGEST_LINE)):
        if found := device.parse(chunk, layout, options):
            ids, lines, rows, cells = found
            yield _with_texts(Parsed(ids, np.empty(0), lines, rows, 0, len(chunk), "", b"", cells, text=chunk))
        else:
            yield from Stream(stream.name, io.BytesIO(chunk)).line_readers()


def _trimmed(works: Iterator[_Work], trim: Trim) -> Iterator[_Work]:
    """Holds back the last two chunks, since the lines that follow a table may lie across them."""
    held = list[_Work]()
    for work in works:
        held.append(work)
        yield from [held.pop(0)] if held[2:] else ()
    for work in reversed(held):
        if size := trim(text := work() if callable(work) else work.text):
            yield from held[: len(held) - 1]
            yield cast(_Work, partial(memoryview, text[:size])) if callable(work) or size < len(text) else work
            return
        held.pop()


def _drive(
    name: str,
    works: Iterator[_Work],
    layout: Layout,
    pool: ThreadPool,
    line: int,
    parse: Callable[[memoryview], Parsed],
) -> Iterator[Parsed]:
    def finished(work: _Work) -> Parsed:
        return parse(text := work())._replace(text=text) if callable(work) else work

    open_row = b""  # A quoted field may run on into the next chunk, which is then parsed again.
    for parsed in pool.map(finished, works):
        if open_row:
            parsed = parse(text := memoryview(open_row + parsed.text))._replace(text=text)
        rest = parsed.text[parsed.consumed :]
        open_row = bytes(rest) if parsed.fault == "open_quote" else b""
        if len(open_row) > streams.LONGEST_LINE // 8:
            raise LineError(name, line + parsed.lines, OPEN_QUOTE)
        if parsed.fault and not open_row:
            raise LineError(name, line + parsed.lines, _cause(parsed, layout, bytes(rest[:80])))
        yield parsed._replace(first_line=line)
        line += parsed.lines
    if open_row:
        raise LineError(name, line, OPEN_QUOTE)


def parse_edges(
    stream: Stream, layout: Layout, reading: InputPass, first_line: int, trim: Trim | None = None
) -> Iterator[Parsed]:
    """Yields rows that hold one edge each."""
    options, device = reading.options, reading.file_device
    only_weighs = options.attributes == [options.weight] and not (options.selects_rows or options.other_roles)
    as_numbers = only_weighs and len(layout.kept) == 1 and ATTRIBUTES not in layout.kept and options.decimal != ","

    def parse(lines: memoryview, as_numbers: bool = as_numbers) -> Parsed:
        parsed = _with_texts(Parsed(*_native.parse_edges(lines, layout._replace(as_numbers=as_numbers))))
        return parsed._replace(with_cells=partial(parse, lines, False)) if as_numbers else parsed

    is_plain = layout.values < 2 and not layout.tags and min(layout.kept, default=0) >= 0
    works = _tried_on(device, stream, layout, options) if device and is_plain else stream.line_readers()
    return _drive(stream.name, _trimmed(works, trim) if trim else works, layout, reading.pool, first_line, parse)


class Fields(NamedTuple):
    """Holds every field of some lines, comments left out."""

    fields: Any  # They are integers, or a Text if one is not.
    widths: np.ndarray
    lines: np.ndarray
    rows: np.ndarray  # This is each field's row,
    places: np.ndarray  # and this its place in that row.


def parse_rows(stream: Stream, layout: Layout, pool: ThreadPool, above: Line | None = None) -> Iterator[Fields]:
    """Yields the rows below a line, of any width. With ``indices``, a field that is no integer is NOT_AN_INTEGER."""

    def parse(lines: memoryview) -> Parsed:
        parsed = Parsed(*_native.parse_rows(lines, layout, False))
        is_text = not layout.indices and np.any(parsed.ids == NOT_AN_INTEGER)
        return _with_texts(Parsed(*_native.parse_rows(lines, layout, True))) if is_text else parsed

    stream.skip(above.end if above else 0)
    for parsed in _drive(stream.name, stream.line_readers(), layout, pool, above.number + 1 if above else 1, parse):
        widths = parsed.widths[kept := np.flatnonzero(parsed.widths >= 0)]
        rows = np.repeat(np.arange(len(widths)), widths)
        places = np.arange(len(rows)) - (np.cumsum(widths) - widths)[rows]
        yield Fields(parsed.ids, widths, kept + parsed.first_line, rows, places)


def check_entries(name: str, found: int, declared: int, unit: str = "entries") -> None:
    if found != declared:
        holds = f"only {found:,}, so it is incomplete" if found < declared else f"{found:,}"
        raise InputError(f"{name}: it declares {declared:,} {unit} but holds {holds}")
