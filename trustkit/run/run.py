"""What an analytic is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.traits import Traits
from trustkit.graph.partition import Partition, ResidentPartition
from trustkit.graph.tasks import TaskId, Tasks
from trustkit.options import Options
from trustkit.run.log import Log
from trustkit.scale.budget import Budget
from trustkit.scale.demand import Demand
from trustkit.structures.payload import Payload
from trustkit.structures.report import Report
from trustkit.structures.task import Task
from trustkit.system import progress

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
