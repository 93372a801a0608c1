"""A graph as the wedge primitive wants it: whole lists, in a chosen order of the vertices, and perhaps with values."""

from __future__ import annotations

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.wedges import SUM_PAIRS, Term, Wedges
from trustkit.errors import InputError
from trustkit.graph.arcs import Arcs
from trustkit.structures.arrays import Array, ArrayModule, interleave, scatter_into
from trustkit.structures.block import Block, entry_owners
from trustkit.wording import flag

_VALUE_RANGE = 1e100  # Values other than 0 lie within this factor of 1, so that no scale or product overflows.
_RANGE_OF_ONE_PASS = 2.0**31  # This goes with kGuardBits, in kernels/engines/terms.cuh.
_EXPONENT_BITS = np.uint64(0x7FF << 52)


def out_degrees(xp: ArrayModule, arcs: Arcs, vertices: int) -> Array:
    degrees = xp.zeros(vertices, dtype=np.uint64)
    scatter_into(degrees, arcs.tails, 1, xp.add)
    return degrees.view(np.int64)


def _lists(engine: Engine, owners: Array, ids: Array, values: Array | None, vertices: int) -> Block:
    """Returns the sorted lists, with the values as their payload."""
    block = engine.sort([interleave(owners, ids, xp=engine.xp)], None, vertices)
    if values is not None:
        block.payload = engine.xp.empty(block.entries, dtype=np.float64)
        scatter_into(block.payload, engine.locate(block, owners, ids), values)
    return block


def lists_of(engine: Engine, arcs: Arcs, vertices: int, places: Array | None = None) -> tuple[Block, Block]:
    """Returns each vertex's heads, and each one's tails. ``places`` gives the vertices new ids."""
    tails, heads = (arcs.tails, arcs.heads) if places is None else (places.take(arcs.tails), places.take(arcs.heads))
    first = _lists(engine, tails, heads, arcs.values, vertices)
    return first, first if arcs.is_symmetric else _lists(engine, heads, tails, arcs.values, vertices)


def _power_of_two(xp: ArrayModule, bits: Array) -> Array:
    """Rounds doubles, given by their bits, down to a power of two. It turns 0 into 1."""
    powers = (bits & _EXPONENT_BITS).view(np.float64)
    return xp.where(powers > 0, powers, 1.0)


def rarity(degrees: np.ndarray, measure: str) -> np.ndarray:
    """Returns what each common neighbour adds to a sum. One of degree 1 is common only to a vertex and itself."""
    if measure == "resource_allocation":
        return 1 / np.maximum(degrees, 1)
    return np.where(degrees > 1, 1 / np.log(np.maximum(degrees, 2)), 0.0)


def rarities(engine: Engine, second: Block, measure: str) -> Array:
    """Works out each vertex's rarity on the host, since a device's logarithm may differ in its last bit."""
    return engine.to_device(rarity(engine.to_host(second.lengths()), measure))


def _largest_powers(xp: ArrayModule, block: Block, values: Array) -> Array:
    """Returns each list's largest value, rounded down to a power of two."""
    largest = xp.zeros(block.vertices, dtype=np.uint64)
    scatter_into(largest, entry_owners(xp, block), (values + 0.0).view(np.uint64), xp.maximum)
    return _power_of_two(xp, largest)


def scales_of(xp: ArrayModule, lists: Block, values: Array) -> Array:
    """Returns for each list a power of two, times which its values add up to less than 2^61."""
    lengths = _power_of_two(xp, lists.lengths().astype(np.float64).view(np.uint64))
    return 2.0**59 / lengths / _largest_powers(xp, lists, values)


def _term_bound(xp: ArrayModule, values: Array, term: Term) -> float:
    if not len(values):
        return 0.0
    least, most = float(xp.where(values > 0, values, np.inf).min()), float(values.max())
    least, most = (least * least, most * most) if term == Term.PRODUCT_OF_VALUES else (least, most)
    return most if most < least * _RANGE_OF_ONE_PASS else 0.0


def _sums_with_themselves(engine: Engine, wedges: Wedges) -> Array:
    """Uses the pairs' own kernel, so that a list which lies within another has just its size in common with it."""
    xp, count = engine.xp, wedges.first.vertices
    vertices, starts = xp.arange(count, dtype=np.int32), xp.arange(count + 1, dtype=np.int64)
    return engine.run(SUM_PAIRS, wedges, vertices, xp.zeros(count, dtype=np.bool_), starts, vertices)


def wedges_of(
    engine: Engine, first: Block, second: Block, term: Term, at_middles: Array | None = None
) -> tuple[Wedges, Array]:
    """Returns the wedges, and each vertex's size: its degree, or for a weighted term its sum with itself.

    FIRST_VALUE takes the values ``at_middles``, and the weighted terms take the blocks' payloads.
    """
    xp = engine.xp
    nothing, degrees = xp.empty(0, dtype=np.float64), first.lengths().astype(np.float64)
    bare = Block(first.offsets, first.ids)
    blocks = bare, bare if second is first else Block(second.offsets, second.ids)
    if term == Term.ONE:
        return Wedges(*blocks, term, nothing, nothing, nothing), degrees
    if at_middles is not None:
        values = at_middles[first.ids]
        return Wedges(*blocks, term, values, nothing, scales_of(xp, first, values)), degrees
    assert first.payload is not None and second.payload is not None
    values, others = first.payload, second.payload
    if len(unfit := xp.flatnonzero((values != 0) & ((values < 1 / _VALUE_RANGE) | (values > _VALUE_RANGE)))):
        raise InputError(
            f"an edge has the value {float(values[unfit[:1]].max()):g}, and a likeness takes values that are 0, or "
            f"positive and between 1e-100 and 1e100; shift the values, or leave such rows out with {flag('where')}"
        )
    if term == Term.PRODUCT_OF_VALUES:  # A cosine is the same at any scale of each vertex's values.
        largest = _largest_powers(xp, first, values)
        values, others = values / largest[entry_owners(xp, first)], others / largest[second.ids]
    wedges = Wedges(*blocks, term, values, others, nothing, _term_bound(xp, values, term))
    return wedges, _sums_with_themselves(engine, wedges)
