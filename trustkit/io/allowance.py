"""Lets a reader ask before it takes more memory than a chunk's worth. Without a limit, the answer is always yes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn, Protocol, TypeVar

T = TypeVar("T")

ARROW_BYTES = 52_000_000  # its libraries, once they have run
BATCH_BYTES = 4_000_000  # Rows that are handled together take about so much, however long they are.
_BYTES_PER_HELD_ID = 100  # at least, in whatever is held as Python objects


class Allowance(Protocol):
    def has_room(self, size: int) -> bool: ...

    def reserve(self, size: int) -> None:
        """Sets bytes aside for as long as reading lasts. If there is no room, the run is refused at the next chunk."""

    def refuse(self, size: int, purpose: str, most_ids: int) -> NoReturn: ...


_granted = ContextVar[Allowance | None]("allowance", default=None)


@contextmanager
def granted(allowance: Allowance) -> Iterator[None]:
    token = _granted.set(allowance)
    try:
        yield
    finally:
        _granted.reset(token)


def is_limited() -> bool:
    return _granted.get() is not None


def has_room(size: int) -> bool:
    return (allowance := _granted.get()) is None or allowance.has_room(size)


def reserve(size: int) -> None:
    """Sets aside what a streaming reader takes, however long its input."""
    if allowance := _granted.get():
        allowance.reserve(size)


def refuse(size: int, purpose: str, most_ids: int | None = None) -> NoReturn:
    allowance = _granted.get()
    assert allowance, "only a limit can be short"
    allowance.refuse(size, purpose, size // _BYTES_PER_HELD_ID if most_ids is None else most_ids)


def claim(size: int, purpose: str, most_ids: int | None = None) -> None:
    """Refuses the run unless so many bytes can be held at once."""
    if not has_room(size):
        refuse(size, purpose, most_ids)


def gathered(items: Iterable[T], cost: Callable[[T], int], purpose: str) -> list[T]:
    """Returns all the items, or else a refusal that knows the cost of them all."""
    if not is_limited():
        return list(items)
    items, kept, total = iter(items), list[T](), 0
    for item in items:
        if not has_room(total := total + cost(item)):
            kept.clear()
            refuse(total + sum(map(cost, items)), purpose)
        kept.append(item)
    return kept


def in_batches(items: Iterable[T], size: Callable[[T], int]) -> Iterator[list[T]]:
    """Yields the items in lists of about BATCH_BYTES, given each one's bytes."""
    batch, total = list[T](), 0
    for item in items:
        batch.append(item)
        if (total := total + size(item)) >= BATCH_BYTES:
            yield batch
            batch, total = [], 0
    yield from [batch] if batch else ()
