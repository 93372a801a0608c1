"""Each command once, for the CLI and for Python: it checks its options, runs, and offers figures and a table."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar, cast

from trustkit.analytics import count as counting
from trustkit.engines import gpu_status
from trustkit.engines.sink import SUPPORT, Sink
from trustkit.errors import UsageError
from trustkit.graph.graph import Graph
from trustkit.io.generators import GENERATORS, Generator
from trustkit.options import Options
from trustkit.run.fallback import computed, may_take_cpu
from trustkit.run.opening import before_run
from trustkit.run.run import Needs, Run
from trustkit.scale.demand import WRITER_BYTES, Demand
from trustkit.structures.arrays import Array, Columns
from trustkit.structures.option import check_whole
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag

if TYPE_CHECKING:
    import pandas as pd

    from trustkit.analytics.edge_table import EdgeColumns
    from trustkit.io.id_lists import IdList
    from trustkit.results import (
        CensusFigures,
        ClusteringFigures,
        EstimateFigures,
        ProfileFigures,
        StoreFigures,
        TopVertex,
        TriangleFigures,
        TrussFigures,
    )

F = TypeVar("F", bound=Mapping[str, object])
Batches = Iterator[Columns]
_WHOLE = Needs(whole=True)
_VERTEX_TABLE = Demand(showing=40, id_copies=1, per_declared=32)


def _no_table() -> Batches:
    return iter(())


class Outcome(NamedTuple, Generic[F]):
    """Valid only inside the command's ``with`` block."""

    run: Run
    figures: F
    table: Callable[[], Batches] = _no_table
    frame: pd.DataFrame = None  # in place of the table, if the options ask for frames
    frames: Callable[[], Iterator[pd.DataFrame]] = _no_table  # of a table that is streamed
    compress: bool = True


Command = AbstractContextManager[Outcome[F]]


def _with_table(run: Run, figures: F, batches: Batches, rows: int) -> Outcome[F]:
    if not run.options.as_frames:
        return Outcome(run, figures, lambda: batches)
    from trustkit.analytics.frames import host_frame

    return Outcome(run, figures, frame=host_frame(run, batches, rows))


def _with_edge_values(
    run: Run, figures: F, values: Array, columns: EdgeColumns, rows: int, at_least: int = 0
) -> Outcome[F]:
    from trustkit.analytics import edge_table, frames

    if frames.stays_on_device(run):
        return Outcome(run, figures, frame=frames.edge_frame(run, values, columns, at_least))
    return _with_table(run, figures, edge_table.whole_edge_table(run, values, columns, at_least), rows)


def _for_each_edge(
    run: Run, columns: EdgeColumns, sink: Sink = SUPPORT, at_vertices: Array | None = None
) -> Outcome[TriangleFigures]:
    from trustkit.analytics import support

    if run.is_one_task:
        values, triangles = support.whole_support(run, sink, at_vertices)
        return _with_edge_values(run, {"triangles": triangles}, values, columns, run.report.edges)
    batches, triangles = support.partitioned_edge_table(run, columns, sink, at_vertices)
    return _with_table(run, {"triangles": triangles}, batches, run.report.edges)


def _tell(run: Run, wanted: IdList) -> None:
    run.log.notes.extend(wanted.notes)
    run.log.warnings.extend(wanted.warnings)


def count(graph: object, options: Options) -> Command[TriangleFigures]:
    def compute(run: Run) -> Outcome[TriangleFigures]:
        return Outcome(run, {"triangles": counting.count(run)})

    return computed(graph, options, Needs(), compute)


def load(graph: object, options: Options) -> Command[dict[str, Graph]]:
    def compute(run: Run) -> Outcome[dict[str, Graph]]:
        block = run.whole.table.map(run.engine.keep)
        return Outcome(
            run, {"graph": Graph(block, run.partition.labels, run.report, run.engine, not may_take_cpu(graph, options))}
        )

    return computed(graph, options, _WHOLE._replace(keeps_payload=True), compute)


def vertices(
    graph: object,
    options: Options,
    exclude_low_degree: bool = False,
    top: int | None = None,
    formula: str | None = None,
    signed: bool = False,
    tabulated: bool = True,
) -> Command[ClusteringFigures]:
    from trustkit.analytics import clustering, formulas, frames, triads

    def compute(run: Run) -> Outcome[ClusteringFigures]:
        with run.timing():
            signs = triads.signed_triangles(run) if signed else None
            # A frame goes without the figures.
            census = triads.census(run) if options.read.directed and not options.as_frames else None
            found = formulas.by_formula(run, formula)
        figures = clustering.summarize(run, found, exclude_low_degree)
        if census:
            figures["transitivity"] = triads.transitivity(census)
        if signs:
            figures["signed_triangles"] = signs
        if not top and frames.stays_on_device(run):
            return Outcome(run, figures, frame=frames.vertex_frame(run, found))
        if not top:
            return _with_table(run, figures, clustering.vertex_table(run, found), run.report.vertices)
        leaders = clustering.top_vertices(run, found, top)
        records = zip(*(column.tolist() for column in leaders.values()), strict=True)
        figures["top"] = [cast("TopVertex", dict(zip(leaders, record, strict=True))) for record in records]
        return _with_table(run, figures, iter([leaders]), len(figures["top"]))

    check_whole(flag("top"), top, 1)
    formulas.check_formula(formula, options)
    if signed and (options.read.weight is None or options.read.directed):
        raise UsageError(f"{flag('signed', True)} needs {flag('weight')}, and has no use for {flag('directed', True)}")
    shown = Demand(showing=24, id_copies=1, records=top) if top else _VERTEX_TABLE if tabulated else Demand()
    shown = shown._replace(fixed=WRITER_BYTES * tabulated)
    return computed(graph, options, clustering.needs(options, shown), compute)


def some_vertices(
    graph: object, options: Options, only: object, top: int | None, formula: str | None
) -> Command[dict[str, int]]:
    from trustkit.analytics import clustering, formulas, neighbourhoods
    from trustkit.io.id_lists import read_vertices

    def compute(run: Run) -> Outcome[dict[str, int]]:
        _tell(run, wanted)
        with run.timing():
            columns = neighbourhoods.chosen_vertices(run, wanted, formula)
        return _with_table(run, {}, iter([columns]), len(columns["vertex"]))

    formulas.check_formula(formula, options)
    if top is not None or options.reorder != "none":
        raise UsageError(f"{flag('only')} goes with neither {flag('top')} nor {flag('reorder')}")
    with before_run(options):
        wanted = read_vertices(only, options.read, ThreadPool(1))
    shown = Demand(showing=48, id_copies=1, spells_all_codes=True, fixed=WRITER_BYTES + 160 * len(wanted.ids))
    return computed(graph, options, clustering.needs(options, shown), compute)


def triads(graph: object, options: Options) -> Command[CensusFigures]:
    from trustkit.analytics import triads as directed

    def compute(run: Run) -> Outcome[CensusFigures]:
        with run.timing():
            census = directed.census(run)
        return Outcome(run, {"census": census, "triangles": directed.triangles_in(census)})

    return computed(graph, replace(options, read=replace(options.read, directed=True)), directed.NEEDS, compute)


def edges(graph: object, options: Options) -> Command[TriangleFigures]:
    from trustkit.analytics import edge_table, support

    return computed(graph, options, support.NEEDS, lambda run: _for_each_edge(run, edge_table.Named("triangles")))


def similarity(graph: object, options: Options, measures: Sequence[str] | None) -> Command[TriangleFigures]:
    from trustkit.analytics import passes
    from trustkit.analytics import similarity as alike

    def compute(run: Run) -> Outcome[TriangleFigures]:
        with run.timing():
            xp, degrees = passes.xp_of(run), passes.sum_at_vertices(run)
        at_vertices = alike.rarity(xp, degrees) if sink.reads_inputs else None
        return _for_each_edge(run, alike.Scores(chosen, degrees, xp), sink, at_vertices)

    sink = alike.sink_for(chosen := alike.check_measures(measures))
    return computed(graph, options, alike.needs(sink), compute)


def pair_similarity(
    graph: object, options: Options, pairs: object, measures: Sequence[str] | None
) -> Command[dict[str, int]]:
    from trustkit.analytics import similarity as alike
    from trustkit.io.id_lists import read_pairs

    def compute(run: Run) -> Outcome[dict[str, int]]:
        _tell(run, wanted)
        return _with_table(run, {}, alike.pair_table(run, wanted, chosen), len(wanted.ids) // 2)

    chosen = alike.check_measures(measures)
    if options.memory_limit or options.uses_cluster or (options.partitions or 1) * (options.splits or 1) > 1:
        raise UsageError(
            f"{flag('pairs')} needs the whole graph in one process, so not {flag('partitions')}, {flag('splits')}, "
            f"{flag('memory_limit')} or a cluster"
        )
    if options.method == "pivot":
        raise UsageError(f"{flag('method', 'pivot')} does not apply to {flag('pairs')}, which need not be edges")
    wanted = read_pairs(pairs, options.read, ThreadPool(options.threads or usable_cpus()))
    return computed(graph, options, _WHOLE._replace(demand=Demand(id_copies=1, spells_all_codes=True)), compute)


def listing(graph: object, options: Options, limit: int | None) -> Command[dict[str, int]]:
    from trustkit.analytics.listing import Listing

    def compute(run: Run) -> Outcome[dict[str, int]]:
        found = Listing(run, may_take_cpu(graph, options))
        return Outcome(run, {}, lambda: found.batches(limit), frames=lambda: found.frames(limit), compress=False)

    check_whole(flag("limit"), limit, 0)
    if options.method == "pivot":
        raise UsageError(f"{flag('method', 'pivot')} does not apply to a listing, which follows the order of the edges")
    return computed(graph, options, _WHOLE, compute)


def truss(graph: object, options: Options, k: int | None) -> Command[TrussFigures]:
    from trustkit.analytics.edge_table import Named
    from trustkit.analytics.truss import decompose

    def compute(run: Run) -> Outcome[TrussFigures]:
        trussness, figures = decompose(run, least := min(k or 0, 2**31 - 1))
        return _with_edge_values(run, figures, trussness, Named("trussness"), figures["truss_edges"], least)

    check_whole(flag("k", spelled="-k"), k, 2)
    return computed(graph, options, _WHOLE, compute)


def estimate(graph: object, options: Options, error: float, confidence: float, seed: int) -> Command[EstimateFigures]:
    from trustkit.analytics import estimate as sampling

    sampling.check_request(error, confidence, seed)
    return computed(graph, options, _WHOLE, lambda run: Outcome(run, sampling.estimate(run, error, confidence, seed)))


def partition(graph: object, options: Options, store: str | os.PathLike[str]) -> Command[StoreFigures]:
    from trustkit.analytics import clustering
    from trustkit.scale.store import check_destination, write_store

    def compute(run: Run) -> Outcome[StoreFigures]:
        with run.timing("prepare"):
            write_store(run.partition, path)
        return Outcome(run, {"store": str(path), "partitions": run.partition.n})

    check_destination(path := Path(store).expanduser())
    # Planned for counts by vertex, so that the store also serves the total and the edges under the same limit.
    demand = Demand(beside_tasks=8, showing=8, id_copies=1, spells_all_codes=True)
    return computed(
        graph, options, clustering.needs(options, demand)._replace(keeps_payload=True, demand=demand), compute
    )


def profile(graph: object, options: Options, studies: Sequence[str] | None) -> Command[ProfileFigures]:
    from trustkit.analytics.evaluation import check_studies, evaluate

    def compute(run: Run) -> Outcome[ProfileFigures]:
        rows, triangles = evaluate(run, chosen)
        measure = "emulator counters, which are not speeds" if run.traits.is_emulated else "CUDA-event times"
        return Outcome(run, {"triangles": triangles, "measure": measure, "variants": rows})

    chosen = check_studies(studies)
    if options.engine == "auto" and not isinstance(graph, Graph):
        options = replace(options, engine="gpu" if gpu_status().usable else "emulator")
    return computed(graph, options, _WHOLE, compute)


def generate(spec: str, output: str | os.PathLike[str], seed: int | None) -> int:
    from trustkit.io.writers import Destination

    check_whole(flag("seed"), seed, 0, 10**18 - 1)
    if seed is not None and spec.count(":") > 1:
        raise UsageError(f"give the seed either in the generator's name or with {flag('seed')}")
    if not (generator := Generator.parse(spec if seed is None else f"{spec}:{seed}")):
        raise UsageError(f"{spec!r} is not a generator; use {GENERATORS}")
    destination = Destination.of(output)
    batches: Batches = (
        {"source": pairs[0::2], "target": pairs[1::2]} for pairs in generator.chunks(ThreadPool(usable_cpus()))
    )
    is_plain = destination.path is None or re.search(r"(?i)\.txt(\.(gz|bz2|zst))?$", destination.path.name)
    return (
        (Destination(destination.path, "\t", destination.codec) if is_plain else destination)
        .write(batches, threads=usable_cpus(), header=not is_plain)
        .rows
    )
