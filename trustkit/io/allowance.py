"""Lets a reader ask before it takes more memory than a chunk's worth. It gets what is free, within any limit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn, Protocol, TypeVar

from trustkit.errors import CapacityError
from trustkit.system.machine import format_size, free_memory

T = TypeVar("T")

ARROW_BYTES = 52_000_000  # its libraries, once they have run
OBJECT_ROWS_BYTES = ARROW_BYTES + 32_000_000  # a chunk of rows as Python objects, on their way to Arrow
BATCH_BYTES = 4_000_000  # Rows that are handled together take about so much, however long they are.
_BYTES_PER_HELD_ID = 100  # at least, in whatever is held as Python objects
_ANY_EXPANSION = 250_000_000  # Any file may grow to so many bytes.
_MOST_EXPANSION = 2500  # gzip reaches 1,032 at most, and what is in a .tar.gz counts twice.


class Allowance(Protocol):
    def room(self) -> int: ...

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


def most_expansion(size: int) -> int:
    """Returns the bytes to which a file of this size may be unpacked."""
    return max(_ANY_EXPANSION, _MOST_EXPANSION * size)


def room() -> int:
    return min(free_memory(), allowance.room()) if (allowance := _granted.get()) else free_memory()


def has_room(size: int) -> bool:
    return size <= free_memory() and ((allowance := _granted.get()) is None or allowance.has_room(size))


def reserve(size: int) -> None:
    """Sets aside what a streaming reader takes, however long its input."""
    if allowance := _granted.get():
        allowance.reserve(size)


def refuse(size: int, purpose: str, most_ids: int | None = None) -> NoReturn:
    allowance, free = _granted.get(), max(free_memory(), 0)
    if allowance is None or size > free:  # No higher limit would help.
        raise CapacityError(f"{purpose} needs more memory than the {format_size(free)} that is free")
    allowance.refuse(size, purpose, size // _BYTES_PER_HELD_ID if most_ids is None else most_ids)


def claim(size: int, purpose: str, most_ids: int | None = None) -> None:
    """Refuses the run unless so many bytes can be held at once."""
    if not has_room(size):
        refuse(size, purpose, most_ids)


def gathered(items: Iterable[T], cost: Callable[[T], int], purpose: str) -> list[T]:
    """Returns all the items, or else a refusal that knows the cost of them all, unless that is more than is free."""
    kept, total, fits = list[T](), 0, True
    for item in items:
        total += cost(item)
        if fits := fits and has_room(total):
            kept.append(item)
        elif total > free_memory():
            refuse(total, purpose)
        else:
            kept.clear()
    return kept if fits else refuse(total, purpose)


def in_batches(items: Iterable[T], size: Callable[[T], int]) -> Iterator[list[T]]:
    """Yields the items in lists of about BATCH_BYTES, given each one's bytes."""
    batch, total = list[T](), 0
    for item in items:
        batch.append(item)
        if (total := total + size(item)) >= BATCH_BYTES:
            yield batch
            batch, total = [], 0
    yield from [batch] if batch else ()
