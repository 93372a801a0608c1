"""Global edge switching, which keeps every degree (Allendorf, Meyer, Penschuck and Tran, JPDC 2023).

A round shuffles the edges and takes them in pairs. Each pair in turn exchanges ends, unless that makes a loop or a
repeat. A refused switch is a step like any other, so each switch is as likely as its undoing, and the chain tends to
the uniform distribution. All that is random is a function of the seed, the sample, the round and the place.

The CPU decides the pairs one by one. A GPU decides at once all those that no earlier pair can affect, and then the
rest in a few more steps, which gives the same graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    Array, Block, CapacityError, CudaFile, Device, Engine, Family, Finding, Kernel, create_engine, entry_owners,
    interleave,
)  # fmt: skip
from trustkit.algorithms.nulls.redrawing import MOST_VERTICES, REDRAW, Redrawing


_KERNELS = "propose_switches", "claim_edges", "defend_edges", "settle_switches", "draw_numbers"
_CUDA = CudaFile("switching", "algorithms/switching.cu", _KERNELS)
_MOST_SLOTS = 2**31 - 2
_BOTH_ENDS = np.uint64(1 << 32 | 1)
_COUNTERS = 96  # A round has those of run_steps, and then on a cache line of their own the sizes of its lists.
_LIST_SIZES = slice(64, None)
_SLOTS_BETWEEN_WAITS = 1 << 28  # Ctrl-C is heard only while the host waits.


def _draws_on_gpu(device: Device, seed: int, sample: int, count: int) -> Array:
    numbers = device.xp.empty(count, dtype=np.int64)
    device.launch_over(_CUDA, "draw_numbers", count, np.uint64(seed), np.uint64(sample), np.int64(count), numbers)
    return numbers


_DRAWS = Kernel(cpu=lambda _, *given: _native.draw_numbers(*given), gpu=_draws_on_gpu)


def draws(engine: Engine, seed: int, sample: int, count: int) -> Array:
    """Returns int64s of 63 random bits, which are the same on every engine and under every version of NumPy."""
    return engine.run(_DRAWS, seed, sample, count)


class Deck(NamedTuple):
    """Describes the grid of slots for edges that switch with each other. Its last row may have blanks."""

    rows: int
    column_bits: int

    @classmethod
    def holding(cls, edges: int) -> Deck:
        column_bits = max((edges.bit_length() - 1) // 2, 1)
        return cls(-(-edges >> column_bits), column_bits)

    @property
    def slots(self) -> int:
        return self.rows << self.column_bits


class Start(NamedTuple):
    """Holds the edges that every chain starts from.

    Arcs exchange their heads. Links have no direction, and exchange either end.
    """

    slots: Array  # A uint64 holds an edge's two int32s, and a blank is 0, which is a loop. The arcs' deck comes first.
    arcs: Deck
    links: Deck
    vertices: int
    pairs: int  # A round has so many pairs of edges.
    tells_directions: bool  # Then an arc may be made beside its reverse.

    @classmethod
    def of(cls, engine: Engine, arcs: Array, links: Array, vertices: int, tells_directions: bool) -> Start:
        """Lays out interleaved int32 pairs."""
        sizes = len(arcs) // 2, len(links) // 2
        first, second = map(Deck.holding, sizes)
        if first.slots + second.slots > _MOST_SLOTS:
            raise CapacityError("a random graph must have fewer than 2^31 edges")
        ends = engine.xp.zeros(2 * (first.slots + second.slots), dtype=np.int32)
        ends[: len(arcs)], ends[2 * first.slots : 2 * first.slots + len(links)] = arcs, links
        return cls(ends.view(np.uint64), first, second, vertices, sizes[0] // 2 + sizes[1] // 2, tells_directions)

    @property
    def switches_suffice(self) -> bool:
        """They may not if an arc can be refused for the sake of its reverse, or of a link."""
        return self.tells_directions or not self.arcs.slots

    @property
    def is_redrawn(self) -> bool:
        return not self.switches_suffice and self.vertices <= MOST_VERTICES

    def share_of_trials(self, switches: int, rounds: int) -> float:
        """The rounds are those of all the samples together."""
        return switches / max(rounds * self.pairs, 1)


class _Leg(NamedTuple):
    """Describes a stretch of rounds, for some samples in a row."""

    start: Start
    seed: int
    first_sample: int
    rounds: range


def _switch_on_cpu(engine: Engine, edges: Array, leg: _Leg) -> tuple[Array, int]:
    start, where = leg.start, (leg.seed, leg.first_sample, leg.rounds.start, leg.rounds.stop)
    return edges, _native.switch_edges(engine.pool, edges, start.arcs, start.links, start.tells_directions, *where)


def _switch_on_gpu(device: Device, edges: Array, leg: _Leg) -> tuple[Array, int]:
    xp, start, slots, accepted = device.xp, leg.start, len(edges), device.counter()
    before, wanted = (xp.empty(slots, dtype=np.uint64) for _ in range(2))
    table, bids = (xp.empty(2 * slots, dtype=np.uint32) for _ in range(2))
    states, leaders, rivals, waiting = (xp.empty(slots, dtype=np.uint32) for _ in range(4))
    sizes = np.uint32(slots), np.uint32(start.tells_directions)
    deal: list[np.integer] = [np.uint32(each) for each in (slots, *start.arcs, *start.links)]
    deal += np.uint64(leg.seed), np.uint64(leg.first_sample)
    threads, step = device.tuning.kernels.pass_threads, min(max(_SLOTS_BETWEEN_WAITS // slots, 1), 256)
    grid = device.grid(_CUDA, "settle_switches", threads, slots // 2, 1)
    for first in range(0, len(leg.rounds), step):
        rounds = leg.rounds[first : first + step]
        for number, counters in zip(rounds, _counters(device, len(rounds)), strict=True):
            before, edges = edges, before
            made = edges, wanted, table, states, bids
            device.launch_over(_CUDA, "propose_switches", slots // 2, before, *deal, np.uint64(number), *made)
            device.launch_over(_CUDA, "claim_edges", slots, wanted, *sizes, table, bids, leaders)
            device.launch_over(_CUDA, "defend_edges", slots, edges, wanted, *sizes, table, states, rivals)
            claims = edges, wanted, np.uint32(slots // 2), leaders, rivals, states, bids, waiting
            device.launch(_CUDA, "settle_switches", grid, threads, *claims, counters[_LIST_SIZES], counters, accepted)
        device.runtime.wait()
    return edges, int(accepted[0])


def _counters(device: Device, rounds: int) -> Iterator[Array]:
    zeros = device.zeros(rounds * _COUNTERS, np.uint32)
    return (zeros[at : at + _COUNTERS] for at in range(0, len(zeros), _COUNTERS))


# It may overwrite the edges. It returns them as they are after the leg, and how many switches were accepted.
_SWITCH = Kernel(cpu=_switch_on_cpu, gpu=_switch_on_gpu)


class Chains:
    """Takes some samples through their rounds, as one graph in which each has its own range of vertices."""

    def __init__(self, engine: Engine, start: Start, seed: int, samples: range) -> None:
        self._engine, self._start, self._seed = engine, start, seed
        self.samples, self.rounds = samples, 0
        self.accepted, self.moves = 0, 0  # Moves are the accepted switches, and the groups that were redrawn anew.
        offsets = engine.xp.arange(len(samples), dtype=np.uint64) * (np.uint64(start.vertices) * _BOTH_ENDS)
        self._edges = (offsets.reshape(-1, 1) * (start.slots != 0) + start.slots).reshape(-1)

    def advance_to(self, rounds: int) -> None:
        start, ahead = self._start, range(self.rounds, rounds)
        if start.is_redrawn:
            for number in ahead:
                self._switch(range(number, number + 1))
                asked = Redrawing(
                    start.arcs.slots, len(start.slots), start.vertices, self._seed, self.samples.start, number
                )
                self.moves += self._engine.run(REDRAW, self._edges, asked)
        elif ahead and len(self._edges):
            self._switch(ahead)
        self.rounds = rounds

    def _switch(self, rounds: range) -> None:
        leg = _Leg(self._start, self._seed, self.samples.start, rounds)
        self._edges, accepted = self._engine.run(_SWITCH, self._edges, leg)
        self.accepted += accepted
        self.moves += accepted

    def decks(self) -> tuple[Array, Array]:
        """Returns the slots of the arcs and those of the links, with a row for each sample."""
        rows = self._edges.reshape(len(self.samples), len(self._start.slots))
        return rows[:, : self._start.arcs.slots], rows[:, self._start.arcs.slots :]


def _check_switching(engine: Engine, block: Block) -> Iterator[Finding]:
    """Compares with the CPU, since no closed form says what a seed gives."""
    ends = engine.to_host(interleave(entry_owners(engine.xp, block), block.ids, xp=engine.xp))
    half, found, drawn = 2 * (block.entries // 2), [], []
    for each in (engine, create_engine("cpu", engine.pool)):
        start = Start.of(each, each.to_device(ends[half:]), each.to_device(ends[:half]), block.vertices, False)
        (chains := Chains(each, start, 1, range(2))).advance_to(3)
        found.append((chains.accepted, np.hstack([each.to_host(deck) for deck in chains.decks()])))
        drawn.append(int(each.to_host(draws(each, 1, 2, 3))[-1]) >> 32)
    yield "random numbers", drawn[0], drawn[1]
    yield "accepted switches", found[0][0], found[1][0]
    yield "switched edges", int((found[0][1] == found[1][1]).sum()), found[1][1].size


SWITCHING = Family("switching", (_CUDA,), _check_switching)
