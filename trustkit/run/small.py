"""Opens a run on a few rows of ids from 0, for callers that do so thousands of times.

Reading, planning and starting threads would each take longer than the work itself, and there is nothing to decide.
"""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from trustkit.engines import create_engine
from trustkit.graph.kept_views import KeptViews
from trustkit.graph.partition import ResidentPartition
from trustkit.options import RunOptions
from trustkit.run.log import Log
from trustkit.run.run import Run
from trustkit.scale.budget import Budget
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report
from trustkit.system.thread_pool import ThreadPool

_MOST_ROWS = _MOST_VERTICES = 1 << 11
_ENGINE, _BUDGET = create_engine("cpu", ThreadPool(1)), Budget(None)


def small_run(ends: np.ndarray, vertices: int, options: RunOptions) -> Run | None:
    """Takes a row of sources above a row of targets. Returns None unless they are few, valid, and meant for the CPU."""
    if options.engine not in ("auto", "cpu") or options.payload or options.progress:
        return None
    if not 0 < ends.shape[1] <= _MOST_ROWS or vertices > _MOST_VERTICES or ends.min() < 0 or ends.max() >= vertices:
        return None
    pairs, degrees = ends.T.astype(np.int32, order="C").reshape(-1), np.zeros(vertices, np.uint32)
    loops = _ENGINE.add_degrees([pairs], degrees)
    order, rank, connected = _ENGINE.rank(degrees)
    given, block = rank.take(pairs), _ENGINE.sort([pairs], rank, connected)
    report = Report(vertices, vertices - connected, block.entries, loops, ends.shape[1] - loops - block.entries)
    declared = (range(vertices),) if len(order) < vertices else ()
    labels, views = Labels(lambda: order.astype(np.int64), declared), KeptViews()
    views.limit = _BUDGET.limit
    partition = ResidentPartition(_ENGINE, np.array([[block.entries]]), labels, report, {0: block}, views, given)
    return Run(options, partition, splits=1, traits=_ENGINE.traits, budget=_BUDGET, log=Log(), stack=ExitStack())
