"""Tasks written out as {row: ids}, and their triangles by sets."""

from collections import Counter

import numpy as np

from trustkit.engines import create_engine
from trustkit.engines.gpu.engine import GpuEngine
from trustkit.engines.gpu.tuning import KernelTuning, Tuning
from trustkit.engines.sink import PER_VERTEX, SUPPORT
from trustkit.structures.block import Block
from trustkit.structures.task import Task
from trustkit.system.thread_pool import ThreadPool

# Tables so small, and blocks of such odd sizes, that small graphs reach every path.
CRAMPED = Tuning(
    KernelTuning(
        warp_buckets=8,
        block_buckets=16,
        shared_levels=1,
        warp_kernel_threads=64,
        block_kernel_threads=96,
        group_threads=96,
        warp_bucket_bits=5,
        longest_warp_row=40,
        long_threads=96,
        block_bucket_bits=5,
        longest_stretch=37,
    ),
    large_degree=12,
    deepest_bucket=2,
)


def tuned(name, tuning=None):
    return GpuEngine(create_engine(name, ThreadPool(1)).device.runtime, ThreadPool(1), tuning)


def random_lists(random, size, density, diagonal=0):
    return {u: np.flatnonzero(random.random(u + diagonal) < density * random.random()).tolist() for u in range(size)}


def _block(engine, lists, size):
    offsets = np.zeros(size + 1, np.int64)
    offsets[[row + 1 for row in lists]] = [len(ids) for ids in lists.values()]
    ids = np.array([w for row in sorted(lists) for w in sorted(lists[row])], np.int32)
    return Block(offsets.cumsum(), ids).map(engine.to_device)


def task_of(engine, table, walk, scan, **shape):
    """Lists that are one object become one block."""
    size = 1 + max([*table, *walk, *scan])
    blocks = {id(lists): _block(engine, lists, size) for lists in (table, walk, scan)}
    return Task(*(blocks[id(lists)] for lists in (table, walk, scan)), **shape)


def check(engine, method, table, walk, scan, **shape):
    """The count, and the counts at each entry and at each vertex."""
    task = task_of(engine, table, walk, scan, **shape)
    taken = [(u, set(table.get(u, ()))) for u in walk if u % task.splits == task.split]
    hits = [(u, v, w) for u, members in taken for v in walk[u] for w in members.intersection(scan.get(v, ()))]
    assert engine.count(task, method) == len(hits)
    by_entry = zip(
        (table, walk, scan), engine.intersect(task, SUPPORT, method)[1:], ((0, 2), (0, 1), (1, 2)), strict=True
    )
    for lists, found, (a, b) in by_entry:
        expected = Counter((hit[a], hit[b]) for hit in hits)
        assert engine.to_host(found).tolist() == [expected[row, w] for row in sorted(lists) for w in sorted(lists[row])]
    for role, found in enumerate(engine.intersect(task, PER_VERTEX, method)[1:]):
        expected = np.bincount([hit[role] for hit in hits], minlength=task.walk.vertices)
        assert np.array_equal(engine.to_host(found), expected)
