"""JSON, as node-link data or as any dict or list that Python callers could pass, and JSON Lines."""

from __future__ import annotations

import re
from collections.abc import Iterator

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.sample import Sample
from trustkit.io.documents import numbered_lines, whole_text
from trustkit.io.formats.format import OBJECT_ROWS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import Reading

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$)')
_PAIR = re.compile(r'\s*\[\s*("[^"]*"|-?\d+)\s*,.*\]\s*')


def _loaded(name: str, text: str, first_line: int) -> object:
    import json

    try:
        return json.loads(text)
    except (ValueError, RecursionError) as problem:
        cause = f"the JSON is damaged or incomplete ({getattr(problem, 'msg', 'it is nested too deeply')})"
        raise LineError(name, first_line + getattr(problem, "lineno", 1) - 1, cause) from None


def _cost(text: bytes) -> int:
    """Returns the bytes that the text will take as Python objects."""
    return 3 * len(text) + 200 * text.count(b"{") + 90 * text.count(b"[") + 70 * text.count(b",")


def _read_json(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    from trustkit.io.objects.recognition import read_inner_object

    if not isinstance(value := _loaded(stream.name, whole_text(stream, _cost), 1), dict | list):
        raise InputError(f"{stream.name}: this JSON is neither an object nor a list")
    if isinstance(value, list):
        value = (tuple(row) if isinstance(row, list) else row for row in value)
    return read_inner_object(stream.name, value, reading)


def _read_lines(stream: Stream, sample: Sample, reading: Reading) -> IdChunks:
    from trustkit.io.objects.recognition import read_inner_object

    def rows() -> Iterator[object]:
        return (_loaded(stream.name, text, number) for number, text in numbered_lines(stream) if text.strip())

    return read_inner_object(stream.name, rows(), reading)


def _recognise_lines(sample: Sample, suffix: str) -> Evidence:
    rows = [row.text.strip() for row in sample.rows[:2]]
    are_values = all((_START.match(row) and row.endswith("}")) or _PAIR.fullmatch(row) for row in rows)
    is_lines = are_values and (len(rows) > 1 or (rows and suffix in ("jsonl", "ndjson")))
    return Evidence.DECLARED if is_lines else Evidence.NONE


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if _START.match(sample.start) else Evidence.NONE


LINES = TextFormat("jsonl", _read_lines, _recognise_lines, working_bytes=OBJECT_ROWS_BYTES)
FORMAT = TextFormat("json", _read_json, _recognise, working_bytes=OBJECT_ROWS_BYTES)
