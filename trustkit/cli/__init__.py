"""The command line. Exit 1 is bad input or a failed run, and exit 2 is bad usage."""

import gc
import os
import sys
from contextlib import suppress

from trustkit.cli import process
from trustkit.errors import TrustkitError, UsageError, message_of, printable
from trustkit.wording import with_flags


def _fail(message: str, status: int) -> None:
    with suppress(OSError):
        print(f"error: {printable(message)}", file=sys.stderr, flush=True)
    if process.address_space_note():
        os._exit(status)  # a library that is only half loaded would crash on the way out
    sys.exit(status)


def _run() -> None:
    gc.disable()  # imports make no garbage, and scanning them is a tenth of a short run
    # trustkit uses no BLAS, whose threads take a while to start.
    if "OPENBLAS_NUM_THREADS" not in os.environ:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        import numpy  # noqa: F401

        del os.environ["OPENBLAS_NUM_THREADS"]
    from trustkit.cli.app import build_app

    app = build_app(*sys.argv[1:2])
    gc.freeze()
    gc.enable()
    try:
        app(prog_name="trustkit")
    except SystemExit as ending:
        if ending.code:
            raise
    with suppress(BrokenPipeError):
        sys.stdout.flush()
    gc.freeze()  # Nothing is left to clean up, yet Python would search every object for cycles on its way out.


def main() -> None:
    process.prepare_streams()
    process.unwind_on_signals()
    try:
        with process.fitting_address_space():
            _run()
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError as problem:
        cause = with_flags(message_of(problem)) if isinstance(problem, TrustkitError) else "out of memory"
        _fail(cause + process.address_space_note(), 1)
    except TrustkitError as problem:
        _fail(with_flags(message_of(problem)), 2 if isinstance(problem, UsageError) else 1)
    except OSError as problem:
        _fail(process.describe(problem) + process.address_space_note(), 1)
    except Exception as problem:
        # A library that cannot map its code or start a thread may raise anything.
        if not (note := process.address_space_note()):
            raise
        _fail(f"{str(problem).strip().rpartition(chr(10))[2] or type(problem).__name__}{note}", 1)
    finally:
        process.abandon_if_broken(sys.stdout)
        process.abandon_if_broken(sys.stderr)
