"""Our use of RMM, against a model of a card and its resources. tests/contract binds the calls to the real RMM."""

import sys
from types import SimpleNamespace

import pytest

from trustkit.engines.gpu import rmm_memory

GB = 1 << 30
CARD = 16 * GB


class Card:
    """RMM's plain resource. Its own refusals are quiet."""

    def __init__(self, size=CARD):
        self.size, self.used, self.errors, self.level, self.pools_tried = size, 0, 0, "on", 0

    def allocate(self, size):
        if self.used + size > self.size:
            raise MemoryError
        self.used += size

    def deallocate(self, size):
        self.used -= size


class Arena:
    """It holds on to what it has, and prints an error for each refusal."""

    def __init__(self, upstream, initial_pool_size):
        self.upstream, self.held, self.used = upstream, 0, 0
        upstream.pools_tried += 1
        self.take(initial_pool_size)

    def get_upstream(self):
        return self.upstream

    def refuse(self):
        self.upstream.errors += self.upstream.level == "on"
        raise MemoryError

    def take(self, size):
        try:
            self.upstream.allocate(size)
        except MemoryError:
            self.refuse()
        self.held += size

    def grow(self, size):
        self.refuse()

    def allocate(self, size):
        if self.used + size > self.held:
            self.grow(size)
        self.used += size

    def deallocate(self, size):
        self.used -= size


class Pool:
    __init__, get_upstream, refuse, take = Arena.__init__, Arena.get_upstream, Arena.refuse, Arena.take
    allocate, deallocate, grow = Arena.allocate, Arena.deallocate, Arena.take

    def pool_size(self):
        return self.held


class Asynchronous:
    def __init__(self, card, held):
        card.allocate(held)
        self.held, self.used = held, 0

    allocate, deallocate = Arena.allocate, Arena.deallocate


class Buffer:
    ptr = size = 0

    def __init__(self, size, mr):
        mr.allocate(size)
        self.size, self.mr = size, mr

    def __del__(self):
        if self.size:
            self.mr.deallocate(self.size)


@pytest.fixture
def card(monkeypatch):
    card = Card()
    card.current = card
    kinds = {"Cuda": Card, "Pool": Pool, "Arena": Arena, "CudaAsync": Asynchronous}
    resources = {f"{name}MemoryResource": kind for name, kind in kinds.items()}
    rmm = SimpleNamespace(
        mr=SimpleNamespace(get_current_device_resource=lambda: card.current, **resources),
        DeviceBuffer=Buffer,
        level_enum=SimpleNamespace(off="off"),
        get_logging_level=lambda: card.level,
        set_logging_level=lambda level: setattr(card, "level", level),
        rmm_cupy_allocator=lambda size: Buffer(size, card.current),
    )
    runtime = SimpleNamespace(
        memGetInfo=lambda: (card.size - card.used, card.size),
        memPoolGetAttribute=lambda pool, name: getattr(card.current, name),
        cudaMemPoolAttrReservedMemCurrent="held",
        cudaMemPoolAttrUsedMemCurrent="used",
    )
    cuda = SimpleNamespace(runtime=runtime, UnownedMemory=lambda *given: given[2], MemoryPointer=lambda owner, _: owner)
    driver = SimpleNamespace(
        cuPointerGetAttribute=lambda *given: (0, 7),
        CUpointer_attribute=SimpleNamespace(CU_POINTER_ATTRIBUTE_MEMPOOL_HANDLE=17),
    )
    modules = {"rmm": rmm, "rmm.allocators.cupy": rmm, "cupy": SimpleNamespace(cuda=cuda)}
    for name, module in (modules | {"cuda.bindings": SimpleNamespace(driver=driver)}).items():
        monkeypatch.setitem(sys.modules, name, module)
    return card


@pytest.mark.parametrize("kind", [Pool, Arena, Asynchronous])
@pytest.mark.parametrize("held", [2 * GB, 8 * GB, 15 * GB])
@pytest.mark.parametrize("used_share", [0, 0.2, 0.5, 1])
def test_what_a_users_pool_leaves_idle_is_free(card, kind, held, used_share):
    card.current = pool = kind(card, held)
    pool.used = used = int(used_share * held)
    truth = (held if kind is Arena else CARD) - used
    if kind is Asynchronous:
        pool.grow = lambda size: None
    assert truth - held // 4 * bool(used) - 256 <= rmm_memory.free_bytes() <= truth
    assert rmm_memory.user_has_pool()
    assert (card.used, pool.held, pool.used, card.errors, card.level) == (held, held, used, 0, "on")


def test_a_pool_is_left_alone_while_there_is_enough_outside(card):
    card.current = Pool(card, 8 * GB)
    assert (rmm_memory.free_bytes(enough=GB), rmm_memory.free_bytes(enough=9 * GB)) == (8 * GB, CARD)


def test_the_sessions_pool_keeps_to_its_share(card):
    allocate = rmm_memory.PoolAllocator()
    arrays = [allocate(GB // 2) for _ in range(3)]
    assert [isinstance(array, Buffer) for array in arrays] == [False, False, True]
    del arrays
    assert not isinstance(allocate(GB // 2), Buffer)


@pytest.mark.parametrize("room", [1 << 20, 33 << 20], ids=["to start", "to grow"])
def test_a_pool_that_fails_is_not_tried_again(card, room):
    allocate, arrays = rmm_memory.PoolAllocator(), []
    card.size = room
    for size in (1000, 32 << 20, *[1000] * 80):
        try:
            arrays.append(allocate(size))
        except MemoryError:
            assert size > 1000
    assert len(arrays) == 81 and card.pools_tried == 1 and card.errors <= 1
