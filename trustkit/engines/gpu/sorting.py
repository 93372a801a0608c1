"""Sorts on a device. What is too long for a cuDF column, or for int32 positions, is sorted on the host."""

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.tuning import MOST_COLUMN_ROWS
from trustkit.structures.arrays import Array


def sorted_values(device: Device, values: Array) -> Array:
    if len(values) > MOST_COLUMN_ROWS:
        return device.upload(np.sort(device.runtime.to_host(values)))
    return device.runtime.sorter.sort(device.xp.ascontiguousarray(values)) if len(values) else values


def order_by(device: Device, keys: Array) -> Array:
    """Returns the keys' positions in ascending order, as int32s where they fit. Equal keys keep their order."""
    if len(keys) > MOST_COLUMN_ROWS:
        return device.upload(np.argsort(device.runtime.to_host(keys), kind="stable"))
    if not len(keys):
        return device.xp.empty(0, dtype=np.int32)
    return device.runtime.sorter.argsort(device.xp.ascontiguousarray(keys))
