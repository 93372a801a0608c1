"""Each triangle once, in batches of bounded size, from a whole graph or from the tasks of a partition."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, TypeVar, cast
from warnings import catch_warnings, filterwarnings

import numpy as np

from trustkit.algorithms import large_results
from trustkit.algorithms.count import COUNTING
from trustkit.algorithms.kit import (
    LARGEST_WHOLE, NUMPY, WRITER_BYTES, Algorithm, Block, Columns, Engine, Family, Frame, Ids, MemoryNeeds, Outcome,
    Result, Rule, Run, RunOptions, SortedIds, Table, Taken, Task, TaskId, ThreadPool, UsageError, create_engine, flag,
    names_in, option, positions_in, progress, stays_on_device,
)  # fmt: skip
from trustkit.algorithms.listed_links import Links, kind_labels, with_gaps
from trustkit.algorithms.listed_windows import LISTING, Lister, Rows, Window, windows
from trustkit.algorithms.triads import CLOSED
from trustkit.errors import DeviceMemoryError
from trustkit.graph.tasks import Tasks
from trustkit.run.driver import may_take_cpu
from trustkit.run.log import LEANER, ON_CPU
from trustkit.run.tables.table import batch_rows

if TYPE_CHECKING:
    from distributed import Future

    from trustkit.scale.cluster import ClusterPartition, WorkerEngine

B = TypeVar("B")

BATCH_WEDGES = 1 << 20
_LIMITED_WEDGES = 1 << 17  # A window has so many under a memory limit.
_BYTES_PER_WEDGE, _MORE_WITH_LINKS = 80, 400
_FEWEST_WEDGES = 1 << 12
_SAMPLED_WEDGES = 1 << 14
_NONE = np.empty(0, np.int32)
_ONLY_TASK = TaskId(0, 0, 0)


def _narrowed(ids: np.ndarray) -> np.ndarray:
    """A listing is bound by the bytes that it moves, so ids that fit in 32 bits get 32."""
    narrow = ids.astype(np.int32)
    return narrow if (narrow == ids).all() else ids


def _tasks(run: Run) -> Tasks:
    """Windows divide the tasks, so they need no splits."""
    return replace(run.tasks(), splits=1)


class _Triangles:
    """Gives the batches. A subclass says where the windows are listed."""

    def __init__(self, run: Run, limit: int | None, links: Links | None) -> None:
        self._run, self._limit, self._engine = run, limit, run.engine
        labels, n, vertices = run.partition.labels, run.partition.n, run.partition.block_vertices
        # Signed integers sort themselves. Other ids go through their positions in sorted order.
        is_direct = not (labels.names or links) and getattr(labels.seen, "dtype", None) == np.int64
        self._ids = None if is_direct else SortedIds.of(run, on_device=False)
        keys = self._ids.positions if self._ids else _narrowed(np.asarray(labels.seen))
        by_residue = np.ascontiguousarray(np.resize(keys, (vertices, n)).T) if n > 1 else keys[None]
        self._host_lister = Lister(by_residue, positions_in(NUMPY, keys if links else _NONE), links)
        # Each window pays for a bit for each vertex, so a large graph has larger ones.
        self._wedges = max(BATCH_WEDGES, min(vertices, 16 * BATCH_WEDGES))
        if run.options.memory_limit:
            self._wedges = min(self._wedges, _LIMITED_WEDGES)
        elif run.traits.has_device and limit is None:
            self._wedges = max(self._wedges, 8 * BATCH_WEDGES)  # A smaller window is over before a large card is full.
        self._stays_on_device = stays_on_device(run)
        self._step = batch_rows(run, self._ids.ids) if self._ids and run.budget.is_explicit else None
        run.log.method = "trust"

    def _table(self, rows: Rows, size: int) -> Table:
        engine, ids = self._engine, self._ids
        is_on_device = self._stays_on_device and engine.traits.has_device
        if ids and is_on_device:
            ids = ids.on_device(engine)
        rows = {
            name: column[:size] if is_on_device or isinstance(column, np.ndarray) else engine.to_host(column[:size])
            for name, column in rows.items()
        }

        def part(some: slice) -> dict[str, Ids | Taken]:
            columns: dict[str, Ids | Taken] = {name: column[some] for name, column in rows.items()}
            columns |= {end: ids.column(rows[end][some]) for end in "abc"} if ids else {}
            return columns | ({"kind": kind_labels(rows["kind"][some], is_on_device)} if "kind" in rows else {})

        return Table(engine, size, part, is_on_device, self._step or max(size, 1), ThreadPool(1))

    def _each_window(self, use: Callable[[Rows], B]) -> Iterator[B]:
        """Yields what ``use`` makes of each window's rows, within a session of the engine."""
        raise NotImplementedError

    def _any_task(self) -> Task:
        return Task.whole(self._run.partition.block(self._run.partition.places[0]))

    def _batches(self, finish: Callable[[Table], B]) -> Iterator[B]:
        """Yields at least one."""
        limit, listed = self._limit, 0

        def use(rows: Rows) -> tuple[int, B | None]:
            size = len(rows["a"]) if limit is None else min(len(rows["a"]), limit - listed)
            return size, finish(self._table(rows, size)) if size else None

        found = self._each_window(use)
        while listed != limit and (window := next(found, None)):
            listed += window[0]
            if window[1] is not None:
                yield window[1]
        if not listed:
            self._stays_on_device, engine = False, self._engine
            with engine.session():
                rows = self._host_lister.map(engine.to_device).rows(engine, _ONLY_TASK, self._any_task(), None)
                batch = finish(self._table(rows, 0))
            yield batch

    def batches(self) -> Iterator[Columns]:
        return (with_gaps(batch) for table in self._batches(lambda table: table) for batch in table.batches())

    def frames(self) -> Iterator[Frame]:
        return self._batches(Table.frame)


class _OfWhole(_Triangles):
    """It cannot start again once a batch has gone out, so each window falls back alone."""

    def __init__(self, run: Run, limit: int | None, links: Links | None, may_take_cpu: bool) -> None:
        super().__init__(run, limit, links)
        engine, self._may_take_cpu = run.engine, may_take_cpu
        self._block = run.graph.block.map(engine.keep)
        self._lister = self._host_lister.map(lambda array: engine.keep(engine.to_device(array)))

    def _any_task(self) -> Task:
        return Task.whole(self._block)

    def _fall_back(self) -> bool:
        """Turns to smaller windows, and then to the CPU. Returns False if there is nothing left to turn to."""
        log, engine = self._run.log, self._engine
        if self._wedges > _FEWEST_WEDGES:
            self._engine, self._wedges = engine.with_lean_memory(True), max(self._wedges // 16, _FEWEST_WEDGES)
            log.fell_back(LEANER)
        elif self._may_take_cpu:
            self._block, self._lister = self._block.map(engine.to_host), self._host_lister
            self._engine, self._wedges = create_engine("cpu", engine.pool), BATCH_WEDGES
            log.fell_back(ON_CPU)
        return self._engine is not engine

    def _each_window(self, use: Callable[[Rows], B]) -> Iterator[B]:
        done = 0
        while True:
            task = Task.whole(self._block)
            try:
                for first, last in windows(self._wedges, self._engine, task):
                    if last <= done:
                        continue
                    progress.begin(f"listing ({done / task.walk.entries:.0%} of the edges done)")
                    with self._run.timing(), self._engine.session():
                        made = use(self._lister.rows(self._engine, _ONLY_TASK, task, (max(first, done), last)))
                    done = last
                    yield made
                return
            except DeviceMemoryError:
                if not self._fall_back():
                    raise


class _OfParts(_Triangles):
    def _each_window(self, use: Callable[[Rows], B]) -> Iterator[B]:
        run, engine, tasks = self._run, self._engine, _tasks(self._run)
        loading, count = run.partition.run(tasks, lambda _, task: task), len(tasks)
        with engine.session():
            lister = self._host_lister.map(lambda array: engine.keep(engine.to_device(array)))
        for done in range(count):
            with run.timing(), engine.session():
                name, task = next(loading)
            for window in windows(self._wedges, engine, task):
                progress.begin(f"listing (task {done + 1:,} of {count:,})")
                with run.timing(), engine.session():
                    made = use(lister.rows(engine, name, task, window))
                yield made
            del task  # The next one's blocks take its room.


def _windows_on_worker(wedges: int, engine: Engine, task: Task) -> list[Window]:
    return list(windows(wedges, engine, task))


def _rows_on_worker(make_engine: WorkerEngine, name: TaskId, window: Window, lister: Lister, *blocks: Block) -> Rows:
    with make_engine.session() as engine:
        loaded = {at: block.map(engine.to_device) for at, block in dict(zip(name.places, blocks, strict=True)).items()}
        table, walk, scan = (loaded[at] for at in name.places)
        rows = lister.map(engine.to_device).rows(engine, name, name.task(table, walk, scan), window)
        return {column: engine.to_host(values) for column, values in rows.items()}


class _OfCluster(_Triangles):
    """The workers list a few windows ahead, and their rows come in order."""

    def _each_window(self, use: Callable[[Rows], B]) -> Iterator[B]:
        run, partition = self._run, cast("ClusterPartition", self._run.partition)
        cluster, running = partition.cluster, deque["Future"]()
        with run.timing(), catch_warnings():
            filterwarnings("ignore", "Sending large graph")
            planned = dict(partition.run(_tasks(run), partial(_windows_on_worker, self._wedges)))
            lister = cluster.submit(partial(Lister, *self._host_lister))

        def start(name: TaskId, window: Window) -> Future:
            blocks = (partition.futures[place] for place in name.places)
            return cluster.submit(partial(_rows_on_worker, cluster.engine, name, window), lister, *blocks)

        waiting = (start(name, window) for name in _tasks(run) for window in planned[name])
        for done in range(count := sum(map(len, planned.values()))):
            progress.begin(f"listing ({done / count:.0%} of the work done)")
            running.extend(islice(waiting, 2 * cluster.slots - len(running)))
            with run.timing():
                rows = running.popleft().result()
            with self._engine.session():
                made = use(rows)
            yield made


def _count(engine: Engine, task: Task) -> int:
    return engine.count(task, engine.choose_method(task))


def _kinds(mention: str, given: object) -> list[str]:
    kinds = [name.upper() for name in names_in(given)]
    if not kinds or not set(kinds) <= set(CLOSED):
        raise UsageError(f"{mention} takes the kinds that are triangles, {', '.join(CLOSED)}, not {given!r:.60}")
    return kinds


@dataclass(eq=False)
class Listing(Algorithm):
    """List each triangle once, streamed."""

    limit: int | None = option("Stop after this many triangles.", int, "N", bounds=(0, LARGEST_WHOLE))
    kind: Sequence[str] | None = option(
        f"Keep only these kinds of triad: {', '.join(CLOSED)}. Those with a cycle are 030C, 120C, 210 and 300. It "
        f"implies {flag('directed', True)}.",
        list[str],
        "LABEL,...",
        tidy=_kinds,
        accepts="Sequence[str]",
    )

    function = "list_triangles"
    takes = ("values", "method", "partitions", "scale")
    families = (LISTING, *COUNTING)
    result = Result.table(
        "There is at least one frame, and each is of bounded size.",
        {
            "a, b, c": "Your ids, ascending.",
            "kind": "With directions, NetworkX's label of the triad. A cycle runs through 030C, 120C, 210 and 300.",
            "ab, ac, bc": "With values, those of the three edges, or of the arcs from a to b and so on.",
            "ba, ca, cb": "With both, those of the arcs back. Where there is no arc, the value is missing.",
        },
        "Iterator[pd.DataFrame]",
    )
    command_example = "list edges.csv -o triangles.parquet"
    python_example = """
        >>> next(list_triangles([(1, 2), (2, 3), (3, 1)])).values.tolist()
        [[1, 2, 3]]
    """
    constraints = (
        Rule("", excludes="method=pivot", why="a listing follows the order of the edges"),
        Rule("kind", implies="directed"),
    )

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        is_in_parts = options.uses_cluster or options.memory_limit or (options.partitions or 1) > 1
        return self.families if is_in_parts else (LISTING,)

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        self._may_take_cpu = may_take_cpu(graph, options)
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        window = _LIMITED_WEDGES * (_BYTES_PER_WEDGE + _MORE_WITH_LINKS * bool(options.payload))
        return MemoryNeeds(task_per_vertex=32, showing=48, id_copies=2, buffers=WRITER_BYTES + window, streams=True)

    def _about_how_many(self, run: Run) -> float:
        if run.is_one_task:
            from trustkit.algorithms.estimate import WedgeSampler

            is_few = (sampler := WedgeSampler(run, 0)).wedges <= large_results.MANY_ROWS
            return 0 if is_few else sampler.wedges * sampler.closed(_SAMPLED_WEDGES) / _SAMPLED_WEDGES
        # The tasks are much alike, so the first stands for all.
        return len(tasks := _tasks(run)) * sum(found for _, found in run.partition.run(islice(tasks, 1), _count))

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        most = (2 * run.report.edges) ** 1.5 / 6  # No graph of so many edges has more triangles.
        if min(most, most if self.limit is None else self.limit) > large_results.MANY_ROWS:
            what = "triangles to choose rows from" if self.kind else "triangles, each with a row"
            large_results.tell_if_many(run, self._about_how_many(run), what, f"{flag('limit')} stops sooner")
        is_directed, has_values = bool(run.options.read.directed), run.options.has_values
        links = Links(run.payload, is_directed, has_values, self.kind) if run.options.payload else None
        if not run.is_one_task:
            return Outcome(run, {}, stream=(_OfCluster if run.cluster else _OfParts)(run, self.limit, links))
        return Outcome(run, {}, stream=_OfWhole(run, self.limit, links, self._may_take_cpu))
