"""Builds a partition on a Dask cluster. The workers run the engine's own kernels (worker_steps.py).

The client sees only sizes, and the vertices' ids when a result needs them.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from math import isqrt
from operator import attrgetter

import numpy as np
from distributed import Future, wait

from trustkit.engines.engine import Engine
from trustkit.graph.building.executor import Executor, Ranked
from trustkit.graph.numbering import IdRange
from trustkit.graph.partition import Partition
from trustkit.io.detection.columns import is_weight, usual_columns
from trustkit.io.files import vertex_parts
from trustkit.io.opening.parts import expand
from trustkit.io.parsing import OPEN_QUOTE, LineError
from trustkit.io.reading import InputPass
from trustkit.io.segments import Segment, plan_parts
from trustkit.io.source import Source
from trustkit.options import MOST_PARTITIONS
from trustkit.scale import worker_steps
from trustkit.scale.cluster import Cluster, ClusterPartition
from trustkit.scale.needs import MemoryNeeds
from trustkit.scale.plan import candidates
from trustkit.scale.worker_steps import GeneratedRows, Summary
from trustkit.structures.labels import Labels
from trustkit.structures.payload import Payload
from trustkit.structures.report import Report
from trustkit.system import progress

SEGMENT_BYTES = 64 << 20
_BYTES_PER_SORTED_ROW = 32  # the rows that a worker was sent, their copy, and the block
_FAN_IN = 4
_ROWS_PER_VERTEX_ENTRY = 4
_FEWEST_ROWS_TO_SHARE = 1 << 21  # in a block that is made only so that another worker can sort it
# With so few, it is not worth a round trip to ask which blocks have rows, or a copy to join each one's pieces.
_FEW_BLOCKS = 9

_Scattered = dict[int, list[Future]]


class DaskExecutor(Executor[Future, _Scattered]):
    def __init__(
        self,
        engine: Engine,
        source: Source,
        cluster: Cluster,
        needs: MemoryNeeds,
        fixed_n: int | None,
        payload: Payload | None = None,
    ) -> None:
        self.engine, self.reading = engine, InputPass(source.options, engine.pool)
        self._source, self._cluster, self._needs = source, cluster, needs
        self._fixed_n, self.payload = fixed_n, payload
        self._row_bytes = _BYTES_PER_SORTED_ROW + (2 * payload.build_bytes if payload else 0)

    def _on_engine(self, step: Callable[..., object], *arguments: object) -> Future:
        return self._cluster.submit(step, self._cluster.engine, *arguments)

    def _each(self, function: Callable[..., object], futures: Iterable[Future]) -> list[Future]:
        return [self._cluster.submit(function, future) for future in futures]

    def _reduce(self, join: Callable[..., object], futures: list[Future]) -> Future:
        while len(futures) > 1:
            futures = [
                self._cluster.submit(join, *futures[at : at + _FAN_IN]) for at in range(0, len(futures), _FAN_IN)
            ]
        return futures[0]

    def _shares(self, size: int) -> Sequence[object]:
        """Returns the pieces of a generator or of a Dask frame, each for one worker to read."""
        source = self._source
        if generator := source.generator:
            starts = range(0, generator.rows, step := size // 16)
            return [GeneratedRows(generator, first, min(first + step, generator.rows)) for first in starts]
        frame, options = source.value, source.options
        names = [str(name) for name in frame.columns]
        usual = usual_columns(names) if not options.given() and not any(map(is_weight, names)) else None
        if usual:  # so that Dask loads no other column
            frame = frame[[frame.columns[usual.source], frame.columns[usual.target]]]
        return list(map(self._cluster.watchdog.watched, self._cluster.client.compute(frame.to_delayed())))

    def _start(self, segments: Sequence[object]) -> list[tuple[Future, Future]]:
        options = self.reading.options
        if self._source.is_dask_frame:  # a short partition must not be taken for a matrix
            options = replace(options, format=options.format or "edgelist")
        futures = [self._on_engine(worker_steps.read, options, segment) for segment in segments]
        return list(zip(futures, self._each(attrgetter("summary"), futures), strict=True))

    def _absorb(self, name: str, started: list[tuple[Future, Future]], read: list[tuple[Future, Summary]]) -> None:
        """Waits in order, so that the first fault is the one reported."""
        reading, summaries = self.reading, [(future, summary.result()) for future, summary in started]
        for future, summary in summaries:
            if summary.range.rows or summary.reading.declared:
                reading.absorb(summary.reading, name, bool(read))
            reading.merge_remarks(summary.reading)
            read += [(future, summary)] if summary.range.rows else []

    def _read(self) -> list[tuple[Future, Summary]]:
        source, reading, size = self._source, self.reading, min(SEGMENT_BYTES, max(self._cluster.room // 16, 1 << 20))
        plans = list(plan_parts([*expand(source.paths or [], reading), *vertex_parts(reading)], reading, size))
        started, read = [self._start(segments) for segments in plans], list[tuple[Future, Summary]]()
        if not source.paths:
            self._absorb("the frame", self._start(self._shares(size)), read)
        for (first, *later), futures in zip(plans, started, strict=True):
            if first.parts[0].lists_vertices:
                reading.check_vertex_list_applies()
            try:
                self._absorb(first.path, futures, read)
            except LineError as fault:
                if fault.cause != OPEN_QUOTE or not later:
                    raise
                uncut = Segment(first.parts, headers=first.headers)  # A quoted line break lay on a cut.
                self._absorb(first.path, self._start([uncut]), read)
        reading.conclude()
        return read

    def _grouped(self, read: list[tuple[Future, Summary]]) -> Iterator[list[Future]]:
        """Yields segments on one worker, with rows enough to repay the arrays that have an entry for each vertex."""
        holders = self._cluster.client.who_has([future for future, _ in read])
        enough = min(_ROWS_PER_VERTEX_ENTRY * self._size, self._cluster.room // self._row_bytes)
        filling, rows = defaultdict(list), Counter[str]()
        for future, summary in read:
            worker = min(holders.get(future.key, ()), default="")
            filling[worker].append(future)
            rows[worker] += summary.range.rows
            if rows[worker] >= enough:
                del rows[worker]
                yield filling.pop(worker)
        yield from filling.values()

    def number(self) -> int:
        progress.begin("reading on the workers")
        read = self._read()
        whole = reduce(IdRange.join, (summary.range for _, summary in read), IdRange())
        self._ids: range | Future
        if (span := whole.compact()) is not None and not any(summary.has_text for _, summary in read):
            self._ids, self._size = span, len(span)
        else:
            tables = [self._on_engine(worker_steps.list_ids, future) for future, _ in read]
            self._ids = self._reduce(worker_steps.join_ids, tables)
            self._size, notes = self._cluster.submit(worker_steps.settle_ids, self.reading, self._ids).result()
            self.reading.notes += notes
        groups = list(self._grouped(read)) or [[]]
        self._chunks = [self._on_engine(worker_steps.dense, self._ids, self.payload, *group) for group in groups]
        return whole.rows

    def count_degrees(self) -> tuple[Future, int]:
        """Returns the ranking in place of the degrees, so that one answer from the workers serves both steps."""
        progress.begin("ranking on the workers")
        counts = [self._on_engine(worker_steps.count_degrees, chunks, self._size) for chunks in self._chunks]
        counted = self._reduce(worker_steps.add_degrees, counts)
        ranking = self._on_engine(worker_steps.rank, counted)
        sizes = self._cluster.submit(worker_steps.ranked_sizes, counted, ranking)
        self._rank = self._cluster.submit(attrgetter("rank"), ranking)  # The other workers need no more of it.
        del counts, counted
        loops, self._seen, self._connected = sizes.result()
        return ranking, loops

    def rank(self, degrees: Future) -> Ranked:
        submit, ids = self._cluster.submit, self._ids
        return Ranked(self._seen, self._connected, lambda: submit(worker_steps.user_ids, ids, degrees).result())

    def sizes(self, vertices: int, rows: int) -> Iterator[int]:
        room, traits, needs = self._cluster.room, self._cluster.traits, self._needs
        a_block_for_each_worker = min(
            isqrt(self._cluster.slots - 1) + 1, isqrt(rows // _FEWEST_ROWS_TO_SHARE), MOST_PARTITIONS
        )
        sorting = traits._replace(most_block_entries=min(traits.most_block_entries, room // self._row_bytes))
        shared = needs._replace(fewest_partitions=max(needs.fewest_partitions, a_block_for_each_worker))
        return candidates(vertices, rows, shared, sorting, room, self._fixed_n)

    def scatter(self, n: int) -> _Scattered:
        progress.begin(f"shuffling into {n} by {n} blocks on the workers")
        is_few = n * n <= _FEW_BLOCKS
        scatter = partial(worker_steps.scatter, joins=not is_few)
        scattered = [self._on_engine(scatter, chunks, self._rank, n, self.payload) for chunks in self._chunks]
        filled = [range(n * n)] * len(scattered) if is_few else self._cluster.client.gather(self._each(list, scattered))
        by_block = defaultdict(list)
        # Unless told where, Dask may take a share on another worker, and send it all the blocks' rows for that.
        wait(scattered)
        holders = self._cluster.client.who_has(scattered)
        for future, blocks in zip(scattered, filled, strict=True):
            for block in blocks:
                share = self._cluster.submit(worker_steps.share_of, future, block, near=holders.get(future.key))
                by_block[block].append(share)
        return by_block

    def sort(self, groups: _Scattered, n: int, block_vertices: int) -> np.ndarray | None:
        sort = partial(self._on_engine, worker_steps.sort, block_vertices, self.payload)
        blocks = {block: sort(*groups.pop(block)) for block in list(groups)} or {0: sort()}
        entries = np.zeros((n, n), np.int64)
        entries.flat[list(blocks)] = self._cluster.client.gather(self._each(attrgetter("entries"), blocks.values()))
        self._blocks = {divmod(block, n): future for block, future in blocks.items()}
        needed = self._needs.task_bytes(self._cluster.traits, entries, block_vertices)
        return entries if needed <= self._cluster.room else None

    def partition(self, entries: np.ndarray, labels: Labels, report: Report) -> Partition:
        return ClusterPartition(self.engine, entries, labels, report, self._cluster, self._blocks)
