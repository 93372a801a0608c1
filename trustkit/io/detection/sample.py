"""The first lines of a text stream."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from trustkit.io import allowance
from trustkit.io.opening import streams
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import too_long

_WINDOW = 1 << 14
_LARGE = 1 << 20  # past this, two rows are enough, and a line is cut
_ENOUGH_ROWS, _MOST_ROWS = 40, 1 << 13
_FIRST_COMMENTS, _LAST_COMMENTS = 1 << 13, 20
_BYTES_PER_SAMPLED_BYTE = 40  # once detection has split it into cells
_BLANK = b" \t\x1a\r\n"
_CELL_ERROR = rb"\s*#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)"  # A spreadsheet's error starts a row, and no comment.
_LINE_END = re.compile(rb"\r\n?|\n")


class Line(NamedTuple):
    number: int
    start: int
    end: int
    text: str
    comments_above: int = 0
    is_cut: bool = False  # whether the text is only its start


class Sample:
    """It does not consume the lines. Blank ones are only counted, and so is the middle of a long preamble."""

    def __init__(self, stream: Stream, comment_marks: str) -> None:
        self.start = stream.peek(_WINDOW).decode(errors="replace")
        self.rows: list[Line] = []
        self.comments: list[Line] = []
        self.marked: list[Line] = []  # These comments could be rows, since no blank follows the mark.
        self.line_count = self.comment_count = 0
        self.complete = False
        self._stream, self._marks = stream, tuple(mark.encode() for mark in comment_marks)
        self._last_comments = deque[tuple[int, int, int, bytes, int]](maxlen=_LAST_COMMENTS)
        self._read()
        self.comments = sorted([*self.comments, *(_line(*line) for line in self._last_comments)])
        if (size := sum(len(row.text) for row in self.rows)) > _WINDOW:
            allowance.reserve(_BYTES_PER_SAMPLED_BYTE * size)

    def _read(self) -> None:
        # A document may be one long line.
        is_document = re.match(r'\s*(<[?!]|<g(raphml|exf)|<\w+[ >:]\s*\w+[=:]|\{\s*"|\[\s*[\[{])', self.start)
        at, size = 0, _WINDOW
        while True:
            for end in self._lines_up_to(at, size):
                at = end
                if len(self.rows) >= (_MOST_ROWS if size <= _LARGE else 2) and not self.complete:
                    return
            if self.complete or len(self.rows) >= (_ENOUGH_ROWS if size < _LARGE else 2) or self.marked[_MOST_ROWS:]:
                return
            if is_document and size >= _LARGE:
                return
            if size > streams.LONGEST_LINE:
                if size - at > streams.LONGEST_LINE:
                    raise too_long(self._stream.name, self.line_count + 1)
                return
            size = min(8 * size, streams.LONGEST_LINE + 1)

    def _lines_up_to(self, at: int, size: int) -> Iterator[int]:
        """Takes the whole lines between two places, a window at a time, and yields how far it has come."""
        while not self.complete:
            window = self._stream.peek(asked := min(size - at, _WINDOW), at)
            self.complete = len(window) < asked
            lines = window.splitlines(keepends=True)[: None if self.complete else -1]
            if not window.strip(_BLANK):
                self.line_count, at = self.line_count + len(lines), at + sum(map(len, lines))
            else:
                for raw in lines:
                    self._take(raw, at, at := at + len(raw))
            if not lines and not self.complete:
                if (end := self._end_of_line(at, size)) is None:
                    return
                self._take(self._stream.peek(min(end - at, _LARGE), at), at, at := end)
            yield at

    def _end_of_line(self, start: int, size: int) -> int | None:
        for at in range(start, size, _WINDOW):
            window = self._stream.peek(asked := min(size - at, _WINDOW + 2), at)
            if (found := _LINE_END.search(window)) and found.end() < len(window):
                return at + found.end()
            if len(window) < asked:
                self.complete = True
                return at + len(window)
        return None

    def _take(self, raw: bytes, start: int, end: int) -> None:
        self.line_count += 1
        line = self.line_count, start, end, raw, self.comment_count
        if raw.lstrip(b" \t").startswith(self._marks) and not re.match(_CELL_ERROR, raw):
            self.comment_count += 1
            if len(self.marked) <= _MOST_ROWS and re.match(rb"\s*+\S(?=\S).*[0-9A-Za-z\x80-\xff]", raw):
                self.marked.append(_line(*line))
            if self.comment_count <= _FIRST_COMMENTS and start < _LARGE:
                self.comments.append(_line(*line))
            elif b"matrixmarket" in raw[:40].lower() and len(self.comments) < 2 * _FIRST_COMMENTS:
                self.comments.append(_line(*line[:3], raw[:200], line[4]))
            elif not self.rows:
                self._last_comments.append(line)
        elif raw.strip(_BLANK):
            self.rows.append(_line(*line))

    @property
    def is_konect(self) -> bool:
        return any(re.match(r"%\s*(sym|asym|bip)\b", comment) for comment in self.leading_comments()[:1])

    def leading_comment_lines(self) -> list[Line]:
        return [line for line in self.comments if not self.rows or line.number < self.rows[0].number]

    def leading_comments(self) -> list[str]:
        return [line.text.strip() for line in self.leading_comment_lines()]


def _line(number: int, start: int, end: int, raw: bytes, comments_above: int) -> Line:
    return Line(number, start, end, raw.decode(errors="replace").rstrip("\r\n"), comments_above, len(raw) < end - start)


def whole_numbers_in(text: str) -> list[int] | None:
    """Returns the numbers on a header line, or None if it holds anything else."""
    words = text.split(maxsplit=8)
    plain = words and all(word.isascii() and word.isdigit() and len(word) < 40 for word in words)
    return [int(word) for word in words] if plain else None
