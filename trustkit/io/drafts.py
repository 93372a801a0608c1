"""Files and folders that appear whole or not at all, and that no kind of exit leaves behind for long.

A file has no name until it is complete, where the system allows that. Any other draft is locked while its maker lives,
so that the next run in the same folder can tell what a killed one left.
"""

from __future__ import annotations

import fcntl
import os
import re
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from trustkit.errors import TrustkitError

_OWN_FILES = "/proc/self/fd"


def _suffix() -> str:
    """Returns the ending of this machine's drafts.

    A lock may not reach other machines, so each clears only its own drafts.
    """
    return f".trustkit-{zlib.crc32(os.fsencode(os.uname().nodename)):08x}.part"


def _remove(draft: Path) -> None:
    shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.unlink()


def _clear_stale(folder: Path) -> None:
    is_draft = re.compile(rf"\..+\.[0-9a-f]{{8}}{re.escape(_suffix())}", re.DOTALL).fullmatch
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in (entry for entry in entries if is_draft(entry.name)):
            with suppress(OSError), ExitStack() as stack:
                stack.callback(os.close, held := os.open(entry, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK))
                fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(held).st_uid == os.getuid():
                    _remove(Path(entry))


def _name_beside(path: Path) -> Path:
    stem = os.fsencode(path.name)[:100].decode(errors="ignore")
    return path.with_name(f".{stem or 'draft'}.{os.urandom(4).hex()}{_suffix()}")


def _lock(descriptor: int) -> None:
    with suppress(OSError):  # without locks, no draft is taken for stale either
        fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def _named_draft(path: Path, is_folder: bool) -> Iterator[Path]:
    while True:
        with ExitStack() as stack:
            stack.callback(_remove, draft := _name_beside(path))
            (Path.mkdir if is_folder else Path.touch)(draft, exist_ok=False)
            with suppress(FileNotFoundError):  # another run may clear it before it is locked
                stack.callback(os.close, held := os.open(draft, os.O_RDONLY if is_folder else os.O_WRONLY))
                _lock(held)
            if draft.exists():
                yield draft
                return


def _nameless_file(folder: Path) -> IO[bytes] | None:
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except (AttributeError, OSError):
        return None


def _give_name(file: IO[bytes], draft: Path) -> bool:
    try:
        with ExitStack() as stack:
            stack.callback(os.close, own_files := os.open(_OWN_FILES, os.O_RDONLY))
            os.link(str(file.fileno()), draft, src_dir_fd=own_files)
    except OSError:
        return False
    return True


@contextmanager
def _draft_file(path: Path) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        if nameless := _nameless_file(path.parent):
            yield stack.enter_context(nameless)
            nameless.flush()
            _lock(nameless.fileno())
            stack.callback(_remove, draft := _name_beside(path))
            if not _give_name(nameless, draft):
                nameless.seek(0)
                with open(draft := stack.enter_context(_named_draft(path, False)), "wb") as copy:
                    shutil.copyfileobj(nameless, copy)
        else:
            with open(draft := stack.enter_context(_named_draft(path, False)), "wb") as file:
                yield file
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Yields a file that takes the place of ``path`` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with open(path, "wb") as device:
            yield device
        return
    _clear_stale((real := path.resolve()).parent)
    try:
        with _draft_file(real) as file:
            yield file
    except OSError as problem:
        raise TrustkitError(f"{path}: cannot be written: {(problem.strerror or str(problem)).lower()}") from None


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yields a folder that gets this name once it is complete.

    That fails, rather than replace one with anything in it.
    """
    _clear_stale(path.parent)
    with _named_draft(path, True) as draft:
        yield draft
        draft.rename(path)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    import tempfile

    _clear_stale(parent := Path(tempfile.gettempdir()))
    with _named_draft(parent / "scratch", True) as folder:
        folder.chmod(0o700)
        yield folder
