"""Launches the designs that TRUST is measured against (kernels/engines/gpu/variants.cu).

Each function prepares its launch and returns a function that counts, so that only kernels are measured.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from trustkit.engines.gpu import pivot, trust
from trustkit.engines.gpu.device import Device, Outputs
from trustkit.engines.gpu.tuning import LANES
from trustkit.engines.shared_files import VARIANTS
from trustkit.structures.block import Block, entry_owners
from trustkit.structures.task import Task

Counter = Callable[[], int]


def _counter(device: Device, run: Callable[[Outputs], None]) -> Counter:
    def count() -> int:
        outputs = device.outputs()
        run(outputs)
        return int(outputs.total[0])

    return count


def whole_trust(device: Device, block: Block) -> Counter:
    task = Task.whole(block)
    plan = trust.plan_trust(device, task)
    return _counter(device, lambda outputs: trust.run_trust(device, task, plan, "Count", outputs))


def whole_pivot(device: Device, block: Block) -> Counter:
    """Prepares the pivot, whose survey and indexes are measured too. A copy of the block has no plan yet."""
    return _counter(device, lambda outputs: pivot.run_pivot(device, Task.whole(copy(block)), "Count", outputs))


def _every_row_by_warp(device: Device, block: Block) -> trust.RowClass:
    rows, count = device.xp.arange(block.vertices, dtype=np.int32), device.xp.full(1, block.vertices, dtype=np.uint64)
    return trust.row_class(device, Task.whole(block), rows, count, False, int(block.lengths().max()))


def vertex_centric(device: Device, block: Block, scan: str, by_degree: bool = True) -> Counter:
    plan = trust.plan_trust(device, Task.whole(block)) if by_degree else [_every_row_by_warp(device, block)]
    per_warp = LANES * int(block.lengths().max()) if scan == "PhysicalScan" else 0
    kernels = [f"vertex_centric<{rows.name}, {scan}>" for rows in plan]
    launches = [(rows, name, rows.grid(device, VARIANTS, name)) for rows, name in zip(plan, kernels, strict=True)]
    words = max((grid * rows.threads // LANES * per_warp for rows, _, grid in launches), default=0)
    device.require(4 * words, "physical combination")
    scratch = device.xp.empty(words, dtype=np.int32), np.int64(per_warp)

    def run(outputs: Outputs) -> None:
        for rows, kernel, grid in launches:
            arguments = block.offsets, block.ids, *rows.arguments(device, grid), *scratch, outputs.total
            device.launch(VARIANTS, kernel, grid, rows.threads, *arguments)

    return _counter(device, run)


def by_edge(device: Device, block: Block, kernel: str) -> Counter:
    """Prepares one of the kernels ``edge_centric``, ``merge`` and ``binary_search``."""
    rows = _every_row_by_warp(device, block)
    grid = rows.grid(device, VARIANTS, kernel)
    edges = block.offsets, block.ids, entry_owners(device.xp, block), np.int64(block.entries)

    def run(outputs: Outputs) -> None:
        table = (rows.pool(device, grid), np.int32(rows.depth)) if kernel == "edge_centric" else ()
        device.launch(VARIANTS, kernel, grid, rows.threads, *edges, *table, outputs.total)

    return _counter(device, run)


def bitmap(device: Device, block: Block) -> Counter:
    threads, words = device.tuning.kernels.warp_kernel_threads, block.vertices // 32 + 1
    words_per_block = threads // LANES * words
    affordable = max(device.runtime.free_memory() // (16 * words_per_block), 1)
    grid = min(device.grid(VARIANTS, "bitmap", threads, block.vertices), affordable)

    def run(outputs: Outputs) -> None:
        bitmaps = device.xp.zeros(grid * words_per_block, dtype=np.uint32), np.int64(words)
        device.launch(
            VARIANTS,
            "bitmap",
            grid,
            threads,
            block.offsets,
            block.ids,
            np.int64(block.vertices),
            *bitmaps,
            outputs.total,
        )

    return _counter(device, run)
