"""What happened during a run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from trustkit.engines.engine import Engine


class Fallback(NamedTuple):
    """Describes how a run goes on after a device has run out of memory."""

    outcome: str = ""
    is_lean: bool = False
    fewest_partitions: int = 1
    memory_share: float = 1  # of what the device reports free
    is_on_cpu: bool = False

    def __str__(self) -> str:
        return f"the device ran out of memory, so {self.outcome}"


LEANER = Fallback("a leaner method was used", is_lean=True)
ON_CPU = Fallback("the cpu engine took over", is_on_cpu=True)


@dataclass(eq=False)
class Log:
    """Holds what happened, for the summary. It is the only part of a run that changes."""

    reason: str = ""  # why auto took this engine
    method: str = ""  # the one that ran
    is_on_device: bool = False  # the tasks, here or on a cluster
    fallbacks: list[Fallback] = field(default_factory=list)
    fallbacks_told: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: {"read": 0.0, "prepare": 0.0, "count": 0.0})

    def fell_back(self, fallback: Fallback) -> None:
        if fallback not in self.fallbacks:
            self.fallbacks.append(fallback)

    @contextmanager
    def timing(self, engine: Engine, step: str) -> Iterator[None]:
        """Adds the time to a step. What is timed within it does not count twice."""
        started, before = perf_counter(), self.seconds[step]
        yield
        engine.synchronize()
        self.seconds[step] = before + perf_counter() - started
