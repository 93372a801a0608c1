"""Every sort on a device goes through cuDF.

Before 14.1, CuPy's own sorts return a wrong order when they run out of memory, where cuDF's raise the error that the
fallbacks wait for. What is too long for a cuDF column is sorted on the host.
"""

import numpy as np

from trustkit.engines.gpu.device import Device
from trustkit.engines.gpu.tuning import MOST_COLUMN_ROWS
from trustkit.structures.arrays import Array


def sorted_values(device: Device, values: Array) -> Array:
    if len(values) > MOST_COLUMN_ROWS:
        return device.upload(np.sort(device.runtime.to_host(values)))
    if not len(values):
        return values
    return device.runtime.frames.Series(values).sort_values(ignore_index=True).to_cupy()


def order_by(device: Device, keys: Array) -> Array:
    """Returns the keys' positions in ascending order, as int32s where they fit. Equal keys keep their order."""
    if len(keys) > MOST_COLUMN_ROWS:
        return device.upload(np.argsort(device.runtime.to_host(keys), kind="stable"))
    positions = device.xp.arange(len(keys), dtype=np.int32)
    if not len(keys):
        return positions
    return device.frame(key=keys, position=positions).sort_values("key", ignore_index=True)["position"].to_cupy()
