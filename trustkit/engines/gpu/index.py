"""Surveys a task, and builds the pivot's indexes on the device (kernels/engines/gpu/index.cu)."""

from dataclasses import dataclass
from math import prod

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.plan import (
    Plan,
    Survey,
    band_starts,
    credits_scan,
    hubs_per_word,
    rows_to_turn,
    with_bit_rows,
)
from trustkit.engines.gpu.runtime import Arguments
from trustkit.engines.shared_files import INDEX
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block
from trustkit.structures.task import Task


@dataclass(frozen=True)
class Index:
    """Holds the arrays of a plan. Those that it leaves out are empty."""

    plan: Plan
    hubs: int
    tails: tuple[Array, Array, Array]  # of the table, the walk and the scan
    table_words: Array
    scan_words: Array
    short_offsets: tuple[Array, Array]
    filters: Array
    narrow: Array


def task_arguments(task: Task, index: Index) -> Arguments:
    """Returns the TASK_PARAMETERS of kernels/engines/gpu/task.cuh."""
    blocks = zip((task.table, task.walk, task.scan), index.tails, strict=True)
    table_is_walk = task.table is task.walk and not task.diagonal
    sizes = index.plan.words_per_row, index.hubs, index.plan.leading_rows
    return (
        *(array for block, tails in blocks for array in (block.offsets, block.ids, tails)),
        *index.short_offsets,
        np.int32(index.plan.short_offsets),
        index.scan_words,
        *map(np.int32, (*sizes, task.diagonal, table_is_walk, task.split, task.splits, index.plan.turned_rows)),
    )


def _launch(device: Device, kernel: str, items: int, *arguments: Array | np.integer) -> None:
    device.launch_for_each(INDEX, kernel, items, device.tuning.kernels.index_threads, *arguments)


def _hub_rows(device: Device, block: Block, plan: Plan, sink: str, with_bits: bool) -> tuple[Array, Array]:
    """Returns the tails and the bit rows."""
    rows = plan.leading_rows + 1 if plan.leading_rows else 0
    tails = device.xp.empty(plan.leading_rows, dtype=np.uint64)
    words = device.xp.empty(rows * plan.words_per_row if with_bits else 0, dtype=np.uint32)
    kernel = f"build_hub_rows<{'true' if credits_scan(sink) else 'false'}>"
    shape = map(np.int32, (plan.leading_rows, plan.hub_lane_bits, with_bits))
    _launch(device, kernel, rows << plan.hub_lane_bits, block.offsets, block.ids, *shape, words, tails)
    return tails, words


def _short_offsets(device: Device, scan: Block, plan: Plan) -> tuple[Array, Array]:
    size = scan.vertices + 1 if plan.short_offsets else 0
    low_bits = device.xp.empty(size, dtype=np.uint16)
    group_starts = device.xp.empty(-(-size // device.tuning.kernels.offset_group), dtype=np.int64)
    _launch(device, "shorten_offsets", size, scan.offsets, np.int32(scan.vertices), low_bits, group_starts)
    return low_bits, group_starts


def build_index(device: Device, task: Task, plan: Plan, sink: str) -> Index:
    xp, scan = device.xp, task.scan
    blocks = {id(block): block for block in (task.table, task.walk, task.scan)}
    narrow = xp.empty(2 * plan.narrow_vectors, dtype=np.uint32)
    _launch(device, "narrow_ids", plan.narrow_vectors, scan.ids, np.int64(plan.narrow_vectors), narrow)
    filters = xp.empty(4 * scan.vertices if plan.filters else 0, dtype=np.uint32)
    _launch(device, "build_filters", len(filters) // 4, scan.offsets, scan.ids, np.int32(scan.vertices), filters)
    built = {
        key: _hub_rows(device, block, plan, sink, key in with_bit_rows(task, sink)) for key, block in blocks.items()
    }
    (table_tails, table_words), (walk_tails, _), (scan_tails, scan_words) = (
        built[id(block)] for block in (task.table, task.walk, task.scan)
    )
    hubs = plan.words_per_row * hubs_per_word(sink) if plan.leading_rows else 0
    tails = table_tails, walk_tails, scan_tails
    return Index(plan, hubs, tails, table_words, scan_words, _short_offsets(device, scan, plan), filters, narrow)


def survey(device: Device, task: Task, sink: str) -> Survey:
    """Samples a task's edges, in one launch and one read. Its splits are taken to be alike."""
    kernels, choices = device.tuning.kernels, device.tuning.hub_lane_bits
    shape = 1 + len(choices), kernels.survey_bands, len(Survey._fields) - 1
    sums = device.xp.zeros(prod(shape) + 1, dtype=np.uint64)
    plain = task_arguments(task, build_index(device, task, Plan(task.walk.vertices), sink))
    sizes = np.int32(task.walk.vertices), np.int32(4 * hubs_per_word(sink) << choices.start)
    turned = np.int32(rows_to_turn(task, device.tuning))
    device.launch(INDEX, "survey", shape[0] * shape[1], kernels.survey_samples, *plain, *sizes, turned, sums)
    found = device.runtime.to_host(sums)
    rows_per_sample = np.diff(band_starts(task.walk.vertices, kernels.survey_bands)) / kernels.survey_samples
    figures = np.moveaxis(found[:-1].reshape(shape), 2, 0) * rows_per_sample / task.splits
    return Survey._make([*figures, int(found[-1])])


def widen_counters(device: Device, counters: Array, support: Array) -> None:
    _launch(device, "widen_counters", len(counters), counters, np.int64(len(support)), support)
