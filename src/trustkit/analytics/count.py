"""The number of triangles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from trustkit import progress
from trustkit.arrays import Array
from trustkit.engines.base import Engine
from trustkit.engines.sinks import Sink
from trustkit.graph import Task
from trustkit.run.fallback import LEANER, leaner_if_need_be
from trustkit.run.state import Run
from trustkit.tasks import TaskId

R = TypeVar("R")
Work = Callable[[Engine, Task, str], R]


def _with_method(work: Work[R], method: str, engine: Engine, task: Task) -> tuple[R, str, bool]:
    chosen = engine.choose_method(task) if method == "auto" else method
    result, was_lean = leaner_if_need_be(engine, lambda engine: work(engine, task, chosen))
    return result, chosen, was_lean


def run_whole(run: Run, sink: Sink) -> Array:
    """A sink's outputs for a graph of one block, added up on the device."""

    def work(engine: Engine, task: Task, method: str) -> Array:
        return engine.intersect_whole(task.table, sink, method)

    progress.begin("counting")
    result, run.log.method, was_lean = _with_method(work, run.options.effective_method, run.engine, run.whole)
    if was_lean:
        run.log.fell_back(LEANER)
    return result


def run_tasks(run: Run, tasks: list[TaskId], work: Work[R]) -> Iterator[tuple[TaskId, R]]:
    """Each task's result. Under ``auto`` each task chooses its method, and ``run.log.method`` gets the commonest."""
    asked, used = run.options.effective_method, Counter[str]()
    for task, (result, method, was_lean) in run.results(tasks, partial(_with_method, work, asked)):
        used[method] += 1
        if was_lean:
            run.log.fell_back(LEANER)
        yield task, result
    run.log.method = used.most_common(1)[0][0] if used else asked.replace("auto", "trust")


def _count_task(engine: Engine, task: Task, method: str) -> int:
    return engine.count(task, method)


def count(run: Run) -> int:
    tasks, journal, total = run.tasks(), None, 0
    if run.store:
        from trustkit.scale.journal import Journal

        journal = Journal(run.store.files.manifest, run.splits)
        if done := [journal.finished[task] for task in tasks if task in journal.finished]:
            run.log.notes.append(f"resumed: {len(done):,} of {len(tasks):,} tasks were finished by an earlier run")
        tasks, total = [task for task in tasks if task not in journal.finished], sum(done)
    with run.timing():
        for task, found in run_tasks(run, tasks, _count_task):
            total += found
            if journal:
                journal.record(task, found)
    if journal:
        journal.discard()
    return total
