"""What a format module provides."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import IO

from trustkit.io.chunks import IdChunks
from trustkit.io.detection.sample import Sample
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading
from trustkit.records import record


class Evidence(IntEnum):
    """How surely a text is in a format. The surest format is taken."""

    NONE = 0
    SUFFIX = 1  # the name suggests it, and the first line allows it
    FITS = 2  # the lines are as the format requires
    DECLARED = 3  # the file says so


@record
class TextFormat:
    name: str
    read: Callable[[Stream, Sample, Reading], IdChunks]
    recognise: Callable[[Sample, str], Evidence] = lambda sample, suffix: Evidence.NONE
    suffixes: tuple[str, ...] = ()  # under another name, a guess at this format is a warning


@record
class BinaryFormat:
    name: str
    read: Callable[[Stream, IO[bytes], Reading], IdChunks]  # is also given the stream as a seekable file
    has_members: bool = False  # then it looks at the stream's ``member``


Format = TextFormat | BinaryFormat
