"""Signals, limits and the standard streams, in whatever state the shell left them."""

import ctypes
import errno
import io
import mmap
import os
import resource
import signal
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib.util import find_spec
from types import FrameType
from typing import TextIO

_M_ARENA_MAX = -8
_KEPT_FOR_THE_MESSAGE = 4 << 20
_TRIES_DURING_IMPORTS, _SECONDS_BETWEEN_TRIES = 1000, 0.005


def _is_importing(frame: FrameType | None) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


def _terminate(number: int, frame: FrameType | None, tries: int = _TRIES_DURING_IMPORTS) -> None:
    """Ends the run on a signal.

    An import may swallow the exception, or turn it into another, so this waits a while for its end.
    """
    if number != signal.SIGINT:
        signal.signal(number, signal.SIG_IGN)  # a hang-up may come from both the terminal and the shell
    if tries and _is_importing(frame):
        signal.signal(signal.SIGALRM, lambda _, later: _terminate(number, later, tries - 1))
        signal.setitimer(signal.ITIMER_REAL, _SECONDS_BETWEEN_TRIES)
        return
    signal.setitimer(signal.ITIMER_REAL, 0)
    # Either unwinds, so that drafts are removed and a cluster is closed.
    raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


def unwind_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _terminate)


def _stand_in(descriptor: int, flags: int) -> None:
    if (null := os.open(os.devnull, flags)) != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)


def prepare_streams() -> None:
    """Puts stand-ins in the place of closed standard streams.

    A closed stream's number must not go to the next file that is opened. Input and output still fail, if used.
    """
    for descriptor, name, mode in ((0, "stdin", "r"), (1, "stdout", "w"), (2, "stderr", "w")):
        if getattr(sys, name) is None:
            _stand_in(descriptor, os.O_RDONLY if name == "stdout" else os.O_WRONLY)
            setattr(sys, name, open(descriptor, mode, errors="backslashreplace", closefd=False))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper) and isinstance(sys.stdout.buffer, io.RawIOBase):
        # Under PYTHONUNBUFFERED, what a full disk leaves of a write would be lost without an error.
        sys.stdout = open(1, "w", buffering=1, encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may not exist in the terminal's encoding


def abandon_if_broken(stream: TextIO) -> None:
    """Gives up a stream that cannot be flushed, which Python would try again at exit, and complain of."""
    try:
        stream.flush()
    except OSError:
        with suppress(OSError):
            _stand_in(stream.fileno(), os.O_WRONLY)


def describe(problem: OSError) -> str:
    """Words an error of the system. Of the files that trustkit writes, only standard output has no words of its own."""
    if problem.filename or problem.errno not in (errno.EBADF, errno.ENOSPC, errno.EIO, errno.EFBIG):
        return str(problem)
    is_closed = problem.errno == errno.EBADF
    return "standard output is closed" if is_closed else f"cannot write: {str(problem.strerror).lower()}"


def _address_space() -> int | None:
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def fitting_address_space() -> AbstractContextManager[object]:
    """Saves address space under ulimit -v.

    glibc sets aside 64 MB for each thread's heap, and Arrow's allocator a gigabyte.
    """
    if not _address_space():
        return nullcontext()
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("JE_ARROW_MALLOC_CONF", "background_thread:false")
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    return mmap.mmap(-1, _KEPT_FOR_THE_MESSAGE)


def address_space_note() -> str:
    limit = _address_space()
    return f" (ulimit -v allows this process {limit // 10**6:,} MB, libraries and stacks included)" if limit else ""


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("pandas is left out, to save memory", name=name)


def keep_arrow_lean(engine: str) -> None:
    """Keeps Arrow's memory small.

    Arrow's own allocator holds on to what is freed, and Arrow imports pandas, of 50 MB, wherever it finds it.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if engine == "cpu" or (engine == "auto" and not find_spec("cudf")):
        sys.meta_path.insert(0, _WithoutPandas())
