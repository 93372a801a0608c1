"""The number of triangles."""

from __future__ import annotations

from dataclasses import replace

from trustkit.analytics.passes import run_tasks
from trustkit.engines.engine import Engine
from trustkit.run.run import Run
from trustkit.structures.task import Task


def _count_task(engine: Engine, task: Task, method: str) -> int:
    return engine.count(task, method)


def count(run: Run) -> int:
    tasks, journal, total = run.tasks(), None, 0
    if run.store:
        from trustkit.scale.journal import Journal

        journal = Journal(run.store.files.manifest, run.splits)
        if done := {task: journal.finished[task] for task in tasks if task in journal.finished}:
            run.log.notes.append(f"resumed: {len(done):,} of {len(tasks):,} tasks were finished by an earlier run")
        tasks, total = replace(tasks, finished=frozenset(done)), sum(done.values())
    with run.timing():
        for task, found in run_tasks(run, tasks, _count_task):
            total += found
            if journal:
                journal.record(task, found)
    if journal:
        journal.discard()
    return total
