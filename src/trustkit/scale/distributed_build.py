"""Builds a partition on a Dask cluster: dask-cudf on GPUs, and dask.dataframe otherwise.

The client sees only histograms and sizes, and the vertices' ids when a result needs them. Ranking is a
distributed counting sort: each partition's histogram of weights tells the client where its vertices start.
"""

from __future__ import annotations

import os
from functools import partial
from operator import attrgetter
from time import perf_counter
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np

from trustkit import progress
from trustkit.engines.base import Engine
from trustkit.errors import InputError
from trustkit.graph import MOST_VERTICES, Ids
from trustkit.io.binary import id_columns
from trustkit.io.edges import Reading
from trustkit.io.files import absorb, expand
from trustkit.io.pieces import FilePlan, plan_file
from trustkit.io.source import Source
from trustkit.scale import frame_steps as steps
from trustkit.scale import worker_reading
from trustkit.scale.cluster import Cluster, ClusterPartition
from trustkit.scale.plan import Footprint, candidates, nothing_fits

PIECE_BYTES = 64 << 20
_BYTES_PER_FRAME_ROW = 64  # while a worker shuffles and cleans a block


def _plans(source: Source, reading: Reading, cluster: Cluster) -> list[FilePlan]:
    size = min(PIECE_BYTES, max(cluster.room // 16, 1 << 20))
    if source.paths:
        return [plan_file(os.path.abspath(path), reading, size) for path in expand(source.paths, reading)]
    pieces: list[Any]
    if generator := source.generator:
        step = size // 16
        pieces = [(generator, first, min(first + step, generator.rows)) for first in range(0, generator.rows, step)]
    else:
        names = list(source.value.columns)
        frame = source.value[[names[at] for at in id_columns("the frame", names, reading)]]
        frame.columns = ["source", "target"]
        pieces = cluster.client.compute(frame.to_delayed())
    return [FilePlan(pieces)]


def _frame_of(cluster: Cluster, futures: list[Any]) -> Any:
    meta = cluster.submit(lambda frame: frame.iloc[:0], futures[0]).result()
    return dd.from_delayed(futures, meta=meta, verify_meta=False)


def _read(source: Source, reading: Reading, cluster: Cluster) -> tuple[Any, int]:
    plans = _plans(source, reading, cluster)
    read_part = partial(cluster.submit, worker_reading.read_part, cluster.engine, source.options)
    read = [[read_part(piece) for piece in plan.pieces] for plan in plans]
    described = [[cluster.submit(worker_reading.describe, part) for part in parts] for parts in read]
    rows, id_types = 0, set(worker_reading.ID_TYPES)
    for plan, futures in zip(plans, described, strict=True):
        rows_before = rows
        for piece, future in zip(plan.pieces, futures, strict=True):  # in order, so that the first fault is reported
            count, part = future.result()
            if count or part.reading.declared:
                absorb(reading, part.reading, getattr(piece, "path", "the frame"), rows > 0)
            reading.notes += part.reading.notes
            reading.warnings += part.reading.warnings
            rows, id_types = rows + count, id_types & set(part.id_types)
        plan.finish(rows - rows_before)
    id_type = next(name for name in worker_reading.ID_TYPES if name in id_types)
    parts = [part for parts in read for part in parts] or [read_part(np.empty((0, 2), int))]
    frames = [cluster.submit(worker_reading.conform, part, id_type, cluster.engine.name) for part in parts]
    return _frame_of(cluster, frames), rows


def _rank(edges: Any, cluster: Cluster) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """The partitions of (id, rank), and the weights with how many vertices have each."""
    ends = dd.concat([edges.map_partitions(steps.end_weights, side) for side in ("source", "target")])
    vertices = ends.shuffle("id", ignore_index=True, npartitions=edges.npartitions).map_partitions(steps.total_weights)
    parts = cluster.client.compute(vertices.to_delayed())
    histograms = cluster.client.gather([cluster.submit(steps.weight_histogram, part) for part in parts])
    weights, counts = (np.concatenate(column) for column in zip(*histograms, strict=True))
    if counts.sum() > MOST_VERTICES:
        raise InputError(f"the graph has {counts.sum():,} vertices, and the limit is {MOST_VERTICES:,}")
    order = np.argsort(-weights, kind="stable")
    starts = np.empty_like(counts)
    starts[order] = np.cumsum(counts[order]) - counts[order]
    own_starts = np.split(starts, np.cumsum([len(own) for own, _ in histograms]))
    ranked = []
    for part, (own_weights, own_counts), first in zip(parts, histograms, own_starts, strict=False):
        shifts = dict(zip(own_weights.tolist(), (first - np.cumsum(own_counts) + own_counts).tolist(), strict=True))
        ranked.append(cluster.submit(steps.assign_ranks, part, shifts))
    return ranked, weights, counts


def _gather_ids(cluster: Cluster, ranked: list[Any]) -> Ids:
    parts = cluster.client.gather([cluster.submit(steps.ids_and_ranks, part) for part in ranked])
    ids, ranks = (np.concatenate(column) for column in zip(*parts, strict=True))
    ids = ids[np.argsort(ranks)]
    if ids.dtype.kind in "iu":
        return ids
    import pyarrow as pa

    return pa.array(ids, pa.large_string())


def partition_on_cluster(
    source: Source, engine: Engine, cluster: Cluster, footprint: Footprint, fixed_n: int | None
) -> tuple[ClusterPartition, dict[str, float]]:
    if cluster.engine.name == "gpu":
        import dask_cudf  # noqa: F401  (teaches Dask about cuDF frames)

    started, reading = perf_counter(), Reading(source.options, engine.crew)
    with dask.config.set({"dataframe.convert-string": False, "dataframe.shuffle.method": "p2p"}):
        progress.begin("reading on the workers")
        edges, rows = _read(source, reading, cluster)
        read = perf_counter()
        progress.begin("ranking on the workers")
        ranked, weights, counts = _rank(edges, cluster)
        connected, kept = int(counts[weights > 0].sum()), int(weights @ counts) // 2
        ranks = _frame_of(cluster, ranked)
        if _BYTES_PER_FRAME_ROW * counts.sum() < cluster.room // 4:
            ranks = ranks.repartition(npartitions=1)  # the edges then need no shuffle to meet their ranks
        for side, name in (("source", "a"), ("target", "b")):
            edges = edges.merge(ranks.rename(columns={"id": side, "rank": name}), on=side)
        building = footprint._replace(most_entries=min(footprint.most_entries, cluster.room // _BYTES_PER_FRAME_ROW))
        for n in candidates(connected, kept, building, cluster.room, fixed_n):
            progress.begin(f"shuffling into {n} by {n} blocks on the workers")
            placed = edges[["a", "b"]].map_partitions(steps.place_in_blocks, n)
            parts = cluster.client.compute(placed.set_index("block", divisions=list(range(n * n + 1))).to_delayed())
            block_rows = -(-connected // n)
            blocks = [cluster.submit(steps.build_block, cluster.engine, part, block_rows) for part in parts]
            del parts
            sizes = cluster.client.gather([cluster.submit(attrgetter("entries"), block) for block in blocks])
            entries = np.array(sizes).reshape(n, n)
            if footprint.task_bytes(entries, block_rows) <= cluster.room:
                break
        else:
            raise nothing_fits(cluster.room, fixed_n)
    report = reading.report(
        rows=rows, loops=rows - kept, edges=int(entries.sum()), seen=int(counts.sum()), connected=connected
    )
    labels = reading.labels(lambda: _gather_ids(cluster, ranked))
    futures = {divmod(number, n): block for number, block in enumerate(blocks)}
    seconds = {"read": read - started, "prepare": perf_counter() - read}
    return ClusterPartition(engine, entries, labels, report, cluster, futures), seconds
