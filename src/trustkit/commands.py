"""Each command once, for the CLI and for Python: it checks its options, runs, and offers figures and a table."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from trustkit.analytics.count import count as count_run
from trustkit.errors import UsageError
from trustkit.graph import Graph
from trustkit.io.generators import Generator
from trustkit.machine import Crew, usable_cpus
from trustkit.options import SCALING, Options, check_whole
from trustkit.scale.run import Run, open_run

Given = dict[str, Any]
Batches = Iterator[dict[str, Any]]


def _no_table() -> Batches:
    return iter(())


class Outcome(NamedTuple):
    """Valid only inside the command's ``with`` block."""

    run: Run
    figures: dict[str, Any]
    table: Callable[[], Batches] = _no_table
    rows: int = 0  # of the table, where that is known beforehand
    compress: bool = True


@contextmanager
def count(graph: Any, given: Given) -> Iterator[Outcome]:
    with open_run(graph, Options.of("count", given)) as run:
        yield Outcome(run, {"triangles": count_run(run)})


@contextmanager
def vertices(graph: Any, given: Given, exclude_low_degree: bool = False, top: int | None = None) -> Iterator[Outcome]:
    from trustkit.analytics import clustering

    check_whole("--top", top, 1)
    with open_run(graph, Options.of("vertices", given), False, **clustering.TASK_BYTES) as run:
        found = clustering.per_vertex(run)
        figures = clustering.summarize(run, found, exclude_low_degree)
        if not top:
            yield Outcome(run, figures, lambda: clustering.vertex_table(run, found), run.report.vertices)
            return
        leaders = clustering.top_vertices(run, found, top)
        records = zip(*(column.tolist() for column in leaders.values()), strict=True)
        figures["top"] = [dict(zip(leaders, record, strict=True)) for record in records]
        yield Outcome(run, figures, lambda: iter([leaders]), len(figures["top"]))


@contextmanager
def edges(graph: Any, given: Given) -> Iterator[Outcome]:
    from trustkit.analytics import support

    with open_run(graph, Options.of("edges", given), False, **support.TASK_BYTES) as run:
        batches, triangles = support.edge_table(run)
        yield Outcome(run, {"triangles": triangles}, lambda: batches, run.report.edges)


@contextmanager
def listing(graph: Any, given: Given, limit: int | None) -> Iterator[Outcome]:
    from trustkit.analytics.listing import list_triangles

    check_whole("--limit", limit, 0)
    options = Options.of("list", given, (*SCALING, "reorder"))
    if options.method == "pivot":
        raise UsageError("--method pivot does not apply to list, which follows the order of the edges")
    with open_run(graph, options, whole=True) as run:
        yield Outcome(run, {}, lambda: list_triangles(run, limit), compress=False)


@contextmanager
def truss(graph: Any, given: Given, k: int | None) -> Iterator[Outcome]:
    from trustkit.analytics.truss import decompose

    check_whole("-k", k, 2)
    with open_run(graph, Options.of("truss", given, SCALING), whole=True) as run:
        table, figures = decompose(run, k)
        yield Outcome(run, figures, table, figures["truss_edges"])


@contextmanager
def estimate(graph: Any, given: Given, error: float, confidence: float, seed: int) -> Iterator[Outcome]:
    from trustkit.analytics import estimate as sampling

    sampling.check_request(error, confidence, seed)
    with open_run(graph, Options.of("estimate", given, (*SCALING, "reorder")), whole=True) as run:
        yield Outcome(run, sampling.estimate(run, error, confidence, seed))


@contextmanager
def partition(graph: Any, given: Given, store: str | os.PathLike[str]) -> Iterator[Outcome]:
    from trustkit.analytics.clustering import TASK_BYTES
    from trustkit.scale.store import check_destination, write_store

    options, path = Options.of("partition", given, ("method", "reorder", "splits")), Path(store).expanduser()
    check_destination(path)
    # Planned for the hungriest command, so that the store serves them all under the same limit.
    with open_run(graph, options, False, **TASK_BYTES) as run:
        with run.timing("prepare"):
            write_store(run.partition, path)
        yield Outcome(run, {"store": str(path), "partitions": run.partition.n})


@contextmanager
def profile(graph: Any, given: Given, studies: list[str] | None) -> Iterator[Outcome]:
    from trustkit.analytics.evaluation import check_studies, evaluate
    from trustkit.engines.gpu.probe import probe_gpu

    studies = check_studies(studies)
    if given.get("engine") in (None, "auto") and not isinstance(graph, Graph):
        given = {**given, "engine": "gpu" if probe_gpu().usable else "emulator"}
    with open_run(graph, Options.of("profile", given, (*SCALING, "method", "reorder")), whole=True) as run:
        rows, triangles = evaluate(run, studies)
        measure = "CUDA-event times" if run.engine.name == "gpu" else "emulator counters, which are not speeds"
        yield Outcome(run, {"triangles": triangles, "measure": measure, "variants": rows})


def generate(spec: str, output: str | os.PathLike[str], seed: int | None) -> int:
    from trustkit.io.writers import Destination

    check_whole("--seed", seed, 0, 10**18 - 1)
    if seed is not None and spec.count(":") > 1:
        raise UsageError("give the seed either in the generator's name or with --seed")
    if not (generator := Generator.parse(spec if seed is None else f"{spec}:{seed}")):
        raise UsageError(f"{spec!r} is not a generator; use rmat:SCALE, random:SCALE or grid3d:SIDE")
    destination = Destination.of(output)
    batches = ({"source": pairs[0::2], "target": pairs[1::2]} for pairs in generator.chunks(Crew(usable_cpus())))
    is_plain = destination.path is None or ".txt" in destination.path.suffixes
    return (
        (Destination(destination.path, "\t", destination.codec) if is_plain else destination)
        .write(batches, header=not is_plain)
        .rows
    )
