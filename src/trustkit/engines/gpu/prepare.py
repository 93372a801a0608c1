"""From a source to a Graph on the device: relabel, clean, rank and orient, all in cuDF."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit import machine, progress
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.ingest import NotExact, has_text_ids, read_frames
from trustkit.errors import CapacityError
from trustkit.graph import Array, Block, Graph, Ids
from trustkit.io.edges import Reading
from trustkit.io.slabs import read_dense_slabs

if TYPE_CHECKING:
    from trustkit.engines.base import Engine
    from trustkit.io.source import Source

IdsOf = Callable[[np.ndarray], Callable[[], Ids]]


def _check_room(device: Device, rows: int) -> None:
    if 2 * rows > device.tuning.most_column_rows:
        raise CapacityError(
            f"{rows:,} rows are more than cuDF can relabel at once; pass --memory-limit to work in parts"
        )
    device.require(rows * device.tuning.prepare_bytes_per_row, f"preparing {rows:,} rows")


def upload_pairs(device: Device, slabs: list[np.ndarray]) -> tuple[Array, Array]:
    """Empties ``slabs``."""
    _check_room(device, sum(map(len, slabs)) // 2)
    xp = device.xp
    pairs = xp.concatenate([xp.zeros(0, dtype=np.int32), *(xp.asarray(slabs.pop()) for _ in range(len(slabs)))])
    return pairs[0::2], pairs[1::2]


def _read_on_device(device: Device, source: Source, reading: Reading) -> Any:
    frames, rows = [], 0
    for frame in read_frames(device, source, reading):
        rows += len(frame)
        _check_room(device, rows)
        frames += [frame] if len(frame) else []
    if len({has_text_ids(frame["source"]) for frame in frames}) != 1:
        raise NotExact
    return device.runtime.frames.concat(frames, ignore_index=True)


def _read(device: Device, source: Source, crew: machine.Crew) -> tuple[Any, Reading, IdsOf | None]:
    reading = Reading(source.options, crew)
    try:
        return _read_on_device(device, source, reading), reading, None
    except NotExact:
        reading = Reading(source.options, crew)
    slabs, numbering = read_dense_slabs(source, reading, lambda rows: _check_room(device, rows))
    sources, targets = upload_pairs(device, slabs)
    return device.frame(source=sources, target=targets), reading, numbering.ids_of


def positions_in(device: Device, order: Array) -> Array:
    """The inverse of a permutation."""
    positions = device.xp.empty(len(order), dtype=np.int32)
    positions[order] = device.xp.arange(len(order), dtype=np.int32)
    return positions


def per_vertex(device: Device, grouped: Any, size: int, absent: int = 0) -> Array:
    """A group-by's result, which comes in no particular order, as an array indexed by vertex."""
    values = device.xp.full(size, absent, dtype=np.int64)
    values[grouped.index.to_series().to_cupy()] = grouped.to_cupy()
    return values


def order_by(device: Device, **keys: Array) -> Array:
    """The vertices in ascending order of the keys. cuDF's sort is stable, so ties keep their order."""
    size = len(next(iter(keys.values())))
    vertices = device.frame(vertex=device.xp.arange(size, dtype=np.int32), **keys)
    return vertices.sort_values(list(keys), ignore_index=True)["vertex"].to_cupy()


def _clean_and_orient(device: Device, sources: Array, targets: Array, seen: int) -> tuple[Block, Array, int]:
    xp, frames = device.xp, device.runtime.frames
    edges = device.frame(low=xp.minimum(sources, targets), high=xp.maximum(sources, targets))
    edges = edges[edges["low"] != edges["high"]]
    loops = len(sources) - len(edges)
    if not len(edges):
        return device.block_of(edges, 0), xp.arange(seen, dtype=np.int32), loops
    edges = edges.drop_duplicates(ignore_index=True)
    ends = device.frame(vertex=frames.concat([edges["low"], edges["high"]], ignore_index=True))
    degrees = ends.groupby("vertex").size()
    order = order_by(device, lightness=-per_vertex(device, degrees, seen))
    rank = positions_in(device, order)
    a, b = rank[edges["low"].to_cupy()], rank[edges["high"].to_cupy()]
    return device.block_of(device.frame(row=xp.maximum(a, b), id=xp.minimum(a, b)), len(degrees)), order, loops


def prepare(engine: Engine, device: Device, source: Source) -> Graph:
    started, frames = time.perf_counter(), device.runtime.frames
    edges, reading, ids_of = _read(device, source, engine.crew)
    device.runtime.synchronize()
    read = time.perf_counter()
    progress.begin("preparing")
    rows = len(edges)
    codes, distinct = frames.concat([edges["source"], edges["target"]], ignore_index=True).factorize(sort=True)
    del edges
    codes = codes.astype(np.int32)
    block, order, loops = _clean_and_orient(device, codes[:rows], codes[rows:], len(distinct))

    def fetch_ids() -> Ids:
        ids = frames.Series(distinct).take(order).to_arrow()
        if "int" not in str(ids.type):
            return ids.cast("large_string")
        return ids_of(ids.to_numpy())() if ids_of else ids.to_numpy()

    report = reading.report(rows=rows, loops=loops, edges=block.entries, seen=len(distinct), connected=block.rows)
    device.runtime.synchronize()
    seconds = {"read": read - started, "prepare": time.perf_counter() - read}
    return Graph(block, reading.labels(fetch_ids), report, engine, seconds)
