"""Long work says here what it is doing. Nothing listens unless the CLI is on a terminal."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Status:
    activity: str = ""
    share: float | None = None
    is_held: bool = False  # The steps within some larger work then say nothing.


status = Status()


def begin(activity: str) -> None:
    if not status.is_held:
        status.activity, status.share = activity, None


def report(share: float) -> None:
    if not status.is_held:
        status.share = share


@contextmanager
def counting(total: int, activity: str) -> Iterator[Callable[[int], None]]:
    """Shows how many items are done, whatever their own steps say, unless there is only one.

    It yields a function that takes that number. Within other such work it shows nothing.
    """
    holds = total > 1 and not status.is_held

    def show(done: int) -> None:
        if holds:
            status.activity, status.share = f"{activity} {min(done + 1, total):,} of {total:,}", done / total

    status.is_held |= holds
    try:
        show(0)
        yield show
    finally:
        status.is_held &= not holds


def track(items: Iterable[T], total: int, activity: str) -> Iterator[T]:
    begin(f"{activity} 1 of {total:,}")
    for done, item in enumerate(items, 1):
        yield item
        begin(f"{activity} {min(done + 1, total):,} of {total:,}")
