"""Draws what progress.py has been told, on a terminal or in a notebook."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import inf
from threading import Event, current_thread
from time import monotonic
from typing import TYPE_CHECKING

from trustkit.errors import printable
from trustkit.system import progress
from trustkit.system.thread_pool import try_thread

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS, _SECONDS_PER_DRAWING = 0.5, 0.1
_PATIENT_SECONDS = 2.0  # A stream that is left alone for longer may never be taken up again.


def _is_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def _in_notebook(line: Progress) -> Iterator[Callable[[], None]]:
    """Rich's own live display would need ipywidgets."""
    handle = sys.modules["IPython.display"].DisplayHandle()
    handle.display(line)
    try:
        yield lambda: handle.update(line)
    finally:
        handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _on_terminal(line: Progress) -> Iterator[Callable[[], None]]:
    with line:
        yield line.refresh


class ProgressBar:
    """Appears once the work has lasted a moment, and leaves nothing behind when it is closed."""

    def __init__(self, is_wanted: bool = True, shares_stdout: bool = False) -> None:
        """With ``shares_stdout``, what is printed to the terminal meanwhile goes above the bar."""
        self._done, self._hides_at = Event(), inf
        self._shares_stdout, self._is_notebook = shares_stdout, is_wanted and _is_notebook()
        can_show = is_wanted and (self._is_notebook or (sys.stderr is not None and sys.stderr.isatty()))
        if can_show:
            progress.begin("starting")  # An earlier call has left its own last step there.
        self._drawer = try_thread(self._draw_quietly) if can_show else None

    def pause(self) -> None:
        """Says that the caller's own program runs for a while."""
        self._hides_at = monotonic() + _PATIENT_SECONDS

    def resume(self) -> None:
        self._hides_at = inf

    def close(self) -> None:
        self._done.set()
        if self._drawer and self._drawer is not current_thread():  # The collector may run on any thread.
            self._drawer.join()

    def _line(self) -> Progress:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        redirects = self._shares_stdout and sys.stdout.isatty()
        line = Progress(
            *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=redirects
        )
        line.add_task("", total=None)
        return line

    def _draw(self) -> None:
        if self._done.wait(_QUIET_SECONDS):
            return
        task = (line := self._line()).tasks[0]
        while not self._done.is_set():
            if monotonic() > self._hides_at:
                self._done.wait(_SECONDS_PER_DRAWING)
                continue
            with (_in_notebook if self._is_notebook else _on_terminal)(line) as draw:
                while not self._done.wait(_SECONDS_PER_DRAWING) and monotonic() <= self._hides_at:
                    share = progress.status.share
                    task.total = None if share is None else 1.001  # A finished task would stop the clock.
                    line.update(task.id, description=printable(progress.status.activity), completed=share or 0)
                    draw()

    def _draw_quietly(self) -> None:
        with suppress(OSError, RuntimeError, MemoryError, ImportError):  # The terminal has gone, or Rich has no room.
            self._draw()
