"""Bytes from a file or a pipe: decompressed, in UTF-8, and cut into whole lines."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, TYPE_CHECKING, NoReturn, Protocol, cast

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.opening.deflate import fastest_zlib
from trustkit.system import progress
from trustkit.wording import flag

if TYPE_CHECKING:
    from typing_extensions import Buffer

CHUNK_BYTES = 1 << 20
LONGEST_LINE = 64 << 20
_MOST_LAYERS = 3
_XZ_BYTES = 9 << 20  # its usual dictionary
_CUT_BYTES = 1 << 13  # in which a line end is looked for


class Readable(Protocol):
    def readinto(self, view: memoryview, /) -> int | None: ...


class _Decoder(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


class FileRange:
    """Reads part of a regular file, and notices if less is there than was.

    With ``is_whole`` it reads on to the real end.
    """

    def __init__(self, file: IO[bytes], start: int, stop: int, is_whole: bool = False) -> None:
        self._file, self.at, self.stop, self._is_whole = file, start, stop, is_whole

    def _read(self, view: memoryview, at: int) -> int:
        count = os.preadv(descriptor := self._file.fileno(), [view], at)
        if not count and at < self.stop and (not self._is_whole or os.fstat(descriptor).st_size != self.stop):
            raise shrank(str(self._file.name))
        return count

    def move_to(self, at: int) -> None:
        self.at = at
        if self._is_whole:
            progress.report(at / self.stop)

    def readinto(self, view: memoryview) -> int:
        count = self._read(view if self._is_whole else view[: self.stop - self.at], self.at)
        self.move_to(self.at + count)
        return count

    def part(self, name: str, start: int, stop: int) -> memoryview:
        """Returns a stream of a range of the file, which any thread may read."""
        view = np.empty(stop - start, np.uint8).data
        Stream(name, FileRange(self._file, start, stop)).readinto(view)
        return view


class Stream(io.RawIOBase):
    """Reads bytes and can look ahead. Its failures name the file."""

    def __init__(self, name: str, raw: Readable | IO[bytes], path: str | None = None) -> None:
        self.name = name
        self.path = path  # set while the bytes are those of a regular file
        self.member: str | None = None  # what the user asked for inside it
        self.position = 0
        self._raw = cast(Readable, raw)  # binary files have readinto, though their type does not say so
        self._ahead = bytearray()

    def readable(self) -> bool:
        return True

    def peek(self, size: int, start: int = 0) -> bytes:
        while (lacking := start + size - len(self._ahead)) > 0:
            if len(self._ahead) > CHUNK_BYTES and not allowance.has_room(CHUNK_BYTES):
                self._refuse_to_look()
            more = memoryview(bytearray(min(lacking, CHUNK_BYTES)))
            self._ahead += more[: (count := self._fill(more))]
            if count < len(more):
                break
        return bytes(self._ahead[start : start + size])

    def _refuse_to_look(self) -> NoReturn:
        ahead, self._ahead = self._ahead, bytearray()
        starts = range(max(ahead.rfind(b"\n"), ahead.rfind(b"\r"), 0), len(ahead), CHUNK_BYTES)
        cost = sum(_line_cost(bytes(ahead[at : at + CHUNK_BYTES])) for at in starts)
        ahead.clear()
        _refuse_line(self, cost, LONGEST_LINE)

    def readinto(self, buffer: Buffer) -> int:
        view = memoryview(buffer).cast("B")
        held = min(len(self._ahead), len(view))
        view[:held] = self._ahead[:held]
        del self._ahead[:held]
        count = held + self._fill(view[held:])
        self.position += count
        return count

    def skip(self, size: int) -> None:
        for done in range(0, size, CHUNK_BYTES):
            self.read(min(size - done, CHUNK_BYTES))

    def line_readers(self) -> Iterator[Callable[[], memoryview]]:
        """Yields a reader for each chunk of whole lines.

        Where it can, it only finds the cuts, and other threads then read.
        """
        if isinstance(file := self._raw, FileRange):
            start = file.at - len(self._ahead)
            while (stop := start + CHUNK_BYTES) + CHUNK_BYTES < file.stop:
                near = max(stop - _CUT_BYTES, start)
                if not (cut := _last_line_end(file.part(self.name, near, stop), 0)):
                    break
                yield partial(file.part, self.name, start, near + cut)
                self.position, self._ahead, start = self.position + near + cut - start, bytearray(), near + cut
                file.move_to(start)
        yield from (partial(memoryview, chunk) for chunk in whole_lines(self))

    def _fill(self, view: memoryview) -> int:
        filled = 0
        try:
            while filled < len(view) and (count := self._raw.readinto(view[filled:])):
                filled += count
        except (InputError, MemoryError):
            raise
        except Exception as problem:  # each decompressor has error types of its own
            raise unreadable(self.name, problem) from problem
        return filled


def unreadable(name: str, problem: Exception) -> InputError:
    if isinstance(problem, EOFError) or "truncated" in str(problem).lower():
        return InputError(f"{name}: the data is truncated: it ends early, so the copy or download is incomplete")
    if isinstance(problem, OSError) and problem.strerror:
        return InputError(f"{name}: cannot be read: {problem.strerror.lower()}")
    return InputError(f"{name}: the data is damaged or incomplete ({problem})")


def shrank(name: str) -> InputError:
    return InputError(f"{name}: the file was truncated while it was being read")


class Joined:
    """Presents an iterator of byte strings as a reader."""

    def __init__(self, buffers: Iterator[bytes]) -> None:
        self._buffers = filter(None, buffers)
        self._rest = memoryview(b"")

    def readinto(self, view: memoryview) -> int:
        self._rest = self._rest or memoryview(next(self._buffers, b""))
        count = min(len(view), len(self._rest))
        view[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def _members(stream: Stream, new_decoder: Callable[[], _Decoder]) -> Iterator[bytes]:
    """Yields every member of a compressed file. The standard bz2 and lzma readers ignore a damaged later one."""
    data = stream.read(CHUNK_BYTES // 4)
    while data:
        decoder = new_decoder()
        while not decoder.eof:
            inflated = decoder.decompress(data, CHUNK_BYTES)
            yield inflated
            data = getattr(decoder, "unconsumed_tail", b"")
            if not (inflated or data or decoder.eof or (data := stream.read(CHUNK_BYTES // 4))):
                raise EOFError
        data = decoder.unused_data.lstrip(b"\0")
        while not data and (more := stream.read(CHUNK_BYTES // 4)):
            data = more.lstrip(b"\0")


def _decompressor(stream: Stream) -> Readable | None:
    magic = stream.peek(10)
    if magic.startswith(b"\x1f\x8b"):
        return Joined(_members(stream, lambda: fastest_zlib().decompressobj(wbits=31)))
    if magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        import bz2

        return Joined(_members(stream, bz2.BZ2Decompressor))
    if magic.startswith(b"\xfd7zXZ\0"):
        import lzma

        allowance.reserve(_XZ_BYTES)
        return Joined(_members(stream, lzma.LZMADecompressor))
    if magic.startswith((b"\x28\xb5\x2f\xfd", b"P*M\x18")):
        allowance.reserve(allowance.ARROW_BYTES)
        import pyarrow as pa

        zstd = pa.CompressedInputStream(pa.PythonFile(stream, mode="r"), "zstd")
        return Joined(iter(lambda: zstd.read(CHUNK_BYTES), b""))
    return None


def decompressed(stream: Stream) -> Stream:
    for _ in range(_MOST_LAYERS):
        if (inner := _decompressor(stream)) is None:
            break
        stream = Stream(stream.name, inner)
    return stream


def _marked_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows as ASCII with a zero in every other byte.
    for name, text, zeros in (("utf-16-le", head[0::2], head[1::2]), ("utf-16-be", head[1::2], head[0::2])):
        if len(zeros) > 2 and zeros.count(0) > 0.7 * len(zeros) and all(byte >= 9 for byte in text[:8]):
            return name
    return None


def _transcode(stream: Stream, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        while data := stream.read(CHUNK_BYTES):
            text = decoder.decode(data)
            line += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as problem:
        if isinstance(problem, UnicodeDecodeError):
            line += problem.object[: problem.start].decode(encoding, "replace").count("\n")
        raise InputError(
            f"{stream.name}, line {line}: not valid {encoding}; give the right {flag('encoding')}"
        ) from None


def as_utf8(stream: Stream, encoding: str | None) -> Stream:
    encoding = encoding or _marked_encoding(stream.peek(512))
    if encoding and codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
        stream = Stream(stream.name, Joined(_transcode(stream, encoding)))
    while stream.peek(3) == codecs.BOM_UTF8:
        stream.skip(3)
    return stream


class LineTooLong(Exception):
    """A line is too long. This is raised where its number is not known, and the parser's driver words it."""


def _last_line_end(buffer: memoryview, start: int) -> int:
    tail = bytes(buffer[start:])
    found = tail.rfind(b"\n") + 1 or tail.rfind(b"\r", 0, -1) + 1
    return found and start + found


def _line_cost(text: bytes) -> int:
    """Returns the most that any reader takes for a part of a line: its copies, and arrays with an entry for each
    field.
    """
    filled = len(text.translate(None, b" \t,;|"))
    return 6 * len(text) + 32 * (len(text) - filled) + 48 * min(filled, len(text) - filled)


def _refuse_line(stream: Stream, cost: int, beside: int = 0) -> NoReturn:
    """Measures the line to its end, from the ``cost`` of what has been read of it."""
    for _ in range(LONGEST_LINE // CHUNK_BYTES):
        cost += _line_cost(piece := stream.read(CHUNK_BYTES) or b"")
        if not piece or b"\n" in piece or b"\r" in piece:
            break
    allowance.refuse(2 * cost + beside, f"{stream.name}: so long a line or preamble")


def whole_lines(stream: Stream, chunk_bytes: int = 0) -> Iterator[memoryview]:
    """Yields chunks that end at a line end, and never between a CR and its LF."""
    rest = b""
    while True:
        more = max(chunk_bytes or CHUNK_BYTES, min(len(rest), LONGEST_LINE + 1 - len(rest)))
        buffer = np.empty(len(rest) + more, np.uint8).data
        buffer[: len(rest)] = rest
        size = len(rest) + stream.readinto(buffer[len(rest) :])
        if size < len(buffer):
            if size:
                yield buffer[:size]
            return
        if cut := _last_line_end(buffer, max(size - 512, 0)) or _last_line_end(buffer, 0):
            yield buffer[:cut]
        elif size > LONGEST_LINE:
            raise LineTooLong
        rest = bytes(buffer[cut:])
        if not cut and allowance.is_limited() and not allowance.has_room(2 * _line_cost(rest)):  # it may double
            _refuse_line(stream, _line_cost(rest))
