"""A file of GPU kernels, as whoever launches them declares it."""

from typing import NamedTuple


class CudaFile(NamedTuple):
    """It is compiled when one of its kernels is first launched."""

    name: str  # One file may be compiled under several names, each with only some of its kernels.
    path: str  # This is relative to kernels/.
    kernels: tuple[str, ...]
    constants: tuple[tuple[str, int], ...] = ()  # The kernels see each as kCamelCase.
