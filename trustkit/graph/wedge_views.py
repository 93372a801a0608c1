"""A graph as the wedge primitive wants it: whole lists, in a chosen order of the vertices, and perhaps with values."""

from __future__ import annotations

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.engines.wedges import Term, Wedges
from trustkit.errors import InputError
from trustkit.graph.arcs import Arcs
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, interleave, scatter_into
from trustkit.structures.block import Block, entry_owners

_VALUE_RANGE = 1e100  # Values other than 0 lie within this factor of 1, so that no scale or product overflows.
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


def _combined_by_list(xp: ArrayModule, block: Block, values: Array, is_largest: bool = False) -> Array:
    """Returns the sum, or the largest, of each list's uint64s."""
    combined = xp.zeros(block.vertices, dtype=np.uint64)
    scatter_into(combined, entry_owners(xp, block), values, xp.maximum if is_largest else xp.add)
    return combined


def _power_of_two(xp: ArrayModule, bits: Array) -> Array:
    """Rounds doubles, given by their bits, down to a power of two. It turns 0 into 1."""
    powers = (bits & _EXPONENT_BITS).view(np.float64)
    return xp.where(powers > 0, powers, 1.0)


def rarity(xp: ArrayModule, degrees: Array, measure: str) -> Array:
    """Returns what each common neighbour adds to a sum. One of degree 1 is common only to a vertex and itself."""
    if measure == "resource_allocation":
        return 1 / xp.maximum(degrees, 1)
    return xp.where(degrees > 1, 1 / xp.log(xp.maximum(degrees, 2)), 0.0)


def rarities(engine: Engine, second: Block, measure: str) -> Array:
    """Works out each vertex's rarity on the host, since a device's logarithm may differ in its last bit."""
    return engine.to_device(rarity(NUMPY, engine.to_host(second.lengths()), measure))


def wedges_of(
    xp: ArrayModule, first: Block, second: Block, term: Term, at_middles: Array | None = None
) -> tuple[Wedges, Array]:
    """Returns the wedges, and each vertex's size, which is its sum with itself.

    The first values are those ``at_middles``, if it is given, and otherwise the blocks' payloads.
    """
    nothing, degrees = xp.empty(0, dtype=np.float64), first.lengths().astype(np.float64)
    bare = Block(first.offsets, first.ids)
    blocks = bare, bare if second is first else Block(second.offsets, second.ids)
    if term == Term.ONE:
        return Wedges(*blocks, term, nothing, nothing, nothing), degrees
    values, others = (first.payload, second.payload) if at_middles is None else (at_middles[first.ids], nothing)
    assert values is not None and others is not None
    if bool(((values != 0) & ((values < 1 / _VALUE_RANGE) | (values > _VALUE_RANGE))).any()):
        raise InputError("similarity takes values that are 0, or positive and between 1e-100 and 1e100")
    owners = entry_owners(xp, first)
    largest = _power_of_two(xp, _combined_by_list(xp, first, (values + 0.0).view(np.uint64), True))
    scales = 2.0**59 / _power_of_two(xp, degrees.view(np.uint64))
    if term == Term.PRODUCT_OF_VALUES:  # A cosine is the same at any scale of each vertex's values.
        values, others = values / largest[owners], others / largest[second.ids]
    else:
        scales = scales / largest
    own_terms = (values * values if term == Term.PRODUCT_OF_VALUES else values) * scales[owners]
    sizes = _combined_by_list(xp, first, own_terms.astype(np.uint64)).astype(np.float64) / scales
    return Wedges(*blocks, term, values, others, scales), sizes
