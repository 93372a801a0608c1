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
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter

import numpy as np

from trustkit.bench.contenders import Contender, Problem, Steps
from trustkit.bench.results import TrialRun
from trustkit.bench.settings import Settings
from trustkit.system import machine

# A warm-up this long is kept as a sample: what it warmed is lost in its own noise.
_SLOW_SECONDS = 10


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


def _once(steps: Steps) -> tuple[float, float, int, str]:
    """Returns the seconds of building and of counting, the answer, and a remark."""
    steps.synchronize()
    started = perf_counter()
    graph = steps.build()
    steps.synchronize()
    built = perf_counter()
    found = steps.count(graph)
    steps.synchronize()
    counted = perf_counter()
    return built - started, counted - built, found() if callable(found) else found, steps.remark(graph)


def _work(
    contender: Contender, edges: Path, vertices: int, settings: Settings, send: Callable[[TrialRun], None]
) -> None:
    with ExitStack() as stack:
        sources, targets = np.load(edges)
        steps = contender.start(
            Problem(
                sources, targets, vertices, settings.threads, stack, settings.workers, settings.scheduler, settings.k
            )
        )
        device_peak, runs = [0], 0
        with _watching_device(device_peak) if contender.needs_gpu else ExitStack():
            build, count, answer, remark = _once(steps)
        if contender.needs_pool:  # It comes only now, because it would have hidden the peak.
            install_pool()
            build, count, answer, remark = _once(steps)
        is_warm_up = count < _SLOW_SECONDS or contender.needs_gpu or contender.needs_cluster
        while True:
            host, device = peak_resident_bytes(), device_peak[0] or None
            send(
                TrialRun(
                    build=build,
                    count=count,
                    answer=answer,
                    remark=remark,
                    warm_up=is_warm_up,
                    host_bytes=host,
                    device_bytes=device,
                )
            )
            if not is_warm_up:
                runs += 1
            is_warm_up = False
            if runs == settings.repeats:
                return
            build, count, answer, remark = _once(steps)


def _child(contender: Contender, edges: Path, vertices: int, settings: Settings, pipe: Connection) -> None:
    os.setsid()  # so that a cluster it starts dies with it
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
