"""Finds cliques one by one, in bounded memory, and in an order that is the same on every engine.

A clique lies in the row of its lightest vertex, its root. As for the count in cliques.py, the row becomes a small bit
matrix, and a search narrows a mask of candidates. It branches on as few of them as it can:

- For maximal cliques, on the strangers of a pivot (Tomita, Tanaka and Takahashi, 2006). The root's lighter neighbours
  could make a clique larger too, so they also have lines (Eppstein, Löffler and Strash, 2010).
- For cliques of one size, on what a greedy colouring leaves over (San Segundo and others, 2011).
- For the size of the largest, in the same way, with a bar that each greedy clique raises.

The matrices are made for a window of roots at a time. Its work is a list of items, and an item is either a clique or a
task: some members, with their candidates. A thread replaces a task by the cliques that it finds in a bounded number of
steps, and by a task for each branch that it did not reach. So no launch is long, and no thread is left alone with a
hard root. kernels/algorithms/clique_walk.cuh has the search, for both engines.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    CLIQUE, NUMPY, SPOKES, Arguments, Array, Block, CpuEngine, CudaFile, Device, Engine, Family, Finding, Graph, Kernel,
    blocks_with_room, entry_owners, interleave, positions_in, running_total, views,
)  # fmt: skip


# An item is a row of words: its root's slot in the window, its size or for a task 0, its members and its candidates.
SLOT, SIZE, _MEMBERS = range(3)
_THREADS, _GROUP_LANES = 128, 8
_MEASURE, _WRITE = "expand_clique_items<false>", "expand_clique_items<true>"
_CUDA = CudaFile(
    "clique-walks",
    "algorithms/clique_walks.cu",
    ("fill_clique_matrices", _MEASURE, _WRITE, "write_cliques"),
    (("walker_threads", _THREADS), ("group_lanes", _GROUP_LANES)),
)
_FIRST_ITEMS = 1 << 8
_FREE_BYTES_PER_WORD = 256  # The items of several rounds may wait at once.


class Goal(IntEnum):
    """Says which cliques are wanted. The kernels have the same numbers."""

    OF_SIZE = 0
    MAXIMAL = 1
    LARGER = 2  # These are a few, with one of the largest among them.


class Limits(NamedTuple):
    word: type
    steps: int  # A task takes so many before it is split.
    deepest: int  # A thread's stack has so many levels.
    kept_words: int  # A level keeps at most so many words of the lines that are adjacent to all its members.
    room: int  # A window's matrices take about so many words, and so do the items of one round.


# A card has many slow threads, and so takes more tasks and shorter ones.
ON_CPU, ON_GPU = Limits(np.uint64, 1 << 11, 64, 2**31, 1 << 18), Limits(np.uint32, 1 << 6, 12, 16, 1 << 23)


class Window(NamedTuple):
    """Holds the matrices of some roots."""

    roots: Array
    starts: Array  # Each matrix starts at this cell.
    entries: Array  # Its root's row has so many.
    lines: Array
    cells: Array
    item_words: int  # Each of an item's two sets has so many.
    widest: int  # No line has more words.


class _Settings(NamedTuple):
    goal: int
    least: int
    budget: int
    deepest: int
    kept_words: int


def _fill_on_gpu(device: Device, lower: Block, higher: Block, window: Window) -> None:
    first_lines = running_total(device.xp, window.lines)
    lists = lower.offsets, lower.ids, higher.offsets, higher.ids
    roots = window.roots, np.int32(len(window.roots)), first_lines
    device.launch_over(_CUDA, "fill_clique_matrices", _GROUP_LANES * int(first_lines[-1]), *lists, *roots, *window[1:5])


_FILL = Kernel(cpu=lambda engine, *given: _native.fill_clique_matrices(engine.pool, *given), gpu=_fill_on_gpu)


def _expand_on_cpu(
    engine: CpuEngine, window: Window, items: Array, settings: _Settings, room: int
) -> tuple[int, Array]:
    taken, words = _native.expand_clique_items(engine.pool, engine.simd, window, items, settings, room)
    return taken, words.reshape(-1, items.shape[1])


def _expand_on_gpu(device: Device, window: Window, items: Array, settings: _Settings, room: int) -> tuple[int, Array]:
    xp, width = device.xp, items.shape[1]
    stack = _THREADS * (settings.deepest + 1) * (1 + 3 * window.item_words + settings.kept_words)
    grid = blocks_with_room(device, device.grid(_CUDA, _WRITE, _THREADS, len(items), 1), 4 * stack)
    stacks = xp.empty(grid * stack, dtype=np.uint32)
    walk: Arguments = *window[1:5], *(np.int32(each) for each in (window.item_words, *settings)), items

    def launch(kernel: str, count: int, places: Array, out: Array) -> None:
        device.launch(
            _CUDA, kernel, grid, _THREADS, *walk, np.int32(count), device.zeros(1, np.uint32), stacks, places, out
        )

    launch(_MEASURE, len(items), counts := xp.empty(len(items), dtype=np.int64), stacks[:0])
    places = running_total(xp, counts)
    taken = max(int(xp.count_nonzero(places <= room // width)) - 1, 1)
    if len(out := xp.empty((int(places[taken]), width), dtype=np.uint32)):
        launch(_WRITE, taken, places, out)
    return taken, out


# It returns how many of the leading items it has dealt with, which is at least one, and what those have become.
_EXPAND = Kernel(cpu=_expand_on_cpu, gpu=_expand_on_gpu)


def _rows_on_gpu(
    device: Device, lower: Block, roots: Array, keys: Array, items: Array, places: Array, first: int, *out: Array
) -> None:
    cliques = items, np.int32(len(items)), np.int32((items.shape[1] - _MEMBERS) // 2), places, np.int64(first)
    graph = lower.offsets, lower.ids, roots, keys
    device.launch_over(_CUDA, "write_cliques", _GROUP_LANES * len(items), *graph, *cliques, *out)


_ROWS = Kernel(cpu=lambda engine, *given: _native.write_cliques(engine.pool, *given), gpu=_rows_on_gpu)


class Cliques(NamedTuple):
    """Holds some cliques of one window."""

    roots: Array
    items: Array
    sizes: np.ndarray  # These are on the host.

    def part(self, chosen: slice) -> Cliques:
        return Cliques(self.roots, self.items[chosen], self.sizes[chosen])


@dataclass(eq=False)
class CliqueSearch:
    """Finds the cliques of one goal. The engine's session may end between two of its results."""

    engine: Engine
    lower: Block
    goal: Goal
    least: int  # No clique has fewer vertices.

    @cached_property
    def limits(self) -> Limits:
        if self.engine.traits.has_device:
            return ON_GPU._replace(room=min(ON_GPU.room, self.engine.free_memory() // _FREE_BYTES_PER_WORD + 1))
        return ON_CPU._replace(room=ON_CPU.room * (self.engine.pool.size // 4 + 1))

    @cached_property
    def _higher(self) -> Block:
        """Returns the lighter neighbours. Only maximal cliques look at them, so for others any block will do."""
        return self.engine.turned(self.lower).map(self.engine.keep) if self.goal == Goal.MAXIMAL else self.lower

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.engine.to_host(self.lower.lengths())

    @cached_property
    def _lines(self) -> np.ndarray:
        return self.lengths + (self.engine.to_host(self._higher.lengths()) if self.goal == Goal.MAXIMAL else 0)

    def roots(self) -> np.ndarray:
        return np.flatnonzero(self.lengths >= self.least - 1)

    def _words(self, bits: np.ndarray) -> np.ndarray:
        return -(-bits // (8 * np.dtype(self.limits.word).itemsize))

    def _cells(self, roots: np.ndarray) -> np.ndarray:
        entries, lines = self.lengths[roots], self._lines[roots]
        return entries * self._words(lines) + (lines - entries) * self._words(entries)

    def in_windows(self, roots: np.ndarray) -> list[np.ndarray]:
        """Cuts some roots into runs. A window costs each thread a cell for each vertex, so none is smaller."""
        if not len(roots):
            return []
        totals = np.cumsum(self._cells(roots) + _MEMBERS + 2 * self._words(self.lengths[roots].max()))
        return np.split(roots, np.flatnonzero(np.diff(totals // max(self.limits.room, self.lower.vertices))) + 1)

    def opened(self, roots: np.ndarray) -> tuple[Window, Array]:
        """Returns these roots' window, and a task for each."""
        engine, entries, lines = self.engine, self.lengths[roots], self._lines[roots]
        starts, words = running_total(NUMPY, self._cells(roots)), int(self._words(entries.max()))
        arrays = roots.astype(np.int32), starts, entries.astype(np.int32), lines.astype(np.int32)
        held = [*map(engine.to_device, arrays), engine.zeros(int(starts[-1]), self.limits.word)]
        window = Window._make([*map(engine.keep, held), words, int(self._words(lines.max()))])
        engine.run(_FILL, self.lower, self._higher, window)
        tasks = engine.zeros(len(roots) * (_MEMBERS + 2 * words), self.limits.word).reshape(len(roots), -1)
        tasks[:, SLOT] = engine.xp.arange(len(roots), dtype=self.limits.word)
        tasks[:, _MEMBERS + words :] = np.iinfo(self.limits.word).max  # The kernel drops the bits beyond the row.
        return window, engine.keep(tasks)

    def expanded(self, window: Window, items: Array, steps: int) -> tuple[int, Array]:
        """Returns how many of the leading items fit into one round, and what they become."""
        kept = min(window.widest, self.limits.kept_words) if self.goal == Goal.MAXIMAL else 0
        settings = _Settings(int(self.goal), self.least, steps, self.limits.deepest, kept)
        return self.engine.run(_EXPAND, window, items, settings, self.limits.room)

    def _in_window(self, roots: np.ndarray, in_order: bool) -> Iterator[Cliques]:
        engine, xp = self.engine, self.engine.xp
        window, tasks = self.opened(roots)
        waiting, at_once = [tasks], _FIRST_ITEMS if self.goal == Goal.LARGER else len(tasks)
        while waiting:
            items = waiting.pop()
            taken, fresh = self.expanded(window, items[:at_once], self.limits.steps)
            # A card measures all that it is given, so it should not be given far more than will fit.
            at_once = 2 * taken if taken < min(at_once, len(items)) else max(at_once, 2 * taken)
            if taken < len(items):
                waiting.append(items[taken:])
            fresh = engine.keep(fresh)
            unfinished = xp.flatnonzero(fresh[:, SIZE] == 0)
            if len(unfinished) and in_order:  # The cliques behind the first task must wait for that task's own.
                first = int(unfinished[0])
                waiting.append(fresh[first:])
                fresh = fresh[:first]
            elif len(unfinished):
                waiting.append(engine.keep(fresh.take(unfinished, axis=0)))
                fresh = fresh.take(xp.flatnonzero(fresh[:, SIZE]), axis=0)
            yield Cliques(window.roots, fresh, engine.to_host(fresh[:, SIZE].astype(np.int64)))

    def cliques(self, in_order: bool) -> Iterator[Cliques]:
        """Yields those of each round, which may be none. Meanwhile ``least`` may be raised."""
        for roots in self.in_windows(self.roots()):
            if len(roots := roots[self.lengths[roots] >= self.least - 1]):
                yield from self._in_window(roots, in_order)

    def rows(self, cliques: Cliques, keys: Array, first: int) -> tuple[Array, Array]:
        """Returns for each member its clique's number, from ``first``, and its key. A clique's keys ascend."""
        engine, places = self.engine, running_total(NUMPY, cliques.sizes)
        numbers, members = (engine.xp.empty(int(places[-1]), dtype=np.int64) for _ in range(2))
        where = cliques.items, engine.to_device(places), first
        engine.run(_ROWS, self.lower, cliques.roots, keys, *where, numbers, members)
        return numbers, members


def largest_size(engine: Engine, lower: Block) -> int:
    """Returns the size of the largest clique, and 2 for a graph without edges."""
    search = CliqueSearch(engine, lower, Goal.LARGER, 2)
    for found in search.cliques(in_order=False):
        search.least = max(search.least, int(found.sizes.max(initial=0)) + 1)
    return max(search.least - 1, 2)


def ranked_by_key(graph: Graph, keys: Array) -> tuple[Block, Array]:
    """Ranks the vertices afresh, with ties by these keys, so that neither the engine nor the input's order shows.

    Returns the new block, and its vertices' keys.
    """
    engine, xp, block = graph.engine, graph.engine.xp, graph.block
    if not block.entries:
        return block, keys
    order = engine.order_of(keys.astype(np.int64) - (views.degrees(graph) << 31))
    pairs = interleave(entry_owners(xp, block), block.ids, xp=xp)
    return engine.sort([pairs], positions_in(xp, order), block.vertices), keys.take(order)


def _check_walks(engine: Engine, block: Block) -> Iterator[Finding]:
    keys = engine.xp.arange(block.vertices, dtype=np.int32)
    maximal, tens = CliqueSearch(engine, block, Goal.MAXIMAL, 2), CliqueSearch(engine, block, Goal.OF_SIZE, 10)
    members = (maximal.rows(each, keys, 0)[1] for each in maximal.cliques(in_order=True))
    listed = np.concatenate([*map(engine.to_host, members)])
    yield "the rows of maximal cliques", len(listed), CLIQUE + 3 * SPOKES
    yield "the vertices in maximal cliques", len(set(listed.tolist())), CLIQUE + SPOKES + 1
    yield "listed 10-cliques", sum(len(each.sizes) for each in tens.cliques(in_order=False)), comb(CLIQUE, 10)
    yield "the largest clique", largest_size(engine, block), CLIQUE


CLIQUE_WALKS = Family("clique-walks", (_CUDA,), _check_walks)
