"""The threads of one run."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from queue import Empty, SimpleQueue
from threading import Event, Thread, current_thread
from typing import TypeVar

from trustkit.system import progress

T = TypeVar("T")

R = TypeVar("R")


@dataclass(eq=False)
class ThreadPool:
    """Native code starts ``size`` threads of its own, and calls ``report`` while they work."""

    size: int
    stop: Event | None = None  # Only the main thread hears of Ctrl-C. Work on another ends once this is set.

    def report(self, share: float) -> None:
        if self.stop and self.stop.is_set():
            raise KeyboardInterrupt
        progress.report(share)

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Maps in order on the threads, with only a few items in flight."""
        items = iter(items)
        first = list(islice(items, 2))
        alone, items = len(first) < 2 or self.size == 1, chain(iter(first), items)
        del first
        if alone:
            yield from map(work, items)
            return
        yield from in_background(work, items, self.size, self.size + 1)


class _Failure(list[BaseException]):
    """It gives up its exception when that is raised, so that the traceback makes no cycle."""


def _result(outcome: R | _Failure) -> R:
    if isinstance(outcome, _Failure):
        raise outcome.pop()
    return outcome


def in_background(
    work: Callable[[T], R], items: Iterable[T], threads: int = 1, ahead: int = 1, stop: Event | None = None
) -> Iterator[R]:
    """Maps in order on other threads, while this one takes up to ``ahead`` further items.

    It makes do with those that start. It sets ``stop`` before it waits for them, so that long work can end early.
    """
    # Queues, not futures: a signal can leave a future's lock held, and its thread waiting for ever.
    waiting: SimpleQueue[tuple[SimpleQueue[R | _Failure], T] | None] = SimpleQueue()
    pending, started = deque[SimpleQueue[R | _Failure]](), list[Thread]()
    serving = list[Thread]()  # they sign in, since a signal can keep one out of `started`

    def serve() -> None:
        serving.append(current_thread())
        while job := waiting.get():
            try:
                job[0].put(work(job[1]))
            except BaseException as problem:
                job[0].put(_Failure([problem]))
            del job
        waiting.put(None)  # for the next thread

    try:
        for item in items:
            if len(started) < threads and (thread := try_thread(serve)):
                started.append(thread)
            elif not (threads := len(started)):
                yield work(item)
                continue
            pending.append(SimpleQueue())
            waiting.put((pending[-1], item))
            if len(pending) > ahead:
                yield _result(pending.popleft().get())
        while pending:
            yield _result(pending.popleft().get())
    finally:
        if stop:
            stop.set()
        with suppress(Empty):
            while True:
                waiting.get_nowait()  # so that a thread which has yet to sign in finds no work
        waiting.put(None)
        for thread in started + serving:
            if thread is not current_thread() and not sys.is_finalizing():  # the collector may be closing us
                thread.join()


def try_thread(work: Callable[[], None]) -> Thread | None:
    """Starts a thread, or returns None where the system will start no more."""
    try:
        (thread := Thread(target=work, daemon=True)).start()
    except RuntimeError:
        return None
    return thread
