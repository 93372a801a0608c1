"""Starts a Dask cluster on this machine."""

from __future__ import annotations

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from tempfile import TemporaryDirectory

import dask
import distributed

from trustkit.errors import EngineError, UsageError
from trustkit.wording import flag

# Under Dask's own setting, every array of a chunk's size is mapped afresh, and its page faults double a shuffle's time.
_MALLOC = {"MALLOC_TRIM_THRESHOLD_": 64 << 20, "MALLOC_MMAP_THRESHOLD_": 4 << 20}


def dask_setup(worker: distributed.Worker) -> None:
    """Dask calls this in each local worker. One that is closed in mid-task would log a traceback, at any level."""
    logging.disable()


def _start(workers: int, on_gpu: bool, folder: str) -> distributed.LocalCluster:
    common = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": folder,
    }
    if not on_gpu:
        # Dask's own dashboard server would otherwise listen on every interface.
        quiet = {
            "silence_logs": logging.CRITICAL,
            "preload": [__name__],
            "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        }
        with dask.config.set({f"distributed.nanny.pre-spawn-environ.{name}": size for name, size in _MALLOC.items()}):
            return distributed.LocalCluster(**common, **quiet, processes=True, memory_limit="auto")
    import cupy
    import dask_cuda

    if workers > (devices := cupy.cuda.runtime.getDeviceCount()):
        raise UsageError(f"{flag('workers', workers)}, but each worker needs a GPU of its own and there are {devices}")
    return dask_cuda.LocalCUDACluster(
        **common, rmm_pool_size=0.5, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    )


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
def local_client(workers: int, on_gpu: bool) -> Iterator[distributed.Client]:
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory(prefix="trustkit-", ignore_cleanup_errors=True))
        with _deaf_to_the_terminal(), dask.config.set({"temporary-directory": folder}):
            try:
                cluster = stack.enter_context(_start(workers, on_gpu, folder))
            except (RuntimeError, OSError) as problem:
                raise EngineError(f"the local Dask cluster did not start: {problem}") from problem
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        yield client
