"""What an analytic is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import field
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from trustkit import progress
from trustkit.engines.base import Engine, Traits
from trustkit.graph import Report, Task
from trustkit.options import Options
from trustkit.payload import Payload
from trustkit.records import record
from trustkit.scale.demand import Demand
from trustkit.scale.plan import Budget
from trustkit.tasks import Partition, ResidentPartition, TaskId, Tasks

if TYPE_CHECKING:
    from trustkit.scale.store import Store

R = TypeVar("R")


class Needs(NamedTuple):
    """What a command asks of a run."""

    whole: bool = False  # a single block
    per_entry: int = 0  # bytes that a task's results take
    per_row: int = 0
    keeps_payload: bool = False  # all that a graph which is built already holds, asked for or not
    demand: Demand = Demand()


class Fallback(NamedTuple):
    """How a run goes on after a device has run out of memory."""

    outcome: str = ""
    is_lean: bool = False
    fewest_partitions: int = 1
    memory_share: float = 1  # of what the device reports free
    is_on_cpu: bool = False

    def __str__(self) -> str:
        return f"the device ran out of memory, so {self.outcome}"


@record
class Log:
    """What happened, for the summary. It is the only part of a run that changes."""

    reason: str = ""  # why auto took this engine
    method: str = ""  # the one that ran
    is_on_device: bool = False  # the tasks, here or on a cluster
    fallbacks: list[Fallback] = field(default_factory=list)
    fallbacks_told: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # about other inputs than the graph
    seconds: dict[str, float] = field(default_factory=lambda: {"read": 0.0, "prepare": 0.0, "count": 0.0})

    def fell_back(self, fallback: Fallback) -> None:
        if fallback not in self.fallbacks:
            self.fallbacks.append(fallback)

    @contextmanager
    def timing(self, engine: Engine, step: str) -> Iterator[None]:
        started = perf_counter()
        yield
        engine.synchronize()
        self.seconds[step] += perf_counter() - started


class Run(NamedTuple):
    options: Options
    partition: Partition
    splits: int
    traits: Traits  # of the engine that runs the tasks, which may be a cluster's
    budget: Budget
    log: Log
    stack: ExitStack  # is closed with the run
    store: Store | None = None

    @property
    def engine(self) -> Engine:
        """This process's."""
        return self.partition.engine

    @property
    def report(self) -> Report:
        return self.partition.report

    @property
    def payload(self) -> Payload:
        """What the blocks hold, which may be more than the options ask for."""
        return self.report.payload or Payload()

    @property
    def whole(self) -> Task:
        return Task.whole(self.partition.block((0, 0)))

    @property
    def is_one_task(self) -> bool:
        """Whether the graph is one block in this process's engine."""
        return isinstance(self.partition, ResidentPartition) and self.partition.n == self.splits == 1

    def tasks(self) -> Tasks:
        return Tasks(self.partition.entries, self.splits, self.partition.rows)

    def results(
        self, tasks: Tasks, work: Callable[[Engine, Task], R], at_vertices: np.ndarray | None = None
    ) -> Iterator[tuple[TaskId, R]]:
        results = self.partition.run(tasks, work, at_vertices)
        progress.begin("counting")
        return progress.track(results, len(tasks), "counting task") if len(tasks) > 1 else results

    def timing(self, step: str = "count") -> AbstractContextManager[None]:
        return self.log.timing(self.engine, step)
