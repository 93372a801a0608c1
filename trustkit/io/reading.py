"""What every reader is given: the options, and a place for what it learns beside the edges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import field, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.chunks import IdChunk
from trustkit.io.layout import Layout
from trustkit.io.read_options import ReadOptions
from trustkit.structures.arrays import Array, Ids
from trustkit.structures.block import MOST_VERTICES
from trustkit.structures.labels import Labels
from trustkit.structures.report import Report
from trustkit.system.records import record
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

if TYPE_CHECKING:
    from trustkit.io.detection.survey import ColumnSurvey

TABLE_OPTIONS = ("source", "target", "drop_zeros", "where", "bipartite", "weight")
MIRRORED = "each undirected edge counts as a mutual link"


class DeviceReader(Protocol):
    """Reads on an engine's device. Where it is not certain to give what the host would, it gives None."""

    @property
    def chunk_rows(self) -> int: ...

    def parse(self, lines: memoryview, layout: Layout) -> tuple[IdChunk, int, int] | None:
        """Returns the ids, and the numbers of lines and of rows."""

    def read_parquet(self, path: str, columns: list[str], groups: range) -> IdChunk | None: ...

    def take_columns(self, sources: object, targets: object) -> IdChunk | None:
        """Returns the ids of two columns that are on the device already."""

    def take_values(self, column: object) -> Array | None:
        """Returns a column of finite numbers that is on the device already, as float64s."""


@record
class Reading:
    """Describes one pass over a source. Readers record here what they learn beside the edges."""

    options: ReadOptions
    pool: ThreadPool
    device: DeviceReader | None = None
    declared: tuple[range, ...] = ()
    names: Callable[[np.ndarray], Ids] | None = None
    lone_vertices: int = 0  # vertices without edges, which travel as loops
    skipped_comments: bool = False
    parsed_rows: int = 0  # in a segment, before any is left out
    has_sides: bool = False  # whether the reader itself has named the two id spaces
    is_mirrored: bool = False  # whether each row stands for both its directions
    keeps_every_row: bool = False  # if no row can be a title or a line of sizes
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    listed_vertices: int | None = None  # how many a vertex file has
    surveys: dict[object, ColumnSurvey] = field(default_factory=dict)
    filtered_rows: Counter[str] = field(default_factory=Counter)  # those seen and those kept
    compared_cells: Counter[str] = field(default_factory=Counter)  # by column
    missing_cells: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        if self.options.bipartite:
            self.device = None  # the sides are named on the host

    @property
    def has_vertex_file(self) -> bool:
        return self.options.vertex_file is not None

    def mark_undirected(self, where: str) -> None:
        """Records that an input calls itself undirected, and lists each edge once."""
        if self.options.directed:
            self.is_mirrored, self.device = True, None
            self.notes.append(f"{where}: {MIRRORED}")

    def check_vertex_list_applies(self) -> None:
        if self.declared or self.names:
            raise UsageError(f"{flag('vertex_file')} does not apply to an input that declares its own vertices")

    def part(self, **options: object) -> Reading:
        """Returns a reading for one part of the source.

        What it remarks goes straight here, and the rest through ``absorb``.
        """
        given = replace(self.options, **{"vertex_file": None, "member": None, **options})  # type: ignore[arg-type]
        return replace(self, options=given, declared=(), names=None, lone_vertices=0, listed_vertices=None)

    def merge_remarks(self, other: Reading) -> None:
        """Takes in what a reading in another process has remarked."""
        self.notes += other.notes
        self.warnings += other.warnings
        for counts in ("filtered_rows", "compared_cells", "missing_cells"):
            getattr(self, counts).update(getattr(other, counts))
        for key, survey in other.surveys.items():
            if self.surveys.setdefault(key, survey) is not survey:
                self.surveys[key].merge(survey)

    def conclude(self) -> None:
        """Judges what can be judged only once everything has been read."""
        for survey in self.surveys.values():
            survey.judge(self.warnings)
        for column, missing in (+self.missing_cells).items():
            if missing == self.compared_cells[column]:
                raise InputError(f"no row has a value for {column!r}, which {flag('where')} compares")
            self.warnings.append(f"{missing:,} rows have no value for {column!r}, and were left out")
        if seen := self.filtered_rows["seen"]:
            kept = self.filtered_rows["kept"]
            (self.notes if kept else self.warnings).append(f"kept {kept:,} of {seen:,} rows")

    def declare(self, where: str, *spans: range) -> None:
        if (count := sum(span.stop - span.start for span in spans)) > MOST_VERTICES:
            raise InputError(f"{where}: it declares {count:,} vertices, and the limit is {MOST_VERTICES:,}")
        if len(self.declared) == len(spans):
            spans = tuple(max(pair, key=len) for pair in zip(self.declared, spans, strict=True))
        self.declared = spans

    def count_zeros(self, where: str, zeros: int) -> None:
        if zeros and self.options.drop_zeros:
            self.notes.append(f"{where}: dropped {zeros:,} stored zeros")
        elif zeros:
            self.warnings.append(
                f"{where}: {zeros:,} stored zeros count as edges; {flag('drop_zeros', True)} leaves them out"
            )

    def absorb(self, part: Reading, name: str, earlier_parts: bool) -> None:
        """Adds what one part declared. Parts must agree on what their ids mean."""
        shape = [[span.start for span in reading.declared] for reading in (self, part)]
        if earlier_parts and (shape[0] != shape[1] or self.names is not part.names):
            raise InputError(f"{name}: its format numbers vertices differently from the files before it")
        self.declare(name, *part.declared)
        self.names = part.names
        self.lone_vertices += part.lone_vertices
        self.listed_vertices = self.listed_vertices if part.listed_vertices is None else part.listed_vertices
        self.skipped_comments |= part.skipped_comments

    def labels(self, fetch: Callable[[], Ids]) -> Labels:
        return Labels(fetch, self.declared, self.names)

    def report(self, *, rows: int, loops: int, edges: int, seen: int, connected: int) -> Report:
        vertices = sum(map(len, self.declared)) or seen
        if self.listed_vertices is not None and (unlisted := vertices - self.listed_vertices) > 0:
            self.warnings.append(f"the edges name {unlisted:,} vertices that the list of vertices lacks")
        notes, warnings = (tuple(dict.fromkeys(remarks)) for remarks in (self.notes, self.warnings))
        duplicates = rows - loops - edges
        return Report(vertices, vertices - connected, edges, loops - self.lone_vertices, duplicates, notes, warnings)
