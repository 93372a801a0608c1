"""Walks every cycle, in tasks of bounded size. Listings do so on both engines, and so do some of a GPU's counts.

A task is the start of a path, and one thread walks all that follows from it. A first walk only measures. If that runs
out of steps, the task gives its place to one task for each next leg. So no thread is left alone with a hub, no launch
is long, and a batch's size is known before it is written. The cycles keep their order, however the tasks are split.

The same walk serves arcs and events. kernels/algorithms/cycle_walk.cuh has it.
"""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from trustkit.algorithms.kit import (
    Arguments, Array, ArrayModule, CudaFile, Device, Engine, Kernel, progress, running_total,
)  # fmt: skip


LONGEST = 32  # The kernels keep a path in arrays of this size.
WALK_THREADS = 128
# A task is a row of int64s. Its state is its number of cycles, or else _UNMEASURED less its number of children.
_STATE, _SIZE, _ORIGIN, _LEGS = range(4)
_UNMEASURED = -1
# A card has many slow threads, and so takes more tasks and shorter ones.
_CPU_STEPS, _GPU_STEPS = 1 << 14, 1 << 9
_FIRST_TASKS, _CPU_CELLS, _GPU_CELLS = 1 << 8, 1 << 18, 1 << 23
_FEW_PROBES, _MANY_PROBES = 1 << 7, 1 << 14
_DOUBT = 1000  # A few probes may fall short by such a factor.


class Step(IntEnum):
    """Says what a kernel does with each task. The kernels have the same numbers."""

    MEASURE = 0
    SPLIT = 1
    WRITE = 2
    TALLY = 3
    PROBE = 4


class Batch(NamedTuple):
    """Holds the tasks of one call of a kernel."""

    step: Step
    tasks: Array
    places: Array  # Each task's rows in ``out`` start here.
    out: Array
    shortest: int
    longest: int
    budget: int  # A measuring walk gives up after so many steps.

    def launch(self, device: Device, file: CudaFile, kernel: str, *space: Array | np.integer) -> None:
        count = len(self.tasks)
        limits = map(np.int32, (self.shortest, self.longest, self.budget))
        own: Arguments = self.tasks, np.int64(count), self.places, self.out, *limits
        device.launch_for_each(file, f"{kernel}<{self.step}>", count, WALK_THREADS, *space, *own)


def walk_kernels(name: str) -> tuple[str, ...]:
    return tuple(f"{name}<{step}>" for step in Step)


class Forecast(NamedTuple):
    cycles: float = 0
    paths: float = 0  # These are two legs short of the longest cycle, or more.


class Walker(NamedTuple):
    """Measures, splits and walks the tasks of one space, which is a graph's arcs or a timeline's events."""

    engine: Engine
    kernel: Kernel[None]  # It is given the space and a Batch.
    space: object
    lengths: range
    roots: int  # So many legs may be a cycle's first.
    # Given int64 numbers below ``roots``, it returns the origins and the legs of those that are worth a walk.
    rooted: Callable[[Array], tuple[Array, Array]]

    @property
    def _xp(self) -> ArrayModule:
        return self.engine.xp

    @property
    def _cells(self) -> int:
        return _GPU_CELLS if self.engine.traits.has_device else _CPU_CELLS

    def _run(self, step: Step, tasks: Array, places: Array | None = None, shape: tuple[int, int] = (0, 0)) -> Array:
        out = self._xp.empty(shape, dtype=np.int64)
        places = self._xp.empty(0, dtype=np.int64) if places is None else places
        budget = _GPU_STEPS if self.engine.traits.has_device else _CPU_STEPS
        batch = Batch(step, tasks, places, out, self.lengths[0], self.lengths[-1], budget)
        self.engine.run(self.kernel, self.space, batch)
        return out

    def _tasks(self, numbers: Array) -> Array:
        origins, legs = self.rooted(numbers)
        tasks = self._xp.full((len(legs), _LEGS + self.lengths[-1]), _UNMEASURED, dtype=np.int64)
        tasks[:, _SIZE], tasks[:, _ORIGIN], tasks[:, _LEGS] = 1, origins, legs
        return tasks

    def _leading(self, places: Array, most: int) -> int:
        """Returns how many tasks end by this place, and at least one."""
        return max(int(self._xp.count_nonzero(places <= most)) - 1, 1)

    def _measured(self, room: int) -> Iterator[Array]:
        """Yields the tasks that have cycles, in order. It takes ``room`` of them at first, and then ever more."""
        xp, keep, width = self._xp, self.engine.keep, _LEGS + self.lengths[-1]
        most = self._cells // width
        for first in range(0, self.roots, most):
            last = min(first + most, self.roots)
            progress.report(first / self.roots)
            waiting = [self._tasks(xp.arange(first, last, dtype=np.int64))]
            while waiting:
                tasks = waiting.pop()
                waiting += [tasks[room:]] if len(tasks) > room else []
                self._run(Step.MEASURE, tasks := tasks[:room])
                states = tasks[:, _STATE]
                if int(xp.count_nonzero(states < 0)):
                    # A task that ran out of steps gives way to its children, and one without cycles is dropped.
                    places = running_total(xp, xp.where(states < 0, _UNMEASURED - states, xp.minimum(states, 1)))
                    taken = self._leading(places, most)
                    waiting += [tasks[taken:]] if taken < len(tasks) else []
                    waiting.append(self._run(Step.SPLIT, tasks[:taken], places, (int(places[taken]), width)))
                    continue
                room = min(2 * room, most)
                if len(useful := xp.flatnonzero(states)):
                    waiting = list(map(keep, waiting))
                    yield keep(tasks.take(useful, axis=0))

    def tally(self) -> None:
        """Lets the space add up every cycle."""
        for tasks in self._measured(self._cells):
            self._run(Step.TALLY, tasks)

    def cycles(self) -> Iterator[Array]:
        """Yields rows of int64s: a cycle's ways, and what the space writes for each leg, filled up with -1.

        The engine's session may end between two batches.
        """
        width = 1 + self.lengths[-1]
        for tasks in self._measured(_FIRST_TASKS):
            while len(tasks):
                places = running_total(self._xp, tasks[:, _STATE])
                taken = self._leading(places, self._cells // width)
                yield self._run(Step.WRITE, tasks[:taken], places, (int(places[taken]), width))
                tasks = tasks[taken:]

    def _probed(self, probes: int) -> Forecast:
        tasks = self._tasks(self.engine.to_device(np.random.default_rng(0).integers(self.roots, size=probes)))
        found = self.engine.to_host(self._run(Step.PROBE, tasks, shape=(len(tasks), 2)))
        return Forecast(*(found.sum(axis=0, dtype=np.float64) * self.roots / probes).tolist())

    def forecast(self, many: Forecast) -> Forecast:
        """Follows random paths (Knuth, Math. Comp. 29, 1975), and only a few unless there might be so many in all."""
        if not self.roots:
            return Forecast()
        rough = self._probed(_FEW_PROBES)
        if rough.cycles * _DOUBT < many.cycles and rough.paths * _DOUBT < many.paths:
            return rough
        return self._probed(min(_MANY_PROBES, 4 * self.roots))
