"""Builds the pivot's index on the device, and launches its kernels (kernels/cuda/pivot.cu).

The pivot turns a task round: the scan block's rows go into the table, and the table block's rows are scanned.
"""

from dataclasses import dataclass

import numpy as np

from trustkit.engines.gpu.device import Device, Outputs
from trustkit.engines.gpu.trust import check_row_lengths, working_rows
from trustkit.engines.gpu.tuning import LANES, SPAN_LENGTH_BITS
from trustkit.graph import Array, Task, row_of_each_entry, running_total, sum_by_row

_ITEMS_PER_READ = LANES // 4

# Warp-level memory steps, rounded from the emulator's counters on R-MAT, grid, road and social graphs.
_TRUST_STEPS_PER_ROUND, _TRUST_STEPS_PER_ROW = 5.0, 13
_PIVOT_STEPS_PER_ROUND, _PIVOT_STEPS_PER_SPAN = 2.5, 0.2
# The index makes about 12 coalesced passes over all edges, and 20 over those that get a span, the sort among them.
_INDEX_STEPS_PER_EDGE, _INDEX_STEPS_PER_SPAN = 12 / LANES, 20 / LANES


@dataclass(frozen=True)
class PivotIndex:
    spans: Array  # those of light vertices first
    light_rows: Array
    items: dict[str, Array]
    walk_entries: Array | None  # the entry behind each span, if asked for


def _cuts(device: Device, task: Task, u: Array) -> Array:
    """For each walk entry (u, v), how many ids of table[u] are ranked above v."""
    xp, table = device.xp, task.table
    if table is task.walk and not task.lead:
        return xp.arange(table.entries, dtype=np.int64) - table.offsets[u]
    keys = row_of_each_entry(xp, table).astype(np.int64) << 32 | table.ids
    return xp.searchsorted(keys, (u.astype(np.int64) << 32) + task.walk.ids + task.lead) - table.offsets[u]


def _work_items(device: Device, task: Task, rows: Array, bounds: Array, probes: Array, warps: int) -> Array:
    """Cuts each row's spans into items of similar work, each large enough to repay building the table."""
    xp, offsets = device.xp, task.scan.offsets
    first, count = bounds[rows], bounds[rows + 1] - bounds[rows]
    worthwhile = xp.maximum(32 * (offsets[rows + 1] - offsets[rows]), warps * device.tuning.item_probes)
    groups = (count + LANES - 1) // LANES
    groups_per_item = xp.maximum(groups * worthwhile // probes[rows], 1)
    pieces = (groups + groups_per_item - 1) // groups_per_item
    owner = xp.repeat(xp.arange(len(rows), dtype=np.int64), pieces)
    size = (groups_per_item * LANES)[owner]
    begin = first[owner] + (xp.arange(len(owner), dtype=np.int64) - running_total(xp, pieces)[owner]) * size
    end = xp.minimum(begin + size, (first + count)[owner])
    return xp.stack([offsets[rows][owner], offsets[rows + 1][owner], begin, end], axis=1).ravel()


def build_index(device: Device, task: Task, traced: bool = False) -> PivotIndex | None:
    """None if there is nothing to probe."""
    if not (task.table.entries and task.walk.entries and task.scan.entries):
        return None
    xp, tuning, size = device.xp, device.tuning, task.walk.rows
    device.require(tuning.index_bytes_per_edge * task.walk.entries, "the pivot's index")
    lengths = task.scan.lengths()
    check_row_lengths(lengths)
    check_row_lengths(task.table.lengths())
    u = row_of_each_entry(xp, task.walk)
    cuts = _cuts(device, task, u)
    entries = xp.flatnonzero((cuts > 0) & (lengths[task.walk.ids] > 0) & (u % task.splits == task.split))
    if not len(entries):
        return None
    entries = entries[xp.argsort(task.walk.ids[entries])]
    v, cuts = task.walk.ids[entries], cuts[entries]
    spans = task.table.offsets[u[entries]] << SPAN_LENGTH_BITS | cuts
    counts = xp.bincount(v, minlength=size)
    probes = sum_by_row(xp, running_total(xp, counts), cuts)
    del u, cuts

    heavy = probes > tuning.light_probes
    light_spans = xp.flatnonzero(~heavy[v])
    order = xp.concatenate([light_spans, xp.flatnonzero(heavy[v])])
    v = v[light_spans]
    light_rows = task.scan.offsets[v] << SPAN_LENGTH_BITS | lengths[v]
    bounds = running_total(xp, counts * heavy) + len(light_spans)

    kernels, rows = tuning.kernels, xp.flatnonzero(heavy)
    only_hubs = task.scan.ids[task.scan.offsets[rows + 1] - 1] < kernels.pivot_warp_hubs
    fits_warp = only_hubs | (lengths[rows] <= kernels.pivot_warp_slots * tuning.warp_load_quarters // 4)
    teams = {"BlockItems": (rows[~fits_warp], kernels.pivot_block_threads // LANES), "WarpItems": (rows[fits_warp], 1)}
    items = {
        name: _work_items(device, task, part, bounds, probes, warps)
        for name, (part, warps) in teams.items()
        if len(part)
    }
    return PivotIndex(spans[order], light_rows, items, entries[order] if traced else None)


def run_pivot(device: Device, task: Task, index: PivotIndex, sink: str, outputs: Outputs) -> None:
    """``outputs.walk`` is indexed by span."""
    kernels = device.tuning.kernels
    turned = outputs._replace(table=outputs.scan, scan=outputs.table)
    lists = task.scan.ids, index.spans, task.table.ids
    for name, items in index.items.items():
        count, by_block = len(items) // 4, name == "BlockItems"
        threads = kernels.pivot_block_threads if by_block else kernels.pivot_warp_threads
        team_size = threads if by_block else LANES
        grid = device.grid(threads, count, team_size)
        # Chunks grow only while every team still gets many of them.
        chunk = min(max(count // (16 * grid * threads // team_size), 1), _ITEMS_PER_READ)
        arguments = items, np.int32(count), np.int32(chunk), device.counter()
        device.launch("pivot", f"pivot<{name}, {sink}>", grid, threads, *lists, *arguments, *turned)
    if count := len(index.light_rows):
        threads = kernels.pivot_warp_threads
        grid = device.grid(threads, -(-count // kernels.light_batch))
        device.launch(
            "pivot", f"pivot_light<{sink}>", grid, threads, *lists, index.light_rows, np.int64(count), *turned
        )


def pivot_pays(device: Device, task: Task) -> bool:
    """Whether the index fits, and saves more memory steps than it costs to build."""
    edges = task.walk.entries
    if not edges or not task.table.entries or device.tuning.index_bytes_per_edge * edges > device.runtime.free_memory():
        return False
    scanned = task.scan.lengths()[task.walk.ids]
    cuts = _cuts(device, task, row_of_each_entry(device.xp, task.walk)) * (scanned > 0)
    rows, spans = len(working_rows(device, task)) * task.splits, int((cuts > 0).sum())
    trust_steps = _TRUST_STEPS_PER_ROUND * int(scanned.sum()) / LANES + _TRUST_STEPS_PER_ROW * rows
    pivot_steps = _PIVOT_STEPS_PER_ROUND * int(cuts.sum()) / LANES + _PIVOT_STEPS_PER_SPAN * spans
    return pivot_steps + _INDEX_STEPS_PER_EDGE * edges + _INDEX_STEPS_PER_SPAN * spans < trust_steps
