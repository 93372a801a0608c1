"""Device memory from RMM. The user's own resource is drawn on, and never replaced."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import cupy
    import rmm

# A larger array is worth a cudaMalloc of its own, and would keep the pool large after it has gone.
LARGEST_POOLED = 1 << 29
_POOL_SHARE = 16  # of the free memory. A pool grows by doubling, so it may hold twice that
_FIRST_POOL_BYTES = 1 << 25
_ALIGNMENT = 256
_PROBED_EIGHTHS = (7, 6, 4, 2, 1)


def _resources() -> Iterator[rmm.mr.DeviceMemoryResource]:
    """The current one, and those that it draws on."""
    import rmm

    yield (resource := rmm.mr.get_current_device_resource())
    while hasattr(resource, "get_upstream"):
        yield (resource := resource.get_upstream())


def user_has_pool() -> bool:
    import rmm

    pools = rmm.mr.PoolMemoryResource, rmm.mr.ArenaMemoryResource, rmm.mr.CudaAsyncMemoryResource
    return any(isinstance(resource, pools) for resource in _resources())


def _room_in_users_pool(outside: int) -> int:
    """RMM does not say how much of a pool is in use, so blocks are asked for.

    Each is larger than the memory ``outside`` the pool, which keeps the pool from growing.
    """
    import rmm

    resources = list(_resources())
    pool = next((each for each in resources if isinstance(each, rmm.mr.PoolMemoryResource)), None)
    if pool is None or not isinstance(resources[-1], rmm.mr.CudaMemoryResource):
        return 0
    level = rmm.get_logging_level()
    rmm.set_logging_level(rmm.level_enum.off)  # it would report each refusal
    try:
        for size in (pool.pool_size() // 8 * eighths for eighths in _PROBED_EIGHTHS):
            with suppress(MemoryError):
                if size > outside:
                    rmm.DeviceBuffer(size=size, mr=pool)
                    return size
        return 0
    finally:
        rmm.set_logging_level(level)


def free_bytes() -> int:
    """Never more than there is."""
    import cupy

    outside = int(cupy.cuda.runtime.memGetInfo()[0])
    return outside + _room_in_users_pool(outside)


class PoolAllocator:
    """For CuPy, during one session. The pool goes back with this object and the last of its arrays."""

    def __init__(self) -> None:
        self._pool: rmm.mr.DeviceMemoryResource | None = None

    def _from_pool(self, size: int) -> rmm.DeviceBuffer:
        import rmm

        if self._pool is None:
            limit = free_bytes() // _POOL_SHARE // _ALIGNMENT * _ALIGNMENT
            upstream = rmm.mr.get_current_device_resource()
            pool = rmm.mr.PoolMemoryResource(upstream, initial_pool_size=min(_FIRST_POOL_BYTES, limit))
            self._pool = rmm.mr.LimitingResourceAdaptor(pool, limit)  # unlike the pool's own limit, it is quiet
        return rmm.DeviceBuffer(size=size, mr=self._pool)

    def __call__(self, size: int) -> cupy.cuda.MemoryPointer:
        import cupy
        from rmm.allocators.cupy import rmm_cupy_allocator

        if 0 < size <= LARGEST_POOLED:
            with suppress(MemoryError):
                buffer = self._from_pool(size)
                return cupy.cuda.MemoryPointer(cupy.cuda.UnownedMemory(buffer.ptr, size, buffer), 0)
        return rmm_cupy_allocator(size)
