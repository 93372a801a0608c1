"""The interface that everything above the engines is written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeVar, get_args

import numpy as np

from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.edge_order import OrderedEdges, SortedEdges, pair_keys
from trustkit.engines.kernel import Kernel
from trustkit.engines.sink import COUNT, PER_VERTEX, SUPPORT, Credits, Sink
from trustkit.engines.traits import Traits
from trustkit.errors import UsageError
from trustkit.io.reading import DeviceReader
from trustkit.structures.arrays import Array, ArrayModule, Columns, DeviceColumns, Taken, interleave, sum_by_row
from trustkit.structures.block import Block, entry_owners
from trustkit.structures.chunk import Chunk
from trustkit.structures.payload import Payload
from trustkit.structures.task import Task
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
R = TypeVar("R")

MethodName = Literal["auto", "trust", "pivot"]
METHODS = get_args(MethodName)
REORDERINGS = ("none", "indegree", "outdegree")
NO_REORDERING = (
    f"{flag('reorder')} reduces hash collisions on the gpu and emulator engines, and the cpu engine has none"
)


class Ranking(NamedTuple):
    """Holds the inner ids, which are ranks by degree: hubs first, with ties in the order of the dense numbers."""

    order: Array  # the dense number of each rank, for those that occur
    rank: Array  # the int32 rank of each dense number that occurs
    connected: int  # how many have an edge


class Engine(ABC):
    """Supplies the kernels that algorithms share: those for the steps of a build, and for a task.

    Degrees are uint32s that count a vertex's rows twice over, up to 2^31, with the lowest bit set by a loop.
    """

    traits: Traits
    pool: ThreadPool
    xp: ArrayModule

    # Sorting.

    def sorted_values(self, values: Array) -> Array:
        """Returns the values in ascending order, and may overwrite them."""
        values.sort()
        return values

    def order_of(self, keys: Array) -> Array:
        """Returns the keys' positions in ascending order. Equal keys keep their order."""
        return np.argsort(keys, kind="stable")

    # Numbering.

    def reader(self) -> DeviceReader | None:
        return None

    @abstractmethod
    def distinct(self, ids: Array) -> np.ndarray: ...

    @abstractmethod
    def integer_lookup(self, table: Array) -> Callable[[Array], Array]: ...

    # Building. Pairs are interleaved int32s, and all but add_degrees may overwrite them.

    @abstractmethod
    def add_degrees(self, chunks: list[Array], degrees: Array) -> int:
        """Returns the number of loops."""

    def keep_locality(self, chunks: list[Array], degrees: Array) -> None:  # noqa: B027
        """Makes ``degrees`` coarser where the input's order has locality, so that the ranks follow it."""

    @abstractmethod
    def rank(self, degrees: Array) -> Ranking:
        """Ranks the vertices by their degrees, which it may overwrite."""

    @abstractmethod
    def scatter(self, pairs: Array, rank: Array | None, n: int) -> tuple[Array, np.ndarray]:
        """Returns the pairs in order of their block, with ids divided by n, and on the host each block's number of
        pairs.

        With ``rank``, each pair first becomes its two ranks, the higher first, and loops are dropped.
        """

    @abstractmethod
    def sort(self, chunks: list[Array], rank: Array | None, rows: int) -> Block:
        """Returns a block of the pairs, without repeats. ``rank`` is as for ``scatter``. Empties ``chunks``."""

    def sort_with_payload(self, chunks: list[Chunk], rank: Array, rows: int, payload: Payload) -> Block | None:
        """Does the same for rows as they were read, with any values. Returns None if it has no such single step."""
        return None

    @abstractmethod
    def locate(self, block: Block, rows: Array, ids: Array) -> Array:
        """Returns the int64 entry of each int32 pair, or -1."""

    def merge_payloads(self, block: Block, rows: Iterable[tuple[Array, Array, Array]], payload: Payload) -> Array:
        """Returns the cells of the block's entries, from rows' higher and lower ends and their cells."""
        return payload.merged(self.xp, block.entries, ((self.locate(block, u, v), cells) for u, v, cells in rows))

    def reorder(self, block: Block, how: str) -> Block:
        """Returns the block renumbered for fewer collisions, as a ReorderedBlock unless it has no entries."""
        raise UsageError(NO_REORDERING)

    # Tasks.

    @abstractmethod
    def choose_method(self, task: Task, sink: Sink = COUNT) -> str:
        """Returns ``trust`` or ``pivot``, from the task's own figures."""

    @abstractmethod
    def has_kernel(self, sink: Sink, method: str) -> bool: ...

    @abstractmethod
    def run_kernel(self, task: Task, sink: Sink, method: str) -> Credits: ...

    def intersect(self, task: Task, sink: Sink, method: str) -> Credits:
        if sink == PER_VERTEX and not self.has_kernel(sink, method):
            return _vertices_from_entries(self.xp, task, self.run_kernel(task, SUPPORT, method))
        return self.run_kernel(task, sink, method)

    def intersect_whole(self, block: Block, sink: Sink, method: str, values: Array | None = None) -> Array:
        """Returns the three outputs of a whole graph, added up. ``values`` are what the sink reads."""
        _, table, walk, scan = self.intersect(Task.whole(block, values), sink, method)
        table += walk
        table += scan
        return table

    def count(self, task: Task, method: str) -> int:
        return self.intersect(task, COUNT, method).total

    def count_ids(self, block: Block, with_rows: bool = False) -> Array:
        """Returns how many entries name each vertex, as int64s, and ``with_rows`` adds the length of its own row."""
        counts, step = self.xp.zeros(block.vertices, dtype=np.uint64), 2 * self.chunk_rows()
        for start in range(0, block.entries, step):  # CuPy has add.at on int64 only from 14.1
            self.xp.add.at(counts, block.ids[start : start + step], np.uint64(1))
        return counts.view(np.int64) + block.lengths() if with_rows else counts.view(np.int64)

    def sum_at_ends(self, block: Block, values: Array) -> tuple[Array, Array]:
        """Returns the float64 values of the entries, added up by row and by id."""
        by_row, by_id = (self.xp.zeros(block.vertices, dtype=np.float64) for _ in range(2))
        self.xp.add.at(by_row, entry_owners(self.xp, block), values)
        self.xp.add.at(by_id, block.ids, values)
        return by_row, by_id

    # Whole graphs.

    def turned(self, block: Block) -> Block:
        """Returns the block with the two ends of each entry exchanged."""
        return self.sort([interleave(block.ids, entry_owners(self.xp, block), xp=self.xp)], None, block.vertices)

    def entries_to(self, block: Block, vertices: Array) -> Array:
        """Returns the entries, in order, whose id is one of these sorted int32s."""
        is_wanted = self.xp.zeros(block.vertices, dtype=np.uint8)
        is_wanted[vertices] = 1
        return self.xp.flatnonzero(is_wanted[block.ids])

    def order_edges(self, block: Block, positions: Array, values: Array, at_least: int) -> OrderedEdges:
        """Orders the edges whose value is ``at_least``, or all if that is 0.

        A value is an int32 count, or a row of floats.
        """
        xp, bits = self.xp, max(block.vertices.bit_length(), 1)
        keys = pair_keys(xp, positions[entry_owners(xp, block)], positions[block.ids], bits)
        if at_least:
            keys, values = keys[values >= at_least], values[values >= at_least]
        return SortedEdges(self, keys, values, bits)

    @abstractmethod
    def run(self, kernel: Kernel[R], *arguments: object) -> R:
        """Runs this engine's version of one algorithm's own kernel."""

    def compile(self, files: Iterable[CudaFile]) -> None:  # noqa: B027
        """Compiles a device's files side by side, which would otherwise wait for their first launches."""

    def fingerprint(self, files: Iterable[CudaFile]) -> str:
        """Returns a digest of all that these kernels' answers could depend on: their text, the card and its driver."""
        return ""

    # Memory and threads.

    @abstractmethod
    def free_memory(self) -> int: ...

    def zeros(self, size: int, dtype: type) -> Array:
        return self.xp.zeros(size, dtype=dtype)

    def chunk_rows(self) -> int:
        """Returns how many rows a device should be given at a time."""
        return 1 << 17

    def frame(self, columns: Columns) -> pd.DataFrame:
        """Returns a data frame of this engine's kind."""
        import pandas as pd

        def as_series(cells: Any) -> object:  # noqa: ANN401
            """Keeps whole numbers that have a gap from becoming floats, which would round a long id."""
            exact = {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()} if cells.null_count else {}
            return cells.to_pandas(types_mapper=lambda kind: exact.get(str(kind)))

        series = {name: each if isinstance(each, np.ndarray) else as_series(each) for name, each in columns.items()}
        return pd.DataFrame(series, copy=False)

    def frame_on_device(self, columns: DeviceColumns) -> pd.DataFrame:
        """Returns a data frame of columns that need not leave the device. It may outlive the session."""
        return self.frame(
            {name: each.ids.take(each.positions) if isinstance(each, Taken) else each for name, each in columns.items()}
        )

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Maps in order, on as many threads as may use the engine at once."""
        return map(work, items) if self.traits.has_device else self.pool.map(work, items)

    def with_pool(self, pool: ThreadPool) -> Self:
        engine = copy(self)
        engine.pool = pool
        return engine

    def with_lean_memory(self, is_lean: bool) -> Self:
        """Returns the engine, set to work in as little memory as it can, however slowly, or else as usual."""
        return self

    def to_device(self, array: np.ndarray) -> Array:
        """Returns the array on the device. One that is there already is not copied."""
        return array

    def to_host(self, array: Array) -> np.ndarray:
        return array

    def session(self) -> AbstractContextManager[None]:
        """Surrounds all use of the engine and its arrays."""
        return nullcontext()

    def keep(self, array: Array) -> Array:
        """Returns an array that may outlive the session."""
        return array

    def synchronize(self) -> None:  # noqa: B027
        """Wait for queued work, before a clock is read."""


def _vertices_from_entries(xp: ArrayModule, task: Task, support: Credits) -> Credits:
    scan = task.scan
    at_w = xp.zeros(scan.vertices, dtype=np.uint64)  # CuPy has add.at on int64 only from 14.1
    for start in range(0, scan.entries, step := max(1 << 18, scan.entries // 32)):  # bounds the widened copy
        xp.add.at(at_w, scan.ids[start : start + step], support.scan[start : start + step].astype(np.uint64))
    at_u, at_v = sum_by_row(xp, task.walk.offsets, support.walk), sum_by_row(xp, scan.offsets, support.scan)
    return Credits(0, at_u, at_v, at_w.view(np.int64))


def sum_of_degrees(xp: ArrayModule, a: Array, b: Array) -> Array:
    return xp.minimum((a >> 1) + (b >> 1), 2**30) << 1 | (a | b) & 1
