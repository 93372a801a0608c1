"""Keeps an output from replacing an input. Each path is checked as it is opened, however the user spelled it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from trustkit.errors import UsageError

if TYPE_CHECKING:
    from pathlib import Path

_outputs: list[Path] = []  # Any thread may open an input, so this belongs to the process.


@contextmanager
def guarding(output: Path | None) -> Iterator[None]:
    """Guards one output. A run that has several guards each."""
    guarded = [output] if output and (output.is_file() or not output.exists()) else []
    if any(each.resolve() == other.resolve() for each in guarded for other in _outputs):
        raise UsageError(f"{output}: two outputs cannot share a file")
    _outputs.extend(guarded)
    try:
        yield
    finally:
        for each in guarded:
            _outputs.remove(each)


def check_input(name: str) -> None:
    """Refuses a file that the output is, or a folder that the output would be in."""
    for output in _outputs:
        with suppress(OSError):  # An input that cannot be looked at gets its own error.
            source = "/dev/stdin" if name == "-" else name
            if os.path.realpath(source) in map(str, output.resolve().parents) or output.samefile(source):
                raise UsageError(f"{output}: the output would overwrite or join the input")
