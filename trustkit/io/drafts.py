"""Files and folders that appear whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from trustkit.errors import TrustkitError


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Yields a hidden place for a file or a folder, which then moves to ``path``. It replaces no filled folder."""
    with TemporaryDirectory(prefix=".trustkit-", suffix=".part", dir=path.parent) as hidden:
        yield (draft := Path(hidden, "draft"))
        draft.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Yields a file that takes the place of ``path`` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with open(path, "wb") as device:
            yield device
        return
    try:
        with draft_of(path.resolve()) as draft, open(draft, "wb") as file:
            if path.exists():
                draft.chmod(path.stat().st_mode)
            yield file
    except OSError as problem:
        raise TrustkitError(f"{path}: cannot be written: {(problem.strerror or str(problem)).lower()}") from None
