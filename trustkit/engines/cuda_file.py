"""A file of GPU kernels, as whoever launches them declares it."""

from typing import NamedTuple


class CudaFile(NamedTuple):
    """It is compiled when one of its kernels is first launched."""

    name: str  # One file may be compiled under several names, each with only some of its kernels.
    path: str  # This is relative to kernels/.
    kernels: tuple[str, ...]
    constants: tuple[tuple[str, int], ...] = ()  # The kernels see each as kCamelCase.


ROW_CLASSES = ("SmallRows", "LargeRows")


def trust_kernels(*sinks: str) -> tuple[str, ...]:
    return tuple(f"trust<{rows}, {sink}>" for rows in ROW_CLASSES for sink in sinks)


def pivot_kernels(sink: str) -> tuple[str, ...]:
    hubs = "count_hub_triangles" if sink == "Count" else "credit_hub_triangles"
    by_sink = (f"{kernel}<{sink}>" for kernel in (hubs, "intersect_groups", "intersect_long_rows"))
    return *by_sink, *(f"take_rows<{rows}, {sink}>" for rows in ("TinyRows", "FilteredRows", "MergedRows"))
