"""Device memory from RMM. The user's own resource is drawn on, and never replaced."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, cast

from trustkit.structures.arrays import Array

if TYPE_CHECKING:
    import cupy
    import rmm

# A larger array is worth a cudaMalloc of its own, and would keep the pool large after it has gone.
LARGEST_POOLED = 1 << 29
_POOL_SHARE = 16  # The session's arrays take 1/16 of the free memory. Their pool doubles, so it may hold twice that.
_FIRST_POOL_BYTES = 1 << 25
_ALIGNMENT = 256
_PROBED_EIGHTHS = (8, 7, 6, 4, 2, 1)


def _aligned(size: int) -> int:
    return size // _ALIGNMENT * _ALIGNMENT


def _resources() -> Iterator[rmm.mr.DeviceMemoryResource]:
    """Yields the current resource, and then each one that it draws on."""
    import rmm

    yield (resource := rmm.mr.get_current_device_resource())
    while hasattr(resource, "get_upstream"):
        yield (resource := resource.get_upstream())


def user_has_pool() -> bool:
    import rmm

    pools = rmm.mr.PoolMemoryResource, rmm.mr.ArenaMemoryResource, rmm.mr.CudaAsyncMemoryResource
    return any(isinstance(resource, pools) for resource in _resources())


@contextmanager
def _quietly() -> Iterator[None]:
    """Keeps RMM from printing an error for each allocation that it refuses."""
    import rmm

    level = rmm.get_logging_level()
    rmm.set_logging_level(rmm.level_enum.off)
    try:
        yield
    finally:
        rmm.set_logging_level(level)


def _largest_idle_block(pool: rmm.mr.DeviceMemoryResource, held: int, can_grow_by: int) -> int:
    """Returns the size of a block that a pool has idle.

    RMM does not say how much of a pool is in use, so ever smaller shares of what it holds are asked for.

    A pool must not grow to serve them, so just enough of the memory outside it is taken meanwhile.
    """
    import rmm

    with _quietly():
        for size in (_aligned(held // 8 * eighths) for eighths in _PROBED_EIGHTHS):
            with suppress(MemoryError):
                _ballast = rmm.DeviceBuffer(size=max(can_grow_by - size + _ALIGNMENT, 0), mr=pool.get_upstream())
                try:
                    return rmm.DeviceBuffer(size=size, mr=pool).size
                finally:
                    del _ballast
    return 0


def _idle_in_drivers_pool(resource: rmm.mr.CudaAsyncMemoryResource) -> int:
    """Returns the idle bytes of an asynchronous resource.

    The driver keeps this pool's figures, and any allocation from it leads to them.
    """
    import cupy
    import rmm
    from cuda.bindings import driver

    try:
        buffer = rmm.DeviceBuffer(size=1, mr=resource)
    except MemoryError:
        return 0
    failed, pool = driver.cuPointerGetAttribute(
        driver.CUpointer_attribute.CU_POINTER_ATTRIBUTE_MEMPOOL_HANDLE, buffer.ptr
    )
    if failed:
        return 0
    cuda = cupy.cuda.runtime
    reserved = cuda.memPoolGetAttribute(int(pool), cuda.cudaMemPoolAttrReservedMemCurrent)
    return int(reserved - cuda.memPoolGetAttribute(int(pool), cuda.cudaMemPoolAttrUsedMemCurrent))


def _idle_in_users_pool(outside: int, total: int) -> int:
    """Returns memory that the driver reports as used, but that the user's resource would give us."""
    import rmm

    *adaptors, source = _resources()
    if isinstance(source, rmm.mr.CudaAsyncMemoryResource):
        return _idle_in_drivers_pool(source)
    # Managed memory never refuses, so asking a pool of it would prove nothing.
    for resource in adaptors if isinstance(source, rmm.mr.CudaMemoryResource) else ():
        if isinstance(resource, rmm.mr.PoolMemoryResource):
            return _largest_idle_block(resource, resource.pool_size(), can_grow_by=outside)
        if isinstance(resource, rmm.mr.ArenaMemoryResource):
            return _largest_idle_block(resource, total - outside, can_grow_by=0)
    return 0


def _has_arena() -> bool:
    import rmm

    return any(isinstance(resource, rmm.mr.ArenaMemoryResource) for resource in _resources())


def free_bytes(enough: int | None = None) -> int:
    """Returns at most what can be allocated. Looking into a pool takes time, which ``enough`` outside it saves."""
    import cupy

    outside, total = map(int, cupy.cuda.runtime.memGetInfo())
    usable = 0 if _has_arena() else outside  # An arena never grows.
    return usable if enough is not None and usable >= enough else usable + _idle_in_users_pool(outside, total)


class _Loan:
    """Owns a buffer from the session's pool, and gives its room back with it."""

    def __init__(self, allocator: PoolAllocator, buffer: rmm.DeviceBuffer, size: int) -> None:
        self._allocator, self._buffer, self._size = allocator, buffer, size
        allocator.room -= size

    def __del__(self) -> None:
        self._allocator.room += self._size


class PoolAllocator:
    """Serves CuPy during one session. The pool goes back with this object and the last of its arrays."""

    def __init__(self) -> None:
        self.room = _aligned(free_bytes() // _POOL_SHARE)
        self._pool: rmm.mr.DeviceMemoryResource | None = None
        self._has_failed = False

    def _from_pool(self, size: int) -> rmm.DeviceBuffer:
        import rmm

        if self._pool is None:
            upstream = rmm.mr.get_current_device_resource()
            with _quietly():
                self._pool = rmm.mr.PoolMemoryResource(upstream, initial_pool_size=min(_FIRST_POOL_BYTES, self.room))
        return rmm.DeviceBuffer(size=size, mr=self._pool)

    def __call__(self, size: int) -> cupy.cuda.MemoryPointer:
        import cupy
        from rmm.allocators.cupy import rmm_cupy_allocator

        if 0 < size <= min(LARGEST_POOLED, self.room) and not self._has_failed:
            try:
                buffer = self._from_pool(size)
            except MemoryError:
                self._has_failed = True  # Memory is tight, and RMM would print an error for each further try.
            else:
                return cupy.cuda.MemoryPointer(cupy.cuda.UnownedMemory(buffer.ptr, size, _Loan(self, buffer, size)), 0)
        return rmm_cupy_allocator(size)


def session() -> AbstractContextManager[None]:
    import cupy
    from rmm.allocators.cupy import rmm_cupy_allocator

    return cupy.cuda.using_allocator(rmm_cupy_allocator if user_has_pool() else PoolAllocator())


def keep(array: Array) -> Array:
    """Copies an array out of the session's pool, all of which one array that stayed there would keep."""
    import cupy
    from rmm.allocators.cupy import rmm_cupy_allocator

    if not 0 < cast("cupy.ndarray", array).data.mem.size <= LARGEST_POOLED or user_has_pool():
        return array
    with cupy.cuda.using_allocator(rmm_cupy_allocator):
        return array.copy()
