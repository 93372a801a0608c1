"""The streams behind a file: its own, those of an archive's members, or a workbook's sheets."""

import io
import os
import stat
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from trustkit.errors import InputError
from trustkit.io.opening.guard import check_input
from trustkit.io.opening.parts import Part, choose_parts
from trustkit.io.opening.streams import CHUNK_BYTES, FileRange, Joined, Stream, decompressed, unreadable
from trustkit.io.reading import InputPass
from trustkit.wording import flag

_DEEPEST_ARCHIVE = 4
_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

Streams = Generator[tuple[Stream, Part], None, None]


@contextmanager
def seekable(stream: Stream) -> Iterator[IO[bytes]]:
    """Yields the stream as a file, for formats that keep their index at the end."""
    if stream.path:
        with open(stream.path, "rb") as file:
            yield file
        return
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as copy:
        try:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
        except OSError as problem:
            raise InputError(f"{stream.name}: it cannot be unpacked into TMPDIR: {problem.strerror}") from None
        yield copy


def _archive_members(stream: Stream, part: Part, is_zip: bool, reading: InputPass, depth: int) -> Streams:
    import tarfile
    import zipfile

    if depth == _DEEPEST_ARCHIVE:
        raise InputError(f"{stream.name}: archives are nested over {_DEEPEST_ARCHIVE} deep")
    with seekable(stream) as file, ExitStack() as stack:
        try:
            if is_zip:
                archive = stack.enter_context(zipfile.ZipFile(file))
                names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
            else:
                tar = stack.enter_context(tarfile.open(fileobj=file, mode="r:"))
                names = [entry.name for entry in tar if entry.isfile()]
                file.seek(tar.offset)
                if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                    raise EOFError  # tarfile takes a cut-off header for the end
            if len(set(names)) < len(names):
                raise InputError(f"{stream.name}: two of its members have the same name")
            if is_zip and ("[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names)):
                from trustkit.io.opening.workbooks import sheets

                cost = 6 * sum(entry.file_size for entry in archive.infolist())
                yield from sheets(stream.name, file, cost, part, reading)
            elif is_zip and names and all(name.endswith(".npy") for name in names):
                file.seek(0)
                yield Stream(stream.name, file, stream.path), part  # an .npz file is one graph
            else:
                for inner in choose_parts(stream.name, names, part.member, reading):
                    content = archive.open(inner.name) if is_zip else tar.extractfile(inner.name)
                    assert content  # only files were listed
                    inner = inner._replace(
                        lists_vertices=inner.lists_vertices or part.lists_vertices, met=part.met + inner.met
                    )
                    member = Stream(f"{stream.name}:{inner.name}", content, inside=stream)
                    yield from streams_in(member, inner, reading, depth + 1)
        except (zipfile.BadZipFile, tarfile.TarError, EOFError, RuntimeError) as problem:
            raise unreadable(stream.name, problem) from problem


def streams_in(stream: Stream, part: Part, reading: InputPass, depth: int = 0) -> Streams:
    """Yields each data stream, decompressed, with what is still asked of it."""
    stream = decompressed(stream)
    head = stream.peek(264)
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if head.startswith(_OLD_OFFICE):
        from trustkit.io.opening.workbooks import sheets

        with seekable(stream) as file:
            yield from sheets(stream.name, file, 24 * file.seek(0, os.SEEK_END), part, reading)
    elif is_zip or head[257:263] in (b"ustar\0", b"ustar "):
        yield from _archive_members(stream, part, is_zip, reading, depth)
    else:
        yield stream, part


def is_file(value: object) -> bool:
    return hasattr(value, "read") and (isinstance(value, io.IOBase) or hasattr(value, "readline"))


def file_stream(file: IO[str] | IO[bytes], reading: InputPass) -> Stream:
    """Returns a stream that starts where the user's open file stands."""

    def buffers() -> Iterator[bytes]:
        while data := file.read(CHUNK_BYTES):
            if isinstance(data, str) and reading.options.encoding:
                raise InputError(f"{flag('encoding')} does not apply to a file that is open as text")
            yield data.encode() if isinstance(data, str) else data

    name = getattr(file, "name", None)
    stream = Stream(name if isinstance(name, str) and name else "the open file", Joined(buffers()))
    if not stream.peek(1):
        raise InputError(f"{stream.name}: nothing is left to read in it")
    return stream


def open_streams(part: Part, reading: InputPass) -> Streams:
    check_input(path := part.name)
    with ExitStack() as stack:
        if path == "-":
            stream = Stream("standard input", sys.stdin.buffer)
        else:
            try:
                file = stack.enter_context(open(path, "rb", buffering=0))
            except OSError as problem:
                raise unreadable(path, problem) from None
            status = os.fstat(file.fileno())
            regular = stat.S_ISREG(status.st_mode) and status.st_size > 0
            stream = Stream(path, FileRange(file, 0, status.st_size, True), path) if regular else Stream(path, file)
        if not stream.peek(1) and path.endswith((".gz", ".bz2", ".xz", ".zst", ".zip", ".parquet", ".npy", ".npz")):
            raise unreadable(path, EOFError())
        yield from streams_in(stream, part, reading)
