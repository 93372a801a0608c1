"""What a format module provides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import IO

from trustkit.io.allowance import ARROW_BYTES
from trustkit.io.decoded import Decoding
from trustkit.io.detection.sample import Sample
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import InputPass

FIELD_ARRAYS_BYTES = 40_000_000  # several arrays with an entry for each field of a chunk
OBJECT_ROWS_BYTES = ARROW_BYTES + 32_000_000  # a chunk of rows as Python objects, on their way to Arrow


class Evidence(IntEnum):
    """Says how surely a text is in a format. The surest format is taken."""

    NONE = 0
    SUFFIX = 1  # the name suggests it, and the first line allows it
    FITS = 2  # the lines are as the format requires
    DECLARED = 3  # the file says so


@dataclass(eq=False)
class TextFormat:
    name: str
    read: Callable[[Stream, Sample, InputPass], Decoding]
    recognise: Callable[[Sample, str], Evidence] = lambda sample, suffix: Evidence.NONE
    suffixes: tuple[str, ...] = ()  # Under another name, lines that an edge list could have too stop the run.
    has_members: bool = False  # It then looks at the stream's ``member``.
    working_bytes: int = 0  # that it takes beyond what an edge list does, its libraries included


@dataclass(eq=False)
class BinaryFormat:
    name: str
    read: Callable[[Stream, IO[bytes], InputPass], Decoding]  # is also given the stream as a seekable file
    has_members: bool = False  # then it looks at the stream's ``member``
    working_bytes: int = 0


Format = TextFormat | BinaryFormat
