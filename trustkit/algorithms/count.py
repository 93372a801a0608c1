"""The number of triangles.

Vertices are ranked by degree and each edge points to its heavier end, so a triangle has one form: u->v, u->w, v->w.
It is found once, as the w that the lists of u and v share. The engines do that by TRUST's hashing or by the pivot
(docs/algorithm.md). A partition's tasks are independent, so their counts simply add up, and those of a store are
journalled so that a killed run resumes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from trustkit.algorithms.algorithm import ANYWHERE, Algorithm, Result, Screen, TriangleFigures
from trustkit.engines.engine import Engine
from trustkit.engines.kernel import Kernel
from trustkit.graph.selftest import TRIANGLES, Finding
from trustkit.run.outcome import Outcome
from trustkit.run.passes import run_tasks, run_whole
from trustkit.run.run import Run
from trustkit.structures.block import Block
from trustkit.structures.task import Task

if TYPE_CHECKING:
    from trustkit.engines.gpu.device import Device


def _count_task(engine: Engine, task: Task, method: str) -> int:
    return engine.count(task, method)


def _count_store(run: Run, manifest: dict[str, object]) -> int:
    from trustkit.scale.journal import Journal

    tasks, journal = run.tasks(), Journal(manifest, run.splits)
    if done := {task: journal.finished[task] for task in tasks if task in journal.finished}:
        run.log.notes.append(f"resumed: {len(done):,} of {len(tasks):,} tasks were finished by an earlier run")
    triangles = sum(done.values())
    for task, found in run_tasks(run, replace(tasks, finished=frozenset(done)), _count_task):
        triangles += found
        journal.record(task, found)
    journal.discard()
    return triangles


def triangles_in(run: Run) -> int:
    with run.timing():
        if run.store:
            return _count_store(run, run.store.files.manifest)
        if run.is_one_task and run.report.edges:
            return run_whole(run, _count_task)
        return sum(found for _, found in run_tasks(run, run.tasks(), _count_task))


def _by_each_plan(device: Device, block: Block) -> Iterator[Finding]:
    """Counts by the plans that the pivot would choose only for other graphs than the self-test's."""
    from trustkit.engines.gpu.pivot import run_pivot
    from trustkit.engines.gpu.plan import Plan

    rows = block.vertices
    plans = {
        "filters": Plan(rows, filters=True),
        "merging": Plan(rows, merges=True),
        "turned edges": Plan(rows, short_offsets=True, turned_rows=rows // 8),
    }
    for name, plan in plans.items():
        run_pivot(device, Task.whole(block), "Count", outputs := device.outputs(), plan)
        yield f"pivot with {name}", int(outputs.total[0]), TRIANGLES


class Count(Algorithm):
    """Count the triangles exactly.

    Direction, loops and repeated edges are ignored.
    """

    function = "count_triangles"
    takes = ("method", "reorder", *ANYWHERE)
    result = Result("int")
    command_example = "count edges.csv.gz"
    python_example = """
        >>> count_triangles([("a", "b"), ("b", "c"), ("c", "a")])
        1
    """

    def compute(self, run: Run) -> Outcome[TriangleFigures]:
        return Outcome(run, {"triangles": triangles_in(run)})

    def for_python(self, outcome: Outcome[TriangleFigures]) -> int:
        return outcome.figures["triangles"]

    def show(self, figures: TriangleFigures, screen: Screen) -> None:
        screen.line(str(figures["triangles"]))

    @staticmethod
    def self_test(engine: Engine, block: Block) -> Iterable[Finding]:
        return engine.run(Kernel(gpu=_by_each_plan), block) if engine.traits.has_device else ()
