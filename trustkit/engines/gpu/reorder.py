"""TRUST's two renumberings (section 4.1). Ids that share a list become consecutive, and so collide less.

They change the names only: every edge keeps its direction.
"""

import numpy as np

from trustkit.engines.gpu.build import sort
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.sorting import order_by
from trustkit.engines.gpu.tuning import MOST_COLUMN_ROWS
from trustkit.errors import CapacityError
from trustkit.structures.arrays import Array, interleave, positions_in, sum_by_row
from trustkit.structures.block import Block, ReorderedBlock, entry_owners
from trustkit.wording import flag


def _by_indegree(device: Device, block: Block, rows: Array) -> Array:
    vertices, counts = device.runtime.sorter.tally(block.ids, block.vertices)
    keys = device.xp.zeros(block.vertices, dtype=np.int64)
    keys[vertices] = -counts
    return order_by(device, keys)


def _by_outdegree(device: Device, block: Block, rows: Array) -> Array:
    """Puts the neighbours of the largest collective degree first, within the three classes of section 5.1."""
    xp, degrees = device.xp, block.lengths()
    collective = sum_by_row(xp, block.offsets, degrees[block.ids])
    turns = positions_in(xp, order_by(device, -collective), block.vertices)
    first_turn = xp.full(block.vertices, block.vertices, dtype=np.int32)
    xp.minimum.at(first_turn, block.ids, turns[rows])
    degree_class = xp.where(degrees > device.tuning.large_degree, 0, xp.where(degrees < 2, 2, 1))
    return order_by(device, degree_class << 32 | first_turn)


def reorder(device: Device, block: Block, how: str) -> Block:
    if how == "none" or not block.entries:
        return block
    if block.entries > MOST_COLUMN_ROWS:
        raise CapacityError(f"{block.entries:,} edges are more than can be reordered; leave out {flag('reorder')}")
    rows = entry_owners(device.xp, block)
    ranks = {"indegree": _by_indegree, "outdegree": _by_outdegree}[how](device, block, rows)
    new_id = positions_in(device.xp, ranks, block.vertices)
    renamed = sort(device, [interleave(new_id[rows], new_id[block.ids], xp=device.xp)], None, block.vertices)
    return ReorderedBlock(renamed.offsets, renamed.ids, ranked=block, ranks=ranks)
