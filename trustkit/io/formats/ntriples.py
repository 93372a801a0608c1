"""RDF's N-Triples and N-Quads. Each subject is joined to its object, and a condition may name the predicate."""

from __future__ import annotations

import re
from collections.abc import Iterator

from trustkit.io.allowance import in_batches
from trustkit.io.decoded import Batch, Decoding, Table
from trustkit.io.detection.sample import Sample
from trustkit.io.documents import numbered_lines
from trustkit.io.formats.format import OBJECT_ROWS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import LineError
from trustkit.io.reading import InputPass

_NODE = r"<[^>]*>|_:[^\s<]*[^\s<.]"
_LITERAL = r""""(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^>]*>)?"""
_TRIPLE = re.compile(rf"\s*({_NODE})\s*(<[^>]*>)\s*({_NODE}|{_LITERAL})\s*(?:{_NODE})?\s*\.\s*(?:#.*)?")
_NAMES = ("subject", "predicate", "object", "kind")
_LITERAL_WAYS = ({"where": "kind == node"}, "to leave them out"), ({"where": "kind != none"}, "if they are vertices")


def _triples(stream: Stream) -> Iterator[tuple[str, str, str, str]]:
    for number, text in numbered_lines(stream):
        if found := _TRIPLE.fullmatch(text):
            subject, predicate, term = found.groups()
            value = term[1:-1] if term[-1] == '"' and term != '""' else term
            yield subject, predicate, value, "literal" if term[0] == '"' else "node"
        elif text.strip() and not text.lstrip().startswith("#"):
            raise LineError(stream.name, number, "this is not a subject, a predicate, an object and a dot")


def read_ntriples(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    def batches() -> Iterator[Batch]:
        for some in in_batches(_triples(stream), lambda row: 300 + sum(map(len, row))):
            if "literal" in (columns := list(zip(*some, strict=True)))[3] and "kind" not in reading.options.attributes:
                raise reading.doubt(stream.name, "some objects of these N-Triples are literals", *_LITERAL_WAYS)
            yield Batch.of_columns(columns)

    ends = (0, 2) if reading.options.source is None else None
    yield Table.of_batches(stream.name, _NAMES, 4, batches())._replace(ends=ends)


def _recognise(sample: Sample, suffix: str) -> Evidence:
    is_triples = sample.rows and all(_TRIPLE.fullmatch(row.text) for row in sample.rows[:20])
    return Evidence.DECLARED if is_triples else Evidence.NONE


FORMAT = TextFormat("ntriples", read_ntriples, _recognise, working_bytes=OBJECT_ROWS_BYTES)
