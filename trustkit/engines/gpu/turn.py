"""Hashes the middle vertex for the edges where that pays (kernels/engines/gpu/turn.cu).

For an edge u->v the pivot reads all of v's list. It could instead hash that list, and read only the part of row u that
lies before v, which is far shorter if v has the far higher degree. That needs the edges grouped by v. Grouping them all
costs about what it saves, so only the edges to the first rows are turned. They save the most, and with so few groups
the writes stay in the cache.

The turned edges make a task of their own for the same hashing kernels. It has only tails: a row is a stretch of one
v's edges, and an entry of its walk stands for a part of some row u.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.index import Index, task_arguments
from trustkit.engines.gpu.plan import Plan
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.gpu.tuning import LANES
from trustkit.engines.shared_files import TURN
from trustkit.structures.task import Task

_IS_TURNED_TASK = -1  # task.cuh knows such a task by this number of turned rows.


class TurnedTask(NamedTuple):
    arguments: Arguments  # These are TASK_PARAMETERS.
    lists: Arguments  # These are LIST_PARAMETERS.
    rows: int


def turn_edges(device: Device, task: Task, index: Index) -> TurnedTask:
    xp, kernels, plan, blocks = device.xp, device.tuning.kernels, index.plan, task_arguments(task, index)
    rows = plan.leading_rows or task.walk.vertices
    counts = xp.zeros(plan.turned_rows + 1, dtype=np.uint32)
    device.launch_resident(TURN, "count_turned", LANES * rows, *blocks, np.int32(rows), counts)
    bounds = xp.cumsum(counts, dtype=np.uint32)
    parts = xp.empty(int(bounds[-1]), dtype=np.uint64)
    device.launch_resident(TURN, "place_turned", LANES * rows, *blocks, np.int32(rows), bounds, parts)

    stretches = plan.turned_rows + len(parts) // kernels.longest_warp_row
    tables, walks = (xp.empty(stretches, dtype=np.uint64) for _ in range(2))
    listed = xp.empty(kernels.row_classes * stretches, dtype=np.int32)
    lists = listed, xp.zeros(kernels.row_classes, dtype=np.uint64), np.int32(stretches)
    device.launch_for_each(
        TURN, "list_stretches", stretches, kernels.row_threads, *blocks, bounds, tables, walks, *lists
    )

    of_tails = replace(
        index, plan=Plan(stretches, stretches, turned_rows=_IS_TURNED_TASK), tails=(tables, walks, parts)
    )
    return TurnedTask(task_arguments(Task(task.scan, task.walk, task.table, diagonal=1), of_tails), lists, stretches)
