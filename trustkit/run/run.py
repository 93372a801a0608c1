"""What an algorithm is given: a graph that is ready for its tasks, and the means to run them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.traits import Traits
from trustkit.graph.building.memory_executor import split_graph
from trustkit.graph.graph import Graph
from trustkit.graph.partition import Partition, ResidentPartition
from trustkit.graph.tasks import Tasks
from trustkit.options import RunOptions
from trustkit.run.log import Log
from trustkit.scale.budget import Budget
from trustkit.structures.arrays import NUMPY, Array, ArrayModule
from trustkit.structures.groups import Groups
from trustkit.structures.payload import Payload
from trustkit.structures.report import Report

if TYPE_CHECKING:
    from trustkit.graph.events.log import EventLog
    from trustkit.scale.cluster import Cluster
    from trustkit.scale.store import Store

R = TypeVar("R")


class Run(NamedTuple):
    options: RunOptions
    partition: Partition
    splits: int
    traits: Traits  # of the engine that runs the tasks, which may be a cluster's
    budget: Budget
    log: Log
    stack: ExitStack  # is closed with the run
    store: Store | None = None
    cluster: Cluster | None = None

    @property
    def engine(self) -> Engine:
        """Returns this process's engine. A cluster's workers have their own."""
        return self.partition.engine

    @property
    def report(self) -> Report:
        return self.partition.report

    @property
    def payload(self) -> Payload:
        """Returns what the blocks hold, which may be more than the options ask for."""
        return self.report.payload or Payload()

    @property
    def graph(self) -> Graph:
        """Returns the graph of a run that has a single block."""
        return self.partition.as_graph()

    @property
    def groups(self) -> Groups | None:
        return self.partition.labels.groups

    @property
    def events(self) -> EventLog:
        """Returns the events of a run that has --time."""
        assert self.partition.events is not None
        return self.partition.events

    @property
    def given_rows(self) -> Array | None:
        return self.partition.given_rows if isinstance(self.partition, ResidentPartition) else None

    def on(self, derived: Graph) -> Run:
        """Returns this run, but on a graph that was derived from its own, as one task in this process."""
        here = self.engine.traits
        return self._replace(partition=split_graph(derived, 1), splits=1, traits=here, store=None, cluster=None)

    @property
    def is_one_task(self) -> bool:
        """Tells whether the graph is one block in this process's engine."""
        return isinstance(self.partition, ResidentPartition) and self.partition.n == self.splits == 1

    @property
    def xp(self) -> ArrayModule:
        """Returns the array module of results by vertex: the engine's for one task, and otherwise NumPy."""
        return self.engine.xp if self.is_one_task else NUMPY

    def on_host(self, array: Array) -> np.ndarray:
        return array if isinstance(array, np.ndarray) else self.engine.to_host(array)

    def tasks(self) -> Tasks:
        return Tasks(self.partition.entries, self.splits, self.partition.block_vertices)

    def in_sessions(self, batches: Iterator[R]) -> Iterator[R]:
        """Computes each batch in a session of its own, since the caller's program runs between two of them."""
        while True:
            with self.timing(), self.engine.session():
                if (batch := next(batches, None)) is None:
                    return
            yield batch

    def timing(self, step: str = "count") -> AbstractContextManager[None]:
        return self.log.timing(self.engine, step)
