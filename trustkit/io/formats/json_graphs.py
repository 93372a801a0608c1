"""JSON, as node-link data or as any dict or list that Python callers could pass, and JSON Lines."""

from __future__ import annotations

import re

from trustkit.errors import InputError
from trustkit.io.decoded import Decoding
from trustkit.io.detection.sample import Sample
from trustkit.io.documents import numbered_lines, whole_text
from trustkit.io.formats.format import OBJECT_ROWS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass

_START = re.compile(
    r'\s*(\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$|\[\s*("[^"]*"|-?\d+)\s*(,\s*("[^"]*"|-?\d+)\s*)*+(\]\s*$|[^\]]*$))'
)
_PAIR = re.compile(r'\s*\[\s*("[^"]*"|-?\d+)\s*,.*\]\s*')


def _loaded(name: str, text: str, first_line: int) -> object:
    import json

    try:
        return json.loads(text)
    except json.JSONDecodeError as problem:
        cause = f"the JSON is damaged or incomplete ({problem.msg})"
        raise LineError(name, first_line + problem.lineno - 1, cause) from None
    except ValueError as problem:  # Python refuses to read an integer of thousands of digits.
        raise InputError(f"{name}: {problem}") from None


def _cost(text: bytes) -> int:
    """Returns the bytes that the text will take as Python objects."""
    return 3 * len(text) + 200 * text.count(b"{") + 90 * text.count(b"[") + 70 * text.count(b",")


def _read_value(where: str, value: object, reading: InputPass) -> Decoding:
    """Reads what a file held. The options that found it there do not concern it."""
    from trustkit.io.objects.recognition import decode_object

    shape = reading.options.format if reading.options.format in ("dense", "adjlist") else None
    reading.assume(format=shape, encoding=None)
    return decode_object(where, value, reading)


def _read_json(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    value: object = _loaded(stream.name, whole_text(stream, _cost), 1)
    if not isinstance(value, dict | list):
        raise InputError(f"{stream.name}: this JSON is neither an object nor a list")
    if stream.member:
        from trustkit.io.objects.mappings import member_of

        value = member_of(stream.name, value, stream.member)
    if isinstance(value, list) and len(value) == 2 and all(isinstance(row, list) and len(row) > 3 for row in value):
        value = tuple(value) if reading.options.source is None and not isinstance(value[0][3], dict) else iter(value)
    return _read_value(stream.name, iter(value) if isinstance(value, list) else value, reading)


def _read_lines(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    rows = (_loaded(stream.name, text, number) for number, text in numbered_lines(stream) if text.strip())
    return _read_value(stream.name, rows, reading)


def _recognise_lines(sample: Sample, suffix: str) -> Evidence:
    rows = [row.text.strip() for row in sample.rows[:2]]
    are_values = all((_START.match(row) and row.endswith("}")) or _PAIR.fullmatch(row) for row in rows)
    is_lines = are_values and (len(rows) > 1 or (rows and suffix in ("jsonl", "ndjson")))
    return Evidence.DECLARED if is_lines else Evidence.NONE


def _recognise(sample: Sample, suffix: str) -> Evidence:
    return Evidence.DECLARED if _START.match(sample.start) else Evidence.NONE


LINES = TextFormat("jsonl", _read_lines, _recognise_lines, working_bytes=OBJECT_ROWS_BYTES)
FORMAT = TextFormat("json", _read_json, _recognise, has_members=True, working_bytes=OBJECT_ROWS_BYTES)
