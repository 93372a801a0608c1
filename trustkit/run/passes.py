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
from trustkit.graph import views
from trustkit.graph.tasks import TaskId, Tasks
from trustkit.run.log import LEANER
from trustkit.run.run import Run
from trustkit.structures.arrays import Array, ArrayModule
from trustkit.structures.block import Block
from trustkit.structures.task import Task
from trustkit.system import progress

if TYPE_CHECKING:
    from trustkit.graph.inspection import EntryValues

R = TypeVar("R")
Work = Callable[[Engine, Task, str], R]  # The last argument is the method.


def _attempt(work: Work[R], method: str, sink: Sink, engine: Engine, task: Task) -> tuple[R, str, bool]:
    """Returns one task's result, the method that gave it, and whether it took a second and leaner try.

    That try is far cheaper than starting the whole run again.
    """
    chosen = engine.choose_method(task, sink) if method == "auto" else method
    try:
        return work(engine, task, chosen), chosen, False
    except MemoryError:
        if not engine.traits.has_device:
            raise
    return work(engine.with_lean_memory(True), task, chosen), chosen, True


def _record(run: Run, method: str, was_lean: bool) -> None:
    run.log.method = method
    if was_lean:
        run.log.fell_back(LEANER)


def run_whole(run: Run, work: Work[R], sink: Sink = COUNT) -> R:
    """Does the work on a graph of one block."""
    progress.begin("counting")
    result, method, was_lean = _attempt(
        work, run.options.effective_method, sink, run.engine, Task.whole(run.graph.block)
    )
    _record(run, method, was_lean)
    return result


def whole_outputs(run: Run, sink: Sink, values: Array | None = None) -> Array:
    """Returns a sink's three outputs for a graph of one block, added up on the device. It reads ``values``."""
    return run_whole(run, lambda engine, task, method: engine.intersect_whole(task.table, sink, method, values), sink)


def run_tasks(
    run: Run, tasks: Tasks, work: Work[R], sink: Sink = COUNT, at_vertices: np.ndarray | None = None
) -> Iterator[tuple[TaskId, R]]:
    """Yields each task's result. Under ``auto`` each task chooses its method, and the log gets the commonest."""
    asked, used = run.options.effective_method, Counter[str]()
    results = run.partition.run(tasks, partial(_attempt, work, asked, sink), at_vertices)
    progress.begin("counting")
    if len(tasks) > 1:
        results = progress.track(results, len(tasks), "counting task")
    for task, (result, method, was_lean) in results:
        used[method] += 1
        _record(run, method, was_lean)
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
    """Yields each task's outputs, on the host. The sink reads each entry's ``values``, or else ``at_vertices``."""
    if at_vertices is not None:
        padded = np.pad(at_vertices, (0, -len(at_vertices) % run.partition.n))
        at_vertices = np.ascontiguousarray(padded.reshape(-1, run.partition.n).T)
    return run_tasks(run, run.tasks(), partial(_sink_task, sink, values), sink, at_vertices)


class VertexTotals:
    """Gathers what the blocks know of the vertices."""

    def __init__(self, run: Run, dtype: type, width: int = 1) -> None:
        # Row-major order is the inner ids' order.
        self._totals: np.ndarray = np.zeros((run.partition.block_vertices, run.partition.n, width), dtype)
        self.by_inner_id = self._totals.reshape(-1)[: width * run.report.connected_vertices]

    def add(self, residues: tuple[int, ...], parts: list[np.ndarray]) -> None:
        for residue, part in zip(residues, parts, strict=True):
            self._totals[:, residue] += part.reshape(-1, self._totals.shape[2])


def total(run: Run, sink: Sink, values: EntryValues | None = None) -> Array:
    """Adds up a sink that has a cell for each vertex, or for the task. The result is where ``run.xp`` says."""
    if run.is_one_task:
        return whole_outputs(run, sink, values and values_in(run.engine.xp, run.graph.block, values))
    if sink.per == "task":
        return sum((parts[0] for _, parts in task_outputs(run, sink, values)), np.zeros(sink.width, sink.dtype))
    totals = VertexTotals(run, sink.dtype, sink.width)
    for task, parts in task_outputs(run, sink, values):
        totals.add(task.residues, parts)
    return totals.by_inner_id


def _sums_in(values: EntryValues, engine: Engine, block: Block) -> tuple[Array, Array]:
    return engine.sum_at_ends(block, values_in(engine.xp, block, values).astype(np.float64, copy=False))


def _host_sums_in(values: EntryValues | None, engine: Engine, block: Block) -> list[np.ndarray]:
    if values:
        return [engine.to_host(part) for part in _sums_in(values, engine, block)]
    return [engine.to_host(part.astype(np.int32)) for part in (block.lengths(), engine.count_ids(block))]


def _sums_over_blocks(run: Run, values: EntryValues | None) -> tuple[Array, Array]:
    partition, totals = run.partition, [VertexTotals(run, np.float64 if values else np.int64) for _ in range(2)]
    sums = partition.map_blocks_on_engine(partial(_host_sums_in, values))
    for place, parts in zip(partition.places, sums, strict=True):
        for end, residue, part in zip(totals, place, parts, strict=True):
            end.add((residue,), [part])
    return totals[0].by_inner_id, totals[1].by_inner_id


def sums_by_end(run: Run, values: EntryValues) -> tuple[Array, Array]:
    """Returns two sums for each vertex: of the values of its edges to lower ids, and of those to higher ones."""
    return _sums_in(values, run.engine, run.graph.block) if run.is_one_task else _sums_over_blocks(run, values)


def sum_at_vertices(run: Run, values: EntryValues) -> Array:
    lower, higher = sums_by_end(run, values)
    lower += higher
    return lower


def degrees_in(run: Run) -> Array:
    """Returns each connected vertex's degree, where ``run.xp`` says. The array may be shared."""
    if run.is_one_task:
        return views.degrees(run.graph)
    lower, higher = _sums_over_blocks(run, None)
    lower += higher
    return lower
