"""The command line. Exit 1 is bad input or a failed run, and exit 2 is bad usage."""

import gc
import io
import os
import signal
import sys

from trustkit.errors import TrustkitError, UsageError, printable


def _fail(message: str, status: int) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
    sys.exit(status)


def _terminate(number: int, frame: object) -> None:
    sys.exit(128 + number)  # unwinds, so that drafts are removed


def main() -> None:
    gc.disable()  # imports make no garbage, and scanning them is a tenth of a short run
    # trustkit uses no BLAS, whose threads take a while to start.
    if "OPENBLAS_NUM_THREADS" not in os.environ:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        import numpy  # noqa: F401

        del os.environ["OPENBLAS_NUM_THREADS"]
    from trustkit.cli.app import build_app

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may not exist in the terminal's encoding
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGTERM, _terminate)
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="trustkit")
    except UsageError as problem:
        _fail(str(problem), 2)
    except (TrustkitError, OSError) as problem:
        _fail(str(problem), 1)
    except MemoryError:
        _fail("out of memory; count, stats, vertices and edges can work within a --memory-limit", 1)
