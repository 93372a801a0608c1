"""The threads of one run."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

from trustkit import progress
from trustkit.records import record

T = TypeVar("T")

R = TypeVar("R")


@record
class ThreadPool:
    """Native code starts ``size`` threads of its own, and calls ``report`` while they work."""

    size: int

    def report(self, share: float) -> None:
        progress.report(share)

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Like ``map``, in order, with only a few items in flight."""
        items = iter(items)
        first = list(islice(items, 2))
        alone, items = len(first) < 2 or self.size == 1, chain(iter(first), items)
        del first
        if alone:
            yield from map(work, items)
            return
        from concurrent.futures import Future, ThreadPoolExecutor

        with ThreadPoolExecutor(self.size) as pool:
            pending: deque[Future[R]] = deque()
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > self.size + 1:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
