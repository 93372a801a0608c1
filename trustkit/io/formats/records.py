"""JSON, as any dict or list that Python callers could pass, JSON Lines, and RDF's N-Triples and N-Quads."""

import json
import re
from collections.abc import Iterator

from trustkit.errors import InputError
from trustkit.io.allowance import in_batches
from trustkit.io.decoded import Batch, Decoding, Table
from trustkit.io.documents import numbered_lines, whole_text
from trustkit.io.objects.mappings import member_of
from trustkit.io.objects.recognition import decode_object
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass

_NODE = r"<[^>]*>|_:[^\s<]*[^\s<.]"
_LITERAL = r""""(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^>]*>)?"""
_TRIPLE = re.compile(rf"\s*({_NODE})\s*(<[^>]*>)\s*({_NODE}|{_LITERAL})\s*(?:{_NODE})?\s*\.\s*(?:#.*)?")
_NAMES = ("subject", "predicate", "object", "kind")
_LITERAL_WAYS = ({"where": "kind == node"}, "to leave them out"), ({"where": "kind != none"}, "if they are vertices")


def _loaded(name: str, text: str, first_line: int) -> object:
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
    shape = reading.options.format if reading.options.format in ("dense", "adjlist") else None
    reading.assume(format=shape, encoding=None)
    return decode_object(where, value, reading)


def read_json(stream: Stream, reading: InputPass) -> Decoding:
    value: object = _loaded(stream.name, whole_text(stream, _cost), 1)
    if not isinstance(value, dict | list):
        raise InputError(f"{stream.name}: this JSON is neither an object nor a list")
    value = member_of(stream.name, value, stream.member) if stream.member else value
    if isinstance(value, list) and len(value) == 2 and all(isinstance(row, list) and len(row) > 3 for row in value):
        value = tuple(value) if reading.options.source is None and not isinstance(value[0][3], dict) else iter(value)
    return _read_value(stream.name, iter(value) if isinstance(value, list) else value, reading)


def read_jsonl(stream: Stream, reading: InputPass) -> Decoding:
    rows = (_loaded(stream.name, text, number) for number, text in numbered_lines(stream))
    return _read_value(stream.name, rows, reading)


def _triples(stream: Stream) -> Iterator[tuple[str, str, str, str]]:
    for number, text in numbered_lines(stream):
        if found := _TRIPLE.fullmatch(text):
            subject, predicate, term = found.groups()
            value = term[1:-1] if term[-1] == '"' and term != '""' else term
            yield subject, predicate, value, "literal" if term[0] == '"' else "node"
        elif not text.lstrip().startswith("#"):
            raise LineError(stream.name, number, "this is not a subject, a predicate, an object and a dot")


def read_ntriples(stream: Stream, reading: InputPass) -> Decoding:
    """Joins each subject to its object. A condition may name the predicate."""

    def batches() -> Iterator[Batch]:
        for some in in_batches(_triples(stream), lambda row: 300 + sum(map(len, row))):
            if "literal" in (columns := list(zip(*some, strict=True)))[3] and "kind" not in reading.options.attributes:
                raise reading.doubt(stream.name, "some objects of these N-Triples are literals", *_LITERAL_WAYS)
            yield Batch.of_columns(columns)

    ends = (0, 2) if reading.options.source is None else None
    yield Table.of_batches(stream.name, _NAMES, 4, batches())._replace(ends=ends)
