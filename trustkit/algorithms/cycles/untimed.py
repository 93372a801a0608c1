"""Counts the cycles of bounded length in a graph without time.

A cycle is charged to its heaviest vertex, the start, so a search never passes through a heavier one (Chiba and
Nishizeki, SIAM J. Comput. 14, 1985). Each vertex has a counter of its paths of two arcs to the start. The search
therefore stops two arcs short, and adds up counters. A vertex that joins the path takes its own paths out of them.

The credits of those last two arcs are settled late. Each vertex counts the paths that went home from it, and an arc
has earned what that count grew by while the arc was in use.
"""

from collections.abc import Iterator
from functools import partial
from math import comb, factorial
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.cycles.arcs import ArcLists, arc_lists, entries_in
from trustkit.algorithms.cycles.walks import WALK_THREADS, Batch, Walker, walk_kernels
from trustkit.algorithms.kit import (
    CLIQUE, SPOKES, Arguments, Array, Block, CapacityError, CpuEngine, CudaFile, Device, Engine, Family, Finding, Graph,
    Kernel, Run, blocks_with_room, entry_owners, interleave, owners_of, progress, scatter_into,
)  # fmt: skip
from trustkit.algorithms.patterns import Share, in_shares


_COUNT_THREADS, _NEAR_COUNTERS, _SPREAD_TOTALS = 128, 1024, 64
_CONSTANTS = (
    ("walk_threads", WALK_THREADS),
    ("count_threads", _COUNT_THREADS),
    ("near_counters", _NEAR_COUNTERS),
    ("spread_totals", _SPREAD_TOTALS),
)
_WALKS = CudaFile("cycle-walks", "algorithms/cycles.cu", walk_kernels("walk_arcs"), _CONSTANTS)
_COUNTERS = CudaFile("cycles", "algorithms/cycles.cu", ("count_cycles<false>", "count_cycles<true>"), _CONSTANTS)
_HUB_DEGREE = 256  # Below this, a start gets a block of half the size, whose warps wait less for each other.
LIGHT_DEGREE = 8  # Up to this, a start's paths have too few branches for a block's lanes.
_MOST_LAUNCHES, _PIECES_PER_BLOCK = 64, 16


class _Sums(NamedTuple):
    groups: Array  # Each vertex has its group's number, unless this is empty.
    totals: Array  # Each group and length has two cells: the sum of its counts' low 32 bits, and that of the rest.
    out_cells: Array  # These are credits by the entries of the two lists, or else are empty.
    in_cells: Array


class _Space(NamedTuple):
    lists: ArcLists
    keys: Array
    sums: _Sums


def _sums(engine: Engine, rows: int, longest: int, arcs: int = 0, groups: Array | None = None) -> _Sums:
    groups = engine.xp.empty(0, dtype=np.int32) if groups is None else groups
    return _Sums(groups, *(engine.zeros(size, np.uint64) for size in (2 * rows * (longest + 1), arcs, arcs)))


def _walk_on_cpu(engine: CpuEngine, space: _Space, batch: Batch) -> None:
    _native.walk_arcs(engine.pool, space.lists.out, space.lists.into, space.keys, batch)


def _walk_on_gpu(device: Device, space: _Space, batch: Batch) -> None:
    lists, keys, (groups, totals, cells, _) = space
    arcs = lists.out.offsets, lists.out.ids, keys, np.int32(lists.is_directed)
    sums = groups, np.int32(len(groups) > 0), totals, cells, np.int32(len(cells) > 0)
    batch.launch(device, _WALKS, "walk_arcs", *arcs, *sums)


_WALK = Kernel(cpu=_walk_on_cpu, gpu=_walk_on_gpu)


def _walker(engine: Engine, space: _Space, lengths: range, is_start: Array | None = None) -> Walker:
    xp, out = engine.xp, space.lists.out

    def rooted(arcs: Array) -> tuple[Array, Array]:
        tails = owners_of(xp, out, arcs)
        rises = out.ids.take(arcs) > tails
        kept = xp.flatnonzero(rises if is_start is None else rises & is_start.take(tails))
        return tails.take(kept), arcs.take(kept)

    return Walker(engine, _WALK, space, lengths, int(out.offsets[space.lists.starts]), rooted)


def arc_walker(engine: Engine, lists: ArcLists, lengths: range, keys: Array | None = None) -> Walker:
    """Returns a walker that writes each vertex of a cycle as its int32 key."""
    keys = engine.xp.empty(0, dtype=np.int32) if keys is None else keys
    return _walker(engine, _Space(lists, keys, _Sums(*map(engine.keep, _sums(engine, 0, 0)))), lengths)


def _count_on_cpu(engine: CpuEngine, _: Engine, lists: ArcLists, lengths: range, share: Share, sums: _Sums) -> None:
    _native.count_cycles(engine.pool, lists.out, lists.into, lists.starts, lengths[0], lengths[-1], *share, *sums)


def _pieces(engine: Engine, out: Block, starts: Array, longest: int) -> Array:
    """Cuts the starts' rising arcs into pieces. Each fills the counters anew, which only a long search outweighs."""
    xp, ends = engine.xp, out.offsets.take(starts + 1)
    arcs, owners = entries_in(xp, out.offsets.take(starts), ends)
    rising = xp.zeros(len(starts), dtype=np.int32)
    scatter_into(rising, owners, (out.ids.take(arcs) > starts.take(owners)).astype(np.int32), xp.add)
    fewest_arcs, most_pieces = (64, 16) if longest < 5 else (8, 256) if longest == 5 else (1, 4096)
    sizes = xp.maximum(-(-rising // most_pieces), fewest_arcs)
    numbers, owners = entries_in(xp, xp.zeros(len(starts), dtype=np.int64), -(-rising // sizes))
    pieces, sizes = xp.empty((len(numbers), 3), dtype=np.int64), sizes.take(owners)
    pieces[:, 0], pieces[:, 1] = starts.take(owners), (ends - rising).take(owners) + numbers * sizes
    pieces[:, 2] = xp.minimum(pieces[:, 1] + sizes, ends.take(owners))
    return pieces


def _count_by_blocks(device: Device, lists: ArcLists, lengths: range, pieces: Array, threads: int, sums: _Sums) -> None:
    out, into, credits = lists.out, lists.into, len(sums.out_cells) > 0
    kernel = _COUNTERS.kernels[credits]
    grid = device.grid(_COUNTERS, kernel, threads, len(pieces), threads)
    grid = blocks_with_room(device, grid, out.vertices * (12 if credits else 4))
    scratch = device.zeros(grid * out.vertices, np.uint32), device.zeros(grid * out.vertices * credits, np.uint64)
    numbers = (np.int32(each) for each in (out.vertices, lists.is_directed, lengths[0], lengths[-1]))
    blocks = out.offsets, out.ids, into.offsets, into.ids
    cells = sums.out_cells, sums.in_cells
    job: Arguments = *blocks, *numbers, sums.groups, np.int32(len(sums.groups) > 0), sums.totals, *cells
    # Several launches let progress move. Each has heavy pieces first and light ones last, so its blocks end together.
    launches = min(max(len(pieces) // (_PIECES_PER_BLOCK * grid), 1), _MOST_LAUNCHES if lengths[-1] > 4 else 1)
    for done in range(launches):
        progress.report(done / launches)
        some = device.xp.ascontiguousarray(pieces[done::launches])
        claims = some, np.int64(len(some)), device.counter()
        device.launch(_COUNTERS, kernel, grid, threads, *job, *claims, *scratch)
        device.runtime.wait()


def _count_on_gpu(device: Device, engine: Engine, lists: ArcLists, lengths: range, share: Share, sums: _Sums) -> None:
    xp, out = device.xp, lists.out
    vertices = xp.arange(out.vertices, dtype=np.int32)
    is_start = (vertices < lists.starts) & (vertices % share.splits == share.split)
    # A chosen start may be light itself, and have hubs around it.
    degrees = xp.maximum(xp.maximum(out.lengths(), lists.into.lengths()), _HUB_DEGREE * (lists.starts < out.vertices))
    is_hub, is_light = degrees >= _HUB_DEGREE, degrees <= LIGHT_DEGREE
    for is_taken, threads in (is_hub, _COUNT_THREADS), (~(is_hub | is_light), _COUNT_THREADS // 2):
        starts = xp.flatnonzero(is_start & is_taken)
        if len(starts) and len(pieces := _pieces(engine, out, starts, lengths[-1])):
            _count_by_blocks(device, lists, lengths, pieces, threads, sums)
    _walker(engine, _Space(lists, vertices, sums), lengths, is_start & is_light).tally()


_COUNT = Kernel(cpu=_count_on_cpu, gpu=_count_on_gpu)


def _counted(engine: Engine, lists: ArcLists, lengths: range, share: Share, sums: _Sums) -> np.ndarray:
    """Returns the halves of the totals on the host, by their row and their length."""
    if lists.out.entries:
        engine.run(_COUNT, engine, lists, lengths, share, sums)
    return engine.to_host(sums.totals).reshape(-1, lengths.stop, 2)[:, lengths.start :]


def _totals(engine: Engine, lists: ArcLists, lengths: range, share: Share, sums: _Sums | None = None) -> list[int]:
    halves = _counted(engine, lists, lengths, share, sums or _sums(engine, _SPREAD_TOTALS, lengths[-1]))
    return [low + (high << 32) for low, high in halves.sum(axis=0).tolist()]


def _of_share(starts: int, lengths: range, engine: Engine, blocks: list[Block], share: Share) -> list[int]:
    return _totals(engine, ArcLists(blocks[0], blocks[-1], starts), lengths, share)


def cycles_in(run: Run, lists: ArcLists, lengths: range) -> list[int]:
    """Returns the number of each length."""
    counts = in_shares(run, partial(_of_share, lists.starts, lengths), [lists.out, lists.into][: 1 + lists.is_directed])
    return list(map(sum, zip(*counts, strict=True)))


def cycles_by_group(engine: Engine, lists: ArcLists, lengths: range, groups: Array, count: int) -> np.ndarray:
    """Returns a row for each length and a column for each group. It is given each vertex's group, as an int32."""
    low, high = _counted(engine, lists, lengths, Share(), _sums(engine, count, lengths[-1], groups=groups)).T
    is_small = max(low.max(initial=0) >> 32, high.max(initial=0)) < 2**30
    return low + (high << 32) if is_small else low.astype(object) + (high.astype(object) << 32)


def _credited(engine: Engine, lists: ArcLists, length: int) -> _Sums:
    sums = _sums(engine, _SPREAD_TOTALS, length, lists.out.entries)
    if not lists.is_directed:
        sums = sums._replace(in_cells=sums.out_cells)
    # An edge's two arcs are added up later, and a cycle of two has both.
    if _totals(engine, lists, range(length, length + 1), Share(), sums)[0] >= 2**62:
        raise CapacityError(
            f"the column cycles{length} could pass 2^63; the command cycles gives the total at any size"
        )
    return sums


def add_at_edges(graph: Graph, cells: Array, tails: Array, heads: Array, amounts: Array) -> None:
    """Adds each arc's amount to its edge's cell. There is a cell for each entry of the graph's block."""
    xp = graph.engine.xp
    entries = graph.engine.locate(graph.block, xp.maximum(tails, heads), xp.minimum(tails, heads))
    scatter_into(cells, entries, amounts, xp.add)


def edge_cycles(graph: Graph, is_directed: bool, length: int) -> Array:
    """Returns the cycles of one length through each entry of the graph's block, as uint64s."""
    engine, xp, lists = graph.engine, graph.engine.xp, arc_lists(graph, is_directed)
    sums, cells = _credited(engine, lists, length), engine.zeros(graph.block.entries, np.uint64)
    for block, credits in [(lists.out, sums.out_cells), (lists.into, sums.in_cells)][: 1 + is_directed]:
        arcs = xp.flatnonzero(credits)
        add_at_edges(graph, cells, owners_of(xp, block, arcs), block.ids.take(arcs), credits.take(arcs))
    return cells


def _check_cycles(engine: Engine, block: Block) -> Iterator[Finding]:
    xp, lengths = engine.xp, range(3, 6)
    ends = entry_owners(xp, block), block.ids
    both = engine.sort([interleave(*ends, xp=xp), interleave(*ends[::-1], xp=xp)], None, block.vertices)
    expected = [comb(CLIQUE, k) * factorial(k - 1) // 2 + SPOKES for k in lengths]
    lists = ArcLists(both, both, block.vertices)
    for length, found, wanted in zip(lengths, _totals(engine, lists, lengths, Share()), expected, strict=True):
        yield f"cycles of {length}", found, wanted
    sums = _credited(engine, lists._replace(into=Block(both.offsets, both.ids.copy())), 4)
    yield "directed cycles at arcs", int((sums.out_cells + sums.in_cells).sum()), 2 * 4 * expected[1]
    walker = arc_walker(engine, lists, lengths[:1], xp.arange(block.vertices, dtype=np.int32))
    yield "listed cycles", sum(map(len, walker.cycles())), expected[0]


CYCLES = Family("cycles", (_WALKS, _COUNTERS), _check_cycles)
