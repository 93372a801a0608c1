"""The first lines of a text stream."""

from __future__ import annotations

import re
from typing import NamedTuple

from trustkit.io.opening import streams
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import too_long


class Line(NamedTuple):
    number: int
    start: int
    end: int
    text: str


class Sample:
    """It does not consume the lines."""

    _SIZE, _ENOUGH_ROWS, _LARGE = 1 << 14, 40, 1 << 20

    def __init__(self, stream: Stream, comment_marks: str) -> None:
        self._marks = tuple(comment_marks)
        size = self._SIZE
        self.start = stream.peek(size).decode(errors="replace")
        is_document = re.match(
            r'\s*(<[?!]|<\w+[ >:]\s*\w+[=:]|\{\s*"|\[\s*[\[{])', self.start
        )  # it may be one long line
        while True:
            self._split(stream.peek(size), size)
            if is_document and size >= self._LARGE:
                return
            if self.complete or len(self.rows) >= (self._ENOUGH_ROWS if size < self._LARGE else 2):
                return
            if size > streams.LONGEST_LINE:
                if size - (self.lines[-1].end if self.lines else 0) > streams.LONGEST_LINE:
                    raise too_long(stream.name, len(self.lines) + 1)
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
