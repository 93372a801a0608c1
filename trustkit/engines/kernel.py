"""A step of one algorithm, written once for each kind of engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

R = TypeVar("R")


@dataclass(eq=False)
class Kernel(Generic[R]):
    """``Engine.run`` calls one of the two. ``cpu`` is first given the CpuEngine, and ``gpu`` the Device."""

    gpu: Callable[..., R]
    cpu: Callable[..., R] | None = None  # A step that only a device needs has none.
    takes_reordered: bool = False  # If not, it may count on a list holding only lower ids.
