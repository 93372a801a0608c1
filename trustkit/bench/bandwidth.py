"""A card's measured bandwidth, and the share of it that each step reaches."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

from trustkit.bench.contenders import Contender, Problem, Steps
from trustkit.bench.results import ContenderRow, GraphResults
from trustkit.bench.settings import Settings
from trustkit.bench.trial import Rows, run_trial
from trustkit.structures.block import block_bytes

_LARGEST_COPY, _COPIES = 1 << 30, 8  # An array this large is far beyond any card's cache.


def _copying(problem: Problem) -> Steps:
    import cupy

    size = min(cupy.cuda.runtime.memGetInfo()[0] // 8, _LARGEST_COPY)
    source, target = cupy.zeros(size, np.uint8), cupy.zeros(size, np.uint8)

    def copy(_: None) -> int:
        for _copy in range(_COPIES):
            cupy.copyto(target, source)
        return 2 * size * _COPIES

    return Steps(lambda: None, copy)


def bytes_per_second() -> float | None:
    """Returns the bytes that copies within the card read and write in a second, at best.

    They run as a trial, whose answer is their bytes. That keeps a CUDA context, and any hang, out of this process.
    """
    with tempfile.TemporaryDirectory() as folder:
        Rows(*np.empty((2, 0), np.int32)).save(no_edges := Path(folder, "edges.npz"))
        runs, _ = run_trial(Contender("copying", "", _copying, needs_gpu=True), no_edges, 0, Settings(1, time_limit=60))
    return max((run["answer"] / run["count"] for run in runs), default=None)


def shares(row: ContenderRow, graph: GraphResults, bandwidth: float) -> dict[str, float]:
    """Sets each step's nominal bytes over its time against the bandwidth. templates/bandwidth.txt defines them."""
    block = block_bytes(graph["vertices"], graph["edges"])
    built, scanned = 8 * graph["rows"] + block, block + 4 * graph["wedges"]
    steps = {
        "build": (built, row["build_seconds"]),
        "count": (scanned, row["count_seconds"]),
        "kernels": (scanned, row["kernel_seconds"]),
    }
    return {step: size / times["median"] / bandwidth for step, (size, times) in steps.items() if times["median"]}
