"""The paper's evaluation, and our pivot beside it: every variant counts the graph, and is measured as it does."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from trustkit.engines.engine import REORDERINGS
from trustkit.engines.gpu import variants
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.reorder import reorder
from trustkit.engines.gpu.tuning import Tuning
from trustkit.errors import CapacityError, message_of
from trustkit.structures.arrays import NUMPY, sum_by_row
from trustkit.structures.block import Block, entry_owners
from trustkit.system import progress

Measurement = dict[str, str | float]
Variant = tuple[str, Callable[[], variants.Counter]]


def _variants(study: str, device: Device, ordered: Callable[[str], Block]) -> list[Variant]:
    block = ordered("none")

    def trust(how: str = "none", tuning: Tuning = device.tuning) -> Callable[[], variants.Counter]:
        return lambda: variants.whole_trust(replace(device, tuning=tuning), ordered(how))

    def scan(name: str, by_degree: bool = True) -> Callable[[], variants.Counter]:
        return partial(variants.vertex_centric, device, block, name, by_degree)

    def by_edge(kernel: str) -> Callable[[], variants.Counter]:
        return partial(variants.by_edge, device, block, kernel)

    pivot: Variant = ("pivot", partial(variants.whole_pivot, device, block))
    kernels = device.tuning.kernels
    studies: dict[str, list[Variant]] = {
        "methods": [*((f"trust, reorder {how}", trust(how)) for how in REORDERINGS), pivot],
        "ladder": [
            ("edge-centric hashing", by_edge("edge_centric")),
            ("vertex-centric hashing", scan("SubwarpScan<32>", by_degree=False)),
            ("+ co-optimisation", scan("SubwarpScan<32>")),
            ("+ virtual combination", trust()),
            ("+ indegree reordering", trust("indegree")),
            ("+ outdegree reordering", trust("outdegree")),
        ],
        "balance": [
            ("warp-centric", scan("SubwarpScan<32>")),
            ("subwarp 16", scan("SubwarpScan<16>")),
            ("subwarp 8", scan("SubwarpScan<8>")),
            ("physical combination", scan("PhysicalScan")),
            ("virtual combination", trust()),
        ],
        "levels": [
            (f"{n} shared levels", trust(tuning=replace(device.tuning, kernels=replace(kernels, shared_levels=n))))
            for n in (0, 1, 2, 4, 6, 8)
        ],
        "chunks": [
            (f"chunks of {size}", trust(tuning=replace(device.tuning, chunk=size))) for size in (1, 2, 3, 5, 7, 16)
        ],
        "rivals": [
            ("merge", by_edge("merge")),
            ("binary search", by_edge("binary_search")),
            ("bitmap", partial(variants.bitmap, device, block)),
            ("trust", trust()),
            pivot,
        ],
    }
    return studies[study]


def collision_figures(block: Block, buckets: np.ndarray) -> dict[str, int]:
    """Returns the fullest bucket of any table, and the cost estimate φ of the paper's equation 2.

    ``block`` is on the host.
    """
    rows, lengths = entry_owners(NUMPY, block).astype(np.int64), block.lengths()
    used, loads = np.unique(rows << 32 | block.ids % buckets[rows], return_counts=True)
    fullest = np.zeros(block.vertices, np.int64)
    np.maximum.at(fullest, used >> 32, loads)
    collective = sum_by_row(NUMPY, block.offsets, lengths[block.ids])
    return {"max_collision": int(fullest.max(initial=0)), "phi": int(collective @ fullest)}


def _collisions(device: Device, ordered: Callable[[str], Block]) -> Iterator[Measurement]:
    tuning = device.tuning
    steps = {"baseline": "none", "co-optimisation": "none", "+ indegree": "indegree", "+ outdegree": "outdegree"}
    for name, how in steps.items():
        block = ordered(how).map(device.runtime.to_host)
        large = (block.lengths() > tuning.large_degree) & (name != "baseline")
        buckets = np.where(large, tuning.kernels.block_buckets, tuning.kernels.warp_buckets)
        yield {"study": "collisions", "variant": name, **collision_figures(block, buckets)}


def measure(device: Device, block: Block, study: str, notes: list[str]) -> Iterator[tuple[Measurement, int | None]]:
    ordered = cache(lambda how: reorder(device, block, how))
    if study == "collisions":
        yield from ((row, None) for row in _collisions(device, ordered))
        return
    for name, prepare in _variants(study, device, ordered):
        progress.begin(f"measuring {name}")
        try:
            found, figures = device.runtime.measure(prepare())
        except CapacityError as problem:
            notes.append(f"{name} was not run: {message_of(problem)}")
            continue
        yield {"study": study, "variant": name, **figures}, found
