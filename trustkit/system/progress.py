"""Long work says here what it is doing. Nothing listens unless the CLI is on a terminal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Status:
    activity: str = ""
    share: float | None = None


status = Status()


def begin(activity: str) -> None:
    status.activity, status.share = activity, None


def report(share: float) -> None:
    status.share = share


def track(items: Iterable[T], total: int, activity: str) -> Iterator[T]:
    begin(f"{activity} 1 of {total:,}")
    for done, item in enumerate(items, 1):
        yield item
        begin(f"{activity} {min(done + 1, total):,} of {total:,}")
