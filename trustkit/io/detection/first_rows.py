"""Checks that the first rows of an edge list were what they were taken for, once the rest is known."""

from __future__ import annotations

import re

import numpy as np

from trustkit.io.chunks import IdChunk, Text
from trustkit.io.detection.delimiter import Row
from trustkit.io.detection.dialect import Dialect
from trustkit.io.detection.sample import Sample, whole_numbers_in
from trustkit.io.reading import Reading
from trustkit.wording import flag

_FEWEST_ROWS_TO_WARN = 8


class FirstRowCheck:
    def __init__(self, name: str, sample: Sample, dialect: Dialect) -> None:
        self._name, self._sample, self._dialect = name, sample, dialect
        first, delimiter = dialect.first_row, dialect.layout.delimiter
        # pandas' default header is also a very common first edge.
        self._could_be_names = bool(delimiter) and len(first) > 1 and first == tuple(map(str, range(len(first))))
        self._could_be_names &= len(sample.rows) > 1 and not any(
            cell.strip() in ("0", "1") for row in sample.rows[1:200] for cell in row.text.split(delimiter or None)[:2]
        )
        self.needs_ids = bool(dialect.size_lines) or self._could_be_names
        self._highest = self._zeros_and_ones = 0

    def add(self, ids: IdChunk) -> None:
        if self.needs_ids and not isinstance(ids, Text) and len(ids):
            self._highest = max(self._highest, int(ids.max()))
            self._zeros_and_ones += int((ids >> 1 == 0).sum())

    def unconfirmed_size_lines(self, rows: int, reading: Reading) -> tuple[Row, ...]:
        """Returns the lines that were set aside as sizes, if their figures do not fit.

        They are then read as rows after all.
        """
        if not (lines := self._dialect.size_lines):
            return ()
        figures = [int(cell) for _, cells in lines for cell in cells]
        if len(figures) == 1:
            fits = rows in (figures[0], 2 * figures[0]) or (self._highest > 0 and figures[0] - self._highest in (0, 1))
        else:
            fits = rows in (figures[1], 2 * figures[1]) and figures[0] >= self._highest
        if fits:
            reading.notes.append(f"{self._name}: line {lines[0].line.number} gives the graph's size")
        return () if fits else lines

    def _could_give_size(self, rows: int) -> bool:
        """Tells whether the first row could give the graph's size.

        In a short file the number of rows may be chance, so the number of vertices must fit too.
        """
        sizes = whole_numbers_in(" ".join(self._dialect.first_row)) or []
        if len(sizes) not in (2, 3) or sizes[-1] != rows - 1 or sizes[0] != sizes[-2]:
            return False
        if sizes[-1] >= _FEWEST_ROWS_TO_WARN:
            return True
        ids = [int(cell) for row in self._sample.rows[1:] for cell in re.findall(r"\d{1,18}", row.text)[:2]]
        return sizes[-1] > 2 and sizes[0] - int(np.max(ids, initial=0)) in (0, 1)

    def finish(self, rows: int, reading: Reading) -> None:
        name = self._name
        if self._could_be_names and self._zeros_and_ones <= 2:
            reading.warnings.append(
                f"{name}: the first row was read as an edge, but 0 and 1 occur nowhere else; "
                f"if they are pandas' column names, pass {flag('header', True)}"
            )
        if self._could_give_size(rows):
            reading.warnings.append(
                f"{name}: the first row was read as an edge, but ends with the number of rows after it; "
                f"if it gives the graph's size, pass {flag('header', True)}"
            )
        claim = re.search(r"Nodes: \d+\s+Edges: (\d{1,18})\b", " ".join(self._sample.leading_comments()))
        if claim and rows < int(claim[1]):
            reading.warnings.append(f"{name}: a comment announces {int(claim[1]):,} edges, but it holds only {rows:,}")
