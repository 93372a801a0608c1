"""TRUST's two renumberings (section 4.1). Ids that share a list become consecutive, and so collide less.

They change the names only: every edge keeps its direction.
"""

from typing import Any

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.prepare import order_by, per_vertex, positions_in
from trustkit.graph import Array, Block


def _by_indegree(device: Device, block: Block, edges: Any) -> Array:
    return order_by(device, lightness=-per_vertex(device, edges.groupby("id").size(), block.rows))


def _by_outdegree(device: Device, block: Block, edges: Any) -> Array:
    """The neighbours of the largest collective degree first, within the three classes of section 5.1."""
    degrees = block.lengths()
    vertices = device.xp.arange(block.rows, dtype=np.int32)
    two_hops = edges.merge(device.frame(id=vertices, degree=degrees), on="id")
    collective = per_vertex(device, two_hops.groupby("row")["degree"].sum(), block.rows)
    turns = device.frame(row=vertices, turn=positions_in(device, order_by(device, lightness=-collective)))
    first_turn = per_vertex(device, edges.merge(turns, on="row").groupby("id")["turn"].min(), block.rows, block.rows)
    degree_class = (degrees <= device.tuning.large_degree).astype(np.int32) + (degrees < 2).astype(np.int32)
    return order_by(device, degree_class=degree_class, first_turn=first_turn)


def reorder(device: Device, block: Block, how: str) -> tuple[Block, Array]:
    if how == "none" or not block.entries:
        return block, device.xp.arange(block.rows, dtype=np.int32)
    edges = device.edge_frame(block)
    order = {"indegree": _by_indegree, "outdegree": _by_outdegree}[how](device, block, edges)
    new_id = positions_in(device, order)
    return device.block_of(device.frame(row=new_id[edges["row"].to_cupy()], id=new_id[block.ids]), block.rows), order
