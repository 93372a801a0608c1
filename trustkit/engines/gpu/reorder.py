"""TRUST's two renumberings (section 4.1). Ids that share a list become consecutive, and so collide less.

They change the names only: every edge keeps its direction.
"""

import numpy as np

from trustkit.engines.gpu.build import sort
from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.frames import Column, Frame
from trustkit.engines.gpu.sorting import order_by
from trustkit.engines.gpu.tuning import MOST_COLUMN_ROWS
from trustkit.errors import CapacityError
from trustkit.structures.arrays import Array, interleave, positions_in
from trustkit.structures.block import Block, entry_owners
from trustkit.wording import flag


def _per_vertex(device: Device, grouped: Column, size: int, absent: int = 0) -> Array:
    """Returns a group-by's result, which comes in no particular order, as an array indexed by vertex."""
    values = device.xp.full(size, absent, dtype=np.int64)
    values[grouped.index.to_series().to_cupy()] = grouped.to_cupy()
    return values


def _by_indegree(device: Device, block: Block, edges: Frame) -> Array:
    return order_by(device, -_per_vertex(device, edges.groupby("id").size(), block.vertices))


def _by_outdegree(device: Device, block: Block, edges: Frame) -> Array:
    """Puts the neighbours of the largest collective degree first, within the three classes of section 5.1."""
    degrees = block.lengths()
    vertices = device.xp.arange(block.vertices, dtype=np.int32)
    two_hops = edges.merge(device.frame(id=vertices, degree=degrees), on="id")
    collective = _per_vertex(device, two_hops.groupby("row")["degree"].sum(), block.vertices)
    turns = device.frame(row=vertices, turn=positions_in(device.xp, order_by(device, -collective), block.vertices))
    first_turn = _per_vertex(
        device, edges.merge(turns, on="row").groupby("id")["turn"].min(), block.vertices, block.vertices
    )
    degree_class = device.xp.where(degrees > device.tuning.large_degree, 0, device.xp.where(degrees < 2, 2, 1))
    return order_by(device, degree_class << 32 | first_turn)


def reorder(device: Device, block: Block, how: str) -> tuple[Block, Array]:
    if how == "none" or not block.entries:
        return block, device.xp.arange(block.vertices, dtype=np.int32)
    if block.entries > MOST_COLUMN_ROWS:
        raise CapacityError(f"{block.entries:,} edges are more than cuDF can reorder; leave out {flag('reorder')}")
    rows = entry_owners(device.xp, block)
    edges = device.frame(row=rows, id=block.ids)
    order = {"indegree": _by_indegree, "outdegree": _by_outdegree}[how](device, block, edges)
    new_id = positions_in(device.xp, order, block.vertices)
    return sort(device, [interleave(new_id[rows], new_id[block.ids], xp=device.xp)], None, block.vertices), order
