"""One contender on one graph, in a process of its own."""

from __future__ import annotations

import multiprocessing
import os
import resource
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from trustkit.bench.contenders import USUAL_K, Contender, Problem, Steps
from trustkit.bench.results import TrialRun
from trustkit.bench.settings import Settings
from trustkit.system import machine

# A warm-up this long is kept as a sample: what it warmed is lost in its own noise.
_SLOW_SECONDS = 10


class Rows(NamedTuple):
    """Holds what a trial's process is given, in a file."""

    sources: np.ndarray
    targets: np.ndarray
    times: np.ndarray = np.empty(0, np.int64)  # Events have these, and they rise.
    window: int = 0

    def save(self, path: Path) -> None:
        np.savez(path, *self)

    @classmethod
    def load(cls, path: Path | str) -> Rows:
        sources, targets, times, window = np.load(path).values()
        return cls(sources, targets, times, int(window))


def peak_resident_bytes() -> int:
    usage = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return machine.kernel_bytes("/proc/self/status", "VmHWM") or usage


@contextmanager
def _watching_device(peak: list[int]) -> Iterator[None]:
    """Samples the driver's figure, since pools and libraries allocate in ways that no one counter sees."""
    import cupy

    done, before = threading.Event(), cupy.cuda.runtime.memGetInfo()[0]

    def watch() -> None:
        while not done.wait(0.002):
            peak[0] = max(peak[0], before - cupy.cuda.runtime.memGetInfo()[0])

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def install_pool() -> None:
    """Gives this process an RMM pool, as cuGraph's own benchmarks do. Arrays that exist already stay valid."""
    import rmm

    rmm.mr.set_current_device_resource(rmm.mr.PoolMemoryResource(rmm.mr.get_current_device_resource()))


def _clock(contender: Contender) -> float:
    """Returns the time, once this process's GPU has finished its work."""
    if contender.needs_gpu and not contender.needs_cluster:
        import cupy

        cupy.cuda.Device().synchronize()
    return perf_counter()


def _once(contender: Contender, steps: Steps, is_warm_up: bool) -> TrialRun:
    started = _clock(contender)
    graph = steps.build()
    built = _clock(contender)
    found = steps.count(graph)
    counted = _clock(contender)
    return TrialRun(
        build=built - started,
        count=counted - built,
        answer=found() if callable(found) else found,
        kernels=None if is_warm_up else steps.kernels(graph),
        remark=steps.remark(graph),
        warm_up=is_warm_up,
        host_bytes=peak_resident_bytes(),
        device_bytes=None,
    )


def _work(
    contender: Contender, edges: Path, vertices: int, settings: Settings, send: Callable[[TrialRun], None]
) -> None:
    with ExitStack() as stack:
        sources, targets, times, window = Rows.load(edges)
        choices = settings.workers, settings.scheduler, settings.k or USUAL_K
        steps = contender.start(Problem(sources, targets, vertices, settings.threads, stack, *choices, times, window))
        device_peak = [0]
        with _watching_device(device_peak) if contender.needs_gpu else ExitStack():
            first = _once(contender, steps, is_warm_up=True)
        if contender.needs_pool:  # It comes only now, because it would have hidden the peak.
            install_pool()
            first = _once(contender, steps, is_warm_up=True)
        first["warm_up"] = first["count"] < _SLOW_SECONDS or contender.needs_gpu or contender.needs_cluster
        later = (_once(contender, steps, is_warm_up=False) for _ in range(settings.repeats - (not first["warm_up"])))
        for run in chain([first], later):
            send({**run, "device_bytes": device_peak[0] or None})


def _end_with_parent() -> None:
    """A contender that outlived a killed benchmark would spoil the next one's times."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.killpg(0, signal.SIGKILL)


def _child(contender: Contender, edges: Path, vertices: int, settings: Settings, pipe: Connection) -> None:
    os.setsid()  # so that a cluster it starts dies with it
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.dup2(2, 1)  # A peer may print, and standard output is for the answer.
    os.environ["OMP_NUM_THREADS"] = str(settings.threads)
    try:
        _work(contender, edges, vertices, settings, pipe.send)
    except Exception as problem:  # a peer may fail in any way, and costs only its row
        pipe.send(
            "ran out of memory"
            if isinstance(problem, MemoryError)
            else f"failed: {type(problem).__name__}: {problem}"[:300]
        )


def run_trial(contender: Contender, edges: Path, vertices: int, settings: Settings) -> tuple[list[TrialRun], str]:
    """Returns the samples that were finished, and why the process ended early if it did."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(contender, edges, vertices, settings, sender))
    process.start()
    sender.close()
    group = process.pid
    assert group
    samples: list[TrialRun] = []
    deadline = perf_counter() + settings.time_limit
    try:
        while receiver.poll(max(deadline - perf_counter(), 0)):
            if isinstance(message := receiver.recv(), str):
                return samples, message
            samples.append(message)
        return samples, f"passed the time limit of {settings.time_limit:g} s"
    except EOFError:
        process.join(10)
        status = process.exitcode or 0
        killed = " (perhaps out of memory)" if status == -signal.SIGKILL else ""
        return samples, f"crashed with status {status}{killed}" if status else ""
    finally:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
        process.kill()
        process.join()
