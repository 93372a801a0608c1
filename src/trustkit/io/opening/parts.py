"""The streams behind a path: one file, standard input, the parts in a folder, or an archive's members."""

from __future__ import annotations

import io
import os
import re
import stat
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import IO

from trustkit import progress
from trustkit.errors import InputError
from trustkit.io.opening.streams import Stream, decompressed, unreadable
from trustkit.io.reading import Reading

_PAPERWORK = re.compile(r"(readme|licen[cs]e|copying|citation)\b", re.IGNORECASE)
_GRAPH_NAME = re.compile(r"^out\.|\.(mtx|edges|edgelist|el|graph|metis|gr|clq)$|(^|[_.-])edges\.", re.IGNORECASE)
_MATRIX_EXTRA = re.compile(r"_(coord|b|x|nodename)\.mtx$")  # SuiteSparse ships these beside the matrix
_SIDE_FILE = re.compile(rf"^(meta|ent)\.|{_MATRIX_EXTRA.pattern}")  # and KONECT the first two


def choose_parts(container: str, names: list[str], reading: Reading) -> list[str]:
    """The files that make up one graph. Files of different kinds are never read as one."""

    def base(name: str) -> str:
        return PurePath(name).name

    def hidden(name: str) -> bool:
        return any(step[0] in "._" and step != ".." and "=" not in step for step in PurePath(name).parts)

    def one_kind(group: list[str]) -> bool:
        return (
            len({re.sub(r"^(part|x[a-z]{2}$).*|[0-9a-f-]{32,}|\d+|(?<=[._-])a[a-z]$", "", base(n)) for n in group}) == 1
        )

    visible = sorted(name for name in names if not hidden(name))
    chosen = [name for name in visible if not _PAPERWORK.match(base(name))]
    if not chosen:
        raise InputError(f"{container}: there are no data files in it")
    if not one_kind(chosen):
        graphs = [name for name in chosen if _GRAPH_NAME.search(base(name)) and not _MATRIX_EXTRA.search(name)]
        if len(graphs) != 1:
            listed = ", ".join(chosen[:4]) + (", ..." if len(chosen) > 4 else "")
            raise InputError(
                f"{container}: its files do not look like parts of one graph ({listed}); name the ones to read"
            )
        chosen = graphs
    if others := sorted(set(visible) - set(chosen)):
        could_hold_edges = not all(_PAPERWORK.match(base(name)) or _SIDE_FILE.search(base(name)) for name in others)
        (reading.warnings if could_hold_edges else reading.notes).append(
            f"{container}: read {len(chosen)} of its files, and left out {', '.join(others[:8])}"
        )
    elif len(chosen) > 1:
        reading.notes.append(f"{container}: read {len(chosen):,} parts")
    return chosen


def files_under(path: str, reading: Reading) -> list[str]:
    if not os.path.isdir(path):
        return [path]

    def refuse(problem: OSError) -> None:
        raise unreadable(problem.filename, problem)

    walked = os.walk(path, onerror=refuse, followlinks=True)
    names = [os.path.relpath(Path(folder, name), path) for folder, _, files in walked for name in files]
    return [os.path.join(path, name) for name in choose_parts(path, names, reading)]


class _Metered:
    """Reports how much of a file has been read."""

    def __init__(self, file: io.FileIO, size: int) -> None:
        self._file, self._size = file, size

    def readinto(self, view: memoryview) -> int:
        progress.report(self._file.tell() / self._size)
        return self._file.readinto(view) or 0


@contextmanager
def seekable(stream: Stream) -> Iterator[IO[bytes]]:
    """The stream as a file, for formats that keep their index at the end."""
    if stream.path:
        with open(stream.path, "rb") as file:
            yield file
        return
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _archive_members(stream: Stream, is_zip: bool, reading: Reading) -> Iterator[Stream]:
    import tarfile
    import zipfile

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
            if names and all(name.endswith(".npy") for name in names):
                file.seek(0)
                yield Stream(stream.name, file, stream.path)  # an .npz file is one graph
                return
            for name in choose_parts(stream.name, names, reading):
                member = archive.open(name) if is_zip else tar.extractfile(name)
                assert member  # only files were listed
                yield decompressed(Stream(f"{stream.name}:{name}", member))
        except (zipfile.BadZipFile, tarfile.TarError, EOFError, RuntimeError) as problem:
            raise unreadable(stream.name, problem) from problem


def open_streams(path: str, reading: Reading) -> Generator[Stream, None, None]:
    """Each data stream in one file, decompressed."""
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
            stream = Stream(path, _Metered(file, status.st_size), path) if regular else Stream(path, file)
        if not stream.peek(1) and path.endswith((".gz", ".bz2", ".xz", ".zst", ".zip", ".parquet", ".npy", ".npz")):
            raise unreadable(path, EOFError())
        stream = decompressed(stream)
        head = stream.peek(264)
        is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if is_zip and (b"[Content_Types].xml" in head or b"xl/" in head[:40] or b"docProps/" in head[:40]):
            raise InputError(f"{path}: this is an Excel or Office file; save the sheet as CSV")
        if is_zip or head[257:263] in (b"ustar\0", b"ustar "):
            yield from _archive_members(stream, is_zip, reading)
        else:
            yield stream
