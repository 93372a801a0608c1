"""The number of triangles."""

from collections import Counter
from functools import partial

from trustkit.engines.base import Engine
from trustkit.graph import Task
from trustkit.scale.run import Run


def method_for(engine: Engine, task: Task, method: str) -> str:
    return engine.choose_method(task) if method == "auto" else method


def usual_method(run: Run, used: Counter[str]) -> str:
    """Under ``auto`` each task chooses for itself; the summary names the commonest choice."""
    return next((name for name, _ in used.most_common(1)), run.options.effective_method.replace("auto", "trust"))


def _count_task(method: str, engine: Engine, task: Task) -> tuple[int, str]:
    method = method_for(engine, task, method)
    return engine.count(task, method), method


def count(run: Run) -> int:
    tasks, journal, total = run.tasks(), None, 0
    if run.store:
        from trustkit.scale.journal import Journal

        journal = Journal(run.store.files.manifest, run.splits)
        if done := [journal.finished[task] for task in tasks if task in journal.finished]:
            run.notes.append(f"resumed: {len(done):,} of {len(tasks):,} tasks were finished by an earlier run")
        tasks, total = [task for task in tasks if task not in journal.finished], sum(done)
    used: Counter[str] = Counter()
    with run.timing():
        for task, (found, method) in run.results(tasks, partial(_count_task, run.options.effective_method)):
            total += found
            used[method] += 1
            if journal:
                journal.record(task, found)
    if journal:
        journal.discard()
    run.method = usual_method(run, used)
    return total
