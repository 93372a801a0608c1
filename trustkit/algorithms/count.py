"""The number of triangles.

Vertices are ranked by degree and each edge points to its heavier end, so a triangle has one form: u->v, u->w, v->w.
It is found once, as the w that the lists of u and v share. The engines do that by TRUST's hashing or by the pivot
(docs/algorithm.md). A partition's tasks are independent, so their counts simply add up, and those of a store are
journalled so that a killed run resumes.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import comb

import numpy as np

from trustkit.algorithms.kit import (
    ANYWHERE, SPOKES, TRIANGLES, TRUST, Algorithm, Block, Device, Engine, Family, Finding, Kernel, Outcome, Result, Run,
    Task, TriangleFigures, run_tasks, run_whole,
)  # fmt: skip
from trustkit.engines.shared_files import INDEX, PIVOT, TURN
from trustkit.graph.selftest import clique_and_wheel


_LARGE_CLIQUE = 140  # It has lists of every class of length.
_PAST_HUBS = 1 << 17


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


def _check_count(method: str, engine: Engine, small: Block) -> Iterator[Finding]:
    block, triangles = clique_and_wheel(engine, _LARGE_CLIQUE), comb(_LARGE_CLIQUE, 3) + SPOKES
    yield method, engine.count(Task.whole(block), method), triangles
    if method == "pivot":
        # As they are, the clique's vertices are all hubs, and never reach the pivot's hash tables.
        offsets, ids = np.pad(engine.to_host(block.offsets), (_PAST_HUBS, 0)), engine.to_host(block.ids) + _PAST_HUBS
        shifted = Block(offsets, ids).map(engine.to_device)
        yield "pivot without hubs", engine.count(Task.whole(shifted), method), triangles
        yield from engine.run(Kernel(gpu=_by_each_plan), small) if engine.traits.has_device else ()


COUNTING = (
    Family("count-trust", (TRUST,), partial(_check_count, "trust"), ("trust",)),
    Family("count-pivot", (PIVOT["Count"], INDEX, TURN), partial(_check_count, "pivot"), ("pivot",)),
)


class Count(Algorithm):
    """Count the triangles exactly.

    Direction, loops and repeated edges are ignored.
    """

    function = "count_triangles"
    takes = ("method", "reorder", *ANYWHERE)
    families = COUNTING
    result = Result("int", figure="triangles")
    command_example = "count edges.csv.gz"
    python_example = """
        >>> count_triangles([("a", "b"), ("b", "c"), ("c", "a")])
        1
    """

    def compute(self, run: Run) -> Outcome[TriangleFigures]:
        return Outcome(run, {"triangles": triangles_in(run)})
