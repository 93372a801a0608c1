"""The first lines of a text stream."""

import re
from collections.abc import Iterator
from itertools import accumulate, count
from typing import ClassVar, NamedTuple
from weakref import WeakKeyDictionary

from trustkit.io import allowance
from trustkit.io.opening import streams
from trustkit.io.opening.streams import Stream, too_long
from trustkit.io.read_options import ReadOptions

SAMPLED_ROWS = 200
_MOST_ROW_BYTES = 1 << 19  # Past this, two rows are enough.
_MOST_MARKED = 1 << 13
_KEPT_COMMENTS = 1000  # So many are kept at either end of a long preamble.
_WINDOW = 1 << 14
_LONGEST_TEXT = 1 << 20
_BYTES_PER_SAMPLED_BYTE = 40  # once detection has split it into cells
_CELL_ERROR = rb"\s*#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)"  # A spreadsheet's error starts a row, and no comment.


class Line(NamedTuple):
    number: int
    start: int
    end: int
    text: str  # Of a very long line, this is only the start.
    comments_above: int = 0

    @property
    def is_cut(self) -> bool:
        return self.end - self.start > _LONGEST_TEXT


def _filled_lines(stream: Stream) -> Iterator[tuple[int, int, bytes]]:
    """Yields the number, the start and the bytes of each line that is not blank, and consumes none."""
    number, at, size = 1, 0, _WINDOW
    while window := stream.peek(size, at):
        lines = window.splitlines(keepends=True)[: -1 if len(window) == size else None]
        if window.strip():
            placed = zip(count(number), accumulate(map(len, lines), initial=at), lines)
            yield from (line for line in placed if line[2].strip(b" \t\x1a\r\n"))
        number, at = number + len(lines), at + sum(map(len, lines))
        if at + len(window) > streams.LONGEST_LINE:
            raise too_long(stream.name, at)
        if (size := _WINDOW if lines else 2 * size) > _LONGEST_TEXT and not allowance.has_room(4 * size):
            streams.refuse_line(stream)


class Sample:
    """Holds a text's first rows, and the comments among them."""

    _taken: ClassVar[WeakKeyDictionary[Stream, "Sample"]] = WeakKeyDictionary()

    @classmethod
    def of(cls, stream: Stream, options: ReadOptions) -> "Sample":
        """Samples a stream once, for the detection of its format and for the format itself."""
        return cls._taken.get(stream) or cls._taken.setdefault(stream, cls(stream, options.comment_marks))

    def __init__(self, stream: Stream, comment_marks: str) -> None:
        self.rows, self.comments, self.complete = list[Line](), list[Line](), False
        self.marked = list[Line]()  # These comments could be rows, since no blank follows the mark.
        marks, above, size = tuple(mark.encode() for mark in comment_marks), 0, 0
        for number, start, raw in _filled_lines(stream):
            if len(self.rows) >= (SAMPLED_ROWS if size < _MOST_ROW_BYTES else 2) or len(self.marked) > _MOST_MARKED:
                break
            text = raw[:_LONGEST_TEXT].decode(errors="replace").rstrip("\r\n")
            line = Line(number, start, start + len(raw), text, above)
            if raw.lstrip(b" \t").startswith(marks) and not re.match(_CELL_ERROR, raw):
                self.marked += [line] if re.match(rb"\s*+\S(?=\S).*[0-9A-Za-z\x80-\xff]", raw) else []
                self.comments.append(line)
                del self.comments[_KEPT_COMMENTS:-_KEPT_COMMENTS]
                above += 1
            else:
                self.rows.append(line)
                size += len(line.text)
        else:
            self.complete = True
        allowance.reserve(_BYTES_PER_SAMPLED_BYTE * size)
        self.first = self.rows[0] if self.rows else Line(0, 0, 0, "")
        self.preamble = [line for line in self.comments if not self.rows or line.number < self.first.number]
        self.leading_comments = [line.text.strip() for line in self.preamble]
        self.is_konect = any(re.match(r"%\s*(sym|asym|bip)\b", each) for each in self.leading_comments[:1])


def whole_numbers_in(text: str) -> list[int]:
    """Returns the numbers on a header line, or none if it holds anything else."""
    words = text.split(maxsplit=8)
    return list(map(int, words)) if all(re.fullmatch(r"[0-9]{1,39}", word) for word in words) else []
