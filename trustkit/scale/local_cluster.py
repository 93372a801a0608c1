"""Starts a Dask cluster on this machine."""

from __future__ import annotations

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from tempfile import TemporaryDirectory

import dask
import distributed

from trustkit.errors import EngineError, UsageError
from trustkit.wording import flag

# Under Dask's own setting, every array of a chunk's size is mapped afresh, and its page faults double a shuffle's time.
_MALLOC = {"MALLOC_TRIM_THRESHOLD_": 64 << 20, "MALLOC_MMAP_THRESHOLD_": 4 << 20}
# Dask cannot do without its HTTP servers, and they ask for no credentials. So they are left with no pages to serve.
_NO_PAGES: dict[str, list[str]] = {f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")}


def dask_setup(worker: distributed.Worker) -> None:
    """Dask calls this in each local worker. One that is closed in mid-task would log a traceback, at any level."""
    logging.disable()


def _credentials() -> distributed.Security:
    """Makes keys that only this cluster has. Without them, any user of the machine could have it run their code."""
    try:
        return distributed.Security.temporary()
    except ImportError:
        raise EngineError(
            f"{flag('workers')} needs the package cryptography, to keep the machine's other users out of the cluster: "
            "pip install cryptography"
        ) from None


def _start(workers: int, on_gpu: bool, folder: str) -> distributed.LocalCluster:
    common = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "protocol": "tls",
        "security": _credentials(),
        "dashboard_address": None,
        # The scheduler's HTTP server would otherwise listen on every interface.
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "local_directory": folder,
    }
    if not on_gpu:
        quiet = {"silence_logs": logging.CRITICAL, "preload": [__name__]}
        with dask.config.set({f"distributed.nanny.pre-spawn-environ.{name}": size for name, size in _MALLOC.items()}):
            return distributed.LocalCluster(**common, **quiet, processes=True, memory_limit="auto")
    import cupy
    import dask_cuda

    if workers > (devices := cupy.cuda.runtime.getDeviceCount()):
        raise UsageError(f"{flag('workers', workers)}, but each worker needs a GPU of its own and there are {devices}")
    return dask_cuda.LocalCUDACluster(**common, rmm_pool_size=0.5)


@contextmanager
def _deaf_to_the_terminal() -> Iterator[None]:
    """Keeps the terminal's signals from the workers.

    Ctrl-C and a hang-up go to every process of the job. Those started here never hear them, and we do afterwards.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers := (signal.SIGINT, signal.SIGHUP))
    try:
        resource_tracker.ensure_running()  # now, since starting it unblocks Ctrl-C
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _without_the_users_script() -> Iterator[None]:
    """Keeps each new worker from running the user's script again, which would start a cluster of its own.

    The workers need nothing from it, and multiprocessing leaves alone a main module that has this name.
    """
    main = sys.modules["__main__"]
    before, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before


@contextmanager
def local_client(workers: int, on_gpu: bool) -> Iterator[distributed.Client]:
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory(prefix="trustkit-", ignore_cleanup_errors=True))
        stack.enter_context(_without_the_users_script())  # A lost worker may be started again at any time.
        with _deaf_to_the_terminal(), dask.config.set({"temporary-directory": folder, **_NO_PAGES}):
            try:
                cluster = stack.enter_context(_start(workers, on_gpu, folder))
            except (RuntimeError, OSError) as problem:
                raise EngineError(f"the local Dask cluster did not start: {problem}") from problem
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        yield client
