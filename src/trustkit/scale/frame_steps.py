"""The steps that Dask maps over a frame's partitions. Each works on cuDF and on pandas alike."""

from __future__ import annotations

from typing import Any

import numpy as np

from trustkit.graph import Block
from trustkit.io.edges import interleave
from trustkit.scale.cluster import WorkerEngine


def end_weights(edges: Any, side: str) -> Any:
    """For each id on one side, its rows that are not loops."""
    ends = edges[[side]].rename(columns={side: "id"})
    return total_weights(ends.assign(weight=(edges["source"] != edges["target"]).astype("int64")))


def total_weights(ends: Any) -> Any:
    """Heaviest first. The order is total, so that a partition rebuilt after a failure gets the same ranks."""
    vertices = ends.groupby("id")["weight"].sum().reset_index()
    return vertices.sort_values(["weight", "id"], ascending=[False, True], ignore_index=True)


def weight_histogram(vertices: Any) -> tuple[np.ndarray, np.ndarray]:
    counts = vertices.groupby("weight").size().sort_index(ascending=False)
    return counts.index.to_numpy(), counts.to_numpy()


def assign_ranks(vertices: Any, shifts: dict[int, int]) -> Any:
    """``shifts`` gives, for each weight, what turns a position in this partition into a rank."""
    ranked = vertices.reset_index(drop=True).reset_index()
    shift = ranked["weight"].map(shifts) if shifts else 0
    return ranked.assign(rank=(ranked["index"] + shift).astype("int32"))[["id", "rank"]]


def place_in_blocks(edges: Any, n: int) -> Any:
    edges = edges[edges["a"] != edges["b"]].reset_index(drop=True)
    upward = edges["a"] > edges["b"]
    u, v = edges["a"].where(upward, edges["b"]), edges["b"].where(upward, edges["a"])
    placed = edges.assign(block=u % n * n + v % n, row=u // n, id=v // n)[["block", "row", "id"]]
    return placed.astype("int32")


def build_block(make_engine: WorkerEngine, edges: Any, rows: int) -> Block:
    """Blocks wait in host memory, where Dask can spill them, and visit the device for each task."""
    engine = make_engine()
    with engine.session():
        slab = interleave(edges["row"].to_numpy(), edges["id"].to_numpy(), np.int32)
        return engine.build_block([slab], rows).map(engine.to_host)


def ids_and_ranks(ranked: Any) -> tuple[np.ndarray, np.ndarray]:
    return ranked["id"].to_numpy(), ranked["rank"].to_numpy()
