"""Reads edges with cuDF, where that is certain to give what the host's readers would.

A kernel checks each chunk of text (kernels/io/ingest.cu), and ``read_csv`` then parses it. A chunk with anything
odd in it, from a quote to a broken row, is left to the host. The next one is tried again.
Beside the ids, a chunk of text may have plain numbers: weights, times, groups, and what conditions compare.
"""

from __future__ import annotations

import csv
import os
from enum import IntFlag
from typing import cast

import numpy as np

from trustkit.engines.gpu.array_reader import ArrayReader
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.frames import Column, FrameModule
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.shared_files import INGEST
from trustkit.errors import InputError
from trustkit.io.chunks import IdChunk, Text
from trustkit.io.decoded import Edges
from trustkit.io.ids.conversion import arrow_to_text, text_to_arrow
from trustkit.io.layout import Layout
from trustkit.io.objects.libraries import decoded
from trustkit.io.read_options import ZEROS, ReadOptions
from trustkit.structures.arrays import Array, interleave
from trustkit.system.deferred import pc, pq

_SEPARATORS = ",;| \t"
_LONGEST_FIRST_ROW = 4096
_MOST_FIELDS = 64  # A kept field is a bit of a mask.
_FRACTIONS_BELOW, _MILLIONTHS = 1e8, 1e6  # The kernel lets no longer fraction through.


class Findings(IntFlag):
    ODD_LINE = 1
    TEXT_ID = 2
    WIDE_ID = 4
    FRACTION = 8


def _first_row(lines: memoryview, layout: Layout) -> tuple[str, int] | None:
    """Returns the first row's separator and its number of fields, which all the rows must share."""
    row = bytes(lines[:_LONGEST_FIRST_ROW]).partition(b"\n")[0]
    separator = layout.delimiter or ("\t" if b"\t" in row else " ")
    fields = row.count(separator.encode()) + 1
    # cuDF gives a meaning of its own to a full stop, a sign and some other marks.
    is_usable = (
        separator in _SEPARATORS
        and max(layout.source, layout.target, layout.first_value * layout.values, *layout.kept)
        < fields
        <= layout.most_fields
    )
    return (separator, fields) if is_usable else None


def _whole_fields(layout: Layout, options: ReadOptions) -> list[int] | None:
    """Returns the kept fields that must be integers, or None if an option needs the text of some field."""
    needs_text = (
        options.keep or len(options.source or ()) > 1 or any(each.kind != "number" for each in options.conditions)
    )
    if layout.kept and (needs_text or options.decimal == "," or max(layout.kept) >= _MOST_FIELDS):
        return None
    # The kept fields start with those that the options name. As a double, a time or a group could change.
    named = zip(filter(None, options.attributes), layout.kept, strict=False)
    return [at for name, at in named if name in options.other_roles]


def _number_type(column: Column) -> np.dtype | None:
    """Returns NumPy's type for a column of numbers, which may have a nullable or an Arrow type such as Int64."""
    kind = getattr(column.dtype, "numpy_dtype", column.dtype)
    return kind if isinstance(kind, np.dtype) and kind.kind in "iuf" else None


def _numbers(column: Column) -> Array:
    """Returns a column of numbers as an array. cuDF's to_cupy takes only NumPy's types."""
    return (column if isinstance(column.dtype, np.dtype) else column.astype(_number_type(column))).to_cupy()


class CudfReader(ArrayReader):
    reads_files = True

    def __init__(self, device: Device, frames: FrameModule) -> None:
        super().__init__(device)
        self._frames = frames

    def _check(
        self, text: Array, layout: Layout, separator: str, fields: int, wholes: list[int]
    ) -> tuple[int, int, Findings]:
        device, kernels = self._device, self._device.tuning.kernels
        marks = sum(1 << ord(mark) for mark in set(layout.comment_marks))
        rules = ord(separator), not layout.delimiter, fields, layout.fewest_fields, layout.source, layout.target
        watched = layout.first_value if layout.values else -1
        totals = device.xp.zeros(3, dtype=np.uint64)
        masks = marks % 2**64, marks >> 64, *(sum(1 << at for at in set(each)) for each in (layout.kept, wholes))
        arguments: Arguments = text, np.int64(len(text)), *map(np.int32, (*rules, watched)), *map(np.uint64, masks)
        grid = device.grid(INGEST, "check_lines", kernels.index_threads, len(text) // kernels.checked_bytes + 1, 1)
        device.launch(INGEST, "check_lines", grid, kernels.index_threads, *arguments, totals)
        line_count, rows, findings = device.runtime.to_host(totals).tolist()
        return line_count, rows, Findings(findings)

    def parse(
        self, lines: memoryview, layout: Layout, options: ReadOptions
    ) -> tuple[IdChunk, int, int, list[Array]] | None:
        if not (first := _first_row(lines, layout)) or (wholes := _whole_fields(layout, options)) is None:
            return None
        separator, fields = first
        text = self._device.upload(np.frombuffer(lines, np.uint8))
        line_count, rows, findings = self._check(text, layout, separator, fields, wholes)
        is_text, has_fractions = Findings.TEXT_ID in findings, Findings.FRACTION in findings
        # Between semicolons, a point may part thousands.
        is_unsure = (layout.indices and is_text) or (has_fractions and separator == ";")
        if Findings.ODD_LINE in findings or is_unsure or {layout.source, layout.target} & set(layout.kept):
            return None
        names = [f"field {at}" for at in range(fields)]
        ends = [names[layout.source], names[layout.target]]
        types = {names[at]: "float64" if has_fractions and at not in wholes else "int64" for at in layout.kept}
        types |= dict.fromkeys(ends, "str" if is_text else "int64" if Findings.WIDE_ID in findings else "int32")
        buffer = self._device.runtime.as_buffer(text)
        del text
        try:
            frame = self._frames.read_csv(
                buffer,
                sep=separator,
                header=None,
                names=names,
                usecols=sorted(types, key=names.index),
                dtype=types,
                quoting=csv.QUOTE_NONE,
                na_filter=False,
                compression=None,
            )
        except (RuntimeError, ValueError):
            return None
        del buffer
        ids = self.take_columns(frame[ends[0]], frame[ends[1]]) if len(frame) == rows else None
        if ids is None or not _obeys(ids, layout):
            return None
        return ids, line_count, rows, [self._exact(frame[names[at]].to_cupy()) for at in layout.kept]

    def _exact(self, numbers: Array) -> Array:
        """Returns the nearest double to each short decimal. cuDF adds up its digits, and may just miss that."""
        if numbers.dtype != np.float64:
            return numbers
        millionths, is_short = (numbers * _MILLIONTHS + 0.5) // 1, numbers * numbers < _FRACTIONS_BELOW**2
        return self._device.xp.where(is_short, millionths / _MILLIONTHS, (numbers + 0.5) // 1)

    def read_parquet(
        self, path: str, ends: list[str], groups: range, columns: dict[str, str], options: ReadOptions
    ) -> Edges | None:
        """Reads the ids and the numbers. Arrow reads any dates and words that label or filter the rows."""
        is_pattern = any(mark in os.path.abspath(path) for mark in "*?[:")  # cuDF would take it for one, or for a URL.
        if is_pattern or not columns.keys() <= {*options.attributes, ZEROS}:
            return None
        try:
            file = pq.ParquetFile(path)
            kinds = {name: str(file.schema_arrow.field(name).type) for name in columns.values()}
            numeric = [name for name, kind in kinds.items() if kind.startswith(("int", "uint", "float", "double"))]
            table = self._frames.read_parquet(path, columns=[*dict.fromkeys(ends + numeric)], row_groups=[list(groups)])
            ids, found = (
                self.take_columns(*(table[name] for name in ends)),
                {name: self._finite(table[name]) for name in numeric},
            )
            others = file.read_row_groups(groups, [name for name in kinds if name not in numeric])
        except (RuntimeError, ValueError, KeyError, TypeError, OSError):
            return None
        has_gaps = any(each is None for each in found.values()) or any(each.null_count for each in others.columns)
        are_weighed = all(columns[name] in found for name in (options.weight, ZEROS) if name in columns)
        if ids is None or has_gaps or not are_weighed:
            return None
        cells = {key: found[name] if name in found else others[name] for key, name in columns.items()}
        return Edges(path, ids, cells, lambda _, cause: InputError(f"{path}: {cause}"), is_on_device=True)

    def _finite(self, column: Column) -> Array | None:
        """Returns a column of numbers in its own type, unless one is missing or infinite."""
        numbers = self._array(self._plain(column))
        return numbers if numbers is not None and bool(self._device.xp.isfinite(numbers).all()) else None

    def _plain(self, given: object) -> Array | Column | None:
        """Returns the user's Series as an array if it holds numbers, or None if the host must look at it."""
        if isinstance(given, self._array_types):
            return given
        column = decoded(self._frames.Series(given)).reset_index(drop=True)
        if bool(column.isna().any()):
            return None
        return column if _number_type(column) is None else _numbers(column)

    def take_columns(self, sources: object, targets: object) -> IdChunk | None:
        ends = [self._plain(sources), self._plain(targets)]
        if all(end is not None and len(end) and self._frames.api.types.is_string_dtype(end.dtype) for end in ends):
            return self._coded(cast("list[Column]", ends))
        return super().take_columns(*ends)

    def take_values(self, column: object) -> Array | None:
        return super().take_values(self._plain(column))

    def _coded(self, columns: list[Column]) -> Text | None:
        """Turns two columns of text into codes.

        Only the distinct strings go to the host, whose dictionary joins the chunks.
        """
        codes, strings = self._frames.concat(columns, ignore_index=True).factorize()
        distinct_strings = strings.to_series().to_arrow()
        try:
            distinct_strings.validate(full=True)
        except ValueError:
            return None
        text, rows = arrow_to_text(distinct_strings), len(columns[0])
        if not np.diff(text.offsets).all():
            return None  # an empty id
        return text._replace(pairs=interleave(codes[:rows], codes[rows:], np.int32, self._device.xp))


def _obeys(ids: IdChunk, layout: Layout) -> bool:
    """Tells whether indices are in range, and no id is one of the header's names."""
    if not isinstance(ids, Text):
        return not layout.indices or layout.lowest <= int(ids.min()) <= int(ids.max()) <= layout.highest
    return all(pc.index(text_to_arrow(ids), name).as_py() < 0 for name in layout.header)
