"""What every reader is given: the options, and a place for what it learns beside the edges."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any, Literal, NamedTuple, Protocol, SupportsInt, cast

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import GROUP, IdChunk, Rows, rows_in
from trustkit.io.decoded import Edges
from trustkit.io.layout import Layout
from trustkit.io.read_options import ReadOptions
from trustkit.structures.arrays import Array, ArrowArray, Ids
from trustkit.structures.block import MOST_VERTICES
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

MIRRORED = "each undirected edge counts as a mutual link"
COPIED_TO_HOST = "the rows were copied from the GPU to be read on the host"
NOT_UTF8 = f"the text is not UTF-8; name its code page, as in {flag('encoding', 'cp1252')}"
_COUNTING = Lock()

# A function is given its keys, what was counted under them, and the InputPass. A text is a note with the counts in it.
Judge = Callable[..., None] | str
Way = tuple[Mapping[str, object], str]  # These are the options that read the input so, and when that is right.
Role = Literal["graph", "pairs", "vertices", "only"]  # This is what is read. The last two have one id in each row.


def advice(ways: Iterable[Way]) -> str:
    spelled = (f"{' '.join(flag(*each) for each in options.items())} {when}" for options, when in ways)
    return f"Pass {', or '.join(spelled)}"


def _doubt(where: str, cause: str, remedy: str, rows: Sequence[str]) -> InputError:
    shown = f". The first rows are {', '.join(f'[{row:.100}]' for row in rows[:3])}" if rows else ""
    return InputError(f"{where}: {cause}. {remedy}{shown}")


def _told_once(remarks: list[str]) -> tuple[str, ...]:
    """Returns the remarks. Where several parts give one that differs only in its details, the first stands for all."""
    places: dict[str, dict[str, list[str]]] = {}
    for remark in dict.fromkeys(remarks):
        where, _, text = remark.partition(": ")
        places.setdefault(re.sub(r"'[^']*'|\d[\d,]*", "", text) or where, {}).setdefault(where, []).append(remark)
    return tuple(
        f"{remark} (and likewise in {len(alike) - 1:,} more)" if len(alike) > 1 else remark
        for alike in places.values()
        for remark in next(iter(alike.values()))
    )


class VertexTable(NamedTuple):
    """Describes a table of vertices, whose ids must be those that the edges use."""

    name: str
    rows: int
    may_be_partial: bool  # It then needs only some of them.
    remedy: str


class DeviceReader(Protocol):
    """Reads on an engine's device. Where it is not certain to give what the host would, it gives None."""

    reads_files: bool  # If not, it takes only what is on the device already.

    @property
    def chunk_rows(self) -> int: ...

    def take_columns(self, sources: object, targets: object) -> IdChunk | None:
        """Returns the ids of two columns that are on the device already."""

    def take_values(self, column: object) -> Array | None:
        """Returns a column of finite numbers that is on the device already, as float64s."""

    def select(self, rows: Edges, reading: InputPass) -> Rows:
        """Does the reader's work for rows whose ids and numbers are on the device."""


class DeviceParser(DeviceReader, Protocol):
    """This is a reader that reads files too."""

    def parse(
        self, lines: memoryview, layout: Layout, options: ReadOptions
    ) -> tuple[IdChunk, int, int, list[Array]] | None:
        """Returns the ids, the numbers of lines and of rows, and the kept columns."""

    def read_parquet(
        self, path: str, ends: list[str], groups: range, columns: dict[str, str], options: ReadOptions
    ) -> Edges | None: ...


@dataclass(eq=False)
class InputPass:
    """Describes one pass over a source. Readers record here what they learn beside the edges."""

    options: ReadOptions
    pool: ThreadPool
    device: DeviceReader | None = None
    role: Role = "graph"
    declared: tuple[range, ...] = ()
    names: Callable[[np.ndarray], Ids] | None = None
    lone_vertices: int = 0  # vertices without edges, which travel as loops
    is_undirected: bool = False  # The input says so, and each row stands for both its directions.
    may_list_twice: bool = False  # As a symmetric matrix does, the input may have each edge from both its ends.
    keeps_ids_apart: bool = False  # The input declares its vertices, so that 1 and 1.0 may be two.
    id_spaces: tuple[str, ...] = ()  # Neo4j names one for each end.
    is_mixed: bool = False  # Undirected edges became two arcs each, which a sum or a mean cannot undo.
    notes: list[str] = field(default_factory=list)
    first_rows: list[str] = field(default_factory=list)  # An error shows those of the latest part.
    first_ids: list[str] = field(default_factory=list)  # A list starts with these, which could be its header.
    listed: VertexTable | None = None
    surveys: dict[object, Any] = field(default_factory=dict)  # detection/survey.py has their class.
    tallies: dict[tuple[Judge, tuple[object, ...]], Counter[str]] = field(default_factory=dict)
    headers: dict[str, list[str]] = field(default_factory=dict)  # The latest part's, by its delimiter.
    dialects: dict[object, Any] = field(default_factory=dict)  # detection/dialect.py keeps the latest part's here.
    has_device: bool = False  # The engine has one, even if the rows must be read on the host.

    def __post_init__(self) -> None:
        self.has_device |= self.device is not None
        self.assume()

    @property
    def has_vertex_file(self) -> bool:
        return self.options.vertex_file is not None

    @property
    def lists_vertices(self) -> bool:
        return self.role in ("vertices", "only")

    @property
    def file_device(self) -> DeviceParser | None:
        needs_host = self.may_list_twice and self.options.adds_repeats  # Mirrors are looked for there.
        return cast(DeviceParser, self.device) if self.device and self.device.reads_files and not needs_host else None

    def doubt(self, where: str, cause: str, *ways: Way) -> InputError:
        """Returns the error for an ambiguous input. Most flags are the graph's, and never reach a list beside it."""
        if self.role == "graph" or all(options.keys() <= {"comments", "encoding", "quotes"} for options, _ in ways):
            return _doubt(where, cause, advice(ways), self.first_rows)
        names = "its ids' column id" if self.lists_vertices else "its two columns source and target"
        return _doubt(where, cause, f"Give it a header that calls {names}", self.first_rows)

    def assume(self, **options: object) -> None:
        """Reads on as if the user had given these options, which the input itself has settled."""
        self.options = replace(self.options, **options)  # type: ignore[arg-type]
        if self.options.bipartite or self.options.drop_missing:
            self.device = None  # Sides are named, and missing ends found, on the host.

    def mark_undirected(self) -> None:
        """Records that an input calls itself undirected, and lists each edge once."""
        if self.options.follows_directions:
            self.is_undirected, self.device = True, None

    def declare_id_spaces(self, spaces: tuple[str, ...]) -> None:
        self.id_spaces = spaces
        if len(set(spaces)) == 2 and self.options.bipartite is None:
            self.assume(bipartite=True)
            self.notes.append(f"the header declares a bipartite graph, with {spaces[0]} left and {spaces[1]} right")

    def lone(self, loops: IdChunk, groups: ArrowArray | None = None) -> Rows:
        """Returns a chunk of loops that only stand for vertices, and counts them."""
        with _COUNTING:
            self.lone_vertices += rows_in(loops)
        return Rows(loops, {} if groups is None else {GROUP: groups}, False)

    def count(self, judge: Judge, *keys: object, **counts: SupportsInt) -> None:
        """Adds to a tally, from any thread. ``judge`` is given its totals once everything has been read."""
        with _COUNTING:
            self.tallies.setdefault((judge, keys), Counter()).update({name: int(n) for name, n in counts.items()})

    def counts(self, judge: Judge, *keys: object) -> Counter[str]:
        return self.tallies.get((judge, keys), Counter())

    def learn(self, **facts: SupportsInt) -> None:
        """Adds to the ``facts``, which all parts of the input share."""
        self.count("", **facts)

    @property
    def facts(self) -> Counter[str]:
        return self.counts("")

    def check_vertex_list_applies(self) -> None:
        if self.declared or self.names:
            raise UsageError(f"{flag('vertex_file')} does not apply to an input that declares its own vertices")

    def part(self, met: tuple[str, ...] = (), **options: object) -> InputPass:
        """Returns a reading of one part, whose folder's name has ``met`` some conditions. ``absorb`` takes it back."""
        where = tuple(text for text in self.options.where or () if text not in met) or None
        given = replace(self.options, **{"vertex_file": None, "member": None, "where": where, **options})  # type: ignore[arg-type]
        return replace(self, options=given, declared=(), names=None, lone_vertices=0, listed=None)

    def of_list(self, role: Role) -> InputPass:
        """Returns a reading of a list that goes with this graph. A file is taken to be written like the graph's."""
        shared = {name: getattr(self.options, name) for name in ("encoding", "comments", "quotes")}
        return InputPass(ReadOptions(**shared), self.pool, role=role)

    def trial(self) -> InputPass:
        """Returns a reading whose remarks are its own."""
        return InputPass(self.options, self.pool, self.device, self.role, headers=self.headers)

    def merge_remarks(self, other: InputPass) -> None:
        """Takes in what a reading in another process has remarked."""
        self.notes += other.notes
        self.first_rows[:] = self.first_rows or other.first_rows
        self.first_ids += other.first_ids
        for (judge, keys), counts in other.tallies.items():
            self.count(judge, *keys, **counts)
        for key, survey in other.surveys.items():
            if self.surveys.setdefault(key, survey) is not survey:
                self.surveys[key].merge(survey)

    def conclude(self) -> None:
        """Judges what can be judged only once everything has been read."""
        for survey in self.surveys.values():
            survey.judge(self)
        for (judge, keys), counts in sorted(self.tallies.items(), key=str):
            if callable(judge):
                judge(*keys, counts, self)
            elif judge and counts.total():
                self.notes.append(judge.format(*keys, **counts))

    def declare(self, where: str, *spans: range) -> None:
        if (count := sum(span.stop - span.start for span in spans)) > MOST_VERTICES:
            raise InputError(f"{where}: it declares {count:,} vertices, and the limit is {MOST_VERTICES:,}")
        if len(self.declared) == len(spans):
            spans = tuple(max(pair, key=len) for pair in zip(self.declared, spans, strict=True))
        self.declared = spans

    def absorb(self, part: InputPass, name: str, earlier_parts: bool) -> None:
        """Adds what one part declared. Parts must agree on what their ids mean."""
        shape = [[span.start for span in reading.declared] for reading in (self, part)]
        if earlier_parts and (shape[0] != shape[1] or self.names is not part.names):
            raise InputError(f"{name}: its format numbers vertices differently from the files before it")
        if self.id_spaces and part.id_spaces not in ((), self.id_spaces):
            raise InputError(f"{name}: it declares other id spaces than the files before it; read each by itself")
        self.declare(name, *part.declared)
        self.names, self.id_spaces = part.names, part.id_spaces or self.id_spaces
        self.keeps_ids_apart |= part.keeps_ids_apart
        self.lone_vertices += part.lone_vertices
        self.listed = part.listed or self.listed

    def labels(self, fetch: Callable[[], Ids]) -> Labels:
        return Labels(fetch, self.declared, self.names)

    def _judge_vertex_table(self, vertices: int, connected: int, isolated: Callable[[], Ids]) -> None:
        """Stops unless the ids of a table of vertices are those that the edges use."""
        if (table := self.listed) and (lacking := vertices - table.rows) >= max(connected * table.may_be_partial, 1):
            cause = f"the edges name {lacking:,} vertices that it lacks, so its ids may be in another column"
            raise _doubt(table.name, cause, f"Call that column id, or {table.remedy}", self.first_rows)
        if self.first_ids and self.first_ids[0] in isolated().tolist():
            cause = f"its first id, {self.first_ids[0]!r:.60}, has no edge, and could be a header"
            raise _doubt("the list of vertices", cause, "Give it a header that calls its column id", self.first_rows)

    def report(self, *, rows: int, loops: int, edges: int, seen: int, connected: int, ids: Callable[[], Ids]) -> Report:
        vertices = sum(map(len, self.declared)) or seen
        self._judge_vertex_table(vertices, connected, lambda: ids()[connected:])
        self_loops, duplicates = loops - self.lone_vertices, rows - loops - edges
        notes = _told_once(self.notes)
        return Report(vertices, vertices - connected, edges, self_loops, duplicates, notes, is_mixed=self.is_mixed)
