"""Passes over a run's triangles and over its edges, whether it has one block or many."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.sink import COUNT, Sink
from trustkit.graph.tasks import TaskId, Tasks
from trustkit.run.fallback import LEANER, leaner_if_need_be
from trustkit.run.run import Run
from trustkit.structures.arrays import NUMPY, Array, ArrayModule
from trustkit.structures.block import Block
from trustkit.structures.task import Task
from trustkit.system import progress

if TYPE_CHECKING:
    from trustkit.graph.inspection import EntryValues

R = TypeVar("R")
Work = Callable[[Engine, Task, str], R]


def _with_method(work: Work[R], method: str, sink: Sink | None, engine: Engine, task: Task) -> tuple[R, str, bool]:
    chosen = engine.choose_method(task, sink or COUNT) if method == "auto" else method
    if sink and sink.reads_inputs and not engine.has_kernel(sink, chosen):
        chosen = "trust"
    result, was_lean = leaner_if_need_be(engine, lambda engine: work(engine, task, chosen))
    return result, chosen, was_lean


def run_whole(run: Run, sink: Sink, values: Array | None = None) -> Array:
    """A sink's outputs for a graph of one block, added up on the device. ``values`` are what it reads."""

    def work(engine: Engine, task: Task, method: str) -> Array:
        return engine.intersect_whole(task.table, sink, method, values)

    progress.begin("counting")
    result, run.log.method, was_lean = _with_method(work, run.options.effective_method, sink, run.engine, run.whole)
    if was_lean:
        run.log.fell_back(LEANER)
    return result


def run_tasks(
    run: Run, tasks: Tasks, work: Work[R], sink: Sink | None = None, at_vertices: np.ndarray | None = None
) -> Iterator[tuple[TaskId, R]]:
    """Each task's result. Under ``auto`` each task chooses its method, and ``run.log.method`` gets the commonest."""
    asked, used = run.options.effective_method, Counter[str]()
    for task, (result, method, was_lean) in run.results(tasks, partial(_with_method, work, asked, sink), at_vertices):
        used[method] += 1
        if was_lean:
            run.log.fell_back(LEANER)
        yield task, result
    run.log.method = used.most_common(1)[0][0] if used else asked.replace("auto", "trust")


def values_in(xp: ArrayModule, block: Block, values: EntryValues) -> Array:
    assert block.payload is not None
    return xp.ascontiguousarray(values(xp, block.payload))


def _sink_task(sink: Sink, values: EntryValues | None, engine: Engine, task: Task, method: str) -> list[np.ndarray]:
    if values:
        blocks = task.table, task.walk, task.scan
        inputs = {id(block): values_in(engine.xp, block, values) for block in dict.fromkeys(blocks)}
        task = replace(task, inputs=tuple(inputs[id(block)] for block in blocks))
    return [engine.to_host(found) for found in engine.intersect(task, sink, method)[1:]]


def task_outputs(
    run: Run, sink: Sink, values: EntryValues | None = None, at_vertices: np.ndarray | None = None
) -> Iterator[tuple[TaskId, list[np.ndarray]]]:
    """On the host. The sink reads ``values`` of each entry, or ``at_vertices``, which are by inner id."""
    if at_vertices is not None:
        padded = np.pad(at_vertices, (0, -len(at_vertices) % run.partition.n))
        at_vertices = np.ascontiguousarray(padded.reshape(-1, run.partition.n).T)
    return run_tasks(run, run.tasks(), partial(_sink_task, sink, values), sink, at_vertices)


def xp_of(run: Run) -> ArrayModule:
    """Where the results by vertex are: on the engine's device for one task, and otherwise on the host."""
    return run.engine.xp if run.is_one_task else NUMPY


class VertexTotals:
    """Gathers what the blocks know of the vertices."""

    def __init__(self, run: Run, dtype: type) -> None:
        # Row-major order is the inner ids' order.
        self._totals: np.ndarray = np.zeros((run.partition.rows, run.partition.n), dtype)
        self.by_inner_id = self._totals.reshape(-1)[: run.report.connected_vertices]

    def add(self, residues: tuple[int, ...], parts: list[np.ndarray]) -> None:
        for residue, part in zip(residues, parts, strict=True):
            self._totals[:, residue] += part


def total(run: Run, sink: Sink, values: EntryValues | None = None) -> Array:
    """Of a sink with a cell for each vertex, or for the task. It is where ``xp_of`` says."""
    if run.is_one_task:
        return run_whole(run, sink, values and values_in(run.engine.xp, run.whole.table, values))
    if sink.per == "task":
        return sum((parts[0] for _, parts in task_outputs(run, sink, values)), np.zeros(sink.width, sink.dtype))
    totals = VertexTotals(run, sink.dtype)
    for task, parts in task_outputs(run, sink, values):
        totals.add(task.residues, parts)
    return totals.by_inner_id


def _sums_in(values: EntryValues | None, engine: Engine, block: Block) -> tuple[Array, Array]:
    if values:
        return engine.sum_at_ends(block, values_in(engine.xp, block, values).astype(np.float64, copy=False))
    return block.lengths(), engine.count_ids(block)


def _host_sums_in(values: EntryValues | None, engine: Engine, block: Block) -> list[np.ndarray]:
    return [engine.to_host(part if values else part.astype(np.int32)) for part in _sums_in(values, engine, block)]


def sums_by_end(run: Run, values: EntryValues | None = None) -> tuple[Array, Array]:
    """For each vertex, the values of its edges to lower ids, and of those to higher ones. Without values, how many."""
    if run.is_one_task:
        return _sums_in(values, run.engine, run.whole.table)
    partition, totals = run.partition, [VertexTotals(run, np.float64 if values else np.int64) for _ in range(2)]
    for place, parts in zip(
        partition.places, partition.map_blocks_on_engine(partial(_host_sums_in, values)), strict=True
    ):
        for end, residue, part in zip(totals, place, parts, strict=True):
            end.add((residue,), [part])
    return totals[0].by_inner_id, totals[1].by_inner_id


def sum_at_vertices(run: Run, values: EntryValues | None = None) -> Array:
    """Without values, the degrees."""
    lower, higher = sums_by_end(run, values)
    lower += higher
    return lower
