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
from trustkit.system import progress
from trustkit.system.deferred import pa
from trustkit.system.machine import format_size
from trustkit.wording import flag

if TYPE_CHECKING:
    from typing_extensions import Buffer

CHUNK_BYTES = 1 << 20
LONGEST_LINE = 64 << 20
_MOST_LAYERS = 3
_PACKED_BYTES = 1 << 16  # A decompressor is given so many at a time.
_XZ_BYTES = 9 << 20  # its usual dictionary
_CUT_BYTES = 1 << 13  # in which a line end is looked for
_BYTE_ORDER_MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}


class Readable(Protocol):
    def readinto(self, view: memoryview, /) -> int | None: ...


class FileRange:
    """Reads part of a regular file, and notices if it shrinks. With ``is_whole`` it reads on to the real end."""

    def __init__(self, file: IO[bytes], start: int, stop: int, is_whole: bool = False) -> None:
        self._file, self.at, self.stop, self._is_whole = file, start, stop, is_whole

    def move_to(self, at: int) -> None:
        self.at = at
        if self._is_whole:
            progress.report(at / self.stop)

    def readinto(self, view: memoryview) -> int:
        count = os.preadv(self._file.fileno(), [view if self._is_whole else view[: self.stop - self.at]], self.at)
        is_short = not count and self.at < self.stop
        if is_short and (not self._is_whole or os.fstat(self._file.fileno()).st_size != self.stop):
            raise shrank(str(self._file.name))
        self.move_to(self.at + count)
        return count

    def part(self, name: str, start: int, stop: int) -> memoryview:
        """Returns a range of the file, which any thread may read."""
        view = np.empty(stop - start, np.uint8).data
        Stream(name, FileRange(self._file, start, stop)).readinto(view)
        return view


class Stream(io.RawIOBase):
    """Reads bytes and can look ahead. Its failures name the file."""

    def __init__(
        self, name: str, raw: Readable | IO[bytes], path: str | None = None, inside: Stream | None = None
    ) -> None:
        """``inside`` is the stream from which this one is unpacked."""
        self.name = name
        self.path = path  # set while the bytes are those of a regular file
        self.member: str | None = None  # what the user asked for inside it
        self.position = 0
        self._raw = cast(Readable, raw)  # binary files have readinto, though their type does not say so
        self._ahead = bytearray()
        self._outermost: Stream | None = inside and (inside._outermost or inside)
        self._size = raw.stop if isinstance(raw, FileRange) else 0
        self._unpacked = 0  # These bytes have come out of it, at any depth.

    @property
    def bytes_left(self) -> int:
        """Returns how much of a regular file is still to be read, and 0 for anything else."""
        return self._size - self.position if self.path else 0

    def readable(self) -> bool:
        return True

    def peek(self, size: int, start: int = 0) -> bytes:
        while (lacking := start + size - len(self._ahead)) > 0:
            if len(self._ahead) > CHUNK_BYTES and not allowance.has_room(CHUNK_BYTES):
                refuse_line(self)
            more = memoryview(bytearray(min(lacking, CHUNK_BYTES)))
            self._ahead += more[: (count := self._fill(more))]
            if count < len(more):
                break
        return bytes(self._ahead[start : start + size])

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
        """Yields a reader for each chunk of whole lines. In a file it only finds the cuts, and other threads read."""
        if isinstance(file := self._raw, FileRange):
            start = file.at - len(self._ahead)
            # Threads wait for each other at every chunk, so a large file has larger ones, unless memory is limited.
            size = CHUNK_BYTES * (1 if allowance.is_limited() else min(max(file.stop // (48 * CHUNK_BYTES), 1), 4))
            while (stop := start + size) + size < file.stop:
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
        if self._outermost:
            self._outermost._count_unpacked(filled)
        return filled

    def _count_unpacked(self, size: int) -> None:
        """Compares what has come out with what has gone in, so that a bomb is refused at its start."""
        self._unpacked += size
        if self._unpacked > (most := allowance.most_expansion(self.position or self._size)):
            cause = f"it expands past {format_size(most)}, the limit for so few bytes"
            raise InputError(f"{self.name}: {cause}; if you trust it, unpack it first")


def unreadable(name: str, problem: Exception) -> InputError:
    if isinstance(problem, EOFError) or "truncated" in str(problem).lower():
        return InputError(f"{name}: the data is truncated: it ends early, so the copy or download is incomplete")
    if isinstance(problem, OSError) and problem.strerror:
        return InputError(f"{name}: cannot be read: {problem.strerror.lower()}")
    return InputError(f"{name}: the data is damaged or incomplete ({problem})")


def too_long(name: str, start: int) -> InputError:
    return InputError(f"{name}: at byte {start:,}, a line or a preamble passes the limit of {LONGEST_LINE >> 20} MiB")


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


def _xz_parts(stream: Stream) -> Iterator[bytes]:
    """Yields all that is in an xz file. lzma.open would end without an error at padding, or at a damaged later part."""
    import lzma

    decoder = lzma.LZMADecompressor()
    while data := decoder.unused_data or stream.read(_PACKED_BYTES):
        decoder = lzma.LZMADecompressor()
        if data := data.lstrip(b"\0"):
            yield decoder.decompress(data, CHUNK_BYTES)
            while not decoder.eof:
                if decoder.needs_input and not stream.peek(1):
                    raise EOFError
                yield decoder.decompress(stream.read(_PACKED_BYTES * decoder.needs_input), CHUNK_BYTES)


def _decompressor(stream: Stream) -> Readable | None:
    magic = stream.peek(10)
    if magic.startswith(b"\x1f\x8b"):
        from isal import igzip

        return igzip.GzipFile(fileobj=io.BufferedReader(stream, _PACKED_BYTES))
    if magic.startswith(b"\xfd7zXZ\0"):
        allowance.reserve(_XZ_BYTES)
        return Joined(_xz_parts(stream))
    is_bzip2 = magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90")
    if is_bzip2 or magic.startswith((b"\x28\xb5\x2f\xfd", b"P*M\x18")):
        allowance.reserve(allowance.ARROW_BYTES)
        return pa.CompressedInputStream(stream, "bz2" if is_bzip2 else "zstd")
    return None


def decompressed(stream: Stream) -> Stream:
    for _ in range(_MOST_LAYERS):
        if (inner := _decompressor(stream)) is None:
            break
        stream = Stream(stream.name, inner, inside=stream)
    return stream


def _transcode(stream: Stream, encoding: str) -> Iterator[bytes]:
    line = 1
    try:
        for text in codecs.iterdecode(iter(partial(stream.read, CHUNK_BYTES), b""), encoding):
            line += text.count("\n")
            yield text.encode()
    except UnicodeError as problem:
        if isinstance(problem, UnicodeDecodeError):
            line += problem.object[: problem.start].decode(encoding, "replace").count("\n")
        cause = f"not valid {encoding}; give the right {flag('encoding')}"
        raise InputError(f"{stream.name}, line {line}: {cause}") from None


def as_utf8(stream: Stream, encoding: str | None) -> Stream:
    """Decodes as the user says, or else as a byte-order mark does. Nothing is guessed."""
    encoding = encoding or _BYTE_ORDER_MARKS.get(stream.peek(4)) or _BYTE_ORDER_MARKS.get(stream.peek(2))
    if encoding and codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
        stream = Stream(stream.name, Joined(_transcode(stream, encoding)))
    while stream.peek(3) == codecs.BOM_UTF8:
        stream.skip(3)
    return stream


def _last_line_end(buffer: memoryview, start: int) -> int:
    tail = bytes(buffer[start:])
    found = tail.rfind(b"\n") + 1 or tail.rfind(b"\r", 0, -1) + 1
    return found and start + found


def _line_cost(text: bytes) -> int:
    """Returns the most that a reader takes for a part of a line: its copies, and an entry for each field."""
    filled = len(text.translate(None, b" \t,;|"))
    return 6 * len(text) + 32 * (len(text) - filled) + 80 * min(filled, len(text) - filled)


def refuse_line(stream: Stream, cost: int = 0) -> NoReturn:
    """Measures the longest line ahead, to name a limit that is enough. ``cost`` is that of its consumed start."""
    most = cost
    for _ in range(LONGEST_LINE // CHUNK_BYTES):
        most = max(most, cost := cost + _line_cost(piece := stream.read(CHUNK_BYTES)))
        cost = _line_cost(piece) if b"\n" in piece or b"\r" in piece else cost
    allowance.refuse(2 * most + LONGEST_LINE, f"{stream.name}: so long a line or preamble")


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
            raise too_long(stream.name, stream.position - size)
        rest = bytes(buffer[cut:])
        if not cut and not allowance.has_room(2 * (cost := _line_cost(rest))):  # It may double before the next look.
            refuse_line(stream, cost)
