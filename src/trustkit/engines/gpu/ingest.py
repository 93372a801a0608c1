"""Reads edges with cuDF, where that is certain to give what the host reader would.

cuDF's CSV parser turns bad cells into numbers without a word, so text is read as lines instead. One anchored
pattern both checks a line and splits it, and every byte must be accounted for. Anything else, from a quote to
a broken row, raises ``NotExact``; the host reader then takes the whole source, and words any error.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit import progress
from trustkit.engines.gpu.device import Device
from trustkit.io.edges import Reading
from trustkit.io.parsing import ANY_WIDTH, Layout
from trustkit.io.pieces import Piece, plan_file

if TYPE_CHECKING:
    from trustkit.io.source import Source

_INTEGER = "(0|-?[1-9][0-9]{0,17})"
_WIDEST_ROW = 32
_IGNORED_LINE = "^(?:(?:%|# )[\t -~]*)?\r?\n?$"  # not #N/A
_PUNCTUATION = "!$&'()*+,./:;<=>?@_|~"  # leaves out what a character class would need escaped


class NotExact(Exception):
    pass


def _line_pattern(layout: Layout, text_ids: bool) -> str:
    plain = "0-9A-Za-z" + _PUNCTUATION.replace(layout.delimiter or " ", "") + "-"
    if layout.delimiter:
        separator, word = f"[{layout.delimiter}]", f"[{plain}](?:[ {plain}]*[{plain}])?"
    else:
        separator, word = "[ \t]+", f"[{plain}]+"
    # A text id must start with a letter, so that no id could also be read as a number.
    name = f"([A-Za-z_](?:{'[ ]*' if layout.delimiter else ''}{word})?)"
    needed = max(layout.source, layout.target) + 1
    ends = (layout.source, layout.target)
    fields = [
        (name if text_ids else _INTEGER) if at in ends else word for at in range(max(needed, layout.fewest_fields))
    ]
    spare = layout.most_fields - len(fields)
    more = "*" if layout.most_fields == ANY_WIDTH else f"{{0,{spare}}}"
    return f"^{separator.join(fields)}{f'(?:{separator}{word}){more}' if spare else ''}\r?\n?$"


def _read_lines(device: Device, piece: Piece, layout: Layout) -> Any:
    widest = max(layout.source + 1, layout.target + 1, layout.fewest_fields)
    usual = layout.delimiter in ("", "\t", ",", ";", "|") and layout.comment_marks == "#%"
    if not usual or widest > min(layout.most_fields, _WIDEST_ROW) or _WIDEST_ROW < layout.most_fields < ANY_WIDTH:
        raise NotExact
    size = piece.stop - piece.start
    lines = device.runtime.frames.read_text(piece.path, delimiter="\n", byte_range=(piece.start, size))
    if any(int(lengths.astype(np.int64).sum()) != size for lengths in (lines.str.byte_count(), lines.str.len())):
        raise NotExact  # a line was lost, or is not ASCII
    lines = lines[~lines.str.contains(_IGNORED_LINE, regex=True)]
    if not len(lines):
        return device.frame(source=device.xp.zeros(0, dtype=np.int64), target=device.xp.zeros(0, dtype=np.int64))
    for text_ids in (False, True):
        ends = lines.str.extract(_line_pattern(layout, text_ids))
        if bool(ends[0].isna().any()):
            continue
        columns = [ends[side] if text_ids else ends[side].astype(np.int64) for side in (0, 1)]
        if text_ids and layout.header and any(bool(ids.isin(list(layout.header)).any()) for ids in columns):
            break
        source, target = columns if layout.source < layout.target else columns[::-1]
        return device.frame(source=source, target=target)
    raise NotExact


def exact_frame(device: Device, sources: Any, targets: Any) -> Any:
    """Two device columns as a frame of int64 or of strings."""
    frames, columns = device.runtime.frames, []
    for ids in (frames.Series(column).reset_index(drop=True) for column in (sources, targets)):
        is_text = frames.api.types.is_string_dtype(ids.dtype) and str(ids.dtype) != "category"
        is_integer = frames.api.types.is_integer_dtype(ids.dtype) and str(ids.dtype).lower() != "uint64"
        if not (is_text or is_integer) or bool(ids.isna().any()):
            raise NotExact
        if is_text and not bool(ids.str.contains("^[^0-9#%-]", regex=True).all()):
            raise NotExact
        columns.append(ids if is_text else ids.astype(np.int64))
    if has_text_ids(columns[0]) != has_text_ids(columns[1]):
        raise NotExact
    return device.frame(source=columns[0], target=columns[1])


def has_text_ids(column: Any) -> bool:
    return str(column.dtype) != "int64"


def read_piece(device: Device, piece: Piece) -> Any:
    if piece.layout:
        try:
            return _read_lines(device, piece, piece.layout)
        except (RuntimeError, ValueError, OverflowError) as problem:
            raise NotExact from problem
    if not piece.columns:
        raise NotExact
    groups = list(range(piece.start, piece.stop))
    try:
        table = device.runtime.frames.read_parquet(piece.path, columns=list(piece.columns), row_groups=[groups])
        columns = [table[name] for name in piece.columns]
    except (RuntimeError, ValueError, KeyError, TypeError, OSError) as problem:
        raise NotExact from problem
    return exact_frame(device, *columns)


def read_frames(device: Device, source: Source, reading: Reading) -> Iterator[Any]:
    """Frames with the columns ``source`` and ``target``."""
    if source.is_on_device:
        from trustkit.io.objects import device_columns

        if source.options.format == "dense":
            raise NotExact
        yield exact_frame(device, *device_columns(source.value, reading))
        return
    if not source.paths or not source.can_reread:
        raise NotExact
    from trustkit.io.files import expand

    for path in expand(source.paths, reading):
        progress.begin(f"reading {path}")
        if any(mark in os.path.abspath(path) for mark in "*?[:"):
            raise NotExact  # cuDF would take the name for a pattern or a URL
        plan, rows = plan_file(path, reading, device.tuning.read_chunk_bytes), 0
        for piece in plan.pieces:
            frame = read_piece(device, piece)
            rows += len(frame)
            yield frame
        plan.finish(rows)
