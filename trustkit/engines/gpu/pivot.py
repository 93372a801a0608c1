"""Launches the pivot's kernels (kernels/engines/gpu/pivot.cu). Only a few counts come back to the host."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.gpu.device import Device, Outputs, check_row_lengths
from trustkit.engines.gpu.index import Index, build_index, survey, task_arguments, widen_counters
from trustkit.engines.gpu.plan import Plan, choose_plan, list_capacity, most_scratch_bytes
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.gpu.tuning import LANES, MOST_BLOCK_ENTRIES, Tuning
from trustkit.engines.gpu.turn import turn_edges
from trustkit.engines.shared_files import PIVOT
from trustkit.errors import CapacityError
from trustkit.structures.block import Block, require_ranked
from trustkit.structures.task import Task
from trustkit.wording import flag

_VECTOR_BYTES = 16
_HUB_ROWS_PER_WARP = 2
# A whole graph's plans, by sink and tuning, last as long as its block. A loaded graph is thus surveyed once.
_kept_plans: WeakKeyDictionary[Block, dict[tuple[str, Tuning], Plan]] = WeakKeyDictionary()


def plan_pivot(device: Device, task: Task, sink: str) -> Plan:
    tuning, most = device.tuning, most_scratch_bytes(task, device.tuning)
    free = device.runtime.free_memory(most)
    is_whole = task.table is task.walk is task.scan and task.splits == 1 and not task.diagonal
    # A plan that was made with less than all the memory that it could want suits only this moment.
    plans = _kept_plans.setdefault(task.table, {}) if is_whole and free >= most else {}
    if (sink, tuning) not in plans:
        plans[sink, tuning] = choose_plan(task, sink, survey(device, task, sink), tuning, free)
    return plans[sink, tuning]


def _aligned(device: Device, task: Task) -> Task:
    """Returns the task with any ids that are read in vectors on a vector's boundary, where a view may not start."""
    copies = {
        block: Block(block.offsets, block.ids.copy())
        for block in (task.table, task.scan)
        if device.runtime.address(block.ids) % _VECTOR_BYTES
    }
    if not copies:
        return task
    table, walk, scan = (copies.get(block, block) for block in (task.table, task.walk, task.scan))
    return replace(task, table=table, walk=walk, scan=scan)


def _run_hubs(device: Device, task: Task, index: Index, sink: str, file: CudaFile, results: Arguments) -> None:
    plan, threads = index.plan, device.tuning.kernels.hub_threads
    if sink == "Count":
        kernel, items = "count_hub_triangles", plan.leading_rows << plan.hub_lane_bits
        results = index.table_words, np.int32(plan.hub_lane_bits), *results
    else:
        kernel, items = "credit_hub_triangles", plan.leading_rows * LANES // _HUB_ROWS_PER_WARP
    arguments = *task_arguments(task, index), *results
    device.launch_for_each(file, f"{kernel}<{sink}>", items, threads, *arguments)


def _run_listed(device: Device, file: CudaFile, sink: str, most_rows: int, arguments: Arguments) -> None:
    kernels = device.tuning.kernels
    for kernel, threads, team in (
        (f"intersect_long_rows<{sink}>", kernels.long_threads, kernels.long_threads),
        (f"intersect_groups<{sink}>", kernels.group_threads, LANES),
    ):
        if most_rows:
            device.launch(file, kernel, device.grid(file, kernel, threads, most_rows, team), threads, *arguments)


def _vector_arguments(block: Block, index: Index, narrow_vectors: int) -> Arguments:
    """Returns the VECTOR_PARAMETERS of kernels/engines/gpu/probe.cuh."""
    return index.narrow, np.uint32(narrow_vectors), np.int64(block.entries // 4 * 4)


def _run_rows(device: Device, task: Task, index: Index, sink: str, file: CudaFile, results: Arguments) -> None:
    """Launches the kernels for the rows' tails, in windows of rows where there is no room to list them all."""
    plan, kernels = index.plan, device.tuning.kernels
    blocks, capacity = task_arguments(task, index), list_capacity(task, device.tuning, plan.rows_at_once)
    vectors = _vector_arguments(task.scan, index, plan.narrow_vectors)
    listed = device.xp.empty(kernels.row_classes * capacity, dtype=np.int32)
    short_rows = "MergedRows" if plan.merges else "FilteredRows" if plan.filters else "TinyRows"
    take_rows = f"take_rows<{short_rows}, {sink}>"
    for first in range(0, task.walk.vertices, plan.rows_at_once):
        rows = min(plan.rows_at_once, task.walk.vertices - first)
        lists = listed, device.xp.zeros(kernels.row_classes, dtype=np.uint64), np.int32(capacity)
        window = index.filters, np.int32(first), np.int32(rows)
        device.launch_for_each(file, take_rows, rows, kernels.row_threads, *blocks, *window, *lists, *results)
        _run_listed(device, file, sink, capacity, (*blocks, *vectors, *lists, *results))


def _run_turned(device: Device, task: Task, index: Index, file: CudaFile, results: Arguments) -> None:
    turned = turn_edges(device, task, index)
    vectors = _vector_arguments(task.table, index, index.plan.narrow_vectors if task.table is task.scan else 0)
    _run_listed(device, file, "Count", turned.rows, (*turned.arguments, *vectors, *turned.lists, *results))


def run_pivot(
    device: Device, task: Task, sink: str, outputs: Outputs, plan: Plan | None = None, file: CudaFile | None = None
) -> None:
    """Adds the task's triangles to ``outputs``. A sink that reads the task's inputs has its own ``file``."""
    if not (task.table.entries and task.walk.entries and task.scan.entries):
        return
    if task.scan.entries > MOST_BLOCK_ENTRIES:
        raise CapacityError(f"a block of {task.scan.entries:,} edges is too large; pass a larger {flag('partitions')}")
    require_ranked(task.scan)
    check_row_lengths(task)
    task = _aligned(device, task)
    plan = plan or plan_pivot(device, task, sink)
    index = build_index(device, task, plan, sink)
    counters = device.xp.zeros(-(-task.scan.entries // 4), dtype=np.uint32) if plan.byte_counters else None
    file, results = file or PIVOT[sink], outputs.arguments(device, task, counters)
    _run_hubs(device, task, index, sink, file, results)
    _run_rows(device, task, index, sink, file, results)
    if plan.turned_rows:
        _run_turned(device, task, index, file, results)
    if counters is not None:
        widen_counters(device, counters, outputs.scan)
