"""Names the function that was called in its errors."""

from collections.abc import Iterator
from contextlib import contextmanager

from trustkit.errors import UsageError


@contextmanager
def called_as(function: str) -> Iterator[None]:
    try:
        yield
    except UsageError as problem:
        problem.args = (f"{function}: {problem}",)
        raise
