"""How alike two vertices' neighbourhoods are, for every edge or for given pairs.

An edge's common neighbours are its triangles. Given pairs are the walk of a task whose table and scan hold whole lists
of neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trustkit.algorithms.algorithm import ANYWHERE, Algorithm, Result
from trustkit.engines.engine import Engine
from trustkit.engines.sink import Sink, sink_files
from trustkit.errors import UsageError
from trustkit.graph import views
from trustkit.graph.selftest import TRIANGLES, VALUE, Finding, check_sink
from trustkit.io.id_lists import IdList, is_edge_index, read_pairs
from trustkit.io.ids.lookup import find_vertices
from trustkit.options import Options
from trustkit.run.outcome import Outcome
from trustkit.run.passes import degrees_in
from trustkit.run.run import Run
from trustkit.run.tables.by_edge import EDGE_NEEDS, EdgeColumns, sink_by_edge
from trustkit.run.tables.by_pair import by_pair
from trustkit.run.tables.table import Table
from trustkit.scale.needs import Needs
from trustkit.structures.arrays import NUMPY, Array, ArrayModule, distinct, interleave
from trustkit.structures.block import Block
from trustkit.structures.option import option
from trustkit.structures.task import Task
from trustkit.system.machine import usable_cpus
from trustkit.system.records import record
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

# Given a float64 on each vertex, it adds at each edge of a triangle 1, and the opposite vertex's.
COMMON = Sink("Common", "entry", np.float64, 2, native="common", cuda=sink_files("similarity", "Common"))
# This one adds only at the walk, which may hold any pairs, while the other blocks may hold any lists.
_OF_PAIRS = sink_files("similarity", "CommonOfPairs", has_pivot=False)
COMMON_OF_PAIRS = Sink("CommonOfPairs", "walk entry", np.float64, 2, "common_of_pairs", _OF_PAIRS, has_pivot=False)
MEASURES = ("jaccard", "overlap", "sorensen", "cosine", "adamic_adar")


def _rarity(xp: ArrayModule, degrees: Array) -> Array:
    """Returns what each vertex adds to adamic_adar. One of degree 1 is common only to a vertex and itself."""
    return xp.where(degrees > 1, 1 / xp.log(xp.maximum(degrees, 2)), 0.0)


def _scores(measures: Sequence[str], xp: ArrayModule, found: Array, a: Array, b: Array) -> dict[str, Array]:
    """Returns the table's columns, from the sink's cells and the two float64 degrees, which are at least 1."""
    common = (found if found.ndim == 1 else found[:, 0]).astype(np.float64)
    formulas = {
        "jaccard": lambda: common / (a + b - common),
        "overlap": lambda: common / xp.minimum(a, b),
        "sorensen": lambda: 2 * common / (a + b),
        "cosine": lambda: common / xp.sqrt(a * b),
        "adamic_adar": lambda: xp.ascontiguousarray(found[:, 1]),
    }
    return {"common": found if found.ndim == 1 else common.astype(np.int64)} | {
        name: formulas[name]() for name in measures
    }


def _common_of(run: Run, long: np.ndarray, short: np.ndarray) -> np.ndarray:
    """Returns the cells of these pairs. The longer list goes into the table once, however many pairs it is in."""
    engine, graph = run.engine, run.graph
    lists = views.neighbours_of(graph, engine.to_device(distinct(np.concatenate([long, short]))))
    owners, ids = engine.to_device(long), engine.to_device(short)
    walk = engine.sort([interleave(owners, ids, xp=engine.xp)], None, lists.vertices)
    task = Task(lists, walk, lists, inputs=(_rarity(engine.xp, views.degrees(graph)),) * 3)
    run.log.method = "trust"
    found = engine.intersect(task, COMMON_OF_PAIRS, run.log.method).walk.reshape(-1, 2)
    return engine.to_host(found[engine.locate(walk, owners, ids)])


def _score_pairs(run: Run, pairs: IdList, measures: Sequence[str]) -> Table:
    run.log.hear(pairs.notes, pairs.warnings)
    inner, ids = find_vertices(run.partition.labels, run.report.connected_vertices, pairs.ids, pairs.subject)
    with run.timing():
        ends = inner.astype(np.int32).reshape(-1, 2)
        # A vertex without edges has the inner id -1, and so takes the last of these degrees.
        sizes = np.append(run.on_host(degrees_in(run)), 1.0)[ends]
        found, linked = np.zeros(ends.shape), np.flatnonzero((ends[:, 0] >= 0) & (ends[:, 1] >= 0))
        longer = (sizes[linked, 0] < sizes[linked, 1]).astype(np.int8)
        found[linked] = _common_of(run, ends[linked, longer], ends[linked, 1 - longer])
    return by_pair(run, ids, lambda rows: _scores(measures, NUMPY, found[rows], sizes[rows, 0], sizes[rows, 1]))


@record
class Similarity(Algorithm):
    """Give common neighbours, Jaccard's coefficient and its kin, for each edge or for given pairs."""

    pairs: object = option(
        "Score these pairs, in place of the edges. They need not be edges, and they need the whole graph in one "
        "process. An unknown id is an error.",
        str,
        "FILE",
        accepts="object",
        in_python="It is a list of pairs, a table, an array or an edge list's path.",
        is_positional=True,
    )
    measures: Sequence[str] | None = option(
        "The default is all. Leaving out adamic_adar saves the most.",
        list[str],
        "NAME",
        choices=MEASURES,
        spelled="--measure",
    )

    function = "similarity"
    takes = ("method", *ANYWHERE)
    result = Result.table(
        "Edges are in the order of :func:`edge_triangles`, and pairs are as given. Below, a and b are the two degrees, "
        "and a ratio without a divisor is 0.",
        {
            "source, target": "Your ids.",
            "common": "The number c of common neighbours.",
            "jaccard, overlap, sorensen, cosine": "c / (a + b - c), c / min(a, b), 2c / (a + b) and c / sqrt(ab).",
            "adamic_adar": "The sum of 1 / log(degree) over the common neighbours.",
        },
    )
    command_example = "similarity edges.csv --pairs candidates.csv --measure jaccard"
    python_example = """
        >>> similarity([(1, 2), (2, 3), (3, 1), (3, 4)], [(1, 4)])["jaccard"].tolist()
        [0.5]
    """
    cuda_files = COMMON.cuda + _OF_PAIRS

    @property
    def _columns(self) -> list[str]:
        return [name for name in MEASURES if not self.measures or name in self.measures]

    def prepare(self, graph: object, options: Options) -> Options:
        if self.pairs is None:
            return options
        if options.memory_limit or options.uses_cluster or (options.partitions or 1) * (options.splits or 1) > 1:
            raise UsageError(
                f"{flag('pairs')} needs the whole graph in one process, so not {flag('partitions')}, "
                f"{flag('splits')}, {flag('memory_limit')} or a cluster"
            )
        if options.method == "pivot":
            raise UsageError(f"{flag('method', 'pivot')} does not apply to {flag('pairs')}, which need not be edges")
        pool = ThreadPool(options.threads or usable_cpus())
        self._wanted = read_pairs(self.pairs, options.read, pool, is_edge_index(graph))
        return replace(options, read=replace(options.read, columns_are_optional=self._wanted.took_columns))

    def needs(self, options: Options) -> Needs:
        if self.pairs is not None:
            return Needs(whole=True, id_copies=1, spells_all_codes=True)
        needs = EDGE_NEEDS._replace(beside_tasks=32, computing=80, showing=56)
        return needs._replace(task_per_entry=32, task_per_vertex=48) if "adamic_adar" in self._columns else needs

    def compute(self, run: Run) -> Outcome[Mapping[str, int]]:
        if self.pairs is not None:
            return Outcome(run, {}, _score_pairs(run, self._wanted, self._columns))
        with run.timing():
            degrees = degrees_in(run)
        columns = EdgeColumns(partial(_scores, self._columns), degrees)
        if "adamic_adar" in self._columns:
            table, triangles = sink_by_edge(run, columns, COMMON, _rarity(run.xp, degrees))
        else:
            table, triangles = sink_by_edge(run, columns)
        return Outcome(run, {"triangles": triangles}, table)

    @staticmethod
    def self_test(engine: Engine, block: Block) -> Iterator[Finding]:
        values = engine.xp.full(block.vertices, VALUE)
        yield from check_sink(engine, block, COMMON, values, 3 + 3 * VALUE)
        found = engine.intersect(Task.whole(block, values), COMMON_OF_PAIRS, "trust").walk
        yield COMMON_OF_PAIRS.name, float(found.sum()), (1 + VALUE) * TRIANGLES
