"""Device memory from CuPy's own pool, where RMM is not installed. It offers what rmm_memory.py does."""

from collections.abc import Iterator
from contextlib import contextmanager

from trustkit.structures.arrays import Array

_KEPT_IDLE_BYTES = 1 << 28


def free_bytes(enough: int | None = None) -> int:
    import cupy

    pool = cupy.get_default_memory_pool()
    free = int(cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes())
    return min(free, int(pool.get_limit() - pool.used_bytes())) if pool.get_limit() else free


def keep(array: Array) -> Array:
    return array


@contextmanager
def session() -> Iterator[None]:
    """Gives back what a large run leaves idle in the pool, which PyTorch on the same card could not use."""
    import cupy

    pool = cupy.get_default_memory_pool()
    idle = pool.free_bytes()
    try:
        yield
    finally:
        if pool.free_bytes() > idle + _KEPT_IDLE_BYTES:
            pool.free_all_blocks()
